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
	tap.Take()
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

func TestOnlyOneTapHasTheAudio(t *testing.T) {
	f, old := open(t, Config{Input: "tone:1003", Duration: 250 * time.Millisecond})
	next := f.Tap()
	if slices.Max(tenth(next)) != 0 {
		t.Error("a tap had audio before it took the feed")
	}
	before := tenth(old)
	next.Take()
	after := tenth(old)
	if step := pcmtest.MaxStep(append(before, after...)); step > 0.02 || amplitude(after, 1003) > 1e-5 {
		t.Errorf("the old tap ended with a step of %.3f", step)
	}
	if a, b := len(tenth(next)), len(tenth(next)); a != 4800 || b != 2400 {
		t.Errorf("the new tap had %d and %d samples", a, b)
	}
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
