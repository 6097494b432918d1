package rack

import (
	"context"

	"github.com/j52/j52/internal/coding"
	"github.com/j52/j52/internal/network/media"
	"github.com/j52/j52/internal/session"
	"github.com/j52/j52/internal/session/j52call"
	"github.com/j52/j52/internal/session/lines"
	"github.com/j52/j52/internal/session/rtpcall"
)

// A linePort runs on each call of a line the session that it has settled on.
type linePort struct {
	*lines.Endpoint
	probe j52call.Probe
}

func (p linePort) Connect(ctx context.Context) (session.Call, error) {
	line, err := p.Endpoint.Connect(ctx)
	switch {
	case err != nil:
		return nil, err
	case line.Media != nil:
		return rtpcall.New(line.Media, p.Config()), nil
	}
	return j52call.New(line, p.Config(), p.probe), nil
}

// menuFor returns what a line that can negotiate offers besides J.52. A circuit and
// a test line need octets.
func menuFor(s lines.Config) media.Menu {
	if s.Circuit != nil || s.Impair != nil && !s.Choice.RTPOnly {
		return media.Menu{}
	}
	choice := s.Choice
	first := choice.Order[0].Kind
	needsRTP := first == coding.Opus || first.IsLinear()
	// One of J.52's codings, named alone, still falls back to a voice call.
	if first != coding.Off && !needsRTP && choice.Order[1].Kind == coding.Off {
		copy(choice.Order[1:], []session.Preference{{Kind: coding.G722}, {Kind: coding.ALaw}, {Kind: coding.MuLaw}})
	}
	return media.Menu{
		Chooser: rtpcall.NewChooser(choice, s.SourceChannels),
		First:   needsRTP || choice.RTPOnly, Only: choice.RTPOnly && s.Dials,
	}
}
