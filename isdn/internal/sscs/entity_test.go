package sscs

import (
	"bytes"
	"encoding/hex"
	"fmt"
	"math/big"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/j52/j52/isdn/internal/cps"
)

const ms = time.Millisecond

type packet struct {
	at      time.Duration
	uui     uint8
	payload []byte
}

// end is an Entity with a record of all that it sends and indicates.
type end struct {
	*Entity
	now      time.Duration
	sent     []packet
	units    []Unit
	frames   [][]byte
	messages []string // each with its time
}

func newEnd() *end {
	e := new(end)
	e.Entity = &Entity{Audio: true, Slots: 1, Profile: Profiles["1"], User: e, Transmit: func(uui uint8, p []byte) {
		e.sent = append(e.sent, packet{e.now, uui, bytes.Clone(p)})
	}}
	return e
}

func (e *end) Unit(u Unit)       { e.units = append(e.units, u) }
func (e *end) Frame(p []byte)    { e.frames = append(e.frames, bytes.Clone(p)) }
func (e *end) Message(m Message) { e.messages = append(e.messages, fmt.Sprint(e.now, " ", m)) }

// run polls every millisecond up to and including the given time.
func (e *end) run(until time.Duration) {
	for e.Poll(e.now); e.now < until; e.Poll(e.now) {
		e.now += ms
	}
}

func (e *end) hear(packets ...packet) {
	for _, p := range packets {
		e.run(p.at)
		e.Receive(e.now, p.uui, p.payload)
	}
}

func (e *end) times() (at []time.Duration) {
	for _, p := range e.sent {
		at = append(at, p.at/ms)
	}
	return at
}

// figure builds a type 3 packet from the bits of a figure, up to the message
// type, by long division.
func figure(bits string) []byte {
	bits = strings.NewReplacer(" ", "", "|", "").Replace(bits)
	whole, _ := new(big.Int).SetString(bits+"0000000000", 2)
	rest := new(big.Int).Set(whole)
	for generator := big.NewInt(1<<10 | 1<<9 | 1<<5 | 1<<4 | 1<<1 | 1); rest.BitLen() > 10; {
		rest.Xor(rest, new(big.Int).Lsh(generator, uint(rest.BitLen()-11)))
	}
	return whole.Or(whole, rest).FillBytes(make([]byte, (len(bits)+10)/8))
}

func TestTableJ1(t *testing.T) {
	for _, row := range []struct {
		from, to, m int
		interval    time.Duration
		perFrame    int
	}{
		{1, 1, 40, 5000, 1}, {2, 2, 20, 2500, 2}, {3, 4, 10, 1250, 4}, {5, 5, 8, 1000, 5},
		{6, 8, 5, 625, 8}, {9, 10, 4, 500, 10}, {11, 20, 2, 250, 20}, {21, 31, 1, 125, 40},
	} {
		for n := row.from; n <= row.to; n++ {
			if m := Multiple(n); m != row.m || 40/m != row.perFrame {
				t.Errorf("N = %d: M = %d", n, m)
			}
			e := newEnd()
			e.Audio, e.Slots = false, n
			for length := 1; length <= cps.MaxPayload; length++ {
				if ok := e.Receive(0, 13, make([]byte, length)); ok != (length == n*row.m) {
					t.Errorf("N = %d, %d octets: valid = %v", n, length, ok)
				}
			}
			if u := e.units[0]; u.Interval != row.interval*time.Microsecond || u.Sequence != 13 || u.Modulus != 16 {
				t.Errorf("N = %d: %+v", n, u)
			}
		}
	}
}

func TestCheckValues(t *testing.T) {
	// CRC-10/ATM and CRC-32/AAL5 of "123456789", as catalogued.
	shifted := new(big.Int).Lsh(new(big.Int).SetBytes([]byte("123456789")), 10).Bytes()
	if got := remainder10(shifted); got != 0x199 {
		t.Errorf("CRC-10 %03X", got)
	}
	if got := crc32([]byte("123456789")); got != 0xFC891918 {
		t.Errorf("CRC-32 %08X", got)
	}
}

func TestMessageFigures(t *testing.T) {
	const stamp = "00 101010|10101010|" // first copy, at 10,922 ms
	for _, c := range []struct {
		figure string
		m      Message
		bits   string
		text   string
	}{
		{"K.1", DTMF('#', 9), stamp + "000 01001|000 01011|000010", "DTMF digit # at -9 dBm0"},
		{"K.1", DTMF(0, 99), stamp + "000 11111|000 11111|000010", "DTMF tone off"},
		{"K.1", Message{TypeDigit, [4]byte{0, 1<<5 | 10}}, stamp + "000 00000|001 01010|000010", "MF-R1 digit KP at 0 dBm0"},
		{"K.1", Message{TypeDigit, [4]byte{8, 3<<5 | 15}}, stamp + "000 01000|011 01111|000010", "MF-R2 backward digit 15 at -8 dBm0"},
		{"L.1", Message{TypeCAS, [4]byte{0b1101}}, stamp + "0000 1101|000011", "CAS bits ABCD = 1101"},
		{"M.1", Message{Type: TypeT30Preamble}, stamp + "100000", "fax preamble"},
		{"M.2", Message{TypeEPT, [4]byte{1}}, stamp + "0000 0001|100001", "fax echo protection tone, 1800 Hz"},
		{"M.3", Message{TypeTraining, [4]byte{0x36}}, stamp + "0011 0110|100010", "fax training, V.17 short, 14400 bit/s"},
		{"M.3", Message{TypeTraining, [4]byte{0x20}}, stamp + "0010 0000|100010", "fax training, V.17 long, rate unknown"},
		{"M.4", Message{Type: TypeFaxIdle}, stamp + "100011", "fax idle"},
		{"M.5", Message{TypeT30Data, [4]byte{0xF2, 0xC8, 0x7E, 0x7E}}, stamp + "1 111 0010|11001000|01111110|01111110|100100", "fax T.30 octet C8, number 2"},
		{"M.5", Message{TypeT30Data, [4]byte{0, 0xFF, 0x7E, 0x7E}}, "11 101010|10101010|0 000 0000|11111111|01111110|01111110|100100", "fax T.30 octet FF, number 0"},
		{"O.1", StateControl{State: Circuit}.Message(), stamp + "0 0010 0 00|00000 000|000001", "request for circuit mode"},
		{"O.1", StateControl{true, VoicebandData, true}.Message(), stamp + "1 0001 1 00|00000 000|000001", "voiceband data accepted"},
		{"O.1", StateControl{true, Fax, false}.Message(), stamp + "1 0011 0 00|00000 000|000001", "fax demodulation refused"},
		{"R.1", Message{TypeRate, [4]byte{0x82}}, stamp + "10000010|000100", "rate control: profile entry 130"},
		{"S.1", Message{TypeChange, [4]byte{7}}, stamp + "00000111|000101", "change of operation 7"},
	} {
		want := figure(c.bits)
		tx := newEnd()
		tx.Send((16384+10922)*ms, c.m)
		if p := tx.sent[0]; p.uui != 24 || !bytes.Equal(p.payload, want) {
			t.Errorf("Figure %s: UUI %d, %08b, want %08b", c.figure, p.uui, p.payload, want)
		}
		rx := newEnd()
		rx.hear(packet{0, 24, want})
		if rx.run(50 * ms); len(rx.messages) != 1 || !strings.HasSuffix(rx.messages[0], "s "+c.text) {
			t.Errorf("Figure %s: indicated %q", c.figure, rx.messages)
		}
		for bit := range 8 * len(want) {
			bad := bytes.Clone(want)
			bad[bit/8] ^= 1 << (bit % 8)
			if rx.Receive(0, 24, bad) {
				t.Errorf("Figure %s: accepted with bit %d flipped", c.figure, bit)
			}
		}
	}
}

func TestReservedValuesAreInvalid(t *testing.T) {
	const stamp = "00 000000|00000000|"
	for why, bits := range map[string]string{
		"digit type":           stamp + "000 00000|100 00001|000010",
		"DTMF code":            stamp + "000 00000|000 10000|000010",
		"R1 code":              stamp + "000 00000|001 01111|000010",
		"R2 code":              stamp + "000 00000|010 00000|000010",
		"user state":           stamp + "0 0100 0 00|00000000|000001",
		"single state control": "11 000000|00000000|0 0000 0 00|00000000|000001",
		"EPT frequency":        stamp + "0000 0010|100001",
		"modulation":           stamp + "0101 0001|100010",
		"modulation rate":      stamp + "0000 0111|100010",
		"repeated T.30 data":   stamp + "0 000 0000|00000000|00000000|00000000|100100",
		"message type":         stamp + "000110",
		"length":               stamp + "00000000|00000000|000011",
	} {
		if newEnd().Receive(0, 24, figure(bits)) {
			t.Errorf("accepted a bad %s", why)
		}
	}
	for uui := uint8(16); uui < 31; uui++ {
		if ok := newEnd().Receive(0, uui, []byte{1}); ok != (uui == 25 || uui == 27) {
			t.Errorf("UUI %d: valid = %v", uui, ok)
		}
	}
	multirate := newEnd()
	multirate.Audio = false
	if multirate.Send(0, DTMF('1', 0)) || multirate.Receive(0, 24, figure(stamp+"0000 1101|000011")) {
		t.Error("the multirate service carried a message")
	}
}

func TestRepeatsAndRefreshes(t *testing.T) {
	for _, c := range []struct {
		m     Message
		until time.Duration
		want  []time.Duration
	}{
		{DTMF('5', 7), 1200, []time.Duration{0, 5, 10, 510, 1010}},
		{DTMF(0, 7), 1200, []time.Duration{0, 5, 10}},
		{Message{Type: TypeCAS}, 11000, []time.Duration{0, 5, 10, 5010, 10010}},
		{Message{Type: TypeRate}, 6000, []time.Duration{0, 5, 10}},
		{Message{Type: TypeChange}, 6000, []time.Duration{0, 5, 10}},
		{Message{Type: TypeState}, 6000, []time.Duration{0, 20, 40}},
		{Message{Type: TypeFaxIdle}, 6000, []time.Duration{0, 20, 40}},
	} {
		e := newEnd()
		e.Send(0, c.m)
		if e.run(c.until * ms); !slices.Equal(e.times(), c.want) {
			t.Errorf("%v sent at %d", c.m, e.times())
		}
		for i, p := range e.sent {
			if int(p.payload[0]>>6) != min(i, 3) || i < 3 && p.payload[1] != 0 {
				t.Errorf("%v, packet %d: % X", c.m, i, p.payload)
			}
		}
	}
}

func TestUnevenPollsKeepTheInterval(t *testing.T) {
	e := newEnd()
	e.Send(300*time.Microsecond, Message{Type: TypeRate})
	e.Poll(5100 * time.Microsecond)
	if e.Poll(10 * ms); len(e.sent) != 3 {
		t.Errorf("%d copies in two ticks", len(e.sent))
	}
}

func TestNewEventCutsTheOldShort(t *testing.T) {
	e := newEnd()
	e.Send(0, DTMF('1', 0))
	e.run(7 * ms)
	e.Send(e.now, DTMF(0, 0))
	if e.run(time.Second); !slices.Equal(e.times(), []time.Duration{0, 5, 7, 12, 17}) {
		t.Errorf("sent at %d", e.times())
	}
}

func TestAnyOneCopyGivesTheSameTiming(t *testing.T) {
	tx := newEnd()
	tx.now = 16350 * ms // the time stamp wraps within the tone
	tx.Send(tx.now, DTMF('7', 3))
	tx.run(16420 * ms)
	tx.Send(tx.now, DTMF(0, 3))
	tx.run(17000 * ms)
	for kept := 1; kept < 64; kept++ {
		if kept&7 == 0 || kept>>3 == 0 {
			continue
		}
		rx := newEnd()
		for i, p := range tx.sent {
			if kept>>i&1 != 0 {
				p.at -= 16350 * ms
				p.at -= time.Duration(i/3) * 20 * ms // the second event travels faster
				rx.hear(p)
			}
		}
		if rx.run(time.Second); !slices.Equal(rx.messages, []string{"10ms DTMF digit 7 at -3 dBm0", "80ms DTMF tone off"}) {
			t.Errorf("copies %06b: %q", kept, rx.messages)
		}
	}
}

func TestStragglersRefreshesAndLostEnds(t *testing.T) {
	tx := newEnd()
	tx.Send(0, Message{TypeCAS, [4]byte{1}})
	tx.run(30 * ms)
	tx.Send(tx.now, Message{TypeCAS, [4]byte{2}})
	tx.Send(tx.now, DTMF('9', 0))
	tx.run(16 * time.Second)
	rx := newEnd()
	rx.hear(tx.sent[3:5]...)
	rx.hear(tx.sent[2]) // a copy of the first CAS state, overtaken
	rx.hear(tx.sent[5:]...)
	rx.run(20 * time.Second)
	if want := []string{"40ms CAS bits ABCD = 0010", "40ms DTMF digit 9 at 0 dBm0", "17.54s DTMF tone off"}; !slices.Equal(rx.messages, want) {
		t.Errorf("%q", rx.messages)
	}
}

func TestFloodOfEventsIsBoundedAndKeptInOrder(t *testing.T) {
	tx, rx := newEnd(), newEnd()
	for i := range 100 {
		tx.Send(time.Duration(i)*ms, Message{TypeCAS, [4]byte{byte(i & 15)}})
	}
	rx.hear(tx.sent...)
	if len(rx.pending) != maxPending {
		t.Errorf("%d pending", len(rx.pending))
	}
	rx.run(time.Second)
	for i := range 100 {
		if !strings.HasSuffix(rx.messages[i], fmt.Sprintf("%04b", i&15)) {
			t.Fatalf("event %d is %s", i, rx.messages[i])
		}
	}
}

var alarmFigures = map[Alarm][]byte{ // Figure N.1, Table N.2
	ExternalAIS: figure("1100 0000|000000"), ExternalRAI: figure("1100 0001|000000"),
	ConnectionAIS: figure("0001 0000|000000"), ConnectionRDI: figure("0001 0001|000000"),
}

func TestAlarmTimers(t *testing.T) {
	for a, want := range alarmFigures {
		tx := newEnd()
		tx.SetAlarm(a, true)
		tx.run(3 * time.Second)
		tx.SetAlarm(a, false)
		tx.run(9 * time.Second)
		if p := tx.sent[0]; p.uui != 31 || !bytes.Equal(p.payload, want) || !slices.Equal(tx.times(), []time.Duration{0, 900, 1800, 2700}) {
			t.Errorf("alarm %d: UUI %d, % X at %d", a, p.uui, p.payload, tx.times())
		}
		rx := newEnd()
		rx.hear(tx.sent...)
		for b := range alarms {
			if rx.Alarm(6199*ms, b) != (a == b) || rx.Alarm(6200*ms, b) {
				t.Errorf("alarm %d sent: %d is wrong either side of 3.5 s", a, b)
			}
		}
	}
}

func TestAISBringsRDIAndDataEndsBoth(t *testing.T) {
	e := newEnd()
	e.hear(packet{0, 31, alarmFigures[ConnectionAIS]}, packet{500 * ms, 31, alarmFigures[ConnectionRDI]})
	if e.run(time.Second); !e.Alarm(e.now, ConnectionAIS) || len(e.sent) != 2 || !bytes.Equal(e.sent[0].payload, alarmFigures[ConnectionRDI]) {
		t.Fatalf("sent %v", e.sent)
	}
	e.hear(packet{time.Second, 0, make([]byte, 40)})
	if e.Alarm(e.now, ConnectionAIS) || !e.Alarm(e.now, ConnectionRDI) {
		t.Error("data should end AIS and leave the far end's RDI")
	}
	if e.run(9 * time.Second); len(e.sent) != 2 {
		t.Errorf("RDI went on: %d", e.times())
	}
}

func TestLoopback(t *testing.T) {
	out, back := figure("0001 1000|1 0000000|000000"), figure("0001 1000|0 0000000|000000") // Figure N.2
	near, far := newEnd(), newEnd()
	near.Loopback(0)
	far.hear(near.sent...)
	if !bytes.Equal(near.sent[0].payload, out) || !bytes.Equal(far.sent[0].payload, back) {
		t.Fatalf("% X, then % X", near.sent[0].payload, far.sent[0].payload)
	}
	near.hear(packet{30 * ms, 31, back})
	if state, took := near.Loop(); state != LoopReturned || took != 30*ms || len(near.sent) != 1 {
		t.Errorf("state %d after %v, %d sent", state, took, len(near.sent))
	}
	if near.Loopback(4999*ms) || !near.Loopback(5000*ms) {
		t.Error("tests must be 5 s apart")
	}
	for _, c := range []struct {
		at   time.Duration
		want Loop
	}{{9999 * ms, LoopWaiting}, {10000 * ms, LoopFailed}} {
		near.run(c.at)
		if state, _ := near.Loop(); state != c.want {
			t.Errorf("state %d at %v", state, c.at)
		}
	}
}

func TestFrameMode(t *testing.T) {
	tx, rx := newEnd(), newEnd()
	tx.SendFrame(make([]byte, 40)) // fills an AAL5 cell, so I.363.5's first example applies
	if got := hex.EncodeToString(append(tx.sent[0].payload[40:], tx.sent[1].payload...)); got != "00000028864d7f99" || tx.sent[0].uui != 27 || tx.sent[1].uui != 26 {
		t.Errorf("trailer %s in %v", got, tx.sent)
	}
	for _, n := range []int{1, 37, 38, 82, MaxFrame} {
		frame := bytes.Repeat([]byte{1, 2, byte(n)}, n)[:n]
		tx.sent, rx.frames = nil, nil
		tx.SendFrame(frame)
		rx.hear(tx.sent[1:]...) // its start lost
		rx.hear(tx.sent...)
		if len(rx.frames) != 1 || !bytes.Equal(rx.frames[0], frame) {
			t.Errorf("%d octets: %d frames", n, len(rx.frames))
		}
	}
	if tx.SendFrame(nil) || tx.SendFrame(make([]byte, MaxFrame+1)) {
		t.Error("sent a frame of an impossible length")
	}
	for range 5000 {
		rx.Receive(0, 27, make([]byte, 45))
	}
	if len(rx.inFrame) > MaxFrame+trailerSize+45 || rx.Receive(0, 26, []byte{0}) {
		t.Errorf("an endless frame holds %d octets", len(rx.inFrame))
	}
}

func TestFaxImageLengths(t *testing.T) {
	e := newEnd()
	e.State = Fax
	if !e.Receive(0, 3, make([]byte, 36)) || !e.Receive(0, 4, make([]byte, 5)) || e.Receive(0, 5, make([]byte, 37)) || e.units[0].Interval != 20*ms {
		t.Errorf("units %v", e.units)
	}
}

// FuzzReceive reads its input as packets: a control octet, a length, a payload.
func FuzzReceive(f *testing.F) {
	f.Add(uint8(2), append([]byte{0x38, 3}, 0, 0, 9, 11))
	f.Add(uint8(11), []byte{0x3F, 1, 0x18, 0x80, 3, 0, 127, 27, 1, 1, 2})
	f.Fuzz(func(t *testing.T, profile uint8, data []byte) {
		e := newEnd()
		e.Profile, e.State = Profiles[fmt.Sprint(1+profile%13)], UserState(profile>>6)
		s := Sequencer{Place: func(time.Duration, int64, Unit) {}}
		for len(data) > 2 {
			control, n := data[0], min(1+int(data[1])%43, len(data)-2)
			payload := bytes.Clone(data[2 : 2+n])
			if control&0x20 != 0 { // or the CRC would hide the rest from the fuzzer
				payload = seal(payload[:n-1], MessageType(payload[n-1]&63))
			}
			e.now += time.Duration(control>>6) * 300 * ms
			e.Receive(e.now, control&31, payload)
			e.Poll(e.now)
			for _, u := range e.units {
				s.Add(e.now, u)
			}
			e.units, data = nil, data[2+n:]
		}
		for _, m := range e.messages {
			if strings.Contains(m, "invalid") {
				t.Errorf("indicated %s", m)
			}
		}
		for _, p := range e.sent {
			if !newEnd().Receive(0, p.uui, p.payload) {
				t.Errorf("sent %v", p)
			}
		}
	})
}
