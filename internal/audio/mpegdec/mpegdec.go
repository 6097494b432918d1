// Package mpegdec decodes MPEG audio frames of whichever layer and version
// comes, and gives audio for every frame whether it is sound or not. It undoes
// the emphasis that the headers announce.
package mpegdec

import (
	"github.com/j52/j52/internal/audio/pcm"
	"github.com/j52/j52/mpegaudio"
	"github.com/j52/j52/mpegaudio/layer1"
	"github.com/j52/j52/mpegaudio/layer2"
	"github.com/j52/j52/mpegaudio/layer3"
)

// A layerDecoder is the decoder of one layer.
type layerDecoder interface {
	Decode(pcm []float32, frame []byte) (mpegaudio.Header, error)
	DecodeDamaged(pcm []float32, frame []byte) (mpegaudio.Header, error)
	Conceal(pcm []float32)
	Ancillary() []byte
}

var layers = [...]struct {
	decoder func() layerDecoder
	check   func(frame []byte) error
	// delay is how many samples pass before a new encoder's audio comes out.
	delay int
}{
	mpegaudio.LayerI:   {func() layerDecoder { return layerI{layer1.NewDecoder()} }, checkLayerI, 481},
	mpegaudio.LayerII:  {func() layerDecoder { return layer2.NewDecoder() }, layer2.Check, 481},
	mpegaudio.LayerIII: {func() layerDecoder { return layer3.NewDecoder() }, layer3.Check, 1057},
}

// Check tests a frame's header, CRC and bounds without decoding it. The error
// is mpegaudio.ErrHeader, ErrCRC or ErrFrame.
func Check(frame []byte) error {
	h, err := mpegaudio.ParseHeader(frame)
	if err != nil {
		return err
	}
	return layers[h.Layer].check(frame)
}

// A shape is what a Decoder has to change over for.
type shape struct {
	layer  mpegaudio.Layer
	format pcm.Format
}

// header returns as much of a header as the shape fixes.
func (s shape) header() mpegaudio.Header {
	return mpegaudio.Header{Layer: s.layer, SampleRate: s.format.Rate}
}

// A Decoder decodes one stream. It allocates only when the stream changes shape.
type Decoder struct {
	// Exact turns off the fades at a change of layer, sampling rate or channel
	// count, for streams in which the audio runs straight on.
	Exact bool
	// OneEncoder says that Layer II's audio runs straight on where only its channel
	// count changes, as on a line. In a file that is more likely a join.
	OneEncoder bool

	decoder   layerDecoder // nil until the first sound frame
	shape     shape
	protected bool  // the last good frame had a CRC
	doubted   shape // of the last frame, if it was not believed
	decoded   bool  // the last frame was decoded
	emphasis  uint8 // in force
	announced uint8 // the emphasis of the last good frame
	filter    Deemphasis
	splice    splice
	buffer    [2 * mpegaudio.FrameSamples]float32
	samples   []float32 // the last output
}

// New returns a Decoder that can join a stream at any frame.
func New() *Decoder { return new(Decoder) }

// Decode returns a frame's audio, which is valid until the next call and must
// not be altered. damaged says that the line is known to be making errors.
//
// If the frame fails, ok is false and it is concealed. Before any sound frame
// that is silence in the header's format, or nothing if no header was readable.
func (d *Decoder) Decode(frame []byte, damaged bool) (f pcm.Format, samples []float32, ok bool) {
	h, err := mpegaudio.ParseHeader(frame)
	next := shape{h.Layer, pcm.Format{Rate: h.SampleRate, Channels: h.Mode.Channels()}}
	doubted := d.doubted
	d.doubted = shape{}
	switch {
	case err != nil || d.decoder != nil && next == d.shape:
		// Layer III wants even a bad frame, for the main data of later ones.
		ok = d.decoder != nil && d.try(frame, damaged)
	case Check(frame) != nil:
		if d.decoder == nil {
			d.shape = next
		} else if d.shape.layer == mpegaudio.LayerIII {
			d.try(frame, damaged) // it fails again, but its main data is kept
		}
	case damaged && next != doubted && d.decoder != nil && (d.protected && !h.Protected || h.Version() != d.shape.header().Version()):
		// One wrong bit turns the CRC off, or changes the version, which the CRC
		// does not cover. Either needs a second frame's word.
		d.doubted = next
	default:
		ok = d.changeOver(next, frame, damaged)
	}
	if !ok {
		f, samples = d.Conceal()
		return f, samples, false
	}
	if !damaged || h.Protected || h.Emphasis == d.announced {
		d.emphasis = h.Emphasis
	}
	d.protected, d.announced, d.decoded = h.Protected, h.Emphasis, true
	d.samples = d.room()
	d.filter.Apply(d.samples, d.shape.format, d.emphasis)
	d.splice.apply(d.samples, d.shape.format.Channels, true)
	return d.shape.format, d.samples, true
}

func (d *Decoder) try(frame []byte, damaged bool) bool {
	var err error
	if damaged {
		_, err = d.decoder.DecodeDamaged(d.buffer[:], frame)
	} else {
		_, err = d.decoder.Decode(d.buffer[:], frame)
	}
	return err == nil
}

// changeOver takes up a new shape and decodes its first frame.
func (d *Decoder) changeOver(next shape, frame []byte, damaged bool) bool {
	// The channel count alone may change within one stream, reservoir and all.
	runsOn := d.decoder != nil && next.layer == d.shape.layer && next.format.Rate == d.shape.format.Rate
	// Layer II's filter bank carries the audio over such a change by itself.
	carried := runsOn && d.OneEncoder && next.layer == mpegaudio.LayerII
	if d.decoder != nil && !d.Exact && !carried {
		d.splice.begin(d.shape.format, d.samples, next.format, layers[next.layer].delay)
	}
	d.shape = next
	if runsOn && d.try(frame, damaged) {
		return true
	}
	d.decoder = layers[next.layer].decoder()
	return d.try(frame, damaged)
}

// room returns the part of the buffer that one frame fills.
func (d *Decoder) room() []float32 {
	return d.buffer[:d.shape.header().Samples()*d.shape.format.Channels]
}

// Conceal returns a stand-in for a frame that never came.
func (d *Decoder) Conceal() (pcm.Format, []float32) {
	d.samples, d.decoded = d.room(), false
	if d.decoder != nil {
		d.decoder.Conceal(d.samples)
		d.filter.Apply(d.samples, d.shape.format, d.emphasis)
		d.splice.apply(d.samples, d.shape.format.Channels, false)
	}
	return d.shape.format, d.samples
}

// Ancillary returns what follows the audio data in the last frame, or nothing
// if that was concealed. It is valid until the next call.
func (d *Decoder) Ancillary() []byte {
	if !d.decoded {
		return nil
	}
	return d.decoder.Ancillary()
}
