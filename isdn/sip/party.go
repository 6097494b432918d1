package sip

import (
	"errors"
	"math"

	"github.com/j52/j52/internal/network/admit"
	"github.com/j52/j52/isdn"
)

var errReplaced = errors.New("the caller had gone silent, and a new call has taken its place")

// An origin is who an INVITE is from.
type origin struct {
	name    string
	from    hop
	contact place
}

func originOf(in *incoming) origin {
	contact := in.Contact().Address
	return origin{nameOf(in.From().Address), in.from, place{contact.Host, contact.Port}}
}

// resembles reports whether two could be one caller, before and after a restart.
func (o origin) resembles(other origin) bool {
	return o.name == other.name && o.from.Addr() == other.from.Addr()
}

// is reports whether two are one caller. Some gateways send each request from
// another port, but their Contact stays the same.
func (o origin) is(other origin) bool {
	return o.resembles(other) && (o.from == other.from || o.contact == other.contact)
}

// A party is one caller of an answering port. It is used only while a message is served.
type party struct {
	origin
	line *line // the latest
}

// placeFor returns the party that a new call belongs to, or nil if there is no room
// for it. further says that the party has calls already. A party that has gone
// silent may be cleared to make room.
func (p *answerer) placeFor(o origin) (caller *party, further bool) {
	parties := map[*party][]*call{}
	for _, c := range p.live() {
		parties[c.party] = append(parties[c.party], c)
	}
	replace := func(old *party) {
		for _, c := range parties[old] {
			c.end(errReplaced)
		}
		delete(parties, old)
	}
	var yielding *party
	var longest admit.Standing
	for old, calls := range parties {
		s, streamed := standingOf(calls)
		restarted := streamed && s.Replaceable()
		abandoned := calls[0].deaf.Load() && s.Replaceable()
		switch {
		case old.resembles(o) && s.Gone(), old.is(o) && restarted:
			replace(old)
		case old.is(o):
			caller = old
		case (old.resembles(o) && restarted || abandoned) && s.Silence > longest.Silence:
			yielding, longest = old, s
		}
	}
	switch calls := parties[caller]; {
	case caller != nil && calls[0].bearer() == isdn.Unrestricted && len(calls) < p.cfg.channels:
		return caller, true
	case caller != nil:
		return nil, false
	case len(parties) < p.cfg.calls:
	case yielding == nil:
		return nil, false
	default:
		replace(yielding)
	}
	return &party{origin: o}, false
}

// standingOf judges a party by the liveliest of its calls. streamed says that they
// had been sending with no pauses, so that silence means trouble.
func standingOf(calls []*call) (s admit.Standing, streamed bool) {
	s, streamed = admit.Standing{Silence: math.MaxInt64, Closed: true}, true
	for _, c := range calls {
		r := c.media.reception()
		s.Silence, s.Closed = min(s.Silence, r.quiet), s.Closed && c.media.rtp.Closed(r.quiet)
		streamed = streamed && r.heard && !r.held && !r.speech
	}
	return s, streamed
}
