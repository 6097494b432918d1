package audiofile

import (
	"errors"
	"time"

	"github.com/j52/j52/internal/audio/pcm"
)

// A Reader has one format, so a source that opens in mono or at a low rate is
// looked through for anything better.
const (
	// surveyOctets bounds how much of a file is read for that.
	surveyOctets = 32 << 20
	// surveyPatience bounds how long a pipe is waited for.
	surveyPatience = 200 * time.Millisecond
	// livePatience does so for PCM of no stated length, which may be live: the wait adds to its delay.
	livePatience = 10 * time.Millisecond
)

// Full is the least format that is taken to hold any programme.
var Full = pcm.Format{Rate: 44100, Channels: 2}

// wider returns the least format that holds both a and b.
func wider(a, b pcm.Format) pcm.Format {
	return pcm.Format{Rate: max(a.Rate, b.Rate), Channels: max(a.Channels, b.Channels)}
}

// survey returns the least format that holds all that can be seen of an input
// whose first stream is s. It leaves the input back at its mark.
func survey(in *input, s stream) pcm.Format {
	patience := surveyPatience
	if s.linear && s.frames < 0 {
		patience = livePatience
	}
	in.survey(surveyOctets, patience)
	defer in.rewind()
	widest := s.format
	for {
		for s.skim != nil {
			f, err := s.skim()
			if err != nil {
				break
			}
			widest = wider(widest, f)
		}
		open := seekNextFile(in)
		if open == nil {
			return widest
		}
		var err error
		s, err = open(in)
		if errors.As(err, new(foreignError)) {
			return wider(widest, Full)
		} else if err != nil {
			return widest
		}
		widest = wider(widest, s.format)
	}
}

// startsWithHeader reports whether what was said to be raw PCM is not, if a pipe shows that soon.
func startsWithHeader(in *input) bool {
	in.survey(surveyOctets, surveyPatience)
	defer in.rewind()
	return hasHeader(in, 0) || startsWithAC3(in)
}
