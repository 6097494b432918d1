package fit

import "github.com/j52/j52/rsfec"

// settling is the frames that must bear a dialect out before it is reported. A
// slip of a few bits looks like one frame of another.
const settling = 8

// A lesson is the far end's dialect, and the format in which it was seen.
type lesson struct{ Format }

// dialectFor returns how the far end may be expected to lay out a format. Its
// counts of words and octets come from tables, so they hold only where seen.
func (l lesson) dialectFor(f Format) Dialect {
	sameChannels := f.FEC != rsfec.Mode1 || f.Mode.Channels() == l.Mode.Channels()
	if f.LineRate == l.LineRate && f.SampleRate == l.SampleRate && f.Layer == l.Layer && f.FEC == l.FEC && sameChannels {
		return l.Dialect
	}
	return l.Dialect.style()
}

// Dialect returns the far end's dialect, as far as the line has shown it.
func (s *Synchroniser) Dialect() Dialect { return s.settled.Dialect }

// Answer returns the dialect in which the far end would send a format.
func (s *Synchroniser) Answer(f Format) Dialect {
	d := s.settled.dialectFor(f)
	d.ByBits = d.ByBits && f.Method == Ancillary && !f.Async
	if f.FEC == rsfec.Mode0 {
		return Dialect{ByBits: d.ByBits}
	}
	return d
}

// Sense returns the sense of the far end's octets, once there has been a frame.
func (s *Synchroniser) Sense() Sense { return s.sense }

// learn takes a valid trial's plan as the pattern to follow.
func (s *Synchroniser) learn(t *trial) {
	steady := t.plan == &s.plan && !s.paired && s.borne == settling && s.frames >= probeEvery
	if steady && (s.sure || s.plan.FEC == rsfec.Mode0) {
		return
	}
	p, credible, exact := *t.plan, t.credible(), t.next == 0
	switch {
	case p.Layout == s.plan.Layout:
	case s.isPartner(&p, t.head.BitRate) && (credible || t.plan == &s.partner):
		s.partner, s.paired = s.plan, true
	default:
		s.paired = false
	}
	s.plan = p

	next := s.learnt
	if credible {
		s.sure, next = true, s.lessonOf(t.head.BitRate)
	}
	if exact && p.Method == Ancillary {
		next.Dialect.ByBits = p.Dialect.ByBits
	}
	switch {
	case next.Dialect != s.learnt.Dialect:
		s.borne = 0
	case exact && (credible || p.FEC == rsfec.Mode0):
		s.borne = min(s.borne+1, settling)
	}
	s.learnt = next
	if s.borne == settling {
		s.settled = next
	}
}

// isPartner reports whether a frame's plan is the one in force but for the counts
// that a table by bit rate would give, and its bit rate is another.
func (s *Synchroniser) isPartner(p *Plan, bitRate int) bool {
	a, b := p.Format, s.plan.Format
	a.Dialect, b.Dialect, a.Mode = a.Dialect.style(), b.Dialect.style(), b.Mode
	if a.FEC >= rsfec.Mode2 && b.FEC >= rsfec.Mode2 {
		a.FEC = b.FEC
	}
	return a == b && a.Method == Switching && a.FEC != rsfec.Mode0 && bitRate != s.head.BitRate
}

// lessonOf returns what the plans in force teach, after a frame at a bit rate.
func (s *Synchroniser) lessonOf(bitRate int) lesson {
	high, low := &s.plan, &s.plan
	if s.paired {
		if bitRate != s.head.BitRate {
			s.lowerLast = bitRate < s.head.BitRate
		}
		low = &s.partner
		if s.lowerLast {
			high, low = low, high
		}
	}
	l := lesson{high.Format}
	l.Dialect.WordsBelow = 0
	if low.Layout.Words != high.Layout.Words {
		l.Dialect.WordsBelow = low.Layout.Words
	}
	// What is mode 3 by our rule may be the far end's mode 2.
	if named := rsfec.Mode(max(s.current.fec, 0)); named >= rsfec.Mode2 && l.FEC >= rsfec.Mode2 && l.FEC != named {
		l.FEC, l.Dialect.Words = named, high.Layout.Words
	}
	return l
}
