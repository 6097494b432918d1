package coding

import "github.com/j52/j52/internal/audio/pcm"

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
