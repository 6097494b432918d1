// Package pcm defines how linear audio passes between the parts of j52:
// float32 with full scale at ±1, channels interleaved. Values beyond full
// scale are allowed, and saturate where they become integers.
package pcm

// Format is a sampling rate in Hz and a channel count.
type Format struct {
	Rate, Channels int
}

// A Source yields audio in one format.
type Source interface {
	Format() Format
	// Read fills p with whole sample frames and returns the number of values,
	// like io.Reader: it may return fewer than fit, and io.EOF at the end.
	Read(p []float32) (int, error)
	Close() error
}

// A Sink takes audio whose format may change from one Write to the next.
type Sink interface {
	// Write does not keep p.
	Write(f Format, p []float32) error
	Close() error
}
