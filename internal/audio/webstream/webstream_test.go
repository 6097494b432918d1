package webstream

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"
	"unicode"
)

func metadata(text string) string {
	sixteens := (len(text) + 15) / 16
	return string([]byte{byte(sixteens)}) + text + strings.Repeat("\x00", 16*sixteens-len(text))
}

var icyBody = "abcd" + metadata("StreamTitle='Rock 'n' Roll';StreamUrl='';") + "efgh" + metadata("") +
	"ijkl" + metadata("StreamTitle='Rock 'n' Roll';") + "mnop" + metadata("StreamTitle='Caf\xE9\x1B[2J\n';") + "qr"

func TestSHOUTcast(t *testing.T) {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		c, _, err := http.NewResponseController(w).Hijack()
		if err != nil || r.Header.Get("Icy-MetaData") != "1" {
			t.Errorf("%v, %v", r.Header, err)
			return
		}
		defer c.Close()
		_, _ = io.WriteString(c, "ICY 200 OK\r\nicy-name:Radio\r\nicy-metaint:4\r\n\r\n"+icyBody) // the client checks it
	}))
	defer server.Close()
	var titles []string
	r, err := Get(t.Context(), server.URL, func(s string) { titles = append(titles, s) })
	if err != nil {
		t.Fatal(err)
	}
	defer r.Close()
	got, err := io.ReadAll(r)
	if err != nil || string(got) != "abcdefghijklmnopqr" || !r.Endless || r.Station != "Radio" || !slices.Equal(titles, []string{"Rock 'n' Roll", "Café[2J"}) {
		t.Errorf("%q from %q, %q, %v", got, r.Station, titles, err)
	}
}

func TestHTTPSIsVerified(t *testing.T) {
	server := httptest.NewTLSServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { _, _ = io.WriteString(w, "audio") }))
	defer server.Close()
	if _, err := Get(t.Context(), server.URL, nil); err == nil || !strings.Contains(err.Error(), "certificate") {
		t.Errorf("with an unknown certificate: %v", err)
	}
	trusting := client.Transport.(*http.Transport).Clone()
	trusting.TLSClientConfig = server.Client().Transport.(*http.Transport).TLSClientConfig
	defer func(was http.RoundTripper) { client.Transport = was }(client.Transport)
	client.Transport = trusting
	r, err := Get(t.Context(), server.URL, nil)
	if err != nil {
		t.Fatal(err)
	}
	defer r.Close()
	if got, err := io.ReadAll(r); err != nil || string(got) != "audio" || r.Endless {
		t.Errorf("%q, %v", got, err)
	}
}

func TestAStallIsAnError(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		defer func(was http.RoundTripper) { client.Transport = was }(client.Transport)
		near, far := net.Pipe()
		defer far.Close()
		client.Transport = &http.Transport{DialContext: func(context.Context, string, string) (net.Conn, error) { return near, nil }}
		go func() {
			_, _ = http.ReadRequest(bufio.NewReader(far)) // any request will do
			_, _ = io.WriteString(far, "HTTP/1.0 200 OK\r\n\r\nsome")
		}()
		r, err := Get(t.Context(), "http://127.0.0.1/", nil)
		if err != nil {
			t.Fatal(err)
		}
		defer r.Close()
		time.Sleep(time.Hour) // a reader that is slow is no stall
		began := time.Now()
		if got, err := io.ReadAll(r); !errors.Is(err, errStalled) || string(got) != "some" || time.Since(began) != stallTimeout {
			t.Errorf("%q, then %v after %v", got, err, time.Since(began))
		}
	})
}

func FuzzICY(f *testing.F) {
	f.Add([]byte(icyBody), uint8(3))
	f.Fuzz(func(t *testing.T, b []byte, n uint8) {
		interval := int(n) + 1
		got, err := io.ReadAll(&icyReader{r: bufio.NewReader(bytes.NewReader(b)), interval: interval, left: interval, onTitle: func(s string) {
			if strings.ContainsFunc(s, unicode.IsControl) {
				t.Errorf("the title %q", s)
			}
		}})
		if err != nil || !bytes.HasPrefix(got, b[:min(len(b), interval)]) {
			t.Errorf("%q, %v", got, err)
		}
	})
}
