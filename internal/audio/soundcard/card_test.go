package soundcard

import (
	"bytes"
	"errors"
	"log/slog"
	"math"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/j52/j52/internal/audio/pcm"
	"github.com/j52/j52/internal/audio/pcm/pcmtest"
)

var (
	stereo = pcm.Format{Rate: 48000, Channels: 2}
	mono   = pcm.Format{Rate: 16000, Channels: 1}
)

const frameTime = 24 * time.Millisecond

func TestChoose(t *testing.T) {
	microphone := Device{Name: "USB Audio", Inputs: 1}
	cards := numbered(builtIn, usb, microphone)
	for name, want := range map[string]int{"": 0, "Default": 0, "1": 1, "2": 2, "intel": 0, "1820": 1, "hw:1": 1, "usb audio": 2} {
		if d, err := choose(cards, name, input); err != nil || d.Number != want {
			t.Errorf("%q: %v, %v", name, d, err)
		}
	}
	if d, err := choose(cards, "usb", output); err != nil || d.Number != 1 {
		t.Errorf("the only USB output: %v, %v", d, err)
	}
	for name, says := range map[string]string{"usb": "more than one", "8": `1 "UMC1820`, "focusrite": "choose from"} {
		if _, err := choose(cards, name, input); err == nil || !strings.Contains(err.Error(), says) {
			t.Errorf("%q: %v", name, err)
		}
	}
}

func TestANameOnWindowsMeansWASAPI(t *testing.T) {
	const name = "Microphone (Scarlett 2i2 USB Audio)"
	cards := numbered(
		Device{Name: name[:31], API: "MME", Inputs: 2},
		Device{Name: name, API: "Windows DirectSound", Inputs: 2},
		Device{Name: "Speakers (Scarlett 2i2 USB Audio) [Loopback]", API: "Windows WASAPI", Inputs: 2},
		Device{Name: name, API: "Windows WASAPI", Inputs: 2},
		Device{Name: "Microphone (Realtek)", API: "Windows WASAPI", Inputs: 2},
		Device{Name: name, API: "Windows WDM-KS", Inputs: 2},
		Device{Name: "Focusrite ASIO", API: "ASIO", Inputs: 2},
	)
	for name, want := range map[string]int{"scarlett": 3, name: 3, name[:31]: 3, "1": 1, "loopback": 2, "asio": 6} {
		if d, err := choose(cards, name, input); err != nil || d.Number != want {
			t.Errorf("%q: %v, %v", name, d, err)
		}
	}
	if _, err := choose(cards, "microphone", input); err == nil || strings.Count(err.Error(), "Microphone") != 2 {
		t.Errorf("two cards: %v", err)
	}
}

func TestACardThatInsistsOnAllItsChannels(t *testing.T) {
	simulate(t, func(t *testing.T, r *rack, s *soundSystem) {
		r.set(func(s *rackState) { s.cards = []Device{{Name: "Line", API: "Windows WASAPI", Inputs: 6, Rate: 48000}} })
		c := mustCapture(t, s, Config{Device: "line"}, stereo, false)
		defer c.Close()
		if got := listen(c, time.Second); !near(got, 0.01, 0.02) {
			t.Error(got)
		}
	})
}

func TestFindAgainFollowsACardButNotToItsTwin(t *testing.T) {
	moved := usb
	moved.Name = strings.Replace(usb.Name, "hw:1", "hw:2", 1)
	if d, err := findAgain(numbered(moved, builtIn), numbered(builtIn, usb), usb, input); err != nil || d.Name != moved.Name {
		t.Errorf("moved: %v, %v", d, err)
	}
	if d, err := findAgain(numbered(builtIn, moved), numbered(builtIn, usb, moved), usb, input); err == nil {
		t.Errorf("took the twin %v", d)
	}
}

func TestABuildWithoutPortAudioSaysHowToGetIt(t *testing.T) {
	if Available {
		t.Skip("this build has it")
	}
	_, list := List()
	_, capture := OpenCapture(Config{}, stereo, false)
	_, playback := OpenPlayback(Config{})
	for _, err := range []error{list, capture, playback} {
		if !errors.Is(err, ErrUnavailable) || !strings.Contains(err.Error(), "portaudio19-dev") {
			t.Error(err)
		}
	}
}

// simulate runs a test on a simulated clock, and checks that no worker outlives it.
func simulate(t *testing.T, test func(*testing.T, *rack, *soundSystem)) {
	synctest.Test(t, func(t *testing.T) {
		r, s := newRack()
		test(t, r, s)
		time.Sleep(time.Second)
		if n := r.get().workers; n != 0 {
			t.Errorf("%d workers are left", n)
		}
	})
}

func mustCapture(t *testing.T, s *soundSystem, c Config, f pcm.Format, async bool) *Capture {
	t.Helper()
	capture, err := s.openCapture(c, f, async)
	if err != nil {
		t.Fatal(err)
	}
	return capture
}

// listen calls Fill for so long, and returns the last sample frame.
func listen(c *Capture, d time.Duration) []float32 {
	f := c.Format()
	p := make([]float32, f.Rate*24/1000*f.Channels)
	for range d / frameTime {
		c.Fill(p)
		time.Sleep(frameTime)
	}
	return p[len(p)-f.Channels:]
}

func near(got []float32, want ...float32) bool { return pcmtest.MaxDiff(got, want) < 1e-5 }

func TestCapturePicksChannelsAndConvertsTheRate(t *testing.T) {
	simulate(t, func(t *testing.T, _ *rack, s *soundSystem) {
		for _, c := range []struct {
			pick []int
			f    pcm.Format
			want []float32
		}{
			{nil, stereo, []float32{0.01, 0.02}},
			{nil, mono, []float32{0.01}},
			{[]int{4, 2}, stereo, []float32{0.04, 0.02}},
			{[]int{3}, stereo, []float32{0.03, 0.03}},
			{[]int{3, 4}, mono, []float32{0.035}},
		} {
			capture := mustCapture(t, s, Config{Device: "usb", Channels: c.pick}, c.f, false)
			time.Sleep(1200 * time.Millisecond)
			if peak, rms := capture.Level(); !near(peak[:], c.want...) || !near(rms[:], c.want...) {
				t.Errorf("%v before any Fill: peak %v, RMS %v", c.pick, peak, rms)
			}
			if got := listen(capture, frameTime); !near(got, c.want...) || capture.Delay() > 60*time.Millisecond {
				t.Errorf("%v: %v, with a delay of %v", c.pick, got, capture.Delay())
			}
			capture.Close()
		}
		if _, err := s.openCapture(Config{Channels: []int{3}}, stereo, false); err == nil || !strings.Contains(err.Error(), "no channel 3") {
			t.Error(err)
		}
	})
}

func TestAsynchronousCaptureAsksForTheCardsSpeed(t *testing.T) {
	simulate(t, func(t *testing.T, r *rack, s *soundSystem) {
		r.set(func(s *rackState) { s.ppm = 400 })
		c, p := mustCapture(t, s, Config{}, pcm.Format{Rate: 48000, Channels: 1}, true), make([]float32, 1152)
		defer c.Close()
		for range 18 * time.Second / frameTime {
			c.Fill(p)
			time.Sleep(time.Duration(float64(frameTime) / (1 + c.Steer()*1e-6)))
		}
		if math.Abs(c.Steer()-400) > 40 || c.Dropouts() != 0 {
			t.Errorf("%.0f ppm, %d dropouts", c.Steer(), c.Dropouts())
		}
	})
}

func TestFaultsAreReportedOnceAndMended(t *testing.T) {
	for says, fault := range map[string]func(*rackState){
		"unplugged":          func(s *rackState) { s.cards = numbered(builtIn) },
		"stopped responding": func(s *rackState) { s.hung = true },
		"crashed":            func(s *rackState) { s.crashed = true },
	} {
		simulate(t, func(t *testing.T, r *rack, s *soundSystem) {
			var log bytes.Buffer
			c := mustCapture(t, s, Config{Device: "1", Channels: []int{3}, Log: slog.New(slog.NewTextHandler(&log, nil))}, mono, false)
			listen(c, time.Second)
			r.set(fault)
			got := listen(c, time.Minute)
			if peak, _ := c.Level(); got[0] != 0 || peak[0] != 0 || !strings.Contains(c.Fault(), says) || !strings.Contains(c.Fault(), "UMC1820") {
				t.Errorf("%s: %v, level %v, fault %q", says, got, peak, c.Fault())
			}
			r.set(func(s *rackState) { s.cards, s.hung, s.crashed = numbered(usb, builtIn), false, false })
			if got := listen(c, startLimit+2*time.Second); !near(got, 0.03) || c.Fault() != "" || c.Dropouts() != 1 {
				t.Errorf("%s, then mended: %v, fault %q, %d dropouts", says, got, c.Fault(), c.Dropouts())
			}
			c.Close()
			synctest.Wait()
			if text := log.String(); strings.Count(text, "\n") > 3 || !strings.Contains(text, says) || !strings.Contains(text, "is back") {
				t.Errorf("the log:\n%s", text)
			}
		})
	}
}

func TestNumbersHoldWhileACardInUseIsUnlisted(t *testing.T) {
	simulate(t, func(t *testing.T, r *rack, s *soundSystem) {
		mustCapture(t, s, Config{Device: "0"}, stereo, false).Close()
		r.set(func(s *rackState) { s.cards = numbered(usb) })
		c := mustCapture(t, s, Config{Device: "1"}, stereo, false)
		defer c.Close()
		if c.device.Name != usb.Name {
			t.Error(c.device)
		}
	})
}

func TestPlaybackPlaysEveryFormatToTheEnd(t *testing.T) {
	simulate(t, func(t *testing.T, r *rack, s *soundSystem) {
		r.set(func(s *rackState) { s.ppm = -300 })
		p, err := s.openPlayback(Config{Device: "usb", Channels: []int{4, 3}})
		if err != nil {
			t.Fatal(err)
		}
		r.set(func(s *rackState) { s.played = nil })
		for _, f := range []pcm.Format{mono, stereo, mono} {
			for range 25 {
				if err := p.Write(f, slices.Repeat([]float32{2, 0.25}[:f.Channels], f.Rate*24/1000)); err != nil {
					t.Fatal(err)
				}
				time.Sleep(frameTime)
			}
		}
		delay := p.Delay() - firstBuffer
		p.Close()
		played := r.get().played
		left, right := pcmtest.Channel(played, 4, 3), pcmtest.Channel(played, 4, 2)
		first, loud := slices.IndexFunc(left, func(x float32) bool { return x > 0.5 }), 0
		for _, x := range left {
			if x > 0.5 {
				loud++
			}
		}
		if seconds := float64(loud) / 44100; math.Abs(seconds-1.8) > 0.01 || left[len(left)-1] != 0 || p.Dropouts() != 0 {
			t.Errorf("%.3f s of 1.8 were played, with %d dropouts", seconds, p.Dropouts())
		}
		if took := time.Duration(first) * time.Second / 44100; (took - delay).Abs() > 3*time.Millisecond {
			t.Errorf("audio started after %v, and Delay implies %v", took, delay)
		}
		if slices.Max(left) >= 1 || !near(right[len(right)/2:], 0.25) || slices.Max(pcmtest.Channel(played, 4, 0)) != 0 {
			t.Errorf("left reaches %g; right is %g", slices.Max(left), right[len(right)/2])
		}
	})
}

func TestPlaybackCutsOutWhatSlipsEarlier(t *testing.T) {
	simulate(t, func(t *testing.T, _ *rack, s *soundSystem) {
		p, err := s.openPlayback(Config{})
		if err != nil {
			t.Fatal(err)
		}
		defer p.Close()
		play := func(frames int, early time.Duration) time.Duration {
			for range frames {
				p.Slip(-early)
				time.Sleep(frameTime - early)
				if err := p.Write(stereo, make([]float32, stereo.Rate*24/1000*2)); err != nil {
					t.Fatal(err)
				}
			}
			return p.Delay()
		}
		before := play(50, 0)
		play(3, 5*time.Millisecond)
		if after := play(50, 0); (after-before).Abs() > 3*time.Millisecond || p.Dropouts() != 0 {
			t.Errorf("the delay went from %v to %v, with %d dropouts", before, after, p.Dropouts())
		}
	})
}

func TestAHungCardHoldsNothingUp(t *testing.T) {
	simulate(t, func(t *testing.T, r *rack, s *soundSystem) {
		c := mustCapture(t, s, Config{}, stereo, false)
		p, err := s.openPlayback(Config{})
		if err != nil {
			t.Fatal(err)
		}
		r.set(func(s *rackState) { s.hung = true })
		start, audio := time.Now(), make([]float32, 2304)
		for range 1000 {
			c.Fill(audio)
			err = errors.Join(err, p.Write(stereo, audio))
		}
		c.Close()
		if err != nil || time.Since(start) != 0 {
			t.Errorf("took %v; %v", time.Since(start), err)
		}
		if p.Close(); time.Since(start) > maxDrain {
			t.Errorf("Close took %v", time.Since(start))
		}
		if _, err := s.list(); !errors.Is(err, errHung) {
			t.Error(err)
		}
	})
}

func TestWriteIsBoundedAndDoesNotAllocate(t *testing.T) {
	p, audio := &Playback{attached: true, queue: make([]byte, 0, maxQueue)}, make([]float32, 2304)
	var err error
	if n := testing.AllocsPerRun(100, func() { err = p.Write(stereo, audio) }); n != 0 || err != nil || cap(p.queue) != maxQueue || p.Dropouts() != 1 {
		t.Errorf("%g allocations, a queue of %d, %d dropouts, %v", n, cap(p.queue), p.Dropouts(), err)
	}
}

func FuzzReceiver(f *testing.F) {
	f.Add(appendText(appendStatus(appendAudio(nil, mono, []float32{1}), status{}), kindFailed, []byte("no")))
	f.Fuzz(func(t *testing.T, b []byte) {
		r := receiver{r: bytes.NewReader(b)}
		for k, err := r.next(); err == nil; k, err = r.next() {
			switch k {
			case kindStatus:
				r.status()
			case kindAudio:
				if _, p := r.audio(); 4*len(p) > len(b) || math.IsNaN(pcmtest.MaxStep(p)) {
					t.Fatalf("%d samples, or NaN", len(p))
				}
			}
		}
	})
}

func TestWorkersThatWillNotDieAreBounded(t *testing.T) {
	simulate(t, func(t *testing.T, r *rack, s *soundSystem) {
		var spawned atomic.Int32
		freed := make(chan struct{})
		s.spawn = func() (pipes, error) {
			spawned.Add(1)
			p, err := r.spawn()
			reap := p.reap
			p.reap = func() {
				reap()
				<-freed
			}
			return p, err
		}
		c := mustCapture(t, s, Config{}, stereo, false)
		defer c.Close()
		r.set(func(s *rackState) { s.hung = true })
		time.Sleep(time.Hour)
		if n := spawned.Load(); n != maxStuck || !strings.Contains(c.Fault(), errStuck.Error()) {
			t.Errorf("%d workers were started; the fault is %q", n, c.Fault())
		}
		r.set(func(s *rackState) { s.hung = false })
		close(freed)
		if time.Sleep(2 * time.Second); c.Fault() != "" {
			t.Error(c.Fault())
		}
	})
}

func TestSoundOnInputsThatWereNotPickedIsPointedOut(t *testing.T) {
	for name, c := range map[string]struct {
		card   string
		format pcm.Format
		mute   []int
		most   int
		says   string
	}{
		"a microphone in the right socket": {"intel", mono, []int{1}, 0, "silence on channel 1, but sound on channel 2"},
		"a desk on 3 and 4":                {"1820", stereo, []int{1, 2}, 0, "silence on channels 1 and 2, but sound on channels 3 and 4"},
		"one of the pair sounds":           {"1820", stereo, []int{1}, 0, ""},
		"nothing sounds":                   {"1820", stereo, []int{1, 2, 3, 4}, 0, ""},
		"a card that opens only a pair":    {"1820", mono, []int{1}, 2, "but sound on channel 2:"},
	} {
		t.Run(name, func(t *testing.T) {
			simulate(t, func(t *testing.T, r *rack, s *soundSystem) {
				r.set(func(s *rackState) { s.mute, s.most = c.mute, c.most })
				var log bytes.Buffer
				capture := mustCapture(t, s, Config{Device: c.card, Log: slog.New(slog.NewTextHandler(&log, nil))}, c.format, false)
				time.Sleep(11 * time.Second)
				capture.Close()
				synctest.Wait()
				if said := log.String(); !strings.Contains(said, c.says) || strings.Count(said, "\n") != min(1, len(c.says)) {
					t.Errorf("the log is %q", said)
				}
			})
		})
	}
}
