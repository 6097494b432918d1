package j52call_test

import (
	"bytes"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/j52/j52/internal/audio/mpegdec"
	"github.com/j52/j52/internal/audio/pcm"
	"github.com/j52/j52/internal/audio/pcm/pcmtest"
	"github.com/j52/j52/internal/audio/synth"
	"github.com/j52/j52/internal/coding/coder"
	"github.com/j52/j52/internal/session"
	"github.com/j52/j52/internal/session/fit"
	"github.com/j52/j52/internal/session/terminal"
	"github.com/j52/j52/internal/test/simlink"
	"github.com/j52/j52/isdn"
	"github.com/j52/j52/mpegaudio"
)

// tone is 200 Hz at half scale. It starts and ends on a zero crossing.
func tone(f pcm.Format, seconds float64) *recording {
	return &recording{f, pcmtest.Sine(f, 200, 0, int(seconds*float64(f.Rate)))}
}

func tune(seconds float64) *recording {
	p := make([]float32, 2*int(seconds*48000))
	synth.New(0).Fill(p)
	return &recording{synth.Format, p}
}

func TestFirstAndLastSamplesArrive(t *testing.T) {
	for _, layer := range []int{2, 3} {
		for _, length := range []int{1, 1151, 1152, 5000} {
			in := make([]float32, length)
			in[0], in[length-1] = 0.9, 0.9
			r := newRigOf(t, simlink.Config{Wish: mpeg(layer, 3, 0), File: true, Send: coder.SenderConfig{Input: &recording{pcm.Format{Rate: 48000, Channels: 1}, in}}})
			r.finish()
			first := slices.IndexFunc(r.left, func(x float32) bool { return x > 0.5 })
			if last := first + length - 1; first < 0 || last >= len(r.left) || r.left[last] < 0.5 || len(r.left)-last > 2*1152 {
				t.Errorf("layer %d, %d samples: the first came at %d of %d", layer, length, first, len(r.left))
			}
		}
	}
}

// A tone at half scale steps by 0.013 at most from sample to sample.
const smooth = 0.03

func TestModeChangesAreClean(t *testing.T) {
	rate := func(w terminal.Wish, hz int) terminal.Wish { w.SampleRate = hz; return w }
	for _, c := range []struct {
		name      string
		from, to  terminal.Wish
		concealed uint64
		seamless  bool
	}{
		{"protection on", mpeg(2, 2, 0), mpeg(2, 2, 3), 0, true},
		{"protection off", mpeg(2, 2, 2), mpeg(2, 2, 0), 0, true},
		{"mode 1", mpeg(2, 2, 3), mpeg(2, 2, 1), 0, true},
		{"Layer III protection", mpeg(3, 2, 0), mpeg(3, 2, 3), 0, true},
		{"rate up", mpeg(2, 2, 2), mpeg(2, 6, 2), 0, true},
		{"Layer III rate up", mpeg(3, 2, 0), mpeg(3, 3, 0), 0, true},
		{"rate down", mpeg(2, 6, 3), mpeg(2, 2, 3), 0, true},
		{"down to mono", mpeg(2, 6, 0), mpeg(2, 1, 0), 0, true},
		{"Layer III rate down", mpeg(3, 4, 2), mpeg(3, 2, 2), 0, true},
		{"to Layer III", mpeg(2, 2, 0), mpeg(3, 2, 0), 0, false},
		{"to Layer II", mpeg(3, 2, 3), mpeg(2, 2, 3), 0, false},
		{"everything", mpeg(2, 4, 1), mpeg(3, 1, 3), 0, false},
		{"sampling rate", mpeg(2, 2, 3), rate(mpeg(2, 2, 3), 44100), 0, false},
	} {
		// The change falls at another place in the frame each time.
		for _, at := range []float64{0.3, 0.32, 0.34, 0.36, 0.38, 0.4} {
			r := newRig(t, 6, c.from, coder.SenderConfig{Input: tone(stereo48, 1)})
			r.run(at)
			before := r.heard()
			r.request(c.to)
			r.finish()
			st := r.Receiver.Status()
			if st.Concealed > c.concealed || pcmtest.MaxStep(r.left) > smooth || math.Abs(r.seconds-1.05) > 0.1 {
				t.Errorf("%s at %v s: %d concealed, a step of %.3f, %.3f s long", c.name, at, st.Concealed, pcmtest.MaxStep(r.left), r.seconds)
			}
			if int(r.Outcome.FEC) != c.to.FEC || int(st.Header.Layer) != c.to.Layer || before == "" {
				t.Errorf("%s at %v s: from %q to %q", c.name, at, before, st.Text)
			}
			if _, _, rest := pcmtest.Fit(r.left[6000:44000], 200.0/48000); c.seamless && rest > 0.005 {
				t.Errorf("%s at %v s: the tone is disturbed by %.4f RMS", c.name, at, rest)
			}
		}
	}
}

func TestChangeToSpeechAndBack(t *testing.T) {
	r := newRig(t, 2, mpeg(2, 2, 0), coder.SenderConfig{Input: tone(stereo48, 3)})
	for _, step := range []struct {
		wish terminal.Wish
		text string
	}{
		{terminal.Wish{Coding: terminal.G722}, "G.722"}, {terminal.Wish{Coding: terminal.MuLaw}, "G.711 mu-law"},
		{mpeg(3, 2, 2), "Layer III joint stereo 48 kHz FEC 2"},
	} {
		r.run(0.2)
		r.request(step.wish)
		r.run(0.45)
		if got, level := r.heard(), peak(r.left[len(r.left)-400:]); got != step.text || math.Abs(level-0.5) > 0.05 {
			t.Errorf("%s at %.2f, want %s", got, level, step.text)
		}
	}
	// At 8 kHz the tone itself steps by 0.079.
	if step := pcmtest.MaxStep(r.left); step > 0.12 {
		t.Errorf("a step of %.3f", step)
	}
}

func TestBreakIsConcealedAndTimeKept(t *testing.T) {
	for _, layer := range []int{2, 3} {
		clean := newRig(t, 2, mpeg(layer, 2, 0), coder.SenderConfig{Input: tone(stereo48, 3)})
		clean.finish()
		for _, ticks := range []int{1, 7, 50, 200} {
			r := newRig(t, 2, mpeg(layer, 2, 0), coder.SenderConfig{Input: tone(stereo48, 3)})
			r.damage = func(tick int, line []byte) {
				if tick > 100 && tick <= 100+ticks {
					copy(line, bytes.Repeat([]byte{isdn.Idle}, len(line)))
				}
			}
			r.finish()
			st, gap := r.Receiver.Status(), float64(ticks*tick)/8000
			if len(r.left) != len(clean.left) || len(r.frames) != len(clean.frames) || float64(st.Concealed)*0.024 > gap+0.5 {
				t.Errorf("layer %d, %v s break: %d samples of %d, %d concealed", layer, gap, len(r.left), len(clean.left), st.Concealed)
			}
			if peak(r.left) > 0.75 {
				t.Errorf("layer %d, %v s break: a peak of %.2f", layer, gap, peak(r.left))
			}
			for i, frame := range r.frames {
				if err := mpegdec.Check(frame); err != nil {
					t.Errorf("layer %d, %v s break: frame %d of the MPEG output: %v", layer, gap, i, err)
				}
			}
		}
	}
}

func TestNoErrorIsLouderThanTheProgramme(t *testing.T) {
	quiet := func() *recording {
		r := tune(4)
		for i := range r.samples {
			r.samples[i] *= 0.1
		}
		return r
	}
	top := peak(quiet().samples)
	for _, w := range []terminal.Wish{mpeg(2, 2, 0), mpeg(3, 2, 0), mpeg(2, 2, 1), mpeg(2, 2, 2), mpeg(3, 2, 3)} {
		for _, ber := range []float64{3e-5, 1e-3, 5e-3} {
			rng, next := rand.New(rand.NewPCG(1, 2)), 8000
			r := newRig(t, 2, w, coder.SenderConfig{Input: quiet()})
			r.damage = func(_ int, line []byte) {
				for ; next < 8*len(line); next += 1 + int(rng.ExpFloat64()/ber) {
					line[next/8] ^= 0x80 >> (next % 8)
				}
				next -= 8 * len(line)
			}
			r.finish()
			if got := peak(r.left); got > 1.5*top {
				t.Errorf("%+v at %g: a peak of %.3f in a programme of %.3f", w, ber, got, top)
			}
		}
	}
}

func TestAncillaryDataArrivesWhole(t *testing.T) {
	want := make([]byte, 3000)
	_, _ = rand.NewChaCha8([32]byte{}).Read(want)
	for _, layer := range []int{2, 3} {
		for _, m := range []fit.Method{fit.Ancillary, fit.Switching, fit.Free} {
			data := bytes.NewBuffer(want)
			r := newRigOf(t, simlink.Config{Wish: mpeg(layer, 2, 0), Fitting: session.Fitting{Method: m}, Send: coder.SenderConfig{
				Input: tune(0.5),
				Data:  func(p []byte) int { return copy(p, data.Next(len(p))) }, Hold: func() bool { return data.Len() > 0 },
			}})
			r.run(0.3)
			r.request(mpeg(layer, 2, 3))
			r.finish()
			if st := r.Outcome; !bytes.Equal(r.data, want) || st.Method != m {
				t.Errorf("layer %d, %v: %d of %d octets by %v", layer, m, len(r.data), len(want), st.Method)
			}
		}
	}
}

func TestIdleDataPathTakesNoBits(t *testing.T) {
	without := newRig(t, 2, mpeg(2, 2, 0), coder.SenderConfig{Input: tune(0.2)})
	with := newRig(t, 2, mpeg(2, 2, 0), coder.SenderConfig{Input: tune(0.2), Data: func([]byte) int { return 0 }})
	without.finish()
	with.finish()
	if len(with.frames) == 0 || !slices.EqualFunc(with.frames, without.frames, bytes.Equal) {
		t.Error("the frames differ")
	}
}

func TestDefaultMode(t *testing.T) {
	for _, c := range []struct {
		layer, rate, source int
		want                mpegaudio.Mode
	}{
		{2, 96000, 2, mpegaudio.SingleChannel}, {2, 112000, 2, mpegaudio.JointStereo}, {3, 62400, 2, mpegaudio.JointStereo},
		{2, 124800, 2, mpegaudio.JointStereo}, {2, 187200, 1, mpegaudio.SingleChannel},
		{2, 249600, 1, mpegaudio.JointStereo}, {3, 249600, 1, mpegaudio.SingleChannel},
	} {
		p, err := session.Fitting{}.Plan(terminal.Mode{Coding: terminal.MPEG, Layer: c.layer, BitRate: c.rate}, c.source)
		if err != nil || p.Mode != c.want {
			t.Errorf("%+v: %v, %v", c, p.Mode, err)
		}
	}
}

func TestNoAllocationPerFrame(t *testing.T) {
	for _, w := range []terminal.Wish{mpeg(2, 2, 3), mpeg(3, 2, 0), {Coding: terminal.G722}} {
		r := newRig(t, 2, w, coder.SenderConfig{Input: simlink.Endless(pcm.Format{Rate: 44100, Channels: 2}, synth.New(0).Fill), Data: func(p []byte) int { return len(p) }})
		r.deaf = true
		r.damage = func(tick int, line []byte) { line[7] ^= byte(tick % 9 / 8) }
		r.run(1)
		before := r.Receiver.Status().Samples
		if n := testing.AllocsPerRun(10, func() { r.run(0.5) }); n != 0 || r.Receiver.Status().Samples == before {
			t.Errorf("%+v: %v allocations", w, n)
		}
		if w.Coding == terminal.MPEG && w.FEC == 0 && r.Receiver.Status().Concealed == 0 {
			t.Errorf("%+v: concealment was not tried", w)
		}
	}
}
