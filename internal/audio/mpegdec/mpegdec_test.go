package mpegdec

import (
	"math"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/j52/j52/internal/audio/pcm"
	"github.com/j52/j52/internal/audio/pcm/pcmtest"
	"github.com/j52/j52/internal/test/testenv"
	"github.com/j52/j52/mpegaudio"
)

func split(b []byte) (frames [][]byte) {
	var s mpegaudio.Scanner
	for more := true; more; {
		b = b[s.Feed(b):]
		if len(b) == 0 {
			s.End()
			more = false
		}
		for frame, ok := s.Next(); ok; frame, ok = s.Next() {
			frames = append(frames, slices.Clone(frame))
		}
	}
	return frames
}

const hz = 300

// tone has an outside encoder code a tone that starts at its peak.
func tone(tb testing.TB, f pcm.Format, command string) [][]byte {
	p := pcmtest.Sine(f, hz, 0.25/hz, 24*mpegaudio.FrameSamples)
	raw := make([]byte, 2*len(p))
	pcm.PackInt16(raw, p)
	return split(pcmtest.Run(tb, raw, command))[:20]
}

type clip struct {
	format pcm.Format
	frames [][]byte
}

func clips(tb testing.TB) (all []clip) {
	for command, f := range map[string]pcm.Format{
		"twolame -r -p -s 48000 -N 2 -b 192 - -":       {Rate: 48000, Channels: 2},
		"twolame -r -p -s 48000 -N 1 -m m -b 96 - -":   {Rate: 48000, Channels: 1},
		"twolame -r -p -s 32000 -N 2 -b 192 - -":       {Rate: 32000, Channels: 2},
		"lame -r -t -p -s 48 -b 192 - -":               {Rate: 48000, Channels: 2},
		"lame -r -t -p -s 48 -m m -b 96 - -":           {Rate: 48000, Channels: 1},
		"twolame -r -p -s 24000 -N 1 -m m -b 64 - -":   {Rate: 24000, Channels: 1},
		"lame -r -t -p -s 24 --resample 24 -b 128 - -": {Rate: 24000, Channels: 2},
	} {
		all = append(all, clip{f, tone(tb, f, command)})
	}
	return all
}

func TestChangesMakeNoClick(t *testing.T) {
	all := clips(t)
	for i, first := range all {
		for j, second := range all {
			for _, join := range []int{0, 7} {
				if i == j {
					continue
				}
				d := New()
				var heard []float32
				for n, frame := range slices.Concat(first.frames[:9], second.frames[join:]) {
					f, p, ok := d.Decode(frame, false)
					if n >= 9 && f != second.format || !ok && (join == 0 || n > 12) {
						t.Fatalf("frame %d: %v, ok %t", n, f, ok)
					}
					if n >= 4 {
						heard = append(heard, pcmtest.Channel(p, f.Channels, f.Channels-1)...)
					}
				}
				step, end := pcmtest.MaxStep(heard), slices.Max(heard[len(heard)-500:])
				if own := 0.5 * 2 * math.Pi * hz / float64(min(first.format.Rate, second.format.Rate, 32000)); step > 1.3*own || end < 0.45 {
					t.Errorf("% x to % x at frame %d: a step of %.3f, then a level of %.2f", first.frames[0][:4], second.frames[0][:4], join, step, end)
				}
			}
		}
	}
}

func TestADamagedHeaderChangesNothing(t *testing.T) {
	for _, c := range clips(t) {
		h, _ := mpegaudio.ParseHeader(c.frames[0])
		for bit := range 32 {
			for _, alsoCRCOff := range []byte{0, 1} {
				d := New()
				for n, frame := range c.frames[:8] {
					if n == 4 {
						frame = slices.Clone(frame)
						frame[bit/8] ^= 0x80 >> (bit % 8)
						frame[1] |= alsoCRCOff
					}
					f, p, ok := d.Decode(frame, true)
					if f != c.format || len(p) != h.Samples()*f.Channels || n == 7 && !ok || !ok && d.Ancillary() != nil {
						t.Fatalf("% x, bit %d, frame %d: %v, %d values, ok %t", c.frames[0][:4], bit, n, f, len(p), ok)
					}
				}
			}
		}
	}
}

func TestBeforeAnyGoodFrame(t *testing.T) {
	d := New()
	if f, p, ok := d.Decode([]byte("junk"), false); ok || f != (pcm.Format{}) || len(p) != 0 || d.Ancillary() != nil {
		t.Errorf("junk gave %v, %d values, ok %t", f, len(p), ok)
	}
	want := pcm.Format{Rate: 32000, Channels: 2}
	frame := tone(t, want, "twolame -r -p -s 32000 -N 2 -b 192 - -")[3]
	frame[4]++
	if f, p, ok := d.Decode(frame, false); ok || Check(frame) == nil || f != want || !slices.Equal(p, make([]float32, 2304)) {
		t.Errorf("a bad CRC gave %v, %d values, ok %t", f, len(p), ok)
	}
}

func TestExactMeetsConformanceStreams(t *testing.T) {
	for _, pattern := range []string{"l1-fl1.*", "l2-fl10.*", "l3-he_mode.*"} {
		names, _ := filepath.Glob(filepath.Join(testenv.Shared(t, "conformance"), pattern))
		names = slices.DeleteFunc(names, func(name string) bool { return strings.HasSuffix(name, ".pcm") })
		name := "conformance/" + filepath.Base(names[0])
		want := pcmtest.Int16s(testenv.ReadShared(t, strings.TrimSuffix(name, filepath.Ext(name))+".pcm"))
		d, n := &Decoder{Exact: true}, 0
		for _, frame := range split(testenv.ReadShared(t, name)) {
			_, p, _ := d.Decode(frame, false)
			for _, x := range p[:min(len(p), len(want)-n)] {
				if diff := int(pcm.ToInt16(x)) - int(want[n]); diff < -1 || diff > 1 {
					t.Fatalf("%s: sample %d is %d off", name, n, diff)
				}
				n++
			}
		}
		if n < len(want)/2 {
			t.Errorf("%s: %d samples of %d", name, n, len(want))
		}
	}
}

func TestNoAllocation(t *testing.T) {
	for _, c := range clips(t) {
		d := New()
		if n := testing.AllocsPerRun(10, func() {
			for _, frame := range c.frames {
				d.Decode(frame, true)
			}
			d.Conceal()
		}); n != 0 {
			t.Errorf("%g allocations", n)
		}
	}
}

// FuzzDecode gives three frames, each in two forms, so that shapes change.
func FuzzDecode(f *testing.F) {
	f.Add([]byte("\xFF\xFD\x94\x00\x11\x11"), []byte("\xFF\xFB\x98\xC0"), []byte("\xFF\xFF\x90\x40\x22"))
	f.Add([]byte("\xFF\xFF\x94\x03\x11\x11"), []byte("\xFF\xE3\x98\x71"), []byte("\xFF\xF5\x90\x40\x22"))
	f.Fuzz(func(t *testing.T, a, b, c []byte) {
		d := New()
		for i, frame := range [][]byte{a, b, c, b, b, a, c} {
			format, p, _ := d.Decode(frame, i%2 == 1)
			if n := len(p); n != 384*format.Channels && n != 576*format.Channels && n != 1152*format.Channels || math.IsNaN(pcmtest.MaxStep(p)) {
				t.Fatalf("%d values in %v, or NaN", n, format)
			}
		}
	})
}
