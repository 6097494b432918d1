// Package mpegaudio holds what the three layers of MPEG-1 audio (ISO/IEC
// 11172-3) and its lower sampling rates (ISO/IEC 13818-3) share: the frame
// header, and finding frames in a stream. The coders are in the subpackages
// layer1, layer2 and layer3.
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
	// FrameSamples is the most samples per channel that a frame has. See Header.Samples.
	FrameSamples = 1152
	// MaxFrameSize bounds a frame, in octets: 640 kbit/s free format at 32 kHz.
	MaxFrameSize = 2881
)

// Errors that the decoders wrap.
var (
	ErrHeader = errors.New("not an MPEG audio frame header")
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

// Version names a family of three sampling rates.
type Version uint8

// The versions.
const (
	MPEG1  Version = iota // 32, 44.1 and 48 kHz
	MPEG2                 // 16, 22.05 and 24 kHz
	MPEG25                // 8, 11.025 and 12 kHz: common in files, but in no standard
)

func (v Version) String() string {
	return [...]string{"MPEG-1", "MPEG-2", "MPEG-2.5"}[min(v, MPEG25)]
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
	// Emphasis is 0 for none, 1 for 50/15 µs or 3 for ITU-T J.17. The decoders
	// leave it to their caller to undo.
	Emphasis uint8
}

var (
	kbitRates = [3][15]int{
		{0, 32, 64, 96, 128, 160, 192, 224, 256, 288, 320, 352, 384, 416, 448},
		{0, 32, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320, 384},
		{0, 32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320},
	}
	lowKbitRates = [3][15]int{
		{0, 32, 48, 56, 64, 80, 96, 112, 128, 144, 160, 176, 192, 224, 256},
		{0, 8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160},
		{0, 8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160},
	}
	sampleRates = [...][3]int{MPEG1: {44100, 48000, 32000}, MPEG2: {22050, 24000, 16000}, MPEG25: {11025, 12000, 8000}}
	// versionCodes holds the last bit of the sync word, and the ID bit.
	versionCodes = [...]byte{MPEG1: 0b11, MPEG2: 0b10, MPEG25: 0b00}
)

// kbitRates returns the rate of each bitrate_index, in kbit/s.
func (v Version) kbitRates(l Layer) []int {
	if v == MPEG1 {
		return kbitRates[l-1][:]
	}
	return lowKbitRates[l-1][:]
}

// BitRates is BitRatesAt for the sampling rates of MPEG-1.
func (l Layer) BitRates(m Mode) []int { return l.BitRatesAt(48000, m) }

// BitRatesAt lists, in bit/s and in rising order, the rates that the layer
// allows at a sampling rate and in a mode. Only MPEG-1 Layer II has rates that
// depend on the mode (2.4.2.3).
func (l Layer) BitRatesAt(sampleRate int, m Mode) []int {
	v := Header{SampleRate: sampleRate}.Version()
	if l < LayerI || l > LayerIII || !slices.Contains(sampleRates[v][:], sampleRate) {
		return nil
	}
	var rates []int
	for _, k := range v.kbitRates(l)[1:] {
		monoOnly, twoOnly := k < 64 || k == 80, k > 192
		if v == MPEG1 && l == LayerII && (m == SingleChannel && twoOnly || m != SingleChannel && monoOnly) {
			continue
		}
		rates = append(rates, k*1000)
	}
	return rates
}

// ParseHeader reads the header, of any Version, at the start of b. The error is ErrHeader.
func ParseHeader(b []byte) (Header, error) {
	if len(b) < HeaderSize || b[0] != 0xFF || b[1]&0xE0 != 0xE0 {
		return Header{}, ErrHeader
	}
	version := slices.Index(versionCodes[:], b[1]>>3&3)
	layer, rate, freq := Layer(4-b[1]>>1&3), b[2]>>4, b[2]>>2&3
	if version < 0 || layer > LayerIII || rate == 15 || freq == 3 {
		return Header{}, ErrHeader
	}
	return Header{
		Layer:         layer,
		Protected:     b[1]&1 == 0,
		BitRate:       Version(version).kbitRates(layer)[rate] * 1000,
		SampleRate:    sampleRates[version][freq],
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
	v := h.Version()
	rate := slices.Index(v.kbitRates(h.Layer), h.BitRate/1000)
	freq := slices.Index(sampleRates[v][:], h.SampleRate)
	if rate < 0 || freq < 0 {
		return ErrHeader
	}
	b[0] = 0xFF
	b[1] = 0xE0 | versionCodes[v]<<3 | byte(4-h.Layer)<<1 | bit(!h.Protected)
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

// Version returns the version that has the header's sampling rate, or else MPEG1.
func (h Header) Version() Version {
	switch h.SampleRate {
	case 16000, 22050, 24000:
		return MPEG2
	case 8000, 11025, 12000:
		return MPEG25
	}
	return MPEG1
}

// Samples returns the frame's samples per channel: 384 in Layer I, 576 in
// Layer III below 32 kHz, and otherwise 1152.
func (h Header) Samples() int {
	switch {
	case h.Layer == LayerI:
		return FrameSamples / 3
	case h.Layer == LayerIII && h.Version() != MPEG1:
		return FrameSamples / 2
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
	return h.Samples()/8*h.BitRate/h.SampleRate + int(bit(h.Padding))
}
