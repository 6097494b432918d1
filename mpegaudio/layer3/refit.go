package layer3

import (
	"github.com/j52/j52/mpegaudio"
	"github.com/j52/j52/mpegaudio/internal/bits"
	"github.com/j52/j52/mpegaudio/internal/crc16"
	"github.com/j52/j52/mpegaudio/layer3/internal/syntax"
)

// MainData says where a frame's audio lies, in octets. The frame's own space for
// main data starts at offset. Its audio starts begin octets before that, counting
// only such space in earlier frames, and takes length. The error is as from Check.
func MainData(frame []byte) (offset, begin, length int, err error) {
	var side syntax.Side
	var r bits.Reader
	h, err := parse(&side, &r, frame)
	if err != nil {
		return 0, 0, 0, err
	}
	return mainOffset(h), side.MainDataBegin, (side.MainBits(syntax.FormatOf(h)) + 7) / 8, nil
}

// PutSide starts a frame in dst with the header h and another frame's side
// information, whose audio is now to start begin octets back. h may differ from that
// frame's header in bit rate, padding and protection. It does not allocate.
func PutSide(dst []byte, h mpegaudio.Header, frame []byte, begin int) error {
	old, err := mpegaudio.ParseHeader(frame)
	if err != nil {
		return err
	}
	format := syntax.FormatOf(h)
	if syntax.FormatOf(old) != format || len(frame) < mainOffset(old) || len(dst) < mainOffset(h) || begin < 0 || begin > format.MaxBegin() {
		return mpegaudio.ErrFrame
	}
	if err := h.Put(dst); err != nil {
		return err
	}
	side := dst[mainOffset(h)-format.Size() : mainOffset(h)]
	copy(side, frame[mainOffset(old)-format.Size():])
	// main_data_begin comes first, in nine bits or, at the lower sampling rates, eight.
	if format.MaxBegin() == syntax.MaxBegin {
		side[0], side[1] = byte(begin>>1), side[1]&0x7F|byte(begin<<7)
	} else {
		side[0] = byte(begin)
	}
	if h.Protected {
		crc16.Put(dst, 8*format.Size())
	}
	return nil
}
