package protocol

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/j52/j52/internal/network/dgram"
	"github.com/j52/j52/internal/network/playout"
	"github.com/j52/j52/internal/network/transport"
	"github.com/j52/j52/isdn"
)

const (
	// A call that is to be whole stops sending once wholeWindow is unconfirmed, and
	// is kept through silence of wholePatience.
	wholeWindow   = 2 * time.Second
	wholePatience = 5 * time.Minute
	// wholeLead is the most that it then runs ahead, with the block that passes the window.
	wholeLead = wholeWindow + 2*isdn.MaxBlock*isdn.OctetTime
	// A cell that is due within earlyTick of a tick waits for that. One that is
	// overdue is looked for every lookTime, while there is still hope of it.
	earlyTick = time.Millisecond
	lookTime  = 2500 * time.Microsecond
)

// The notes that the two ends pass by the transport.
const (
	noteClear = 1 + iota
	noteCleared
)

// A Session2 is one end of a call of version 2 that is up: the line's octets, in the
// cells of a transport.Link.
type Session2 struct {
	life
	link   *transport.Link
	buffer *playout.Buffer
	shape  shape
	whole  bool

	// tx is the cell being filled, after sent others.
	tx    []byte
	sent  int64
	stale bool
	// end and farEnd count the octet times of each direction, once it is clearing.
	end, farEnd uint32
	newest      int64 // the highest cell received
	scratch     []byte
}

// NewSession2 starts one end of a call whose terms have passed Check, with no paths.
// The salt must be random. The function send must not keep the datagram.
func NewSession2(now time.Duration, call Call, answerer bool, depth Depth, salt [tokenSize]byte, send func(int, dgram.Route, []byte)) *Session2 {
	sh := shapeOf(call.Channels)
	s := &Session2{life: newLife(now), shape: sh, tx: make([]byte, 0, sh.size()), scratch: make([]byte, 2*sh.size())}
	s.buffer = playout.New(playout.Config{Channels: sh.channels, Min: depth.Min, Max: depth.Max, Resends: true, Packet: sh.times})
	s.buffer.Start(0)
	// An outage that the buffer covers must not end the call.
	s.Persist(DeadTime + depth.Min)
	cfg := transport.Config{
		Call: uint32(call.ID), Answerer: answerer, Several: call.Several, Keys: call.Keys, Secret: call.Secret, Salt: salt,
		CellSize: sh.size(), CellTime: s.cellTime(), Group: call.Span * PacketOctets / sh.times, Parity: call.Parity,
		Ahead: int64((s.buffer.Capacity() - wholeLead) / s.cellTime()),
		Send:  send, Deliver: s.deliver, Hear: s.hear,
	}
	if call.Adaptive {
		cfg.Parity = transport.AdaptiveParity
	}
	s.link = transport.New(now, cfg)
	return s
}

func (s *Session2) cellTime() time.Duration { return time.Duration(s.shape.times) * isdn.OctetTime }

// Link gives the call's paths.
func (s *Session2) Link() *transport.Link { return s.link }

// Tick is isdn.Line's Read without the waiting.
func (s *Session2) Tick(now time.Duration) (isdn.Block, int, error) {
	if s.farClearing && s.hasAll() {
		s.silence = 0 // nothing more is expected, however long the rest takes to play
	}
	if s.link.Whole() {
		s.Persist(wholePatience)
	}
	if err := s.age(now); err != nil {
		return isdn.Block{}, 0, err
	}
	_, trip := s.link.RoundTrip(now)
	// Once the far end has stopped clearing, what is missing will never come.
	whole := s.link.Whole() && (!s.farClearing || s.silence < clearTime)
	s.buffer.Follow(playout.Network{
		Paths: s.link.Paths(now), RoundTrip: trip, Repair: s.link.RepairTime(now), Sluggish: s.link.Sluggish(now), Whole: whole,
	})
	block := s.buffer.Take(now)
	s.link.Play(transport.Player{
		Depth: s.buffer.Stats().Depth, Reach: s.buffer.Reach(), Deaf: s.silence >= alarmTime, Whole: s.whole,
	}, s.played())
	if s.buffer.Drained() {
		s.confirm()
	}

	due, stale := s.pace(now)
	s.stale = stale
	if s.link.Whole() && s.Unconfirmed() >= wholeWindow && !s.farClearing {
		due = 0
	}
	s.wakeForTurn(now)
	return block, due, nil
}

// wakeForTurn ticks when a cell is due as well, so that none waits for this end's
// own clock.
func (s *Session2) wakeForTurn(now time.Duration) {
	turn, running := s.buffer.NextTurn()
	if turn <= now {
		turn = now + lookTime
	}
	if running && s.silence < alarmTime && turn < s.nextTick-earlyTick {
		s.nextTick = turn
	}
}

// played returns the number of the first cell that has not been delivered.
func (s *Session2) played() int64 { return s.cellAt(s.buffer.Next()) }

func (s *Session2) cellAt(position uint32) int64 {
	times := int64(s.shape.times)
	return (s.newest*times + int64(int32(position-uint32(s.newest*times)))) / times
}

// Write sends octet times, and whatever else is due. Call it after every Tick.
func (s *Session2) Write(now time.Duration, tx []byte) error {
	if n := s.shape.channels; len(tx)%n != 0 {
		return fmt.Errorf("%d octets do not divide among %d channels", len(tx), n)
	}
	if s.err != nil || s.clearing {
		return nil
	}
	for len(tx) > 0 {
		n := min(len(tx), cap(s.tx)-len(s.tx))
		s.tx, tx = append(s.tx, tx[:n]...), tx[n:]
		if len(s.tx) == cap(s.tx) {
			s.put(now)
		}
	}
	s.link.Flush(now)
	return nil
}

func (s *Session2) put(now time.Duration) {
	s.link.Put(now, s.shape.pack(s.scratch, s.tx), s.stale)
	s.tx = s.tx[:0]
	s.sent++
}

// Receive takes a datagram of the call.
func (s *Session2) Receive(now time.Duration, from dgram.Route, b []byte) {
	if !s.link.Receive(now, from, b) {
		return
	}
	s.silence = 0
	if s.farClearing && (s.hasAll() || s.clearing || errors.Is(s.err, io.EOF)) {
		s.sayCleared(now)
	}
}

func (s *Session2) deliver(now time.Duration, number int64, cell []byte, fresh bool) {
	if !s.shape.unpack(s.scratch, cell) {
		return
	}
	s.newest = max(s.newest, number)
	position := uint32(number * int64(s.shape.times))
	for c := range s.shape.channels {
		octets := s.scratch[c*s.shape.times:][:s.shape.times]
		if fresh {
			s.buffer.Put(now, c, position, octets)
		} else {
			s.buffer.Repair(now, c, position, octets)
		}
	}
}

func (s *Session2) hear(note []byte) {
	switch {
	case len(note) >= 5 && note[0] == noteClear:
		s.farClearing, s.farEnd = true, binary.BigEndian.Uint32(note[1:])
		s.buffer.End(s.farEnd)
		if s.clearing {
			s.fail(io.EOF)
		}
	case len(note) >= 1 && note[0] == noteCleared:
		s.confirmed()
	}
}

// hasAll reports whether a far end that is clearing has nothing more to send.
func (s *Session2) hasAll() bool {
	return s.link.Settled() >= s.cellAt(s.farEnd+uint32(s.shape.times)-1)
}

func (s *Session2) sayCleared(now time.Duration) {
	s.link.Say([]byte{noteCleared})
	s.link.Flush(now)
}

// confirm ends the call, and tells the far end that nothing more is wanted of it.
func (s *Session2) confirm() {
	s.fail(io.EOF)
	for range copies {
		s.sayCleared(s.lastTick)
	}
}

// Clear takes the place of Tick once this end hangs up. Call it until it is done:
// it goes on repairing until the far end has all of the stream.
func (s *Session2) Clear(now time.Duration) (done bool, err error) {
	s.lastTick = now
	if !s.clearing {
		s.end = uint32(s.sent*int64(s.shape.times)) + uint32(len(s.tx)/s.shape.channels)
		for len(s.tx) > 0 && len(s.tx) < cap(s.tx) {
			s.tx = append(s.tx, isdn.Idle)
		}
		if len(s.tx) > 0 {
			s.put(now)
		}
		s.hangUp(now, s.confirm)
	}
	if s.err != nil {
		return true, s.clearErr
	}
	if now >= s.clearUntil {
		if s.whole && s.link.Unconfirmed() > 0 {
			s.clearErr = ErrUnconfirmed
		}
		return true, s.clearErr
	}
	s.link.Say(binary.BigEndian.AppendUint32([]byte{noteClear}, s.end))
	s.link.Flush(now)
	s.nextTick = now + clearGap
	return false, nil
}

// Status reports the call's condition.
func (s *Session2) Status() isdn.Status {
	trip, _ := s.link.RoundTrip(s.lastTick)
	return s.status(s.buffer.Stats(), uint64(s.shape.size()), trip, s.link.Far().Deaf)
}

// Paths is transport.Control's Status.
func (s *Session2) Paths(now time.Duration) transport.Status {
	status := s.link.Status(now)
	if status.Room > 0 {
		status.Room = max(status.Room-s.shape.channels*framingCost, 1)
	}
	return status
}

// Shed is as in transport.Control.
func (s *Session2) Shed(most time.Duration) time.Duration { return s.buffer.Shed(most) }

// Whole is as in transport.Control.
func (s *Session2) Whole() { s.whole = true }

// Unconfirmed is as in transport.Control.
func (s *Session2) Unconfirmed() time.Duration {
	return time.Duration(s.link.Unconfirmed())*s.cellTime() + time.Duration(len(s.tx)/s.shape.channels)*isdn.OctetTime
}
