package h221

import (
	"math/bits"
	"strconv"
	"strings"
	"testing"
)

// A mark is a bit number printed in a figure: at an octet of the frame, in a
// channel and a bit, all counted from 1.
type mark struct{ number, octet, channel, bit int }

var figures = []struct {
	name  string
	m     Multiplex
	marks []mark
}{
	{"J.52 5h", Multiplex{Audio: ISO32k}, []mark{{1, 1, 1, 3}, {4, 1, 1, 6}, {5, 2, 1, 3}, {33, 9, 1, 3}, {72, 18, 1, 6}, {316, 79, 1, 6}, {319, 80, 1, 5}, {320, 80, 1, 6}}},
	{"J.52 5i", Multiplex{Audio: ISO32k + 1}, []mark{{1, 1, 1, 3}, {5, 1, 1, 7}, {41, 9, 1, 3}, {90, 18, 1, 7}, {395, 79, 1, 7}, {400, 80, 1, 7}}},
	{"J.52 5j", Multiplex{Audio: ISO32k + 2}, []mark{{1, 1, 1, 1}, {6, 1, 1, 6}, {97, 17, 1, 1}, {108, 18, 1, 6}, {474, 79, 1, 6}, {480, 80, 1, 6}}},
	{"J.52 5k", Multiplex{Audio: ISO32k + 3}, []mark{{1, 1, 1, 1}, {8, 2, 1, 1}, {112, 16, 1, 7}, {120, 18, 1, 1}, {553, 79, 1, 7}, {560, 80, 1, 7}}},
	{"J.52 5l", Multiplex{Audio: ISO32k + 4}, []mark{{7, 1, 1, 7}, {112, 16, 1, 7}, {120, 17, 1, 8}, {121, 18, 1, 1}, {616, 79, 1, 8}, {624, 80, 1, 8}}},
	{"J.52 5m", Multiplex{Audio: ISO32k + 5}, []mark{{8, 1, 1, 8}, {9, 2, 1, 1}, {128, 16, 1, 8}, {144, 18, 1, 8}, {632, 79, 1, 8}, {640, 80, 1, 8}}},
	{"J.52 5n", Multiplex{Audio: ISO32k + 6}, []mark{
		{1, 1, 1, 5}, {2, 1, 1, 6}, {3, 1, 2, 1}, {9, 1, 2, 7}, {10, 2, 1, 5}, {144, 16, 2, 7}, {145, 17, 1, 5}, {154, 17, 2, 8},
		{385, 41, 1, 5}, {387, 41, 1, 8}, {388, 41, 2, 1}, {395, 41, 2, 8}, {550, 56, 1, 5}, {552, 56, 1, 8}, {560, 56, 2, 8}, {790, 79, 2, 8}, {800, 80, 2, 8},
	}},
	{"J.52 5o", Multiplex{Audio: ISO32k + 9}, []mark{
		{1, 1, 1, 1}, {8, 1, 2, 1}, {14, 1, 2, 7}, {15, 2, 1, 1}, {224, 16, 2, 7}, {232, 17, 1, 8}, {233, 17, 2, 1}, {240, 17, 2, 8}, {1232, 79, 2, 8}, {1248, 80, 2, 8},
	}},
	{"H.221 4a", Multiplex{Data: LSD300 + 6}, []mark{{1, 1, 1, 7}, {8, 8, 1, 7}, {16, 16, 1, 7}, {17, 17, 1, 7}, {18, 17, 1, 8}, {19, 18, 1, 7}, {143, 80, 1, 7}, {144, 80, 1, 8}}},
	{"H.221 4b", Multiplex{Data: LSD62k - 1}, []mark{{1, 1, 1, 1}, {50, 8, 1, 1}, {63, 9, 1, 7}, {113, 17, 1, 1}, {120, 18, 1, 1}, {554, 80, 1, 1}, {560, 80, 1, 7}}},
	{"H.221 4c", Multiplex{Data: LSD62k}, []mark{{7, 1, 1, 7}, {56, 8, 1, 7}, {112, 16, 1, 7}, {120, 17, 1, 8}, {121, 18, 1, 1}, {617, 80, 1, 1}, {624, 80, 1, 8}}},
}

// A single zero, sent as the numbered bit, must be the only one on the line
// outside FAS and BAS, and in the figure's place.
func TestFigures(t *testing.T) {
	for _, f := range figures {
		for _, k := range f.marks {
			stream := make([]byte, 400)
			fillOnes(stream)
			stream[(k.number-1)/8] ^= 0x80 >> ((k.number - 1) % 8)
			width := f.m.AudioChannels()
			line := transmit(newTransmitter(t, width, f.m, &supply{audio: stream, data: stream}), frameOctets)
			zeros := 0
			for i, b := range line {
				if i/width < serviceOctets && f.m.Framed() {
					b |= 1
				}
				zeros += bits.OnesCount8(^b)
			}
			if zeros != 1 || line[(k.octet-1)*width+k.channel-1]&(0x80>>(k.bit-1)) != 0 {
				t.Errorf("Figure %s: bit %+v is out of place", f.name, k)
			}
		}
	}
}

func TestRatesAreThoseNamed(t *testing.T) {
	named := func(c Code) int {
		s := strings.TrimPrefix(strings.TrimPrefix(c.String(), "Au-"), "LSD ")
		rate, _ := strconv.ParseFloat(strings.Replace(s, "k", "e3", 1), 64)
		return int(rate)
	}
	onH0 := map[int]int{124800: 126400, 187200: 190400, 249600: 254400, 312000: 318400, 374400: 382400}
	for c := ISO32k; c <= ISO374k; c++ {
		b, h0 := Multiplex{Audio: c}, Multiplex{Audio: c, Rate: RateH0}
		if b.AudioRate() != named(c) || h0.With(Compat6BH0).AudioRate() != named(c) || h0.AudioRate() != max(named(c), onH0[named(c)]) {
			t.Errorf("%v has %d bit/s, and %d on H0", c, b.AudioRate(), h0.AudioRate())
		}
		// Variable-rate data is what the audio leaves of the I-channel (A.4).
		if got, want := b.With(lsdVariable).DataRate(), b.AudioChannels()*62400-named(c); got != max(want, 0) {
			t.Errorf("var-LSD beside %v has %d bit/s, want %d", c, got, want)
		}
	}
	for c := LSD300; c <= lsd64k; c++ {
		if got := (Multiplex{Data: c}).DataRate(); got != named(c) {
			t.Errorf("%v has %d bit/s", c, got)
		}
	}
	if got := (Multiplex{Audio: ISO32k + 4, Restricted: true}).AudioRate(); got != 54400 {
		t.Errorf("restricted Au-62.4k has %d bit/s", got)
	}
}
