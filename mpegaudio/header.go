// Package mpegaudio holds what the three layers of MPEG-1 audio (ISO/IEC
// 11172-3) share: the frame header, and finding frames in a stream. The coders
// are in the subpackages layer1, layer2 and layer3.
//
// Audio is float32 with full scale at ±1, channels interleaved.
package mpegaudio

import (
	"errors"
	"slices"
)

const (
	// HeaderSize is the length of a frame header, without the CRC.
	HeaderSize = 4
	// FrameSamples is the number of samples per channel in a frame of Layer II
	// or III. A Layer I frame has a third of it.
	FrameSamples = 1152
	// MaxFrameSize bounds a frame, in octets: 640 kbit/s free format at 32 kHz.
	MaxFrameSize = 2881
)

// Errors that the decoders wrap.
var (
	ErrHeader = errors.New("not an MPEG-1 audio frame header")
	ErrCRC    = errors.New("MPEG audio frame fails its CRC")
	ErrFrame  = errors.New("malformed MPEG audio frame")
)

// Layer is 1, 2 or 3.
type Layer uint8

// The layers.
const (
	LayerI Layer = iota + 1
	LayerII
	LayerIII
)

func (l Layer) String() string {
	if l < LayerI || l > LayerIII {
		return "no layer"
	}
	return [...]string{"Layer I", "Layer II", "Layer III"}[l-1]
}

// Mode is the channel mode, numbered as in the header (2.4.2.3).
type Mode uint8

// The modes.
const (
	Stereo Mode = iota
	JointStereo
	DualChannel
	SingleChannel
)

func (m Mode) String() string { return [...]string{"stereo", "joint", "dual", "mono"}[m&3] }

// Channels returns 1 or 2.
func (m Mode) Channels() int {
	if m == SingleChannel {
		return 1
	}
	return 2
}

// Header is a frame's first 32 bits (2.4.1.3).
type Header struct {
	Layer Layer
	// Protected says that a CRC follows the header.
	Protected bool
	// BitRate is in bit/s, or 0 for free format.
	BitRate       int
	SampleRate    int
	Padding       bool
	Private       bool
	Mode          Mode
	ModeExtension uint8
	Copyright     bool
	Original      bool
	Emphasis      uint8
}

var (
	kbitRates = [3][15]int{
		{0, 32, 64, 96, 128, 160, 192, 224, 256, 288, 320, 352, 384, 416, 448},
		{0, 32, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320, 384},
		{0, 32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320},
	}
	sampleRates = [3]int{44100, 48000, 32000}
)

// BitRates lists, in bit/s and in rising order, the rates that the layer allows
// in a mode. Only Layer II has rates that depend on the mode (2.4.2.3).
func (l Layer) BitRates(m Mode) []int {
	if l < LayerI || l > LayerIII {
		return nil
	}
	var rates []int
	for _, k := range kbitRates[l-1][1:] {
		monoOnly, twoOnly := k < 64 || k == 80, k > 192
		if l == LayerII && (m == SingleChannel && twoOnly || m != SingleChannel && monoOnly) {
			continue
		}
		rates = append(rates, k*1000)
	}
	return rates
}

// ParseHeader reads the header at the start of b. The error is ErrHeader.
func ParseHeader(b []byte) (Header, error) {
	if len(b) < HeaderSize || b[0] != 0xFF || b[1]&0xF8 != 0xF8 {
		return Header{}, ErrHeader
	}
	layer, rate, freq := Layer(4-b[1]>>1&3), b[2]>>4, b[2]>>2&3
	if layer > LayerIII || rate == 15 || freq == 3 {
		return Header{}, ErrHeader
	}
	return Header{
		Layer:         layer,
		Protected:     b[1]&1 == 0,
		BitRate:       kbitRates[layer-1][rate] * 1000,
		SampleRate:    sampleRates[freq],
		Padding:       b[2]&2 != 0,
		Private:       b[2]&1 != 0,
		Mode:          Mode(b[3] >> 6),
		ModeExtension: b[3] >> 4 & 3,
		Copyright:     b[3]&8 != 0,
		Original:      b[3]&4 != 0,
		Emphasis:      b[3] & 3,
	}, nil
}

// Put writes the header to the start of b. The error is ErrHeader if b is too
// short, or the layer, bit rate or sampling rate has no code.
func (h Header) Put(b []byte) error {
	if len(b) < HeaderSize || h.Layer < LayerI || h.Layer > LayerIII || h.BitRate%1000 != 0 {
		return ErrHeader
	}
	rate := slices.Index(kbitRates[h.Layer-1][:], h.BitRate/1000)
	freq := slices.Index(sampleRates[:], h.SampleRate)
	if rate < 0 || freq < 0 {
		return ErrHeader
	}
	b[0] = 0xFF
	b[1] = 0xF8 | byte(4-h.Layer)<<1 | bit(!h.Protected)
	b[2] = byte(rate)<<4 | byte(freq)<<2 | bit(h.Padding)<<1 | bit(h.Private)
	b[3] = byte(h.Mode)<<6 | h.ModeExtension&3<<4 | bit(h.Copyright)<<3 | bit(h.Original)<<2 | h.Emphasis&3
	return nil
}

func bit(set bool) byte {
	if set {
		return 1
	}
	return 0
}

// Samples returns the frame's samples per channel.
func (h Header) Samples() int {
	if h.Layer == LayerI {
		return FrameSamples / 3
	}
	return FrameSamples
}

// FrameSize returns the frame's length in octets, or 0 for free format.
func (h Header) FrameSize() int {
	if h.BitRate == 0 || h.SampleRate == 0 {
		return 0
	}
	if h.Layer == LayerI {
		return 4 * (12*h.BitRate/h.SampleRate + int(bit(h.Padding)))
	}
	return 144*h.BitRate/h.SampleRate + int(bit(h.Padding))
}
