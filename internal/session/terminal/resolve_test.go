package terminal

import (
	"slices"
	"strings"
	"testing"

	"github.com/j52/j52/internal/session/fit"
)

func TestResolve(t *testing.T) {
	for _, c := range []struct {
		f          Framing
		width      int
		restricted bool
		wish       Wish
		rate       int
		refusal    string
	}{
		{H221, 2, false, programme, 124800, ""},
		{H221, 2, false, Wish{Coding: MPEG, BitRate: 112000, LSD: 9600}, 112000, ""},
		{H221, 2, false, Wish{Coding: MPEG, LSD: 1200}, 112000, ""},
		{H221, 1, false, Wish{Coding: MPEG, BitRate: 64000}, 64000, ""},
		{H221, 1, false, Wish{Coding: G722, LSD: 14400}, 48000, ""},
		{H221, 1, true, Wish{Coding: ALaw}, 48000, ""},
		{H221, 1, false, Wish{LSD: 62400}, 0, ""},
		{H0, 6, false, Wish{Coding: MPEG, BitRate: 190400}, 190400, ""},
		{None, 3, false, programme, 192000, ""},
		{H221, 2, false, Wish{Coding: MPEG, BitRate: 128000}, 0, "nearest rate is 124.8"},
		{H221, 6, false, Wish{Coding: MPEG, BitRate: 192000, Channels: 3}, 0, "nearest rate is 187.2"},
		{H221, 1, true, Wish{Coding: MPEG, BitRate: 62400}, 0, "nearest rate is 56"},
		{H0, 6, false, Wish{Coding: MPEG, BitRate: 124800}, 0, "nearest rate is 126.4"},
		{H0, 6, false, Wish{Coding: G722, BitRate: 64000}, 0, "nearest rate is 56"},
		{H221, 1, false, Wish{Coding: ALaw, BitRate: 48000}, 0, "nearest rate is 56"},
		{H221, 2, false, Wish{Coding: MPEG, BitRate: 124800, LSD: 1200}, 0, "nearest rate that does is 112"},
		{H221, 1, false, Wish{Coding: ALaw, LSD: 9600}, 0, "nearest rate is 6400"},
		{H221, 1, false, Wish{Coding: MPEG, LSD: 2400}, 0, "nearest is 1200"},
		{H221, 1, false, Wish{Coding: MPEG, Layer: 3, FEC: 1}, 0, "nearest is mode 2"},
		{H221, 1, false, Wish{Coding: MPEG, SampleRate: 11025}, 0, "nearest is 16000"},
		{H221, 1, false, Wish{Coding: MPEG, FEC: 4}, 0, "0 to 3"},
		{H221, 1, false, Wish{Coding: MPEG, Layer: 1}, 0, "2 and 3"},
		{H221, 1, false, Wish{Coding: MPEG, Unframed: true, LSD: 300}, 0, "no room"},
		{H221, 2, false, Wish{Coding: MPEG, Unframed: true, Channels: 2}, 0, "one B-channel"},
		{H221, 2, false, Wish{Coding: MPEG, Channels: 3}, 0, "has 2 channels"},
		{H221, 8, false, Wish{Coding: MPEG, Channels: 7}, 0, "at most 6"},
		{H221, 6, false, Wish{Coding: MPEG, Compat6B: true}, 0, "H0"},
		{H221, 33, false, programme, 0, "1 to 32"},
		{H0, 2, false, programme, 0, "needs 6"},
		{None, 2, false, Wish{Coding: MPEG, BitRate: 112000}, 112000, ""},
		{None, 2, false, Wish{Coding: MPEG, BitRate: 160000}, 0, "128 kbit/s or 112 kbit/s or 96"},
		{None, 2, false, Wish{Coding: MPEG, BitRate: 96000, Sense: fit.LSBFirst}, 0, "whole octets"},
		{H221, 2, false, Wish{Coding: MPEG, Sense: fit.Inverted}, 0, "no framing"},
		{None, 2, false, Wish{Coding: MPEG, LSD: 300}, 0, "needs H.221"},
	} {
		m, err := Resolve(c.f, c.width, c.restricted, c.wish)
		if m.BitRate != c.rate || (err == nil) != (c.refusal == "") || err != nil && !strings.Contains(err.Error(), c.refusal) {
			t.Errorf("%+v: %+v, %v", c, m, err)
		}
	}
}

func TestRatesResolve(t *testing.T) {
	rates := func(f Framing, width int, restricted bool) []int {
		if f == None {
			return []int{width * channelRate(restricted)}
		}
		return fullRoom(f, width, restricted).rates(Wish{Coding: MPEG})
	}
	if got := rates(H221, 2, false); !slices.Equal(got, []int{32000, 40000, 48000, 56000, 62400, 64000, 80000, 96000, 112000, 124800}) {
		t.Error(got)
	}
	for f, width := range map[Framing]int{H221: 6, H0: 6, H11: 24, H12: 30, None: 4} {
		for _, restricted := range []bool{false, true} {
			for _, rate := range rates(f, width, restricted) {
				if m, err := Resolve(f, width, restricted, Wish{Coding: MPEG, BitRate: rate}); err != nil || m.BitRate != rate {
					t.Errorf("%v at %d: %+v, %v", f, rate, m, err)
				}
			}
		}
	}
}
