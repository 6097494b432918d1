package protocol

import (
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/j52/j52/isdn"
)

const reportTime = 500 * time.Millisecond

// A Session is one end of a call of version 1 that is up.
type Session struct {
	life
	send func([]byte)
	tx   sender
	rx   receiver
	buf  []byte

	nextReport time.Duration
	farReport  message // the latest
	farAt      time.Duration
	roundTrip  time.Duration
	end        uint32
}

// NewSession starts one end of a call whose terms have passed Check. The function
// send must not keep the datagram.
func NewSession(now time.Duration, call Call, answerer bool, depth Depth, send func([]byte)) *Session {
	ssrc := uint32(call.ID)
	if answerer {
		ssrc |= answererBit
	}
	return &Session{
		send:       send,
		life:       newLife(now),
		tx:         sender{call: call, ssrc: ssrc, send: send, code: newCode(call.Terms), group: newGroup(call.Terms)},
		rx:         newReceiver(call, ssrc^answererBit, depth),
		buf:        make([]byte, 0, MaxDatagram),
		nextReport: now,
	}
}

// Tick is isdn.Line's Read without the waiting.
func (s *Session) Tick(now time.Duration) (isdn.Block, int, error) {
	if err := s.age(now); err != nil {
		return isdn.Block{}, 0, err
	}
	block := s.rx.take(now)
	if s.rx.buffer.Drained() {
		s.confirm()
	} else if now >= s.nextReport {
		s.report(now)
	}
	due, stale := s.pace(now)
	s.tx.mute = stale
	return block, due, nil
}

// Write sends octet times, in packets as they fill.
func (s *Session) Write(_ time.Duration, tx []byte) error {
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
		s.confirmed()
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
		s.end = s.tx.position()
		s.hangUp(now, s.confirm)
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
	return s.status(s.rx.buffer.Stats(), PacketOctets, s.roundTrip, s.farReport.flags&flagDeaf != 0)
}
