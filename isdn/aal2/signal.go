package aal2

import (
	"time"

	"github.com/j52/j52/isdn/internal/sscs"
)

const (
	// keyTime is the length of a dialled digit, and of the gap after it.
	keyTime  = 80 * time.Millisecond
	keyLevel = 9 // -dBm0
	// maxLogged bounds the far end's messages that are logged in one second.
	maxLogged = 20
)

// signaller is the state of a line's type 3 traffic. All but state control is
// sent on its first CID.
type signaller struct {
	remindAt time.Duration
	greeted  bool // the messages in the line's name have gone
	edges    int  // the starts and ends of digits sent
	edgeAt   time.Duration

	logged   int
	loggedAt time.Duration
}

// signal sends what is due.
func (l *line) signal() {
	e, cfg := &l.conns[0].entity, l.cfg
	if loop, _ := e.Loop(); cfg.monitor && loop != sscs.LoopWaiting {
		e.Loopback(l.now)
	}
	if !e.Audio || l.ending != nil {
		return
	}
	change := sscs.Message{Type: sscs.TypeChange, Info: [4]byte{cfg.changeID}}
	if l.heard && !l.greeted {
		l.greeted, l.edgeAt = true, l.now
		if l.remindAt-l.now < remind-responseTime { // it may have missed every copy
			l.remindAt = l.now
		}
		for _, m := range cfg.signals {
			e.Send(l.now, m)
		}
		if cfg.call && cfg.changeTo != nil {
			l.useProfile(cfg.changeTo)
			e.Send(l.now, change)
		}
	}
	if cfg.call && l.now >= l.remindAt {
		l.remindAt = l.now + remind
		l.requestStates()
		if l.greeted && cfg.changeTo != nil {
			e.Send(l.now, change)
		}
	}
	if l.greeted && l.edges < 2*len(cfg.digits) && l.now >= l.edgeAt {
		key := [2]byte{cfg.digits[l.edges/2]}[l.edges%2]
		e.Send(l.now, sscs.DTMF(key, keyLevel))
		l.edges, l.edgeAt = l.edges+1, l.now+keyTime
	}
}

// Message takes the far end's signalling. All that is news goes to the log.
func (c *connection) Message(m sscs.Message) {
	l, outcome := c.line, "noted"
	switch cfg := l.cfg; {
	case m.Type == sscs.TypeState:
		outcome = c.stateControl(m.StateControl())
	case m.Type == sscs.TypeRate && c.index != 0:
		outcome = "ignored: this connection carries no speech"
	case m.Type == sscs.TypeRate && l.useEntry(int(m.Info[0])):
		outcome = "obeyed"
	case m.Type == sscs.TypeRate:
		outcome = "ignored: this end cannot code that entry"
	case m.Type == sscs.TypeChange && (cfg.changeTo == nil || m.Info[0] != cfg.changeID):
		outcome = "ignored: no such change was agreed"
	case m.Type == sscs.TypeChange && &cfg.profile[0] == &cfg.changeTo[0]:
		outcome = ""
	case m.Type == sscs.TypeChange:
		l.useProfile(cfg.changeTo)
		outcome = "obeyed"
	}
	if l.now-l.loggedAt >= time.Second {
		l.logged, l.loggedAt = 0, l.now
	}
	if outcome != "" && l.logged < maxLogged {
		l.logged++
		l.cfg.log.Info("aal2: from the far end: "+m.String(), "cid", int(l.cfg.cid)+c.index, "outcome", outcome)
	}
}
