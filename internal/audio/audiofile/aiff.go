package audiofile

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/j52/j52/internal/audio/pcm"
)

// aiffCodings has AIFF-C's compression types. A size of 0 is taken from the header.
var aiffCodings = map[string]coding{
	"none": {signed, 0, true}, "twos": {signed, 0, true}, "sowt": {signed, 0, false},
	"in24": {signed, 3, true}, "in32": {signed, 4, true}, "42ni": {signed, 3, false}, "23ni": {signed, 4, false},
	"raw ": {unsigned, 1, true},
	"fl32": {float, 4, true}, "fl64": {float, 8, true},
	"alaw": {aLaw, 1, true}, "ulaw": {muLaw, 1, true},
}

// misdecoded has the compression types that are kept from ffmpeg. It makes noise of some.
var misdecoded = []string{"G722", "MAC6", "Qclp", "QDM2", "QDMC"}

func openAIFF(in *input) (stream, error) {
	compressed := string(in.peek(formHeaderSize)[8:]) == "AIFC"
	c := newChunks(in, "AIFF", true)
	var comm []byte
	size, err := c.find("COMM", "SSND", func(id string, body []byte) {
		if id == "COMM" {
			comm = slices.Clone(body)
		}
	})
	if err != nil {
		return stream{}, err
	}
	if len(comm) < 18 {
		return stream{}, errors.New("the AIFF header is damaged: its COMM chunk is too short")
	}
	be := binary.BigEndian

	// The sound chunk starts with the offset of the first sample, and a block size.
	lead := int64(8)
	if head := in.peek(4); len(head) == 4 {
		lead += int64(be.Uint32(head))
	}
	if !in.skip(lead) {
		return stream{}, errHeaderCut("AIFF")
	}

	compression := "none"
	if compressed && len(comm) >= 22 {
		compression = string(comm[18:22])
	}
	sample, ok := aiffCodings[strings.ToLower(compression)]
	if slices.Contains(misdecoded, compression) {
		return stream{}, fmt.Errorf("this is AIFF-C with compression %q, which j52 does not read, and ffmpeg does not decode as Apple does", compression)
	}
	if !ok {
		return stream{}, refuse(fmt.Sprintf("AIFF-C with compression %q", compression))
	}
	if sample.size == 0 {
		sample.size = (int(be.Uint16(comm[6:])) + 7) / 8
	}
	// The rate is an 80-bit float.
	rate := math.Ldexp(float64(be.Uint64(comm[10:])), int(be.Uint16(comm[8:]))-16383-63)
	f := pcm.Format{Channels: int(be.Uint16(comm)), Rate: wholeRate(rate)}
	e := c.extent(max(0, size-lead))
	// Some writers count the pad octet of an odd size as sound.
	if counted := int64(be.Uint32(comm[2:])) * int64(sample.size*f.Channels); counted%2 == 1 && e.size == counted+1 {
		e.size = counted
	}
	return openPCM(in, "AIFF", sample, f, e)
}
