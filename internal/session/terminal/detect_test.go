package terminal

import (
	"bytes"
	"math/rand/v2"
	"testing"

	"github.com/j52/j52/internal/test/testenv"
	"github.com/j52/j52/isdn"
)

func lineFile(tb testing.TB, f Framing, width int, restricted bool, octets int) []byte {
	line := make([]byte, octets*width)
	mustNew(tb, Config{Framing: f, Channels: width, Restricted: restricted, Sends: true, Wish: programme, Source: &feed{}}).Transmit(line)
	return line
}

func TestDetectFromAnyOctet(t *testing.T) {
	random := rand.New(rand.NewPCG(8, 8))
	for _, c := range []struct {
		f           Framing
		width, need int
	}{{H221, 1, 1440}, {H221, 2, 1440}, {H221, 3, 1440}, {H221, 4, 1440}, {H221, 5, 1440}, {H221, 6, 1440}, {H0, 6, 1600}, {H11, 24, 1600}, {H12, 30, 1600}} {
		for i := range cases(24, 2) {
			line := lineFile(t, c.f, c.width, i%4 == 0, 12000)[random.IntN(2000*c.width):]
			if i%2 == 0 {
				line = line[:c.need*c.width]
			} else {
				for range len(line) / 125 { // a bit error rate of 1e-3
					line[random.IntN(len(line))] ^= 1 << random.IntN(8)
				}
			}
			if f, width, ok := Detect(line); !ok || f != c.f || width != c.width {
				t.Fatalf("%+v, case %d: found %v, %d, %v", c, i, f, width, ok)
			}
		}
	}
}

func TestDetectRefusesOtherFiles(t *testing.T) {
	noise := make([]byte, DetectOctets+1)
	(&feed{}).Read(noise)
	for _, data := range [][]byte{nil, {1}, noise, make([]byte, 100000), testenv.ReadShared(t, "vectors/6b-l2-fec2-skewed.mp2")} {
		if f, width, ok := Detect(data); ok {
			t.Errorf("%d octets passed for %v on %d channels", len(data), f, width)
		}
	}
}

// FuzzLine damages a line file at will, and gives it to Detect and to a terminal
// that answers it.
func FuzzLine(f *testing.F) {
	f.Add(uint8(0), []byte{0, 0, 0})
	f.Add(uint8(3), []byte{5, 9, 0xFF, 0, 80, 1, 9, 200, 2})
	lines := [][]byte{lineFile(f, H221, 1, false, 6000), lineFile(f, H221, 2, true, 6000), lineFile(f, H0, 6, false, 6000)}
	f.Fuzz(func(t *testing.T, kind uint8, damage []byte) {
		line := bytes.Clone(lines[kind%3])
		width := len(line) / 6000
		for at := 0; len(damage) >= 3 && len(line) > 0; damage = damage[3:] {
			if at = (at + int(damage[0])<<8 + int(damage[1])) % len(line); damage[2] == 0 {
				line = append(line[:at], line[at+1:]...)
			} else {
				line[at] ^= damage[2]
			}
		}
		if _, found, ok := Detect(line); ok && found != width {
			t.Fatalf("%d channels passed for %d", width, found)
		}
		end := mustNew(t, Config{
			Channels: width, Sends: true, Receives: true, Wish: programme, Sink: &tape{},
			DataOut: func([]byte) {}, Events: func(Event) {},
		})
		var s Status
		for block, out := (1+int(kind))*width, make([]byte, 256*width); len(line) >= block; line = line[block:] {
			end.Receive(isdn.Block{Octets: line[:block]})
			end.Transmit(out[:block])
		}
		end.Flush()
		end.Status(&s)
	})
}

// FuzzData checks that low-speed data recovers from any noise after one idle
// character, and then carries any bytes.
func FuzzData(f *testing.F) {
	f.Add([]byte{0, 0x55, 0}, []byte("\x00\xFFtext"), uint8(3))
	f.Fuzz(func(t *testing.T, noise, text []byte, block uint8) {
		var in asyncIn
		var out asyncOut
		var got []byte
		in.write(append(bytes.Clone(noise), 0xFF, 0xFF), nil, func([]byte) {})
		waiting, p := text, make([]byte, 1+int(block))
		for range 3 + len(text)*5/4/len(p) {
			out.read(p, func(room []byte) int {
				n := copy(room, waiting)
				waiting = waiting[n:]
				return n
			})
			in.write(p, nil, func(b []byte) { got = append(got, b...) })
		}
		if !bytes.Equal(got, text) {
			t.Fatalf("%q arrived as %q", text, got)
		}
	})
}
