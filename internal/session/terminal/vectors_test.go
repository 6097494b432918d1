package terminal

import (
	"bytes"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/j52/j52/internal/test/testenv"
	"github.com/j52/j52/isdn"
)

// A tape is a Sink that keeps everything.
type tape struct {
	audio []byte
	lost  int
	modes []Mode
	gaps  int
}

func (k *tape) Switch(m Mode) { k.modes = append(k.modes, m) }
func (k *tape) Gap(n int)     { k.gaps += n }
func (k *tape) Write(p []byte, lost []bool) {
	k.audio = append(k.audio, p...)
	for _, l := range lost {
		if l {
			k.lost++
		}
	}
}

func mustNew(tb testing.TB, cfg Config) *Terminal {
	tb.Helper()
	t, err := New(cfg)
	if err != nil {
		tb.Fatal(err)
	}
	return t
}

// play gives a line file to a new receiver, in blocks of so many octet times.
func play(tb testing.TB, line []byte, f Framing, width, block int) (*tape, *Status) {
	tb.Helper()
	k, s := &tape{}, &Status{}
	t := mustNew(tb, Config{Framing: f, Channels: width, Receives: true, Sink: k})
	for p := range slices.Chunk(line, block*width) {
		t.Receive(isdn.Block{Octets: p})
	}
	t.Flush()
	t.Status(s)
	return k, s
}

var captures = []struct {
	name                     string
	width, rate, fec, frames int
}{
	{"1b-l2-fec0.mp2", 1, 62400, 0, 84},
	{"1b-l2-fec1.mp2", 1, 62400, 1, 84},
	{"2b-l2-fec0.mp2", 2, 124800, 0, 84},
	{"2b-l2-fec2.mp2", 2, 124800, 2, 84},
	{"2b-l2-fec3-errors.mp2", 2, 124800, 3, 84},
	{"3b-l2-fec3-44k.mp2", 3, 187200, 3, 77},
	{"4b-l2-fec1-224.mp2", 4, 224000, 1, 56},
	{"6b-l2-fec2-skewed.mp2", 6, 374400, 2, 84},
	{"1b-l3-fec0.mp3", 1, 62400, 0, 85},
	{"2b-l3-fec3.mp3", 2, 124800, 3, 85},
}

func capture(tb testing.TB, name string) []byte {
	return testenv.ReadShared(tb, "vectors/"+strings.TrimSuffix(name, filepath.Ext(name))+".line")
}

// isoFrames splits an MPEG-1 Layer II or III stream.
func isoFrames(p []byte) (frames [][]byte) {
	for len(p) > 0 {
		rates := []int{0, 32, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320, 384}
		if p[1]&6 == 2 {
			rates = []int{0, 32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320}
		}
		n := 144000*rates[p[2]>>4]/[]int{44100, 48000, 32000}[p[2]>>2&3] + int(p[2]>>1&1)
		frames, p = append(frames, p[:n]), p[n:]
	}
	return frames
}

// The captures come from a separate implementation. Every frame must be in our
// bit stream, in order, less the zeros that the ancillary method cuts off.
func TestCaptures(t *testing.T) {
	for _, c := range captures {
		t.Run(c.name, func(t *testing.T) {
			line := capture(t, c.name)
			frames := isoFrames(testenv.ReadShared(t, "vectors/"+c.name))
			noisy := strings.Contains(c.name, "errors")
			for _, block := range []int{1, 7, 160, isdn.MaxBlock} {
				skip := block % 11 // the middle of an octet time, for most
				f, width, ok := Detect(line[skip:])
				if !ok || f != H221 || width != c.width {
					t.Fatalf("Detect = %v, %d, %v", f, width, ok)
				}
				k, s := play(t, line[skip:], f, width, block)
				if want := []Mode{{Coding: MPEG, BitRate: c.rate, FEC: c.fec}}; !slices.Equal(k.modes, want) {
					t.Fatalf("modes %+v, want %+v", k.modes, want)
				}
				found, rest := 0, k.audio
				for _, frame := range frames {
					frame = bytes.TrimRight(frame, "\x00")
					if i := bytes.Index(rest, frame); i >= 0 {
						found, rest = found+1, rest[i+len(frame):]
					}
				}
				if len(frames) != c.frames || found != c.frames && (!noisy || found < c.frames*2/3) {
					t.Errorf("block %d: found %d of %d frames", block, found, len(frames))
				}
				if !bytes.HasPrefix(k.audio, bytes.Repeat([]byte{0xFF}, 100)) {
					t.Error("the lead-in is missing")
				}
				if strings.Contains(c.name, "skewed") { // its early channels end early
					_, s = play(t, line[:29440*width], f, width, block)
				}
				if s.CRC4Blocks < 140*uint64(c.width) || s.CRC4Errors > 0 != noisy || s.Fault != "" {
					t.Errorf("%d of %d blocks errored; fault %q", s.CRC4Errors, s.CRC4Blocks, s.Fault)
				}
				played, total := len(k.audio)*8*isdn.OctetRate/c.rate, len(line[skip:])/width
				if d := played + k.gaps - total; d < -3 || d > 3 {
					t.Errorf("%d octet times played and %d of gap, of %d", played, k.gaps, total)
				}
			}
		})
	}
}

func TestSkewOfCapture(t *testing.T) {
	_, s := play(t, capture(t, "6b-l2-fec2-skewed")[:6*20000], H221, 6, 80)
	late := []int{801, 0, 4337, 13, 2560, 7999}
	for i, number := range []int{4, 1, 6, 2, 5, 3} {
		if c := s.Channel[i]; c.Number != number || !c.InSync || c.Skew != late[number-1] {
			t.Errorf("line channel %d: %+v", i, c)
		}
	}
}
