package q931

import (
	"slices"
	"time"

	"github.com/j52/j52/isdn"
)

// Timers of the user side (Table 9-2/Q.931), each named for what it awaits.
const (
	t301 = 60 * time.Second // CONNECT after ALERTING; shortened, since a codec answers at once
	t302 = 15 * time.Second // more digits
	t303 = 4 * time.Second  // any answer to SETUP
	t305 = 30 * time.Second // RELEASE
	t308 = 4 * time.Second  // RELEASE COMPLETE
	t309 = 10 * time.Second // the data link's return
	t310 = 40 * time.Second // ALERTING or CONNECT; it serves as T304 too
	t313 = 4 * time.Second  // CONNECT ACKNOWLEDGE
	t322 = 4 * time.Second  // STATUS
)

// state is a call state, by its number on the wire (2.1.1).
type state uint8

const (
	null               state = 0
	callInitiated      state = 1
	overlapSending     state = 2
	outgoingProceeding state = 3
	callDelivered      state = 4
	callPresent        state = 6
	connectRequest     state = 8
	active             state = 10
	disconnectRequest  state = 11
	releaseRequest     state = 19
	overlapReceiving   state = 25
)

// Setup is what a caller asks for. Numbers are up to MaxDigits digits, after a
// + if they are international, and empty if unknown.
type Setup struct {
	Called, Calling string
	Bearer          isdn.Bearer
	// Width is the number of time slots: 1 unless the bearer is multirate.
	Width int
}

// A Call is one call in either direction. Its fields are for reading.
type Call struct {
	Setup
	// Slots are its B-channels, which may change until it is up.
	Slots Slots
	// Complete says that no more digits will be added to Called.
	Complete bool
	// Cause is zero until either side starts to clear the call.
	Cause Cause

	e        *Endpoint
	ref      reference
	state    state
	offer    channel // in the SETUP
	deadline time.Duration
	repeated bool // the message that the timer guards has been sent twice
	adrift   bool // the call is up and the data link is not
}

// Up reports whether the B-channels are connected from end to end.
func (c *Call) Up() bool { return c.state == active }

// Clear hangs up, or refuses a call that was offered. It may be called at any time.
func (c *Call) Clear(cause Cause) {
	switch {
	case c.Cause != 0:
	case c.state == null:
		c.end(cause)
	case c.state == callPresent:
		c.send(msgReleaseComplete, cause.element())
		c.end(cause)
	default:
		c.Cause = cause
		c.send(msgDisconnect, cause.element())
		c.enter(disconnectRequest, t305)
	}
}

func (c *Call) receive(m message) {
	switch m.kind {
	case msgSetupAck, msgCallProceeding, msgAlerting, msgConnect:
		c.progress(m)
	case msgConnectAck:
		if c.state == connectRequest {
			c.enter(active, 0)
		}
	case msgInformation:
		c.moreDigits(m)
	case msgDisconnect:
		if c.state != releaseRequest {
			c.release(m.cause())
		}
	case msgRelease:
		if c.state != releaseRequest { // else the two crossed (5.3.5)
			c.send(msgReleaseComplete)
		}
		c.end(m.cause())
	case msgReleaseComplete:
		c.end(m.cause())
	case msgStatusEnquiry:
		c.e.status(c.ref, enquiryResponse, c.state)
	case msgStatus:
		c.checkStatus(m)
	case msgSetup, msgProgress, msgNotify, msgFacility:
	default:
		c.e.status(c.ref, unknownMessage, c.state)
	}
}

// checkStatus compares the network's view of the call with ours (5.8.11).
func (c *Call) checkStatus(m message) {
	theirs, ok := m.callState()
	switch {
	case !ok:
		c.e.status(c.ref, missingElement, c.state)
	case theirs == null:
		c.end(invalidReference)
	case c.state != active || c.adrift:
	case theirs == active:
		c.enter(active, 0)
	case m.cause() == enquiryResponse:
		c.Clear(wrongState)
	}
}

func (c *Call) expire() {
	again := !c.repeated
	switch {
	case c.state == callInitiated && again:
		c.sendSetup()
		c.repeated = true
	case c.state == callInitiated:
		c.send(msgReleaseComplete, timerExpired.element())
		c.end(timerExpired)
	case c.state == callDelivered:
		c.Clear(noAnswer)
	case c.state == overlapReceiving && !c.Complete:
		c.Complete = true
		c.enter(overlapReceiving, offerTime)
	case c.offered():
		c.Decline(Busy)
	case c.state == active && c.adrift:
		c.end(LinkFailure)
	case c.state == active && again:
		c.send(msgStatusEnquiry)
		c.deadline, c.repeated = c.e.now+t322, true
	case c.state == active:
		// The standard would clear the call. But its audio may be perfect,
		// and the network will say so if it is not.
		c.deadline = 0
	case c.state == disconnectRequest:
		c.release(c.Cause)
	case c.state == releaseRequest && again:
		c.release(c.Cause)
		c.repeated = true
	case c.state == releaseRequest:
		c.end(c.Cause)
	default:
		c.Clear(timerExpired)
	}
}

// release sends RELEASE. It carries a cause unless it answers a DISCONNECT.
func (c *Call) release(cause Cause) {
	if c.Cause == 0 {
		c.send(msgRelease)
	} else {
		c.send(msgRelease, c.Cause.element())
	}
	c.blame(cause)
	c.enter(releaseRequest, t308)
}

// end forgets the call and frees its channels.
func (c *Call) end(cause Cause) {
	c.blame(cause)
	c.enter(null, 0)
	c.e.calls = slices.DeleteFunc(c.e.calls, func(d *Call) bool { return d == c })
}

// blame records the first cause given for the call's end.
func (c *Call) blame(cause Cause) {
	if c.Cause != 0 {
		return
	}
	c.Cause = cause
	if cause == ChannelUnavailable || cause == noSuchChannel {
		c.e.shunned |= c.Slots
	}
}

func (c *Call) enter(s state, timer time.Duration) {
	c.state, c.deadline, c.repeated = s, 0, false
	if timer != 0 {
		c.deadline = c.e.now + timer
	}
}

func (c *Call) send(kind messageType, elements ...element) { c.e.send(c.ref, kind, elements...) }
