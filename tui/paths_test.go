package tui

import (
	"slices"
	"testing"
	"time"
)

func twoPaths() Snapshot {
	s := call(2)
	s.Network.Resent, s.Network.Parity = 41, 7
	s.Paths = []Path{
		{Number: 1, Remote: "192.0.2.1:5252", Via: "wwan0", Up: true, LossOut: 0.012, RoundTrip: 45 * time.Millisecond, Sent: 12e6, Received: 3e5},
		{Number: 2, Remote: "192.0.2.1:5252", Via: "wwan1", Fault: "wwan1 has no IPv4 address", Sent: 4e5},
		{Number: 1, Backup: true, Remote: "198.51.100.1:5252", Up: true, LossOut: 1e-6, LossIn: 0.25},
	}
	return s
}

func TestEachPathHasARow(t *testing.T) {
	r := newRig(t, twoPaths())
	r.shows("Path 1 up wwan0 192.0.2.1:5252 loss out 1.2% in 0% 45 ms 12.3 MB", "Path 2 DOWN wwan1: wwan1 has no IPv4 address 400.0 kB",
		"resent 41 parity 7", "Far end 7 2 0", "Concealed 17", "B2 realigned")
	r.hides("198.51")
	r.resize(60, 20)
	r.shows("Path 1 up wwan0 192.0.2.1:5", "1.2%/0% 45 ms 12.3 MB", "Path 2 DOWN")
	r.resize(132, 42)
	r.shows("Path 1 up 192.0.2.1:5252 via wwan0 loss out 1.2% in 0% round trip 45 ms sent 12.0 MB received 300.0 kB",
		"Resent 41 Parity sent 7", "B2 realigned")

	r.press("c")
	r.link.Paths = slices.Clone(r.link.Paths)
	r.link.Paths[0].Sent += 5000
	r.link.Paths[1].Fault = ""
	r.wait(refresh)
	r.shows("sent 5.0 kB received 0.0 kB", "Path 2 idle")
	r.link.Backup = true
	r.wait(refresh)
	r.shows("Path 1 up 198.51.100.1:5252 loss out 0.1% in 25%")
	r.hides("wwan")
}

func TestReducedRateIsShown(t *testing.T) {
	s := call(2)
	s.Send.Narrowed, s.Send.Kbps = true, 62.4
	newRig(t, s).shows("reduced to 62.4 kbit/s")
}

func TestDemoPullsAPath(t *testing.T) {
	r := newRig(t, twoPaths())
	r.press("x")
	r.Demo = true
	r.press("x")
	r.shows("PULLED PATH 1", "x pull path")
	r.press("x")
	r.hides("PULLED")
	if want := []Command{{Action: PullPath, Path: 1, On: true}, {Action: PullPath, Path: 1}}; !slices.Equal(r.got, want) {
		t.Errorf("%+v", r.got)
	}
}
