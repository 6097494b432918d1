package card

import (
	"errors"
	"fmt"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/j52/j52/isdn"
)

const (
	// tick paces the line while no card does, and bounds each wait for a card.
	tick = 10 * time.Millisecond
	// patience is how long a card may deliver nothing before the line goes on
	// without it.
	patience = 80 * time.Millisecond
	// maxSpread bounds the octet times by which one leg may run ahead of
	// another, as it will if their lines' clocks differ.
	maxSpread = 800
	// maxGrownLead bounds what underruns add to the delay, in octet times.
	maxGrownLead = 1000
	// flushTime lets the last octets cross the network before the call is
	// cleared, since the signalling may overtake them.
	flushTime = 100 * time.Millisecond
)

// A line bundles legs into an isdn.Line. It runs on the clock of the slowest
// card that is running, and on the system's clock when none is.
type line struct {
	info isdn.Info
	// hangUp releases what lies under the legs, which are closed by then.
	hangUp func()

	want                atomic.Int32
	lead                atomic.Int64 // octet times queued in front of each write
	underruns, overruns atomic.Uint64
	alarm               atomic.Pointer[string]
	clockless           atomic.Bool

	// mu guards the rest against call control. It is never held while waiting.
	mu     sync.Mutex
	legs   []*leg
	over   error     // what Read returns when the legs are spent
	clock  time.Time // up to which octet times have been delivered
	closed bool
	octets []byte
	lost   []bool
}

func newLine(info isdn.Info, buffer time.Duration, hangUp func()) *line {
	info.Sends, info.Receives, info.RealTime = true, true, true
	size := isdn.MaxBlock * info.Channels
	l := &line{info: info, hangUp: hangUp, octets: make([]byte, size), lost: make([]bool, size)}
	l.want.Store(1)
	l.lead.Store(int64(buffer / isdn.OctetTime))
	l.setAlarm("")
	return l
}

func (l *line) Info() isdn.Info { return l.info }

func (l *line) Want(n int) { l.want.Store(int32(min(max(n, 1), l.info.Channels))) }

func (l *line) setAlarm(text string) { l.alarm.Store(&text) }

func (l *line) Status() isdn.Status {
	s := isdn.Status{
		Alarm:     *l.alarm.Load(),
		Underruns: l.underruns.Load(),
		Overruns:  l.overruns.Load(),
		Buffer:    time.Duration(l.lead.Load()) * isdn.OctetTime,
	}
	if s.Alarm == "" && l.clockless.Load() {
		s.Alarm = "the card delivers nothing on a connected channel: it has no clock or no interrupts"
	}
	return s
}

// join adds a stream as the channels from first, and takes charge of closing it.
func (l *line) join(s Stream, first, width int) {
	g := newLeg(s, first, width)
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.closed {
		_ = s.Close()
		return
	}
	l.legs = append(slices.DeleteFunc(l.legs, func(old *leg) bool { return old.first == first }), g)
}

// drop closes the stream that starts at this channel. What it has received is
// still delivered.
func (l *line) drop(first int) {
	l.mu.Lock()
	defer l.mu.Unlock()
	for _, g := range l.legs {
		if g.first == first && g.state != ended {
			if g.state == running {
				_ = g.exchange(time.Now()) // its last octets, if it has any
			}
			_ = g.stream.Close()
			g.state = ended
		}
	}
}

// finish gives the reason why no more legs will join.
func (l *line) finish(err error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.over == nil {
		l.over = err
	}
}

func (l *line) Read() (isdn.Block, int, error) {
	for begun := time.Now(); ; {
		now := time.Now()
		l.mu.Lock()
		n, slowest, err := l.gather(now)
		rx := l.deliver(n)
		l.mu.Unlock()
		if err != nil || n > 0 || now.Sub(begun) >= patience {
			return rx, n, err
		}
		if slowest != nil {
			slowest.Wait(tick)
		} else {
			time.Sleep(tick)
		}
	}
}

// gather returns the octet times that can be delivered now, and the stream to
// wait for if there are none.
func (l *line) gather(now time.Time) (int, Stream, error) {
	l.legs = slices.DeleteFunc(l.legs, func(g *leg) bool { return g.state == ended && g.have() == 0 })
	if len(l.legs) == 0 && l.over != nil {
		return 0, nil, l.over
	}
	if l.clock.IsZero() {
		l.clock = now
	}
	if err := l.exchange(now); err != nil {
		return 0, nil, err
	}
	if l.slowest() == nil {
		if n := l.coast(now); n > 0 {
			return n, nil, nil
		}
	}
	if err := l.start(now); err != nil {
		return 0, nil, err
	}
	slowest := l.slowest()
	if slowest == nil {
		return 0, nil, nil
	}
	n := min(slowest.have(), isdn.MaxBlock)
	l.clock = slowest.heard.Add(-time.Duration(slowest.have()-n) * isdn.OctetTime)
	for _, g := range l.legs {
		if g.state == running && g.have() > slowest.have()+maxSpread {
			l.overruns.Add(1)
			g.pad, g.rx = 0, g.rx[:min(len(g.rx), slowest.have()*g.width)]
		}
	}
	return n, slowest.stream, nil
}

// exchange serves every card, and notes which have stopped or come back.
func (l *line) exchange(now time.Time) error {
	clockless := false
	for _, g := range l.legs {
		if g.state != running && g.state != stalled {
			continue
		}
		switch err := g.exchange(now); {
		case errors.Is(err, ErrOverrun):
			l.overrun()
			return nil
		case err != nil:
			return fmt.Errorf("channel %d: %w", g.first+1, err)
		case g.state == stalled && g.have() > 0:
			g.state, g.rx = fresh, g.rx[:0]
		case g.have() == 0 && now.Sub(g.heard) >= patience:
			g.state, g.tx, clockless = stalled, g.tx[:0], true
		}
	}
	l.clockless.Store(clockless)
	return nil
}

// overrun gives up on all that the cards hold: they were left unread together,
// and do not say how much they lost. The system's clock measures the gap.
func (l *line) overrun() {
	l.overruns.Add(1)
	for _, g := range l.legs {
		if g.state == running {
			g.state, g.pad, g.rx = fresh, 0, g.rx[:0]
		}
	}
}

// coast returns the octet times to deliver while no leg is running: what the
// ended legs have left, or else the whole ticks that the system's clock shows.
func (l *line) coast(now time.Time) int {
	n := 0
	for _, g := range l.legs {
		n = max(n, g.have())
	}
	if n == 0 {
		n = int(min(now.Sub(l.clock), time.Second).Truncate(tick) / isdn.OctetTime)
	}
	n = min(n, isdn.MaxBlock)
	l.clock = l.clock.Add(time.Duration(n) * isdn.OctetTime)
	return n
}

// start starts the legs that are new or have run dry. An underrun breaks the far
// end's framing, so each one makes the next less likely.
func (l *line) start(now time.Time) error {
	backlog, lead := 0, int(l.lead.Load())
	if slowest := l.slowest(); slowest != nil {
		backlog = slowest.have()
	}
	if slices.ContainsFunc(l.legs, func(g *leg) bool { return g.state == running && g.dry }) {
		l.underruns.Add(1)
		lead = max(lead, min(lead*3/2, maxGrownLead))
		l.lead.Store(int64(lead))
	}
	for _, g := range l.legs {
		if g.state == fresh || g.state == running && g.dry {
			if err := g.start(lead, backlog, now); err != nil {
				return fmt.Errorf("channel %d: %w", g.first+1, err)
			}
		}
	}
	return nil
}

// slowest returns the running leg that has least to deliver, or nil.
func (l *line) slowest() (slowest *leg) {
	for _, g := range l.legs {
		if g.state == running && (slowest == nil || g.have() < slowest.have()) {
			slowest = g
		}
	}
	return slowest
}

func (l *line) deliver(n int) isdn.Block {
	width := l.info.Channels
	b := isdn.Block{Octets: l.octets[:n*width], Lost: l.lost[:n*width], Down: 1<<width - 1}
	for _, g := range l.legs {
		b.Down &^= (1<<g.width - 1) << g.first
	}
	for i := range b.Octets {
		b.Octets[i], b.Lost[i] = isdn.Idle, b.Down>>(i%width)&1 == 0
	}
	whole := true
	for _, g := range l.legs {
		whole = g.deliver(b, width) && whole
	}
	if whole {
		b.Lost = nil
	}
	return b
}

func (l *line) Write(tx []byte) error {
	var ones byte
	if l.info.Bearer == isdn.Restricted {
		ones = 1 // V.110 at 56 kbit/s sets bit 8
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	for _, g := range l.legs {
		if g.state == running {
			if err := g.write(tx, l.info.Channels, ones); err != nil {
				return fmt.Errorf("channel %d: %w", g.first+1, err)
			}
		}
	}
	return nil
}

func (l *line) Close() error {
	end := time.Now().Add(time.Duration(l.lead.Load())*isdn.OctetTime + flushTime)
	for l.flush() && time.Now().Before(end) {
		time.Sleep(tick)
	}
	if l.abandon() {
		l.hangUp()
	}
	return nil
}

// flush keeps the cards fed from the legs' queues, and reports whether any is running.
func (l *line) flush() (busy bool) {
	l.mu.Lock()
	defer l.mu.Unlock()
	for _, g := range l.legs {
		if g.state == running {
			g.rx = g.rx[:0]
			busy = g.exchange(time.Now()) == nil || busy
		}
	}
	return busy
}

// abandon closes the streams, and reports whether it was the first to do so.
func (l *line) abandon() bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	for _, g := range l.legs {
		if g.state != ended {
			_ = g.stream.Close() // nothing is buffered on this side of it
		}
	}
	first := !l.closed
	l.legs, l.closed, l.over = nil, true, errClosed
	return first
}

var errClosed = errors.New("the line is closed")
