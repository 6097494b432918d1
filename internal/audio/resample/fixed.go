package resample

import "slices"

// fixedTaps is the filter's length in samples of the lower rate. The pass band
// ends at 90 % of that rate's Nyquist frequency, and the stop band starts at it.
const fixedTaps = 144

// fixed resamples at a constant ratio. Time is counted in whole numbers, so it never drifts.
type fixed struct {
	from, to int // the rates in their lowest terms
	filter   *filter
	in       history
	// The next output is phase/to of a sample after the one that a filter
	// at the start of in is centred on.
	phase int
}

func newFixed(from, to int) *fixed {
	gcd := from
	for b := to; b != 0; {
		gcd, b = b, gcd%b
	}
	from, to = from/gcd, to/gcd
	lower := min(from, to)
	taps := ceilDiv(fixedTaps*from, lower*tapGroup) * tapGroup
	// Common ratios have a row for every phase that occurs. Others interpolate.
	phases := min(to, ceilDiv(finePhases*lower, from))
	cutoff := (0.5 - transition/fixedTaps/2) * float64(lower) / float64(from)
	return &fixed{from: from, to: to, filter: newFilter(taps, phases, cutoff)}
}

func ceilDiv(a, b int) int { return (a + b - 1) / b }

// start begins a stream that held the value before until now.
func (f *fixed) start(channels int, before [2]float32) {
	f.in = history{channels, f.in.left[:0], f.in.right[:0]}
	f.in.repeat(before, f.filter.taps/2-1)
	f.phase = 0
}

// ready returns how many frames the input so far decides.
func (f *fixed) ready() int {
	starts := int64(f.in.len() - f.filter.taps + 1)
	return int(max(0, (starts*int64(f.to)-int64(f.phase)+int64(f.from)-1)/int64(f.from)))
}

// produce appends n frames, which must be ready, to out.
func (f *fixed) produce(out []float32, n int) []float32 {
	channels, begin := f.in.channels, len(out)
	out = slices.Grow(out, n*channels)[:begin+n*channels]
	at, phase, whole, part := 0, f.phase, f.from/f.to, f.from%f.to
	exact := f.filter.phases == f.to
	for i := begin; i < len(out); i += channels {
		var left, right float32
		if exact {
			left, right = f.in.apply(f.filter.row(phase), at)
		} else {
			left, right = f.in.between(f.filter, at, float64(phase)/float64(f.to))
		}
		out[i+channels-1] = right
		out[i] = left
		at += whole
		phase += part
		if phase >= f.to {
			at, phase = at+1, phase-f.to
		}
	}
	f.in.drop(at)
	f.phase = phase
	return out
}
