// Package layer1 decodes MPEG audio Layer I (ISO/IEC 11172-3 2.4.3.2), at the
// sampling rates of every mpegaudio.Version.
package layer1

import (
	"io"

	"github.com/j52/j52/mpegaudio"
	"github.com/j52/j52/mpegaudio/internal/bits"
	"github.com/j52/j52/mpegaudio/internal/crc16"
	"github.com/j52/j52/mpegaudio/internal/polyphase"
	"github.com/j52/j52/mpegaudio/internal/scale"
	"github.com/j52/j52/mpegaudio/internal/subband"
)

const (
	slots = 12
	// forbidden is the allocation code that no frame may use.
	forbidden = 15
)

// A Decoder decodes one stream. It allocates nothing after NewDecoder.
type Decoder struct {
	player subband.Player // first, to be aligned
	// A frame is read with the spare reader, and the two swap if it is good.
	good, spare *bits.Reader
}

// NewDecoder returns a decoder that has heard silence.
func NewDecoder() *Decoder { return &Decoder{good: new(bits.Reader), spare: new(bits.Reader)} }

// allocation gives the width of each sub-band's samples, or 0 if it has none.
type allocation struct {
	channels int
	bound    int // from this sub-band up, the channels share their samples
	width    [polyphase.Bands][2]uint
}

// Decode writes one frame's 384 samples per channel to pcm, interleaved. A frame
// shorter than its header implies reads as if padded with zeros; in free format
// len(frame) is its length.
//
// The error is mpegaudio.ErrHeader, ErrCRC or ErrFrame, or io.ErrShortBuffer if
// pcm is too short. Then nothing has changed, and the caller may call Conceal.
func (d *Decoder) Decode(pcm []float32, frame []byte) (mpegaudio.Header, error) {
	h, err := mpegaudio.ParseHeader(frame)
	if err != nil || h.Layer != mpegaudio.LayerI {
		return h, mpegaudio.ErrHeader
	}
	var a allocation
	if err := a.read(d.spare, h, frame); err != nil {
		return h, err
	}
	if len(pcm) < h.Samples()*a.channels {
		return h, io.ErrShortBuffer
	}
	d.good, d.spare = d.spare, d.good
	a.readSamples(d.good, d.player.Begin(a.channels, slots))
	d.player.Play(pcm)
	return h, nil
}

// Conceal writes a stand-in for one lost frame, in the format of the last good
// one. It fades out over successive losses, and the next good frame fades in.
func (d *Decoder) Conceal(pcm []float32) { d.player.Conceal(pcm) }

// Ancillary returns the last decoded frame from the first octet boundary after
// its audio data. It is valid until the next frame is decoded.
func (d *Decoder) Ancillary() []byte { return d.good.Rest() }

func (a *allocation) read(r *bits.Reader, h mpegaudio.Header, frame []byte) error {
	size := h.FrameSize()
	if size == 0 {
		size = min(len(frame), mpegaudio.MaxFrameSize)
	}
	r.Reset(frame[:min(size, len(frame))])
	r.Skip(8 * mpegaudio.HeaderSize)
	a.channels, a.bound = h.Mode.Channels(), polyphase.Bands
	if h.Mode == mpegaudio.JointStereo {
		a.bound = 4 * int(h.ModeExtension+1)
	}
	if h.Protected {
		r.Skip(16)
		if !crc16.Valid(frame, 4*(polyphase.Bands+(a.channels-1)*a.bound)) {
			return mpegaudio.ErrCRC
		}
	}
	var audio uint
	for sb := range a.width {
		var code uint
		for ch := range a.channels {
			own := ch == 0 || sb < a.bound
			if own {
				code = uint(r.Read(4))
			}
			if code == forbidden {
				return mpegaudio.ErrFrame
			}
			if code == 0 {
				continue
			}
			a.width[sb][ch] = code + 1
			audio += 6
			if own {
				audio += slots * (code + 1)
			}
		}
	}
	if r.Pos()+int(audio) > 8*size {
		return mpegaudio.ErrFrame
	}
	return nil
}

func (a *allocation) readSamples(r *bits.Reader, out [2][]polyphase.Slot) {
	var step [polyphase.Bands][2]float32
	for sb := range a.width {
		for ch, width := range a.width[sb] {
			if width > 0 {
				step[sb][ch] = 2 * scale.Factor[r.Read(6)] / float32(int(1)<<width-1)
			}
		}
	}
	for t := range slots {
		for sb := range a.width {
			var level int32
			for ch, width := range a.width[sb] {
				if width == 0 {
					continue
				}
				if ch == 0 || sb < a.bound {
					level = int32(r.Read(width)) + 1 - 1<<(width-1)
				}
				out[ch][t][sb] = float32(level) * step[sb][ch]
			}
		}
	}
}
