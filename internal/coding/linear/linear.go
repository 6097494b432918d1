// Package linear is the codings L16 (RFC 3551 4.5.11), L20 and L24 (RFC 3190 4):
// two's complement samples, most significant bit first, with channels interleaved
// and no gaps. An odd number of 20-bit samples ends in four zero bits.
//
// Audio that fits the word comes out exactly as it went in. Anything finer is
// rounded, with no dither.
package linear

import (
	"cmp"
	"fmt"
	"math"

	"github.com/j52/j52/internal/audio/pcm"
	"github.com/j52/j52/internal/coding"
	"github.com/j52/j52/internal/coding/conceal"
)

// MinRate and MaxRate bound the sampling rate, in Hz.
const (
	MinRate = 8000
	MaxRate = 192000
)

const (
	// A frame lasts 4 ms unless the Format says otherwise, as EBU Tech 3326 advises.
	usualMillis = 4
	// block bounds the samples decoded at a time. It is even, so that it ends on an octet.
	block = 1024
)

// Bits returns the size of a linear coding's samples.
func Bits(k coding.Kind) int {
	switch k {
	case coding.L16:
		return 16
	case coding.L20:
		return 20
	}
	return 24
}

// Size returns the octets that hold so many samples of each channel.
func Size(f coding.Format, samples int) int {
	return (samples*f.Mode.Channels()*Bits(f.Kind) + 7) / 8
}

// Samples returns the whole samples of each channel in so many octets.
func Samples(f coding.Format, size int) int { return 8 * size / (f.Mode.Channels() * Bits(f.Kind)) }

func audioOf(f coding.Format) pcm.Format {
	return pcm.Format{Rate: f.SampleRate, Channels: f.Mode.Channels()}
}

func describe(f coding.Format) string {
	return coding.Describe(fmt.Sprintf("L%d", Bits(f.Kind)), audioOf(f))
}

// An Encoder implements coding.Encoder. Its zero value is ready.
type Encoder struct {
	bits    int
	samples []float32
	octets  []byte
}

// Start implements coding.Encoder.
func (e *Encoder) Start(f coding.Format, _ coding.Rooms, _ bool) (coding.Traits, error) {
	if f.SampleRate < MinRate || f.SampleRate > MaxRate {
		return coding.Traits{}, fmt.Errorf("linear audio cannot be sent at %d Hz: the rate must be %d to %d", f.SampleRate, MinRate, MaxRate)
	}
	n := cmp.Or(f.FrameSamples, f.SampleRate*usualMillis/1000)
	if err := coding.CheckFrame(n, f.SampleRate); err != nil {
		return coding.Traits{}, err
	}
	e.bits, e.samples, e.octets = Bits(f.Kind), make([]float32, n*f.Mode.Channels()), make([]byte, Size(f, n))
	return coding.Traits{Text: describe(f), Audio: audioOf(f), Bandwidth: f.SampleRate / 2}, nil
}

// Encode implements coding.Encoder.
func (e *Encoder) Encode(fill func(p []float32), _ coding.Rooms) ([]byte, error) {
	fill(e.samples)
	return pack(e.octets[:0], e.samples, e.bits), nil
}

// pack appends samples to out. Overs saturate, and NaN is 0.
func pack(out []byte, samples []float32, bits int) []byte {
	scale, mask := float64(int(1)<<(bits-1)), uint32(1)<<bits-1
	var held uint32
	count := 0
	for _, x := range samples {
		var word int32
		if !math.IsNaN(float64(x)) {
			word = int32(min(max(math.RoundToEven(float64(x)*scale), -scale), scale-1))
		}
		held = held<<bits | uint32(word)&mask
		for count += bits; count >= 8; count -= 8 {
			out = append(out, byte(held>>(count-8)))
		}
	}
	if count > 0 {
		out = append(out, byte(held<<(8-count)))
	}
	return out
}

// unpack fills samples from the start of in.
func unpack(samples []float32, in []byte, bits int) {
	var held uint32
	count := 0
	for i := range samples {
		for ; count < bits; count += 8 {
			held, in = held<<8|uint32(in[0]), in[1:]
		}
		count -= bits
		samples[i] = float32(int32(held>>count<<(32-bits))) / (1 << 31)
	}
}

// A Decoder implements coding.Decoder. It ignores any octets after a frame's last
// whole sample frame, and plays nothing at a rate that is out of range.
type Decoder struct {
	out       coding.Output
	format    coding.Format
	concealer *conceal.Concealer
	samples   [block]float32
}

// NewDecoder returns a Decoder that waits for SetFormat.
func NewDecoder(out coding.Output) *Decoder { return &Decoder{out: out} }

// SetFormat implements coding.Decoder.
func (d *Decoder) SetFormat(f coding.Format) {
	if f.Kind == coding.Off {
		return
	}
	if f.SampleRate < MinRate || f.SampleRate > MaxRate {
		d.format, d.concealer = coding.Format{}, nil
		return
	}
	if audioOf(f) != audioOf(d.format) {
		d.concealer = conceal.New(audioOf(f))
	}
	d.format, d.out.Status.Text = f, describe(f)
}

// Decode implements coding.Decoder.
func (d *Decoder) Decode(f coding.Frame) {
	if d.concealer == nil {
		return
	}
	audio, bits := audioOf(d.format), Bits(d.format.Kind)
	n, lost := Samples(d.format, len(f.Octets)), f.Condition >= coding.Broken
	if lost {
		n = cmp.Or(f.Samples, n)
	}
	if n <= 0 {
		return
	}
	d.out.Status.Count(f, lost, float64(n)/float64(audio.Rate))
	for at, total := 0, n*audio.Channels; at < total; at += block {
		p := d.samples[:min(block, total-at)]
		if lost {
			d.concealer.Fill(p)
		} else {
			unpack(p, f.Octets[at*bits/8:], bits)
			d.concealer.Pass(p)
		}
		d.out.Audio(audio, p)
	}
}
