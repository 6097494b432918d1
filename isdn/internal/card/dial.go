package card

import (
	"slices"
	"time"

	"github.com/j52/j52/isdn"
	"github.com/j52/j52/isdn/internal/q931"
)

// wanted returns the number of calls that a calling bundle should have.
func (p *switchedPort) wanted(b *bundle) int {
	if b.line == nil || !bundled(p.cfg.bearer) {
		return 1
	}
	return int(b.line.want.Load())
}

// dial places or clears calls until the bundle has as many as are wanted. It
// keeps the lowest channels, and never clears one before those are up.
func (p *switchedPort) dial(b *bundle) {
	wanted, whole := p.wanted(b), true
	for i, m := range b.members {
		switch {
		case i >= wanted && m != nil && (whole || m.joined.IsZero()):
			p.remove(b, i)
		case i >= wanted:
		case m == nil && !time.Now().Before(p.pacers[i].next):
			p.place(b, i)
			fallthrough
		default:
			whole = whole && m != nil && !m.joined.IsZero()
		}
	}
}

// place dials one channel's call.
func (p *switchedPort) place(b *bundle, i int) {
	cfg := p.cfg
	// Numbers are shared out evenly: three serve six channels two by two.
	s := q931.Setup{Called: cfg.numbers[i*min(len(cfg.numbers), cfg.channels)/cfg.channels], Bearer: cfg.bearer, Width: 1}
	if cfg.bearer == isdn.Multirate {
		s.Width = cfg.channels
	}
	a := p.choose(s.Width)
	if a.endpoint.Free() < s.Width {
		return // until the network has released an earlier call
	}
	if speech(s.Bearer) {
		s.Bearer = a.layout.Speech()
	}
	if cfg.own != nil {
		s.Calling = cfg.own[min(slices.Index(cfg.spans, a.number), len(cfg.own)-1)]
	}
	if b.line == nil {
		b.first = s
	}
	cfg.log.Info("dialling", "channel", i+1, "number", s.Called, "span", a.name)
	m := &member{Call: &q931.Call{Setup: s, Cause: q931.LinkFailure}, access: a}
	if a.gone == nil {
		m.Call = a.endpoint.Dial(s)
	}
	b.members[i] = m
}

// choose returns the first span that has room and no alarm, or else the one most
// likely to work.
func (p *switchedPort) choose(width int) *access {
	best := p.accesses[0]
	for _, a := range slices.Backward(p.accesses) {
		if a.endpoint.Free() >= width && (a.alarm == "" || best.alarm != "" || best.endpoint.Free() < width) {
			best = a
		}
	}
	return best
}

func (p *switchedPort) announcePause() {
	if wait := time.Until(p.pacers[0].next); p.cfg.call && wait > time.Second {
		p.cfg.log.Info("waiting before dialling again", "for", wait.Round(time.Second).String())
	}
}

// A pacer spaces out one channel's calls, since each may be charged for.
type pacer struct {
	next time.Time // before which there is no new call
	// Since the last steady call: the attempts, and those of them that were answered.
	attempts, answered int
}

// steadyCall is how long a call must last to earn a quick redial.
const steadyCall = time.Minute

// pauses follow successive attempts. The last is repeated.
var pauses = [...]time.Duration{time.Second, 2 * time.Second, 5 * time.Second, 10 * time.Second, 30 * time.Second, time.Minute}

// After costlyCalls calls that were answered and soon cleared, each further one
// is followed by costlyPause.
const (
	costlyCalls = 10
	costlyPause = 5 * time.Minute
)

// note records the end of a call that was connected at the given time, or never.
func (p *pacer) note(now, connected time.Time) {
	answered := !connected.IsZero()
	if answered && now.Sub(connected) >= steadyCall {
		*p, answered = pacer{}, false
	}
	pause := pauses[p.attempts]
	p.attempts = min(p.attempts+1, len(pauses)-1)
	if answered {
		p.answered = min(p.answered+1, costlyCalls)
		if p.answered == costlyCalls {
			pause = costlyPause
		}
	}
	p.next = now.Add(pause)
}
