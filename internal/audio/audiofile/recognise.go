package audiofile

import (
	"bytes"
	"errors"
	"fmt"
	"strings"
)

// foreign lists the formats that are refused by name. A dot matches any octet.
var foreign = []struct{ magic, name string }{
	{"OggS" + strings.Repeat(".", 24) + "OpusHead", "Ogg Opus"},
	{"OggS" + strings.Repeat(".", 25) + "vorbis", "Ogg Vorbis"},
	{"OggS", "Ogg"},
	{"....ftyp", "MP4 (M4A, MOV)"},
	{"....moov", "QuickTime"},
	{"\x1A\x45\xDF\xA3", "Matroska (WebM)"},
	{"\x30\x26\xB2\x75", "Windows Media (WMA)"},
	{"\xFF\xF1", "AAC"}, {"\xFF\xF9", "AAC"}, {"\xFF\xF0", "AAC"}, {"\xFF\xF8", "AAC"}, {"ADIF", "AAC"},
	{"\x0B\x77", "AC-3"},
	{"\x7F\xFE\x80\x01", "DTS"},
	{"RIFF....AVI ", "AVI"},
	{"riff\x2E\x91", "Wave64"},
	{"caff", "Core Audio (CAF)"},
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

const ffmpegPipe = "ffmpeg -i FILE -f wav - | j52enc -i - -l LINE"

// refuse is the error for a format that is known, but not read.
func refuse(name string) error {
	return fmt.Errorf("this is %s, which j52 does not read; convert it on the way in: %s", name, ffmpegPipe)
}

func errHeaderCut(name string) error {
	return fmt.Errorf("%w: it ends inside the %s header, before any audio", ErrTruncated, name)
}

// startsWith looks no further ahead than the first octet that differs.
func startsWith(in *input, magic string) bool {
	for i := range len(magic) {
		if b := in.peek(i + 1); len(b) <= i || magic[i] != '.' && magic[i] != b[i] {
			return false
		}
	}
	return true
}

func recognise(in *input) (stream, error) {
	if len(in.peek(1)) == 0 {
		return stream{}, errors.New("the input is empty")
	}
	if !skipID3(in) {
		return stream{}, errHeaderCut("ID3")
	}
	for _, form := range []struct {
		magic string
		open  func(*input) (stream, error)
	}{
		{"RIFF....WAVE", openWAV}, {"RIFX....WAVE", openWAV}, {"RF64....WAVE", openWAV}, {"BW64....WAVE", openWAV},
		{"FORM....AIFF", openAIFF}, {"FORM....AIFC", openAIFF},
		{"fLaC", openFLAC},
	} {
		if startsWith(in, form.magic) {
			return form.open(in)
		}
	}
	for _, f := range foreign {
		if startsWith(in, f.magic) {
			return stream{}, refuse(f.name)
		}
	}
	return openMPEG(in)
}

var errUnknown = errors.New("this is not WAV, AIFF, FLAC or MPEG audio; for raw PCM give its format, as in --raw s16le:48000:2, and for anything else try: " + ffmpegPipe)

// isTag reports whether b starts with an ID3 or APE tag.
func isTag(b []byte) bool {
	return bytes.HasPrefix(b, []byte("ID3")) || bytes.HasPrefix(b, []byte("TAG")) || bytes.HasPrefix(b, []byte("APETAGEX"))
}

// skipID3 passes over ID3v2 tags by their length, since pictures hold false
// sync words. It reports whether they were whole.
func skipID3(in *input) bool {
	const headerSize = 10
	for startsWith(in, "ID3") {
		b := in.peek(headerSize)
		if len(b) < headerSize {
			return false
		}
		var size int64
		for _, octet := range b[6:] {
			size = size<<7 | int64(octet&0x7F)
		}
		if !in.skip(headerSize + size) {
			return false
		}
		if startsWith(in, "3DI") { // a footer
			in.skip(headerSize)
		}
		for startsWith(in, "\x00") { // padding that the length leaves out
			in.skip(1)
		}
	}
	return true
}
