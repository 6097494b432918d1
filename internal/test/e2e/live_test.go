//go:build unix

package e2e

import (
	"bytes"
	"io"
	"net/http"
	"os"
	"strings"
	"syscall"
	"testing"

	"github.com/j52/j52/internal/audio/soundcard"
	"github.com/j52/j52/internal/audio/soundcard/cardtest"
	"github.com/j52/j52/internal/test/testenv"
)

const (
	anyPort = "udp://127.0.0.1:0"
	// roomy keeps a busy test machine from passing for a bad network.
	roomy = "--min-buffer 300ms --max-buffer 1s"
)

func TestWholeRecordingCrossesUDP(t *testing.T) {
	t.Parallel()
	d := newDesk(t)
	speech := testenv.Shared(t, "audio/speech_male.flac")
	studio := d.Start("j52dec -l %s -o studio.wav -o studio.mp2 --once %s", anyPort, roomy)
	d.Do("j52enc -i %s -l %s -B 2 --fec 2", speech, studio.Listening())
	studio.MustEnd(nil)
	d.Do("j52enc -i %s -l file:- -B 2 --fec 2 | j52dec -l file:- -o want.wav", speech)
	if got, want := d.ReadFile("studio.wav"), d.ReadFile("want.wav"); !bytes.Equal(got, want) || len(want) < 400_000 {
		t.Errorf("%d octets over UDP, and %d through a file", len(got), len(want))
	}
}

func TestBothDirectionsAtOnceWithAKey(t *testing.T) {
	t.Parallel()
	d := newDesk(t)
	d.WriteFile("unix.key", []byte("0123456789abcdefghij\n"))
	d.WriteFile("windows.key", []byte("\uFEFF0123456789abcdefghij\r\n"))
	d.WriteFile("other.key", []byte("jihgfedcba9876543210"))
	d.WriteFile("text", []byte("now playing"))
	studio := d.Start("j52dec -l %s -o studio.wav -i tone:700 --preset talkback --key-file unix.key --lsd-out lsd --metrics 0 %s", anyPort, roomy)
	metrics := "http://" + studio.Await(`address=(\S+)\n`)
	line := studio.Listening()
	get := func(path string) (int, string) {
		resp, err := http.Get(metrics + path)
		if err != nil {
			t.Fatal(err)
		}
		defer resp.Body.Close()
		body, _ := io.ReadAll(resp.Body)
		return resp.StatusCode, string(body)
	}
	if code, _ := get("/healthz"); code != http.StatusServiceUnavailable {
		t.Errorf("health with no call: %d", code)
	}

	field := d.Start("j52enc -l %s -i tone:1000 --layer 3 -o back.wav --key-file windows.key --lsd-in text %s", line, roomy)
	field.Await("on air")
	d.Until("health", func() bool { code, _ := get("/healthz"); return code == http.StatusOK })
	for _, key := range []string{"--key-file unix.key", "--key-file other.key", ""} {
		if status, _, said := d.Try("j52enc -l %s -i tone:3000 --once %s", line, key); status != 1 {
			t.Errorf("a second caller with %q: status %d, %s", key, status, said)
		}
	}
	d.Until("both tones", func() bool { return d.ToneTime("studio.wav", 1000) > 1 && d.ToneTime("back.wav", 700) > 1 })
	if _, body := get("/metrics"); !strings.Contains(body, "j52_calls_total 1") {
		t.Errorf("metrics:\n%s", body)
	}
	field.MustEnd(syscall.SIGTERM)
	studio.Await("the far end cleared the call")
	studio.MustEnd(syscall.SIGTERM)

	out, _ := d.Audio("studio.wav")
	back, _ := d.Audio("back.wav")
	if out.Rate != 48000 || out.Channels != 2 || back.Rate != 16000 || d.ToneTime("studio.wav", 3000) > 0 || string(d.ReadFile("lsd")) != "now playing" {
		t.Errorf("programme %+v, return feed %+v, data %q", out, back, d.ReadFile("lsd"))
	}
}

func TestEitherEndMayBeKilled(t *testing.T) {
	t.Parallel()
	d := newDesk(t)
	studio := d.Start("j52dec -l %s -o first.wav", anyPort)
	line := studio.Listening()
	field := d.Start("j52enc -l %s -i tone:1000", line)
	d.Until("the first call", func() bool { return d.ToneTime("first.wav", 1000) > 0.5 })

	studio.End(os.Kill)
	if d.ToneTime("first.wav", 1000) < 0.5 {
		t.Error("the recording did not survive kill -9")
	}
	d.Start("j52dec -l %s -o second.wav", line).Listening()
	d.Until("the studio's restart", func() bool { return d.ToneTime("second.wav", 1000) > 0.5 })

	field.End(os.Kill)
	d.Start("j52enc -l %s -i tone:2000", line)
	d.Until("the encoder's restart", func() bool { return d.ToneTime("second.wav", 2000) > 0.5 })
}

func TestBackupLineTakesOverAndHandsBack(t *testing.T) {
	t.Parallel()
	d := newDesk(t)
	// The main line is a studio of its own, so that it can be taken away.
	main := d.Start("j52dec -l %s -o main.wav", anyPort)
	spare := d.Start("j52dec -l %s -o spare.wav", anyPort)
	mainLine, spareLine := main.Listening(), spare.Listening()
	field := d.Start("j52enc -i tone:1000 -l %s --backup %s --backup-dial on-demand --backup-hold 1s", mainLine, spareLine)
	d.Until("the main line", func() bool { return d.ToneTime("main.wav", 1000) > 0.5 })
	main.End(os.Kill)
	d.Until("the backup line", func() bool { return d.ToneTime("spare.wav", 1000) > 0.5 })
	d.Start("j52dec -l %s -o again.wav", mainLine)
	field.Await("back on the main line")
	spare.Await("the far end cleared the call")
	d.Until("the main line again", func() bool { return d.ToneTime("again.wav", 1000) > 0.5 })
}

func TestStudioFollowsTheCallerFromLineToLine(t *testing.T) {
	t.Parallel()
	d := newDesk(t)
	studio := d.Start("j52dec -l %s --backup udp://127.0.0.1:00 -o studio.wav", anyPort)
	first, second := studio.Listening(), studio.Listening()
	for i, line := range []string{first, second, first} {
		hz := float64(1000 * (i + 1))
		field := d.Start("j52enc -i tone:%v -l %s", hz, line)
		d.Until(line, func() bool { return d.ToneTime("studio.wav", hz) > 0.3 })
		field.End(os.Kill)
	}
}

// While the main line proves itself it carries coded silence.
func TestStudioKeepsToTheCallWithTheSound(t *testing.T) {
	t.Parallel()
	d := newDesk(t)
	main := "udp://" + freePort(t)
	spare := "udp://" + freePort(t)
	studio := d.Start("j52dec -l %s --backup %s -o studio.wav %s", main, spare, roomy)
	studio.Listening()
	blocker := d.Start("j52enc -i - --raw s16le:8000:1 --coding g722 -l %s < /dev/zero", main)
	blocker.Await("on air")
	field := d.Start("j52enc -i tone:1000 --coding g722 -l %s --backup %s --backup-hold 1h", main, spare)
	field.Await("the backup line has taken over")
	blocker.MustEnd(syscall.SIGTERM)
	field.Await("connected.*backup=false")
	before := d.ToneTime("studio.wav", 1000)
	d.Until("the programme to go on", func() bool { return d.ToneTime("studio.wav", 1000) > before+3 })
}

func TestUnframedCallIsNotHeardInTheReturnFeedsCoding(t *testing.T) {
	t.Parallel()
	d := newDesk(t)
	studio := d.Start("j52dec -l %s -o studio.wav -i tone:700 --duration 0.3 --preset talkback --once %s", anyPort, roomy)
	d.Do("j52enc -i tone:1000 --duration 3 --framing none -o back.wav --report r.json -l %s %s", studio.Listening(), roomy)
	studio.MustEnd(nil)
	// Nor is a return feed that has ended a fault.
	if heard, r := d.ToneTime("studio.wav", 1000), d.Report("r.json"); heard < 2.8 || d.ToneTime("back.wav", 700) == 0 || r.FramesConcealed > 0 {
		t.Errorf("%.2f s of tone, %+v", heard, r.Totals)
	}
}

func TestDeadCircuitIsLost(t *testing.T) {
	t.Parallel()
	d := newDesk(t)
	const circuit = "--framing g704 --timeslots A1"
	line := d.Start("j52dec -l %s -o null %s", anyPort, circuit).Listening()
	field := d.Start("j52enc -i tone:1000 -l %s %s --impair drop=all@1s --report r.json", line, circuit)
	field.Await("on air")
	field.Await("msg=lost")
	_ = field.Cmd.Process.Signal(syscall.SIGTERM) // timeout(1) signals twice
	if field.MustEnd(syscall.SIGTERM); d.Report("r.json").Kbps != 128 {
		t.Errorf("%+v", d.Report("r.json"))
	}
}

func TestFallbackCoversLossAndSilence(t *testing.T) {
	t.Parallel()
	d := newDesk(t)
	d.Do("j52enc -i tone:400 --duration 2 -l file:- | j52dec -l file:- -o fallback.wav")
	studio := d.Start("j52dec -l %s -o studio.wav --fallback fallback.wav --fallback-after 0.3", anyPort)
	line := studio.Listening()
	d.Do("mv fallback.wav moved.wav")
	d.Until("the fallback to go round", func() bool { return d.ToneTime("studio.wav", 400) > 2.2 })
	d.Start("j52enc -l %s -i - --raw s16le:8000:1 --fallback moved.wav --fallback-after 2 < /dev/zero", line).Await("sending the fallback file")
	studio.Await("sound is back")
}

func TestDemo(t *testing.T) {
	t.Parallel()
	d := newDesk(t)
	d.Do("j52enc demo --duration 1 -o studio.wav --report r.json")
	if _, p := d.Audio("studio.wav"); len(p) < 96000 || d.Report("r.json").FramesReceived == 0 || len(d.Report("r.json").Paths) != 2 {
		t.Errorf("%d values at the studio, %+v", len(p), d.Report("r.json"))
	}
}

// One link plays into the virtual card, and a second takes it from there.
func TestLinkOutlivesItsSoundCard(t *testing.T) {
	if !soundcard.Available {
		t.Skip("needs the portaudio build tag")
	}
	server := cardtest.Start(t)
	d := newDesk(t)
	if list := d.Do("j52dec devices"); !strings.Contains(list, cardtest.Device) {
		t.Errorf("devices:\n%s", list)
	}
	player := d.Start("j52dec -l %s -o device:%s --report played.json", anyPort, cardtest.Device)
	recorder := d.Start("j52dec -l %s -o heard.wav --report heard.json", anyPort)
	d.Start("j52enc -i tone:1000 -l %s", player.Listening())
	microphone := d.Start("j52enc -i device:%s -l %s --clock async", cardtest.Device, recorder.Listening())
	d.Until("audio through the card", func() bool { return d.ToneTime("heard.wav", 1000) > 0.5 })

	server.Unplug()
	player.Await("lost.*sound")
	microphone.Await("lost.*sound")
	before := d.ToneTime("heard.wav", 1000)
	server.Plug()
	d.Until("the card's return", func() bool { return d.ToneTime("heard.wav", 1000) > before+1.5 })
	player.MustEnd(syscall.SIGTERM)
	recorder.MustEnd(syscall.SIGTERM)
	if a, b := d.Report("played.json").Calls, d.Report("heard.json").Calls; a != 1 || b != 1 || strings.Contains(player.Text(), "ALSA") {
		t.Errorf("%d and %d calls", a, b)
	}
}
