package layer3

import (
	"io"

	"github.com/j52/j52/mpegaudio"
	"github.com/j52/j52/mpegaudio/internal/bits"
	"github.com/j52/j52/mpegaudio/internal/doubt"
	"github.com/j52/j52/mpegaudio/internal/polyphase"
	"github.com/j52/j52/mpegaudio/layer3/internal/huffman"
	"github.com/j52/j52/mpegaudio/layer3/internal/hybrid"
	"github.com/j52/j52/mpegaudio/layer3/internal/syntax"
)

// A Decoder turns a stream of frames into audio.
type Decoder struct {
	// These come first, where they are aligned for the kernels.
	banks   [2]bank
	spectra [2][2]spectrum // by granule, then channel
	// The granule in hand, in units of its step sizes and then scaled by them.
	values, lines hybrid.Padded

	format mpegaudio.Header // of the last good frame
	// failed says that the latest frame came but gave no audio, and awaits Conceal.
	failed bool
	// unprotected says that the latest header announced no CRC.
	unprotected bool
	doubt       doubt.Version
	// played counts granules, and wraps. It only seeds the noise of concealment.
	played uint32

	// main holds the main data of the latest frame, after up to MaxBegin octets
	// of the frames that came before it without a gap.
	main      [syntax.MaxBegin + mpegaudio.MaxFrameSize]byte
	mainSize  int
	ancillary []byte

	reader   bits.Reader
	side     syntax.Side
	channels [2]decoderChannel
}

// A spectrum is one granule of one channel, on its way to the filter bank.
type spectrum struct {
	lines hybrid.Block
	// energy is that of each sub-band.
	energy polyphase.Slot
	// step is the square of the global step size, or 0 for silence.
	step  float32
	block syntax.BlockType
	mixed bool
	// sound says that lines were decoded, and need no concealment.
	sound bool
	// ragged says that the codes did not end just where the side information said.
	ragged bool
	// shared says that it has scale factors of the granule before, and so any error in them.
	shared bool
	_      [23]byte // keeps the next spectrum aligned
}

// A bank is the filter banks of one channel.
type bank struct {
	inverse   hybrid.Inverse
	synthesis polyphase.Synthesis
	// samples holds a frame as sub-band samples, and then as audio.
	samples [2 * hybrid.Rows]polyphase.Slot
}

type decoderChannel struct {
	scalefacs syntax.Scalefacs
	guard     guard
	concealer concealer
}

// NewDecoder returns a decoder that can join a stream at any frame.
func NewDecoder() *Decoder { return new(Decoder) }

// Decode writes one whole frame to pcm: 1152 samples for each channel, or 576 at
// sampling rates below 32 kHz. A frame shorter than its header implies reads as if padded with zeros; in free
// format len(frame) is its length.
//
// The error is mpegaudio.ErrHeader, ErrCRC or ErrFrame, ErrReservoir, or
// io.ErrShortBuffer if pcm is too short. Then pcm is untouched, and the caller
// should call Conceal once. Damaged frames are worth passing in, since later
// frames keep their main data in them.
func (d *Decoder) Decode(pcm []float32, frame []byte) (mpegaudio.Header, error) {
	return d.decode(pcm, frame, false)
}

// DecodeDamaged is Decode for a line that is known to be making errors. The CRC
// does not cover scale factors or Huffman codes, so it conceals granules whose
// codes overrun, and holds down sub-bands whose level jumps implausibly.
func (d *Decoder) DecodeDamaged(pcm []float32, frame []byte) (mpegaudio.Header, error) {
	return d.decode(pcm, frame, true)
}

func (d *Decoder) decode(pcm []float32, frame []byte, wary bool) (mpegaudio.Header, error) {
	d.failed, d.ancillary = true, nil
	d.discard()
	h, err := parse(&d.side, &d.reader, frame)
	// One wrong bit turns the CRC off, so believe that only of two frames running.
	unprotected := h.Layer != 0 && !h.Protected
	if wary && unprotected && d.format.Protected && !d.unprotected {
		err = mpegaudio.ErrCRC
	}
	d.unprotected = unprotected
	if err == nil && !d.doubt.Believe(h, wary) {
		err = mpegaudio.ErrHeader
	}
	if err != nil {
		d.storeDamaged(frame)
		return h, err
	}
	earlier := d.store(frame, mainOffset(h), frameSize(h, len(frame)))
	err = d.unpack(h, earlier)
	if err == nil && len(pcm) < h.Samples()*h.Mode.Channels() {
		err = io.ErrShortBuffer
	}
	if h.SampleRate != d.format.SampleRate || h.Mode.Channels() != d.format.Mode.Channels() {
		if err != nil {
			d.discard()
			return h, err
		}
		for ch := range d.channels {
			d.channels[ch].concealer.forget()
		}
	}
	if err != nil {
		return h, err
	}
	d.format = h
	d.play(pcm, wary)
	return h, nil
}

// Conceal writes one frame in the format of the last good one, in place of a
// frame that failed to decode or, if none did, of one that never came. It plays
// whatever granules of the frame are sound and makes up the others from the
// latest spectra, fading to silence in 16 granules (0.2 s at 48 kHz).
// With no format yet, or too little
// room for a frame, it fills pcm with silence.
func (d *Decoder) Conceal(pcm []float32) {
	if !d.failed {
		d.mainSize, d.ancillary = 0, nil
		d.discard()
	}
	if d.format.Layer == 0 || len(pcm) < d.format.Samples()*d.format.Mode.Channels() {
		d.failed = false
		clear(pcm)
		return
	}
	d.play(pcm, true)
}

// Ancillary returns the octets from the end of the last decoded frame's main
// data to the end of that frame. The encoder's ancillary data comes first; the
// rest is padding, or main data of frames to come. It is valid until the next
// frame, and empty after one whose side information was lost.
func (d *Decoder) Ancillary() []byte { return d.ancillary }

func (d *Decoder) discard() {
	for gr := range d.spectra {
		d.spectra[gr][0].sound, d.spectra[gr][1].sound = false, false
	}
}

// store adds octets offset to size of a frame to the main data, and returns how
// many earlier octets lie before them.
func (d *Decoder) store(frame []byte, offset, size int) int {
	earlier := copy(d.main[:], d.main[max(d.mainSize-syntax.MaxBegin, 0):d.mainSize])
	d.mainSize = earlier + size - offset
	added := d.main[earlier:d.mainSize]
	clear(added[copy(added, frame[min(offset, len(frame)):]):])
	return earlier
}

// storeDamaged keeps the main data of a frame whose header cannot be trusted,
// taking it to be laid out like the last good one.
func (d *Decoder) storeDamaged(frame []byte) {
	offset := mainOffset(d.format)
	if d.format.Layer == 0 || len(frame) < offset || len(frame) > mpegaudio.MaxFrameSize {
		d.mainSize = 0
		return
	}
	d.store(frame, offset, len(frame))
}

// unpack decodes every granule that it can into d.spectra.
func (d *Decoder) unpack(h mpegaudio.Header, earlier int) (err error) {
	layouts, format := syntax.LayoutsAt(h.SampleRate), syntax.FormatOf(h)
	begin := earlier - d.side.MainDataBegin
	main := d.main[max(begin, 0):d.mainSize]
	d.reader.Reset(main)
	pos := 8 * min(begin, 0) // negative while in the octets that are missing
	var haveScalefacs [2]bool
	for gr := range format.Granules {
		for ch := range format.Channels {
			g, s := &d.side.Granules[gr][ch], &d.spectra[gr][ch]
			var scfsi uint8
			if gr == 1 && g.Block != syntax.Short {
				scfsi = d.side.Scfsi[ch]
			}
			if g.Length > 0 && (pos < 0 || scfsi != 0 && !haveScalefacs[ch]) {
				err = ErrReservoir
			} else {
				haveScalefacs[ch] = true
				d.reader.Seek(max(pos, 0))
				d.requantise(s, g, layouts, &d.channels[ch].scalefacs, scfsi)
				if !s.sound && err == nil {
					err = mpegaudio.ErrFrame
				}
			}
			pos += g.Length
		}
		if h.Mode == mpegaudio.JointStereo && h.ModeExtension != 0 {
			second := &d.side.Granules[gr][1]
			joinStereo(&d.spectra[gr], h.ModeExtension, second, layouts.Of(second), &d.channels[1].scalefacs)
		}
	}
	if pos >= 0 {
		d.ancillary = main[(pos+7)/8:]
	}
	return err
}

// requantise reads one granule of one channel (2.4.3.4.7).
func (d *Decoder) requantise(s *spectrum, g *syntax.Granule, layouts *syntax.Layouts, scalefacs *syntax.Scalefacs, scfsi uint8) {
	s.block, s.mixed = g.Block, g.Mixed
	step := syntax.Step(g.GlobalGain) * float32(min(g.Length, 1))
	s.shared, s.step = scfsi != 0, step*step
	layout, end := layouts.Of(g), d.reader.Pos()+g.Length
	if g.Length == 0 && g.ScalefacCompress != 0 {
		// Some encoders leave the other fields of a silent granule as they were.
		*scalefacs, s.lines, s.sound, s.ragged = syntax.Scalefacs{}, hybrid.Block{}, true, false
		return
	}
	scalefacs.Read(&d.reader, g, layout, scfsi)
	n, slack, ok := huffman.Decode(d.values.Lines(), &d.reader, end, g, layouts.Regions(g))
	s.sound, s.ragged = ok || g.Length == 0, slack != 0
	for i := range layout.Bands {
		b := &layout.Bands[i]
		if b.Start >= n {
			break
		}
		d.lines.Scale(&d.values, b.Start, min(b.End, n), syntax.Step(g.Gain(b, scalefacs[i])))
	}
	clear(d.lines[n:])
	s.lines.Place(d.lines.Lines(), layout)
}

// play takes d.spectra through the filter banks, making up those that are not sound.
func (d *Decoder) play(pcm []float32, wary bool) {
	d.failed = false
	channels, granules := d.format.Mode.Channels(), d.format.Samples()/syntax.Lines
	d.played += uint32(granules)
	var audio [2][]polyphase.Slot
	for ch := range channels {
		c, b := &d.channels[ch], &d.banks[ch]
		for gr := range granules {
			if s := &d.spectra[gr][ch]; s.sound {
				hybrid.Energy(&s.energy, &s.lines, s.block)
			}
		}
		for gr := range granules {
			s := &d.spectra[gr][ch]
			var next *spectrum
			if gr+1 < granules {
				next = &d.spectra[gr+1][ch]
			}
			if s.sound {
				c.guard.inspect(s, next, wary)
				c.concealer.remember(s)
			} else {
				c.concealer.replace(s, (d.played+uint32(gr))*0x9E3779B9)
			}
			b.inverse.Process((*hybrid.Block)(b.samples[gr*hybrid.Rows:]), &s.lines, s.block, s.mixed)
		}
		audio[ch] = b.samples[:granules*hybrid.Rows]
		b.synthesis.Process(audio[ch], audio[ch])
	}
	polyphase.Interleave(pcm, audio[:channels])
}
