package feed

import (
	"bytes"
	"log/slog"
	"math"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/j52/j52/internal/audio/audiofile"
	"github.com/j52/j52/internal/audio/pcm"
	"github.com/j52/j52/internal/audio/pcm/pcmtest"
)

var mono = pcm.Format{Rate: 48000, Channels: 1}

func open(t *testing.T, c Config) (*Feed, *Tap) {
	t.Helper()
	c.Format, c.Log = mono, slog.New(slog.DiscardHandler)
	f, err := Open(c)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { f.Close() })
	tap := f.Tap()
	tap.Lead()
	return f, tap
}

// tenth returns the next tenth of a second.
func tenth(tap *Tap) []float32 {
	p := make([]float32, 4800)
	return p[:tap.Fill(p)]
}

func amplitude(p []float32, hz float64) float64 {
	a, _, _ := pcmtest.Fit(p[len(p)/2:], hz/48000)
	return a
}

func TestSwitchesDoNotClick(t *testing.T) {
	f, tap := open(t, Config{Input: "tone:125", Gain: 6})
	all := tenth(tap)
	for _, c := range []struct {
		gain        float64
		muted, tone bool
		hz, want    float64
	}{{6, true, false, 125, 0}, {0, false, false, 125, 0.1259}, {6, false, true, 1000, 0.1259}, {6, false, false, 125, 0.2512}} {
		f.Set(c.gain, c.muted, c.tone)
		p := tenth(tap)
		if all = append(all, p...); math.Abs(amplitude(p, c.hz)-c.want) > 1e-3 {
			t.Errorf("%+v: %.4f", c, amplitude(p, c.hz))
		}
	}
	if step := pcmtest.MaxStep(all); step > 0.02 {
		t.Errorf("a step of %.3f", step)
	}
}

func TestLoopReturnsWhatIsReceivedWithinItsBound(t *testing.T) {
	f, tap := open(t, Config{Input: "tone:125"})
	f.SetLoop(true)
	wide := pcm.Format{Rate: 32000, Channels: 2}
	f.Return(wide, pcmtest.Sine(wide, 500, 0, 64000))
	if a := amplitude(tenth(tap), 500); math.Abs(a-0.5) > 0.01 || len(f.looped) > f.maxLooped() {
		t.Errorf("%.3f, with %d waiting", a, len(f.looped))
	}
}

// ramp is a source whose every sample says which it is.
func ramp() func(p []float32) {
	n := 0
	return func(p []float32) {
		for i := range p {
			n++
			p[i] = float32(n)
		}
	}
}

// A listener draws frames from a Tap, and counts the breaks in a ramp.
type listener struct {
	*Tap
	last   float32
	breaks int
}

func (l *listener) draw() (n int) {
	p := make([]float32, 1152)
	n = l.Fill(p)
	// The start of a frame may be blended with the last one.
	if l.last > 0 && n == len(p) && math.Abs(float64(p[n-1]-l.last-1152)) > 0.9 {
		l.breaks++
	}
	l.last = p[max(n-1, 0)]
	return n
}

func TestBothTapsCarryTheAudioAndTheLeadMovesWithoutABreak(t *testing.T) {
	f, first := open(t, Config{Generator: ramp(), Duration: 3 * time.Second})
	main, backup := &listener{Tap: first}, &listener{Tap: f.Tap()}
	if backup.draw(); backup.last != 0 || f.Status().Position != 0 {
		t.Error("the follower began before the leader")
	}
	both := func(frames int) {
		for range frames {
			main.draw()
			backup.draw()
		}
	}
	both(20)
	backup.Lead()
	both(20)
	main.breaks = 0 // it fell back to follow, while nobody played it
	main.Lead()
	both(20)
	// The leader stalls, and the follower goes on without it.
	for range 10 {
		backup.draw()
	}
	backup.Lead()
	for backup.draw() == 1152 {
	}
	if main.breaks+backup.breaks > 0 || backup.last != 3*48000 {
		t.Errorf("%d and %d breaks, ending at %v", main.breaks, backup.breaks, backup.last)
	}
}

func TestFollowerOnAnotherClockNeverDisturbsTheLeader(t *testing.T) {
	for _, every := range []int{-7, 7} {
		f, first := open(t, Config{Generator: ramp()})
		main, backup := &listener{Tap: first}, &listener{Tap: f.Tap()}
		for i := 1; i <= 500; i++ {
			main.draw()
			switch {
			case i%every != 0:
				backup.draw()
			case every > 0:
				backup.draw()
				backup.draw()
			}
		}
		drawn := f.Status().Position.Seconds() * 48000
		if behind := main.last - backup.last; main.breaks > 0 || drawn > 502*1152 || behind < -2400 || behind > 24000+1152 {
			t.Errorf("%d: the leader had %d breaks, %v frames were drawn, and the follower is %v behind", every, main.breaks, drawn, behind)
		}
	}
}

func TestSilenceWearsAwayTheLagOfATakeOver(t *testing.T) {
	f, main := open(t, Config{})
	backup := f.Tap()
	tenth(main)
	backup.Fill(make([]float32, 480))
	backup.Lead()
	before := f.given - backup.at
	for range 10 {
		tenth(backup)
	}
	if after := f.given - backup.at; before < 1000 || after != 0 {
		t.Errorf("the lag went from %d to %d frames", before, after)
	}
}

func TestMonitorHearsALiveSourceWithOrWithoutACall(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		f, tap := open(t, Config{Generator: ramp(), Live: true})
		var heard []float32
		f.Monitor(func(_ pcm.Format, p []float32) { heard = append(heard, p...) })
		time.Sleep(time.Second)
		for range 50 {
			tap.Fill(make([]float32, 960))
			time.Sleep(20 * time.Millisecond)
		}
		time.Sleep(time.Second)
		f.Monitor(nil)
		if n := len(heard); n < 142_000 || n > 146_000 || heard[n-1] != float32(n) {
			t.Errorf("%d frames in 3 s, the last of them %v", n, heard[n-1])
		}
	})
}

func TestFallbackFollowsSilence(t *testing.T) {
	var wav bytes.Buffer
	w := audiofile.NewWriter(&wav, audiofile.WriterOptions{})
	path := filepath.Join(t.TempDir(), "fallback.wav")
	if w.Write(mono, pcmtest.Sine(mono, 500, 0, 2400)) != nil || w.Close() != nil || os.WriteFile(path, wav.Bytes(), 0o600) != nil {
		t.Fatal("cannot make the fallback file")
	}
	synctest.Test(t, func(t *testing.T) {
		var signal float32
		f, tap := open(t, Config{Gain: 40, Fallback: path, FallbackAfter: 250 * time.Millisecond, Generator: func(p []float32) {
			for i := range p {
				p[i] = signal
			}
		}})
		var got []bool
		for _, signal = range []float32{0.001, 0, 0, 0, 0, 0.001} {
			synctest.Wait()
			playing := amplitude(tenth(tap), 500) > 0.49
			if got = append(got, playing); playing != f.Status().Fallback {
				t.Error("the status is wrong")
			}
		}
		if want := []bool{false, false, false, true, true, false}; !slices.Equal(got, want) {
			t.Errorf("%v, want %v", got, want)
		}
	})
}
