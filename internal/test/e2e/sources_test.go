package e2e

import (
	"math"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/j52/j52/internal/test/testenv"
)

func TestAwkwardSourcesCrossALine(t *testing.T) {
	t.Parallel()
	testenv.Tool(t, "ffmpeg")
	d, dir := newDesk(t), testenv.Shared(t, "awkward")
	for name, seconds := range map[string]float64{
		"rates.mp3": 6, "mono-first.mp3": 4, "joined.wav": 4, "joined.flac": 4, "hole.mp2": 2, "one-bad-octet.flac": 2,
		"junk-first.mp3": 2, "memo.m4a": 2, "message.opus": 2, "podcast.ogg": 2, "dolby.wav": 0,
	} {
		says := map[string]string{"hole.mp2": "concealed", "one-bad-octet.flac": "concealed", "dolby.wav": "AC-3"}[name]
		status, _, said := d.Try("j52enc -i %s/%s -l file:%[2]s.line -B 4", dir, name)
		if status != min(1, len(says)) || !strings.Contains(said, says) {
			t.Errorf("%s: status %d, %s", name, status, said)
		}
		if seconds == 0 {
			continue
		}
		d.Do("j52dec -l file:%s.line -o %[1]s.wav", name)
		f, p := d.Audio(name + ".wav")
		if got := float64(len(p)/f.Channels) / float64(f.Rate); f.Channels != 2 || math.Abs(got/seconds-1) > 0.04 {
			t.Errorf("%s: %.3f s of %v", name, got, f)
		}
	}
}

func TestLinkOutlivesAFIFOsWriter(t *testing.T) {
	t.Parallel()
	d := newDesk(t)
	d.Do("mkfifo fifo; for hz in 400 1000; do j52enc -i tone:$hz --duration 1 -l file:- | j52dec -l file:- -o $hz.wav; done")
	studio := d.Start("j52dec -l %s -o studio.wav --report studio.json", anyPort)
	playout := d.Start("j52enc -i fifo --input-wait -l %s", studio.Listening())
	d.Do("cat 400.wav > fifo")
	playout.Await("waiting for the next writer")
	d.Do("cat 1000.wav > fifo")
	d.Until("both writers' audio", func() bool { return d.ToneTime("studio.wav", 400) > 0.4 && d.ToneTime("studio.wav", 1000) > 0.4 })
	playout.MustEnd(syscall.SIGTERM)
	studio.MustEnd(syscall.SIGTERM)
	if calls := d.Report("studio.json").Calls; calls != 1 {
		t.Errorf("%d calls", calls)
	}
}

func TestWebStreamsAsInputAndFallback(t *testing.T) {
	t.Parallel()
	d := newDesk(t)
	d.Do("for hz in 400 1000; do j52enc -i tone:$hz --duration 6 -l file:- | j52dec -l file:- -o $hz.mp2; done")
	streams := map[string][]byte{"/standby": d.ReadFile("400.mp2"), "/live": d.ReadFile("1000.mp2")}
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		b := streams[r.URL.Path]
		for part := range slices.Chunk(b, len(b)/30) {
			_, _ = w.Write(part) // the client may have gone
			time.Sleep(50 * time.Millisecond)
		}
	}))
	t.Cleanup(server.Close)
	studio := d.Start("j52dec -l %s -o studio.wav --fallback %s/standby --fallback-after 0.3", anyPort, server.URL)
	line := studio.Listening()
	studio.Await("playing the fallback")
	d.Until("the fallback stream", func() bool { return d.ToneTime("studio.wav", 400) > 0.5 })
	playout := d.Start("j52enc -i %s/live -l %s", server.URL, line)
	playout.Await("the stream has ended")
	playout.Await("is playing")
	d.Until("the input stream", func() bool { return d.ToneTime("studio.wav", 1000) > 0.5 })
	playout.MustEnd(syscall.SIGTERM)
	studio.MustEnd(syscall.SIGTERM)
}
