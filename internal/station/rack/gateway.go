package rack

import (
	"cmp"
	"log/slog"
	"time"

	"github.com/j52/j52/internal/settings"
	"github.com/j52/j52/internal/station"
	"github.com/j52/j52/internal/station/gateway"
	"github.com/j52/j52/internal/station/relay"
)

// OpenGateway is Open for settings that have a second leg.
func OpenGateway(link *settings.Setup, o Options) (*gateway.Gateway, error) {
	log := cmp.Or(o.Log, slog.New(slog.DiscardHandler))
	onward, back := relay.New(time.Now), relay.New(time.Now)
	// The second leg has no outputs, so it comes first: a line that is refused costs no file.
	o.Log = log.With("leg", "second")
	second, err := configure(link.Second, o, station.Edges{Inbound: back, Outbound: onward})
	if err != nil {
		return nil, err
	}
	o.Log = log.With("leg", "first")
	first, err := configure(link, o, station.Edges{Inbound: onward, Outbound: back})
	if err != nil {
		release(second)
		return nil, err
	}
	return gateway.New(gateway.Config{
		First:  gateway.Leg{Settings: link, Station: station.New(first), Outbound: back},
		Second: gateway.Leg{Settings: link.Second, Station: station.New(second), Outbound: onward},
		Clock:  station.Clock{Now: time.Now, Ticks: time.Tick(station.Tick)}, Log: log,
	}), nil
}
