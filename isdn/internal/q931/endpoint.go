// Package q931 is the user side of ISDN call control (ITU-T Q.931), as EuroISDN
// and National ISDN 2 use it for circuit-switched calls. It does no I/O and
// reads no clock: messages, requests and the time go in, Take returns the
// messages to send, and each Call shows how far it has come.
package q931

import (
	"slices"
	"time"

	"github.com/j52/j52/isdn"
)

// maxCalls bounds the calls in any state: every B-channel in use, and as many
// again being cleared.
const maxCalls = 64

// Config describes the interface.
type Config struct {
	// NI2 selects National ISDN 2 in place of EuroISDN.
	NI2 bool
	// Primary and Multipoint are both false for a point-to-point basic access.
	Primary, Multipoint bool
	// Slots are the B-channels.
	Slots Slots
}

// Speech returns the bearer of this network's telephone calls.
func (cfg Config) Speech() isdn.Bearer {
	if cfg.NI2 {
		return isdn.SpeechMuLaw
	}
	return isdn.SpeechALaw
}

// An Endpoint is the call control of one D-channel.
type Endpoint struct {
	cfg     Config
	now     time.Duration
	calls   []*Call
	lastRef uint16
	// shunned are the slots that the network has refused, to be offered last.
	shunned Slots
	restart restart
	out     [][]byte
}

// New returns an endpoint with no calls, at time zero. Its call references
// follow lastRef, which should be random: the network may still be clearing the
// calls of an earlier process.
func New(cfg Config, lastRef uint16) *Endpoint {
	return &Endpoint{cfg: cfg, lastRef: lastRef, restart: restart{owed: !cfg.Multipoint}}
}

// Take returns the messages to send since the last call.
func (e *Endpoint) Take() [][]byte {
	out := e.out
	e.out = nil
	return out
}

// Idle reports whether every call has been released.
func (e *Endpoint) Idle() bool { return len(e.calls) == 0 }

// Free returns the number of B-channels that no call holds or waits for.
func (e *Endpoint) Free() int {
	n := e.free().Len()
	for _, c := range e.calls {
		if c.ref.ours && c.Slots == 0 && c.Cause == 0 {
			n -= c.Width
		}
	}
	return n
}

func (e *Endpoint) free() Slots {
	free := e.cfg.Slots
	for _, c := range e.calls {
		free &^= c.Slots
	}
	return free
}

// Advance sets the time, which must not go back, and acts on timers that have run out.
func (e *Endpoint) Advance(now time.Duration) {
	e.now = now
	if e.restart.deadline != 0 && now >= e.restart.deadline {
		e.restarted()
	}
	for _, c := range slices.Clone(e.calls) {
		if c.deadline != 0 && now >= c.deadline {
			c.expire()
		}
	}
}

// LinkUp says that the data link was established or reset. Messages may have
// been lost, so the network is asked about each call that is up (5.8.8, 5.8.9).
func (e *Endpoint) LinkUp() {
	e.beginRestart()
	for _, c := range e.calls {
		if c.state == active {
			c.adrift = false
			c.enter(active, t322)
			c.send(msgStatusEnquiry)
		}
	}
}

// LinkDown says that the data link was released. Calls that are up outlive it
// by T309, and it reports whether one has just begun to: the link is then to be
// brought back (5.8.9).
func (e *Endpoint) LinkDown() (wanted bool) {
	for _, c := range slices.Clone(e.calls) {
		switch {
		case c.state != active:
			c.end(LinkFailure)
		case !c.adrift:
			c.adrift, wanted = true, true
			c.enter(active, t309)
		}
	}
	return wanted
}

// Abort ends every call at once, because the interface itself has gone.
func (e *Endpoint) Abort() {
	for !e.Idle() {
		e.calls[0].end(LinkFailure)
	}
}

// Receive takes a message from the network. It does not keep b.
func (e *Endpoint) Receive(b []byte, broadcast bool) {
	m, ok := parseMessage(b)
	if !ok || broadcast && m.kind != msgSetup {
		return
	}
	if m.ref.value == 0 {
		e.global(m)
		return
	}
	if c := e.call(m.ref); c != nil && c.state != null {
		c.receive(m)
		return
	}
	// The call is unknown (5.8.3.2).
	switch m.kind {
	case msgSetup:
		if !m.ref.ours {
			e.incoming(m)
		}
	case msgReleaseComplete:
	case msgStatusEnquiry:
		e.status(m.ref, enquiryResponse, null)
	case msgStatus:
		if s, ok := m.callState(); ok && s != null {
			e.send(m.ref, msgReleaseComplete, wrongState.element())
		}
	default:
		e.send(m.ref, msgReleaseComplete, invalidReference.element())
	}
}

func (e *Endpoint) call(ref reference) *Call {
	for _, c := range e.calls {
		if c.ref == ref {
			return c
		}
	}
	return nil
}

func (e *Endpoint) send(ref reference, kind messageType, elements ...element) {
	e.out = append(e.out, message{ref, kind, elements}.marshal(e.cfg.Primary))
}

func (e *Endpoint) status(ref reference, cause Cause, s state) {
	e.send(ref, msgStatus, cause.element(), element{ieCallState, []byte{byte(s)}})
}

func (m message) callState() (state, bool) {
	body, _ := m.find(ieCallState)
	if len(body) == 0 {
		return 0, false
	}
	return state(body[0] & 0x3F), true
}
