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
	// pieces is what damaged sets held beyond doubt, and maybe what came once in doubt.
	pieces, maybe Caps
}

// Far returns the last whole set, which is empty before the first.
func (l *Listener) Far() Caps { return l.far }

// Heard takes the next signal. ended says that it closed a set, and whole that
// Far now returns that set.
func (l *Listener) Heard(s h221.Signal) (ended, whole bool) {
	switch {
	case s.Code == h221.CapMark:
		ended = l.open && l.set != Caps{} || l.open && l.damaged && l.words > 2
		whole = ended && l.close()
		l.open, l.damaged, l.words, l.set = true, false, 0, Caps{}
		return ended, whole
	case !l.open:
	case s.Code.IsCapability() && (!s.Doubtful || l.maybe.Has(s.Code) || l.pieces.Has(s.Code)):
		l.set = l.set.With(s.Code)
	case s.Code == 0 || s.Doubtful:
		l.damaged, l.maybe = true, l.maybe.With(s.Code)
	case s.Code.IsCommand():
		l.open = false
	}
	if l.open {
		l.words += s.Words
	}
	return false, false
}

func (l *Listener) close() (whole bool) {
	if l.damaged {
		for i := range l.pieces.bits {
			l.pieces.bits[i] |= l.set.bits[i]
		}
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
