// Package portaudio drives one stream of the PortAudio library. It is built with
// the tag portaudio, and needs the library's header but is not linked to it: Start
// loads it, so a process that uses no card holds none of it.
//
// Streams use callbacks. PortAudio's blocking interface corrupts audio under JACK
// with more than two channels, and overruns a buffer with one. Under ALSA it
// starts a card with a single period queued, and races with the next write.
//
// The callback is in C and only copies to or from a ring, so a real-time thread
// never runs Go.
package portaudio
