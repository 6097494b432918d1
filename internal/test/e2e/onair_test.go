//go:build unix

package e2e

import (
	"io"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/j52/j52/internal/test/shell"
	"github.com/j52/j52/internal/test/testenv"
)

// fetch returns the status and body of a page, or 0 if nothing answers.
func fetch(url string) (int, string) {
	client := http.Client{Timeout: 5 * time.Second}
	resp, err := client.Get(url)
	if err != nil {
		return 0, ""
	}
	defer resp.Body.Close()
	body, _ := io.ReadAll(resp.Body)
	return resp.StatusCode, string(body)
}

// fifo makes a named pipe, and opens it without reading.
func (d *desk) fifo(name string) *os.File {
	d.Helper()
	d.Do("mkfifo %s", name)
	f, err := os.OpenFile(filepath.Join(d.Dir, name), os.O_RDWR, 0)
	if err != nil {
		d.Fatal(err)
	}
	d.Cleanup(func() { f.Close() })
	return f
}

func (d *desk) holds(name, text string) bool {
	data, _ := os.ReadFile(filepath.Join(d.Dir, name))
	return strings.Contains(string(data), text)
}

func TestAllowListKeepsOthersOff(t *testing.T) {
	t.Parallel()
	d := newDesk(t)
	for network, want := range map[string]int{"192.0.2.0/24": 1, "127.0.0.1": 0} {
		line := d.Start("j52dec -l %s -o null --allow %s", anyPort, network).Listening()
		if status, _, said := d.Try("j52enc -l %s -i tone:1000 --duration 0.1 --once %s", line, roomy); status != want {
			t.Errorf("--allow %s: status %d, %s", network, status, said)
		}
	}
}

func TestHangUpSignalReopensTheLogAndKeepsTheCall(t *testing.T) {
	t.Parallel()
	d := newDesk(t)
	studio := d.Start("j52dec -l %s -o studio.wav --report r.json %s", anyPort, roomy)
	field := d.Start("j52enc -l %s -i tone:1000 --log-file log %s", studio.Listening(), roomy)
	d.Until("the call", func() bool { return d.holds("log", "on air") })
	d.Do("mv log log.1")
	for _, p := range []*shell.Process{field, studio} {
		_ = p.Cmd.Process.Signal(syscall.SIGHUP)
	}
	d.Until("the new log", func() bool { return d.holds("log", "reopened") })
	studio.Await("no log file to reopen")
	before := d.ToneTime("studio.wav", 1000)
	d.Until("the call to go on", func() bool { return d.ToneTime("studio.wav", 1000) > before+1 })
	field.MustEnd(syscall.SIGTERM)
	studio.MustEnd(syscall.SIGTERM)
	if calls := d.Report("r.json").Calls; calls != 1 || d.holds("log.1", "done") {
		t.Errorf("%d calls, and the old log has\n%s", calls, d.ReadFile("log.1"))
	}
}

func TestCallOutlivesItsTerminal(t *testing.T) {
	t.Parallel()
	testenv.Tool(t, "tmux")
	d := newDesk(t)
	studio := d.Start("j52dec -l %s -o studio.wav %s", anyPort, roomy)
	// Should the test fail, the duration still ends the program.
	d.Do("tmux -S tmux -f /dev/null new-session -d 'exec j52enc -l %s -i tone:1000 --duration 80 --log-file log --report r.json %s'", studio.Listening(), roomy)
	t.Cleanup(func() { d.Try("tmux -S tmux kill-server") })
	d.Until("the screen", func() bool { return strings.Contains(d.Do("tmux -S tmux capture-pane -p"), "line up") })
	d.Do("tmux -S tmux kill-server")
	d.Until("the warning", func() bool { return d.holds("log", "the terminal has gone") })
	before := d.ToneTime("studio.wav", 1000)
	d.Until("the call to go on", func() bool { return d.ToneTime("studio.wav", 1000) > before+1.5 })
	studio.MustEnd(syscall.SIGTERM)
	d.Until("the end", func() bool { return d.holds("r.json", `"calls": 1`) })
	if d.holds("log", "trying again") {
		t.Errorf("it redialled:\n%s", d.ReadFile("log"))
	}
}

func TestPipeThatNobodyReadsIsUnhealthy(t *testing.T) {
	t.Parallel()
	d := newDesk(t)
	pipe := d.fifo("pipe")
	studio := d.Start("j52dec -l %s -o - -o logger.wav --metrics 0 %s > pipe", anyPort, roomy)
	metrics := "http://" + studio.Await(`address=(\S+)\n`)
	d.Start("j52enc -l %s -i tone:1000 %s", studio.Listening(), roomy)
	d.Until("ill health", func() bool {
		status, why := fetch(metrics + "/healthz")
		return status == http.StatusServiceUnavailable && strings.Contains(why, "standard output is not taking audio")
	})
	_, body := fetch(metrics + "/metrics")
	for _, want := range []string{`j52_stage_up{stage="output"} 0`, `j52_healthy 0`, `j52_silence_seconds{audio_channel="2",direction="receive"}`} {
		if !strings.Contains(body, want) {
			t.Errorf("the metrics lack %s", want)
		}
	}
	go io.Copy(io.Discard, pipe) //nolint:errcheck // it ends when the pipe is closed
	d.Until("health", func() bool { status, _ := fetch(metrics + "/healthz"); return status == http.StatusOK })
}

func TestContinuousPipeIsFedBetweenCalls(t *testing.T) {
	t.Parallel()
	d := newDesk(t)
	studio := d.Start("j52dec -l %s -o - --continuous %s > stream.wav", anyPort, roomy)
	line := studio.Listening()
	seconds := func() float64 { _, p := d.Audio("stream.wav"); return float64(len(p)) / 96000 }
	d.Until("silence before any call", func() bool { return seconds() > 0.5 })
	d.Do("j52enc -l %s -i tone:1000 --duration 1 --coding g722 %s", line, roomy)
	after := seconds()
	d.Until("silence after it", func() bool { return seconds() > after+1 })
	studio.MustEnd(syscall.SIGTERM)
	if f, _ := d.Audio("stream.wav"); f.Rate != 48000 || f.Channels != 2 || d.ToneTime("stream.wav", 1000) < 0.5 {
		t.Errorf("%+v, with %.2f s of tone", f, d.ToneTime("stream.wav", 1000))
	}
}

func TestStaleDataIsNotSent(t *testing.T) {
	t.Parallel()
	d := newDesk(t)
	pipe, line := d.fifo("titles"), "udp://"+freePort(t)
	field := d.Start("j52enc -l %s -i tone:1000 --pad-in titles %s", line, roomy)
	_, _ = pipe.WriteString("yesterday's song\n")
	field.Await("being dropped")
	d.Start("j52dec -l %s -o null --pad-out heard %s", line, roomy)
	field.Await("on air")
	_, _ = pipe.WriteString("today's song\n")
	d.Until("the data", func() bool { return d.holds("heard", "today's song\n") })
	if d.holds("heard", "yesterday") {
		t.Errorf("%q", d.ReadFile("heard"))
	}
}

func TestOneFileIsNeverUsedTwice(t *testing.T) {
	t.Parallel()
	d := newDesk(t)
	d.WriteFile("key", []byte("0123456789abcdefghij"))
	for args, want := range map[string]string{
		"-o a.wav -o ./a.wav": "two outputs", "-o a.wav --log-file a.wav": "two outputs", "-o null --pad-out d --lsd-out d": "two outputs",
		"-o - --report -": "only one", "-o key --backup udp://127.0.0.1:1 --backup-key-file key": "would destroy",
	} {
		if status, _, said := d.Try("j52dec -l %s %s", anyPort, args); status != 2 || !strings.Contains(said, want) {
			t.Errorf("%s: status %d, %s", args, status, said)
		}
	}
	if _, _, said := d.Try("j52enc -i tone:1000 --duration 0.1 -l file:x --parity 2"); !strings.Contains(said, "--parity has no effect") {
		t.Errorf("no warning: %s", said)
	}
}

func TestNamedPipeNeverKeepsTheLinkWaiting(t *testing.T) {
	t.Parallel()
	for _, flag := range []string{"", "--continuous"} {
		d := newDesk(t)
		d.Do("mkfifo pipe")
		studio := d.Start("j52dec -l %s -o pipe -o logger.wav %s %s", anyPort, flag, roomy)
		d.Start("j52enc -l %s -i tone:1000 %s", studio.Listening(), roomy)
		studio.Await("pipe has no reader")
		d.Until("the other output", func() bool { return d.ToneTime("logger.wav", 1000) > 0.5 })
		readers := map[string]int{"": 1, "--continuous": 2}[flag]
		for range readers {
			d.Do("head -c 300000 pipe > heard.wav")
			if f, p := d.Audio("heard.wav"); f.Rate != 48000 || len(p) < 140_000 {
				t.Errorf("%s: a reader got %d values of %+v", flag, len(p), f)
			}
			if readers > 1 {
				studio.Await("msg=lost.*no reader")
			}
		}
	}
}
