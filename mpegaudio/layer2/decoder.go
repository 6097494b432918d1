package layer2

import (
	"io"

	"github.com/j52/j52/mpegaudio"
	"github.com/j52/j52/mpegaudio/internal/bits"
	"github.com/j52/j52/mpegaudio/internal/doubt"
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
