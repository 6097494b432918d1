package layer2

import (
	"errors"
	"fmt"
	"slices"

	"github.com/j52/j52/mpegaudio"
	"github.com/j52/j52/mpegaudio/internal/bits"
	"github.com/j52/j52/mpegaudio/internal/crc16"
	"github.com/j52/j52/mpegaudio/internal/fft"
	"github.com/j52/j52/mpegaudio/internal/polyphase"
	"github.com/j52/j52/mpegaudio/internal/tone"
)

// Config is what stays the same for a whole stream.
type Config struct {
	// SampleRate is 32000, 44100 or 48000, or for MPEG-2 16000, 22050 or 24000.
	SampleRate int
	// Mode is the channel mode. In joint stereo the encoder chooses the
	// intensity bound for each frame, and sends plain stereo where that is better.
	Mode mpegaudio.Mode
	// BitRate is the mean rate that the slots will give, in bit/s. It sets the bandwidth.
	BitRate int
}

// An Encoder encodes one stream. It allocates nothing after NewEncoder.
type Encoder struct {
	// The arrays come first, where they are aligned for the kernels.
	in      [2]input
	signals [mixed + 1]signal
	image   image
	ear     ear
	plan    plan
	side    side
	words   [granules][2 * bands]uint64
	w       bits.Writer

	config   Config
	rates    []int // that a header may name
	channels int
	limit    int // sub-bands within the bandwidth
	narrowed int // frames for which a short table still sets the limit
}

// input is one channel on its way to the sub-bands.
type input struct {
	pcm      [fft.Span]float32 // the end of the last frame, this frame, and zeros
	analysis polyphase.Analysis
	hearing  hearing
	tone     tone.Detector
}

// NewEncoder returns an encoder that has heard silence.
func NewEncoder(c Config) (*Encoder, error) {
	rates := mpegaudio.LayerII.BitRatesAt(c.SampleRate, c.Mode)
	switch {
	case rates == nil || mpegaudio.Header{SampleRate: c.SampleRate}.Version() == mpegaudio.MPEG25:
		return nil, fmt.Errorf("layer2: the sampling rate is %d Hz, not 16000, 22050, 24000, 32000, 44100 or 48000", c.SampleRate)
	case c.Mode > mpegaudio.SingleChannel:
		return nil, fmt.Errorf("layer2: there is no channel mode %d", c.Mode)
	case c.BitRate <= 0:
		return nil, errors.New("layer2: the bit rate must be above zero")
	}
	e := &Encoder{config: c, rates: rates, channels: c.Mode.Channels()}
	e.ear.init(c.SampleRate)
	e.plan.bound = bands
	return e, nil
}

// Delay returns the number of samples by which decoded audio lags the input.
// All of it is in the filter banks: the encoder does not look ahead.
func (e *Encoder) Delay() int { return polyphase.Delay }

// Encode codes 1152 samples per channel, interleaved, as a frame of exactly
// s.Size octets with a CRC. The frame is valid until the next call. Samples
// beyond twice full scale saturate, and NaN counts as silence. After an error
// nothing has changed.
func (e *Encoder) Encode(pcm []float32, s mpegaudio.Slot) (frame []byte, err error) {
	if len(pcm) != mpegaudio.FrameSamples*e.channels {
		return nil, fmt.Errorf("layer2: a %v frame takes %d samples, not %d", e.config.Mode, mpegaudio.FrameSamples*e.channels, len(pcm))
	}
	h := mpegaudio.Header{
		Layer: mpegaudio.LayerII, Protected: true, BitRate: s.BitRate, Padding: s.Padding,
		SampleRate: e.config.SampleRate, Mode: e.config.Mode, Original: true,
	}
	room, err := e.audioBits(h, s)
	if err != nil {
		return nil, err
	}
	for ch := range e.channels {
		e.listen(ch, pcm)
	}
	if e.hearsTone() {
		for ch := range e.channels {
			e.signals[ch].weighEvenly()
		}
	}
	e.allocate(h, room)

	protected := e.side.write(&e.w)
	e.writeSamples()
	end := (e.w.Pos() + 7) / 8
	frame = e.w.Bytes(s.Size)
	copy(frame[end:], s.Ancillary)
	if err := e.side.header.Put(frame); err != nil {
		return nil, err
	}
	crc16.Put(frame, protected)
	return frame, nil
}

// audioBits checks a slot, and returns the bits that it leaves after the CRC.
func (e *Encoder) audioBits(h mpegaudio.Header, s mpegaudio.Slot) (int, error) {
	if h.BitRate != 0 && !slices.Contains(e.rates, h.BitRate) {
		return 0, fmt.Errorf("layer2: %v has no bit rate of %d bit/s", h.Mode, h.BitRate)
	}
	longest := h.FrameSize()
	if longest == 0 {
		longest = mpegaudio.MaxFrameSize
	}
	if s.Size > longest {
		return 0, fmt.Errorf("layer2: a slot of %d octets is longer than the %d that its header allows", s.Size, longest)
	}
	t := tableFor(h)
	room := 8*(s.Size-s.Spare-len(s.Ancillary)) - headerBits - crcBits
	if s.Size < 0 || s.Spare < 0 || s.Spare > s.Size || room < t.allocationBits(h.Mode.Channels(), len(t)) {
		return 0, fmt.Errorf("layer2: a slot of %d octets, less %d spare and %d ancillary, cannot hold a frame", s.Size, s.Spare, len(s.Ancillary))
	}
	return room, nil
}

// Input is held to this range. Below it, squares would be slow denormal numbers.
const leastInput, mostInput = 1e-9, 2

// listen takes one channel of the frame through the filter bank and the ear.
func (e *Encoder) listen(ch int, pcm []float32) {
	in, s := &e.in[ch], &e.signals[ch]
	copy(in.pcm[:lookBack], in.pcm[mpegaudio.FrameSamples:])
	fresh := (*[mpegaudio.FrameSamples]float32)(in.pcm[lookBack:])
	polyphase.Condition(fresh[:], pcm[ch:], e.channels, leastInput, mostInput)
	in.analysis.Process(s.x[:], fresh[:])
	correlate(&s.energy, &s.peak, &s.x, &s.x)
	e.ear.weigh(s, &in.hearing, &in.pcm)
}

// hearsTone reports that no channel has more than a sine.
func (e *Encoder) hearsTone() bool {
	all := true
	for ch := range e.channels {
		in := &e.in[ch]
		all = in.tone.Steady(in.pcm[:lookBack+mpegaudio.FrameSamples]) && all
	}
	return all
}

// writeSamples sends the levels granule by granule (2.4.1.6).
func (e *Encoder) writeSamples() {
	words := &e.words
	var widths [2 * bands]uint
	n := 0
	for i := range e.plan.items[:e.plan.count] {
		it := &e.plan.items[i]
		c := it.chosen().class
		if c == 0 {
			continue
		}
		// Both forms of code word are a number in some base, read from opposite ends.
		steps := int64(quantisers[c].steps)
		first, second, third := int64(1), steps, steps*steps
		if !c.grouped() {
			first, second, third = (steps+1)*(steps+1), steps+1, 1
		}
		middle := steps / 2 * (first + second + third)
		l, sb := &e.signals[it.signal].levels, it.sb&(bands-1)
		for g := range granules {
			words[g][n] = uint64(middle + first*int64(l[3*g][sb]) + second*int64(l[3*g+1][sb]) + third*int64(l[3*g+2][sb]))
		}
		widths[n] = uint(quantisers[c].bits)
		n++
	}
	for g := range words {
		e.w.WriteAll(words[g][:n], widths[:n])
	}
}
