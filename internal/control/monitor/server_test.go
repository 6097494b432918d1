package monitor

import (
	"io"
	"net"
	"net/http"
	"os"
	"regexp"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/prometheus/client_golang/prometheus/testutil"

	"github.com/j52/j52/internal/control"
)

func busy() control.Snapshot {
	return control.Snapshot{
		State: control.Degraded, Fault: "far fault", Peer: "far peer", Calls: 3, Delay: 84 * time.Millisecond, Backup: true,
		Send:     control.Direction{Kbps: 124.8, Narrowed: true, Frames: 10, Levels: []control.Level{{RMS: 0.01}, {RMS: 1}}, Quality: control.Quality{Errored: 4}},
		Receive:  control.Direction{Frames: 20, Concealed: 2, Corrected: 1 << 40, Quality: control.Quality{Seconds: 9, Errored: 7, SeverelyErrored: 6, Unavailable: 1}},
		Channels: []control.Channel{{Near: control.Aligned, Far: control.Searching, NearErrors: 5, FarErrors: 8}, {Far: control.Unknown, Skew: time.Second / 4}},
		Network:  control.Network{Alarm: "far alarm", Packets: 100, Recovered: 11, Lost: 12, Resent: 14, Parity: 15, Buffer: 30 * time.Millisecond},
		Paths: []control.Path{
			{Number: 1, Remote: "far peer", Up: true, LossOut: 0.25, LossIn: 0.5, RoundTrip: time.Second / 8, Sent: 16, Received: 17},
			{Number: 1, Backup: true, Fault: "far fault"},
		},
		Programmes: []control.Programme{
			{Name: "a\"\n\xff" + strings.Repeat("é", 200), State: control.OnAir, Audio: control.Direction{Concealed: 13}}, {Name: "twin"}, {Name: "twin"},
		},
	}
}

func get(t *testing.T, s control.Snapshot, path string) (int, string) {
	t.Helper()
	server, err := Listen(":0", func() control.Snapshot { return s })
	if err != nil {
		t.Fatal(err)
	}
	defer server.Close()
	client := http.Client{Transport: &http.Transport{}, Timeout: time.Minute} // with no proxy
	response, err := client.Get("http://" + server.Addr().String() + path)
	if err != nil {
		t.Fatal(err)
	}
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	if err != nil {
		t.Fatal(err)
	}
	return response.StatusCode, string(body)
}

func TestMetrics(t *testing.T) {
	code, body := get(t, busy(), "/metrics")
	for _, want := range []string{
		`j52_state{state="degraded"} 1`, `j52_state{state="on_air"} 0`, `j52_on_air 1`, `j52_backup_line 1`, `j52_calls_total 3`,
		`j52_delay_seconds 0.084`, `j52_audio_bytes_per_second{direction="send"} 15600`, `j52_frames_total{direction="receive"} 20`,
		`j52_level_dbfs{direction="send"} 0`, `j52_level_dbfs{direction="receive"} -120`,
		`j52_frames_concealed_total 2`, `j52_octets_corrected_total 1.099511627776e+12`,
		`j52_g821_errored_seconds_total{direction="send"} 4`, `j52_g821_severely_errored_seconds_total{direction="receive"} 6`,
		`j52_channel_aligned{channel="1",end="near"} 1`, `j52_channel_aligned{channel="1",end="far"} 0`,
		`j52_channel_crc4_errors_total{channel="1",end="far"} 8`, `j52_channel_skew_seconds{channel="2"} 0.25`,
		`j52_line_alarm 1`, `j52_packets_recovered_total 11`, `j52_packets_lost_total 12`, `j52_buffer_seconds 0.03`,
		`j52_rate_reduced 1`, `j52_packets_resent_total 14`, `j52_parity_packets_sent_total 15`,
		`j52_path_up{line="main",path="1"} 1`, `j52_path_up{line="backup",path="1"} 0`, `j52_path_round_trip_seconds{line="main",path="1"} 0.125`,
		`j52_path_loss_ratio{direction="send",line="main",path="1"} 0.25`, `j52_path_loss_ratio{direction="receive",line="main",path="1"} 0.5`,
		`j52_path_bytes_total{direction="send",line="main",path="1"} 16`, `j52_path_bytes_total{direction="receive",line="main",path="1"} 17`,
		`j52_programme_frames_concealed_total{name="a\" ?` + strings.Repeat("é", 60) + `",programme="1"} 13`,
		`j52_programme_on_air{name="twin",programme="3"} 0`,
	} {
		if code != http.StatusOK || !strings.Contains(body, "\n"+want+"\n") {
			t.Errorf("status %d, and no line %s", code, want)
		}
	}
	for _, unwanted := range []string{"far peer", "far fault", "far alarm", `j52_channel_aligned{channel="2",end="far"}`} {
		if strings.Contains(body, unwanted) {
			t.Errorf("the metrics hold %s", unwanted)
		}
	}
}

func TestMetricsFollowPrometheusConventions(t *testing.T) {
	if problems, err := testutil.CollectAndLint(collector(busy)); err != nil || len(problems) > 0 {
		t.Error(problems, err)
	}
}

func TestSeriesAreBounded(t *testing.T) {
	many := collector(func() control.Snapshot {
		return control.Snapshot{Channels: make([]control.Channel, 1000), Programmes: make([]control.Programme, 1000)}
	})
	if n := testutil.CollectAndCount(many, "j52_channel_skew_seconds", "j52_programme_on_air"); n != 2*maxRows {
		t.Errorf("%d series", n)
	}
}

func TestEveryMetricIsDocumented(t *testing.T) {
	page, err := os.ReadFile("../../../docs/monitoring.md")
	if err != nil {
		t.Fatal(err)
	}
	_, body := get(t, busy(), "/metrics")
	for _, m := range regexp.MustCompile(`# TYPE (j52_\w+)`).FindAllStringSubmatch(body, -1) {
		if !strings.Contains(string(page), "`"+m[1]+"`") {
			t.Errorf("docs/monitoring.md lacks %s", m[1])
		}
	}
}

func TestHealth(t *testing.T) {
	for _, c := range []struct {
		link control.Snapshot
		code int
		body string
	}{
		{control.Snapshot{State: control.OnAir}, 200, "on air"},
		{control.Snapshot{State: control.Degraded, Fault: "B2 is down", Backup: true}, 200, "degraded: B2 is down; on the backup line"},
		{control.Snapshot{State: control.OnAir, Paths: []control.Path{{Number: 1, Up: true}, {Number: 2, Fault: "no reply"}, {Number: 3}}}, 200, "on air; path 2 is down"},
		{control.Snapshot{}, 503, "idle"},
		{control.Snapshot{State: control.Negotiating}, 503, "negotiating"},
		{control.Snapshot{State: control.Lost, Network: control.Network{Alarm: "AIS"}, Fallback: true}, 503, "lost: AIS; playing the fallback file"},
		{control.Snapshot{State: control.Calling, Fault: "busy\r\n\x1b[2J"}, 503, "calling: busy  ?[2J"},
		{control.Snapshot{State: control.OnAir, Programmes: []control.Programme{{State: control.OnAir}, {Name: "news", State: control.Lost, Fault: "no source"}}},
			503, "on air; programme 2 (news) lost: no source"},
	} {
		if code, body := get(t, c.link, "/healthz"); code != c.code || body != c.body+"\n" {
			t.Errorf("got %d %q, want %d %q", code, body, c.code, c.body)
		}
	}
	if code, _ := get(t, control.Snapshot{}, "/other"); code != http.StatusNotFound {
		t.Errorf("an unknown path gave %d", code)
	}
}

func TestAddresses(t *testing.T) {
	for address, want := range map[string]string{
		"9152": "127.0.0.1:9152", ":9152": "127.0.0.1:9152", "[::1]:1": "[::1]:1", "0.0.0.0:9152": "0.0.0.0:9152",
		"": "", "localhost": "", ":": "", "70000": "", "::1": "", "http://127.0.0.1:9152": "",
	} {
		if got, err := resolve(address); got != want || (err != nil) != (want == "") {
			t.Errorf("%q: %q, %v", address, got, err)
		}
	}
	first, err := Listen("0", busy)
	if err != nil {
		t.Fatal(err)
	}
	defer first.Close()
	if _, err := Listen(first.Addr().String(), busy); err == nil {
		t.Error("a port was listened on twice")
	}
}

// pipes is a listener in memory, for a simulated clock.
type pipes struct {
	conns chan net.Conn
	once  sync.Once
}

func (p *pipes) Accept() (net.Conn, error) {
	if c, ok := <-p.conns; ok {
		return c, nil
	}
	return nil, net.ErrClosed
}
func (p *pipes) Close() error   { p.once.Do(func() { close(p.conns) }); return nil }
func (p *pipes) Addr() net.Addr { return &net.TCPAddr{} }

func TestStalledClientsAreBoundedAndDropped(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		l := &pipes{conns: make(chan net.Conn)}
		defer serve(l, busy).Close()
		start := time.Now()
		dial := func() net.Conn {
			client, server := net.Pipe()
			t.Cleanup(func() { client.Close() })
			l.conns <- server
			return client
		}
		for range maxConnections {
			dial()
		}
		c := dial()
		if _, err := io.WriteString(c, "GET /healthz HTTP/1.0\r\n\r\n"); err != nil {
			t.Fatal(err)
		}
		if answer, _ := io.ReadAll(c); !strings.Contains(string(answer), "degraded") || time.Since(start) != timeout {
			t.Errorf("after %v: %q", time.Since(start), answer)
		}
	})
}

func TestGateway(t *testing.T) {
	s := control.Snapshot{State: control.OnAir, Gateway: &control.Gateway{
		Second: busy(), Onward: control.Crossing{Recoding: "the reason"}, Return: control.Crossing{Passing: true, Dropped: 3},
	}}
	_, body := get(t, s, "/metrics")
	for _, want := range []string{
		`j52_gateway_recoding{direction="onward"} 1`, `j52_gateway_passing{direction="onward"} 0`, `j52_gateway_frames_dropped_total{direction="return"} 3`,
		`j52_second_leg_calls_total 3`, `j52_second_leg_packets_lost_total 12`, `j52_packets_lost_total 0`,
	} {
		if !strings.Contains(body, "\n"+want+"\n") {
			t.Errorf("no line %s", want)
		}
	}
	if code, why := get(t, s, "/healthz"); code != http.StatusOK || !strings.Contains(why, "recoding: the reason") {
		t.Errorf("status %d: %s", code, why)
	}
	if problems, err := testutil.CollectAndLint(collector(func() control.Snapshot { return s })); err != nil || len(problems) > 0 {
		t.Error(problems, err)
	}
}
