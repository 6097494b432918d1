package h242

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/j52/j52/h221"
)

var sample = Caps{}.With(h221.CapALaw, h221.CapG722, h221.Cap1B+1, h221.CapLSD300+30, h221.CapISO1B+1, h221.CapLayer1+1, h221.Cap48kHz)

func signal(c h221.Code) h221.Signal { return h221.Signal{Code: c, Words: c.Words()} }

func hear(l *Listener, codes ...h221.Code) (whole bool) {
	for _, c := range codes {
		whole = l.Heard(signal(c))
	}
	return whole
}

func TestCaps(t *testing.T) {
	if got := sample.With(h221.AudioOff, 0).String(); got != "A-law, G.725-T2, 2B, MBE, Au-2B, Layer II, 48 kHz" {
		t.Error(got)
	}
	if sample.Channels(h221.Cap1B) != 2 || (Caps{}).Channels(h221.CapISO1B) != 0 || sample.Has(0) || sample.words() != 10 {
		t.Error("the set is misread")
	}
	for c := range h221.Code(24 << 8) {
		if (Caps{}).With(c).Has(c) != c.IsCapability() {
			t.Errorf("%v does not keep", c)
		}
	}
}

func TestOnlyAWholeSetCounts(t *testing.T) {
	set, mark := slices.Collect(sample.All()), []h221.Code{h221.CapMark}
	var l Listener
	if hear(&l, slices.Concat(set[3:], mark)...) || hear(&l, slices.Concat(set[:3], []h221.Code{h221.AudioOff}, mark)...) || hear(&l, mark...) {
		t.Errorf("a part gave %v", l.Far())
	}
	if !hear(&l, slices.Concat(set, mark)...) || l.Far() != sample {
		t.Errorf("the set gave %v", l.Far())
	}
	if !hear(&l, neutral, h221.CapMark) || l.Far() != sample {
		t.Errorf("the neutral capability gave %v", l.Far())
	}
}

func TestDamagedSetsArePiecedTogether(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for range 200 {
		var l Listener
		sets := 0
		for !hear(&l, h221.CapMark) {
			// Every set loses two codes, and has one miscorrected.
			faults := random.Perm(7)
			for i, c := range slices.Collect(sample.All()) {
				s := signal(c)
				switch faults[i] {
				case 0, 1:
					s.Code = 0
				case 2:
					s.Code, s.Doubtful = h221.CapLSD300+h221.Code(sets), true
				}
				l.Heard(s)
			}
			if sets++; sets > 20 {
				t.Fatal("never whole")
			}
		}
		if l.Far() != sample {
			t.Fatalf("pieced together %v", l.Far())
		}
	}
}

func FuzzListener(f *testing.F) {
	f.Add([]byte("\x01\xF8\x01\x81\x10\x82\x81\x83\x00\x00\x01\xF8"))
	f.Fuzz(func(t *testing.T, p []byte) {
		var l Listener
		var sent Caps
		for ; len(p) >= 2; p = p[2:] {
			s := signal(h221.Code(p[0]&0x1F)<<8 | h221.Code(p[1]))
			s.Doubtful, sent = p[0] >= 0x80, sent.With(s.Code)
			l.Heard(s)
		}
		for c := range l.Far().All() {
			if !sent.Has(c) {
				t.Fatalf("%v was never sent", c)
			}
		}
		// Whatever went before, a clean set is taken.
		if !hear(&l, slices.Concat([]h221.Code{h221.CapMark}, slices.Collect(sample.All()), []h221.Code{h221.CapMark})...) || l.Far() != sample {
			t.Fatalf("then heard %v", l.Far())
		}
	})
}
