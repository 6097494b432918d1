package sip

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"slices"
	"sync"
	"time"

	"github.com/j52/j52/internal/network/playout"
	"github.com/j52/j52/isdn"
)

const (
	// tickOctets is 5 ms, which divides every packet time.
	tickOctets = 40
	// longestTick is the most that one Read counts as the far end's silence. More
	// is this process stalling.
	longestTick = 100 * time.Millisecond
	// maxQueued bounds how far one call may run ahead of the slowest: 2 s.
	maxQueued = 2 * isdn.OctetRate
)

// A line is one far end's calls. Each has its own jitter buffer, since each has
// its own time stamps and route, and the line moves at the pace of the slowest.
type line struct {
	agent *agent
	info  isdn.Info
	start time.Time
	pacer *playout.Pacer
	// beganInSpeech tells a call that had nothing better from one that was changed to speech.
	beganInSpeech bool
	// dial is nil on a line that answers.
	dial     func(ctx context.Context, channel int) (*call, error)
	dialling sync.WaitGroup

	mu       sync.Mutex
	channels []channel
	want     int
	lastTick time.Duration
	cause    error // why the latest call ended
	closed   bool
	past     reception // the counts of calls that have ended
	overruns uint64
	octets   []byte
	lost     []bool
}

// A channel is a place for one call.
type channel struct {
	call    *call
	since   time.Duration
	flowing bool // its buffer has begun to deliver
	more    bool // and has not finished
	octets  []byte
	lost    []bool

	hangUp  context.CancelFunc // not nil while dialling
	trouble error              // why it has no call
	retryAt time.Duration
	backOff time.Duration
}

func newLine(first *call) *line {
	cfg := first.agent.cfg
	info := isdn.Info{Channels: 1, Bearer: first.bearer(), Sends: true, Receives: true, RealTime: true, Peer: first.peer, Encrypted: first.isEncrypted()}
	if info.Bearer == isdn.Unrestricted {
		info.Channels, info.Bearer = cfg.channels, cfg.data
	}
	l := &line{
		agent: first.agent, info: info, start: time.Now(), pacer: playout.NewPacer(0, tickOctets), want: 1,
		channels: make([]channel, info.Channels),
		octets:   make([]byte, isdn.MaxBlock*info.Channels), lost: make([]bool, isdn.MaxBlock*info.Channels),
	}
	l.channels[0].call, l.beganInSpeech = first, first.media.reception().speech
	return l
}

func (l *line) Info() isdn.Info { return l.info }

// fellBack says that a line that would have taken CLEARMODE has only speech.
func (l *line) fellBack() bool {
	if !slices.Contains(l.agent.cfg.offers, isdn.Unrestricted) {
		return false
	}
	if l.info.Bearer == coded {
		return l.beganInSpeech && l.channels[0].call.media.reception().speech
	}
	return l.info.Bearer >= isdn.SpeechALaw
}

func (l *line) isUp() bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	return !l.closed && slices.ContainsFunc(l.channels, func(ch channel) bool { return ch.call != nil && ch.call.ctx.Err() == nil })
}

// attach gives an answered call the first free channel, or clears it.
func (l *line) attach(c *call) {
	l.mu.Lock()
	defer l.mu.Unlock()
	i := slices.IndexFunc(l.channels, func(ch channel) bool { return ch.call == nil })
	if l.closed || i < 0 || c.bearer() != isdn.Unrestricted {
		c.end(errors.New("the line has no channel for it"))
		return
	}
	if l.info.Encrypted && !c.isEncrypted() {
		c.end(errNoSRTP)
		return
	}
	l.channels[i].call, l.channels[i].trouble = c, nil
}

func (l *line) Read() (isdn.Block, int, error) {
	time.Sleep(l.pacer.Next() - time.Since(l.start))
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.closed {
		return isdn.Block{}, 0, net.ErrClosed
	}
	now := time.Since(l.start)
	elapsed := min(now-l.lastTick, longestTick)
	l.lastTick = now
	live, longest := false, 0
	for i := range l.channels {
		if ch := &l.channels[i]; ch.call != nil {
			l.collect(ch, elapsed)
			live, longest = live || ch.call.ctx.Err() == nil, max(longest, len(ch.octets))
		}
	}
	// When all the calls have ended, the first to run dry waits for the others,
	// whose last octets belong with those that it has already given.
	draining := !live && slices.ContainsFunc(l.channels, channel.hasMore)
	for i := range l.channels {
		switch ch := &l.channels[i]; {
		case ch.call == nil || ch.more:
		case draining && ch.flowing:
			for len(ch.octets) < longest {
				ch.octets, ch.lost = append(ch.octets, isdn.Idle), append(ch.lost, true)
			}
		case len(ch.octets) == 0:
			l.retire(ch, now)
		}
	}
	switch {
	case live:
		l.redial(now)
		fallthrough
	case draining:
		return l.interleave(), l.pacer.Due(now), nil
	case errors.Is(l.cause, errCleared):
		return isdn.Block{}, 0, io.EOF
	}
	return isdn.Block{}, 0, fmt.Errorf("sip: %w", l.cause)
}

func (ch channel) hasMore() bool { return ch.call != nil && (ch.more || len(ch.octets) > 0) }

// collect queues what a call has delivered, and ends the call if it is dead.
func (l *line) collect(ch *channel, elapsed time.Duration) {
	var block isdn.Block
	block, ch.more = ch.call.media.take(elapsed)
	ch.flowing = ch.flowing || len(block.Octets) > 0
	ch.octets, ch.lost = append(ch.octets, block.Octets...), append(ch.lost, block.Lost...)
	for len(ch.lost) < len(ch.octets) {
		ch.lost = append(ch.lost, false)
	}
	if len(ch.octets) > maxQueued { // its clock is not the others'; H.221 finds the frame again
		l.overruns++
		ch.drop(len(ch.octets))
	}
	l.judgeSilence(ch.call)
}

// retire frees a channel whose call has ended and been read.
func (l *line) retire(ch *channel, now time.Duration) {
	r := ch.call.media.reception()
	l.past.packets, l.past.lost = l.past.packets+r.packets, l.past.lost+r.lost
	l.cause = context.Cause(ch.call.ctx)
	ch.call, ch.flowing = nil, false
	if now-ch.since >= lastRetry {
		ch.backOff = 0
	}
	ch.fail(now, l.cause)
}

func (ch *channel) drop(n int) {
	ch.octets, ch.lost = append(ch.octets[:0], ch.octets[n:]...), append(ch.lost[:0], ch.lost[n:]...)
}

// interleave makes a block of the octet times that every flowing call has.
func (l *line) interleave() (block isdn.Block) {
	width, n := len(l.channels), isdn.MaxBlock
	for i := range l.channels {
		if ch := &l.channels[i]; ch.flowing {
			n = min(n, len(ch.octets))
		} else {
			block.Down |= 1 << i
		}
	}
	if block.Down == 1<<width-1 {
		n = 0
	}
	block.Octets = l.octets[:n*width]
	for i := range l.channels {
		ch := &l.channels[i]
		for t := range n {
			l.octets[t*width+i], l.lost[t*width+i] = isdn.Idle, false
			if ch.flowing {
				l.octets[t*width+i], l.lost[t*width+i] = ch.octets[t], ch.lost[t]
			}
		}
		if ch.flowing {
			ch.drop(n)
		} else if ch.call != nil && n == 0 {
			block.Down &^= 1 << i // connected, though nothing has come yet
		}
	}
	if slices.Contains(l.lost[:n*width], true) {
		block.Lost = l.lost[:n*width]
	}
	return block
}

func (l *line) Write(tx []byte) error {
	l.mu.Lock()
	defer l.mu.Unlock()
	if len(tx)%len(l.channels) != 0 {
		return fmt.Errorf("sip: %d octets written to %d channels", len(tx), len(l.channels))
	}
	for i := range l.channels {
		if c := l.channels[i].call; c != nil {
			c.media.send(tx, i, len(l.channels))
		}
	}
	return nil
}

// Close clears the calls side by side.
func (l *line) Close() error {
	l.mu.Lock()
	l.closed = true
	var calls []*call
	for i := range l.channels {
		l.channels[i].release()
		if l.channels[i].call != nil {
			calls = append(calls, l.channels[i].call)
		}
	}
	l.mu.Unlock()
	for _, c := range calls {
		<-c.done
	}
	l.dialling.Wait()
	return nil
}
