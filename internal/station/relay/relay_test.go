package relay

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"github.com/j52/j52/internal/audio/pcm"
	"github.com/j52/j52/internal/audio/synth"
	"github.com/j52/j52/internal/coding"
	"github.com/j52/j52/internal/coding/coder"
	"github.com/j52/j52/internal/session"
	"github.com/j52/j52/mpegaudio"
)

const frameTime = 24 * time.Millisecond

type steadyRooms struct{}

func (steadyRooms) Next() coding.Room { return coding.Room{BitRate: 128000, Size: 384} }
func (steadyRooms) Peek() coding.Room { return steadyRooms{}.Next() }

type generator func(p []float32)

func (generator) Format() pcm.Format     { return audioFormat }
func (g generator) Fill(p []float32) int { g(p); return len(p) }

// A listener stands in for the decoder, which would make an hour take too long.
type listener struct{ status coding.Received }

func (*listener) Switch(coding.Format)      {}
func (l *listener) Status() coding.Received { return l.status }
func (l *listener) Play(f coding.Frame) {
	l.status.Header, l.status.FrameSize = f.Header, len(f.Octets)
}

// A rig is a Relay between two calls, with 12 s of music that comes round and round.
type rig struct {
	*Relay
	clock   time.Duration
	decoder listener
	in      *Inlet
	out     *Outlet
	music   []coding.Frame
	written int
}

func newRig(t *testing.T, layer mpegaudio.Layer) *rig {
	r, epoch := new(rig), time.Now()
	r.Relay = New(func() time.Time { return epoch.Add(r.clock) })
	format := coding.Format{Kind: coding.MPEG, BitRate: 128000, Layer: layer, SampleRate: 48000, Mode: mpegaudio.JointStereo}
	sender := coder.NewSender(coder.SenderConfig{Input: generator(synth.New(1).Fill)})
	r.in = r.Inlet(&r.decoder, session.Info{})
	r.out = r.Outlet(coder.SenderConfig{Input: generator(func([]float32) {})}, session.Info{})
	for _, source := range []coding.Source{sender, r.out} {
		if _, err := source.Start(format, steadyRooms{}, true); err != nil {
			t.Fatal(err)
		}
	}
	for range 500 {
		f, err := sender.Next(steadyRooms{}, false)
		if err != nil {
			t.Fatal(err)
		}
		f.Octets = bytes.Clone(f.Octets)
		f.Header, _ = mpegaudio.ParseHeader(f.Octets)
		r.music = append(r.music, f)
	}
	return r
}

func (r *rig) write() {
	r.in.Play(r.music[r.written%len(r.music)])
	r.written++
}

func (r *rig) read(t *testing.T) {
	if _, err := r.out.Next(steadyRooms{}, false); err != nil {
		t.Fatal(err)
	}
}

func TestAnHourOnTwoClocks(t *testing.T) {
	for _, c := range []struct {
		layer  mpegaudio.Layer
		ppm    float64
		pauses bool
	}{{2, 200, true}, {2, -200, false}, {3, 200, false}, {3, -200, true}} {
		t.Run(fmt.Sprint(c), func(t *testing.T) {
			r, random := newRig(t, c.layer), rand.New(rand.NewPCG(1, 1))
			// There is a pause of half a second in every twelve.
			paused := func(frame int) bool { return c.pauses && frame%500 < 20 }
			var arrival, longest time.Duration
			var slips uint64
			for due := frameTime / 3; due < time.Hour; due += frameTime {
				for arrival <= due {
					r.clock, r.decoder.status.Sounding = arrival, !paused(r.written)
					r.write()
					arrival = time.Duration(float64(r.written)*float64(frameTime)/(1+c.ppm/1e6)) + time.Duration(random.Int64N(int64(5*time.Millisecond)))
				}
				r.clock = due
				r.read(t)
				if c.pauses && r.added+r.dropped > slips && !paused(r.written-r.frames.size-1) && !paused(r.written-r.frames.size) {
					t.Errorf("a slip at %v is outside any pause", due)
				}
				slips, longest = r.added+r.dropped, max(longest, r.frames.delay-time.Duration(r.out.held)*frameTime)
			}
			// 200 ppm of an hour is 30 frames.
			got := r.Status()
			wanted, unwanted := got.Dropped, got.Added
			if c.ppm < 0 {
				wanted, unwanted = unwanted, wanted
			}
			t.Logf("%d added, %d dropped, longest wait %v", got.Added, got.Dropped, longest)
			if !got.Passing || wanted < 28 || wanted > 31 || unwanted+got.Replaced > 0 || longest > 3*frameTime {
				t.Errorf("%#v, after waits of up to %v", got, longest)
			}
		})
	}
}

func TestPassingDoesNotAllocate(t *testing.T) {
	r := newRig(t, mpegaudio.LayerIII)
	step := func() {
		r.clock += frameTime
		r.write()
		r.read(t)
	}
	for range 20 {
		step()
	}
	if n := testing.AllocsPerRun(100, step); n > 0 || r.passed < 100 {
		t.Errorf("%v allocations in each of %d frames", n, r.passed)
	}
}

func TestAStallsBacklogIsShed(t *testing.T) {
	r := newRig(t, mpegaudio.LayerII)
	r.decoder.status.Sounding = true
	for n := 0; r.clock < 40*time.Second; n++ {
		r.clock += frameTime
		for stalled := n >= 100 && n < 108; !stalled && r.written <= n; {
			r.write()
		}
		r.read(t)
	}
	if got := r.Status(); got.Added == 0 || got.Dropped < got.Added || got.Delay > 3*frameTime {
		t.Errorf("%#v", got)
	}
}

func TestBitErrorsStopThePassingForAWhile(t *testing.T) {
	r := newRig(t, mpegaudio.LayerII)
	runUntil := func(end time.Duration) {
		for ; r.clock < end; r.clock += frameTime {
			r.write()
			r.read(t)
		}
	}
	runUntil(time.Second)
	suspect := r.music[0]
	suspect.Risk, suspect.Condition = coding.ErrorsSeen, coding.Unchecked
	r.in.Play(suspect)
	runUntil(distrust)
	if got := r.Status(); got.Passing || !strings.Contains(got.Recoding, "bit errors") {
		t.Errorf("after errors: %#v", got)
	}
	runUntil(distrust + 2*time.Second)
	if got := r.Status(); !got.Passing {
		t.Errorf("once they have stopped: %#v", got)
	}
}
