package j52call_test

import (
	"math"
	"strings"
	"testing"

	"github.com/j52/j52/internal/audio/pcm"
	"github.com/j52/j52/internal/audio/synth"
	"github.com/j52/j52/internal/coding/coder"
	"github.com/j52/j52/internal/session"
	"github.com/j52/j52/internal/session/fit"
	"github.com/j52/j52/internal/test/simlink"
)

func endlessTune() coder.SenderConfig {
	return coder.SenderConfig{Input: simlink.Endless(synth.Format, synth.New(1).Fill)}
}

func TestReturnFeedTakesTheCallersLayout(t *testing.T) {
	for _, c := range []struct {
		layer, fec int
		layout     string
	}{{2, 3, "words=8,order=restart"}, {3, 2, "words=3,parity=after,prefix=coded,level=2"}, {2, 0, "cut=bits"}, {2, 1, "words=1,covered=60"}} {
		dialect, err := fit.ParseDialect(c.layout)
		if err != nil {
			t.Fatal(err)
		}
		wish := mpeg(c.layer, 2, c.fec)
		r := newRigOf(t, simlink.Config{Wish: wish, Fitting: session.Fitting{Dialect: dialect, DialectSet: true}, TwoWay: true, Send: endlessTune()})
		back := &r.Answerer.Orders.Streams[0]
		back.Send, back.Choice.Wish = true, wish
		r.run(3)
		out, in := r.Answerer.Status.Streams[0], r.Caller.Status.Streams[0]
		for _, text := range []string{out.Receive.Text, out.Send.Text, in.Receive.Text} {
			if !strings.HasSuffix(text, c.layout) {
				t.Errorf("%s: one direction is %q", c.layout, text)
			}
		}
		if lost := out.Counts.FramesConcealed + in.Counts.FramesConcealed; lost > 0 || in.Counts.FramesReceived < 80 {
			t.Errorf("%s: %d frames concealed, and %d came back", c.layout, lost, in.Counts.FramesReceived)
		}

		back.Choice.Fitting.DialectSet = true
		r.run(1.5)
		if text := r.Caller.Status.Streams[0].Receive.Text; strings.Contains(text, "=") {
			t.Errorf("with our own layout fixed, the return feed is %q", text)
		}
	}
}

func TestLowRatesOnACall(t *testing.T) {
	for layer := 2; layer <= 3; layer++ {
		for hz, name := range map[int]string{16000: "16 kHz", 22050: "22.05 kHz", 24000: "24 kHz"} {
			wish := mpeg(layer, 1, layer)
			wish.SampleRate = hz
			r := newRigOf(t, simlink.Config{Wish: wish, TwoWay: true, Send: endlessTune()})
			r.run(1.5)
			if heard := r.heard(); !strings.Contains(heard, name) || r.seconds < 1.2 || peak(r.left) < 0.05 || r.Receiver.Status().Concealed > 0 {
				t.Errorf("Layer %d at %d Hz: %.2f s of %q", layer, hz, r.seconds, heard)
			}
		}
	}
}

// CRC4 reports an error in the lead-in when the limiter knows nothing of the programme.
func TestErrorInTheLeadInLeavesTheLevelAlone(t *testing.T) {
	const leadIn = 10240 / tick
	level := func(file bool, at int) float64 {
		ticks, sum := 0, 0.0
		l, err := simlink.New(simlink.Config{
			Wish: mpeg(2, 2, 0), Block: tick, File: file, Send: endlessTune(),
			Receive: simlink.Programme(func(_ pcm.Format, p []float32) {
				for _, x := range p {
					sum += float64(x * x)
				}
			}),
			Damage: func(line []byte) {
				ticks++
				if ticks == at {
					line[41] ^= 0x10
				}
			},
		})
		if err != nil || l.Run(2.3) != nil {
			t.Fatal(err)
		}
		return 10 * math.Log10(sum)
	}
	for _, file := range []bool{false, true} {
		clean := level(file, 0)
		for _, at := range []int{leadIn / 2, leadIn - 8, leadIn - 1} {
			if got := level(file, at); math.Abs(got-clean) > 1 {
				t.Errorf("an error in block %d changes the first second by %.1f dB", at, got-clean)
			}
		}
	}
}

// A frame that is cut to bits may end in the middle of an octet just as the mode changes.
func TestChangesOfModeInAForeignLayoutLoseNothing(t *testing.T) {
	for _, layout := range []string{"cut=bits", "order=grouped,parity=after,prefix=header,level=3,cut=bits"} {
		dialect, err := fit.ParseDialect(layout)
		if err != nil {
			t.Fatal(err)
		}
		fitting := session.Fitting{Dialect: dialect, DialectSet: true}
		r := newRigOf(t, simlink.Config{Wish: mpeg(2, 2, 3), Fitting: fitting, TwoWay: true, Send: endlessTune()})
		for i, fec := range []int{2, 3, 0, 3, 1, 2, 3} {
			r.run(0.4 + 0.024*float64(i))
			r.request(mpeg(2, 2, fec))
		}
		r.run(0.6)
		heard, counts := r.heard(), &r.Answerer.Status.Streams[0].Counts
		if !strings.HasSuffix(heard, "FEC 3 "+layout) || counts.FramesConcealed > 0 || counts.OctetsCorrected > 0 {
			t.Errorf("%s: %d frames concealed, %d octets corrected, and now %q", layout, counts.FramesConcealed, counts.OctetsCorrected, heard)
		}
	}
}
