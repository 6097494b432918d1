//go:build portaudio && unix

package soundcard_test

import (
	"fmt"
	"os"
	"os/exec"
	"regexp"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/j52/j52/internal/audio/pcm"
	"github.com/j52/j52/internal/audio/pcm/pcmtest"
	"github.com/j52/j52/internal/audio/soundcard"
	"github.com/j52/j52/internal/audio/soundcard/cardtest"
)

// A loop plays a tone into a virtual card and listens for it on the left of
// what it captures, a frame at a time on the host's clock.
type loop struct {
	t      *testing.T
	play   *soundcard.Playback
	record *soundcard.Capture
	start  time.Time
	frames int
}

const frame = 1152

var (
	sent     = pcm.Format{Rate: 48000, Channels: 1}
	captured = pcm.Format{Rate: 48000, Channels: 2}
)

func newLoop(t *testing.T, out, in soundcard.Config) *loop {
	play, err := soundcard.OpenPlayback(out)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { play.Close() })
	record, err := soundcard.OpenCapture(in, captured, false)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { record.Close() })
	return &loop{t: t, play: play, record: record, start: time.Now()}
}

// step moves one frame each way, and reports whether it heard the tone, clean.
func (l *loop) step() bool {
	time.Sleep(time.Until(l.start.Add(time.Duration(l.frames) * 24 * time.Millisecond)))
	if err := l.play.Write(sent, pcmtest.Sine(sent, 1000, float64(l.frames)*0.024, frame)); err != nil {
		l.t.Fatal(err)
	}
	l.frames++
	p := make([]float32, 2*frame)
	l.record.Fill(p)
	return isTone(pcmtest.Channel(p, 2, 0))
}

func isTone(p []float32) bool {
	level, _, rest := pcmtest.Fit(p, 1000.0/48000)
	return level > 0.45 && rest < 0.05
}

func (l *loop) until(what string, done func(heard bool) bool) {
	l.t.Helper()
	begin := time.Now()
	for !done(l.step()) {
		if time.Since(begin) > 90*time.Second {
			l.t.Fatalf("still not %s; faults %q and %q", what, l.play.Fault(), l.record.Fault())
		}
	}
	l.t.Logf("%s after %v", what, time.Since(begin).Round(time.Millisecond))
}

func (l *loop) untilHeard() {
	l.t.Helper()
	run := 0
	l.until("heard", func(heard bool) bool {
		run++
		if !heard {
			run = 0
		}
		return run >= 10 && l.play.Fault() == "" && l.record.Fault() == ""
	})
}

func (l *loop) untilFaulty() {
	l.t.Helper()
	l.until("reported", func(heard bool) bool { return !heard && l.play.Fault() != "" && l.record.Fault() != "" })
	l.t.Logf("%s; %s", l.play.Fault(), l.record.Fault())
}

func TestAudioCrossesACardThatComesAndGoes(t *testing.T) {
	server := cardtest.Start(t)
	l := newLoop(t, soundcard.Config{Device: cardtest.Device, Channels: []int{1}}, soundcard.Config{Device: cardtest.Device})
	l.untilHeard()
	l.until("metered", func(bool) bool {
		peak, rms := l.record.Level()
		return peak[0] > 0.49 && rms[0] > 0.34 && rms[0] < 0.37 && peak[1] == 0
	})

	server.Unplug()
	l.untilFaulty()
	server.Plug()
	l.untilHeard()

	server.Signal(syscall.SIGSTOP)
	l.untilFaulty()
	server.Signal(syscall.SIGCONT)
	l.untilHeard()
	if l.play.Dropouts() < 2 || l.record.Dropouts() < 2 {
		t.Errorf("%d and %d dropouts", l.play.Dropouts(), l.record.Dropouts())
	}
	server.Signal(syscall.SIGSTOP) // Close must not hang
}

// The tone is played on the card's last channel. JACK's own recorder says where it
// came out, and so where the capture took it from.
func TestAudioKeepsItsChannelUnderJACK(t *testing.T) {
	for _, channels := range []int{1, 2, 8} {
		t.Run(fmt.Sprint(channels), func(t *testing.T) {
			server := cardtest.StartJACK(t, channels, 1024)
			last := soundcard.Config{Device: cardtest.JACKDevice, Channels: []int{channels}}
			l := newLoop(t, last, last)
			l.untilHeard()

			recorded := server.Record()
			var audio []float32
			l.until("recorded", func(bool) bool {
				audio = recorded()
				return audio != nil
			})
			for c := range channels - 1 {
				if peak := slices.Max(pcmtest.Channel(audio, channels, c)); peak != 0 {
					t.Errorf("channel %d reaches %g", c+1, peak)
				}
			}
			// A busy machine leaves gaps, but a wrong layout spoils every part.
			if !slices.ContainsFunc(slices.Collect(slices.Chunk(pcmtest.Channel(audio, channels, channels-1), 4*frame)), isTone) {
				t.Errorf("channel %d lacks the tone", channels)
			}
		})
	}
}

func TestAJACKServerThatComesAndGoes(t *testing.T) {
	server := cardtest.StartJACK(t, 2, 256)
	card := soundcard.Config{Device: cardtest.JACKDevice}
	l := newLoop(t, card, card)
	l.untilHeard()
	server.Unplug()
	l.untilFaulty()
	server.Plug()
	l.untilHeard()
}

func TestOnlyTheWorkerLoadsTheLibrary(t *testing.T) {
	cardtest.Start(t)
	c, err := soundcard.OpenCapture(soundcard.Config{Device: cardtest.Device}, captured, false)
	if err != nil {
		t.Fatal(err)
	}
	defer c.Close()
	maps, err := os.ReadFile("/proc/self/maps")
	if err != nil {
		t.Skip(err)
	}
	if found := regexp.MustCompile(`lib(portaudio|asound|jack)\S*`).Find(maps); found != nil {
		t.Errorf("this process holds %s", found)
	}
}

func TestStartUpNoiseStaysOffTheTerminal(t *testing.T) {
	if os.Getenv("CARD_TEST_LIST") != "" {
		devices, err := soundcard.List()
		if err != nil || !slices.ContainsFunc(devices, func(d soundcard.Device) bool { return d.Name == cardtest.Device && d.Inputs >= 2 }) {
			t.Fatalf("%v, %v (libasound2-plugins provides the device)", devices, err)
		}
		os.Stderr.WriteString("ours")
		return
	}
	cardtest.Start(t)
	cmd := exec.Command(os.Args[0], "-test.run=^"+t.Name()+"$")
	var stderr strings.Builder
	cmd.Env, cmd.Stderr = append(os.Environ(), "CARD_TEST_LIST=1"), &stderr
	if out, err := cmd.Output(); err != nil || stderr.String() != "ours" {
		t.Errorf("%v\n%s\nstandard error: %s", err, out, &stderr)
	}
}
