// Package resample changes the sampling rate and channel count of audio, with
// Kaiser-windowed sinc filters that keep aliases and noise below -100 dB.
//
// Audio has one or two channels. Rates are from MinRate to MaxRate.
package resample

import "math"

// The rates for which time and memory stay within their bounds.
const (
	MinRate = 1000
	MaxRate = 768000
)

const (
	// kaiserBeta gives a stop band 110 dB down.
	kaiserBeta = 11.16
	// transition is the width of the transition band, as a share of the
	// sampling rate, times the number of taps.
	transition = 7.11
	// finePhases is the number of phases per sample at which a straight line
	// between two of them is right to -118 dB.
	finePhases = 1024
	// tapGroup is how many taps the vector code takes at a time.
	tapGroup = 16
)

// A filter is a low-pass filter sampled at phases+1 offsets, from 0 to one
// whole sample. Row i gives the signal i/phases after its input number taps/2-1.
type filter struct {
	taps, phases int
	rows         []float32
}

// newFilter designs a filter that is 6 dB down at cutoff, a share of the input rate.
func newFilter(taps, phases int, cutoff float64) *filter {
	f := &filter{taps, phases, make([]float32, taps*(phases+1))}
	half, scale := float64(taps/2), 1/besselI0(kaiserBeta)
	for i := 0; i <= phases/2; i++ {
		row, mirror := f.row(i), f.row(phases-i)
		for j := range row {
			t := float64(j+1) - half - float64(i)/float64(phases)
			h := 2 * cutoff * sinc(2*cutoff*t) * besselI0(kaiserBeta*math.Sqrt(1-t*t/(half*half))) * scale
			row[j], mirror[taps-1-j] = float32(h), float32(h)
		}
	}
	return f
}

func (f *filter) row(i int) []float32 { return f.rows[i*f.taps:][:f.taps] }

// sinc is exact at whole numbers, so that a filter can pass samples unchanged.
func sinc(x float64) float64 {
	switch x {
	case 0:
		return 1
	case math.Trunc(x):
		return 0
	}
	return math.Sin(math.Pi*x) / (math.Pi * x)
}

func besselI0(x float64) float64 {
	sum, term := 1.0, 1.0
	for k := 1.0; term > 1e-10*sum; k++ {
		term *= x * x / (4 * k * k)
		sum += term
	}
	return sum
}

// history holds a filter's input, a slice for each channel.
type history struct {
	channels    int
	left, right []float32
}

func (h *history) len() int { return len(h.left) }

// add appends interleaved audio.
func (h *history) add(p []float32) {
	if h.channels == 1 {
		h.left = append(h.left, p...)
		return
	}
	at, n := h.len(), len(p)/2
	h.left, h.right = append(h.left, p[:n]...), append(h.right, p[:n]...)
	left, right := h.left[at:][:n], h.right[at:][:n]
	for i := range left {
		left[i], right[i] = p[2*i], p[2*i+1]
	}
}

// repeat appends n copies of a frame.
func (h *history) repeat(frame [2]float32, n int) {
	for range n {
		h.add(frame[:h.channels])
	}
}

// last returns the newest frame.
func (h *history) last() (frame [2]float32) {
	frame[0] = h.left[h.len()-1]
	if h.channels == 2 {
		frame[1] = h.right[h.len()-1]
	}
	return frame
}

// drop forgets the oldest n frames.
func (h *history) drop(n int) {
	h.left = h.left[:copy(h.left, h.left[n:])]
	if h.channels == 2 {
		h.right = h.right[:copy(h.right, h.right[n:])]
	}
}

// apply filters the frames from index at with one row.
func (h *history) apply(row []float32, at int) (left, right float32) {
	end := at + len(row)
	if h.channels == 1 {
		return dot(row, h.left[at:end]), 0
	}
	return dot2(row, h.left[at:end], h.right[at:end])
}

// between is apply for any offset from 0 up to 1.
func (h *history) between(f *filter, at int, offset float64) (left, right float32) {
	x := offset * float64(f.phases)
	i := min(int(x), f.phases-1)
	l0, r0 := h.apply(f.row(i), at)
	l1, r1 := h.apply(f.row(i+1), at)
	w := float32(x - float64(i))
	return l0 + w*(l1-l0), r0 + w*(r1-r0)
}
