package audiofile

import (
	"errors"
	"fmt"
	"math"
)

// How much other data may come before the first audio. A pipe may be live, and
// raw PCM in it should be refused within seconds.
const (
	maxJunkInFile = 16 << 20
	maxJunkInPipe = 1 << 20
)

var errUnknown = errors.New("this is not WAV, AIFF, CAF, FLAC or MPEG audio; for raw PCM give its format, as in --raw s16le:48000:2")

func errHeaderCut(name string) error {
	return fmt.Errorf("%w: it ends inside the %s header, before any audio", ErrTruncated, name)
}

// An opener reads the header that is next.
type opener func(*input) (stream, error)

// recognise opens the first file of an input.
func recognise(in *input) (stream, error) {
	if in.endsAt(0) {
		return stream{}, errors.New("the input is empty")
	}
	if !skipID3(in) {
		return stream{}, errHeaderCut("ID3")
	}
	if in.endsAt(0) {
		return stream{}, errors.New("this is an ID3 tag with no audio after it")
	}
	if open := openerAt(in, 0, anyMagic); open != nil {
		return open(in)
	}
	start, most := in.offset(), int64(maxJunkInPipe)
	if in.seeker != nil {
		most = maxJunkInFile
	}
	if open := seekAudio(in, most); open != nil {
		return open(in)
	}
	if in.failure() == nil && in.canRewind() && in.seek(start) {
		return stream{}, whyNotMPEG(in)
	}
	return stream{}, errUnknown
}

// seekNextFile passes over what follows a file's audio. It returns nil if no other file comes.
func seekNextFile(in *input) opener {
	for {
		for at := range 2 { // an odd length is padded
			if open := openerAt(in, at, longMagic); open != nil {
				in.skip(int64(at))
				return open
			}
		}
		switch {
		case tagSize(in, 0) > 0:
			in.skip(tagSize(in, 0))
		case chunkSize(in, 0) >= 0 && !startsWith(in, "TAG"):
			in.skip(chunkHeaderSize + chunkSize(in, 0))
		case startsWith(in, "\x00"):
			in.skip(1)
		default:
			return seekAudio(in, math.MaxInt64)
		}
	}
}

// openerAt goes by the magic that is so far ahead, if it has at least so many
// fixed octets. It returns nil if there is none.
func openerAt(in *input, at, least int) opener {
	switch {
	case magicAt(in, at, wavMagics...):
		return openWAV
	case magicAt(in, at, aiffMagics...):
		return openAIFF
	case magicAt(in, at, wave64Magic):
		return openWave64
	case magicAt(in, at, cafMagic):
		return openCAF
	case magicAt(in, at, "fLaC"):
		return openFLAC
	}
	return foreignAt(in, at, least)
}

// framesAt returns the opener of a run of FLAC or AAC frames so far ahead, or nil.
func framesAt(in *input, at int) opener {
	switch {
	case flacFrameAt(in, at):
		return openFLACFrames
	case adtsAt(in, at):
		return refuser("AAC")
	}
	return nil
}

// hasHeader reports whether what is so far ahead is certainly no raw PCM.
func hasHeader(in *input, at int) bool {
	return openerAt(in, at, longMagic) != nil || framesAt(in, at) != nil || mpegAt(in, at) ||
		magicAt(in, at, "ID3") && tagSize(in, at) > 0
}

// seekAudio moves over at most so much other data, to audio. It returns nil if there is none.
func seekAudio(in *input, most int64) opener {
	// Look no further than is needed, since a pipe may be live.
	for size := 2 << 10; most > 0; size = min(2*size, bufferSize) {
		b := in.peek(size)
		whole, limit := len(b) < size, len(b)
		var open opener
		if at := findMPEG(b, whole); at >= 0 {
			open, limit = openMPEG, at
		}
		at := find(in, 0, limit, func(at int) bool { return fileAt(in, at) || tagSize(in, at) > 0 || framesAt(in, at) != nil })
		var step int64
		switch {
		case at < limit && tagSize(in, at) > 0:
			step, most = int64(at)+tagSize(in, at), most-int64(at)
		case at < limit:
			in.skip(int64(at))
			if fileAt(in, 0) {
				return openerAt(in, 0, longMagic)
			}
			return framesAt(in, 0)
		case open != nil || whole:
			in.skip(int64(at))
			return open
		case size == bufferSize:
			step, most = bufferSize/2, most-bufferSize/2 // a run of frames may have begun in the rest
		}
		in.skip(step)
	}
	return nil
}

// skipID3 passes over ID3v2 tags by their length, since pictures hold false
// sync words. It reports whether they were whole.
func skipID3(in *input) bool {
	for startsWith(in, "ID3") {
		b := in.peek(id3HeaderSize)
		if len(b) < id3HeaderSize || !in.skip(id3Size(b)) {
			return false
		}
		for startsWith(in, "\x00") && openerAt(in, 0, longMagic) == nil { // padding that the length leaves out
			in.skip(1)
		}
	}
	return true
}
