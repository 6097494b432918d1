package tui

import "testing"

func TestGatewayShowsItsSecondLegAndEachDirection(t *testing.T) {
	s := call(2)
	newRig(t, s).hides("Onward")
	newRig(t, s).shows("p preset")
	s.Gateway = &Gateway{
		Second: Snapshot{State: Calling, Line: "sip:studio@example.net"},
		Onward: Crossing{Passing: true}, Return: Crossing{Recoding: "what arrives is not MPEG audio"},
	}
	newRig(t, s).shows("Second calling sip:studio@example.net", "Onward passing frames on", "Return recoding: what arrives is not MPEG audio")
	newRig(t, s).hides("p preset") // which a gateway refuses
}
