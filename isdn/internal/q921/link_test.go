package q921

import (
	"bytes"
	"encoding/hex"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"
)

// play runs a script. Each step is an input, "=>", and the frames and events
// that must follow. An input is a frame from the network, "send" and a message,
// "establish", or a time to pass. RI stands for the latest reference number.
func play(t *testing.T, cfg Config, steps ...string) {
	t.Helper()
	l := New(cfg)
	for _, step := range steps {
		input, want, _ := strings.Cut(step, "=>")
		expand := func(s string) string {
			return strings.ReplaceAll(strings.ReplaceAll(s, " ", ""), "RI", fmt.Sprintf("%04x", l.ri))
		}
		message, sending := strings.CutPrefix(expand(input), "send")
		b, _ := hex.DecodeString(message)
		if d, err := time.ParseDuration(message); err == nil {
			l.Advance(l.now + d)
		} else if message == "establish" {
			l.Establish()
		} else if sending {
			l.Send(b)
		} else {
			l.Receive(b)
		}
		var got []string
		frames, events := l.Take()
		for _, f := range frames {
			got = append(got, hex.EncodeToString(f))
		}
		for _, e := range events {
			got = append(got, []string{"up", "released", "failed", "data", "broadcast"}[e.Kind]+hex.EncodeToString(e.Message))
		}
		if pattern := expand(want); !matches(strings.Join(got, ","), pattern) {
			t.Fatalf("%s: got %q", step, got)
		}
	}
}

// matches compares text with a pattern in which ? is any character.
func matches(text, pattern string) bool {
	return slices.EqualFunc([]byte(text), []byte(pattern), func(a, b byte) bool { return a == b || b == '?' })
}

var (
	basic   = Config{}
	primary = Config{Primary: true}
	bus     = Config{Multipoint: true}
)

const (
	networkSABME = "0201 7f => 0201 73, up"
	requestTEI   = "establish => fcff 03 0f RI 01 ff"
	assignTEI    = "feff 03 0f RI 02 81 => 0081 7f"
)

func TestEstablishment(t *testing.T) {
	play(t, basic, "send aa => 0001 7f", "0001 73 => 0001 0000 aa, up")
	// A collision.
	play(t, basic, "establish => 0001 7f", "0201 7f => 0201 73", "0001 73 => up")
	// N200 retransmissions, and a point-to-point link keeps trying.
	play(t, basic, "send aa => 0001 7f", "999ms =>", "1ms => 0001 7f", "1s => 0001 7f", "1s => 0001 7f", "1s => failed", "1s => 0001 7f", "0001 73 => up")
	play(t, basic, "establish => 0001 7f", "0001 0f =>", "0001 1f => released")
	play(t, basic, "0201 53 => 0201 1f", "0201 0101 => 0201 1f", networkSABME, "0201 53 => 0201 73, released")
}

func TestWindow(t *testing.T) {
	play(t, basic, networkSABME, "send aa => 0001 0000 aa", "send bb =>", "0001 0102 => 0001 0200 bb")
	steps := []string{networkSABME}
	for i := range 7 {
		steps = append(steps, fmt.Sprintf("send aa => 0001 %02x00 aa", 2*i))
	}
	play(t, primary, append(steps, "send bb =>", "0201 0002 cc => 0001 0e02 bb, data cc")...)
}

func TestRecovery(t *testing.T) {
	// T200, and the answer to the poll shows that the second frame was lost.
	play(t, primary, networkSABME, "send aa => 0001 0000 aa", "send bb => 0001 0200 bb", "1s => 0001 0101", "send cc =>",
		"0001 0103 => 0001 0200 bb, 0001 0400 cc", "0001 0106 =>", "9s =>", "1s => 0001 0101")
	// REJ.
	play(t, primary, networkSABME, "send aa => 0001 0000 aa", "send bb => 0001 0200 bb", "0001 0900 => 0001 0000 aa, 0001 0200 bb")
	// A gap is rejected once, and a repeat is not delivered twice.
	play(t, primary, networkSABME, "0201 0200 bb => 0201 0900", "0201 0400 cc =>", "0201 0001 aa => 0201 0103, data aa", "0201 0000 aa => 0201 0902")
	// A busy peer is polled until it is ready.
	play(t, basic, networkSABME, "0201 0500 =>", "send aa =>", "1s => 0001 0101", "0001 0501 =>", "1s => 0001 0101", "0001 0101 => 0001 0000 aa")
	// A silent peer: the link is reset, and what was in flight is dropped.
	play(t, basic, networkSABME, "send aa => 0001 0000 aa", "1s => 0001 0101", "1s => 0001 0101", "1s => 0001 0101", "1s => 0001 7f", "0001 73 => up")
}

func TestFaultsResetTheLink(t *testing.T) {
	for _, frame := range []string{"0001 0102", "0001 87 00", "0001 0f", "0201 ff", "0201 0100 00", "0001 0000 aa", "0201 0000" + strings.Repeat("00", MaxInfo+1)} {
		play(t, basic, networkSABME, frame+" => 0001 7f")
	}
	for _, frame := range []string{"0201", "0201 00", "0301 7f", "0200 7f", "0203 7f", "4201 7f", "0201 af"} {
		play(t, basic, networkSABME, frame+" =>")
	}
}

func TestTEIManagement(t *testing.T) {
	play(t, bus, "02ff 03 aa => broadcast aa", "0201 7f =>", requestTEI, "feff 03 0f 0000 02 83 =>", assignTEI, "0081 73 => up",
		"feff 03 0f 0000 04 ff => fcff 03 0f ???? 05 81", "feff 03 0f 0000 04 83 =>",
		"0281 53 => 0281 73, released", "1m =>", "send aa => 0081 7f")
	// Signs that another terminal has our TEI.
	play(t, bus, requestTEI, assignTEI, "0081 73 => up", "0081 73 => fcff 03 0f 0000 07 81", "feff 03 0f 0000 02 81 => fcff 03 0f 0000 07 81",
		"feff 03 0f 0000 06 81 => fcff 03 0f RI 01 ff, released", "0281 7f =>")
	// Denied or ignored N202 times.
	play(t, bus, requestTEI, "feff 03 0f RI 03 ff =>", "2s => fcff 03 0f RI 01 ff", "2s => fcff 03 0f RI 01 ff", "2s => failed", "1m =>", requestTEI)
	// A TEI that no longer works is given up.
	play(t, bus, requestTEI, assignTEI, "1s => 0081 7f", "1s => 0081 7f", "1s => 0081 7f", "1s => failed", requestTEI)
}

func TestQueueIsBounded(t *testing.T) {
	steps := []string{networkSABME, "0201 0500 =>"}
	for range maxQueue {
		steps = append(steps, "send aa =>")
	}
	play(t, basic, append(steps, "send bb => 0001 7f, failed", "0001 73 => 0001 0000 bb, up")...)
}

// Two links talk through a wire that turns each one's commands into a network's.
func TestMessagesArriveOnceAndInOrderDespiteLoss(t *testing.T) {
	const messages = 1000 // past the wrap of the sequence numbers
	for _, cfg := range []Config{basic, primary} {
		random := rand.New(rand.NewPCG(3, 4))
		links := [2]*Link{New(cfg), New(cfg)}
		var sent, got [2]int
		for now := time.Duration(0); got != [2]int{messages, messages}; now += 50 * time.Millisecond {
			for i, l := range links {
				if l.Advance(now); sent[i] < messages && len(l.queue) < 10 {
					l.Send(fmt.Append(nil, sent[i]))
					sent[i]++
				}
				frames, events := l.Take()
				for _, f := range frames {
					if f[0] ^= 2; now < time.Second || random.IntN(25) > 0 {
						links[1-i].Receive(f)
					}
				}
				for _, e := range events {
					if e.Kind == Data && string(e.Message) == fmt.Sprint(got[i]) {
						got[i]++
					} else if now > time.Second {
						t.Fatalf("at %v, after %d messages: %+v", now, got[i], e)
					}
				}
			}
			if now > time.Hour {
				t.Fatalf("stuck after %v messages", got)
			}
		}
	}
}

// FuzzLink plays frames separated by 0x7E. One of a single octet stands for that
// many tenths of a second and a message to send.
func FuzzLink(f *testing.F) {
	f.Add(false, []byte("\x02\x01\x7f~\x05~\x02\x01\x00\x02abc~\x00\x01\x09\x00~\xff~\x00\x01\x01\x03"))
	f.Add(true, []byte("\x01~\xfe\xff\x03\x0f\x00\x00\x02\x81~\x00\x81\x73~\xfe\xff\x03\x0f\x00\x00\x06\xff"))
	f.Fuzz(func(t *testing.T, multipoint bool, script []byte) {
		l := New(Config{Primary: !multipoint, Multipoint: multipoint})
		for b := range bytes.SplitSeq(script, []byte{0x7E}) {
			if fr, err := parseFrame(b); err == nil && !bytes.Equal(fr.marshal(), b) {
				t.Fatalf("% x came back as % x", b, fr.marshal())
			}
			if len(b) == 1 {
				l.Advance(l.now + time.Duration(b[0])*100*time.Millisecond)
				l.Send(b)
			}
			l.ri = 0 // so that the script can answer
			l.Receive(b)
			frames, _ := l.Take()
			for _, out := range frames {
				if _, err := parseFrame(out); err != nil {
					t.Fatalf("sent % x: %v", out, err)
				}
			}
			waiting := l.state != teiUnassigned && l.state != released
			if len(l.queue) > maxQueue || l.unacked > len(l.queue) || waiting && l.deadline == 0 {
				t.Fatalf("after % x: %+v", b, l)
			}
		}
	})
}
