package layer2

import (
	"github.com/j52/j52/mpegaudio"
	"github.com/j52/j52/mpegaudio/internal/crc16"
)

// Silence overwrites frame with a frame of silence under the header h. It does
// not allocate.
func Silence(frame []byte, h mpegaudio.Header) error {
	var s side
	s.start(h)
	allocation := 0
	for sb := range s.table {
		allocation += s.coded(sb) * int(s.table[sb].nbal)
	}
	if 8*len(frame) < headerBits+crcBits+allocation {
		return mpegaudio.ErrFrame
	}
	clear(frame)
	if err := h.Put(frame); err != nil {
		return err
	}
	if h.Protected {
		crc16.Put(frame, allocation)
	}
	return nil
}
