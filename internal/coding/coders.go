package coding

import (
	"fmt"

	"github.com/j52/j52/internal/audio/pcm"
)

// An Encoder is the sending half of one coding.
type Encoder interface {
	// Start is as in Source.
	Start(f Format, rooms Rooms, seamless bool) (Traits, error)
	// Encode codes one frame, drawing as much audio from fill as that takes.
	Encode(fill func(p []float32), rooms Rooms) ([]byte, error)
}

// A Decoder is the receiving half of one coding, with its own concealment. It
// writes to the Output that it was made with.
type Decoder interface {
	// SetFormat comes before the first frame, and at each change within the coding.
	SetFormat(f Format)
	Decode(f Frame)
}

// Output is where a Decoder's results go. No function may keep its slice.
type Output struct {
	// Audio takes the decoded or concealed audio.
	Audio func(f pcm.Format, p []float32)
	// Frame, if set, takes the corrected MPEG frames, with a silent one for each
	// that was concealed.
	Frame func(frame []byte)
	// Data, if set, takes programme-associated data.
	Data func(p []byte)
	// Status is kept up to date by the Decoder, all but its Samples.
	Status *Received
	// Live says that the audio is awaited in real time.
	Live bool
}

// Count notes a frame that has been played or, for so many seconds, concealed.
func (r *Received) Count(f Frame, concealed bool, seconds float64) {
	if concealed {
		r.Absent += seconds
	} else {
		r.Absent = 0
	}
	if f.Run || f.Condition == Idle {
		return
	}
	r.Frames++
	if concealed {
		r.Concealed++
	}
}

// CheckFrame refuses a Format.FrameSamples that is out of range at a sampling rate.
func CheckFrame(samples, rate int) error {
	const longestMillis = 120
	if most := rate * longestMillis / 1000; samples < 1 || samples > most {
		return fmt.Errorf("a frame of %d samples is not possible: at %d Hz it may have 1 to %d", samples, rate, most)
	}
	return nil
}

// Describe names a coding and its audio for people, as in "L24 stereo 44.1 kHz".
func Describe(name string, f pcm.Format) string {
	mode := "stereo"
	if f.Channels == 1 {
		mode = "mono"
	}
	return fmt.Sprintf("%s %s %g kHz", name, mode, float64(f.Rate)/1000)
}
