package aal2

import (
	"io"
	"time"

	"github.com/j52/j52/isdn"
	"github.com/j52/j52/isdn/internal/cps"
	"github.com/j52/j52/isdn/internal/sscs"
)

// User state control (Annex O). Each connection has its own state. The first
// decides whether the line is a voice call. Any other that is in the voice state
// is parked: it carries silence, and its channel is down.

const (
	// remind spaces the calling end's requests for its user states. A far end that
	// has restarted has no other way to learn them.
	remind = 5 * time.Second
	// responseTime is how long the three copies of a response take (O.3).
	responseTime = 50 * time.Millisecond
)

func (l *line) requestStates() {
	for _, c := range l.conns {
		c.entity.Send(l.now, sscs.StateControl{State: c.entity.State}.Message())
	}
}

func (c *connection) parked() bool { return c.index > 0 && c.entity.State == sscs.Voice }

// stateControl takes a request or a response, and returns an outcome worth
// logging or "".
func (c *connection) stateControl(s sscs.StateControl) string {
	l, state := c.line, s.State
	if state == sscs.VoicebandData {
		state = sscs.Voice
	}
	same := state == c.entity.State
	if s.Response {
		if same && s.Accept {
			c.refusedUntil = 0
		} else if same {
			c.refusedUntil = l.now + remind + time.Second
		}
		return ""
	}
	s.Response, s.Accept = true, state != sscs.Fax // nothing here demodulates
	c.entity.Send(l.now, s.Message())
	if !s.Accept {
		return "refused"
	}
	l.cfg.parked[c.index] = c.index > 0 && state == sscs.Voice
	switch {
	case same:
		return ""
	case c.index == 0:
		l.cfg.voice = state == sscs.Voice
		l.end(io.EOF, responseTime)
	default:
		c.entity.State, c.quiet, c.refusedUntil = state, 0, 0
	}
	return "accepted"
}

// sendParked sends a frame of silence.
func (c *connection) sendParked() {
	l := c.line
	if l.entry == nil {
		return
	}
	var silence [frameOctets]byte
	for i := range silence {
		silence[i] = l.encode(0)
	}
	c.entity.SendAudio(l.frame, l.entry, l.entry.Format.Pack(l.payload[:0], silence[:]))
}

// placeParked keeps the playout buffer from waiting for the parked channels.
func (l *line) placeParked(now time.Duration, pos int64) {
	for _, c := range l.conns {
		if !c.parked() {
			continue
		}
		for i := range l.payload {
			l.payload[i] = isdn.Idle
		}
		l.buffer.Repair(now, c.index, uint32(pos), l.payload[:])
	}
}

// reserve takes a packet on a CID that the line does not use but the port may: the
// other B-channels of a line that is a voice call for now, or any at a listener
// that finds out the channels. Such a connection answers state control.
func (l *line) reserve(index int, p cps.Packet) {
	count := l.cfg.circuit.channels
	if count == 0 {
		count = sscs.MaxSlots
	}
	if index >= count || l.layout.kind == multirate || l.cfg.circuit.kind == multirate {
		return
	}
	c := l.reserves[index]
	if c == nil {
		c = newConnection(l, index, 1)
		c.entity.State, c.entity.Profile = sscs.Voice, l.cfg.profile // the default (8.8)
		l.reserves[index] = c
	}
	if p.UUI >= 16 {
		c.entity.Receive(l.now, p.UUI, p.Payload)
	} else if c.entity.State == sscs.Circuit && l.layout.kind != voice && !l.farMarks {
		l.end(io.EOF, responseTime) // the next line will have this channel too
	}
}
