package fit

import (
	"bytes"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/j52/j52/internal/audio/synth"
	"github.com/j52/j52/mpegaudio"
	"github.com/j52/j52/mpegaudio/layer2"
	"github.com/j52/j52/mpegaudio/layer3"
	"github.com/j52/j52/rsfec"
)

// A stream is units, with the ISO frames in them and the octet at which each
// unit starts.
type stream struct {
	octets []byte
	frames [][]byte
	starts []int
}

var tune = func() []float32 {
	p := make([]float32, 2*mpegaudio.FrameSamples*64)
	synth.New(0).Fill(p)
	return p
}()

// codeFrames returns frames as they are sent.
func codeFrames(tb testing.TB, p Plan, count int) (frames [][]byte) {
	tb.Helper()
	var encode func([]float32, mpegaudio.Slot) ([]byte, error)
	if p.Layer == mpegaudio.LayerII {
		e, err := layer2.NewEncoder(layer2.Config{SampleRate: p.SampleRate, Mode: p.Mode, BitRate: p.AudioRate()})
		if encode = e.Encode; err != nil {
			tb.Fatal(err)
		}
	} else {
		e, err := layer3.NewEncoder(layer3.Config{SampleRate: p.SampleRate, Mode: p.Mode, BitRate: p.AudioRate()})
		if encode = e.Encode; err != nil {
			tb.Fatal(err)
		}
	}
	pacer, n := NewPacer(p), p.samples()*p.Mode.Channels()
	for i := 0; len(frames) < count; i++ {
		frame, err := encode(tune[i%64*n:][:n], pacer.Next())
		if err != nil {
			tb.Fatalf("%+v: %v", p.Format, err)
		}
		if frame != nil {
			frames = append(frames, bytes.Clone(frame))
		}
	}
	return frames
}

// isoFrame makes a frame up to its full length.
func isoFrame(sent []byte) []byte {
	h, _ := mpegaudio.ParseHeader(sent)
	iso := make([]byte, max(h.FrameSize(), len(sent)))
	copy(iso, sent)
	return iso
}

func makeStream(tb testing.TB, p Plan, frames int) (s stream) {
	tb.Helper()
	var packer Packer
	packer.Start(p)
	for _, frame := range codeFrames(tb, p, frames) {
		unit, err := packer.Pack(frame)
		if err != nil {
			tb.Fatal(err)
		}
		s.starts, s.frames, s.octets = append(s.starts, len(s.octets)), append(s.frames, isoFrame(frame)), append(s.octets, unit...)
	}
	return s
}

func ones(n int) []byte { return bytes.Repeat([]byte{0xFF}, n) }

// receive feeds octets in uneven pieces, and returns all but the closing idle.
func receive(rate, fec int, octets []byte, lost []bool) (got []Frame) {
	s := NewSynchroniser(rate, fec, func(f Frame) {
		f.Octets = bytes.Clone(f.Octets)
		got = append(got, f)
	})
	for i := 0; len(octets) > 0; i++ {
		n := min(len(octets), 1+i*37%300)
		s.Write(octets[:n], lost[:min(n, len(lost))])
		octets, lost = octets[n:], lost[min(n, len(lost)):]
	}
	s.End()
	for len(got) > 0 && got[len(got)-1].State == Idle {
		got = got[:len(got)-1]
	}
	return got
}

// unusable returns the frames that must be concealed, and fails if the count has
// changed or a frame passed as Sound is not the one sent.
func (s stream) unusable(tb testing.TB, got []Frame) (bad []int) {
	tb.Helper()
	if len(got) != len(s.frames) {
		tb.Fatalf("%d frames of %d", len(got), len(s.frames))
	}
	for i, f := range got {
		if f.State >= Broken {
			bad = append(bad, i)
		} else if f.State == Sound && f.FEC >= rsfec.Mode2 && !bytes.Equal(f.Octets, s.frames[i]) {
			tb.Errorf("frame %d passed as sound, and is not", i)
		}
	}
	return bad
}

func shifted(octets []byte, bits int) []byte {
	out, carry := make([]byte, 0, len(octets)+1), byte(0xFF)
	for _, b := range append(slices.Clip(octets), 0xFF) {
		out, carry = append(out, carry<<(8-bits)|b>>bits), b
	}
	return out
}

func TestFindsEveryFormatByItself(t *testing.T) {
	n := 0
	for p := range everyPlan(lineRates) {
		// One in seven, which is prime to every factor of the enumeration.
		if n++; n%7 != 0 || testing.Short() && n%11 != 0 {
			continue
		}
		s := makeStream(t, p, 7)
		fec := []int{Unsignalled, int(p.FEC)}[n%2]
		got := receive(p.LineRate, fec, shifted(slices.Concat(ones(100), s.octets, ones(2000)), n%8), nil)
		if len(got) != len(s.frames) {
			t.Fatalf("%+v: %d frames", p.Format, len(got))
		}
		for i, f := range got {
			if f.State > Unchecked || f.FEC != p.FEC || f.Corrected > 0 || !bytes.Equal(f.Octets, s.frames[i]) {
				t.Fatalf("%+v, signalled %d, frame %d: state %d, mode %d, %v, %d corrected", p.Format, fec, i, f.State, f.FEC, f.Method, f.Corrected)
			}
		}
	}
}

func twoB(tb testing.TB, layer mpegaudio.Layer, fec rsfec.Mode, m Method) Plan {
	return mustPlan(tb, Format{LineRate: 124800, SampleRate: 48000, Layer: layer, Mode: mpegaudio.JointStereo, FEC: fec, Method: m})
}

func TestRidesOverDamagedHeaders(t *testing.T) {
	for _, p := range []Plan{twoB(t, 2, 0, Ancillary), twoB(t, 3, 0, Switching), twoB(t, 2, 0, Free)} {
		s := makeStream(t, p, 40)
		for bit := range 24 {
			line := bytes.Clone(s.octets)
			for _, i := range []int{0, 7, 8, 9, 20, 39} {
				line[s.starts[i]+bit/8] ^= 0x80 >> (bit % 8)
			}
			got := receive(p.LineRate, 0, slices.Concat(ones(500), line, ones(500)), nil)
			if bad := s.unusable(t, got); len(bad) > 0 {
				t.Fatalf("%v, header bit %d: frames %v lost", p.Method, bit, bad)
			}
			for i, f := range got {
				if !bytes.Equal(f.Octets, s.frames[i]) {
					t.Fatalf("%v, header bit %d: frame %d differs", p.Method, bit, i)
				}
			}
		}
	}
}

// Appendix II's bound holds wherever the burst falls, from parity to header too.
func TestBurstsWithinTheBound(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for _, p := range []Plan{twoB(t, 2, 2, Ancillary), twoB(t, 2, 3, Ancillary), twoB(t, 3, 3, Switching)} {
		s, burst := makeStream(t, p, 6), (2*p.Layout.Words-1)*8+1
		for start := 8 * s.starts[1]; start < 8*s.starts[4]; start += 5 {
			line := bytes.Clone(s.octets)
			for bit := start; bit < start+burst; bit++ {
				if bit == start || bit == start+burst-1 || start%2 == 0 || rng.IntN(2) == 0 {
					line[bit/8] ^= 0x80 >> (bit % 8)
				}
			}
			got := receive(p.LineRate, int(p.FEC), append(line, ones(100)...), nil)
			if bad := s.unusable(t, got); len(bad) > 0 {
				t.Fatalf("%+v, burst at bit %d: frames %v lost", p.Format, start, bad)
			}
			for i, f := range got {
				if !bytes.Equal(f.Octets, s.frames[i]) {
					t.Fatalf("%+v, burst at bit %d of %v: frame %d differs", p.Format, start, s.starts, i)
				}
			}
		}
	}
}

func TestErasuresCountHalf(t *testing.T) {
	p := twoB(t, 2, 3, Ancillary)
	s := makeStream(t, p, 8)
	line, lost := bytes.Clone(s.octets), make([]bool, len(s.octets))
	erase := func(from, n int) {
		for i := from; i < from+n; i++ {
			line[i], lost[i] = 0xFF, true
		}
	}
	erase(s.starts[2]+36, 36) // the header and more: four in each word
	erase(s.starts[5]+100, 37)
	if bad := s.unusable(t, receive(p.LineRate, 3, line, lost)); !slices.Equal(bad, []int{5}) {
		t.Errorf("frames %v lost, want only 5", bad)
	}
}

func TestTimelineSurvivesBreaksAndSlips(t *testing.T) {
	rng := rand.New(rand.NewPCG(2, 2))
	for _, p := range []Plan{twoB(t, 2, 0, Ancillary), twoB(t, 2, 1, Ancillary), twoB(t, 3, 0, Switching), twoB(t, 3, 2, Switching), twoB(t, 2, 3, Free)} {
		s := makeStream(t, p, 60)
		for trial := range 60 {
			from, n := s.starts[3]+rng.IntN(3000), 1+rng.IntN(8000)
			hole, lost := ones(n), []bool(nil)
			switch trial % 3 {
			case 0:
				lost = append(make([]bool, from), slices.Repeat([]bool{true}, n)...)
			case 1:
				for i := range hole {
					hole[i] = byte(rng.Uint32())
				}
			}
			slip := rng.IntN(41) - 20
			line := slices.Concat(s.octets[:from], hole, shifted(s.octets[from+n+slip:], rng.IntN(8)), ones(500))
			bad := s.unusable(t, receive(p.LineRate, int(p.FEC), line, lost))
			if len(bad) > n/336+3 {
				t.Fatalf("%+v: a hole of %d octets cost frames %v", p.Format, n, bad)
			}
		}
	}
}

// A word fails when more than two of its N octets are hit. The CRC rescues many
// such frames, so fewer than that must be concealed.
func TestRandomErrorsMeetTheCodesLimit(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 3))
	for _, c := range []struct {
		p   Plan
		ber float64
	}{{twoB(t, 2, 3, Ancillary), 1e-3}, {twoB(t, 3, 3, Switching), 1e-3}, {twoB(t, 2, 2, Ancillary), 5e-4}} {
		s, frames, wrong := makeStream(t, c.p, 100), 0, 0
		for range 50 {
			line := append(bytes.Clone(s.octets), ones(500)...)
			for bit := 0; ; {
				if bit += 1 + int(rng.ExpFloat64()/c.ber); bit >= 8*len(line) {
					break
				}
				line[bit/8] ^= 0x80 >> (bit % 8)
			}
			got := receive(c.p.LineRate, int(c.p.FEC), line, nil)
			s.unusable(t, got)
			for i, f := range got {
				if frames++; f.State >= Broken || !bytes.Equal(f.Octets, s.frames[i]) {
					wrong++
				}
			}
		}
		words := float64(c.p.Layout.Words)
		n, q := 374.4/words, 1-math.Pow(1-c.ber, 8)
		good := math.Pow(1-q, n) + n*q*math.Pow(1-q, n-1) + n*(n-1)/2*q*q*math.Pow(1-q, n-2)
		if got, limit := float64(wrong)/float64(frames), 1-math.Pow(good, words); got > 1.25*limit || got < limit/2 {
			t.Errorf("%+v at %g: %.4f of frames not restored; the code's limit is %.4f", c.p.Format, c.ber, got, limit)
		}
	}
}

// Other makers' tables may differ from ours, and an unframed sender may turn
// protection off unannounced. The CRC still lets the audio through.
func TestPlaysOnWhenTheParityIsNotAsExpected(t *testing.T) {
	before, after := makeStream(t, twoB(t, 2, 3, Ancillary), 10), makeStream(t, twoB(t, 2, 0, Ancillary), 30)
	got := receive(124800, 3, slices.Concat(before.octets, after.octets, before.octets, before.octets, before.octets, before.octets), nil)
	lost := 0
	for _, f := range got {
		if f.State >= Broken {
			lost++
		}
	}
	if len(got) != 80 || lost > maxOverloads+1 || got[30].FEC != 0 || got[79].FEC != 3 {
		t.Errorf("%d frames, %d lost", len(got), lost)
	}
}

// FF FA 00 44, a bit early, is FF FD 00 22: Layer II with no CRC.
func TestHeaderIsNotTakenEarly(t *testing.T) {
	for _, m := range []Method{Free, Switching, Ancillary} {
		p := mustPlan(t, Format{LineRate: 124800, SampleRate: 44100, Layer: 3, Mode: mpegaudio.JointStereo, Method: m})
		s := makeStream(t, p, 5)
		for _, start := range s.starts[1:] {
			s.octets[start-1] |= 7
		}
		if got := receive(p.LineRate, 0, append(ones(100), s.octets...), nil); len(s.unusable(t, got)) > 0 || got[0].Header.Layer != 3 {
			t.Errorf("%v: the first frame is %+v", m, got[0].Header)
		}
	}
}

func TestSniff(t *testing.T) {
	for p := range everyPlan([]int{64000, 192000, 256000}) {
		if p.SampleRate != 44100 || p.Mode == mpegaudio.SingleChannel {
			continue
		}
		if got := Sniff(makeStream(t, p, 12).octets); got != p.LineRate/64000 {
			t.Errorf("%+v: %d channels", p.Format, got)
		}
	}
	if got := Sniff(makeStream(t, mustPlan(t, Format{LineRate: 112000, SampleRate: 48000, Layer: 3}), 12).octets); got != 0 {
		t.Errorf("a 112 kbit/s file passed for %d channels", got)
	}
}

func TestNoAllocation(t *testing.T) {
	p := twoB(t, 2, 3, Ancillary)
	line, frames := makeStream(t, p, 20).octets, 0
	line[1000]++
	clear(line[3000:3500])
	s := NewSynchroniser(p.LineRate, 3, func(Frame) { frames++ })
	if n := testing.AllocsPerRun(20, func() { s.Write(line, nil) }); n != 0 || frames < 400 {
		t.Errorf("%v allocations, %d frames", n, frames)
	}
}
