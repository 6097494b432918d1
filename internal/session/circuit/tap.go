package circuit

import "github.com/j52/j52/isdn"

// A Tap moves one programme's octets between the circuit's wide blocks and
// narrow ones of its own. Its methods do not allocate.
type Tap struct {
	// channels are places in an octet time of the circuit, which is width wide.
	channels []int
	width    int
	octets   []byte
	lost     []bool
}

// NewTap returns a Tap on time slots that ParseSlots or Check has passed.
func NewTap(slots []int, e1 bool) *Tap {
	t := &Tap{width: 24, octets: make([]byte, isdn.MaxBlock*len(slots)), lost: make([]bool, isdn.MaxBlock*len(slots))}
	first := 1
	if e1 {
		t.width, first = 32, 0
	}
	for _, s := range slots {
		t.channels = append(t.channels, s-first)
	}
	return t
}

// Gather returns the programme's part of a block of the circuit. The result is
// valid until the next Gather.
func (t *Tap) Gather(wide isdn.Block) isdn.Block {
	narrow := isdn.Block{Octets: gather(t, t.octets, wide.Octets)}
	if len(wide.Lost) > 0 {
		narrow.Lost = gather(t, t.lost, wide.Lost)
	}
	for i, c := range t.channels {
		narrow.Down |= wide.Down >> c & 1 << i
	}
	return narrow
}

func gather[T byte | bool](t *Tap, narrow, wide []T) []T {
	n := len(t.channels)
	narrow = narrow[:len(wide)/t.width*n]
	for i, c := range t.channels {
		for ; i < len(narrow); i, c = i+n, c+t.width {
			narrow[i] = wide[c]
		}
	}
	return narrow
}

// Scatter puts the programme's octets in its time slots of wide, which holds as
// many octet times. It leaves the other time slots alone, so fill wide with
// isdn.Idle first.
func (t *Tap) Scatter(wide, narrow []byte) {
	n := len(t.channels)
	for i, c := range t.channels {
		for ; i < len(narrow); i, c = i+n, c+t.width {
			wide[c] = narrow[i]
		}
	}
}
