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

// blockSamples bounds what one step of reading decodes.
const blockSamples = 8192

// pcmData reads uncompressed samples.
type pcmData struct {
	section
	coding    coding
	format    pcm.Format
	frameSize int
	out       []float32
	words     paddedWords
}

// openRaw still looks for a header, which a slow pipe had yet to show.
func openRaw(in *input, raw *RawFormat) (stream, error) {
	s, err := openPCM(in, "raw PCM", raw.coding, raw.format, extent{size: -1})
	next, begun := s.next, false
	s.next = func() (block, error) {
		if !begun && hasHeader(in, 0) {
			return block{}, io.EOF
		}
		begun = true
		return next()
	}
	return s, err
}

func openPCM(in *input, container string, c coding, f pcm.Format, e extent) (stream, error) {
	name := container + ", " + c.String()
	if err := checkFormat(f); err != nil {
		return stream{}, err
	}
	if !c.valid() {
		return stream{}, refuse(name)
	}
	d := &pcmData{section: section{in, e}, coding: c, format: f, frameSize: c.size * f.Channels, out: make([]float32, blockSamples)}
	s := stream{name: name, format: f, frames: -1, next: d.next, skim: d.skim, linear: true}
	if e.size >= 0 {
		s.frames = e.size / int64(d.frameSize)
	} else if n := in.remaining(); n >= 0 {
		s.frames = n / int64(d.frameSize)
	}
	return s, nil
}

func (d *pcmData) next() (block, error) {
	src, err := d.ahead(d.frameSize, len(d.out)*d.coding.size)
	if err != nil {
		return block{}, err
	}
	if d.coding.kind == padded {
		if err := d.words.align(src); err != nil {
			return block{}, err
		}
	}
	out := d.out[:len(src)/d.coding.size]
	d.coding.decode(out, src)
	d.take(len(src))
	return block{format: d.format, samples: out}, nil
}
