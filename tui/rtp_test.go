package tui

import (
	"testing"
	"time"
)

func TestCallOverRTPHasNoH221Rows(t *testing.T) {
	s := call(0)
	s.RTP, s.Send.Mode = true, "L24 stereo 48 kHz"
	s.Paths = []Path{{Number: 1, Remote: "192.0.2.1:5004", Up: true, LossOut: 0.031, RoundTrip: 18 * time.Millisecond}}
	r := newRig(t, s)
	for _, size := range [][2]int{{60, 24}, {132, 42}, {80, 24}} {
		r.resize(size[0], size[1])
		r.shows("L24 stereo", "Far end loss 3.1%", "Round trip 18 ms", "Recovered 93", "Lost 12 packets", "Concealed 17")
		r.hides("Channels", "G.821", "Corrected", "parity")
	}
	r.link.Paths, r.link.Network.RoundTrip = []Path{{Number: 1, Up: true}}, 0
	r.wait(refresh)
	r.shows("Far end loss - Round trip -", "loss out - in 0%")
}
