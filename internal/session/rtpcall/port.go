package rtpcall

import (
	"context"
	"errors"
	"log/slog"

	"github.com/j52/j52/internal/network/admit"
	"github.com/j52/j52/internal/network/rtpline"
	"github.com/j52/j52/internal/session"
	"github.com/j52/j52/internal/session/lines"
	"github.com/j52/j52/internal/usage"
)

type port struct {
	rtpline.Port
	config lines.Config
}

// Open opens an rtp:// line.
func Open(config lines.Config, log *slog.Logger) (session.Port, error) {
	if err := config.Check(); err != nil {
		return nil, err
	}
	chooser := NewChooser(config.Choice, config.SourceChannels)
	if !config.Sends {
		chooser = NewChooser(session.Choice{}, 0) // the sender decides
	}
	line, err := rtpline.Open(config.Spec, rtpline.Options{
		Sends: config.Sends, Chooser: chooser, Policy: admit.Policy{Allow: config.Allow, Open: config.Open},
		Once: config.Once, DSCP: config.DSCP, Log: log,
	})
	if errors.Is(err, admit.ErrExposed) {
		return nil, usage.Errorf("listening on %s would let any stranger on air: give --allow or --open", config.Spec)
	}
	if err != nil {
		return nil, blame(err)
	}
	return port{line, config}, nil
}

// blame marks the user's mistakes.
func blame(err error) error {
	if _, ok := errors.AsType[rtpline.SpecError](err); ok {
		return usage.Wrap(err)
	}
	return err
}

func (p port) Connect(ctx context.Context) (session.Call, error) {
	channel, err := p.Port.Connect(ctx)
	if err != nil {
		return nil, blame(err)
	}
	return New(channel, p.config), nil
}
