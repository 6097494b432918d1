package layer3

import (
	"errors"

	"github.com/j52/j52/mpegaudio"
	"github.com/j52/j52/mpegaudio/internal/bits"
	"github.com/j52/j52/mpegaudio/internal/crc16"
	"github.com/j52/j52/mpegaudio/layer3/internal/syntax"
)

// ErrReservoir says that a frame is sound, but its main data begins in a frame
// that was not received. It follows a lost frame, or joining in mid-stream.
var ErrReservoir = errors.New("MPEG audio frame needs data from a frame that was not received")

const crcSize = 2

// mainOffset returns the length of a frame's header, CRC and side information.
func mainOffset(h mpegaudio.Header) int {
	n := mpegaudio.HeaderSize + syntax.FormatOf(h).Size()
	if h.Protected {
		n += crcSize
	}
	return n
}

// frameSize returns the length of a frame of which n octets were sent.
func frameSize(h mpegaudio.Header, n int) int {
	if h.BitRate == 0 {
		return n
	}
	return h.FrameSize()
}

// Check tests a frame's header, its CRC and the bounds of its side information,
// without decoding it. The error is mpegaudio.ErrHeader, ErrCRC or ErrFrame.
func Check(frame []byte) error {
	var side syntax.Side
	var r bits.Reader
	_, err := parse(&side, &r, frame)
	return err
}

// parse reads all of a frame but its main data, by way of r.
func parse(side *syntax.Side, r *bits.Reader, frame []byte) (mpegaudio.Header, error) {
	h, err := mpegaudio.ParseHeader(frame)
	if err != nil || h.Layer != mpegaudio.LayerIII {
		return mpegaudio.Header{}, mpegaudio.ErrHeader
	}
	format, offset, size := syntax.FormatOf(h), mainOffset(h), frameSize(h, len(frame))
	if h.Protected && !crc16.Valid(frame, 8*format.Size()) {
		return h, mpegaudio.ErrCRC
	}
	if size < offset || size > mpegaudio.MaxFrameSize {
		return h, mpegaudio.ErrFrame
	}
	r.Reset(frame[offset-format.Size() : min(offset, len(frame))])
	if !side.Read(r, format) || side.MainBits(format) > 8*(side.MainDataBegin+size-offset) {
		return h, mpegaudio.ErrFrame
	}
	return h, nil
}
