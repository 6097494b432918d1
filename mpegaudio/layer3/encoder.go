package layer3

import (
	"fmt"

	"github.com/j52/j52/mpegaudio"
	"github.com/j52/j52/mpegaudio/internal/bits"
	"github.com/j52/j52/mpegaudio/internal/crc16"
	"github.com/j52/j52/mpegaudio/internal/polyphase"
	"github.com/j52/j52/mpegaudio/layer3/internal/syntax"
)

// An Encoder turns audio into frames, each of the size that it is given.
type Encoder struct {
	analyser  analyser // first, to be aligned
	config    Config
	allocator allocator
	reservoir reservoir
	writer    bits.Writer
}

// NewEncoder returns an encoder, or an error that names what is wrong with c.
func NewEncoder(c Config) (*Encoder, error) {
	if err := c.check(); err != nil {
		return nil, err
	}
	e := &Encoder{config: c, allocator: newAllocator(), reservoir: reservoir{frames: make([]heldFrame, c.held()+1)}}
	e.analyser.init(c)
	return e, nil
}

// Held returns the number of frames that Encode holds back.
func (e *Encoder) Held() int { return len(e.reservoir.frames) - 1 }

// Delay returns the samples by which decoded audio lags the input, through the
// filter banks and the look-ahead. It does not count the frames held.
func (e *Encoder) Delay() int { return polyphase.Delay + syntax.Lines + lookAhead }

// Encode codes 1152 samples for each channel, or 576 at sampling rates below
// 32 kHz, into a slot, with a CRC. Samples beyond ±1 are clipped, and NaN is silence.
//
// A frame cannot leave until later ones have filled its slack. So the first Held
// calls return nil, and each later one returns the frame for the slot given
// Held calls before, valid until the next call. Feed silence to drain the encoder.
//
// After a slot that is cut short, or has Spare octets, the next frame takes
// nothing from the reservoir. A call that fails changes nothing.
func (e *Encoder) Encode(pcm []float32, s mpegaudio.Slot) (frame []byte, err error) {
	h := e.config.header()
	h.BitRate, h.Padding = s.BitRate, s.Padding
	format := syntax.FormatOf(h)
	channels, offset, size := format.Channels, mainOffset(h), frameSize(h, s.Size)
	if len(pcm) != h.Samples()*channels {
		return nil, fmt.Errorf("layer3: a frame takes %d samples, not %d", h.Samples()*channels, len(pcm))
	}
	if err := checkSlot(h, s); err != nil {
		return nil, err
	}

	frame = e.reservoir.open(s.Size, offset, s.Size-s.Spare)
	begin, keep := min(e.reservoir.free, maxBegin(format, size)), 0
	if s.Size-s.Spare == size {
		keep = min(e.reservoir.capacity(), maxBegin(format, size))
	}
	granules, midSide := e.analyser.analyse(pcm, e.allocator.price())
	e.allocator.allocate(granules, 8*(begin+s.Size-s.Spare-offset-len(s.Ancillary)), 8*keep)

	side := syntax.Side{MainDataBegin: begin}
	e.writer.Reset()
	for i := range granules {
		side.Granules[i/channels][i%channels] = granules[i].Side
		granules[i].Write(&e.writer)
	}
	audio := (e.writer.Pos() + 7) / 8
	main := e.writer.Bytes(audio + len(s.Ancillary))
	copy(main[audio:], s.Ancillary)
	e.reservoir.put(main, begin, keep)

	if midSide {
		h.ModeExtension = syntax.MidSideStereo
	}
	e.writer.Reset()
	side.Write(&e.writer, format)
	copy(frame[mpegaudio.HeaderSize+crcSize:], e.writer.Bytes(format.Size()))
	err = h.Put(frame)
	crc16.Put(frame, 8*format.Size())
	return e.reservoir.oldest(), err
}

func checkSlot(h mpegaudio.Header, s mpegaudio.Slot) error {
	var header [mpegaudio.HeaderSize]byte
	limit := min(frameSize(h, s.Size), mpegaudio.MaxFrameSize)
	switch {
	case h.Put(header[:]) != nil:
		return fmt.Errorf("layer3: no header has a rate of %d bit/s", s.BitRate)
	case s.Size > limit:
		return fmt.Errorf("layer3: a slot of %d octets is longer than its frame of %d", s.Size, limit)
	case s.Spare < 0 || s.Spare > s.Size || s.Size-s.Spare-len(s.Ancillary) < mainOffset(h):
		return fmt.Errorf("layer3: a slot of %d octets, with %d spare and %d ancillary, has no room for %d of header and side information",
			s.Size, s.Spare, len(s.Ancillary), mainOffset(h))
	}
	return nil
}
