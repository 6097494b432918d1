// Package speech is the G.711 and G.722 codings. A frame is any number of code
// words, one for each octet time.
package speech

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/j52/j52/internal/audio/pcm"
	"github.com/j52/j52/internal/coding"
	"github.com/j52/j52/internal/coding/conceal"
	"github.com/j52/j52/internal/standard/g711"
	"github.com/j52/j52/internal/standard/g722"
)

const (
	// block bounds the code words handled at a time.
	block = 160
	// maxWords is the longest frame that can be asked for, 120 ms.
	maxWords = 960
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
	kind coding.Kind
	g722 *g722.Encoder
	// size is the code words in a frame, or 0 if the room decides.
	size    int
	samples [2 * maxWords]float32
	words   [maxWords]byte
}

// Start implements coding.Encoder.
func (e *Encoder) Start(f coding.Format, _ coding.Rooms, _ bool) (coding.Traits, error) {
	rate := traitsOf(f.Kind).Audio.Rate
	if err := coding.CheckFrame(cmp.Or(f.FrameSamples, block), rate); err != nil {
		return coding.Traits{}, err
	}
	if f.FrameSamples*wordRate%rate != 0 {
		return coding.Traits{}, fmt.Errorf("a frame of %d samples is not possible: G.722 codes them in pairs", f.FrameSamples)
	}
	e.kind, e.size = f.Kind, f.FrameSamples*wordRate/rate
	if f.Kind == coding.G722 && e.g722 == nil {
		e.g722 = g722.NewEncoder()
	}
	return traitsOf(f.Kind), nil
}

// Encode codes the Format's frame. If that is open it fills the room, or 20 ms of it
// if it is larger.
func (e *Encoder) Encode(fill func(p []float32), rooms coding.Rooms) ([]byte, error) {
	words := e.words[:e.size]
	if e.size == 0 {
		words = e.words[:min(rooms.Next().Size, block)]
	}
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

// A Decoder implements coding.Decoder for one of the codings.
type Decoder struct {
	out       coding.Output
	kind      coding.Kind
	audio     pcm.Format
	g722      *g722.Decoder
	concealer *conceal.Concealer
	samples   [2 * block]float32
}

// NewDecoder returns a Decoder that waits for SetFormat.
func NewDecoder(out coding.Output) *Decoder { return &Decoder{out: out} }

// SetFormat implements coding.Decoder.
func (d *Decoder) SetFormat(f coding.Format) {
	if f.Kind == coding.Off {
		return
	}
	traits := traitsOf(f.Kind)
	if traits.Audio != d.audio {
		d.audio, d.concealer = traits.Audio, conceal.New(traits.Audio)
	}
	d.kind, d.out.Status.Text = f.Kind, traits.Text
	if f.Kind != coding.G722 {
		return
	}
	// G.722's modes 1 to 3 are 64, 56 and 48 kbit/s.
	mode := min(max((72000-cmp.Or(f.BitRate, 64000))/8000, 1), 3)
	if d.g722 == nil {
		d.g722 = g722.NewDecoder(mode)
	}
	d.g722.SetMode(mode)
}

// Decode implements coding.Decoder.
func (d *Decoder) Decode(f coding.Frame) {
	perWord := d.audio.Rate / wordRate
	if f.Condition >= coding.Broken {
		n := max(cmp.Or(f.Samples, len(f.Octets)*perWord), 0)
		d.out.Status.Count(f, true, float64(n)/float64(d.audio.Rate))
		for ; n > 0; n -= len(d.samples) {
			p := d.samples[:min(n, len(d.samples))]
			d.concealer.Fill(p)
			d.out.Audio(d.audio, p)
		}
		return
	}
	if len(f.Octets) == 0 {
		return
	}
	allLost := len(f.Lost) > 0 && !slices.Contains(f.Lost, false)
	d.out.Status.Count(f, allLost, float64(len(f.Octets))/wordRate)
	for words, lost := f.Octets, f.Lost; len(words) > 0; {
		n := min(len(words), block)
		marks := lost[:min(n, len(lost))]
		p := d.decode(words[:n])
		d.mend(p, marks, perWord)
		d.out.Audio(d.audio, p)
		words, lost = words[n:], lost[len(marks):]
	}
}

func (d *Decoder) decode(words []byte) []float32 {
	const scale = 1.0 / 32768
	out := d.samples[:0]
	for _, word := range words {
		switch d.kind {
		case coding.ALaw:
			out = append(out, scale*float32(g711.DecodeALaw(word)))
		case coding.MuLaw:
			out = append(out, scale*float32(g711.DecodeMuLaw(word)))
		default:
			a, b := d.g722.Decode(word)
			out = append(out, scale*float32(a), scale*float32(b))
		}
	}
	return out
}

// mend conceals the samples of each run of code words that is marked as lost.
func (d *Decoder) mend(p []float32, lost []bool, perWord int) {
	for len(lost) > 0 {
		n := slices.Index(lost, !lost[0])
		if n < 0 {
			n = len(lost)
		}
		if lost[0] {
			d.concealer.Fill(p[:n*perWord])
		} else {
			d.concealer.Pass(p[:n*perWord])
		}
		p, lost = p[n*perWord:], lost[n:]
	}
	if len(p) > 0 {
		d.concealer.Pass(p)
	}
}
