package main

import (
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/j52/j52/internal/audio/pcm"
	"github.com/j52/j52/internal/audio/synth"
	"github.com/j52/j52/internal/coding/coder"
	"github.com/j52/j52/internal/session/terminal"
	"github.com/j52/j52/internal/test/simlink"
	"github.com/j52/j52/isdn"
	"github.com/j52/j52/isdn/impair"
	"github.com/j52/j52/rsfec"
)

var errorRates = []float64{1e-5, 3e-5, 1e-4, 3e-4, 1e-3, 3e-3}

// A point is the share of frames concealed at an error rate.
type point struct{ ber, measured, theory float64 }

// theory returns the share of 124.8 kbit/s Layer II frames that a mode cannot
// deliver: those with an overloaded code word (J.52 Appendix II) or, with no
// code, with an error in the 316 bits that the CRC and header can span.
func theory(mode rsfec.Mode, ber float64) float64 {
	l := mode.Layout(rsfec.Stream{LineRate: 124800, SampleRate: 48000, Channels: 2, HeaderRate: 128000})
	if l.Words == 0 {
		return 1 - math.Pow(1-ber, 32+16+2*(88+2*23))
	}
	n, q := 374.4/float64(l.Words), 1-math.Pow(1-ber, 8)
	if l.Length > 0 {
		n = float64(l.Length)/float64(l.Words) + 4
	}
	good := math.Pow(1-q, n) + n*q*math.Pow(1-q, n-1) + n*(n-1)/2*q*q*math.Pow(1-q, n-2)
	return 1 - math.Pow(good, float64(l.Words))
}

// link returns a one-way 2B link that is on air.
func (b *bench) link(layer, fec int, spec impair.Spec, audio func(pcm.Format, []float32)) (*simlink.Pair, error) {
	l, err := simlink.New(simlink.Config{
		Wish: terminal.Wish{Coding: terminal.MPEG, Layer: layer, Channels: 2, FEC: fec}, Block: 80,
		Impair: spec, Send: coder.SenderConfig{Input: simlink.Endless(synth.Format, simlink.Loop(b.music))}, Receive: simlink.Programme(audio),
	})
	if err != nil {
		return nil, err
	}
	return l, l.Run(3)
}

func (b *bench) errors() error {
	heading("Concealed frames on random errors, Layer II at 124.8 kbit/s, beside the code's own limit")
	var curves [4][]point
	for mode := range rsfec.Mode(4) {
		for _, ber := range errorRates {
			p := point{ber: ber, theory: theory(mode, ber)}
			// Enough frames for theory to expect 40, within reason.
			frames := min(max(40/p.theory, 4000), 60_000)
			targeted := mode >= 2 && ber == 1e-4 || mode == 3 && ber == 1e-3
			if targeted {
				frames = max(40/p.theory, 40_000)
			}
			l, err := b.link(2, int(mode), impair.Spec{Seed: 1}, nil)
			if err != nil {
				return err
			}
			l.Line.SetBER(ber)
			if err := l.Run(frames * 0.024); err != nil {
				return err
			}
			st := l.Receiver.Status()
			p.measured = float64(st.Concealed) / float64(st.Frames)
			curves[mode] = append(curves[mode], p)
			what, figure := fmt.Sprintf("mode %d at %.0e", mode, ber), fmt.Sprintf("%.1e (%d of %d); limit %.1e", p.measured, st.Concealed, st.Frames, p.theory)
			if targeted {
				b.judged(what, figure, "1.25 times", p.measured <= 1.25*p.theory)
			} else {
				row(what, figure)
			}
		}
	}
	return drawPlot(b.plot, curves)
}

// recovery times the return of audio after slips and after breaks of the line.
func (b *bench) recovery() error {
	heading("Audio lost to one fault, the worst of each kind")
	for _, layer := range []int{2, 3} {
		l, err := b.link(layer, 0, impair.Spec{Slip: 20 * time.Second, Seed: 2}, nil)
		if err != nil {
			return err
		}
		var slip, afterBreak float64
		for end := l.Time + 1200*isdn.OctetRate; l.Time < end && err == nil; {
			err = l.Step()
			slip = max(slip, l.Receiver.Status().Absent)
		}
		if err != nil {
			return err
		}
		b.judged(fmt.Sprintf("Layer %d, about 60 slips", layer), fmt.Sprintf("%.2f s", slip), "0.5 s", slip <= 0.5)

		if l, err = b.link(layer, 0, impair.Spec{}, nil); err != nil {
			return err
		}
		for n := range 60 {
			for _, down := range []bool{true, false} {
				l.Line.SetDown(0, down)
				l.Line.SetDown(1, down)
				if down {
					err = l.Run(0.1 + 0.07*float64(n))
				}
			}
			back := l.Time
			for l.Receiver.Status().Absent > 0 && l.Time-back < 5*isdn.OctetRate && err == nil {
				err = l.Step()
			}
			afterBreak = max(afterBreak, float64(l.Time-back)/isdn.OctetRate)
			if err != nil || l.Run(2) != nil {
				return err
			}
		}
		b.judged(fmt.Sprintf("Layer %d, after 60 breaks of 0.1 to 4.2 s", layer), fmt.Sprintf("%.2f s", afterBreak), "0.5 s", afterBreak <= 0.5)
	}
	return nil
}

// loudness looks for bursts: frames louder than anything that a clean line gives
// in the ten seconds up to them and, more strictly, within a quarter of a second.
func (b *bench) loudness() error {
	const seconds, near, lately, floor = 300, 10, 417, 1e-5 // floor is a mean square: -50 dBFS
	heading("The loudest frame on a bad line, over the clean programme's loudest of the last 10 s, and within 0.25 s")
	levels := func(layer, fec int, ber float64) (power []float64, err error) {
		l, err := b.link(layer, fec, impair.Spec{Seed: 3}, func(_ pcm.Format, p []float32) {
			var sum float32
			for _, x := range p {
				sum += x * x
			}
			power = append(power, float64(sum)/float64(len(p)))
		})
		if err != nil {
			return nil, err
		}
		l.Line.SetBER(ber)
		err = l.Run(seconds)
		return power, err
	}
	for _, c := range [][2]int{{2, 0}, {2, 3}, {3, 0}, {3, 3}} {
		clean, err := levels(c[0], c[1], 0)
		if err != nil {
			return err
		}
		var worst, local float64
		for _, ber := range []float64{1e-5, 1e-4, 1e-3, 3e-3} {
			bad, err := levels(c[0], c[1], ber)
			if err != nil {
				return err
			}
			for i := range min(len(clean), len(bad)) - near {
				over := func(from, to int) float64 {
					return 10 * math.Log10(bad[i]/max(floor, slices.Max(clean[max(from, 0):to+1])))
				}
				worst, local = max(worst, over(i-lately, i+1)), max(local, over(i-near, i+near))
			}
		}
		b.judged(fmt.Sprintf("Layer %d, mode %d, 1e-5 to 3e-3", c[0], c[1]), fmt.Sprintf("%+.1f dB, and %+.1f dB", worst, local), "0 dB, and 3 dB", worst < 0.05 && local < 3)
	}
	return nil
}
