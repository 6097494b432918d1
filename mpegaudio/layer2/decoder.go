package layer2

import (
	"io"

	"github.com/j52/j52/mpegaudio"
	"github.com/j52/j52/mpegaudio/internal/bits"
	"github.com/j52/j52/mpegaudio/internal/doubt"
	"github.com/j52/j52/mpegaudio/internal/polyphase"
	"github.com/j52/j52/mpegaudio/internal/scale"
	"github.com/j52/j52/mpegaudio/internal/subband"
)

// A Decoder decodes one stream. It allocates nothing after NewDecoder.
type Decoder struct {
	player subband.Player // first, to be aligned
	r      bits.Reader
	levels levels
	doubt  doubt.Version
}

// NewDecoder returns a decoder that has heard silence.
func NewDecoder() *Decoder { return new(Decoder) }

// Decode writes one frame's 1152 samples per channel to pcm, interleaved. A
// frame shorter than its header implies reads as if padded with zeros; in free
// format len(frame) is its length.
//
// The error is mpegaudio.ErrHeader, ErrCRC or ErrFrame, or io.ErrShortBuffer if
// pcm is too short. Then nothing has changed, and the caller may call Conceal.
func (d *Decoder) Decode(pcm []float32, frame []byte) (mpegaudio.Header, error) {
	return d.decode(pcm, frame, false)
}

// DecodeDamaged is Decode for a line that is known to be making errors. The CRC
// does not cover scale factors, so it first repairs those that are implausibly
// loud beside their neighbours in time and frequency.
func (d *Decoder) DecodeDamaged(pcm []float32, frame []byte) (mpegaudio.Header, error) {
	return d.decode(pcm, frame, true)
}

// Conceal writes a stand-in for one lost frame, in the format of the last good
// one, or fills pcm with silence if there was none. It fades out over six
// successive losses, and the next good frame fades in.
func (d *Decoder) Conceal(pcm []float32) { d.player.Conceal(pcm) }

// Ancillary returns the last decoded frame from the first octet boundary after
// its audio data. It is valid until the next frame is decoded.
func (d *Decoder) Ancillary() []byte { return d.r.Rest() }

func (d *Decoder) decode(pcm []float32, frame []byte, damaged bool) (mpegaudio.Header, error) {
	var s side
	start, end, err := s.readProtected(frame)
	if err != nil {
		return s.header, err
	}
	if len(pcm) < mpegaudio.FrameSamples*s.channels {
		return s.header, io.ErrShortBuffer
	}
	if !d.doubt.Believe(s.header, damaged) {
		return s.header, mpegaudio.ErrHeader
	}
	d.r.Reset(frame[:min(len(frame), frameSize(s.header, frame))])
	d.r.Seek(start)
	s.readScaleFactors(&d.r)
	d.levels.follow(&s, damaged)
	s.readSamples(&d.r, uint(end-d.r.Pos())/granules, d.player.Begin(s.channels, slots))
	d.r.Seek(end)
	d.player.Play(pcm)
	return s.header, nil
}

// triples gives the three levels of each code word of the grouped classes. The
// words that no encoder sends are silent.
var triples = func() (t [5][][3]int8) {
	for c := range t {
		if !class(c).grouped() {
			continue
		}
		n := quantisers[c].steps
		t[c] = make([][3]int8, 1<<quantisers[c].bits)
		for code := range n * n * n {
			t[c][code] = [3]int8{int8(code%n - n/2), int8(code/n%n - n/2), int8(code/n/n - n/2)}
		}
	}
	return t
}()

// readSamples requantises a sub-band at a time (2.4.3.3.4). Every granule takes
// stride bits, so a sub-band's code words are evenly spaced.
func (s *side) readSamples(r *bits.Reader, stride uint, out [2][]polyphase.Slot) {
	pos := uint(r.Pos())
	for sb := range s.table {
		for ch := range s.channels {
			c := s.class[ch][sb]
			if c == 0 {
				continue
			}
			width := uint(quantisers[c].bits)
			if ch == 1 && sb >= s.bound {
				pos -= width
			}
			for part, f := range s.scaleFactor[ch][sb] {
				step := 2 * scale.Factor[f&63] / float32(quantisers[c].steps)
				to, at := (*[partSlots]polyphase.Slot)(out[ch][part*partSlots:]), pos+4*uint(part)*stride
				if c.grouped() {
					readGrouped(to, sb, r, at, stride, width, step, triples[c])
				} else {
					readSeparate(to, sb, r, at, stride, width/3, step)
				}
			}
			pos += width
		}
	}
}

func readGrouped(to *[partSlots]polyphase.Slot, sb int, r *bits.Reader, pos, stride, width uint, step float32, levels [][3]int8) {
	sb &= bands - 1
	for t := 0; t < partSlots-2; t, pos = t+3, pos+stride {
		l := &levels[r.WindowAt(pos)>>((64-width)&63)]
		to[t][sb], to[t+1][sb], to[t+2][sb] = float32(l[0])*step, float32(l[1])*step, float32(l[2])*step
	}
}

func readSeparate(to *[partSlots]polyphase.Slot, sb int, r *bits.Reader, pos, stride, width uint, step float32) {
	sb &= bands - 1
	down, middle := (64-width)&63, int32(1)<<((width-1)&31)-1
	for t := 0; t < partSlots-2; t, pos = t+3, pos+stride {
		w := r.WindowAt(pos)
		to[t][sb] = float32(int32(w>>down)-middle) * step
		to[t+1][sb] = float32(int32(w<<(width&63)>>down)-middle) * step
		to[t+2][sb] = float32(int32(w<<(2*width&63)>>down)-middle) * step
	}
}
