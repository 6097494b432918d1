package mpegaudio

// A Slot is the room that an encoder is given for one frame. It may differ
// from each frame to the next.
type Slot struct {
	// BitRate (bit/s, or 0 for free format) and Padding go in the header.
	BitRate int
	Padding bool
	// Size is the number of octets that will be sent. In free format it is the
	// frame's length. Otherwise it may be less than the length that the header
	// implies, and the receiver makes up the rest with zeros (J.52 A.3.1.2.2).
	Size int
	// Spare octets at the end of Size are left zero.
	Spare int
	// Ancillary goes at the first octet boundary after the frame's audio data,
	// taking its room from the audio. It may fill a quarter of Size.
	Ancillary []byte
}
