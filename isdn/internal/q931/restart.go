package q931

import (
	"slices"
	"time"
)

// t316 is the wait for RESTART ACKNOWLEDGE. The standard's two minutes would
// be dead air on a network that ignores the message.
const t316 = 5 * time.Second

// Classes of the restart indicator (4.5.25).
const (
	restartChannels      = 0
	restartInterface     = 6
	restartAllInterfaces = 7
)

// restart is the state of the one restart that this side asks for (5.5.1), when
// a point-to-point link first comes up. It clears any call that an earlier
// process left connected, and being charged for. New calls wait for it.
type restart struct {
	owed     bool
	deadline time.Duration // zero unless an acknowledgement is awaited
}

func (r restart) pending() bool { return r.owed || r.deadline != 0 }

// beginRestart sends RESTART, or sends it again if a link reset may have lost it.
func (e *Endpoint) beginRestart() {
	if e.restart.pending() {
		e.restart = restart{deadline: e.now + t316}
		e.send(reference{ours: true}, msgRestart, element{ieRestart, []byte{last | restartAllInterfaces}})
	}
}

func (e *Endpoint) restarted() {
	e.restart = restart{}
	for _, c := range e.calls {
		if c.state == null {
			c.sendSetup()
		}
	}
}

// global handles a message with the global call reference.
func (e *Endpoint) global(m message) {
	switch m.kind {
	case msgRestart:
		e.obeyRestart(m)
	case msgRestartAck:
		if e.restart.deadline != 0 {
			e.endCalls(0)
			e.restarted()
		}
	case msgStatus:
	default:
		e.status(m.ref, invalidReference, null)
	}
}

// obeyRestart frees the channels that the network names (5.5.2).
func (e *Endpoint) obeyRestart(m message) {
	indicator, _ := m.find(ieRestart)
	body, named := m.find(ieChannel)
	ch, _ := parseChannel(body)
	if len(indicator) == 0 {
		e.status(m.ref, missingElement, null)
		return
	}
	class := indicator[0] & 7
	ack := []element{{ieRestart, []byte{last | class}}}
	switch {
	case class == restartInterface || class == restartAllInterfaces:
		e.endCalls(0)
	case class == restartChannels && !named:
		e.status(m.ref, missingElement, null)
		return
	case class == restartChannels && ch.slots != 0 && len(body) <= maxChannelElement:
		e.endCalls(ch.slots)
		ack = slices.Insert(ack, 0, element{ieChannel, body})
	default:
		e.status(m.ref, invalidContents, null)
		return
	}
	e.send(m.ref, msgRestartAck, ack...)
}

// endCalls forgets the calls on these slots, or if there are none, every call
// that the network has heard of.
func (e *Endpoint) endCalls(slots Slots) {
	for _, c := range slices.Clone(e.calls) {
		if c.state != null && (slots == 0 || c.Slots&slots != 0) {
			c.end(Restarted)
		}
	}
}
