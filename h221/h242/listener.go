package h242

import "github.com/j52/j52/h221"

// neutral is the capability that stands for "no change" (H.221 A.5).
const neutral = h221.CapALaw - 1

// A Listener picks capability sets out of the BAS. A set lies between two
// cap-marks and holds no command. One damaged by errors is pieced together from
// its repetitions. The zero Listener is ready for use.
type Listener struct {
	far     Caps
	open    bool
	damaged bool
	words   int // since the cap-mark
	set     Caps
	// pieces is what has come beyond doubt since the last whole set, and maybe
	// what has come once in doubt.
	pieces, maybe Caps
}

// Far returns the last whole set, which is empty before the first.
func (l *Listener) Far() Caps { return l.far }

// Heard takes the next signal, and says whether that completed a set.
func (l *Listener) Heard(s h221.Signal) (whole bool) {
	switch {
	case s.Code == h221.CapMark:
		whole = l.open && l.set != Caps{} && l.close()
		l.open, l.damaged, l.words, l.set = true, false, 0, Caps{}
		return whole
	case s.Code.IsCapability() && (!s.Doubtful || l.maybe.Has(s.Code) || l.pieces.Has(s.Code)):
		l.set, l.pieces = l.set.With(s.Code), l.pieces.With(s.Code)
	case s.Code == 0 || s.Doubtful:
		l.damaged, l.maybe = true, l.maybe.With(s.Code)
	case s.Code.IsCommand():
		l.open = false
	}
	if l.open {
		l.words += s.Words
	}
	return false
}

func (l *Listener) close() (whole bool) {
	if l.damaged {
		if n := l.pieces.words(); n != l.words {
			if n > l.words { // they are of different sets
				l.pieces = l.set
			}
			return false
		}
		l.set = l.pieces
	}
	if l.set != (Caps{}).With(neutral) {
		l.far = l.set
	}
	l.pieces, l.maybe = Caps{}, Caps{}
	return true
}
