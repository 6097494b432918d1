// Package reframe moves MPEG audio from one stream of frames to another without
// decoding it. The frames may change in size and bit rate, and some may be left out
// or repeated: the audio bits of the rest are untouched.
package reframe

import (
	"cmp"

	"github.com/j52/j52/internal/audio/mpegdec"
	"github.com/j52/j52/mpegaudio"
	"github.com/j52/j52/mpegaudio/layer3"
)

// maxBegin bounds how far back a Layer III frame's audio starts, in octets.
const maxBegin = 511

// A Unit is one frame with all its audio, so that it depends on no other.
type Unit struct {
	Header mpegaudio.Header
	// Begin is how far back its audio lay in Layer III's reservoir, in octets.
	Begin int
	// octets[:size] is a Layer II frame as it came. In Layer III it is the header and side
	// information up to offset, then length octets of audio, then the rest of the frame.
	octets               [maxBegin + mpegaudio.MaxFrameSize]byte
	size, offset, length int
}

// An Unpacker makes Units of one stream's frames. Its zero value is ready.
type Unpacker struct {
	// main[:held] is the latest main data of Layer III that came without a gap.
	main [maxBegin + mpegaudio.MaxFrameSize]byte
	held int
}

// Gap says that a frame is missing or cannot be trusted.
func (k *Unpacker) Gap() { k.held = 0 }

// Unpack reports false if the frame is unsound or of Layer I, or if some of its
// audio lay in a gap.
func (k *Unpacker) Unpack(u *Unit, frame []byte) bool {
	h, err := mpegaudio.ParseHeader(frame)
	size := cmp.Or(h.FrameSize(), len(frame))
	if err != nil || h.Layer == mpegaudio.LayerI || size > mpegaudio.MaxFrameSize || mpegdec.Check(frame) != nil {
		k.Gap()
		return false
	}
	u.Header, u.Begin, u.size = h, 0, size
	clear(u.octets[copy(u.octets[:size], frame):size])
	if h.Layer == mpegaudio.LayerII {
		k.Gap()
		return true
	}
	u.offset, u.Begin, u.length, _ = layer3.MainData(frame) // Check has passed it
	earlier := copy(k.main[:], k.main[max(k.held-maxBegin, 0):k.held])
	k.held = earlier + copy(k.main[earlier:], u.octets[u.offset:size])
	if u.Begin > earlier {
		return false
	}
	u.size = u.offset + copy(u.octets[u.offset:], k.main[earlier-u.Begin:k.held])
	return true
}
