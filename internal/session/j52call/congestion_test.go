package j52call_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/j52/j52/internal/audio/pcm"
	"github.com/j52/j52/internal/audio/pcm/pcmtest"
	"github.com/j52/j52/internal/audio/resample"
	"github.com/j52/j52/internal/coding/coder"
	"github.com/j52/j52/internal/network/transport"
	"github.com/j52/j52/internal/session"
	"github.com/j52/j52/internal/session/fit"
	"github.com/j52/j52/internal/session/j52call"
	"github.com/j52/j52/internal/session/lines"
	"github.com/j52/j52/internal/session/terminal"
	"github.com/j52/j52/internal/test/simlink"
	"github.com/j52/j52/isdn"
)

// A narrows is a transport that has only so much room.
type narrows struct {
	transport.Control
	room int
}

func (n *narrows) Status() transport.Status       { return transport.Status{Room: n.room} }
func (*narrows) Shed(time.Duration) time.Duration { return 0 }

// narrowLink returns a two-way call that is on air, and its sender's transport.
func narrowLink(t *testing.T, c simlink.Config, lowest int) (*rig, *narrows) {
	t.Helper()
	c.TwoWay, c.Block = true, isdn.OctetRate/100
	r, n := &rig{TB: t}, new(narrows)
	var err error
	r.Pair, err = simlink.New(c)
	r.must(err)
	j52call.SetTransport(r.Caller.Call, n, lowest, &r.Time)
	for r.Receiver.Status().Frames < 10 {
		r.run(0.1)
	}
	return r, n
}

func TestRateFollowsTheRoom(t *testing.T) {
	withData := mpeg(2, 2, 0)
	withData.LSD = 8000
	chosen := mpeg(3, 2, 0)
	chosen.BitRate = 96000
	for _, c := range []struct {
		name               string
		wish               terminal.Wish
		lowest, room, want int
	}{
		{"the highest that fits", mpeg(2, 2, 0), 0, 100000, 96000},
		{"exactly", mpeg(2, 2, 0), 0, 80000, 80000},
		{"still framed", mpeg(2, 2, 0), 0, 70000, 62400},
		{"too little for any", mpeg(2, 2, 3), 0, 9000, 32000},
		{"the user's lowest", mpeg(2, 2, 0), 50000, 9000, 56000},
		{"forbidden", mpeg(2, 2, 0), lines.KeepRate, 9000, 124800},
		{"with data", withData, 0, 100000, 80000},
		{"never above the choice", chosen, 0, 120000, 96000},
		{"speech", terminal.Wish{Coding: terminal.G722, Channels: 1}, 0, 40000, 56000},
	} {
		r, n := &rig{TB: t}, new(narrows)
		var err error
		r.Pair, err = simlink.New(simlink.Config{TwoWay: true, Block: 80, Wish: c.wish, Send: coder.SenderConfig{Input: tone(stereo48, 9)}})
		r.must(err)
		j52call.SetTransport(r.Caller.Call, n, c.lowest, &r.Time)
		r.run(2.5)
		sent := &r.Caller.Status.Streams[0]
		full := sent.Send.BitRate
		n.room = c.room
		r.run(0.2)
		if sent.Send.BitRate != c.want || sent.Narrowed != (c.want < full) || sent.Fault != "" {
			t.Errorf("%s: %d bit/s, narrowed %t, fault %q; want %d", c.name, sent.Send.BitRate, sent.Narrowed, sent.Fault, c.want)
		}
		n.room = 0
		r.run(0.2)
		if sent.Send.BitRate != full || sent.Narrowed {
			t.Errorf("%s: back to %d bit/s, narrowed %t; want %d", c.name, sent.Send.BitRate, sent.Narrowed, full)
		}
	}
}

func TestStepsOfRateCostNothing(t *testing.T) {
	at := func(w terminal.Wish, hz int) terminal.Wish { w.SampleRate = hz; return w }
	for _, c := range []struct {
		wish    terminal.Wish
		fitting session.Fitting
	}{
		{wish: mpeg(2, 2, 0)}, {wish: mpeg(2, 2, 1)}, {wish: mpeg(2, 2, 3)}, {wish: mpeg(2, 6, 3)},
		{wish: mpeg(3, 2, 0)}, {wish: mpeg(3, 2, 2)}, {wish: at(mpeg(2, 2, 2), 44100)}, {wish: at(mpeg(3, 2, 0), 44100)},
		{wish: at(mpeg(2, 2, 0), 24000)}, {wish: at(mpeg(3, 2, 0), 32000)},
		{mpeg(2, 2, 2), session.Fitting{Method: fit.Switching}}, {mpeg(3, 2, 0), session.Fitting{Method: fit.Free}},
	} {
		t.Run(fmt.Sprintf("layer %d, %dB, FEC %d, %d Hz, %v", c.wish.Layer, c.wish.Channels, c.wish.FEC, c.wish.SampleRate, c.fitting.Method), func(t *testing.T) {
			// The channels differ, so that a step between stereo and mono would show.
			const hz = 200
			made := 0
			input := simlink.Endless(stereo48, func(p []float32) {
				for ; len(p) > 0; p, made = p[2:], made+1 {
					x := float32(math.Sin(2 * math.Pi * hz * float64(made) / 48000))
					p[0], p[1] = 0.5*x, 0.4*x
				}
			})
			var r *rig
			var heard []float32
			// lag is how long after its place in the programme each frame is delivered.
			var lags []float64
			card := resample.NewConverter(stereo48)
			receive := simlink.Programme(func(f pcm.Format, p []float32) {
				if r != nil {
					lags = append(lags, 1000*(float64(r.Time)/isdn.OctetRate-float64(len(heard))/2/48000))
				}
				heard = append(heard, card.Convert(f, p)...)
			})
			r, n := narrowLink(t, simlink.Config{Wish: c.wish, Fitting: c.fitting, Send: coder.SenderConfig{Input: input}, Receive: receive}, 0)
			mean := func() (lag float64) {
				lags = nil
				r.run(1.2)
				for _, x := range lags {
					lag += x / float64(len(lags))
				}
				return lag
			}
			before, from, usual := mean(), len(heard), slices.Max(lags)
			rng, steps := rand.New(rand.NewPCG(3, uint64(c.wish.FEC))), 0
			for range 40 {
				was := r.Caller.Status.Streams[0].Send.BitRate
				n.room = 20000 + rng.IntN(c.wish.Channels*70000)
				r.run(0.01 * float64(1+rng.IntN(30)))
				if r.Caller.Status.Streams[0].Send.BitRate != was {
					steps++
				}
			}
			n.room = 0
			r.run(0.3)
			latest := slices.Max(lags) - usual
			limit := 8.0
			if c.fitting.Method == fit.Switching {
				limit = 25 // the receiver first tries the shortest stereo frame for a mono one
			}
			if drift := mean() - before; math.Abs(drift) > 2 || latest > limit || steps < 20 {
				t.Errorf("after %d steps the delay has moved by %.1f ms, and a frame was %.1f ms late", steps, drift, latest)
			}
			if concealed := r.Receiver.Status().Concealed; concealed > 0 {
				t.Errorf("%d frames concealed", concealed)
			}
			for ch := range 2 {
				audio := pcmtest.Channel(heard[from:], 2, ch)
				if step := pcmtest.MaxStep(audio); step > smooth {
					t.Errorf("channel %d: a step of %.3f", ch, step)
				}
				for period := range slices.Chunk(audio[:len(audio)/240*240], 240) {
					if level, _, _ := pcmtest.Fit(period, hz/48000.0); level < 0.35 || level > 0.6 {
						t.Fatalf("channel %d: the tone's level is %.2f", ch, level)
					}
				}
			}
		})
	}
}
