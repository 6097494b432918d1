package transport

import (
	"math"
	"time"

	"github.com/j52/j52/internal/network/dgram"
)

const (
	// logSize is the datagrams sent on a path that a report may still name.
	logSize = 1024
	// Loss is shown over shownTime, and steers repair over scatterTime.
	shownTime, scatterTime = 5 * time.Second, 20 * time.Second
	// A run of more than longestScatter losses is an outage, which neither parity nor
	// a round trip in hand would have helped.
	longestScatter = 3
	// Until a path has been measured, it is taken to have lost priorLost of priorSent.
	priorLost, priorSent = 3, 300
)

// A path is one way to the far end and back.
type path struct {
	number   int
	open     bool
	openedAt time.Duration
	route    dgram.Route
	claim    claim
	routeAt  time.Duration // when a datagram last came by the route

	// What arrives.
	window             window
	heardAt, highestAt time.Duration
	arrivals           uint16
	received           uint64
	lossIn, scatterIn  lossMeter
	// doubtful counts scattered losses since doubtedAt, which may only have been overtaken.
	doubtful               int64
	doubtedAt, scatteredAt time.Duration

	// What is sent.
	next             int64 // the first cell not yet sent
	datagrams        int64
	sent             uint64
	log              [logSize]departure
	sentAt, reportAt time.Duration
	skipping         bool

	// What the far end's reports tell.
	farArrivals         uint16
	farHighest          int64
	progressAt          time.Duration // when one last told of a new datagram
	stalled             time.Duration // how long the far end had then had none
	trip, leastTrip     time.Duration
	lossOut, scatterOut lossMeter
	flow                flow
}

// A departure is a datagram that has been sent.
type departure struct {
	at   time.Duration
	sent uint64 // the path's octets, with this one
}

func (p *path) init(now time.Duration, number int) {
	p.number, p.farHighest = number, -1
	p.heardAt, p.routeAt, p.sentAt, p.reportAt, p.progressAt = never, never, never, never, never
	p.lossIn.span, p.lossOut.span, p.scatterIn.span = shownTime, shownTime, scatterTime
	p.scatterOut = lossMeter{span: scatterTime, at: now, lost: priorLost, all: priorSent}
	p.scatteredAt, p.flow.freedAt, p.flow.lossyAt, p.flow.heldAt = never, never, never, never
}

func (p *path) overhead() int {
	if p.route.Remote.Addr().Is6() {
		return ipv6Overhead
	}
	return ipv4Overhead
}

func (p *path) arrive(now time.Duration, number int64, size int) {
	// A datagram that was overtaken has been counted as lost.
	expected := max(number+1-p.window.next, 0)
	if p.heardAt != never {
		p.lossIn.add(now, expected, expected-1)
		p.scatterIn.add(now, expected, scattered(expected-1))
		p.doubtful += scattered(expected - 1)
	}
	if now-p.doubtedAt >= restTime {
		if p.doubtful > 0 {
			p.scatteredAt = now
		}
		p.doubtful, p.doubtedAt = 0, now
	}
	if expected > 0 {
		p.highestAt = now
	}
	p.window.mark(number)
	p.heardAt = now
	p.arrivals++
	p.received += uint64(size + p.overhead())
}

func (p *path) depart(now time.Duration, size int) {
	size += p.overhead()
	p.sent += uint64(size)
	p.log[p.datagrams%logSize] = departure{now, p.sent}
	p.datagrams++
	p.sentAt = now
	p.flow.occupy(now, size)
}

func scattered(lost int64) int64 {
	if lost > longestScatter {
		return 0
	}
	return lost
}

// delivers reports whether what is sent arrives, as far as the far end has said.
func (p *path) delivers() bool { return p.open && p.progressAt != never && p.stalled < AlarmTime }

func (p *path) status(now time.Duration) PathStatus {
	s := PathStatus{
		Remote: p.route.Remote, LossOut: p.lossOut.share(), LossIn: p.lossIn.share(), RoundTrip: p.trip,
		Sent: p.sent, Received: p.received,
	}
	// A path that rests has only its heartbeat.
	switch {
	case !p.open || p.heardAt == never && p.progressAt == never:
		s.Fault = "not connected yet"
	case now-p.heardAt >= AlarmTime+slowHeartbeat:
		s.Fault = "nothing is arriving"
	case p.stalled >= AlarmTime+slowHeartbeat:
		s.Fault = "the far end hears nothing"
	default:
		s.Up = true
	}
	return s
}

// A lossMeter gives the share lost, forgetting over its span.
type lossMeter struct {
	span, at  time.Duration
	lost, all float64
}

func (m *lossMeter) add(now time.Duration, all, lost int64) {
	kept := math.Exp(-float64(max(now-m.at, 0)) / float64(m.span))
	m.at, m.all, m.lost = now, m.all*kept+float64(all), m.lost*kept+float64(lost)
}

func (m *lossMeter) share() float64 {
	const least = 1e-5 // below which it reads as none
	if m.all < 1 || m.lost < m.all*least {
		return 0
	}
	return min(m.lost/m.all, 1)
}
