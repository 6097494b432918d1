package audiofile

import (
	"fmt"
	"io"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/j52/j52/internal/audio/pcm"
)

// RawFormat describes PCM that has no header. ParseRaw makes one.
type RawFormat struct {
	coding coding
	format pcm.Format
}

// rawCodings has the names that ffmpeg uses.
var rawCodings = map[string]coding{
	"u8": {unsigned, 1, false}, "s8": {signed, 1, false},
	"alaw": {aLaw, 1, false}, "mulaw": {muLaw, 1, false},
	"s16le": {signed, 2, false}, "s16be": {signed, 2, true},
	"s24le": {signed, 3, false}, "s24be": {signed, 3, true},
	"s32le": {signed, 4, false}, "s32be": {signed, 4, true},
	"f32le": {float, 4, false}, "f32be": {float, 4, true},
	"f64le": {float, 8, false}, "f64be": {float, 8, true},
}

// ParseRaw reads CODING:RATE:CHANNELS, such as "s16le:48000:2".
func ParseRaw(s string) (*RawFormat, error) {
	name, rest, _ := strings.Cut(s, ":")
	rateText, channelsText, _ := strings.Cut(rest, ":")
	rate, rateErr := strconv.Atoi(rateText)
	channels, channelsErr := strconv.Atoi(channelsText)
	if rateErr != nil || channelsErr != nil {
		return nil, fmt.Errorf("raw format %q is not CODING:RATE:CHANNELS, such as s16le:48000:2", s)
	}
	c, ok := rawCodings[strings.ToLower(name)]
	if !ok {
		return nil, fmt.Errorf("raw coding %q is not one of %s", name, strings.Join(slices.Sorted(maps.Keys(rawCodings)), ", "))
	}
	f := pcm.Format{Rate: rate, Channels: channels}
	if err := checkFormat(f); err != nil {
		return nil, err
	}
	return &RawFormat{c, f}, nil
}

// An extent is how much of an input is audio.
type extent struct {
	size int64 // octets, or -1 for all that there is
	// doubtful says that more audio may follow: a recorder that crashed leaves
	// the last length that it wrote, and a 32-bit length may have wrapped.
	doubtful bool
}

// blockSamples bounds what one step of reading decodes.
const blockSamples = 8192

// pcmData reads uncompressed samples.
type pcmData struct {
	in        *input
	coding    coding
	frameSize int
	left      extent
	out       []float32
	words     paddedWords
}

func openPCM(in *input, container string, c coding, f pcm.Format, e extent) (stream, error) {
	name := container + ", " + c.String()
	if !c.valid() {
		return stream{}, refuse(name)
	}
	if err := checkFormat(f); err != nil {
		return stream{}, err
	}
	d := &pcmData{in: in, coding: c, frameSize: c.size * f.Channels, left: e, out: make([]float32, blockSamples)}
	s := stream{name, f, -1, d.next}
	if e.size >= 0 {
		s.frames = e.size / int64(d.frameSize)
	} else if n := in.remaining(); n >= 0 {
		s.frames = n / int64(d.frameSize)
	}
	return s, nil
}

func (d *pcmData) next() ([]float32, error) {
	if d.left.size >= 0 && d.left.size < int64(d.frameSize) {
		if !d.left.doubtful || !audioFollows(d.in) {
			return nil, io.EOF
		}
		d.left.size = -1
	}
	if len(d.in.peek(d.frameSize)) < d.frameSize {
		if d.left.size > 0 {
			return nil, d.in.ended(ErrTruncated)
		}
		return nil, d.in.ended(io.EOF)
	}
	n := min(d.in.Buffered(), len(d.out)*d.coding.size)
	if d.left.size > 0 {
		n = int(min(int64(n), d.left.size))
	}
	n -= n % d.frameSize
	out := d.out[:n/d.coding.size]
	src := d.in.peek(n)
	if d.coding.kind == padded {
		if err := d.words.align(src); err != nil {
			return nil, err
		}
	}
	d.coding.decode(out, src)
	d.in.skip(int64(n))
	if d.left.size > 0 {
		d.left.size -= int64(n)
	}
	return out, nil
}
