package q931

// Dial starts a call (5.1). If too few B-channels are free, it returns one that
// has already been cleared.
func (e *Endpoint) Dial(s Setup) *Call {
	c := &Call{Setup: s, Complete: true, e: e}
	if e.Free() < s.Width || len(e.calls) == maxCalls {
		c.Cause = NoChannel
		return c
	}
	// On a basic access the network chooses: other terminals may hold a channel.
	if e.cfg.Primary {
		if (e.free() &^ e.shunned).Len() < s.Width {
			e.shunned = 0
		}
		c.Slots = (e.free() &^ e.shunned).pick(s.Width)
		c.offer = channel{slots: c.Slots, exclusive: e.cfg.NI2 || s.Width > 1}
	}
	c.ref = e.newReference()
	e.calls = append(e.calls, c)
	if !e.restart.pending() {
		c.sendSetup()
	}
	return c
}

func (e *Endpoint) newReference() reference {
	limit := uint16(0x7F)
	if e.cfg.Primary {
		limit = 0x7FFF
	}
	for {
		e.lastRef = e.lastRef%limit + 1
		if ref := (reference{e.lastRef, true}); e.call(ref) == nil {
			return ref
		}
	}
}

func (c *Call) sendSetup() {
	cfg := c.e.cfg
	elements := []element{bearerElement(c.Bearer, c.Width), c.offer.element(cfg)}
	if c.Calling != "" {
		elements = append(elements, numberElement(ieCalling, c.Calling, cfg.NI2))
	}
	elements = append(elements, numberElement(ieCalled, c.Called, cfg.NI2))
	if !cfg.NI2 {
		elements = append(elements, element{id: ieSendingComplete})
	}
	c.send(msgSetup, elements...)
	c.enter(callInitiated, t303)
}

// progress handles the network's answers to our SETUP.
func (c *Call) progress(m message) {
	next, timer := active, t310
	switch m.kind {
	case msgSetupAck:
		next = overlapSending
	case msgCallProceeding:
		next = outgoingProceeding
	case msgAlerting:
		next, timer = callDelivered, t301
	default:
		timer = 0
	}
	if c.Cause != 0 {
		return // it crossed our DISCONNECT
	}
	if c.state > callDelivered || next <= c.state {
		c.e.status(c.ref, wrongState, c.state)
		return
	}
	if !c.takeChannel(m) || next == active && c.Slots == 0 {
		c.Cause = channelUnacceptable
		c.release(c.Cause)
		return
	}
	if next == active {
		c.send(msgConnectAck)
	}
	c.enter(next, timer)
}

// takeChannel adopts the B-channels that the network names, if they can be used (5.1.2).
func (c *Call) takeChannel(m message) bool {
	body, named := m.find(ieChannel)
	if !named {
		return true
	}
	ch, ok := parseChannel(body)
	if !ok || ch.slots == 0 {
		return ok
	}
	if ch.slots.Len() != c.Width || ch.slots&^c.e.cfg.Slots != 0 {
		return false
	}
	// The network's word beats a channel that another of our calls has only
	// asked for, or is giving up.
	for _, d := range c.e.calls {
		if d != c && d.Slots&ch.slots != 0 && d.state > callInitiated && d.Cause == 0 {
			return false
		}
	}
	c.Slots = ch.slots
	return true
}
