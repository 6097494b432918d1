package protocol

import (
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/j52/j52/internal/network/playout"
	"github.com/j52/j52/isdn"
)

const (
	reportTime = 500 * time.Millisecond
	// After alarmTime of silence the status says so, and word that the call is
	// gone is believed: it cannot be authenticated, so it must not end a call
	// that is working.
	alarmTime = 300 * time.Millisecond
	// DeadTime is the silence after which a call fails, unless it is to persist.
	DeadTime = 8 * time.Second
	// longestTick is the most silence that one tick counts. More is this process
	// stalling, with the far end's packets waiting to be read.
	longestTick = 100 * time.Millisecond
	// Clearing is repeated every clearGap for at most clearTime. What must not be
	// lost and will not be repeated is sent in copies.
	clearGap  = 20 * time.Millisecond
	clearTime = 1500 * time.Millisecond
	copies    = 3
)

// The ways in which a call fails.
var (
	ErrDead      = errors.New("nothing has come from the far end")
	ErrGone      = errors.New("the far end has restarted, or has dropped the call")
	ErrDisplaced = errors.New("the caller has restarted and is calling again")
	// ErrUnconfirmed is the result of clearing a call that had gone silent.
	ErrUnconfirmed = errors.New("the far end had gone silent, and may have missed the end of the call")
)

// Depth bounds the jitter buffer. Zeros are the defaults.
type Depth struct{ Min, Max time.Duration }

// A Session is one end of a call that is up.
type Session struct {
	send  func([]byte)
	pacer *playout.Pacer
	tx    sender
	rx    receiver
	buf   []byte
	err   error // io.EOF once the far end has cleared

	lastTick, nextTick time.Duration
	silence, patience  time.Duration

	nextReport time.Duration
	farReport  message // the latest
	farAt      time.Duration
	roundTrip  time.Duration

	farClearing bool
	clearing    bool
	end         uint32
	clearUntil  time.Duration
	clearErr    error
}

// NewSession starts one end of a call whose terms have passed Check. The function
// send must not keep the datagram.
func NewSession(now time.Duration, call Call, answerer bool, depth Depth, send func([]byte)) *Session {
	ssrc := uint32(call.ID)
	if answerer {
		ssrc |= answererBit
	}
	return &Session{
		send:     send,
		pacer:    playout.NewPacer(now, PacketOctets),
		tx:       sender{call: call, ssrc: ssrc, send: send, code: newCode(call.Terms), group: newGroup(call.Terms)},
		rx:       newReceiver(call, ssrc^answererBit, depth),
		buf:      make([]byte, 0, MaxDatagram),
		lastTick: now, nextTick: now, nextReport: now, patience: DeadTime,
	}
}

// Persist keeps the call through silence of up to limit, since only the way back
// may have failed.
func (s *Session) Persist(limit time.Duration) { s.patience = limit }

// GiveUp ends a call that has been silent for DeadTime or more.
func (s *Session) GiveUp() {
	if s.err == nil {
		s.err = fmt.Errorf("%w for %v", ErrDead, s.silence.Truncate(time.Second))
	}
}

// Next returns when to call Tick or Clear.
func (s *Session) Next() time.Duration { return s.nextTick }

// Silence returns how long nothing has come from the far end.
func (s *Session) Silence() time.Duration { return s.silence }

// Tick is isdn.Line's Read without the waiting.
func (s *Session) Tick(now time.Duration) (isdn.Block, int, error) {
	s.silence += min(now-s.lastTick, longestTick)
	s.lastTick = now
	if s.silence >= s.patience {
		s.GiveUp()
	}
	if s.err != nil {
		return isdn.Block{}, 0, s.err
	}
	block := s.rx.take(now)
	if s.rx.buffer.Drained() {
		s.confirm()
	} else if now >= s.nextReport {
		s.report(now)
	}

	// A backlog goes out at 16 times the line's rate, less what the far end will
	// have stopped waiting for.
	s.tx.mute = now-s.pacer.Next() > playout.DefaultPatience
	due := s.pacer.Due(now)
	s.nextTick = s.pacer.Next()
	if s.nextTick <= now {
		s.nextTick = now + PacketTime
	}
	return block, due, nil
}

// Write sends octet times, in packets as they fill.
func (s *Session) Write(tx []byte) error {
	if n := s.tx.call.Channels; len(tx)%n != 0 {
		return fmt.Errorf("%d octets do not divide among %d channels", len(tx), n)
	}
	if s.err == nil && !s.clearing {
		s.tx.write(tx)
	}
	return nil
}

// Receive takes a datagram from the far end, decrypted if need be.
func (s *Session) Receive(now time.Duration, b []byte) {
	if p, ok := parsePacket(b); ok {
		if s.rx.receive(now, p) {
			s.silence = 0
		}
		return
	}
	m, ok := parseMessage(b)
	if !ok || m.id != s.tx.call.ID {
		return
	}
	switch m.kind {
	case report:
		s.farReport, s.farAt, s.silence = m, now, 0
		if trip := octetTimes(now) - m.echo - m.held; m.echo != 0 && int32(trip) >= 0 {
			s.roundTrip = time.Duration(trip) * isdn.OctetTime
		}
	case clearing:
		s.silence, s.farClearing = 0, true
		s.rx.buffer.End(m.end)
		if s.clearing || errors.Is(s.err, io.EOF) {
			s.confirm()
		}
	case cleared:
		if s.clearing {
			s.clearErr = nil
			s.fail(io.EOF)
		}
	}
}

// Gone takes the listener's word that it has no such call.
func (s *Session) Gone() {
	if s.clearing || s.silence >= alarmTime && !s.farClearing {
		s.fail(ErrGone)
	}
}

// Displace ends the call in favour of a new one.
func (s *Session) Displace() {
	switch {
	case s.farClearing:
	case s.silence >= DeadTime:
		s.GiveUp()
	default:
		s.fail(ErrDisplaced)
	}
}

func (s *Session) fail(err error) {
	if s.err == nil {
		s.err = err
	}
}

// confirm tells a far end that is clearing that nothing more is wanted of it.
func (s *Session) confirm() {
	s.fail(io.EOF)
	s.say(message{kind: cleared}, copies)
}

func (s *Session) report(now time.Duration) {
	m := message{kind: report, sent: octetTimes(now), echo: s.farReport.sent, held: octetTimes(now - s.farAt)}
	if s.silence >= alarmTime {
		m.flags = flagDeaf
	}
	s.say(m, 1)
	s.nextReport = now + reportTime
}

func (s *Session) say(m message, times int) {
	m.id = s.tx.call.ID
	s.buf = m.append(s.buf[:0])
	for range times {
		s.send(s.buf)
	}
}

// Clear takes the place of Tick once this end hangs up. Call it until it is done:
// it repeats the end of the stream until the far end has played it all.
func (s *Session) Clear(now time.Duration) (done bool, err error) {
	if !s.clearing {
		s.clearing, s.end, s.clearUntil = true, s.tx.position(), now+clearTime
		if s.err == nil && s.farClearing {
			s.confirm()
		}
		if s.err == nil && s.silence >= alarmTime {
			s.clearErr = ErrUnconfirmed
		}
	}
	if s.err != nil || now >= s.clearUntil {
		return true, s.clearErr
	}
	s.say(message{kind: clearing, end: s.end}, copies)
	s.tx.repeat()
	s.nextTick = now + clearGap
	return false, nil
}

// Status reports the call's condition.
func (s *Session) Status() isdn.Status {
	stats := s.rx.buffer.Stats()
	packets := func(octets uint64) uint64 { return (octets + PacketOctets - 1) / PacketOctets }
	status := isdn.Status{
		Packets: packets(stats.Delivered), PacketsRecovered: packets(stats.Repaired), PacketsLost: packets(stats.Lost),
		Underruns: s.pacer.Underruns(),
		Jitter:    stats.Jitter, Buffer: stats.Depth, RoundTrip: s.roundTrip,
	}
	switch {
	case s.silence >= alarmTime:
		status.Deaf = true
		status.Alarm = "nothing is arriving: the far end has stopped, or the network is down"
	case s.farReport.flags&flagDeaf != 0:
		status.Alarm = "the far end hears nothing: the network is down in the outgoing direction"
	}
	return status
}
