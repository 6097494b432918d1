//go:build !portaudio

package card

// Available says whether this build can use sound cards.
const Available = false
