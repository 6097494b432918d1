package pcm

import "fmt"

// A Pick names one or two of a file's or card's channels, counted from 1.
type Pick []int

// Among checks the pick against the number of channels that there are. An
// empty pick becomes the first two, or the only one.
func (k Pick) Among(channels int) (Pick, error) {
	if len(k) == 0 {
		return Pick{1, 2}[:min(2, channels)], nil
	}
	if len(k) > 2 {
		return nil, fmt.Errorf("pick one or two channels, not %d", len(k))
	}
	for _, c := range k {
		if c < 1 || c > channels {
			return nil, fmt.Errorf("there is no channel %d: pick from 1 to %d", c, channels)
		}
	}
	return k, nil
}

// Append appends to dst the picked channels of src, which has so many.
func (k Pick) Append(dst, src []float32, channels int) []float32 {
	for ; len(src) >= channels; src = src[channels:] {
		for _, c := range k {
			dst = append(dst, src[c-1])
		}
	}
	return dst
}
