package fit

import (
	"fmt"

	"github.com/j52/j52/rsfec"
)

// The shape of a unit. Its overhead is the parity and any prefix octet, and lies
// ahead of the frame unless the dialect says otherwise.

func (p *Plan) prefixSize() int {
	if p.Dialect.Prefix == NoPrefix || p.Layout.Words == 0 {
		return 0
	}
	return 1
}

func (p *Plan) overhead() int { return p.Layout.ParitySize() + p.prefixSize() }

// headerPrefix returns the prefix octets that stand just before the header.
func (p *Plan) headerPrefix() int {
	if p.Dialect.Prefix == BeforeParity {
		return 0
	}
	return p.prefixSize()
}

// codedPrefix returns the prefix octets that the code covers.
func (p *Plan) codedPrefix() int {
	if p.Dialect.Prefix != InCode || p.FEC < rsfec.Mode2 {
		return 0
	}
	return 1
}

// lead returns the octets of a unit before its header.
func (p *Plan) lead() int {
	if p.Dialect.After {
		return p.headerPrefix()
	}
	return p.overhead()
}

// code returns the layout for a frame of which size octets are sent, and the
// length to which zeros must bring that frame for it.
func (p *Plan) code(size int, padding bool) (l rsfec.Layout, length int) {
	l = p.Layout
	if p.Dialect.Extent == AsSent || p.FEC < rsfec.Mode2 || p.Method != Ancillary {
		return l, size
	}
	covered := p.short()
	if p.Dialect.Extent != AudioOnly {
		_, rate := p.neighbours(p.LineRate)
		covered = p.size(rate, padding)
	}
	if p.Dialect.Extent == LessParity {
		covered -= p.overhead()
	}
	l.Length = p.codedPrefix() + covered
	return l, max(size, covered)
}

// holdsFrame reports whether the code words have room for a frame.
func (p *Plan) holdsFrame(size int, padding bool) bool {
	l, length := p.code(size, padding)
	covered := p.codedPrefix() + length
	if l.Length > 0 {
		covered = min(covered, l.Length)
	}
	return size >= smallestFrame && l.Words <= maxWords && length+p.overhead() <= maxUnit && (l.Words == 0 || covered <= wordData*l.Words)
}

// cutsBits reports whether units may end in the middle of an octet.
func (p *Plan) cutsBits() bool {
	return p.Dialect.ByBits && p.Cuts() && p.scaled(p.LineRate)%p.SampleRate != 0
}

// below returns the plan for the frames at the lower of two switched rates.
func (p *Plan) below() Plan {
	low := *p
	if p.Dialect.WordsBelow > 0 && p.Method == Switching && p.Layout.Words > 0 {
		low.Layout.Words = p.Dialect.WordsBelow
	}
	return low
}

// isBelow reports whether a frame of a size is at the lower of two switched rates.
func (p *Plan) isBelow(size int) bool {
	below, above := p.neighbours(p.AudioRate())
	return below < above && size <= p.size(below, true)
}

// Unheeded returns the settings of the dialect that make no difference to this
// plan's units.
func (p *Plan) Unheeded() Dialect {
	d := p.Dialect
	if p.cutsBits() {
		d.ByBits = false
	}
	if p.FEC == rsfec.Mode0 {
		return d
	}
	idle := Dialect{ByBits: d.ByBits}
	if p.Method != Switching {
		idle.WordsBelow = d.WordsBelow
	}
	if p.FEC != rsfec.Mode1 {
		idle.Covered = d.Covered
	}
	if p.FEC == rsfec.Mode1 || p.Method != Ancillary {
		idle.Extent = d.Extent
	}
	return idle
}

// checkDialect says why the frames cannot be sent in the format's dialect.
func (p *Plan) checkDialect() error {
	low := p.below()
	shortest, longest := p.short(), p.short()+1
	if p.Method == Switching {
		below, above := p.neighbours(p.AudioRate())
		shortest, longest = p.size(below, true), p.size(above, true)
	}
	switch {
	case p.Async && p.cutsBits():
		return fmt.Errorf("frames that are cut to whole bits cannot follow the source's clock: use --clock sync")
	case p.Layout.Words == 0:
	case p.Layout.Words > p.mostWords() || low.Layout.Words > p.mostWords():
		return fmt.Errorf("%s kbit/s has room for at most %d code words in a frame", Kbit(p.LineRate), p.mostWords())
	case p.FEC == rsfec.Mode1 && p.Layout.Words > mostUnequalWords:
		return fmt.Errorf("protection mode 1 has one or two code words, not %d", p.Layout.Words)
	case !p.holdsFrame(longest, true) || !low.holdsFrame(shortest, true):
		return fmt.Errorf("a code word covers at most %d octets: at %s kbit/s the layout needs more words", wordData, Kbit(p.LineRate))
	}
	return nil
}

// mostUnequalWords bounds L in mode 1 (A.4.1).
const mostUnequalWords = 2

// mostWords bounds L at a fifth of the line: twice mode 3's redundancy.
func (p *Plan) mostWords() int {
	return min(max(p.scaled(p.LineRate)/p.SampleRate/20, mostUnequalWords), maxWords)
}
