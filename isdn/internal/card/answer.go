package card

import (
	"cmp"
	"slices"

	"github.com/j52/j52/isdn"
	"github.com/j52/j52/isdn/internal/q931"
)

// consider answers an incoming call or turns it down. If there is room but no
// Connect, it does neither, and the offer waits its few seconds.
func (p *switchedPort) consider(a *access, call *q931.Call) {
	cfg := p.cfg
	refuse := func(how func(q931.Cause), cause q931.Cause, why string) {
		cfg.log.Warn("call not answered", "from", call.Calling, "to", call.Called, "span", a.name, "why", why)
		how(cause)
	}
	switch ours := cfg.owns(call.Called, call.Complete); {
	case cfg.call:
		refuse(call.Decline, q931.Rejected, "this end only dials")
	case !ours && !call.Complete:
		call.AwaitDigits(cfg.owns(call.Called, true))
	case !ours:
		refuse(call.Decline, q931.Unallocated, "the number called is not in number=")
	case !cfg.takes(call.Bearer):
		refuse(call.Decline, q931.Incompatible, "this line does not take that bearer")
	case !cfg.allows(call.Calling):
		refuse(call.Clear, q931.Rejected, "the caller is not in allow=")
	default:
		if busy := p.seat(a, call); busy != "" {
			refuse(call.Clear, q931.Busy, busy)
		}
	}
}

// seat adds a call to its caller's bundle, or starts a bundle with it. If there is
// no room it says why.
func (p *switchedPort) seat(a *access, call *q931.Call) (busy string) {
	var free *bundle
	taken := 0
	for _, b := range p.bundles {
		if !b.taken() {
			free = cmp.Or(free, b)
			continue
		}
		taken++
		switch {
		case !p.cfg.sameSite(b.first.Calling, call.Calling):
			busy = cmp.Or(busy, "busy with "+p.peer(b.first)+"; if both numbers are one caller's, write them as allow=A/B")
		case !bundled(call.Bearer) || call.Bearer != b.first.Bearer || !slices.Contains(b.members[:], nil):
			busy = "it cannot be added to the call in progress"
		default:
			b.answer(a, call)
			return ""
		}
	}
	if taken >= p.cfg.calls {
		return busy
	}
	if free != nil {
		free.first, free.trouble = call.Setup, [maxCalls]string{}
		free.answer(a, call)
	}
	return ""
}

// answer makes a call the bundle's lowest free channel.
func (b *bundle) answer(a *access, call *q931.Call) {
	call.Answer()
	b.members[slices.Index(b.members[:], nil)] = &member{Call: call, access: a}
}

func (c *config) takes(b isdn.Bearer) bool {
	if b == isdn.Multirate && !c.driver.Aligned {
		return false
	}
	return !c.onlyBearer || b == c.bearer || speech(b) && speech(c.bearer)
}
