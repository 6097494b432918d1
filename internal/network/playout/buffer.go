// Package playout turns packets back into a line: an adaptive jitter buffer for
// what arrives, and a pacer for what is sent.
//
// It does no I/O, takes no lock and reads no clock. Every now is the time since
// an origin of the caller's choosing, on a clock that never runs backward. That of
// a packet is when it arrived, which may be before the latest Take.
package playout

import (
	"bytes"
	"cmp"
	"fmt"
	"math"
	"math/bits"
	"time"

	"github.com/j52/j52/isdn"
)

const (
	// MaxDepth bounds Config.Max and Config.Hold.
	MaxDepth = 10 * time.Second
	// DefaultPatience stands for a zero Config.Patience.
	DefaultPatience = time.Second
	defaultMargin   = 4 * time.Millisecond
	defaultMax      = 400 * time.Millisecond

	// The ring holds at least this much more than the greatest depth, at two bytes an octet.
	spare = 3 * time.Second
	// A packet further than this from the stream's place, and its greatest depth, is a stray.
	reachAhead, reachBack = 2 * isdn.OctetRate, isdn.OctetRate
	// strayTime of nothing but strays means that the far end has renumbered.
	strayTime = 500 * time.Millisecond
	// longestTick is the most that one Take counts as time gone by. More is this
	// process stalling, which says nothing about the far end.
	longestTick = 100 * time.Millisecond
)

// Config sizes a Buffer. All but Channels may be zero.
type Config struct {
	// Channels is 1 to isdn.MaxChannels.
	Channels int
	// Hold is how long after a packet its repair may follow.
	Hold time.Duration
	// Margin is added to the depth that the measured jitter calls for: by
	// default 4 ms.
	Margin time.Duration
	// Min and Max bound the depth. Max is by default 400 ms.
	Min, Max time.Duration
	// Patience is how long delivery pauses when nothing at all arrives, in case
	// the packets are only held up. After it, lost octets flow at the line's pace.
	Patience time.Duration
	// Resends says that lost packets are sent again, and are worth a wait: see Follow.
	// It needs Packet, the octet times of every packet, which are delivered together.
	Resends bool
	Packet  int
}

// CheckDepth says what is wrong with a user's Config.Min and Config.Max.
func CheckDepth(least, most time.Duration) error {
	switch {
	case min(least, most) < 0 || max(least, most) > MaxDepth:
		return fmt.Errorf("the jitter buffer must be 0 to %v", MaxDepth)
	case most > 0 && least > most:
		return fmt.Errorf("the jitter buffer's minimum, %v, is above its maximum, %v", least, most)
	}
	return nil
}

// Stats describes a Buffer. Counts are of octets, summed over the channels.
type Stats struct {
	// Delivered includes Repaired and Lost.
	Delivered, Repaired, Lost uint64
	// Jitter is the interarrival jitter of RFC 3550, and Depth the time for
	// which the quickest packets wait.
	Jitter, Depth time.Duration
}

// The states of a stored octet.
const (
	missing = iota
	repaired
	arrived
)

// A Buffer reorders the packets of one to 32 channels that share a clock, and
// delivers every octet time once, at the far end's pace.
//
// A position counts octet times modulo 2^32, as an RTP timestamp does.
type Buffer struct {
	cfg           Config
	ring          int64  // octet times, a power of two
	octets, state []byte // rings, laid out like isdn.Block.Octets
	out           []byte
	lost          []bool

	// Positions from here on are unwrapped, and count from origin.
	origin   uint32
	anchored bool
	next     int64 // the first not yet delivered
	high     int64 // just past the last stored
	newest   int64 // the start of the latest packet
	end      int64

	clock      schedule
	lastTake   time.Duration
	starved    time.Duration // spent waiting since a packet was last stored
	straying   bool
	straySince time.Duration
	stats      Stats
}

// New returns an empty Buffer.
func New(cfg Config) *Buffer {
	cfg.Margin = cmp.Or(cfg.Margin, defaultMargin)
	cfg.Patience = cmp.Or(cfg.Patience, DefaultPatience)
	limit := cfg.Max
	cfg.Max = min(max(cmp.Or(cfg.Max, defaultMax), cfg.Min, cfg.Hold+cfg.Margin), MaxDepth)
	ring := 1 << bits.Len(uint((cfg.Max+spare)/isdn.OctetTime))
	return &Buffer{
		cfg:    cfg,
		ring:   int64(ring),
		octets: make([]byte, ring*cfg.Channels),
		state:  make([]byte, ring*cfg.Channels),
		out:    make([]byte, isdn.MaxBlock*cfg.Channels),
		lost:   make([]bool, isdn.MaxBlock*cfg.Channels),
		end:    math.MaxInt64,
		clock:  schedule{cfg: cfg, stalls: stalls{limit: limit}},
	}
}

// Start names the stream's first position, before the first Put. Without it the
// stream starts with the first packet to arrive.
func (b *Buffer) Start(pos uint32) { b.origin, b.anchored = pos, true }

// End names the position just past the stream's last. Nothing from there on is
// delivered.
func (b *Buffer) End(pos uint32) { b.end = b.unwrap(pos) }

// Drained reports whether all before End has been delivered.
func (b *Buffer) Drained() bool { return b.next >= b.end }

// Stats returns the figures so far.
func (b *Buffer) Stats() Stats {
	s := b.stats
	s.Jitter, s.Depth = b.clock.jitter, b.clock.depth()
	return s
}

// Put stores octets of one channel, the first of which belongs at pos. It
// ignores a duplicate, a channel that does not exist and a packet longer than
// isdn.MaxBlock. If the positions jump by seconds and stay there, the stream
// resumes from them after half a second.
func (b *Buffer) Put(now time.Duration, channel int, pos uint32, octets []byte) {
	if !b.fits(channel, octets) {
		return
	}
	if !b.anchored {
		b.Start(pos)
	}
	p := b.unwrap(pos)
	if b.stray(now, p) {
		if !b.straying || b.clock.stalls.Sluggish {
			b.straying, b.straySince = true, now
		}
		if now-b.straySince < strayTime {
			return
		}
		p = max(b.high, b.clock.position(now+b.clock.depth()))
		b.origin = pos - uint32(p)
	}
	b.straying = false
	was := b.stateAt(p, channel)
	if was == arrived {
		return
	}
	if !b.clock.running {
		b.lastTake = now
	}
	b.clock.observe(now, p)
	if b.cfg.Resends {
		b.clock.followRoute(now, p)
		b.resume(now, p)
	} else if was == missing && p < b.next {
		b.clock.grow()
	}
	b.store(channel, p, octets, arrived)
}

// Repair is Put for octets that were rebuilt or sent again, whose time of
// arrival says nothing about the path.
func (b *Buffer) Repair(now time.Duration, channel int, pos uint32, octets []byte) {
	if !b.fits(channel, octets) || !b.anchored {
		return
	}
	if p := b.unwrap(pos); !b.stray(now, p) {
		if !b.clock.running {
			b.lastTake = now
			b.clock.observe(now, p)
		}
		if b.cfg.Resends {
			b.resume(now, p)
		}
		b.store(channel, p, octets, repaired)
	}
}

func (b *Buffer) fits(channel int, octets []byte) bool {
	return channel >= 0 && channel < b.cfg.Channels && len(octets) > 0 && len(octets) <= isdn.MaxBlock
}

func (b *Buffer) unwrap(pos uint32) int64 {
	return b.next + int64(int32(pos-b.origin-uint32(b.next)))
}

func (b *Buffer) stray(now time.Duration, p int64) bool {
	if !b.clock.running {
		return p < 0 || p > maxBacklog
	}
	if b.clock.stalls.Whole {
		// Nothing will come twice, so whatever there is room for is kept, however early.
		return p < max(b.next-reachBack, 0) || p+int64(b.cfg.Packet) > b.next+b.ring
	}
	return p < max(b.next-reachBack, b.high-b.ring, 0) || p > b.clock.position(now+b.cfg.Max)+reachAhead
}

func (b *Buffer) index(p int64) int { return int(p&(b.ring-1)) * b.cfg.Channels }

func (b *Buffer) stateAt(p int64, channel int) byte {
	if p >= b.high || p < b.high-b.ring {
		return missing
	}
	return b.state[b.index(p)+channel]
}

// run returns the ring's indexes for as much of from..to as lies in one piece.
func (b *Buffer) run(from, to int64) (i, j int) {
	i = b.index(from)
	return i, min(i+int(to-from)*b.cfg.Channels, len(b.state))
}

func (b *Buffer) store(channel int, p int64, octets []byte, state byte) {
	n := b.cfg.Channels
	if top := p + int64(len(octets)); top > b.high {
		for q := max(b.high, top-b.ring); q < top; {
			i, j := b.run(q, top)
			clear(b.state[i:j])
			q += int64((j - i) / n)
		}
		b.high = top
	}
	b.newest = max(b.newest, p)
	if p+int64(len(octets)) > b.next {
		b.starved = 0
	}
	i := b.index(p) + channel
	for _, o := range octets {
		if b.state[i] < state {
			b.octets[i], b.state[i] = o, state
		}
		i += n
		if i >= len(b.state) {
			i = channel
		}
	}
}

// Take returns the octet times whose turn has come, at most isdn.MaxBlock and
// perhaps none. The block is valid until the next Take. Call it at least every
// 100 ms.
func (b *Buffer) Take(now time.Duration) isdn.Block {
	elapsed := min(now-b.lastTake, longestTick)
	b.lastTake = now
	turn := b.end // with no packet yet, only the end of the stream is worth waiting for
	if b.clock.running {
		b.clock.steer(elapsed)
		turn = min(b.turn(now), b.end)
	} else if b.end == math.MaxInt64 {
		return isdn.Block{}
	}
	turn = min(turn, b.next+isdn.MaxBlock)

	// A gap is given up once later packets show that no repair is on its way.
	hopeless := b.newest - int64(b.cfg.Hold/isdn.OctetTime)
	held, abandoned := b.lagging(now)
	if held {
		return isdn.Block{}
	}
	if abandoned || b.starved >= b.cfg.Patience {
		hopeless = turn
	}
	n, size, anyLost := b.cfg.Channels, 0, false
	for b.next < turn {
		whole := b.takeWhole(b.out[size:], turn)
		clear(b.lost[size : size+whole])
		size += whole
		if whole > 0 {
			b.clock.stalls.paused = false
			continue
		}
		if b.cfg.Resends && b.awaits(now) {
			b.starved += elapsed
			break
		}
		if b.next >= hopeless {
			b.starved += elapsed
			b.clock.grow()
			break
		}
		b.takeDamaged(b.out[size:size+n], b.lost[size:size+n])
		size += n
		anyLost = true
	}
	b.stats.Delivered += uint64(size)
	block := isdn.Block{Octets: b.out[:size]}
	if anyLost {
		block.Lost = b.lost[:size]
	}
	return block
}

// turn returns the first position that is not due.
func (b *Buffer) turn(now time.Duration) int64 {
	p, packet := b.clock.position(now), int64(b.cfg.Packet)
	if !b.cfg.Resends || now < b.clock.offset {
		return p
	}
	return p - p%packet + packet
}

// takeWhole delivers a run of octet times in which nothing is missing, and
// returns its size in octets.
func (b *Buffer) takeWhole(out []byte, turn int64) int {
	if b.next >= b.high || b.next < b.high-b.ring {
		return 0
	}
	i, j := b.run(b.next, min(turn, b.high))
	state := b.state[i:j]
	if gap := bytes.IndexByte(state, missing); gap >= 0 {
		state = state[:gap-gap%b.cfg.Channels]
	}
	b.stats.Repaired += uint64(bytes.Count(state, []byte{repaired}))
	b.next += int64(len(state) / b.cfg.Channels)
	return copy(out, b.octets[i:i+len(state)])
}

// takeDamaged delivers one octet time in which something is missing.
func (b *Buffer) takeDamaged(out []byte, lost []bool) {
	for c := range out {
		state := b.stateAt(b.next, c)
		out[c], lost[c] = b.octets[b.index(b.next)+c], state == missing
		switch state {
		case missing:
			out[c] = isdn.Idle
			b.stats.Lost++
		case repaired:
			b.stats.Repaired++
		}
	}
	b.next++
}
