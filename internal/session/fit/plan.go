// Package fit joins MPEG audio frames to a line of fixed rate (J.52 A.3.1.2):
// it sizes the frames that are sent, and finds and repairs those received.
//
// The audio stream is a run of units, each the Reed-Solomon parity of a frame
// and then the frame (A.4.3). D is the mean number of line octets in a unit.
// Other makers may lay units out otherwise: see Dialect.
package fit

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strconv"

	"github.com/j52/j52/mpegaudio"
	"github.com/j52/j52/rsfec"
)

// Method is a way to reach a bit rate that ISO 11172-3 does not list.
type Method uint8

// The methods.
const (
	// Default is Ancillary for Layer II and Switching for Layer III, as J.52
	// prefers, and Ancillary wherever Switching cannot reach.
	Default   Method = iota
	Ancillary        // A.3.1.2.2
	Switching        // A.3.1.2.3
	Free             // A.3.1.2.1
)

func (m Method) String() string { return [...]string{"default", "ancillary", "switching", "free"}[m] }

// Format is everything that decides the sizes of frames and parity.
type Format struct {
	// LineRate is the bit/s that frames and parity have between them.
	LineRate   int
	SampleRate int
	Layer      mpegaudio.Layer
	Mode       mpegaudio.Mode
	FEC        rsfec.Mode
	Method     Method
	// Async lets the frame rate follow the source's clock (A.3.3.2).
	Async bool
	// Dialect is how the units differ from ours.
	Dialect Dialect
}

// asyncRange is the clock difference, in ppm, that an asynchronous format must
// be able to follow in both directions.
const asyncRange = 200

// A Plan is a Format worked out.
type Plan struct {
	Format
	// Layout is the protection of each frame.
	Layout rsfec.Layout
	// rates are those that the header may name.
	rates []int
	// gap is the octets between whole frames that a receiver can make nothing of.
	gap int
}

// NewPlan checks a format. Its errors name what would work.
func NewPlan(f Format) (Plan, error) {
	rates := f.Layer.BitRatesAt(f.SampleRate, f.Mode)
	if len(rates) == 0 {
		return Plan{}, fmt.Errorf("MPEG audio has no %v at %d Hz", f.Layer, f.SampleRate)
	}
	p := plan(f, rates)
	top := p.rates[len(p.rates)-1]
	if f.Method == Default {
		p.Method = Ancillary
		if f.Layer == mpegaudio.LayerIII && p.AudioRate() >= p.rates[0] {
			p.Method = Switching
		}
	}
	need := p.AudioRate()
	if p.Method == Ancillary {
		need = f.LineRate
	}
	switch {
	case f.FEC == rsfec.Mode1 && f.Layer != mpegaudio.LayerII:
		return p, fmt.Errorf("J.52 defines protection mode 1 for Layer II only: with %v use --fec 0, 2 or 3", f.Layer)
	case need > top && f.SampleRate < 32000:
		return p, fmt.Errorf("at %s kHz MPEG stops at %s kbit/s and the line gives %s: use -B 2 or --sample-rate %d",
			strconv.FormatFloat(float64(f.SampleRate)/1000, 'f', -1, 64), Kbit(top), Kbit(f.LineRate), 2*f.SampleRate)
	case need > top && f.Layer == mpegaudio.LayerII && f.Mode == mpegaudio.SingleChannel:
		return p, fmt.Errorf("mono Layer II stops at 192 kbit/s and the line gives %s: use -B 3, --mode dual or --mode stereo", Kbit(f.LineRate))
	case need > top:
		return p, fmt.Errorf("%v stops at %s kbit/s and the line gives %s: use -B 5, --bitrate %[2]s or --layer 2", f.Layer, Kbit(top), Kbit(f.LineRate))
	case p.Method == Switching && need < p.rates[0]:
		return p, fmt.Errorf("bit-rate switching needs %s kbit/s for %v %v and the line leaves %s: use --fit ancillary or --fit free",
			Kbit(p.rates[0]), f.Layer, f.Mode, Kbit(need))
	}
	if err := p.checkDialect(); err != nil || !f.Async {
		return p, err
	}
	return p, p.checkAsync()
}

// plan works out a format without judging it, as a receiver must.
func plan(f Format, rates []int) Plan {
	p := Plan{Format: f, rates: rates}
	s := rsfec.Stream{
		LineRate:   f.LineRate * p.samples() / mpegaudio.FrameSamples,
		SampleRate: f.SampleRate,
		Channels:   f.Mode.Channels(),
	}
	if f.Method != Free {
		// Switching keeps this layout too, whichever rate a frame has.
		_, s.HeaderRate = p.neighbours(f.LineRate)
	}
	p.Layout = f.FEC.Layout(s)
	if f.FEC != rsfec.Mode0 {
		p.Layout.Words, p.Layout.Order = cmp.Or(f.Dialect.Words, p.Layout.Words), f.Dialect.Order
	}
	if f.FEC == rsfec.Mode1 {
		p.Layout.Length = cmp.Or(f.Dialect.Covered, p.Layout.Length)
	}
	return p
}

func (p *Plan) checkAsync() error {
	margin := p.LineRate * asyncRange / 1_000_000
	slowest, fastest := p.rateOf(p.short()), p.rateOf(p.short()+1)
	advice := errors.New("padding cannot follow the source's clock at this rate: use --fit switching or --clock sync")
	if p.Method == Switching {
		slowest, fastest = p.rates[0], p.rates[len(p.rates)-1]
		advice = errors.New("switching cannot follow the source's clock at the end of the layer's range: use another --bitrate or --clock sync")
	}
	if p.AudioRate()-margin < slowest || p.AudioRate()+margin > fastest {
		return advice
	}
	return nil
}

// Kbit prints a rate in bit/s as kbit/s, with no needless digits.
func Kbit(rate int) string { return strconv.FormatFloat(float64((rate+50)/100)/10, 'f', -1, 64) }

func (p *Plan) samples() int {
	return mpegaudio.Header{Layer: p.Layer, SampleRate: p.SampleRate}.Samples()
}

// scaled returns the mean octets of a frame at a bit rate, times the sampling
// rate, which makes it a whole number.
func (p *Plan) scaled(rate int) int { return rate * (p.samples() / 8) }

// rateOf returns the bit rate of frames of a size.
func (p *Plan) rateOf(size int) int { return size * p.SampleRate / (p.samples() / 8) }

// short returns floor(D) - 4L, the shorter of the two lengths of a cut or free
// format frame.
func (p *Plan) short() int { return p.scaled(p.LineRate)/p.SampleRate - p.overhead() }

// AudioRate returns the bit/s that are left for frames.
func (p *Plan) AudioRate() int { return p.LineRate - p.rateOf(p.overhead()) }

// Cuts reports whether frames are sent shorter than their headers say.
func (p *Plan) Cuts() bool {
	return p.Method == Ancillary && (p.Layout.Words > 0 || !slices.Contains(p.rates, p.LineRate))
}

// neighbours returns the legal rates on either side of a rate, or the nearest.
func (p *Plan) neighbours(rate int) (below, above int) {
	i, exact := slices.BinarySearch(p.rates, rate)
	above = p.rates[min(i, len(p.rates)-1)]
	if exact {
		return above, above
	}
	return p.rates[max(i-1, 0)], above
}

// size returns the length of a whole frame.
func (p *Plan) size(rate int, padding bool) int {
	return mpegaudio.Header{Layer: p.Layer, BitRate: rate, SampleRate: p.SampleRate, Padding: padding}.FrameSize()
}

// frameBits returns the n lengths, in bits, that the method sends of a frame.
func (p *Plan) frameBits() (lengths [4]int, n int) {
	switch {
	case p.cutsBits():
		short := 8*p.scaled(p.LineRate)/p.SampleRate - 8*p.overhead()
		return [4]int{short, short + 1}, 2
	case p.Method != Switching:
		return [4]int{8 * p.short(), 8*p.short() + 8}, 2
	}
	below, above := p.neighbours(p.AudioRate() - p.rateOf(p.gap))
	for _, rate := range [...]int{below, above} {
		for _, padding := range [...]bool{false, true} {
			if !padding || p.scaled(rate)%p.SampleRate != 0 {
				lengths[n] = 8 * (p.size(rate, padding) + p.gap)
				n++
			}
		}
	}
	return lengths, n
}
