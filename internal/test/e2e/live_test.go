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
	studio := d.start("j52dec -l %s -o studio.wav -o studio.mp2 --once %s", anyPort, roomy)
	d.run("j52enc -i %s -l %s -B 2 --fec 2", speech, studio.listening())
	studio.mustEnd(nil)
	d.run("j52enc -i %s -l file:- -B 2 --fec 2 | j52dec -l file:- -o want.wav", speech)
	if got, want := d.read("studio.wav"), d.read("want.wav"); !bytes.Equal(got, want) || len(want) < 400_000 {
		t.Errorf("%d octets over UDP, and %d through a file", len(got), len(want))
	}
}

func TestBothDirectionsAtOnceWithAKey(t *testing.T) {
	t.Parallel()
	d := newDesk(t)
	d.write("unix.key", []byte("0123456789abcdefghij\n"))
	d.write("windows.key", []byte("\uFEFF0123456789abcdefghij\r\n"))
	d.write("other.key", []byte("jihgfedcba9876543210"))
	d.write("text", []byte("now playing"))
	studio := d.start("j52dec -l %s -o studio.wav -i tone:700 --preset talkback --key-file unix.key --lsd-out lsd --metrics 0 %s", anyPort, roomy)
	metrics := "http://" + studio.await(`address=(\S+)\n`)
	line := studio.listening()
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

	field := d.start("j52enc -l %s -i tone:1000 --layer 3 -o back.wav --key-file windows.key --lsd-in text %s", line, roomy)
	field.await("on air")
	d.until("health", func() bool { code, _ := get("/healthz"); return code == http.StatusOK })
	for _, key := range []string{"--key-file unix.key", "--key-file other.key", ""} {
		if status, _, said := d.try("j52enc -l %s -i tone:3000 --once %s", line, key); status != 1 {
			t.Errorf("a second caller with %q: status %d, %s", key, status, said)
		}
	}
	d.until("both tones", func() bool { return d.toneTime("studio.wav", 1000) > 1 && d.toneTime("back.wav", 700) > 1 })
	if _, body := get("/metrics"); !strings.Contains(body, "j52_calls_total 1") {
		t.Errorf("metrics:\n%s", body)
	}
	field.mustEnd(syscall.SIGTERM)
	studio.await("the far end cleared the call")
	studio.mustEnd(syscall.SIGTERM)

	out, _ := d.audio("studio.wav")
	back, _ := d.audio("back.wav")
	if out.Rate != 48000 || out.Channels != 2 || back.Rate != 16000 || d.toneTime("studio.wav", 3000) > 0 || string(d.read("lsd")) != "now playing" {
		t.Errorf("programme %+v, return feed %+v, data %q", out, back, d.read("lsd"))
	}
}

func TestEitherEndMayBeKilled(t *testing.T) {
	t.Parallel()
	d := newDesk(t)
	studio := d.start("j52dec -l %s -o first.wav", anyPort)
	line := studio.listening()
	field := d.start("j52enc -l %s -i tone:1000", line)
	d.until("the first call", func() bool { return d.toneTime("first.wav", 1000) > 0.5 })

	studio.end(os.Kill)
	if d.toneTime("first.wav", 1000) < 0.5 {
		t.Error("the recording did not survive kill -9")
	}
	d.start("j52dec -l %s -o second.wav", line).listening()
	d.until("the studio's restart", func() bool { return d.toneTime("second.wav", 1000) > 0.5 })

	field.end(os.Kill)
	d.start("j52enc -l %s -i tone:2000", line)
	d.until("the encoder's restart", func() bool { return d.toneTime("second.wav", 2000) > 0.5 })
}

func TestBackupLineTakesOverAndHandsBack(t *testing.T) {
	t.Parallel()
	d := newDesk(t)
	// The main line is a studio of its own, so that it can be taken away.
	main := d.start("j52dec -l %s -o main.wav", anyPort)
	spare := d.start("j52dec -l %s -o spare.wav", anyPort)
	mainLine, spareLine := main.listening(), spare.listening()
	field := d.start("j52enc -i tone:1000 -l %s --backup %s --backup-dial on-demand --backup-hold 1s", mainLine, spareLine)
	d.until("the main line", func() bool { return d.toneTime("main.wav", 1000) > 0.5 })
	main.end(os.Kill)
	d.until("the backup line", func() bool { return d.toneTime("spare.wav", 1000) > 0.5 })
	d.start("j52dec -l %s -o again.wav", mainLine)
	field.await("back on the main line")
	spare.await("the far end cleared the call")
	d.until("the main line again", func() bool { return d.toneTime("again.wav", 1000) > 0.5 })
}

func TestStudioFollowsTheCallerFromLineToLine(t *testing.T) {
	t.Parallel()
	d := newDesk(t)
	studio := d.start("j52dec -l %s --backup udp://127.0.0.1:00 -o studio.wav", anyPort)
	first, second := studio.listening(), studio.listening()
	for i, line := range []string{first, second, first} {
		hz := float64(1000 * (i + 1))
		field := d.start("j52enc -i tone:%v -l %s", hz, line)
		d.until(line, func() bool { return d.toneTime("studio.wav", hz) > 0.3 })
		field.end(os.Kill)
	}
}

// While the main line proves itself it carries coded silence.
func TestStudioKeepsToTheCallWithTheSound(t *testing.T) {
	t.Parallel()
	d := newDesk(t)
	main := "udp://" + freePort(t)
	spare := "udp://" + freePort(t)
	studio := d.start("j52dec -l %s --backup %s -o studio.wav %s", main, spare, roomy)
	studio.listening()
	blocker := d.start("j52enc -i - --raw s16le:8000:1 --coding g722 -l %s < /dev/zero", main)
	blocker.await("on air")
	field := d.start("j52enc -i tone:1000 --coding g722 -l %s --backup %s --backup-hold 1h", main, spare)
	field.await("the backup line has taken over")
	blocker.mustEnd(syscall.SIGTERM)
	field.await("connected.*backup=false")
	before := d.toneTime("studio.wav", 1000)
	d.until("the programme to go on", func() bool { return d.toneTime("studio.wav", 1000) > before+3 })
}

func TestUnframedCallIsNotHeardInTheReturnFeedsCoding(t *testing.T) {
	t.Parallel()
	d := newDesk(t)
	studio := d.start("j52dec -l %s -o studio.wav -i tone:700 --duration 0.3 --preset talkback --once %s", anyPort, roomy)
	d.run("j52enc -i tone:1000 --duration 3 --framing none -o back.wav --report r.json -l %s %s", studio.listening(), roomy)
	studio.mustEnd(nil)
	// Nor is a return feed that has ended a fault.
	if heard, r := d.toneTime("studio.wav", 1000), d.report("r.json"); heard < 2.8 || d.toneTime("back.wav", 700) == 0 || r.FramesConcealed > 0 {
		t.Errorf("%.2f s of tone, %+v", heard, r.Totals)
	}
}

func TestDeadCircuitIsLost(t *testing.T) {
	t.Parallel()
	d := newDesk(t)
	const circuit = "--framing g704 --timeslots A1"
	line := d.start("j52dec -l %s -o null %s", anyPort, circuit).listening()
	field := d.start("j52enc -i tone:1000 -l %s %s --impair drop=all@1s --report r.json", line, circuit)
	field.await("on air")
	field.await("msg=lost")
	_ = field.cmd.Process.Signal(syscall.SIGTERM) // timeout(1) signals twice
	if field.mustEnd(syscall.SIGTERM); d.report("r.json").Kbps != 128 {
		t.Errorf("%+v", d.report("r.json"))
	}
}

func TestFallbackCoversLossAndSilence(t *testing.T) {
	t.Parallel()
	d := newDesk(t)
	d.run("j52enc -i tone:400 --duration 2 -l file:- | j52dec -l file:- -o fallback.wav")
	studio := d.start("j52dec -l %s -o studio.wav --fallback fallback.wav --fallback-after 0.3", anyPort)
	line := studio.listening()
	d.run("mv fallback.wav moved.wav")
	d.until("the fallback to go round", func() bool { return d.toneTime("studio.wav", 400) > 2.2 })
	d.start("j52enc -l %s -i - --raw s16le:8000:1 --fallback moved.wav --fallback-after 2 < /dev/zero", line).await("sending the fallback file")
	studio.await("sound is back")
}

func TestDemo(t *testing.T) {
	t.Parallel()
	d := newDesk(t)
	d.run("j52enc demo --duration 1 -o studio.wav --report r.json")
	if _, p := d.audio("studio.wav"); len(p) < 96000 || d.report("r.json").FramesReceived == 0 || len(d.report("r.json").Paths) != 2 {
		t.Errorf("%d values at the studio, %+v", len(p), d.report("r.json"))
	}
}

// One link plays into the virtual card, and a second takes it from there.
func TestLinkOutlivesItsSoundCard(t *testing.T) {
	if !soundcard.Available {
		t.Skip("needs the portaudio build tag")
	}
	server := cardtest.Start(t)
	d := newDesk(t)
	if list := d.run("j52dec devices"); !strings.Contains(list, cardtest.Device) {
		t.Errorf("devices:\n%s", list)
	}
	player := d.start("j52dec -l %s -o device:%s --report played.json", anyPort, cardtest.Device)
	recorder := d.start("j52dec -l %s -o heard.wav --report heard.json", anyPort)
	d.start("j52enc -i tone:1000 -l %s", player.listening())
	microphone := d.start("j52enc -i device:%s -l %s --clock async", cardtest.Device, recorder.listening())
	d.until("audio through the card", func() bool { return d.toneTime("heard.wav", 1000) > 0.5 })

	server.Unplug()
	player.await("lost.*sound")
	microphone.await("lost.*sound")
	before := d.toneTime("heard.wav", 1000)
	server.Plug()
	d.until("the card's return", func() bool { return d.toneTime("heard.wav", 1000) > before+1.5 })
	player.mustEnd(syscall.SIGTERM)
	recorder.mustEnd(syscall.SIGTERM)
	if a, b := d.report("played.json").Calls, d.report("heard.json").Calls; a != 1 || b != 1 || strings.Contains(player.text(), "ALSA") {
		t.Errorf("%d and %d calls", a, b)
	}
}
