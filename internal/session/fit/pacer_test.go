package fit

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/j52/j52/mpegaudio"
	"github.com/j52/j52/rsfec"
)

var lineRates = []int{
	32000, 40000, 48000, 54400, 56000, 62400, 64000, 80000, 96000, 112000, 124800, 126400, 128000, 160000,
	187200, 190400, 192000, 224000, 249600, 254400, 256000, 288000, 312000, 318400, 320000, 352000, 374400, 382400, 384000,
}

// everyPlan yields each format that the standards allow at the rates given.
func everyPlan(rates []int) func(yield func(Plan) bool) {
	return func(yield func(Plan) bool) {
		for _, rate := range rates {
			for n := range 3 * 2 * 2 * 4 * 3 {
				p, err := NewPlan(Format{
					LineRate: rate, SampleRate: []int{32000, 44100, 48000}[n%3], Layer: mpegaudio.Layer(2 + n/3%2),
					Mode: []mpegaudio.Mode{mpegaudio.SingleChannel, mpegaudio.JointStereo}[n/6%2],
					FEC:  rsfec.Mode(n / 12 % 4), Method: Method(1 + n/48),
				})
				if err == nil && !yield(p) {
					return
				}
			}
		}
	}
}

func mustPlan(tb testing.TB, f Format) Plan {
	tb.Helper()
	p, err := NewPlan(f)
	if err != nil {
		tb.Fatal(err)
	}
	return p
}

func TestSwitchingGivesTableA2(t *testing.T) {
	for _, row := range []struct{ rate, l1, i1, l2, i2 int }{
		{62400, 168, 1, 192, 4}, {124800, 336, 1, 384, 4}, {187200, 480, 3, 576, 17},
		{249600, 672, 1, 768, 4}, {312000, 768, 1, 960, 7}, {54400, 144, 1, 168, 4},
		{32000, 96, 1, 0, 0}, {56000, 168, 1, 0, 0}, {160000, 480, 1, 0, 0}, {320000, 960, 1, 0, 0},
	} {
		c := NewPacer(mustPlan(t, Format{LineRate: row.rate, SampleRate: 48000, Layer: mpegaudio.LayerIII}))
		for period := range 50 {
			count := map[int]int{}
			for range row.i1 + row.i2 {
				count[c.Next().Size]++
			}
			if count[row.l1] != row.i1 || count[row.l2] != row.i2 {
				t.Fatalf("%d bit/s, period %d: %v, want %+v", row.rate, period, count, row)
			}
		}
	}
}

// A.3.1.2.3: four frames of 64 kbit/s put 154 bits by, and one of 56 takes them.
func TestSwitchingExample(t *testing.T) {
	c := NewPacer(mustPlan(t, Format{LineRate: 62400, SampleRate: 48000, Layer: mpegaudio.LayerIII}))
	var rates, stored []int
	for _, used := range []int{1497, 1497, 1498, 1498, 1498} {
		s := c.Next()
		rates, stored = append(rates, s.BitRate), append(stored, 8*s.Size-used)
	}
	if !slices.Equal(rates, []int{64000, 64000, 64000, 64000, 56000}) || !slices.Equal(stored, []int{39, 39, 38, 38, -154}) {
		t.Errorf("rates %v, bits stored %v", rates, stored)
	}
}

func TestEveryPatternKeepsTheLineRate(t *testing.T) {
	for p := range everyPlan(lineRates) {
		c, sent, slack := NewPacer(p), 0, 1.0
		if p.Method == Switching {
			below, above := p.neighbours(p.AudioRate())
			slack = float64(p.size(above, true) - p.size(below, false) + 1)
		}
		for n := 1; n <= 1000; n++ {
			s := c.Next()
			whole := p.size(s.BitRate, s.Padding)
			if p.Method == Switching && s.Size != whole || p.Method == Ancillary && (s.Size > whole || !p.Cuts() && s.Size != whole) {
				t.Fatalf("%+v: slot %+v", p.Format, s)
			}
			sent += s.Size + p.Layout.ParitySize()
			if off := float64(sent) - float64(n*p.LineRate*144)/float64(p.SampleRate); math.Abs(off) > slack {
				t.Fatalf("%+v: %.1f octets off after %d frames", p.Format, off, n)
			}
		}
	}
}

// ISO 11172-3 2.4.2.3 sets the padding bit by the header's rate, cut or not.
func TestPaddingIsAsInISO11172(t *testing.T) {
	for p := range everyPlan(lineRates) {
		c, rest := NewPacer(p), 0
		for n := range 300 {
			s := c.Next()
			rate := s.BitRate
			if p.Method == Free {
				rate = p.LineRate
			}
			if n > 0 {
				rest -= 144 * rate % p.SampleRate
			}
			if s.Padding != (rest < 0) {
				t.Fatalf("%+v: frame %d has padding %v", p.Format, n, s.Padding)
			}
			if rest < 0 {
				rest += p.SampleRate
			}
		}
	}
}

func TestAWeekHasNoDrift(t *testing.T) {
	const frames = 7 * 86400 * 44100 / 1152
	if testing.Short() {
		t.Skip("takes a second")
	}
	for _, m := range []Method{Ancillary, Switching} {
		p := mustPlan(t, Format{LineRate: 124800, SampleRate: 44100, Layer: mpegaudio.LayerIII, FEC: 3, Method: m})
		c, sent := NewPacer(p), int64(0)
		for range frames {
			sent += int64(c.Next().Size + p.Layout.ParitySize())
		}
		if off := sent - 7*86400*124800/8; off < -1 || off > 53 {
			t.Errorf("%v: %d octets off", m, off)
		}
	}
}

func TestSteeringFollowsTheSource(t *testing.T) {
	for _, f := range []Format{
		{LineRate: 124800, Layer: mpegaudio.LayerII}, {LineRate: 124800, Layer: mpegaudio.LayerIII, FEC: 2}, {LineRate: 128000, Layer: mpegaudio.LayerIII},
	} {
		for _, ppm := range []float64{-1000, -3, 200, 1000} {
			f.SampleRate, f.Async = 48000, true
			p := mustPlan(t, f)
			c, sent := NewPacer(p), 0
			c.Steer(ppm)
			const frames = 200_000
			for range frames {
				sent += c.Next().Size + p.Layout.ParitySize()
			}
			if got := (frames*float64(f.LineRate)*0.003/float64(sent) - 1) * 1e6; math.Abs(got-ppm) > 1.5 {
				t.Errorf("%+v: steered by %v ppm, frames came %.1f ppm fast", f, ppm, got)
			}
		}
	}
}

func TestRefusalsNameWhatWorks(t *testing.T) {
	for want, f := range map[string]Format{
		"--fec 0, 2 or 3": {LineRate: 124800, Layer: 3, FEC: 1},
		"-B 3":            {LineRate: 249600, Layer: 2, Mode: mpegaudio.SingleChannel},
		"--bitrate 320":   {LineRate: 374400, Layer: 3},
		"--fit ancillary": {LineRate: 62400, Layer: 2, Method: Switching},
		"--fit switching": {LineRate: 312000, Layer: 2, Async: true}, // the exception in A.3.3.2
		"--clock sync":    {LineRate: 320000, Layer: 3, Async: true},
	} {
		f.SampleRate = 48000
		if _, err := NewPlan(f); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("%+v: %v; want a mention of %s", f, err, want)
		}
	}
}
