//go:build !portaudio

package soundcard

// Available says whether this build can use sound cards.
const Available = false
