package lines

import (
	"fmt"
	"time"

	"github.com/j52/j52/internal/session"
	"github.com/j52/j52/isdn"
)

// reshaped is a line that describes itself differently.
type reshaped struct {
	isdn.Line
	info isdn.Info
}

func (l reshaped) Info() isdn.Info { return l.info }

func reshape(l isdn.Line, s session.Shape) isdn.Line {
	info := l.Info()
	info.Channels, info.Bearer = s.Channels, s.Bearer
	return reshaped{l, info}
}

// pacedBlock is the octet times in a tick of a paced line: 10 ms.
const pacedBlock = 80

// paced holds a one-way line to real time.
type paced struct {
	reshaped
	next time.Time
	// rest is what has been read and not yet handed on.
	rest isdn.Block
}

func pace(l isdn.Line) isdn.Line {
	info := l.Info()
	info.RealTime = true
	return &paced{reshaped: reshaped{l, info}}
}

func (l *paced) Read() (rx isdn.Block, due int, err error) {
	// After a stall, or a pipe that was slow, time starts afresh.
	if now := time.Now(); now.Sub(l.next) > time.Second {
		l.next = now
	}
	time.Sleep(time.Until(l.next))
	if len(l.rest.Octets) == 0 {
		l.rest, due, err = l.Line.Read()
		if err != nil {
			return isdn.Block{}, 0, err
		}
	}
	n := min(len(l.rest.Octets), pacedBlock*l.info.Channels)
	marks := min(n, len(l.rest.Lost))
	rx = isdn.Block{Octets: l.rest.Octets[:n], Lost: l.rest.Lost[:marks], Down: l.rest.Down}
	l.rest.Octets, l.rest.Lost = l.rest.Octets[n:], l.rest.Lost[marks:]
	due = min(due, pacedBlock)
	l.next = l.next.Add(time.Duration(max(due, n/l.info.Channels)) * isdn.OctetTime)
	return rx, due, nil
}

// widened lays out a line of some time slots as a whole circuit.
type widened struct {
	reshaped
	// places gives the circuit's channel for each of the line's.
	places []int
	rx, tx []byte
	lost   []bool
}

// circuitLayout returns a circuit's channels, and the time slot of the first.
func circuitLayout(e1 bool) (width, first int) {
	if e1 {
		return 32, 0
	}
	return 24, 1
}

func widen(l isdn.Line, slots []int, e1 bool) (isdn.Line, error) {
	info := l.Info()
	if info.Channels != len(slots) {
		return nil, fmt.Errorf("the line has %d channels, and this end's programmes take %d time slots", info.Channels, len(slots))
	}
	w := &widened{tx: make([]byte, isdn.MaxBlock*len(slots))}
	var first int
	info.Channels, first = circuitLayout(e1)
	for _, s := range slots {
		w.places = append(w.places, s-first)
	}
	w.reshaped, w.rx, w.lost = reshaped{l, info}, make([]byte, isdn.MaxBlock*info.Channels), make([]bool, isdn.MaxBlock*info.Channels)
	return w, nil
}

func (l *widened) Read() (isdn.Block, int, error) {
	in, due, err := l.Line.Read()
	narrow, wide := len(l.places), l.info.Channels
	n := len(in.Octets) / narrow
	out := isdn.Block{Octets: l.rx[:n*wide]}
	if len(in.Lost) > 0 {
		out.Lost = l.lost[:n*wide]
	}
	for i, place := range l.places {
		out.Down |= in.Down >> i & 1 << place
		for t := range n {
			out.Octets[t*wide+place] = in.Octets[t*narrow+i]
		}
		for t := range len(in.Lost) / narrow {
			out.Lost[t*wide+place] = in.Lost[t*narrow+i]
		}
	}
	return out, due, err
}

func (l *widened) Write(tx []byte) error {
	narrow, wide := len(l.places), l.info.Channels
	n := len(tx) / wide
	for i, place := range l.places {
		for t := range n {
			l.tx[t*narrow+i] = tx[t*wide+place]
		}
	}
	return l.Line.Write(l.tx[:n*narrow])
}
