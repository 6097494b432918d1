package q931

import (
	"time"

	"github.com/j52/j52/isdn"
)

// offerTime is how long an offer may go undecided before it is declined: less
// than the network's T303.
const offerTime = 3 * time.Second

// lastDigitTime takes T302's place once a number is good as it stands. Not every
// network says "sending complete", and a short extension would wait 15 s for more.
const lastDigitTime = 2 * time.Second

// incoming handles a SETUP (5.2). A call that could be answered joins Offers.
func (e *Endpoint) incoming(m message) {
	c := &Call{e: e, ref: m.ref, state: callPresent}
	if cause := c.readSetup(m); cause != 0 {
		c.Decline(cause)
		return
	}
	e.calls = append(e.calls, c)
	c.enter(callPresent, offerTime)
}

// readSetup fills in the call, or returns the cause with which to refuse it.
func (c *Call) readSetup(m message) (cause Cause) {
	cfg := c.e.cfg
	if len(c.e.calls) == maxCalls {
		return NoResources
	}
	for _, e := range m.elements {
		if e.id < 0x10 && e.id != ieBearer && e.id != ieCause {
			return missingElement // unknown, and marked "comprehension required" (5.8.7.1)
		}
	}
	body, ok := m.find(ieBearer)
	if !ok {
		return missingElement
	}
	c.Bearer, c.Width, cause = parseBearer(body, cfg.Speech())
	if cause != 0 {
		return cause
	}
	// A network that has no 56 kbit/s of its own passes it on from end to end.
	body, _ = m.find(ieLowLayer)
	if low, _, _ := parseBearer(body, 0); low == isdn.Restricted && c.Bearer == isdn.Unrestricted {
		c.Bearer = low
	}
	if body, named := m.find(ieChannel); named {
		c.offer, ok = parseChannel(body)
		if !ok {
			return invalidContents
		}
	}
	body, _ = m.find(ieCalled)
	c.Called, c.Calling = parseNumber(body), m.caller()
	_, c.Complete = m.find(ieSendingComplete)
	// Only direct dialling-in on EuroISDN sends a number in pieces.
	c.Complete = c.Complete || cfg.NI2 || cfg.Multipoint
	return 0
}

// Offers returns the incoming calls that wait for Answer, Clear or Decline.
func (e *Endpoint) Offers() []*Call {
	var offers []*Call
	for _, c := range e.calls {
		if c.offered() && !e.restart.pending() {
			offers = append(offers, c)
		}
	}
	return offers
}

func (c *Call) offered() bool { return c.state == callPresent || c.state == overlapReceiving }

// Decline turns down an offer that is not meant for this terminal. On a bus it
// says nothing, so that another may take the call (5.2.2).
func (c *Call) Decline(cause Cause) {
	if c.e.cfg.Multipoint && c.state == callPresent {
		c.end(cause)
		return
	}
	c.Clear(cause)
}

// Reserve settles the B-channels of an offer (5.2.3). If they cannot be had it
// clears the call and reports false.
func (c *Call) Reserve() bool {
	if c.Slots != 0 {
		return true
	}
	free := c.e.cfg.Slots
	for _, d := range c.e.calls {
		// When both sides ask for one channel at once, the network wins (5.7).
		if d.Cause == 0 && (d.state > callInitiated || c.offer.slots == 0) {
			free &^= d.Slots
		}
	}
	switch asked := c.offer.slots; {
	case c.offer.none:
		c.Clear(Busy)
	case asked.Len() == c.Width && asked&^free == 0:
		c.Slots = asked
	case asked != 0 && (c.offer.exclusive || c.e.cfg.Multipoint):
		c.Clear(ChannelUnavailable)
	case free.Len() < c.Width:
		c.Clear(NoChannel)
	default:
		c.Slots = free.pick(c.Width)
	}
	return c.Slots != 0
}

// AwaitDigits asks for the rest of an offer's number (5.2.4). The call stays
// among the offers, and is Complete in the end: soon, if its digits so far
// are enough and no more come.
func (c *Call) AwaitDigits(enough bool) {
	if c.state == callPresent && c.Reserve() {
		c.send(msgSetupAck, c.chosen())
		c.enter(overlapReceiving, t302)
	}
	if enough && c.state == overlapReceiving && !c.Complete {
		c.deadline = min(c.deadline, c.e.now+lastDigitTime)
	}
}

func (c *Call) moreDigits(m message) {
	if c.state != overlapReceiving || c.Complete {
		return
	}
	body, _ := m.find(ieCalled)
	_, c.Complete = m.find(ieSendingComplete)
	if _, digits := group(body); len(c.Called)+len(digits) > MaxDigits {
		c.Complete = true
	} else if parseNumber(body) != "" {
		c.Called += string(digits)
	}
	if c.Complete {
		c.enter(overlapReceiving, offerTime)
	} else {
		c.enter(overlapReceiving, t302)
	}
}

// Answer accepts an offer. The call is up once the network has confirmed it.
func (c *Call) Answer() {
	if !c.offered() || !c.Reserve() {
		return
	}
	if c.state == callPresent {
		c.send(msgCallProceeding, c.chosen())
	}
	c.send(msgConnect)
	c.enter(connectRequest, t313)
}

func (c *Call) chosen() element { return channel{slots: c.Slots, exclusive: true}.element(c.e.cfg) }
