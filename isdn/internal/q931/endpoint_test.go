package q931

import (
	"bytes"
	"encoding/hex"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/j52/j52/isdn"
)

var (
	bus = Config{Multipoint: true, Slots: 0b110}
	e1  = Config{Primary: true, Slots: 1<<32 - 2 - 1<<16}
	t1  = Config{Primary: true, NI2: true, Slots: 1<<24 - 2}

	data = Setup{Called: "12", Width: 1}
)

// A rig is an endpoint whose network is written out in hexadecimal.
type rig struct {
	*Endpoint
	t *testing.T
}

func unhex(s string) []byte {
	b, err := hex.DecodeString(strings.ReplaceAll(s, " ", ""))
	if err != nil {
		panic(err)
	}
	return b
}

func newRig(t *testing.T, cfg Config) rig {
	r := rig{New(cfg, 0), t}
	if r.LinkUp(); !cfg.Multipoint {
		r.sent("0802 0000 46 790187")
		r.hear("0802 8000 4e 790187")
	}
	return r
}

func (r rig) sent(want ...string) {
	r.t.Helper()
	if got := r.Take(); !slices.EqualFunc(got, want, func(g []byte, w string) bool { return bytes.Equal(g, unhex(w)) }) {
		r.t.Fatalf("sent %x, want %s", got, want)
	}
}

func (r rig) hear(message string, replies ...string) {
	r.t.Helper()
	r.Receive(unhex(message), false)
	r.sent(replies...)
}

// after checks that these messages are sent after exactly d.
func (r rig) after(d time.Duration, messages ...string) {
	r.t.Helper()
	r.Advance(r.now + d - 1)
	r.sent()
	r.Advance(r.now + 1)
	r.sent(messages...)
}

func (r rig) ended(c *Call, cause Cause) {
	r.t.Helper()
	if c.Cause != cause || c.Up() || !r.Idle() {
		r.t.Fatalf("state %d, cause %v; want it ended by %v", c.state, c.Cause, cause)
	}
}

const busSetup = "0801 01 05 04028890 180183 7003813132 a1"

// dialled returns a call on a bus that has been answered on B2.
func dialled(t *testing.T) (rig, *Call) {
	r := newRig(t, bus)
	c := r.Dial(data)
	r.sent(busSetup)
	r.hear("0801 81 02 18018a")
	r.hear("0801 81 01")
	r.hear("0801 81 07", "0801 01 0f")
	if !c.Up() || c.Slots != 1<<2 {
		t.Fatalf("%+v", c)
	}
	return r, c
}

func TestSetupCoding(t *testing.T) {
	for _, c := range []struct {
		cfg  Config
		s    Setup
		want string
	}{
		{e1, Setup{"+441", "7", isdn.SpeechALaw, 1}, "04038090a3 1803a1839f 6c028137 700491343431 a1"},
		{e1, Setup{"1", "", isdn.Multirate, 6}, "04028893 1808a983 1a1b1c1d1e9f 70028131 a1"},
		{t1, Setup{"2125550100", "", isdn.Restricted, 1}, "04048890218f 1803a98397 700ba1 32313235353530313030"},
		{t1, Setup{"1", "", isdn.Multirate, 4}, "0403889884 1805a993780000 70028031"},
	} {
		r := newRig(t, c.cfg)
		r.Dial(c.s)
		r.sent("0802 0001 05" + c.want)
	}
}

func TestOutgoingTimers(t *testing.T) {
	r := newRig(t, bus)
	c := r.Dial(data)
	r.sent(busSetup)
	r.after(t303, busSetup)
	r.after(t303, "0801 01 5a 080280e6")
	r.ended(c, timerExpired)

	r = newRig(t, bus)
	c = r.Dial(data)
	r.sent(busSetup)
	r.hear("0801 81 0d 180189")
	r.after(t310, "0801 01 45 080280e6")
	r.hear("0801 81 07") // it crossed the DISCONNECT
	r.after(t305, "0801 01 4d 080280e6")
	r.after(t308, "0801 01 4d 080280e6")
	r.after(t308)
	r.ended(c, timerExpired)
}

func TestClearing(t *testing.T) {
	r, c := dialled(t)
	r.hear("0801 81 45 08028291 1e028288", "0801 01 4d")
	r.hear("0801 81 5a")
	r.ended(c, Busy)

	// Both sides hang up at once.
	r, c = dialled(t)
	c.Clear(NormalClearing)
	r.sent("0801 01 45 08028090")
	r.hear("0801 81 45 0803028091", "0801 01 4d 08028090")
	r.hear("0801 81 4d")
	r.ended(c, NormalClearing)
}

func TestChannelChoice(t *testing.T) {
	r := newRig(t, e1)
	first := r.Dial(data)
	r.Take()
	r.hear("0802 8001 5a 080282ac")
	r.ended(first, ChannelUnavailable)
	second := r.Dial(data)
	if r.Take(); second.Slots != 1<<30 {
		t.Errorf("a refused channel was followed by %v", second.Slots.List())
	}
	r.hear("0802 8002 02 1803a98390", "0802 0002 4d 08028086") // the D-channel's slot

	// In a collision the network's call gets the channel.
	r = newRig(t, e1)
	ours := r.Dial(data)
	r.Take()
	r.hear("0802 0009 05 04028890 1803a9839f a1")
	r.Offers()[0].Answer()
	r.sent("0802 8009 02 1803a9839f", "0802 8009 07")
	if r.hear("0802 8001 02 1803a98381"); ours.Slots != 1<<1 {
		t.Errorf("our call has %v", ours.Slots.List())
	}
	r.hear("0802 000a 05 04028890 1803a9839f a1")
	r.Offers()[0].Answer()
	r.sent("0802 800a 5a 080280ac")
	r.hear("0802 000b 05 04028890 1803a1839f a1")
	r.Offers()[0].Answer()
	r.sent("0802 800b 02 1803a9839e", "0802 800b 07")

	r = newRig(t, bus)
	r.Dial(data)
	r.Dial(data)
	if third := r.Dial(data); third.Cause != NoChannel || len(r.Take()) != 2 {
		t.Errorf("a third call on a basic access: %v", third.Cause)
	}
}

func TestIncomingSetup(t *testing.T) {
	for elements, want := range map[string]string{
		"04028890 6c0421833132 7003c13334":      "{34 12 0 1} []",
		"04048890218f 1803a98305":               "{  1 1} [5]",
		"04039090a2 6c03913434":                 "{ +44 4 1} []",
		"04028890 7c048890218f":                 "{  1 1} []",
		"04038890a6":                            "{  0 1} []",
		"04028090":                              "{  3 1} []",
		"04039190a5":                            "{  0 1} []",
		"04028893 1805a99300003f":               "{  2 6} [1 2 3 4 5 6]",
		"0403889882 1807e98093 00020002":        "{  2 2} [1 17]",
		"04028890 6c03218039 6c03218331":        "{ 1 0 1} []", // claimed, then the network's
		"04028890 6c03218239":                   "{  0 1} []",  // screened and found false
		"04028890 6c02811b":                     "{  0 1} []",  // not digits
		"04028890 9e 70028139 70028131":         "{1  0 1} []", // one element of codeset 6
		"04028890 96 70028139 70028131 0401 00": "{  0 1} []",  // the rest in codeset 6
		"04028890 7005813132":                   "{  0 1} []",  // cut short
	} {
		r := newRig(t, e1)
		r.hear("0802 0001 05" + elements)
		if c := r.Offers()[0]; fmt.Sprint(c.Setup, c.offer.slots.List()) != want {
			t.Errorf("%s: got %v %v, want %s", elements, c.Setup, c.offer.slots.List(), want)
		}
	}
	for elements, cause := range map[string]string{
		"": "e0", "040188": "e4", "040288c0": "d8", "040488902188": "d8", "04028890 1803a98320": "e4", "04028890 0f0100": "e0", "0403889881": "e4",
	} {
		newRig(t, e1).hear("0802 0001 05"+elements, "0802 8001 5a 080280"+cause)
		newRig(t, bus).hear("0801 01 05" + elements)
	}
}

func TestAnswerUnconfirmedOrBeatenToIt(t *testing.T) {
	for _, beaten := range []bool{false, true} {
		r := newRig(t, bus)
		r.Receive(unhex("0801 05 05 04028890 180189"), true)
		r.Receive(unhex("0801 05 05 04028890 180189"), true) // repeated
		c := r.Offers()[0]
		c.Answer()
		if r.sent("0801 85 02 180189", "0801 85 07"); len(r.Offers()) != 0 || c.Up() {
			t.Fatal("up before CONNECT ACKNOWLEDGE")
		}
		if beaten {
			r.hear("0801 05 4d 0802829a", "0801 85 5a")
			r.ended(c, 26)
		} else {
			r.after(t313, "0801 85 45 080280e6")
		}
	}
}

func TestOverlapReceiving(t *testing.T) {
	r := newRig(t, e1)
	r.hear("0802 0001 05 04028890 1803a98381 70028131")
	c := r.Offers()[0]
	c.AwaitDigits(false)
	c.AwaitDigits(false)
	r.sent("0802 8001 0d 1803a98381")
	if r.hear("0802 0001 7b 7003813233"); c.Called != "123" || c.Complete {
		t.Fatalf("%+v", c)
	}
	if r.after(t302); !c.Complete {
		t.Fatal("incomplete after T302")
	}
	c.Answer()
	r.sent("0802 8001 07")
}

func TestStatusAndErrors(t *testing.T) {
	r, c := dialled(t)
	r.hear("0801 81 75", "0801 01 7d 0802809e 14010a")
	r.hear("0801 81 20", "0801 01 7d 080280e1 14010a")
	r.hear("0801 81 01", "0801 01 7d 080280e5 14010a")
	r.hear("0801 81 62 1c0191")
	r.hear("0801 82 45 08028290", "0801 02 5a 080280d1")
	r.hear("0801 82 75", "0801 02 7d 0802809e 140100")
	r.hear("0801 82 7d 0802829e 14010a", "0801 02 5a 080280e5")
	r.hear("0801 00 07", "0801 80 7d 080280d1 140100")
	for _, ignored := range []string{"0801 82 5a", "0801 82 05 04028890", "0901 81 45", "0800 62 00", "0803 000001 45", "0802 8001"} {
		r.hear(ignored)
	}
	if !c.Up() {
		t.Fatal("the call has dropped")
	}
	r.hear("0801 81 7d 0802829e 140100")
	r.ended(c, invalidReference)
}

func TestLinkFailure(t *testing.T) {
	r, c := dialled(t)
	pending := r.Dial(data)
	if r.Take(); !r.LinkDown() || r.LinkDown() || pending.Cause != LinkFailure {
		t.Fatal("the link should be wanted once, and the call being set up lost")
	}
	r.LinkUp()
	r.sent("0801 01 75")
	r.after(t322, "0801 01 75")
	r.hear("0801 81 7d 0802829e 14010a")
	if r.after(time.Hour); !c.Up() {
		t.Fatal("the call has dropped")
	}
	r.LinkDown()
	r.after(t309)
	r.ended(c, LinkFailure)
}

func TestRestart(t *testing.T) {
	r, c := dialled(t)
	r.hear("0801 00 46 180189 790180", "0801 80 4e 180189 790180")
	r.hear("0801 00 46 790180", "0801 80 7d 080280e0 140100")
	if !c.Up() {
		t.Fatal("restarting B1 dropped the call on B2")
	}
	r.hear("0801 00 46 790187", "0801 80 4e 790187")
	r.ended(c, Restarted)

	// Our own restart holds a call back, but not for ever.
	r = rig{New(t1, 0), t}
	r.Dial(data)
	r.sent()
	for range 2 {
		r.LinkUp()
		r.sent("0802 0000 46 790187")
	}
	r.after(t316, "0802 0001 05 04028890 1803a98397 7003803132")
}

func TestBounds(t *testing.T) {
	r := newRig(t, e1)
	for ref := 1; ref <= maxCalls; ref++ {
		r.hear(fmt.Sprintf("0802 %04x 05 04028890", ref))
	}
	r.hear("0802 0100 05 04028890", "0802 8100 5a 080280af")

	r, up := dialled(t)
	for range 300 {
		c := r.Dial(data)
		if c.ref == up.ref || c.ref.value == 0 || c.ref.value > 0x7F {
			t.Fatalf("call reference %d", c.ref.value)
		}
		c.end(NormalClearing)
	}
}

func TestCauseWords(t *testing.T) {
	for cause, want := range map[Cause]string{
		Busy: "the number is busy (cause 17)",
		99:   "signalling error; the switch type may be wrong (cause 99)",
		9:    "cleared by the network (cause 9)",
	} {
		if cause.String() != want {
			t.Errorf("got %q, want %q", cause, want)
		}
	}
}

// FuzzEndpoint plays messages separated by 0xFE. One of a single octet stands for
// that many seconds and something that the user or the link does.
func FuzzEndpoint(f *testing.F) {
	f.Add(byte(0), unhex("00 fe 0801810218018a fe 08018107 fe 0801814508028291 fe 09"))
	f.Add(byte(1), unhex("0802000105 0403889882 1807e9809300020002 6c03218331 9e 70028139 fe 02 fe 080200017b7003813233 fe 01 fe 080200010f"))
	f.Add(byte(2), unhex("00 fe 0802800107 fe 0802000046 1803a98397 790180 fe 080280017d0802829e14010a"))
	f.Fuzz(func(t *testing.T, kind byte, script []byte) {
		cfg := []Config{bus, e1, t1}[kind%3]
		r := newRig(t, cfg)
		for b := range bytes.SplitSeq(script, []byte{0xFE}) {
			if len(b) == 1 {
				r.act(b[0])
			}
			r.Receive(b[:min(len(b), 260)], false)
			for _, out := range r.Take() {
				if _, ok := parseMessage(out); !ok || len(out) > 260 {
					t.Fatalf("sent % x", out)
				}
			}
			for _, c := range r.calls {
				if c.Slots&^cfg.Slots != 0 || c.Up() && c.Slots.Len() != c.Width || !c.Up() && c.deadline == 0 ||
					strings.Trim(c.Called+c.Calling, "+0123456789*#") != "" || len(c.Called) > 1+MaxDigits || len(r.calls) > maxCalls {
					t.Fatalf("after % x: %+v", b, c)
				}
			}
		}
	})
}

func (r rig) act(b byte) {
	r.Advance(r.now + time.Duration(b/8)*time.Second)
	switch offers := r.Offers(); {
	case b%8 == 0:
		r.Dial(data)
	case b%8 == 1 && len(offers) > 0:
		offers[0].Answer()
	case b%8 == 2 && len(offers) > 0:
		offers[0].AwaitDigits(b >= 128)
	case b%8 == 3 && !r.Idle():
		r.calls[0].Clear(NormalClearing)
	case b%8 == 4:
		r.LinkDown()
	case b%8 == 5:
		r.LinkUp()
	}
}
