package j52call

import (
	"slices"

	"github.com/j52/j52/internal/session/fit"
)

// How a packer changes its line rate with no frame lost, and no time gained or lost.

// CanFall implements terminal.Squeezer.
func (p *packer) CanFall(bitRate, octets int) bool {
	if !p.flowing || p.err != nil || p.done() {
		return true
	}
	// The receiver learns a plan from a whole frame, so the first cannot be squeezed.
	if p.stale {
		return false
	}
	pacer := p.newPacer(p.plan)
	return !p.plan.Squeezes() || pacer.Expect(p.fallAfter(bitRate, octets))
}

// WillFall implements terminal.Squeezer. The coder starts afresh with the next
// unit, since it may have coded ahead into rooms that are now too large.
func (p *packer) WillFall(bitRate, octets int) {
	if p.flowing && p.err == nil && !p.done() {
		p.fall, p.stale = p.fallAfter(bitRate, octets), true
	}
}

func (p *packer) fallAfter(bitRate, octets int) fit.Fall {
	return fit.Fall{At: octets - len(p.rest) - p.filler, LineRate: bitRate}
}

// newPacer returns a Pacer that keeps the time of the units so far.
func (p *packer) newPacer(plan fit.Plan) fit.Pacer {
	pacer := fit.NewPacer(plan)
	pacer.Hurry(int(p.late * float64(plan.LineRate) / 8))
	return pacer
}

// changeRate gives the unit on its way as much time as it had left.
func (p *packer) changeRate(from, to int) {
	had := len(p.rest) + p.filler
	left := fit.Rescale(had, from, to)
	switch {
	case to > from:
	case p.squeezing && left > 0 && left <= len(p.rest) && slices.Max(p.rest[left-1:]) == 0:
		p.rest = p.rest[:left]
	default:
		p.rest, p.dropped = nil, true
	}
	p.fall, p.squeezing = fit.Fall{}, false
	p.late += lasts(left, to) - lasts(had, from)
	if octet := lasts(1, to); p.late <= -octet {
		// Rounding down at every change would add up.
		left, p.late = left+1, p.late+octet
	}
	p.filler = left - len(p.rest)
}

// lasts returns the seconds that some octets take at a bit rate.
func lasts(octets, bitRate int) float64 { return float64(8*octets) / float64(bitRate) }
