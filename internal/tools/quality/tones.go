package main

import (
	"fmt"
	"math"
)

// The tones that engineers line up with: at alignment level, at permitted
// maximum level (EBU R 68), and near full scale.
var (
	toneHertz  = []float64{100, 400, 440, 997, 1000, 3150, 10000}
	toneLevels = []float64{-18, -9, -1}
)

func (b *bench) measureTones(t trial) (table, error) {
	results := table{trial: t, columns: []column{{"THD+N, dB", 1, -1}, {"level error, dB", 2, -1}}}
	for _, hertz := range toneHertz {
		if hertz > 0.45*float64(t.rate) {
			continue
		}
		for _, level := range toneLevels {
			r, err := b.measureTone(t, hertz, level)
			if err != nil {
				return results, err
			}
			results.rows = append(results.rows, r)
		}
	}
	return results, nil
}

// measureTone gives the peer the better of its two settings, since the one that
// is best for programme can be far worse on a tone.
func (b *bench) measureTone(t trial, hertz, level float64) (best row, err error) {
	ref := tone(t.rate, hertz, level).withChannels(modes[t.mode].Channels())
	for _, t.untuned = range []bool{false, true} {
		r, err := b.compare(t, fmt.Sprintf("%g Hz at %g dBFS", hertz, level), ref, func(test sound) ([]float64, error) {
			got, rest := fitTone(test, hertz)
			return []float64{rest - got, math.Abs(got - level)}, nil
		})
		if err != nil {
			return row{}, err
		}
		if best.peer == nil || r.peer[0] < best.peer[0] {
			best = r
		}
	}
	return best, nil
}

// tone lasts two seconds.
func tone(rate int, hertz, level float64) sound {
	s := sound{rate, 1, make([]int16, 2*rate)}
	for i := range s.samples {
		s.samples[i] = int16(math.Round(32768 * math.Pow(10, level/20) * math.Sin(2*math.Pi*hertz*float64(i)/float64(rate))))
	}
	return s
}

// fitTone returns the levels, in dBFS, of a tone and of all else in the middle
// second of the first channel. That holds whole cycles of any whole frequency.
func fitTone(s sound, hertz float64) (level, rest float64) {
	var inPhase, quadrature, power float64
	n := float64(s.rate)
	for i := range s.rate {
		x := float64(s.samples[(s.rate/2+i)*s.channels]) / 32768
		sin, cos := math.Sincos(2 * math.Pi * hertz * float64(i) / n)
		inPhase, quadrature, power = inPhase+2*x*sin/n, quadrature+2*x*cos/n, power+2*x*x/n
	}
	own := inPhase*inPhase + quadrature*quadrature
	return 10 * math.Log10(own+1e-14), 10 * math.Log10(max(power-own, 0)+1e-14)
}
