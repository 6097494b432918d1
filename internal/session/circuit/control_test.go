package circuit

import (
	"bytes"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/j52/j52/h221"
	"github.com/j52/j52/isdn"
)

func control(t testing.TB, c Config) *Control {
	t.Helper()
	control, err := NewControl(c)
	if err != nil {
		t.Fatal(err)
	}
	return control
}

func programmes(t testing.TB, e1 bool, lists ...string) (p []Claim) {
	t.Helper()
	for _, l := range lists {
		slots, err := ParseSlots(l, e1)
		if err != nil {
			t.Fatal(err)
		}
		p = append(p, Claim{Slots: slots})
	}
	return p
}

// send gives n octet times of a circuit that is idle but for time slot 1.
func send(c *Control, n int) isdn.Block {
	wide := bytes.Repeat([]byte{isdn.Idle}, n*c.tap.width)
	c.Transmit(wide)
	return isdn.Block{Octets: wide}
}

// oneWay and twoWay run a circuit in blocks of 12.5 ms, which split frames.
func oneWay(from, to *Control, seconds int) (changes int) {
	for range 80 * seconds {
		if to.Receive(send(from, 100)) {
			changes++
		}
	}
	return changes
}

func twoWay(a, b *Control) {
	for range 80 * 4 { // longer than patience
		b.Receive(send(a, 100))
		a.Receive(send(b, 100))
	}
}

func knows(c *Control, p []Claim) bool {
	for i := range p {
		if !slices.Equal(c.Slots(i), p[i].Slots) {
			return false
		}
	}
	return c.Slots(len(p)) == nil
}

func fullE1(t testing.TB) []Claim {
	return programmes(t, true, "2-3", "4-5", "6-7", "8-9", "10-11", "12-13", "14", "15,17", "18-19", "20-21", "22-23", "24-25", "26-27", "28-29", "30-31")
}

// The BAS is read off the line by Figure 3/H.221, with no help from package h221.
func TestOctetsOnTheLine(t *testing.T) {
	c := control(t, Config{E1: true, Send: programmes(t, true, "2-3", "14-18")})
	wide := send(c, 7*h221.SubMultiframe).Octets
	var bas []byte
	for frame := range slices.Chunk(wide, 32*h221.SubMultiframe) {
		var code byte
		for i, b := range []int{0, 3, 2, 1, 5, 4, 6, 7} {
			code |= frame[32*(8+i)+1] & 1 << (7 - b)
		}
		bas = append(bas, code)
	}
	// Au-off F, 64 kbit/s, start-MBE, N = codecs + 1, Au_COM, 2 from 2, 4 from 14.
	if want := []byte{0b000_11111, 0b001_00000, 0b111_11001, 3, 0x09, 0b010_00010, 0b100_01110}; !bytes.Equal(bas, want) {
		t.Errorf("BAS % X, want % X", bas, want)
	}
	for i, b := range wide {
		if i%32 != 1 && b != isdn.Idle {
			t.Fatalf("time slot %d was written", i%32)
		}
	}
}

func TestReceiverKnowsByTheTimeTheSenderIsReady(t *testing.T) {
	for _, two := range []bool{false, true} {
		for e1, p := range map[bool][]Claim{true: fullE1(t), false: programmes(t, false, "20-23", "15-17", "2")} {
			a, b := control(t, Config{E1: e1, TwoWay: two, Send: p}), control(t, Config{E1: e1, TwoWay: two, Outputs: len(p)})
			for !a.Ready() && a.tx.Time() < patience {
				if b.Receive(send(a, 100)); two {
					a.Receive(send(b, 100))
				}
			}
			if !a.Ready() || !knows(b, p) || a.Fault()+b.Fault() != "" {
				t.Errorf("two-way %v: learnt %v; %q, %q", two, b.slots, a.Fault(), b.Fault())
			}
			t.Logf("two-way %v, %d programmes: ready after %d ms", two, len(p), a.tx.Time()/8)
		}
	}
}

// Most octets of Au_COM are also BAS commands, to one who missed its start.
func TestReceiverJoinsInsideAnyMessage(t *testing.T) {
	plans := [][]Claim{fullE1(t)}
	for b := range 256 {
		if slots, ok := parseCommand([]byte{byte(b)}, true); ok && slots[0] != nil && (b%8 == 3 || !testing.Short()) {
			plans = append(plans, []Claim{{Slots: slots[0]}})
		}
	}
	for n := 2; n < 15; n++ {
		plans = append(plans, plans[0][:n])
	}
	for _, p := range plans {
		line := send(control(t, Config{E1: true, Send: p}), 3*isdn.OctetRate).Octets
		for start := 0; start < (len(p)+5)*h221.SubMultiframe; start += 157 {
			b := control(t, Config{E1: true, Outputs: len(p)})
			for block := range slices.Chunk(line[32*start:][:32*isdn.OctetRate*3/2], 32*isdn.MaxBlock) {
				if b.Receive(isdn.Block{Octets: block}) {
					break
				}
			}
			if !knows(b, p) {
				t.Fatalf("%v from octet time %d: learnt %v in 1.5 s", p, start, b.slots)
			}
		}
	}
}

func TestNewPlanIsFollowedAndOldOneOutlivesABreak(t *testing.T) {
	first, second := programmes(t, true, "2-3", "4-5"), programmes(t, true, "20-25")
	b := control(t, Config{E1: true, Outputs: 2})
	if n := oneWay(control(t, Config{E1: true, Send: first}), b, 4); n != 1 {
		t.Errorf("%d changes", n)
	}
	for range 20 {
		b.Receive(isdn.Block{Octets: make([]byte, 32*400)})
	}
	if !knows(b, first) || !strings.Contains(b.Fault(), "no H.221 framing") {
		t.Errorf("in a break: %v, %q", b.slots, b.Fault())
	}
	if n := oneWay(control(t, Config{E1: true, Send: second}), b, 2); n != 1 || !knows(b, second) || b.Fault() != "" {
		t.Errorf("%d changes, to %v; %q", n, b.slots, b.Fault())
	}
}

func TestBitErrorsMoveNoProgramme(t *testing.T) {
	p, random := fullE1(t), rand.New(rand.NewPCG(5, 2))
	a, b := control(t, Config{E1: true, Send: p}), control(t, Config{E1: true, Outputs: 15})
	oneWay(a, b, 2)
	for range 6000 { // two minutes with 2 % of the service channel wrong
		block := send(a, h221.SubMultiframe)
		for i := 1; i < len(block.Octets); i += 32 {
			if random.IntN(50) == 0 {
				block.Octets[i] ^= 1
			}
		}
		if b.Receive(block) && !knows(b, p) {
			t.Fatalf("moved to %v", b.slots)
		}
	}
}

func TestBothWays(t *testing.T) {
	out, back := programmes(t, true, "2-7", "8-9"), programmes(t, true, "31")
	a, b := control(t, Config{true, true, out, 1}), control(t, Config{true, true, back, 2})
	if twoWay(a, b); !knows(a, back) || !knows(b, out) || a.Fault()+b.Fault() != "" {
		t.Errorf("%v %q, %v %q", a.slots, a.Fault(), b.slots, b.Fault())
	}
	sender, listener := control(t, Config{true, true, out, 2}), control(t, Config{true, true, nil, 2})
	if twoWay(sender, listener); sender.Fault() != "" {
		t.Errorf("with no return feed: %q", sender.Fault())
	}
	wide := send(a, 800)
	if n := testing.AllocsPerRun(20, func() {
		a.Transmit(wide.Octets)
		b.Receive(wide)
		b.Transmit(wide.Octets)
		a.Receive(wide)
		_ = a.Fault()
	}); n != 0 {
		t.Errorf("%v allocations a block", n)
	}
}

func TestFaults(t *testing.T) {
	p := programmes(t, true, "2-3", "4-5", "30-31")
	says := func(c *Control, want string) {
		t.Helper()
		if !strings.Contains(c.Fault(), want) {
			t.Errorf("fault %q, want %q", c.Fault(), want)
		}
	}
	a, b := control(t, Config{true, true, p, 0}), control(t, Config{true, true, nil, 2})
	twoWay(a, b)
	if says(a, "far end has outputs for 2"); !knows(b, p[:2]) {
		t.Errorf("announced %v to two outputs", b.slots)
	}

	p[0].Layer, p[1].Layer, p[1].SampleRate = 3, 2, 48000
	a, b = control(t, Config{true, true, p[:2], 0}), control(t, Config{true, true, nil, 2})
	b.ourMAP = []byte{auMAP, 0b0100_0101, 0b0100_0101} // Layer II at 48 kHz
	twoWay(a, b)
	if says(a, "cannot decode the layer or sample rate of programme 1"); !knows(b, []Claim{{}, p[1]}) {
		t.Errorf("announced %v to Layer II decoders", b.slots)
	}

	// With no way back, a two-way sender goes ahead all the same.
	a, b = control(t, Config{true, true, p, 0}), control(t, Config{E1: true, Outputs: 1})
	if oneWay(a, b, 2); a.Ready() || b.Slots(0) != nil {
		t.Error("Au_COM did not wait for Au_MAP")
	}
	if oneWay(a, b, 2); !a.Ready() || !knows(b, p) {
		t.Error("Au_COM waited for ever")
	}
	says(b, "this end has outputs for 1")

	deaf := control(t, Config{true, true, nil, 3})
	oneWay(deaf, a, 4)
	says(a, "does not receive time slot 1")
	b = control(t, Config{E1: true, Outputs: 1})
	oneWay(deaf, b, 4)
	says(b, "announces no programmes")

	a = control(t, Config{E1: true, Send: p})
	a.ourCOM[2] = a.ourCOM[1]
	oneWay(a, b, 2)
	says(b, "cannot have (Au_COM 42 42 5E)")

	for _, c := range []Config{{E1: true, Outputs: 16}, {E1: true, Send: programmes(t, true, "A1")}} {
		if _, err := NewControl(c); err == nil {
			t.Errorf("%+v was accepted", c)
		}
	}
}

func FuzzMessages(f *testing.F) {
	f.Add([]byte{auCOM, 0x42, 0, 0x8E}, true)
	f.Add([]byte{auMAP, 0x7F}, false)
	f.Fuzz(func(t *testing.T, body []byte, e1 bool) {
		c := control(t, Config{e1, true, programmes(t, e1, "2-3", "4"), 2})
		c.hear(body[:min(len(body), h221.MaxMessage)], false)
		wide := send(c, 8)
		for i := range MaxProgrammes + 1 {
			if slots := c.Slots(i); slots != nil {
				if command(slots) != body[1+i] {
					t.Fatalf("%#x was read as %v", body[1+i], slots)
				}
				NewTap(slots, e1).Gather(wide)
			}
		}
	})
}
