package protocol

import (
	"testing"
	"time"

	"github.com/j52/j52/internal/network/admit"
	"github.com/j52/j52/isdn"
)

// FuzzDatagrams feeds a script of datagrams, each after an octet of length and
// one of time, to both ends of a call and to a listener's gate.
func FuzzDatagrams(f *testing.F) {
	call := Call{ID: NewID(0xFFFFFF00), Terms: terms(2)}
	id := uint32(call.ID)
	var all []byte
	add := func(b []byte) {
		step := append([]byte{byte(len(b)), 10}, b...)
		all = append(all, step...)
		f.Add(step)
	}
	for _, ssrc := range []uint32{id, id + 1, id + firstParity, id + firstParity + 1, id + answererBit} {
		for _, at := range []uint32{0, 160, 240} {
			add(packet{ssrc: ssrc, timestamp: id + at, payload: make([]byte, PacketOctets)}.marshal(new([packetSize]byte)))
		}
	}
	for k := setup; k <= cleared; k++ {
		add((&message{kind: k, id: call.ID, terms: call.Terms, end: id + 200}).append(nil))
	}
	add([]byte{cidType, 0xFE, 0xFD, 0, 1, 0, 0, 0, 0, 0, 1, 0xFF, 0xFF, 0xFF, 0})
	f.Add(all)

	f.Fuzz(func(t *testing.T, script []byte) {
		var now time.Duration
		heard := func(ID) admit.Standing { return admit.Standing{} }
		discard := func([]byte) {}
		gate, caller := NewGate(open, nil, [32]byte{}, 2, 2), NewCaller(0, call, 1, nil, func(int, []byte) {})
		ends := []*Session{NewSession(0, call, true, Depth{}, discard), NewSession(0, call, false, Depth{}, discard)}
		for len(script) >= 2 {
			b := script[2:min(2+int(script[0]), len(script))]
			now += ms * 4 * time.Duration(script[1])
			script = script[2+len(b):]

			v := gate.Receive(now, stranger, b, State{Ready: true, Standing: heard})
			if len(v.Reply) > len(b) || v.Action == Answer && v.Call.Check() != nil {
				t.Fatalf("% X drew %+v", b, v)
			}
			if echo := gate.Receive(now, reporter, v.Reply, State{Standing: heard}); echo.Reply != nil {
				t.Fatalf("a reply drew the reply % X", echo.Reply)
			}
			caller.Receive(now, 0, b)
			for _, end := range ends {
				end.Receive(now, b)
				block, due, _ := end.Tick(now)
				if n := len(block.Octets); n%2 != 0 || n > 2*isdn.MaxBlock || due > isdn.MaxBlock || len(block.Lost) != 0 && len(block.Lost) != n {
					t.Fatalf("%d octets, %d marks, %d due", n, len(block.Lost), due)
				}
			}
		}
	})
}
