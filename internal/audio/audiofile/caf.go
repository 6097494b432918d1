package audiofile

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/j52/j52/internal/audio/pcm"
)

// openCAF reads Apple's Core Audio Format.
func openCAF(in *input) (stream, error) {
	const descriptionSize, editCountSize, isFloat, isLittleEndian = 32, 4, 1, 2
	be := binary.BigEndian
	c := chunks{in: in, name: "CAF", order: be, layout: cafLayout}
	in.skip(int64(len(cafMagic)))
	var desc []byte
	size, err := c.find("desc", "data", func(id string, body []byte) {
		if id == "desc" {
			desc = slices.Clone(body)
		}
	})
	if err != nil {
		return stream{}, err
	}
	if len(desc) < descriptionSize {
		return stream{}, errors.New("the CAF header is damaged: its desc chunk is too short")
	}
	if !in.skip(editCountSize) {
		return stream{}, errHeaderCut("CAF")
	}
	f := pcm.Format{Rate: wholeRate(math.Float64frombits(be.Uint64(desc))), Channels: int(be.Uint32(desc[24:]))}
	flags := be.Uint32(desc[12:])
	sample := coding{signed, int(be.Uint32(desc[16:])) / max(1, f.Channels), flags&isLittleEndian == 0}
	switch id := string(desc[8:12]); id {
	case "lpcm":
		if flags&isFloat != 0 {
			sample.kind = float
		}
	case "alaw":
		sample.kind = aLaw
	case "ulaw":
		sample.kind = muLaw
	default:
		// The table of packets may follow them.
		return stream{}, foreignError{name: fmt.Sprintf("CAF with coding %q", id), seeks: true}
	}
	return openPCM(in, "CAF", sample, f, c.longExtent(size-editCountSize))
}

// wholeRate rounds a sampling rate that a header gives as a float.
func wholeRate(hz float64) int {
	if !(hz > 0) {
		return 0
	}
	return int(min(math.Round(hz), math.MaxInt32))
}
