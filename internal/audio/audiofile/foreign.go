package audiofile

import (
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"strings"

	"github.com/j52/j52/internal/audio/ffmpeg"
)

// foreign names formats that are left to ffmpeg.
var foreign = []struct{ magic, name string }{
	{"OggS" + strings.Repeat(".", 24) + "OpusHead", "Ogg Opus"},
	{"OggS" + strings.Repeat(".", 25) + "vorbis", "Ogg Vorbis"},
	{"OggS", "Ogg"},
	{"....ftyp", "MP4 (M4A, MOV)"},
	{"....moov", "QuickTime"},
	{"\x1A\x45\xDF\xA3", "Matroska (WebM)"},
	{"\x30\x26\xB2\x75", "Windows Media (WMA)"},
	{"ADIF", "AAC"},
	{"\x0B\x77", "AC-3"},
	{"\x7F\xFE\x80\x01", "DTS"},
	{"RIFF....AVI ", "AVI"},
	{"\x2Esnd", "Sun audio (AU)"},
	{"wvpk", "WavPack"},
	{"MAC ", "Monkey's Audio"},
	{"TTA1", "True Audio"},
	{"MPCK", "Musepack"},
	{"DSD ", "DSD"}, {"FRM8", "DSD"},
	{"#!AMR", "AMR"},
	{"FLV\x01", "Flash video"},
	{"\x2ERMF", "RealMedia"},
	{"\x06\x0E\x2B\x34", "MXF"},
	{"\x00\x00\x01\xBA", "an MPEG program stream"},
	{strings.Repeat("G"+strings.Repeat(".", 187), 3) + "G", "an MPEG transport stream"},
}

// How many fixed octets a magic needs: at the start of an input, and where raw PCM could be.
const (
	anyMagic  = 0
	longMagic = 3
)

// A foreignError is for a format that is known, but that only ffmpeg reads.
type foreignError struct {
	name string
	// seeks says that it cannot be read in order.
	seeks bool
}

func (e foreignError) Error() string { return "this is " + e.name + ", which j52 does not read itself" }

func refuse(name string) error { return foreignError{name: name} }

func refuser(name string) opener {
	return func(in *input) (stream, error) { return stream{}, foreignError{name, indexIsLast(in)} }
}

func foreignAt(in *input, at, least int) opener {
	for _, f := range foreign {
		if len(f.magic)-strings.Count(f.magic, ".") >= least && magicAt(in, at, f.magic) {
			return refuser(f.name)
		}
	}
	return nil
}

// adtsAt reports whether a run of AAC frames is so far ahead (ISO/IEC 13818-7, 6.2).
func adtsAt(in *input, at int) bool {
	const headerSize = 7
	var first [3]byte
	for n := range convincing {
		if !magicAt(in, at, "\xFF\xF0", "\xFF\xF1", "\xFF\xF8", "\xFF\xF9") {
			return n > 1 && in.endsAt(at)
		}
		b := in.peekAt(at, headerSize)
		if len(b) < headerSize || n > 0 && [3]byte(b) != first || b[2]>>2&15 > 12 {
			return false
		}
		size := int(binary.BigEndian.Uint32(b[2:]) >> 5 & 0x1FFF)
		if size < headerSize {
			return false
		}
		first, at = [3]byte(b), at+size
	}
	return true
}

// startsWithAC3 reports whether a run of AC-3 frames is next (ATSC A/52, 5.4.1).
func startsWithAC3(in *input) bool {
	const headerSize, samples = 5, 1536
	rates := []int{48000, 44100, 32000}
	kbps := []int{32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320, 384, 448, 512, 576, 640}
	at := 0
	for range convincing {
		if !magicAt(in, at, "\x0B\x77...") {
			return false
		}
		code := in.peekAt(at, headerSize)[4]
		fscod, frmsizecod := int(code>>6), int(code&63)
		if fscod >= len(rates) || frmsizecod/2 >= len(kbps) {
			return false
		}
		words := kbps[frmsizecod/2] * 1000 * samples / 16 / rates[fscod]
		if rates[fscod] == 44100 {
			words += frmsizecod % 2
		}
		at += 2 * words
	}
	return true
}

// indexIsLast reports whether an MP4 is next whose audio may come before its index.
func indexIsLast(in *input) bool {
	if !startsWith(in, "....ftyp") {
		return false
	}
	for at := 0; !magicAt(in, at, "....moov"); {
		b := in.peekAt(at, chunkHeaderSize)
		if len(b) < chunkHeaderSize || string(b[4:]) == "mdat" {
			return true
		}
		size := int64(binary.BigEndian.Uint32(b))
		if size < chunkHeaderSize || int64(at)+size > bufferSize {
			return true
		}
		at += int(size)
	}
	return false
}

// openWithFFmpeg gives ffmpeg the rest of an input from its mark, if cause is
// an error that it may get over.
func openWithFFmpeg(in *input, cause error) (stream, error) {
	var known foreignError
	recognised := errors.As(cause, &known)
	if !recognised && !errors.Is(cause, errUnknown) || in.failure() != nil || !in.canRewind() {
		return stream{}, cmp.Or(in.failure(), cause)
	}
	in.rewind()
	in.unmark()
	feed := ffmpeg.Input{File: in.wholeFile(), Stream: in, Seeks: known.seeks, Recognised: recognised}
	var run *oggRun
	if startsWith(in, oggMagic) {
		run = &oggRun{in: in}
		feed.File, feed.Stream = nil, run
	}
	child, err := ffmpeg.Start(feed)
	switch {
	case errors.Is(err, ffmpeg.ErrMissing) && !recognised:
		return stream{}, fmt.Errorf("%w; for other formats %w", cause, err)
	case err != nil:
		return stream{}, fmt.Errorf("%w: %w", cause, err)
	}
	decoded := newInput(child)
	s, err := recognise(decoded)
	if err == nil && decoded.endsAt(0) {
		err = decoded.failure()
	}
	if err != nil {
		child.Close()
		if !recognised {
			return stream{}, cause
		}
		return stream{}, fmt.Errorf("this is %s, and it cannot be decoded: %w", known.name, cmp.Or(decoded.failure(), err))
	}
	s.name, s.child, s.run = cmp.Or(known.name, "audio")+" through ffmpeg", child, run
	return s, nil
}
