package fit

import (
	"bytes"
	"flag"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/j52/j52/mpegaudio"
	"github.com/j52/j52/rsfec"
)

var dialects = flag.Int("dialects", 250, "random layouts for TestRandomDialects")

// A foreignLine is a stream built a bit at a time from the text of J.52, with no
// help from Packer or from rsfec's interleaving.
type foreignLine struct {
	bits []byte
	// words lists, for each frame, the first bit of each octet of each code word.
	words [][][]int
}

func (l *foreignLine) put(p []byte, bits int) (at int) {
	at = len(l.bits)
	for i := range bits {
		l.bits = append(l.bits, p[i/8]>>(7-i%8)&1)
	}
	return at
}

func (l *foreignLine) octets() []byte {
	out := ones((len(l.bits) + 7) / 8)
	for i, b := range l.bits {
		out[i/8] &^= (1 - b) << (7 - i%8)
	}
	return out
}

// add appends frame n of a plan, which the encoder gave as sent.
func (l *foreignLine) add(p Plan, n int, sent []byte) {
	h, _ := mpegaudio.ParseHeader(sent)
	words, prefix := p.Layout.Words, []byte{}
	if low, high := p.neighbours(p.AudioRate()); p.Dialect.WordsBelow > 0 && h.BitRate == low && low < high {
		words = p.Dialect.WordsBelow
	}
	if p.Dialect.Prefix != NoPrefix && words > 0 {
		prefix = []byte{p.Dialect.Level}
	}
	overhead, bits, perSecond := 4*words+len(prefix), 8*len(sent), p.LineRate*h.Samples()
	if p.Dialect.ByBits {
		bits = (n+1)*perSecond/p.SampleRate - n*perSecond/p.SampleRate - 8*overhead
	}
	frame := append(slices.Clone(sent), make([]byte, maxUnit)...)
	from, to := 0, (bits+7)/8
	switch {
	case p.FEC == rsfec.Mode1:
		from, to = 2, min(to, 2+p.Layout.Length)
	case p.Dialect.Extent == AudioOnly:
		to = perSecond/p.SampleRate/8 - overhead
	case p.Dialect.Extent == LessParity:
		to = h.FrameSize() - overhead
	case p.Dialect.Extent == WholeFrame:
		to = h.FrameSize()
	}
	covered := frame[from:to]
	if p.Dialect.Prefix == InCode && words > 0 {
		from, covered = -1, slices.Concat(prefix, covered)
	}

	parity, owner := make([]byte, 4*words), make([]int, 4*words)
	for w := range words {
		var data []byte
		for j := w; j < len(covered); j += words {
			data = append(data, covered[j])
		}
		four := make([]byte, 4)
		_ = rsfec.Layout{Words: 1}.Encode(four, data)
		for i := range parity {
			if w == [...]int{(len(covered) + i) % words, i % words, i / 4}[p.Dialect.Order] {
				parity[i], owner[i], four = four[0], w, four[1:]
			}
		}
	}

	var parityAt, headerAt int
	putParity := func() {
		if p.Dialect.Prefix == BeforeParity {
			l.put(prefix, 8*len(prefix))
		}
		parityAt = l.put(parity, 8*len(parity))
	}
	if !p.Dialect.After {
		putParity()
	}
	if p.Dialect.Prefix != BeforeParity {
		l.put(prefix, 8*len(prefix))
	}
	headerAt = l.put(frame, bits)
	if p.Dialect.After {
		putParity()
	}

	places := make([][]int, words)
	for i, w := range owner {
		places[w] = append(places[w], parityAt+8*i)
	}
	for j := 0; words > 0 && j < len(covered) && from+j < bits/8; j++ {
		places[j%words] = append(places[j%words], headerAt+8*(from+j))
	}
	l.words = append(l.words, places)
}

// spoil puts one or two bit errors in some of a frame's code words.
func (l *foreignLine) spoil(rng *rand.Rand, frame int) {
	for i, places := range l.words[frame] {
		if i > 0 && rng.IntN(4) > 0 {
			continue
		}
		for _, k := range rng.Perm(len(places))[:1+rng.IntN(2)] {
			l.bits[places[k]+rng.IntN(8)] ^= 1
		}
	}
}

func pick[T any](rng *rand.Rand, from ...T) T { return from[rng.IntN(len(from))] }

func randomPlan(rng *rand.Rand) Plan {
	for {
		f := Format{
			LineRate: pick(rng, lineRates...), SampleRate: pick(rng, 16000, 22050, 24000, 32000, 44100, 48000, 48000, 44100),
			Layer: pick(rng, mpegaudio.LayerII, mpegaudio.LayerIII), Mode: pick(rng, mpegaudio.SingleChannel, mpegaudio.JointStereo),
			FEC: pick[rsfec.Mode](rng, 0, 1, 1, 2, 2, 3, 3, 3), Method: pick(rng, Ancillary, Ancillary, Switching, Switching, Free),
		}
		p, err := NewPlan(f)
		if err != nil {
			continue
		}
		f.Dialect.ByBits = f.Method == Ancillary && p.Cuts() && rng.IntN(3) == 0 && p.scaled(p.LineRate)%p.SampleRate != 0
		if f.FEC != rsfec.Mode0 {
			f.Dialect.Words, f.Dialect.Order, f.Dialect.After = rng.IntN(2*p.Layout.Words+2), rsfec.Order(rng.IntN(3)), rng.IntN(2) == 0
			f.Dialect.Prefix = pick(rng, NoPrefix, NoPrefix, BeforeParity, BeforeHeader, InCode)
		}
		if f.Dialect.Prefix != NoPrefix {
			f.Dialect.Level = byte(1 + rng.IntN(255))
		}
		switch {
		case f.FEC == rsfec.Mode1:
			f.Dialect.Prefix, f.Dialect.Covered = min(f.Dialect.Prefix, BeforeHeader), pick(rng, 0, 20+rng.IntN(max(p.Layout.Length-20, 1)))
		case f.FEC > rsfec.Mode1 && f.Method == Ancillary:
			f.Dialect.Extent = pick(rng, AsSent, AsSent, AudioOnly, LessParity, WholeFrame)
		case f.FEC > rsfec.Mode1 && f.Method == Switching && f.Dialect.Words > 2:
			f.Dialect.WordsBelow = pick(rng, 0, f.Dialect.Words-1)
		}
		if p, err = NewPlan(f); err == nil {
			return p
		}
	}
}

// send returns a plan's frames on a foreign line, and checks that Packer makes the same.
func send(tb testing.TB, p Plan, frames int) (line *foreignLine, iso [][]byte) {
	tb.Helper()
	line = new(foreignLine)
	var packer Packer
	var packed []byte
	packer.Start(p)
	for n, frame := range codeFrames(tb, p, frames) {
		line.add(p, n, frame)
		unit, err := packer.Pack(frame)
		if err != nil {
			tb.Fatalf("%#v: %v", p.Format, err)
		}
		packed, iso = append(packed, unit...), append(iso, isoFrame(frame))
	}
	if !bytes.Equal(append(packed, packer.Rest()...), line.octets()) {
		tb.Fatalf("%#v: Packer lays units out otherwise", p.Format)
	}
	return line, iso
}

func listen(rate, fec int, octets []byte) (s *Synchroniser, got []Frame) {
	s = NewSynchroniser(rate, fec, func(f Frame) {
		if f.State != Idle {
			f.Octets = bytes.Clone(f.Octets)
			got = append(got, f)
		}
	})
	s.Patient = fec == Unsignalled
	for p := range slices.Chunk(octets, 97) {
		s.Write(p, nil)
	}
	s.End()
	return s, got
}

func TestRandomDialects(t *testing.T) {
	const frames = 20
	for seed := range uint64(*dialects) {
		if testing.Short() && seed%5 != 0 {
			continue
		}
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			rng := rand.New(rand.NewPCG(seed, 18))
			p := randomPlan(rng)
			line, want := send(t, p, frames)
			clean := line.octets()
			// A third of the first frames have errors. A layout that goes by the bit rate
			// can be seen only in a sound frame of each, so there they come later.
			for i := rng.IntN(3); i < frames; i += 1 + rng.IntN(5) {
				if p.Dialect.WordsBelow == 0 {
					line.spoil(rng, i)
				}
			}
			fec, sense := int(p.FEC), Straight
			octets := slices.Concat(ones(300), shifted(line.octets(), rng.IntN(8)), ones(3000))
			if rng.IntN(3) == 0 {
				fec, sense = Unsignalled, Sense(rng.IntN(senses))
				sense.Turn(octets)
			}
			s, got := listen(p.LineRate, fec, octets)
			about := fmt.Sprintf("%d bit/s, %d Hz, %v %v, mode %d (told %d), %v, %v, %v: found %v",
				p.LineRate, p.SampleRate, p.Layer, p.Mode, p.FEC, fec, p.Method, sense, p.Dialect, s.Dialect())
			if len(got) != frames || s.Sense() != sense {
				t.Fatalf("%s: %d frames", about, len(got))
			}
			// Mode 1 leaves the end of a frame unprotected, so nothing shows whether
			// the octet before its parity is ancillary data or a prefix.
			unseen := p.FEC == rsfec.Mode1 && p.Dialect.Prefix == BeforeParity && p.Method != Switching
			for i, f := range got {
				if unseen {
					n := min(p.short(), len(f.Octets))
					f.Octets, want[i] = f.Octets[:n], want[i][:n]
				}
				if f.State > Suspect || !bytes.Equal(f.Octets, want[i]) {
					t.Fatalf("%s: frame %d is not as sent: state %d, mode %d, %v, %d corrected", about, i, f.State, f.FEC, f.Method, f.Corrected)
				}
			}
			if unseen || fec == Unsignalled || p.Dialect.WordsBelow > 0 && s.borne < settling {
				return
			}
			answer := p.Format
			answer.Dialect = s.Answer(answer)
			if ours, _ := send(t, mustPlan(t, answer), frames); !bytes.Equal(ours.octets(), clean) {
				t.Errorf("%s: the answer, %v, is laid out otherwise", about, answer.Dialect)
			}
		})
	}
}

func TestDialectText(t *testing.T) {
	rng := rand.New(rand.NewPCG(4, 4))
	for range 200 {
		d := randomPlan(rng).Dialect
		if back, err := ParseDialect(d.String()); back != d || err != nil || (len(d.Describe()) == 0) != (d == Dialect{}) {
			t.Fatalf("%#v as %q gives %#v, %v", d, d, back, err)
		}
	}
	for text, want := range map[string]string{
		"words=0": "1 to 64", "words": "1 to 64", "order=odd": "run-on, restart, grouped", "wrds=3": "none of words", "": "none of words",
		"level=7": "needs prefix",
	} {
		if _, err := ParseDialect(text); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("%q: %v", text, err)
		}
	}
}

// Parity that no search can explain is passed over, from the first frame.
func TestUnknownProtectionLosesNothing(t *testing.T) {
	for _, p := range []Plan{twoB(t, 2, 3, Ancillary), twoB(t, 2, 1, Ancillary), twoB(t, 3, 3, Switching), twoB(t, 3, 2, Switching)} {
		s := makeStream(t, p, 60)
		for _, start := range s.starts {
			for i := range p.Layout.ParitySize() {
				s.octets[start+i] ^= byte(0x35 + 7*i)
			}
		}
		sync, got := listen(p.LineRate, int(p.FEC), slices.Concat(ones(100), s.octets, ones(1000)))
		// The last frame cannot be told from one that was cut short by idle line.
		got, s.frames = got[:len(got)-1], s.frames[:len(s.frames)-1]
		if bad := s.unusable(t, got); len(bad) > 0 || sync.Dialect() != (Dialect{}) {
			t.Fatalf("%v mode %d: frames %v lost; dialect %v", p.Method, p.FEC, bad, sync.Dialect())
		}
		for i, f := range got {
			if audio := len(s.frames[i]) - 50; !bytes.Equal(f.Octets[:audio], s.frames[i][:audio]) {
				t.Fatalf("%v mode %d: frame %d differs", p.Method, p.FEC, i)
			}
		}
	}
}

// A dialect is followed through a change of mode, whose word count is new again.
func TestDialectThroughChanges(t *testing.T) {
	var got []Frame
	var want [][]byte
	s := NewSynchroniser(124800, 0, func(f Frame) {
		f.Octets = bytes.Clone(f.Octets)
		got = append(got, f)
	})
	for _, c := range []struct{ fec, words int }{{0, 0}, {3, 8}, {2, 3}, {1, 1}, {3, 8}} {
		f := twoB(t, 2, rsfec.Mode(c.fec), Ancillary).Format
		f.Dialect = Dialect{Words: c.words, Order: rsfec.Restart}
		line, iso := send(t, mustPlan(t, f), 15)
		s.Switch(f.LineRate, c.fec)
		s.Write(line.octets(), nil)
		want = append(want, iso...)
	}
	s.End()
	if len(got) != len(want) {
		t.Fatalf("%d frames of %d", len(got), len(want))
	}
	for i, f := range got {
		if f.State > Unchecked || !bytes.Equal(f.Octets, want[i]) {
			t.Errorf("frame %d is not as sent: state %d, mode %d, %v, %d octets", i, f.State, f.FEC, f.Method, f.Sent)
		}
	}
}

// Errors and slips must never be taken for a dialect, since we would answer in it.
func TestBadLineIsNoDialect(t *testing.T) {
	rng := rand.New(rand.NewPCG(5, 5))
	for _, p := range []Plan{twoB(t, 2, 0, Ancillary), twoB(t, 2, 1, Ancillary), twoB(t, 2, 2, Ancillary), twoB(t, 3, 3, Switching)} {
		stream := makeStream(t, p, 40).octets
		for range 30 {
			var s *Synchroniser
			s = NewSynchroniser(p.LineRate, int(p.FEC), func(Frame) {
				if s.Dialect() != (Dialect{}) {
					t.Fatalf("%v mode %d is taken for %v", p.Method, p.FEC, s.Dialect())
				}
			})
			line := bytes.Clone(stream)
			for range rng.IntN(400) {
				line[rng.IntN(len(line))] ^= 1 << rng.IntN(8)
			}
			slip := rng.IntN(len(line))
			s.Write(slices.Concat(line[:slip], shifted(line[slip:], rng.IntN(8))), nil)
		}
	}
}

func TestNoSearchOnceLocked(t *testing.T) {
	p := twoB(t, 2, 3, Ancillary)
	p.Dialect = Dialect{Words: 8, After: true}
	line, _ := send(t, mustPlan(t, p.Format), 60)
	s, got := listen(p.LineRate, 3, line.octets())
	if len(got) != 60 || s.search.at != 0 {
		t.Errorf("%d frames; the last search was at bit %d", len(got), s.search.at)
	}
}

func BenchmarkSearch(b *testing.B) {
	p := twoB(b, 2, 3, Ancillary)
	// The first frame's parity is replaced by ones.
	s := NewSynchroniser(p.LineRate, 3, func(Frame) {})
	s.add(slices.Concat(ones(200), makeStream(b, p, 4).octets[p.Layout.ParitySize():]), nil, 0)
	h, _ := s.soundHeader(1600, p.LineRate)
	for b.Loop() {
		if s.findLayout(h, 1600, s.word(1600), s.current) != nothing {
			b.Fatal("a layout was found where there is none")
		}
	}
}

// The counts come from tables that we lack, so they say nothing of another format.
func TestCountsAreAnsweredOnlyInTheirOwnFormat(t *testing.T) {
	f := twoB(t, 2, 1, Ancillary).Format
	f.Dialect = Dialect{Words: 1, Covered: 60, After: true}
	line, _ := send(t, mustPlan(t, f), 20)
	s, _ := listen(f.LineRate, 1, line.octets())
	if got := s.Answer(f); got != f.Dialect {
		t.Fatalf("in the same format the answer is %v", got)
	}
	for name, change := range map[string]func(*Format){
		"line rate":     func(f *Format) { f.LineRate = 62400 },
		"sampling rate": func(f *Format) { f.SampleRate = 32000 },
		"channel count": func(f *Format) { f.Mode = mpegaudio.SingleChannel },
		"protection":    func(f *Format) { f.FEC = rsfec.Mode3 },
	} {
		other := f
		change(&other)
		if got := s.Answer(other); got != (Dialect{After: true}) {
			t.Errorf("with another %s the answer is %v", name, got)
		}
	}
}

func TestFruitlessSearchesGrowRare(t *testing.T) {
	const frames = 200
	p := twoB(t, 2, 3, Ancillary)
	line := makeStream(t, p, frames)
	for _, start := range line.starts[:frames] {
		for i := range p.Layout.ParitySize() {
			line.octets[start+i] ^= byte(0x35 + 7*i)
		}
	}
	s := NewSynchroniser(p.LineRate, 3, func(Frame) {})
	searched := map[int64]bool{}
	for part := range slices.Chunk(line.octets, 97) {
		s.Write(part, nil)
		searched[s.search.at] = true
	}
	if n := len(searched); n < freeSearches || n > 2*freeSearches+2 {
		t.Errorf("%d of %d frames were searched", n, frames)
	}
}
