package aal2

import (
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"net"
	"net/netip"
	"sync"
	"time"

	"github.com/j52/j52/internal/network/admit"
	"github.com/j52/j52/internal/network/dgram"
	"github.com/j52/j52/internal/network/playout"
	"github.com/j52/j52/isdn"
	"github.com/j52/j52/isdn/internal/cps"
	"github.com/j52/j52/isdn/internal/sscs"
)

const (
	// lossOfCells is the silence that is a defect, and is answered with RDI.
	lossOfCells = time.Second
	// abandoned is the silence after which a listener waits for another sender,
	// and a caller that cannot send gives up its socket.
	abandoned = 10 * time.Second
	// longestTick is the most that one Read counts as the far end's silence. More
	// is this process stalling.
	longestTick = 100 * time.Millisecond
)

var (
	errRestarted = errors.New("aal2: the far end stopped, and has started again from another port")
	errCutOff    = errors.New("aal2: this end cannot send: its network is down, or its address has changed")
)

// A line is the connections to one far end, for as long as their layout lasts.
type line struct {
	cfg     *config
	layout  layout
	info    isdn.Info
	peer    netip.AddrPort
	release func()

	mu       sync.Mutex
	now      time.Duration // of the event in hand
	lastTick time.Duration
	conns    []*connection
	reserves [sscs.MaxSlots]*connection // those beyond conns that have been heard
	pacer    *playout.Pacer
	sender
	speech
	signaller
	dataPath
	alarms

	demux               cps.Demux
	deliver             func(cps.Packet)
	buffer              *playout.Buffer
	heard               bool
	begun               bool // step 0 of some connection came at begunAt
	begunAt             time.Duration
	quiet               time.Duration // since any packet
	lastDatagram        time.Duration
	farMarks, farClosed bool
	farMark             mark // the latest
	farMarkAt           time.Duration
	// ending is why the line will end at endAt, with no more delivered.
	ending error
	endAt  time.Duration
	closed bool
}

func newLine(cfg *config, y layout, s dgram.Socket, to dgram.Route) *line {
	now, peer := time.Since(cfg.epoch), to.Remote
	l := &line{
		cfg: cfg, layout: y, peer: peer, lastTick: now,
		info: isdn.Info{
			Channels: y.channels, Bearer: cfg.bearer(y), Peer: peer.String(),
			Sends: true, Receives: true, RealTime: true,
		},
		pacer:  playout.NewPacer(now, frameOctets),
		buffer: playout.New(playout.Config{Channels: y.channels, Min: cfg.depth.Min, Max: cfg.depth.Max}),
		sender: sender{mux: cps.Mux{Channel: cfg.channel}, marking: cfg.marks && cfg.call},
	}
	l.frame = 16 * rand.Int64N(2048) // so that the far end can tell a restart from a delay
	l.deliver = l.packet
	l.out.Aim(s, to)
	l.buffer.Start(0)
	count, slots := y.connections()
	for i := range count {
		l.conns = append(l.conns, newConnection(l, i, slots))
	}
	l.useProfile(cfg.profile)
	return l
}

func (l *line) Info() isdn.Info { return l.info }

// Want does nothing: the connections are permanent.
func (l *line) Want(int) {}

// lock takes the lock and the time.
func (l *line) lock() {
	l.mu.Lock()
	l.now = time.Since(l.cfg.epoch)
}

func (l *line) Read() (isdn.Block, int, error) {
	time.Sleep(l.pacer.Next() - time.Since(l.cfg.epoch))
	l.lock()
	defer l.mu.Unlock()
	l.flush() // what the last tick queued, if no Write has taken it
	l.tick()
	switch {
	case l.closed:
		return isdn.Block{}, 0, net.ErrClosed
	case l.ending != nil && l.now >= l.endAt:
		return isdn.Block{}, 0, l.ending
	case l.buffer.Drained():
		return isdn.Block{}, 0, io.EOF
	}
	block := l.buffer.Take(l.now)
	block.Down = l.down()
	for i := 0; block.Down != 0 && i < len(block.Octets); i++ {
		if block.Down>>(i%l.layout.channels)&1 != 0 {
			block.Octets[i] = isdn.Idle
		}
	}
	return block, l.pacer.Due(l.now), nil
}

// tick runs the timers.
func (l *line) tick() {
	elapsed := min(l.now-l.lastTick, longestTick)
	l.lastTick = l.now
	l.quiet += elapsed
	if l.quiet >= abandoned {
		l.judgeSilence()
	}
	l.signal()
	l.comfort()
	for _, c := range l.conns {
		c.quiet += elapsed
		c.entity.SetAlarm(sscs.ConnectionRDI, c.starved())
		c.entity.SetAlarm(sscs.ExternalRAI, c.entity.Alarm(l.now, sscs.ExternalAIS) && !l.farClosed)
		c.entity.Poll(l.now)
		c.sequencer.Poll(l.now)
	}
	for _, c := range &l.reserves {
		if c != nil {
			c.entity.Poll(l.now)
		}
	}
	l.review()
}

// judgeSilence ends a long silent line, unless its cells may still be arriving
// and be wanted.
func (l *line) judgeSilence() {
	switch {
	case l.ending != nil:
	case l.cfg.call:
		if l.out.Broken() { // the socket's address may have gone for good, and the next line binds afresh
			l.end(errCutOff, 0)
		}
	case !l.cfg.keepSending || l.quiet >= admit.LongestDeaf || l.out.Broken():
		l.endInSilence()
	}
}

func (l *line) endInSilence() {
	l.end(fmt.Errorf("aal2: no cells from the far end for %v", l.quiet.Truncate(time.Second)), 0)
}

// down returns the channels whose own connection has failed or is parked.
// When all have, the line is broken rather than narrower, and their octets are
// merely lost.
func (l *line) down() (failed uint32) {
	for i, c := range l.conns {
		if c.starved() || c.parked() || c.entity.Alarm(l.now, sscs.ConnectionAIS) {
			failed |= 1 << i
		}
	}
	if failed == l.everyConnection() {
		return 0
	}
	return failed
}

func (l *line) everyConnection() uint32 { return 1<<len(l.conns) - 1 }

// end makes Read fail with err after a while.
func (l *line) end(err error, after time.Duration) {
	if l.ending == nil {
		l.ending, l.endAt = err, l.now+after
	}
}

// standingOfPeer tells a listener how the far end stands, and whether the line is
// about to end anyway.
func (l *line) standingOfPeer() (s admit.Standing, ending bool) {
	l.lock()
	defer l.mu.Unlock()
	return admit.Standing{Silence: l.quiet, Closed: l.out.Closed(l.quiet)}, l.ending != nil || l.farClosed || l.closed
}

// continuedBy reports whether a mark from another port carries on the far end's
// count, as when a NAT has changed its port. Each line starts its count at random.
func (l *line) continuedBy(m mark) bool {
	const halfFrame, tolerance = frameTime / 2, 100 * time.Millisecond
	l.lock()
	defer l.mu.Unlock()
	expected := l.farMark.half + uint16((l.now-l.farMarkAt)/halfFrame)
	miss := time.Duration(int16(m.half-expected)) * halfFrame
	return l.farMarks && m.layout == l.farMark.layout && miss.Abs() <= tolerance
}

// giveWay ends a silent line for the sake of another sender.
func (l *line) giveWay() {
	l.lock()
	defer l.mu.Unlock()
	if l.quiet >= abandoned {
		l.endInSilence()
	} else {
		l.end(errRestarted, 0)
	}
}

func (l *line) Status() isdn.Status {
	l.lock()
	defer l.mu.Unlock()
	stats := l.buffer.Stats()
	_, slots := l.layout.connections()
	size := uint64(slots * sscs.Multiple(slots))
	_, roundTrip := l.conns[0].entity.Loop()
	return isdn.Status{
		Alarm: l.alarmText, Deaf: l.quiet >= lossOfCells && l.standing[noCells] != 0,
		Packets: stats.Delivered / size, PacketsLost: stats.Lost / size,
		Underruns: l.pacer.Underruns(),
		Jitter:    stats.Jitter, Buffer: stats.Depth, RoundTrip: roundTrip,
	}
}

// Close tells the far end that the signal has ended, unless it knows or the
// connections are only changing their use.
func (l *line) Close() error {
	l.lock()
	if l.closed {
		l.mu.Unlock()
		return nil
	}
	l.closed = true
	goodbye := l.ending == nil && !l.farClosed
	for len(l.outData) > 0 {
		l.sendData()
	}
	l.flush()
	l.mu.Unlock()
	for i := 0; goodbye && i < 3; i++ { // three times, in case of loss
		time.Sleep(frameTime)
		l.lock()
		for _, c := range l.conns {
			c.entity.SendAlarm(sscs.ExternalAIS)
		}
		l.sendMark(0, true)
		l.flush()
		l.mu.Unlock()
	}
	l.release()
	return nil
}
