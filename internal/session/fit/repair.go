package fit

import (
	"encoding/binary"
	"math/bits"
	"slices"

	"github.com/j52/j52/internal/audio/mpegdec"
	"github.com/j52/j52/mpegaudio"
	"github.com/j52/j52/rsfec"
)

// steadyBits are the header bits that stay the same from frame to frame: all
// but the bit rate, padding, private bit, mode and mode extension.
const steadyBits = 0xFFFF0C0F

// unprotected is the header bit that says that there is no CRC.
const unprotected = 1 << 16

// distance counts the steady bits in which two headers differ.
func distance(a, b uint32) int { return bits.OnesCount32((a ^ b) & steadyBits) }

// A guess is one idea of where a unit lies.
type guess struct {
	plan  *Plan
	start int64
	// size is the octets of the frame that were sent, and spare the bits by which
	// its place on the line is longer, or if negative shorter.
	size, spare int
	// padding is the header's bit, for the dialects whose code depends on it.
	padding bool
	// next is the distance of the header that would follow from the expected one.
	next int
}

// setBits sets the size from the length of the frame's place.
func (g *guess) setBits(bits int) {
	g.size = (bits+7)/8 - g.plan.gap
	g.spare = bits - 8*g.size
}

func (g guess) header() int64 { return g.start + 8*int64(g.plan.lead()) }
func (g guess) end() int64    { return g.start + int64(8*(g.plan.overhead()+g.size)+g.spare) }

func (g guess) parity() int64 {
	if g.plan.Dialect.After {
		return g.end() - 8*int64(g.plan.Layout.ParitySize())
	}
	return g.header() - 8*int64(g.plan.headerPrefix()+g.plan.Layout.ParitySize())
}

func (g guess) prefix() int64 {
	if g.plan.Dialect.Prefix == BeforeParity {
		return g.parity() - 8
	}
	return g.header() - 8
}

func (g guess) endsAtHeader() bool { return g.next == 0 }

// A trial is a guess taken out of the stream and repaired as far as it can be.
type trial struct {
	guess
	rsfec.Result
	// valid says that the frame has a header that suits the guess and a good CRC.
	valid bool
	// holes says that octets known to be lost remain in the frame.
	holes bool
	// undone says that the corrections spoilt the frame, and were taken back.
	undone bool
	// shown says that a search found the layout in this very frame.
	shown bool
	head  mpegaudio.Header
	// model is the header that this one should resemble.
	model uint32

	// unit is the parity, then what it covers, wherever the line has them.
	unit [maxUnit]byte
	lost [maxUnit]bool
}

// offset returns the index of the header in the unit.
func (t *trial) offset() int { return t.plan.Layout.ParitySize() + t.plan.codedPrefix() }

func (t *trial) frame() []byte { return t.unit[t.offset():][:t.size] }

// proven reports whether the parity leaves no doubt about the guess.
func (t *trial) proven() bool {
	words := t.plan.Layout.Words
	return t.valid && !t.undone && words > 0 && (t.shown || t.Corrected+3*t.Failed <= words/2)
}

// credible reports whether the parity bears out a layout that was expected.
func (t *trial) credible() bool {
	return t.proven() || t.valid && !t.undone && 2*(t.Failed+t.Unconfirmed) < t.plan.Layout.Words
}

// spotless reports whether no other layout could suit the frame better.
func (t *trial) spotless() bool { return t.proven() && t.Failed+t.Corrected == 0 && t.endsAtHeader() }

// outdoes reports whether a trial in a known layout should stand against one in a
// new layout. A damaged next header can make a wrong length look right.
func (t *trial) outdoes(other *trial) bool {
	return t.credible() && (t.Failed < other.Failed || t.Failed == other.Failed && t.Corrected <= other.Corrected && !other.endsAtHeader())
}

// overloaded reports whether so many words failed that the frame is not merely
// nicked, whatever the CRC says of its first few octets.
func (t *trial) overloaded() bool {
	words := t.plan.Layout.Words
	return t.plan.FEC >= rsfec.Mode2 && words > 1 && 2*t.Failed > words
}

// cost ranks trials: the lower, the better the line bears the guess out.
func (t *trial) cost() int {
	cost := min(t.next, farHeader) + 2*(t.Corrected+3*t.Failed)
	if !t.valid {
		cost += 1000 * (1 + t.next)
	}
	return cost
}

// run tries a guess.
func (t *trial) run(w *window, g guess, model uint32) {
	t.guess, t.model, t.undone, t.shown = g, model, false, false
	layout, _ := g.plan.code(g.size, g.padding)
	unit, lost := t.load(w)
	t.Result, _ = layout.Correct(unit, lost) // the guess's sizes are legal ones
	t.holes = len(lost) > 0 && slices.Contains(lost[t.offset():], true)
	if t.check() && t.Failed == 0 {
		return
	}
	if t.Failed+t.Unconfirmed > 0 && !t.overloaded() && len(lost) == 0 && distance(w.word(g.header()), model) > 0 {
		first := *t
		if t.burstAtHeader(w) {
			return
		}
		*t = first
	}
	if t.valid || t.mendHeader() || t.Corrected == 0 || len(lost) > 0 {
		return
	}
	// A miscorrection may be all that is wrong: the CRC has the last word.
	// Unprotected silence comes here too, being nearly the all-zero code word.
	t.load(w)
	t.Result, t.undone = rsfec.Result{Failed: max(t.Failed, 1)}, true
	if !t.check() {
		t.mendHeader()
	}
}

// load takes the unit from the stream, with the marks of its lost octets if any.
func (t *trial) load(w *window) (unit []byte, lost []bool) {
	_, length := t.plan.code(t.size, t.padding)
	parity, sent := t.plan.Layout.ParitySize(), t.offset()+t.size
	coded := t.header() - 8*int64(t.plan.codedPrefix())
	unit = t.unit[:t.offset()+length]
	w.read(unit[:parity], t.parity())
	w.read(unit[parity:sent], coded)
	clear(unit[sent:])
	if t.spare < 0 {
		unit[sent-1] &= 0xFF << -t.spare
	}
	if t.start >= w.lostEnd {
		return unit, nil
	}
	lost = t.lost[:len(unit)]
	clear(lost)
	w.marks(lost[:parity], t.parity())
	w.marks(lost[parity:sent], coded)
	if !slices.Contains(lost, true) {
		return unit, nil
	}
	return unit, lost
}

// burstAtHeader repairs a burst that runs from the parity into the header.
// Unless the frame's length is a multiple of L the interleaving stumbles there,
// and a burst within the bound of Appendix II can put three errors in a word.
// Taken as erasures they are within reach, with parity left to confirm them.
func (t *trial) burstAtHeader(w *window) bool {
	layout, _ := t.plan.code(t.size, t.padding)
	if t.plan.FEC < rsfec.Mode2 || t.plan.Dialect.After || layout.Order != rsfec.RunOn || t.size%layout.Words == 0 {
		return false
	}
	burst := 2 * layout.Words
	for from := layout.ParitySize() - burst + 1; from < layout.ParitySize(); from++ {
		unit, _ := t.load(w)
		lost := t.lost[:len(unit)]
		for i := range lost {
			lost[i] = i >= from && i < from+burst
		}
		t.Result, _ = layout.Correct(unit, lost)
		if t.Failed == 0 && t.Corrected == burst && t.check() {
			return true
		}
	}
	return false
}

// check sets and returns valid.
func (t *trial) check() bool {
	h, err := mpegaudio.ParseHeader(t.frame())
	t.head = h
	t.valid = err == nil && t.suits(h) && mpegdec.Check(t.frame()) == nil
	return t.valid
}

func (t *trial) suits(h mpegaudio.Header) bool {
	p := t.plan
	if h.Protected != (t.model&unprotected == 0) || h.Layer != p.Layer || h.SampleRate != p.SampleRate || h.Mode.Channels() != p.Mode.Channels() {
		return false
	}
	switch p.Method {
	case Free:
		return h.BitRate == 0 && h.Padding == (t.size > p.short())
	case Switching:
		return h.FrameSize() == t.size
	}
	return h.FrameSize() >= t.size
}

// mendHeader rides over a damaged header by putting the last good one in its
// place, with those fields that change tried both ways. The CRC judges.
func (t *trial) mendHeader() bool {
	const padding, modeExtension = 1 << 9, 0x30
	model := t.model
	if model&unprotected != 0 {
		return false
	}
	frame := t.frame()
	got := binary.BigEndian.Uint32(frame)
	binary.BigEndian.PutUint32(frame, model)
	if h, err := mpegaudio.ParseHeader(frame); err == nil && t.plan.Method == Switching {
		// The length that the guess rests on tells the bit rate.
		_, h.BitRate = t.plan.neighbours(t.plan.rateOf(t.size - 1))
		if h.Put(frame) == nil {
			model = binary.BigEndian.Uint32(frame)
		}
	}
	base := model&^(padding|modeExtension) | got&modeExtension
	for _, h := range [...]uint32{
		model&0xFFFF0000 | got&0xFFFF, base, base | padding, model &^ padding, model | padding,
	} {
		binary.BigEndian.PutUint32(frame, h)
		if t.check() {
			return true
		}
	}
	binary.BigEndian.PutUint32(frame, model)
	t.head, _ = mpegaudio.ParseHeader(frame)
	return false
}
