package card

import (
	"cmp"
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/j52/j52/isdn"
	"github.com/j52/j52/isdn/internal/q931"
)

// A bundle is the calls that make up one line, from Connect until the last is
// cleared. The port's lock guards it.
type bundle struct {
	members [maxCalls]*member // by channel
	// trouble says why each channel was last cleared, until it is up again.
	trouble [maxCalls]string
	// first is what the first call set up. Further calls must agree with it.
	first q931.Setup

	ready chan struct{} // closed once line or err is set
	line  *line
	err   error
}

type member struct {
	*q931.Call
	access *access
	joined time.Time // when it became part of the line, or zero
}

// settle ends Connect's wait with an error, unless it is over.
func (b *bundle) settle(err error) {
	if b.line == nil && b.err == nil {
		b.err = err
		close(b.ready)
	}
}

func (b *bundle) empty() bool { return b.members == [maxCalls]*member{} }

// taken reports whether a caller has the bundle.
func (b *bundle) taken() bool { return b.line != nil || !b.empty() }

// track joins the calls that have come up to the line, and takes off those that
// have been cleared.
func (p *switchedPort) track(b *bundle) {
	for i, m := range b.members {
		var err error
		switch {
		case m == nil:
			continue
		case m.Cause != 0:
			err = p.explain(m)
		case m.Up() && m.joined.IsZero():
			err = p.join(b, i)
			if err != nil {
				m.Clear(q931.NoResources)
			}
		}
		if err != nil && p.leave(b, i, err) {
			return
		}
	}
	if b.line != nil {
		b.line.setAlarm(p.alarm(b))
	}
}

func (p *switchedPort) join(b *bundle, i int) error {
	m := b.members[i]
	s, err := m.access.span.Stream(m.Slots.List())
	if err != nil {
		return fmt.Errorf("%s: %w", m.access.name, err)
	}
	m.joined, b.trouble[i] = time.Now(), ""
	p.cfg.log.Info("channel connected", "channel", i+1, "peer", p.peer(m.Setup), "span", m.access.name, "slots", Ranges(m.Slots))
	if b.line == nil {
		info := isdn.Info{Channels: m.Width, Bearer: m.Bearer, Peer: p.peer(b.first)}
		if bundled(m.Bearer) {
			info.Channels = maxCalls
		}
		if p.cfg.call {
			info.Channels = p.cfg.channels
		}
		b.line = newLine(info, p.cfg.buffer, func() { p.hangUp(b) })
		defer close(b.ready)
	}
	b.line.join(s, i, m.Width)
	return nil
}

// bundled reports whether a line of this bearer is made of several calls.
func bundled(b isdn.Bearer) bool { return b == isdn.Unrestricted || b == isdn.Restricted }

// leave takes a cleared call out of the bundle, and reports whether that was the end of it.
func (p *switchedPort) leave(b *bundle, i int, why error) bool {
	m := b.members[i]
	p.remove(b, i)
	if b.line == nil && p.cfg.call {
		p.disband(b, why)
		return true
	}
	hungUp := m.Cause.Normal() && !m.joined.IsZero()
	if hungUp {
		p.cfg.log.Info("channel hung up", "channel", i+1)
	} else {
		p.cfg.log.Warn("channel cleared", "channel", i+1, "why", why.Error())
	}
	if p.cfg.call || !hungUp {
		b.trouble[i] = fmt.Sprintf("channel %d: %v", i+1, why)
	}
	if b.line == nil || slices.ContainsFunc(b.members[:], func(m *member) bool { return m != nil && !m.joined.IsZero() }) {
		return false
	}
	if hungUp {
		why = io.EOF
	}
	b.line.finish(why)
	p.release(b)
	return true
}

// remove hangs up one channel's call, if it is not already cleared.
func (p *switchedPort) remove(b *bundle, i int) {
	m := b.members[i]
	b.members[i] = nil
	m.Clear(q931.NormalClearing)
	p.pacers[i].note(time.Now(), m.joined)
	if !m.joined.IsZero() {
		b.line.drop(i)
	} else if at := slices.Index(p.accesses, m.access); p.cfg.call {
		// Try another span next time.
		p.accesses = append(slices.Concat(p.accesses[:at], p.accesses[at+1:]), m.access)
	}
}

// release hangs up what is left of a bundle.
func (p *switchedPort) release(b *bundle) {
	for i, m := range b.members {
		if m != nil {
			p.remove(b, i)
		}
	}
	// A new slice, since a caller may be ranging over the old.
	p.bundles = slices.DeleteFunc(slices.Clone(p.bundles), func(other *bundle) bool { return other == b })
}

// disband ends a bundle from this side, unless it is over.
func (p *switchedPort) disband(b *bundle, why error) {
	if !slices.Contains(p.bundles, b) {
		return
	}
	p.release(b)
	b.settle(why)
	if b.line != nil {
		b.line.finish(why)
	}
}

func (p *switchedPort) disbandAll() {
	for _, b := range p.bundles {
		p.disband(b, errClosed)
	}
}

// refusal is an error that is isdn.ErrRefused but keeps its own words.
type refusal struct{ error }

func (refusal) Is(target error) bool { return target == isdn.ErrRefused }

// explain says why a call was cleared, and what might help.
func (p *switchedPort) explain(m *member) error {
	words := m.Cause.String()
	if m.Cause == q931.LinkFailure {
		words = cmp.Or(m.access.alarm, words)
	}
	switch {
	case !m.joined.IsZero() || !p.cfg.call:
		return fmt.Errorf("call with %s lost: %s", p.peer(m.Setup), words)
	case m.Cause.OfBearer() && m.Bearer == isdn.Multirate:
		words += "; try separate 64k calls"
	case m.Cause.OfBearer() && m.Bearer == isdn.Unrestricted:
		words += "; try bearer=56k or bearer=speech"
	}
	err := fmt.Errorf("calling %s: %s", m.Called, words)
	if m.Cause.Refusal() {
		return refusal{err}
	}
	return err
}

func (p *switchedPort) peer(s q931.Setup) string {
	if p.cfg.call {
		return s.Called
	}
	return cmp.Or(s.Calling, "an unknown number")
}

// alarm returns the worst of what is wrong with a line: a span under one of its
// calls, or else a channel that is wanted and down.
func (p *switchedPort) alarm(b *bundle) string {
	for _, m := range b.members {
		if m != nil && m.access.alarm != "" {
			return m.access.alarm
		}
	}
	if p.cfg.call {
		return cmp.Or(b.trouble[:p.wanted(b)]...)
	}
	return cmp.Or(b.trouble[:]...)
}
