package resample

import (
	"math"
	"sync"
)

// Lookahead is a Variable's delay, in frames.
const Lookahead = 32

// variableFilter is centred on the Nyquist frequency. That halves its length,
// and at a ratio near 1 leaves everything below 89 % of that frequency clean.
var variableFilter = sync.OnceValue(func() *filter { return newFilter(2*Lookahead, finePhases, 0.5) })

// A Variable is a queue of audio that is read at any speed close to 1, which
// may change at each Read. As long as every speed has been exactly 1 and every
// Skip whole, samples pass unchanged.
type Variable struct {
	filter *filter
	in     history
	keep   int
	// The next output is offset after the sample that a filter at index at is centred on.
	at     int
	offset float64
}

// NewVariable returns an empty Variable. It allocates nothing more while it
// holds at most capacity frames, and can be read backwards by rewind frames.
func NewVariable(channels, capacity, rewind int) *Variable {
	v := &Variable{filter: variableFilter(), in: history{channels: channels}, keep: rewind, at: rewind}
	// The spare quarter makes it rare for the contents to be moved.
	v.in.repeat([2]float32{}, capacity+capacity/4+rewind+2*Lookahead)
	v.in.drop(v.in.len() - (rewind + Lookahead - 1))
	return v
}

// Write appends whole frames.
func (v *Variable) Write(p []float32) {
	if v.in.len()+len(p)/v.in.channels > cap(v.in.left) && v.at > v.keep {
		v.in.drop(v.at - v.keep)
		v.at = v.keep
	}
	v.in.add(p)
}

// Buffered returns how far reading may advance, in frames. It is -Lookahead
// when the Variable is empty.
func (v *Variable) Buffered() float64 {
	return float64(v.in.len()-v.at-v.filter.taps+1) - v.offset
}

// Read fills p, advancing by speed input frames for each. The caller keeps the
// advance within Buffered, or for a negative speed within rewind.
func (v *Variable) Read(p []float32, speed float64) {
	channels := v.in.channels
	for i := 0; i < len(p); i += channels {
		left, right := v.in.between(v.filter, max(0, min(v.at, v.in.len()-v.filter.taps)), v.offset)
		p[i+channels-1] = right
		p[i] = left
		v.Skip(speed)
	}
}

// Skip advances without reading, by at most Buffered+Lookahead frames.
func (v *Variable) Skip(frames float64) {
	x := v.offset + frames
	whole := math.Floor(x)
	v.at, v.offset = v.at+int(whole), x-whole
}
