package card

import (
	"errors"
	"time"

	"github.com/j52/j52/isdn"
)

// legBuffer bounds each of a leg's queues, in octet times: more than a card
// holds when it is read late.
const legBuffer = 4096

// legState says what part a leg takes in the line's clock.
type legState uint8

const (
	fresh   legState = iota // to be started when the line is next read
	running                 // the line waits for its octets
	stalled                 // its card has stopped delivering
	ended                   // its call is over, but octets are left
)

// A leg is the part of a line that one Stream carries: a call, or leased slots.
type leg struct {
	stream       Stream
	first, width int // its channels in the line
	state        legState
	heard        time.Time // when octets last came
	dry          bool      // it has had an underrun

	pad    int // octet times to deliver as lost before rx
	skip   int // octet times to leave unsent, because their time has gone
	rx, tx []byte
}

func newLeg(s Stream, first, width int) *leg {
	size := legBuffer * width
	return &leg{stream: s, first: first, width: width, rx: make([]byte, 0, size), tx: make([]byte, 0, size)}
}

// have returns the octet times that are ready for the line.
func (g *leg) have() int { return g.pad + len(g.rx)/g.width }

// exchange takes what the card has received and gives it what it has room for.
func (g *leg) exchange(now time.Time) error {
	n, err := g.stream.Read(g.rx[len(g.rx):cap(g.rx)])
	if n > 0 {
		g.rx, g.heard = g.rx[:len(g.rx)+n], now
	}
	if errors.Is(err, ErrUnderrun) {
		g.dry = true
		return nil
	}
	if err != nil {
		return err
	}
	return g.send()
}

func (g *leg) send() error {
	if len(g.tx) == 0 {
		return nil
	}
	n, err := g.stream.Write(g.tx)
	g.tx = g.tx[:copy(g.tx, g.tx[n:])]
	return err
}

// start begins sending afresh. The line is behind the card by backlog octet
// times, and what it writes for those would only add to the delay for ever.
func (g *leg) start(lead, backlog int, now time.Time) error {
	flush := g.state == fresh
	if flush {
		g.rx, g.pad, g.heard = g.rx[:0], backlog, now
	}
	g.state, g.dry, g.tx, g.skip = running, false, g.tx[:0], backlog
	return g.stream.Start(lead, flush)
}

// deliver moves the leg's next octets into a block of the given width that
// starts out idle and lost. It reports whether it filled its part.
func (g *leg) deliver(b isdn.Block, width int) bool {
	times := len(b.Octets) / width
	pad := min(g.pad, times)
	n := min(times-pad, len(g.rx)/g.width)
	for t := range n {
		at := (pad+t)*width + g.first
		copy(b.Octets[at:at+g.width], g.rx[t*g.width:])
		clear(b.Lost[at : at+g.width])
	}
	g.pad, g.rx = g.pad-pad, g.rx[:copy(g.rx, g.rx[n*g.width:])]
	return n == times
}

// write sends the leg's channels of tx, with the bits of ones set.
func (g *leg) write(tx []byte, width int, ones byte) error {
	times := len(tx) / width
	skip := min(g.skip, times)
	g.skip -= skip
	if len(g.tx)+(times-skip)*g.width > cap(g.tx) {
		g.dry = true // the card takes nothing, so it cannot be sending what we gave it
		return nil
	}
	for t := skip; t < times; t++ {
		for _, o := range tx[t*width+g.first:][:g.width] {
			g.tx = append(g.tx, o|ones)
		}
	}
	return g.send()
}
