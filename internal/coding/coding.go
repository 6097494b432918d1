// Package coding is the seam of the program: the timed, coded frame. Sessions
// carry frames, and know nothing of audio. Codings make and play frames, and know
// nothing of lines. Neither side does I/O or reads a clock here.
//
// A session that carries one frame in each packet works as follows.
//
//   - It asks for frames of a given duration by Format.FrameSamples, in any coding
//     but MPEG. No Rooms are then needed.
//   - It plays a Missing frame for each stretch that did not arrive, and gives its
//     duration in Frame.Samples or, for MPEG, in Frame.Header.
//   - If it already holds the packet after such a stretch, it lends that in
//     Frame.Following, for Opus's in-band FEC, and then plays it as usual.
//   - It tells Opus of the far end's loss by calling Start again with a new
//     Format.Loss. Like a new BitRate, that does not disturb the audio.
package coding

import (
	"github.com/j52/j52/internal/audio/pcm"
	"github.com/j52/j52/mpegaudio"
)

// Kind names a coding.
type Kind uint8

// The codings. Off is no audio.
const (
	Off Kind = iota
	MPEG
	ALaw
	MuLaw
	G722
	L16
	L20
	L24
	Opus
)

// IsSpeech reports whether a coding has one code word for each octet time.
func (k Kind) IsSpeech() bool { return k == ALaw || k == MuLaw || k == G722 }

// IsLinear reports whether a coding is plain PCM.
func (k Kind) IsLinear() bool { return k == L16 || k == L20 || k == L24 }

// A Format is a coding with its parameters.
type Format struct {
	Kind Kind
	// BitRate is that of the coded audio, in bit/s. Linear codings ignore it, and
	// Opus chooses its own for 0.
	BitRate int
	// Layer, SampleRate, Mode and Reservoir tell an MPEG encoder what to make. A
	// decoder reads them from the frames. Both halves of a linear coding need
	// SampleRate and Mode, and those of Opus, which is always at 48 kHz, need Mode.
	// For them, every Mode but SingleChannel is stereo.
	Layer      mpegaudio.Layer
	SampleRate int
	Mode       mpegaudio.Mode
	Reservoir  int
	// FrameSamples is the samples of each channel that an encoder other than MPEG's
	// puts in a frame, up to 120 ms of them. G.722 has two for each octet. Opus takes
	// 120, 240, 480, 960, 1920 or 2880. With 0, speech fills its Room, a linear frame
	// lasts 4 ms and one of Opus 20 ms.
	FrameSamples int
	// Loss is the percentage of packets that the far end is losing.
	Loss int
	// StartUp marks the G.711 that comes before a call's programme.
	StartUp bool
	// Gapless says that the audio runs straight on where the frames change
	// format, as in a file, so that nothing is to be faded there.
	Gapless bool
}

// Condition says how far a received frame can be trusted.
type Condition uint8

// The conditions, from best to worst.
const (
	// Sound frames have a good CRC, and parity that vouches for the rest.
	Sound Condition = iota
	// Unchecked frames have nothing against them.
	Unchecked
	// Suspect frames have a good CRC, and signs of errors beyond its reach.
	Suspect
	// Broken frames were found but must be concealed.
	Broken
	// Missing stands for a frame's time in which none was found.
	Missing
	// Idle stands for a frame's time in which the far end sent all ones.
	Idle
)

// Risk is what a session knows of errors that no check in a frame would show.
type Risk uint8

// The risks.
const (
	// NoNews leaves the decoder's own judgement as it is.
	NoNews Risk = iota
	// ErrorsPossible says that the line could make an error at any moment.
	ErrorsPossible
	// ErrorsSeen says that it has just made some.
	ErrorsSeen
)

// A Frame is a stretch of coded audio. Its slices are valid only until the next
// frame is asked for or delivered.
type Frame struct {
	Kind Kind
	// Time counts the samples of each channel since the stream changed to this Kind.
	Time int64
	// Octets is nil if the frame is Missing or Idle.
	Octets    []byte
	Condition Condition
	Risk      Risk
	// Erased says that it is Broken or Missing for want of octets, which is no sign
	// of errors in other frames.
	Erased bool
	// Stale says that it was held up by a long break, which has been heard already
	// and is not over. Playing it, or concealing from it, would be a burst.
	Stale bool
	// Lost is empty, or true for each octet that is known not to have arrived.
	Lost []bool
	// Samples is the duration of a Missing frame other than MPEG's, in samples of
	// each channel. It may be any length.
	Samples int
	// Filler counts the samples of silence that a Source has added after the end of
	// its audio, to make this frame up.
	Filler int
	// Following is nil, or the frame that comes straight after a Missing one.
	Following []byte
	// Run says that it is just the code words that a line had ready, and so does
	// not count as a frame.
	Run bool
	// Header is that of a received MPEG frame or, if it cannot be decoded, that of
	// the last good one.
	Header mpegaudio.Header
}

// Room is the space that a session has for one frame. Codings other than MPEG
// heed only its Size.
type Room = mpegaudio.Slot

// Rooms is how a session tells an encoder what fits. An encoder that works ahead
// asks for each room that many frames early.
type Rooms interface {
	// Next takes the room for the next frame.
	Next() Room
	// Peek shows the same without taking it.
	Peek() Room
}

// Traits describe what an encoder makes.
type Traits struct {
	// Text is such as "Layer II joint stereo 48 kHz".
	Text string
	// Audio is what the encoder takes.
	Audio pcm.Format
	// Bandwidth is in Hz.
	Bandwidth int
	// Delay is the samples inside the encoder and decoder, and Tail the samples of
	// silence that are sure to push all of them out.
	Delay, Tail int
	// RunsOn says that the audio carries straight on from the last format's, even
	// if the number of channels has changed.
	RunsOn bool
}

// A Source gives a session its frames. The session is the clock: it asks for
// each frame at the moment that it needs it.
type Source interface {
	// Channels is the number of audio channels on offer, one or two.
	Channels() int
	// Start changes the format from the next frame on. seamless asks that no
	// audio be skipped or repeated. After Off no frame is asked for.
	Start(f Format, rooms Rooms, seamless bool) (Traits, error)
	// Next codes a frame. early says that the far end is not ready for the
	// programme, so that none of a recording should be spent.
	Next(rooms Rooms, early bool) (Frame, error)
	// Ended reports whether the audio has run out, and Done whether the last of
	// it has also left in a frame.
	Ended() bool
	Done() bool
}

// A Sink takes the frames that a session receives. From the first on there is
// one for all the time that passes, whatever arrives.
type Sink interface {
	// Switch announces the format of the frames that follow. Off says that the
	// far end has stopped on purpose; time still passes in the old format.
	Switch(f Format)
	Play(f Frame)
	Status() Received
}

// Received is the condition of received audio.
type Received struct {
	// Text describes the audio, and is empty until there is some.
	Text string
	// Header and FrameSize are those of the last good MPEG frame.
	Header    mpegaudio.Header
	FrameSize int
	// Frames counts the frames played, the Concealed ones too.
	Frames, Concealed uint64
	// DataLost counts the octets of programme-associated data that went missing.
	DataLost uint64
	// Samples counts the sample frames of programme delivered.
	Samples uint64
	// Absent is the time since the last good audio, in seconds.
	Absent float64
	// Sounding is false in a pause of a live programme, and before it begins.
	Sounding bool
}
