// Package speech is the G.711 and G.722 codings. A frame is any number of code
// words, one for each octet time.
package speech

import (
	"slices"

	"github.com/j52/j52/internal/audio/pcm"
	"github.com/j52/j52/internal/coding"
	"github.com/j52/j52/internal/standard/g711"
	"github.com/j52/j52/internal/standard/g722"
)

const (
	// block bounds the code words handled at a time.
	block = 160
	// wordRate is the code words in a second.
	wordRate = 8000
	// g722Delay is that of the two quadrature mirror filters, in samples.
	g722Delay = 22
)

func traitsOf(k coding.Kind) coding.Traits {
	t := coding.Traits{Text: "G.711 A-law", Audio: pcm.Format{Rate: 8000, Channels: 1}, Bandwidth: 3400, Tail: g722Delay + 1}
	switch k {
	case coding.MuLaw:
		t.Text = "G.711 mu-law"
	case coding.G722:
		t.Text, t.Audio.Rate, t.Bandwidth, t.Delay = "G.722", 16000, 7000, g722Delay
	}
	return t
}

// An Encoder implements coding.Encoder for one of the codings. Its zero value is ready.
type Encoder struct {
	kind    coding.Kind
	g722    *g722.Encoder
	samples [2 * block]float32
	words   [block]byte
}

// Start implements coding.Encoder.
func (e *Encoder) Start(f coding.Format, _ coding.Rooms, _ bool) (coding.Traits, error) {
	e.kind = f.Kind
	if f.Kind == coding.G722 && e.g722 == nil {
		e.g722 = g722.NewEncoder()
	}
	return traitsOf(f.Kind), nil
}

// Encode fills the room, or 20 ms of it if it is larger.
func (e *Encoder) Encode(fill func(p []float32), rooms coding.Rooms) ([]byte, error) {
	words := e.words[:min(rooms.Next().Size, block)]
	in := e.samples[:len(words)*traitsOf(e.kind).Audio.Rate/wordRate]
	fill(in)
	for i := range words {
		switch e.kind {
		case coding.ALaw:
			words[i] = g711.EncodeALaw(pcm.ToInt16(in[i]))
		case coding.MuLaw:
			words[i] = g711.EncodeMuLaw(pcm.ToInt16(in[i]))
		default:
			words[i] = e.g722.Encode(pcm.ToInt16(in[2*i]), pcm.ToInt16(in[2*i+1]))
		}
	}
	return words, nil
}

// A Decoder implements coding.Decoder for one of the codings. It lets the last
// sample die away where code words are lost, and blends back to the signal when
// they return.
type Decoder struct {
	out  coding.Output
	kind coding.Kind
	g722 *g722.Decoder
	// tail is the dying sample, and mix its share of the output.
	tail, mix float32
	samples   [2 * block]float32
}

// NewDecoder returns a Decoder that waits for SetFormat.
func NewDecoder(out coding.Output) *Decoder { return &Decoder{out: out} }

// SetFormat implements coding.Decoder.
func (d *Decoder) SetFormat(f coding.Format) {
	if f.Kind == coding.Off {
		return
	}
	d.kind, d.out.Status.Text = f.Kind, traitsOf(f.Kind).Text
	if f.Kind != coding.G722 {
		return
	}
	// G.722's modes 1 to 3 are 64, 56 and 48 kbit/s.
	mode := min(max((72000-f.BitRate)/8000, 1), 3)
	if d.g722 == nil {
		d.g722 = g722.NewDecoder(mode)
	}
	d.g722.SetMode(mode)
}

// Decode implements coding.Decoder.
func (d *Decoder) Decode(f coding.Frame) {
	for words, lost := f.Octets, f.Lost; len(words) > 0; {
		n := min(len(words), block)
		marks := lost[:min(n, len(lost))]
		if len(marks) == 0 || slices.Contains(marks, false) {
			d.out.Status.Absent = 0
		} else {
			d.out.Status.Absent += float64(n) / wordRate
		}
		d.out.Audio(traitsOf(d.kind).Audio, d.decode(words[:n], marks))
		words, lost = words[n:], lost[len(marks):]
	}
}

func (d *Decoder) decode(words []byte, lost []bool) []float32 {
	out := d.samples[:0]
	for i, word := range words {
		gone := i < len(lost) && lost[i]
		switch d.kind {
		case coding.ALaw:
			out = append(out, d.blend(g711.DecodeALaw(word), gone))
		case coding.MuLaw:
			out = append(out, d.blend(g711.DecodeMuLaw(word), gone))
		default:
			a, b := d.g722.Decode(word)
			out = append(out, d.blend(a, gone), d.blend(b, gone))
		}
	}
	return out
}

func (d *Decoder) blend(sample int16, gone bool) float32 {
	const decay, recovery, floor = 0.95, 1.0 / 64, 1e-6
	x := float32(sample) / 32768
	switch {
	case gone:
		d.mix = 1
	case d.mix <= 0:
		d.tail = x
		return x
	default:
		d.mix -= recovery
	}
	d.tail *= decay
	if d.tail < floor && d.tail > -floor {
		d.tail = 0
	}
	return x + d.mix*(d.tail-x)
}
