package main

import (
	"math"
	"math/bits"
	"math/cmplx"
	"slices"
)

const (
	cellSeconds = 0.024
	// The half octaves run from 125 Hz to 16 kHz, and the treble is from 8 kHz.
	lowestHertz, halfOctaves, firstTreble = 125, 14, 12
	// A cell is active if it is within activeRange dB of the loudest, and above
	// activeFloor dB of a full-scale sine: 20 dB clear of the noise of 16 bits.
	activeRange, activeFloor = 50, -85
	// A cell drops if it loses this many dB, and jumps if its gain differs by this
	// many from that of the cell before.
	dropDecibels, jumpDecibels = 10, 6
)

// cells holds a sound's level in dB, by time and then by half octave.
type cells [][halfOctaves]float64

// cellsOf measures one channel through Hann windows that overlap by about half.
func cellsOf(s sound) (c cells) {
	hop := int(cellSeconds * float64(s.rate))
	size := 1 << bits.Len(uint(hop))
	window, turns, x := make([]float64, size), make([]complex128, size/2), make([]complex128, size)
	for i := range window {
		angle := 2 * math.Pi * float64(i) / float64(size)
		window[i] = (1 - math.Cos(angle)) / float64(size) / 32768 * math.Sqrt(8.0/3)
		if i < len(turns) {
			turns[i] = cmplx.Rect(1, -angle)
		}
	}
	line := func(band int) int {
		return min(int(math.Ceil(lowestHertz*math.Exp2(float64(band)/2)*float64(size)/float64(s.rate))), size/2)
	}
	for at := 0; at+size <= len(s.samples); at += hop {
		for i, w := range window {
			x[i] = complex(w*float64(s.samples[at+i]), 0)
		}
		fft(x, turns)
		var levels [halfOctaves]float64
		for band := range levels {
			power := 1e-14
			for _, v := range x[line(band):line(band+1)] {
				power += real(v)*real(v) + imag(v)*imag(v)
			}
			levels[band] = 10 * math.Log10(power)
		}
		c = append(c, levels)
	}
	return c
}

// fft transforms x in place. Its length is a power of two, and turns is half a circle in as many steps.
func fft(x, turns []complex128) {
	for i := range x {
		if j := int(bits.Reverse(uint(i)) >> (bits.LeadingZeros(uint(len(x))) + 1)); i < j {
			x[i], x[j] = x[j], x[i]
		}
	}
	for half := 1; half < len(x); half *= 2 {
		stride := len(turns) / half
		for start := 0; start < len(x); start += 2 * half {
			for k := range half {
				a, b := x[start+k], x[start+half+k]*turns[k*stride]
				x[start+k], x[start+half+k] = a+b, a-b
			}
		}
	}
}

// threshold returns the level above which a cell is active.
func (c cells) threshold() float64 {
	least := float64(activeFloor)
	for _, levels := range c {
		least = max(least, slices.Max(levels[:])-activeRange)
	}
	return least
}

// unsteadiness returns the percentages of active cells that drop and that jump.
func unsteadiness(ref, test cells) (drops, jumps float64) {
	least, active := ref.threshold(), 0.0
	for i := 1; i < len(ref); i++ {
		for band, level := range ref[i] {
			if level < least {
				continue
			}
			active++
			gain := test[i][band] - level
			if gain < -dropDecibels {
				drops++
			}
			if before := ref[i-1][band]; before >= least && math.Abs(gain-(test[i-1][band]-before)) > jumpDecibels {
				jumps++
			}
		}
	}
	return 100 * drops / max(active, 1), 100 * jumps / max(active, 1)
}

// trebleLost returns the mean loss of the active cells above 8 kHz, in dB. A cell
// counts for no more than a drop, so that silence does not swamp the mean.
func trebleLost(ref, test cells) float64 {
	least := ref.threshold()
	var lost, active float64
	for i := range ref {
		for band := firstTreble; band < halfOctaves; band++ {
			if ref[i][band] >= least {
				lost, active = lost+min(ref[i][band]-test[i][band], dropDecibels), active+1
			}
		}
	}
	return lost / max(active, 1)
}
