package programme

import (
	"github.com/j52/j52/internal/audio/pcm"
	"github.com/j52/j52/internal/session/terminal"
	"github.com/j52/j52/internal/standard/g711"
	"github.com/j52/j52/internal/standard/g722"
)

const (
	// speechBlock bounds the code words handled at a time.
	speechBlock = 160
	// g722Delay is that of the two quadrature mirror filters, in samples.
	g722Delay = 22
)

func isSpeech(c terminal.Coding) bool { return c != terminal.Off && c != terminal.MPEG }

func speechFormat(c terminal.Coding) pcm.Format {
	if c == terminal.G722 {
		return pcm.Format{Rate: 16000, Channels: 1}
	}
	return pcm.Format{Rate: 8000, Channels: 1}
}

func speechSummary(c terminal.Coding) Summary {
	switch c {
	case terminal.ALaw:
		return Summary{Text: "G.711 A-law", Bandwidth: 3400}
	case terminal.MuLaw:
		return Summary{Text: "G.711 mu-law", Bandwidth: 3400}
	case terminal.G722:
		return Summary{Text: "G.722", Bandwidth: 7000, Delay: g722Delay / 16000.0}
	}
	return Summary{}
}

// A speechEncoder makes one code word for each octet time.
type speechEncoder struct {
	coding  terminal.Coding
	g722    *g722.Encoder
	samples [2 * speechBlock]float32
}

// encode fills p, of at most speechBlock octets, from a supply, or with coded
// silence if that is nil.
func (e *speechEncoder) encode(p []byte, from *supply) {
	in := e.samples[:len(p)*speechFormat(e.coding).Rate/8000]
	if from != nil {
		from.fill(in)
	} else {
		clear(in)
	}
	for i := range p {
		switch e.coding {
		case terminal.ALaw:
			p[i] = g711.EncodeALaw(pcm.ToInt16(in[i]))
		case terminal.MuLaw:
			p[i] = g711.EncodeMuLaw(pcm.ToInt16(in[i]))
		default:
			p[i] = e.g722.Encode(pcm.ToInt16(in[2*i]), pcm.ToInt16(in[2*i+1]))
		}
	}
}

// A speechDecoder lets the last sample die away where code words are lost, and
// blends back to the signal when they return.
type speechDecoder struct {
	coding terminal.Coding
	g722   *g722.Decoder
	// tail is the dying sample, and mix its share of the output.
	tail, mix float32
	samples   [2 * speechBlock]float32
}

func (d *speechDecoder) setMode(m terminal.Mode) {
	if m.Coding == terminal.G722 {
		mode := min(max((72000-m.BitRate)/8000, 1), 3)
		if d.coding != terminal.G722 {
			d.g722 = g722.NewDecoder(mode)
		}
		d.g722.SetMode(mode)
	}
	d.coding = m.Coding
}

// decode takes at most speechBlock code words.
func (d *speechDecoder) decode(p []byte, lost []bool) []float32 {
	out := d.samples[:0]
	for i, code := range p {
		gone := i < len(lost) && lost[i]
		switch d.coding {
		case terminal.ALaw:
			out = append(out, d.blend(g711.DecodeALaw(code), gone))
		case terminal.MuLaw:
			out = append(out, d.blend(g711.DecodeMuLaw(code), gone))
		default:
			a, b := d.g722.Decode(code)
			out = append(out, d.blend(a, gone), d.blend(b, gone))
		}
	}
	return out
}

func (d *speechDecoder) blend(sample int16, gone bool) float32 {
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
	if d.tail *= decay; d.tail < floor && d.tail > -floor {
		d.tail = 0
	}
	return x + d.mix*(d.tail-x)
}
