package layer3

import (
	"github.com/j52/j52/mpegaudio"
	"github.com/j52/j52/mpegaudio/layer3/internal/syntax"
)

// decoderBuffer is the input buffer that a decoder must have, in octets (2.4.3.4.4).
const decoderBuffer = 7680 / 8

// maxBegin returns the greatest main_data_begin for a frame of a size.
func maxBegin(f syntax.Format, size int) int { return max(0, min(decoderBuffer-size, f.MaxBegin())) }

// A reservoir holds frames back, so that later main data can fill their slack.
type reservoir struct {
	frames []heldFrame // a ring, with one more than is held
	newest int
	// free is the number of octets unused at the end of the frames held.
	free int
}

type heldFrame struct {
	octets [mpegaudio.MaxFrameSize]byte
	size   int    // 0 until the first
	main   []byte // the part of octets that takes main data
}

func (r *reservoir) ago(n int) *heldFrame {
	return &r.frames[(r.newest+len(r.frames)-n)%len(r.frames)]
}

// open starts a frame of zeros, whose main data lies from offset to end.
func (r *reservoir) open(size, offset, end int) []byte {
	r.newest = (r.newest + 1) % len(r.frames)
	f := r.ago(0)
	f.size, f.main = size, f.octets[offset:end]
	clear(f.octets[:size])
	return f.octets[:size]
}

// capacity returns the most octets that could be left for the next frame.
func (r *reservoir) capacity() (n int) {
	for i := range len(r.frames) - 1 {
		n += len(r.ago(i).main)
	}
	return n
}

// put places data so that it starts begin octets before the open frame's own
// main data, and keeps up to limit of the octets left over.
func (r *reservoir) put(data []byte, begin, limit int) {
	r.free = min(begin+len(r.ago(0).main)-len(data), limit)
	i := 0
	for begin > 0 {
		i++
		begin -= len(r.ago(i).main)
	}
	for skip := -begin; i >= 0; i, skip = i-1, 0 {
		data = data[copy(r.ago(i).main[skip:], data):]
	}
}

// oldest returns the frame that is due to leave, or nil while the ring fills.
func (r *reservoir) oldest() []byte {
	f := r.ago(len(r.frames) - 1)
	if f.size == 0 {
		return nil
	}
	return f.octets[:f.size]
}
