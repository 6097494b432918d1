package g704

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"math/bits"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/j52/j52/isdn"
)

var (
	_ isdn.Line = (*Writer)(nil)
	_ isdn.Line = (*Reader)(nil)
)

func eachKind(t *testing.T, f func(*testing.T, Kind)) {
	for _, k := range []Kind{E1, T1} {
		t.Run(k.String(), func(t *testing.T) { f(t, k) })
	}
}

func noise(n int) []byte {
	p := make([]byte, n)
	_, _ = rand.NewChaCha8([32]byte{byte(n)}).Read(p)
	return p
}

// write frames slots, in pieces of an awkward size.
func write(t testing.TB, k Kind, slots []byte) []byte {
	t.Helper()
	var file bytes.Buffer
	w, err := NewWriter(&file, k)
	for ; err == nil && len(slots) > 0; slots = slots[min(len(slots), 37*k.channels()):] {
		err = w.Write(slots[:min(len(slots), 37*k.channels())])
	}
	if err := errors.Join(err, w.Close()); err != nil {
		t.Fatal(err)
	}
	return file.Bytes()
}

// spell and pack turn octets into a string of 0 and 1, and back.
func spell(p []byte) string {
	var b strings.Builder
	for _, c := range p {
		fmt.Fprintf(&b, "%08b", c)
	}
	return b.String()
}

func pack(s string) []byte {
	p := make([]byte, (len(s)+7)/8)
	for i := range len(s) {
		p[i/8] |= s[i] & 1 << (7 - i%8)
	}
	return p
}

// divide is long division on paper: the remainder of message times x^n.
func divide(message, poly string) string {
	m := []byte(message + strings.Repeat("0", len(poly)-1))
	for i := range len(message) {
		if m[i] == '1' {
			for j := range len(poly) {
				m[i+j] ^= poly[j] & 1
			}
		}
	}
	return string(m[len(message):])
}

// The usual check values of CRC-4/G-704 and CRC-6/G-704 are for octets sent
// least significant bit first.
func TestCRCCheckValues(t *testing.T) {
	message := []byte("123456789")
	for i, b := range message {
		message[i] = bits.Reverse8(b)
	}
	for f, want := range map[*format]byte{e1CRC4: 0x7, t1Extended: 0x06} {
		if got := bits.Reverse8(f.crc.update(0, message)); got != want {
			t.Errorf("%v: check value %#x, want %#x", f.kind, got, want)
		}
	}
}

func TestE1Layout(t *testing.T) {
	slots := noise(32 * 64)
	file := write(t, E1, slots)
	var first, previous string
	for block := range 8 {
		var check, covered string
		for i := 8 * block; i < 8*block+8; i++ {
			frame := spell(file[32*i : 32*i+32])
			if want := []string{"0011011", "1011111"}[i%2]; frame[1:8] != want || frame[8:] != spell(slots[32*i+1:32*i+32]) {
				t.Fatalf("frame %d is %s", i, frame)
			}
			if i%2 == 0 {
				check, covered = check+frame[:1], covered+"0"+frame[1:]
			} else {
				first, covered = first+frame[:1], covered+frame
			}
		}
		if block > 0 && check != previous {
			t.Errorf("block %d carries CRC %s, want %s", block, check, previous)
		}
		previous = divide(covered, "10011")
	}
	if want := strings.Repeat("001011"+"11", 4); first != want {
		t.Errorf("odd frames begin %s, want %s", first, want)
	}
}

func TestT1Layout(t *testing.T) {
	slots := noise(24 * 96)
	file := spell(write(t, T1, slots))
	if len(file) != 96*193 {
		t.Fatalf("96 frames are %d bits", len(file))
	}
	var link, pattern, previous string
	for block := range 4 {
		var check, covered string
		for i := 24 * block; i < 24*block+24; i++ {
			f, payload := file[193*i:193*i+1], file[193*i+1:193*i+193]
			if payload != spell(slots[24*i:24*i+24]) {
				t.Fatalf("frame %d has the wrong time slots", i)
			}
			covered += "1" + payload
			switch (i + 1) % 4 { // G.704 numbers these frames from 1.
			case 0:
				pattern += f
			case 2:
				check += f
			default:
				link += f
			}
		}
		if block > 0 && check != previous {
			t.Errorf("block %d carries CRC %s, want %s", block, check, previous)
		}
		previous = divide(covered, "1000011")
	}
	if pattern != strings.Repeat("001011", 4) || link != strings.Repeat("01111110", 6) {
		t.Errorf("alignment %s, data link %s", pattern, link)
	}
}

func TestCloseEndsOnAMultiframe(t *testing.T) {
	for k, want := range map[Kind]int{E1: 2 * 16 * 32, T1: 3 * 193} {
		if file := write(t, k, noise(17*k.channels())); len(file) != want || file[len(file)-1] != isdn.Idle {
			t.Errorf("%v: %d octets, want %d ending idle", k, len(file), want)
		}
	}
}

func TestWriterErrors(t *testing.T) {
	if _, err := NewWriter(io.Discard, 0); err == nil {
		t.Error("a Writer of no kind was made")
	}
	r, pipe := io.Pipe()
	full := errors.New("disk full")
	r.CloseWithError(full)
	w, _ := NewWriter(pipe, E1)
	if err := w.Write(make([]byte, 33)); err == nil || errors.Is(err, full) {
		t.Errorf("a ragged write gave %v", err)
	}
	wrote := w.Write(make([]byte, 32))
	_, _, read := w.Read()
	for _, err := range []error{wrote, read, w.Close()} {
		if !errors.Is(err, full) {
			t.Errorf("got %v, want the disk's error", err)
		}
	}
}

// BenchmarkLine reports the time for one second of line.
func BenchmarkLine(b *testing.B) {
	for _, k := range []Kind{E1, T1} {
		slots := noise(isdn.OctetRate * k.channels())
		b.Run("write "+k.String(), func(b *testing.B) {
			w, _ := NewWriter(io.Discard, k)
			for b.Loop() {
				w.Write(slots) //nolint:errcheck // Discard does not fail.
			}
		})
		for name, file := range map[string][]byte{"read ": write(b, k, slots), "search noise ": slots} {
			b.Run(name+k.String(), func(b *testing.B) {
				for b.Loop() {
					r, err := NewReader(bytes.NewReader(file), k)
					for err == nil {
						_, _, err = r.Read()
					}
				}
			})
		}
	}
}
