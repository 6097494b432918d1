package audiofile

import (
	"encoding/binary"
	"errors"
	"fmt"
	"slices"

	"github.com/j52/j52/internal/audio/pcm"
)

// WAV format tags.
const (
	tagPCM        = 0x0001
	tagFloat      = 0x0003
	tagALaw       = 0x0006
	tagMuLaw      = 0x0007
	tagMPEG       = 0x0050
	tagLayer3     = 0x0055
	tagExtensible = 0xFFFE
)

var (
	wavKinds  = map[uint16]sampleKind{tagPCM: signed, tagFloat: float, tagALaw: aLaw, tagMuLaw: muLaw}
	wavOthers = map[uint16]string{
		0x0031: "GSM 06.10", 0x0045: "G.726", 0x0064: "G.726",
		0x0065: "G.722", 0x028F: "G.722", 0x0092: "AC-3", 0x2000: "AC-3", 0x2001: "DTS", 0x00FF: "AAC",
		0x0160: "WMA", 0x0161: "WMA", 0xF1AC: "FLAC",
	}
)

func openWAV(in *input) (stream, error) {
	return readWAV(newChunks(in, "WAV", startsWith(in, "RIFX")))
}

// openWave64 reads Sony's WAV with 64-bit lengths.
func openWave64(in *input) (stream, error) {
	const headerSize = 40
	in.skip(headerSize)
	return readWAV(chunks{layout: wave64Layout, in: in, name: "Wave64", order: binary.LittleEndian})
}

func readWAV(c chunks) (stream, error) {
	in, name, bigEndian := c.in, c.name, c.order == binary.BigEndian
	var description []byte
	size64, counted := int64(-1), int64(-1)
	size, err := c.find("fmt ", "data", func(id string, body []byte) {
		switch {
		case id == "fmt ":
			description = slices.Clone(body)
		case id == "ds64" && len(body) >= 16: // EBU Tech 3306
			name, size64 = "RF64", int64(c.order.Uint64(body[8:]))
		case id == "fact" && len(body) >= 4:
			counted = int64(c.order.Uint32(body))
		case id == "bext" && name == "WAV":
			name = "BWF"
		}
	})
	if err != nil {
		return stream{}, err
	}
	if len(description) < 16 {
		return stream{}, errors.New("the WAV header is damaged: its format chunk is too short")
	}
	e := c.longExtent(size)
	if c.layout == iffLayout {
		e = c.extent(size)
	}
	if size64 > 0 && e.size < 0 {
		e = extent{size: size64}
	}

	tag := c.order.Uint16(description)
	f := pcm.Format{Channels: int(c.order.Uint16(description[2:])), Rate: int(c.order.Uint32(description[4:]))}
	frameSize, bits := int(c.order.Uint16(description[12:])), int(c.order.Uint16(description[14:]))
	extensible := tag == tagExtensible && len(description) >= 26
	if extensible {
		tag = c.order.Uint16(description[24:]) // the sub-format's GUID starts with the tag
	}
	if tag == tagMPEG || tag == tagLayer3 {
		return openMPEGIn(in, name, e)
	}
	if a, ok := wavADPCM[tag]; ok {
		if bits != 4 || bigEndian {
			return stream{}, refuse(fmt.Sprintf("%d-bit %s in %s", bits, a.name, name))
		}
		return openADPCM(&section{in, e}, name, a, f, frameSize, counted)
	}
	kind, ok := wavKinds[tag]
	if other := wavOthers[tag]; other != "" {
		return stream{}, refuse(other + " in WAV")
	} else if !ok {
		return stream{}, refuse(fmt.Sprintf("WAV with format tag 0x%04X", tag))
	}
	sample := coding{kind, (bits + 7) / 8, bigEndian}
	if kind == signed && sample.size == 1 {
		sample.kind = unsigned
	} else if kind == signed && frameSize == 4*f.Channels && bits > 16 && bits < 32 {
		// An extensible file always uses the high end of the word.
		sample.size = 4
		if !extensible {
			if bits != 24 {
				return stream{}, refuse(fmt.Sprintf("WAV with %d-bit samples in 32-bit words", bits))
			}
			sample.kind = padded
			if in.raw != nil && in.raw.coding.size == 4 {
				sample = in.raw.coding // this header is often wrong
			}
		}
	}
	return openPCM(in, name, sample, f, e)
}

func openMPEGIn(in *input, container string, e extent) (stream, error) {
	if e.size >= 0 {
		e.coded = true
		in = newInput(&section{in, e})
	}
	if seekAudio(in, maxJunkInPipe) == nil {
		return stream{}, in.ended(fmt.Errorf("this %s file is labelled as MPEG audio, but holds none", container))
	}
	s, err := openMPEG(in)
	s.name += " in " + container
	return s, err
}
