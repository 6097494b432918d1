package layer3

import (
	"github.com/j52/j52/mpegaudio"
	"github.com/j52/j52/mpegaudio/internal/crc16"
	"github.com/j52/j52/mpegaudio/layer3/internal/syntax"
)

// Silence makes frame a frame of silence under the header h. It leaves what
// follows the side information, where later frames may keep their main data. It
// does not allocate.
func Silence(frame []byte, h mpegaudio.Header) error {
	if len(frame) < mainOffset(h) {
		return mpegaudio.ErrFrame
	}
	clear(frame[:mainOffset(h)])
	if err := h.Put(frame); err != nil {
		return err
	}
	if h.Protected {
		crc16.Put(frame, 8*syntax.FormatOf(h).Size())
	}
	return nil
}
