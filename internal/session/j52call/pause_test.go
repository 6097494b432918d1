package j52call_test

import (
	"math"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/j52/j52/internal/coding/coder"
	"github.com/j52/j52/internal/network/transport"
	"github.com/j52/j52/internal/session/j52call"
	"github.com/j52/j52/internal/test/simlink"
)

// A deepBuffer is a transport that counts what it is asked to shed.
type deepBuffer struct {
	transport.Control
	asked time.Duration
}

func (*deepBuffer) Status() transport.Status { return transport.Status{} }

func (b *deepBuffer) Shed(most time.Duration) time.Duration {
	b.asked += most
	return 0
}

func TestDelayIsShedOnlyInPauses(t *testing.T) {
	rng, voice, noise, made := rand.New(rand.NewPCG(1, 1)), 0.0, 0.0, 0
	input := simlink.Endless(stereo48, func(p []float32) {
		for ; len(p) > 0; p, made = p[2:], made+1 {
			p[0] = float32(voice*math.Sin(float64(made)/30) + noise*rng.NormFloat64())
			p[1] = p[0]
		}
	})
	r, b := newRig(t, 2, mpeg(2, 2, 0), coder.SenderConfig{Input: input}), new(deepBuffer)
	r.deaf = true
	j52call.SetTransport(r.Answerer.Call, b, 0, &r.Time)
	for _, c := range []struct {
		name                  string
		voice, noise, seconds float64
		sheds                 bool
	}{
		{"silence at the start", 0, 0, 0.5, true},
		{"speech", 0.4, 0.005, 1, false},
		{"a gap between words", 0, 0.005, 0.15, false},
		{"speech again", 0.4, 0.005, 0.5, false},
		{"room noise", 0, 0.005, 0.8, true},
		{"more speech", 0.4, 0.005, 0.5, false},
		{"a soft passage", 0.02, 0, 2, false},
	} {
		voice, noise = c.voice, c.noise
		r.run(0.1) // the change is on its way
		b.asked = 0
		r.run(c.seconds - 0.1)
		if b.asked > 0 != c.sheds {
			t.Errorf("%s: asked to shed %v", c.name, b.asked)
		}
	}
}
