// Package gateway joins two calls. Each leg is a station: the first answers, and the
// second dials while the first has a call. Package relay carries the audio between them.
//
// One goroutine owns the state. It only watches and steers the stations.
package gateway

import (
	"cmp"
	"context"
	"log/slog"
	"net/netip"
	"time"

	"github.com/j52/j52/internal/coding"
	"github.com/j52/j52/internal/session"
	"github.com/j52/j52/internal/settings"
	"github.com/j52/j52/internal/station"
	"github.com/j52/j52/internal/station/relay"
)

const (
	// formatTime is how long the second leg waits to learn what the first brings.
	formatTime = 2 * time.Second
	// linger is how long a leg outlasts the other, for the audio that is on its way.
	linger = 300 * time.Millisecond
	// patience is how long the second leg may carry nothing before the caller is told.
	patience = 5 * time.Second
)

// A Leg is one side of a gateway.
type Leg struct {
	Settings *settings.Setup
	Station  *station.Station
	// Outbound carries what the Station sends, and the other leg receives.
	Outbound *relay.Relay
}

// Config is what a Gateway is made from.
type Config struct {
	First, Second Leg
	Clock         station.Clock
	Log           *slog.Logger
}

// A leg is a Leg with what it was last asked and what the log says of it.
type leg struct {
	Leg
	// direction names what it sends.
	direction string
	asked     request
	logged    string
}

// A request is all that decides how a leg is asked to send.
type request struct {
	brought session.Brought
	packets bool
}

// A Gateway has the methods of a station, which any goroutine may call.
type Gateway struct {
	clock         station.Clock
	log           *slog.Logger
	first, second leg

	// Only Run's goroutine touches the rest. call is the count of the first leg's
	// calls as this one began, which was at arrived.
	call    uint64
	arrived time.Time
	// joined says that the second leg has been told to connect. It last carried the programme,
	// or was told, at reached, and its far end had then cleared so many.
	joined  bool
	reached time.Time
	cleared uint64
	// partAt is when to clear both legs, or zero.
	partAt time.Time
	// warning says that the caller is being told that the second leg is down.
	warning bool
}

// New returns a Gateway that is ready to Run.
func New(c Config) *Gateway {
	return &Gateway{clock: c.Clock, log: c.Log, first: leg{Leg: c.First, direction: "return"}, second: leg{Leg: c.Second, direction: "onward"}}
}

// Run joins one call after another, until ctx ends or either station does.
func (g *Gateway) Run(ctx context.Context) error {
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	first, second := make(chan error, 1), make(chan error, 1)
	go func() { first <- g.first.Station.Run(ctx) }()
	go func() { second <- g.second.Station.Run(ctx) }()
	for {
		select {
		case <-g.clock.Ticks:
			if ctx.Err() == nil {
				g.review(g.clock.Now())
			}
		case err := <-first:
			g.wait(ctx, linger)
			stop()
			return cmp.Or(err, <-second)
		case err := <-second:
			stop()
			return cmp.Or(err, <-first)
		}
	}
}

func (g *Gateway) wait(ctx context.Context, d time.Duration) {
	for until := g.clock.Now().Add(d); ctx.Err() == nil && g.clock.Now().Before(until); {
		<-g.clock.Ticks
	}
}

// review makes each leg follow the other.
func (g *Gateway) review(now time.Time) {
	first, second := g.first.Station.Standing(), g.second.Station.Standing()
	if first.Up && first.Calls != g.call {
		g.part()
		g.call, g.arrived = first.Calls, now
	}
	if g.joined && g.partAt.IsZero() && (!first.Up || second.Cleared != g.cleared) {
		g.partAt = now.Add(linger)
	}
	switch {
	case !g.partAt.IsZero():
		if now.Before(g.partAt) {
			return
		}
		if first.Up {
			g.log.Info("the second leg has been cleared, so the first is too")
			g.first.Station.Clear()
		}
		g.part()
		g.second.Outbound.Forget()
	case !first.Up:
	case g.joined:
		g.follow(now, first, second)
	case g.second.Outbound.Brought().Kind != coding.Off || now.Sub(g.arrived) >= formatTime:
		g.second.ask(second)
		g.log.Info("dialling the second leg")
		g.joined, g.reached, g.cleared = true, now, second.Cleared
		g.second.Station.Connect()
	}
	g.logCrossing(&g.second)
	g.logCrossing(&g.first)
}

// part clears the second leg, if it has been joined.
func (g *Gateway) part() {
	if g.joined {
		g.second.Station.Clear()
		g.first.Outbound.Forget()
	}
	g.joined, g.partAt = false, time.Time{}
	g.warn(false)
}

// follow looks after two legs that are joined.
func (g *Gateway) follow(now time.Time, first, second station.Standing) {
	if second.Carrying {
		g.reached = now
	}
	g.warn(second.Trouble != "" || now.Sub(g.reached) >= patience)
	g.second.ask(second)
	// Over RTP both directions share an agreement, and the return feed must not spoil the caller's.
	if first.Info.Fitted {
		g.first.ask(first)
	}
}

// warn tells the caller whether the second leg is down.
func (g *Gateway) warn(on bool) {
	if on != g.warning {
		g.warning = on
		g.first.Station.Alarm(on)
		g.first.Outbound.SetPips(on)
	}
}

// ask has a leg send in the format that the other brings.
func (l *leg) ask(now station.Standing) {
	r := request{brought: l.Outbound.Brought(), packets: now.Up && !now.Info.Fitted}
	if r != l.asked && (r.brought.Kind != coding.Off || !now.Up) {
		l.asked = r
		l.Station.Ask(l.Settings.Matching(r.brought, r.packets))
	}
}

func (g *Gateway) logCrossing(l *leg) {
	c := l.Outbound.Status()
	before := l.logged
	l.logged = c.String()
	switch {
	case l.logged == before:
	case c.Passing:
		g.log.Info("passing frames on", "direction", l.direction)
	case c.Recoding != "":
		g.log.Info("recoding", "direction", l.direction, "why", c.Recoding)
	}
}

// Address returns where the first leg listens, if it is on a network.
func (g *Gateway) Address() netip.AddrPort { return g.first.Station.Address() }

// Drain lets the call that is up carry on, and ends Run when there is none.
func (g *Gateway) Drain() { g.first.Station.Drain() }

// Alive reports whether every call's loop is turning, for a watchdog.
func (g *Gateway) Alive() bool { return g.first.Station.Alive() && g.second.Station.Alive() }
