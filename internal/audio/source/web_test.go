package source

import (
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/j52/j52/internal/audio/pcm/pcmtest"
	"github.com/j52/j52/internal/test/testenv"
)

func TestWebFilesAndPlaylists(t *testing.T) {
	tone := wav(t, stereo48, 500, 1)
	local := write(t, filepath.Join(t.TempDir(), "private.wav"), tone)
	mux := http.NewServeMux()
	serve := func(path, kind string, body []byte) {
		mux.HandleFunc(path, func(w http.ResponseWriter, _ *http.Request) {
			w.Header().Set("Content-Type", kind)
			w.Header().Set("Content-Length", strconv.Itoa(len(body)))
			_, _ = w.Write(body) // the client may have gone
		})
	}
	serve("/a/tone", "audio/wav", tone)
	serve("/a/list", "audio/x-mpegurl", []byte("tone\n"))
	serve("/local.m3u", "text/plain", []byte("file://"+local))
	serve("/path.m3u", "text/plain", []byte(local))
	serve("/page", "text/html", []byte("<html>"))
	mux.Handle("/moved", http.RedirectHandler("/a/list", http.StatusFound))
	server := httptest.NewServer(mux)
	defer server.Close()

	for _, path := range []string{"/a/tone", "/moved"} {
		s, err := Open(server.URL+path, Config{Live: true})
		must(t, err)
		if got, err := take(s, 5); !errors.Is(err, io.EOF) || len(got) != 96000 || s.steered {
			t.Errorf("%s: %d values, %v", path, len(got), err)
		}
		s.Close()
	}
	for path, says := range map[string]string{"/local.m3u": "only http", "/path.m3u": "404", "/page": "web page", "/absent": "404 Not Found"} {
		_, err := Open(strings.Replace(server.URL, "http://", "HTTP://me:secret@", 1)+path+"?key=secret", Config{Live: true})
		if err == nil || !strings.Contains(err.Error(), says) || strings.Contains(err.Error(), "secret") {
			t.Errorf("%s: %v", path, err)
		}
	}
}

func TestAStreamThatIsDownIsWaitedFor(t *testing.T) {
	t.Parallel()
	var requests atomic.Int32
	tone := wav(t, mono8, 500, 3)
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		if requests.Add(1) < 3 {
			w.WriteHeader(http.StatusServiceUnavailable)
			return
		}
		_, _ = w.Write(tone) // the client may have gone
	}))
	defer server.Close()
	var j journal
	s, err := Open(server.URL, Config{Live: true, Patient: true, Format: stereo48, Log: j.log()})
	must(t, err)
	if !strings.Contains(s.Fault(), "503") {
		t.Errorf("the fault is %q", s.Fault())
	}
	q := s.Spool()
	defer q.Close()
	await(t, q, stereo48, 500)
	if strings.Count(j.String(), "503") != 1 {
		t.Error(&j)
	}
}

// icecast starts a server on loopback, and returns its address.
func icecast(t *testing.T) string {
	program := testenv.Tool(t, "icecast2")
	l, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	l.Close()
	// As root it must change to another user, who needs a folder.
	dir, err := os.MkdirTemp("", "icecast")
	must(t, err)
	t.Cleanup(func() { os.RemoveAll(dir) })
	must(t, os.Chmod(dir, 0o755))
	var owner string
	if os.Geteuid() == 0 {
		owner = "<changeowner><user>nobody</user><group>nogroup</group></changeowner>"
	}
	config := fmt.Sprintf(`<icecast><hostname>localhost</hostname><limits><burst-size>65535</burst-size></limits>
<authentication><source-password>test</source-password></authentication>
<listen-socket><port>%d</port><bind-address>127.0.0.1</bind-address></listen-socket>
<paths><logdir>%s</logdir><webroot>%[2]s</webroot><adminroot>%[2]s</adminroot></paths>
<logging><accesslog>-</accesslog><errorlog>-</errorlog></logging><security>%s</security></icecast>`, l.Addr().(*net.TCPAddr).Port, dir, owner)
	cmd := exec.CommandContext(t.Context(), program, "-c", write(t, filepath.Join(dir, "icecast.xml"), []byte(config)))
	must(t, cmd.Start())
	t.Cleanup(func() { _ = cmd.Wait() }) // it is killed
	for began := time.Now(); ; time.Sleep(20 * time.Millisecond) {
		c, err := net.Dial("tcp", l.Addr().String())
		if err == nil {
			c.Close()
			return l.Addr().String()
		}
		if time.Since(began) > 20*time.Second {
			t.Fatal(err)
		}
	}
}

// broadcast sends a minute of audio to a mount, in half the time, until it is stopped.
func broadcast(t *testing.T, address, mount, kind string, b []byte) (stop func()) {
	c, err := net.Dial("tcp", address)
	must(t, err)
	t.Cleanup(func() { c.Close() })
	fmt.Fprintf(c, "PUT %s HTTP/1.1\r\nAuthorization: Basic c291cmNlOnRlc3Q=\r\nContent-Type: %s\r\nIce-Name: Test FM\r\n\r\n", mount, kind)
	_, err = c.Read(make([]byte, 1000))
	must(t, err)
	go func() {
		for part := range slices.Chunk(b, len(b)/600) {
			if _, err := c.Write(part); err != nil {
				return
			}
			time.Sleep(50 * time.Millisecond)
		}
	}()
	return func() { c.Close() }
}

func TestIcecast(t *testing.T) {
	t.Parallel()
	address := icecast(t)
	for mount, form := range map[string]struct{ flags, kind string }{
		"/mp3": {"-f mp3", "audio/mpeg"}, "/aac": {"-aac_coder fast -f adts", "audio/aac"}, "/ogg": {"-f ogg", "application/ogg"},
	} {
		t.Run(mount[1:], func(t *testing.T) {
			if testing.Short() && mount != "/ogg" {
				t.Skip("one format is enough for a short run")
			}
			t.Parallel()
			tone := func(f string, hz float64) []byte {
				return pcmtest.Run(t, nil, fmt.Sprintf("ffmpeg -f lavfi -i aevalsrc=0.5*sin(2*PI*%g*t)+0.05*random(0):d=60:s=%s %s -", hz, f, form.flags))
			}
			first, second := tone("22050", 500), tone("16000", 2000)
			// The first address in the list is one that does not work.
			list := write(t, filepath.Join(t.TempDir(), "listen.pls"), fmt.Appendf(nil, "[playlist]\nFile1=http://%s/none\nFile2=http://%[1]s%s\n", address, mount))
			var j journal
			defer func() { t.Log(&j) }()
			stop := broadcast(t, address, mount, form.kind, first)
			q, err := Loop(list, stereo48, j.log())
			must(t, err)
			defer q.Close()
			if mount != "/ogg" { // whose titles are within the stream
				answer, err := http.Get("http://source:test@" + address + "/admin/metadata?mode=updinfo&charset=UTF-8&song=It%27s+Caf%C3%A9&mount=" + mount)
				must(t, err)
				answer.Body.Close()
			}
			await(t, q, stereo48, 500)
			for began := time.Now(); mount != "/ogg" && !strings.Contains(j.String(), "It's Café"); await(t, q, stereo48, 500) {
				if time.Since(began) > 25*time.Second {
					t.Fatal("no title came")
				}
			}
			stop()
			for began := time.Now(); !strings.Contains(j.String(), mount+" (Test FM): "); time.Sleep(10 * time.Millisecond) {
				if q.Take(make([]float32, 9600)); time.Since(began) > 25*time.Second {
					t.Fatal("the end was not reported")
				}
			}
			if strings.Contains(j.String(), "concealing") {
				t.Error("metadata was taken for audio")
			}
			broadcast(t, address, mount, form.kind, second)
			await(t, q, stereo48, 2000)
		})
	}
}

func TestAListIsTriedAgainWhenItsStreamWasDownAtTheStart(t *testing.T) {
	var requests atomic.Int32
	tone := wav(t, stereo48, 500, 1)
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		if requests.Add(1) == 1 {
			w.WriteHeader(http.StatusNotFound)
			return
		}
		_, _ = w.Write(tone) // the client may have gone
	}))
	defer server.Close()
	dir := t.TempDir()
	write(t, filepath.Join(dir, "standby.wav"), wav(t, stereo48, 2000, 0.25))
	s, err := Open(write(t, filepath.Join(dir, "list.m3u"), []byte(server.URL+"\nstandby.wav\n")), Config{Live: true})
	must(t, err)
	defer s.Close()
	if got, err := take(s, 1); err != nil || !holds(got, stereo48, 2000, 0.1) || !holds(got, stereo48, 500, 0.5) {
		t.Errorf("%d values, %v", len(got), err)
	}
}

func TestAServerThatIsDownIsNotHammered(t *testing.T) {
	t.Parallel()
	requests := make(chan time.Time, 3)
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		select {
		case requests <- time.Now():
		default:
		}
		w.WriteHeader(http.StatusServiceUnavailable)
	}))
	defer server.Close()
	q, err := Loop(server.URL, stereo48, nil)
	must(t, err)
	defer q.Close()
	first, second, third := <-requests, <-requests, <-requests
	if second.Sub(first) < firstRetry || third.Sub(second) < 2*firstRetry {
		t.Errorf("pauses of %v and %v", second.Sub(first), third.Sub(second))
	}
}
