// Package rack opens the inputs, lines and outputs that a link's settings name,
// and wires a station to them.
package rack

import (
	"cmp"
	"log/slog"
	"time"

	"github.com/j52/j52/internal/audio/feed"
	"github.com/j52/j52/internal/audio/output"
	"github.com/j52/j52/internal/dated"
	"github.com/j52/j52/internal/session"
	"github.com/j52/j52/internal/session/j52call"
	"github.com/j52/j52/internal/session/lines"
	"github.com/j52/j52/internal/session/rtpcall"
	"github.com/j52/j52/internal/settings"
	"github.com/j52/j52/internal/station"
	"github.com/j52/j52/internal/station/datapipe"
	"github.com/j52/j52/isdn"
)

// Options are the ways to watch a station, or to put it on a test bench. All may be zero.
type Options struct {
	Log *slog.Logger
	// Progress is as in station.Config.
	Progress func(audio time.Duration, fraction float64)
	Probe    j52call.Probe
	// Network, if set, opens lines in place of the sockets, cards and files.
	Network func(lines.Config) (isdn.Port, error)
}

// Open opens the inputs, then the lines, then the outputs, so that no file is
// touched for a link that cannot start.
func Open(link *settings.Setup, o Options) (*station.Station, error) {
	c, err := configure(link, o, station.Edges{})
	if err != nil {
		return nil, err
	}
	return station.New(c), nil
}

// configure opens all that a station needs. relays has those of a gateway's leg.
func configure(link *settings.Setup, o Options, relays station.Edges) (station.Config, error) {
	o.Log = cmp.Or(o.Log, slog.New(slog.DiscardHandler))
	for _, warning := range link.Warnings {
		o.Log.Warn(warning)
	}
	c := station.Config{
		Settings: link, Clock: station.Clock{Now: time.Now, Ticks: time.Tick(station.Tick)},
		Ports: make([]session.Port, len(link.Lines)), Edges: make([]station.Edges, len(link.Programmes)),
		OpenPort: o.openPort, OpenRecording: o.openRecording, Progress: o.Progress, Log: o.Log,
	}
	c.Edges[0] = relays
	err := open(&c)
	if err != nil {
		release(c)
	}
	return c, err
}

func release(c station.Config) {
	for _, port := range c.Ports {
		if port != nil {
			port.Close()
		}
	}
	for _, e := range c.Edges {
		e.Close()
	}
}

func open(c *station.Config) (err error) {
	link := c.Settings
	for i, p := range link.Programmes {
		e := &c.Edges[i]
		e.Log = c.Log
		if p.Name != "" {
			e.Log = c.Log.With("programme", p.Name)
		}
		if err := openInputs(link, p, e); err != nil {
			return err
		}
	}
	link.SetSource(c.Edges[0].Feed.Format())
	for i, line := range link.Lines {
		if line.Spec == "" {
			continue
		}
		c.Ports[i], err = c.OpenPort(line)
		if err != nil {
			return err
		}
	}
	for i, p := range link.Programmes {
		if err := openOutputs(link, p, &c.Edges[i]); err != nil {
			return err
		}
	}
	return nil
}

func (o Options) openPort(s lines.Config) (session.Port, error) {
	if s.Traits().Frames {
		return rtpcall.Open(s, o.Log)
	}
	if o.Network != nil {
		port, err := o.Network(s)
		if err != nil {
			return nil, err
		}
		return j52call.NewPort(lines.Over(port, s), o.Probe), nil
	}
	s.Codings = menuFor(s)
	port, err := lines.Open(s, o.Log)
	if err != nil {
		return nil, err
	}
	return linePort{port, o.Probe}, nil
}

func openInputs(link *settings.Setup, p settings.Chain, e *station.Edges) (err error) {
	p.Input.Log = e.Log
	if e.Outbound != nil {
		p.Input.Generator = e.Outbound.Fill
	}
	e.Feed, err = feed.Open(p.Input)
	if err != nil && len(link.Programmes) > 1 {
		leaveOut(e, err)
		e.Feed, err = feed.Open(feed.Config{Format: p.Input.Format, Log: e.Log})
	}
	if err != nil {
		return err
	}
	if p.Input.HasInput() && e.Failure == nil {
		if err := p.Choice.Check(e.Feed.Format().Channels); err != nil {
			return err
		}
	}
	for _, path := range dataPaths(p, e) {
		path.pipes.In, err = datapipe.OpenIn(path.In, link.Live)
		if err != nil {
			return err
		}
	}
	return nil
}

func openOutputs(link *settings.Setup, p settings.Chain, e *station.Edges) (err error) {
	p.Output.Log = e.Log
	e.Bus, err = output.Open(p.Output)
	if err != nil && len(link.Programmes) > 1 {
		leaveOut(e, err)
		e.Bus, err = output.Open(output.Config{Log: e.Log})
	}
	if err != nil {
		return err
	}
	if p.Talkback.Any() {
		p.Talkback.Log = e.Log
		e.TalkbackBus, err = output.Open(p.Talkback)
		if err != nil {
			return err
		}
	}
	for _, path := range dataPaths(p, e) {
		if name := datapipe.Path(path.Out); p.Output.Keep && name != "" && name != "-" {
			keepData(name, e.Log)
		}
		path.pipes.Out, err = datapipe.OpenOut(path.Out, link.Live)
		if err != nil {
			return err
		}
	}
	return nil
}

// keepData moves the data of an earlier run aside. Data must not keep a programme
// off the air, so a failure is only logged.
func keepData(path string, log *slog.Logger) {
	moved, err := dated.MoveAside(path, 0)
	if err != nil {
		log.Warn("earlier data is being overwritten", "error", err)
	} else if moved != "" {
		log.Info("earlier data has been moved aside", "output", path, "to", moved)
	}
}

func leaveOut(e *station.Edges, err error) {
	e.Failure = cmp.Or(e.Failure, err)
	e.Log.Error("this programme is off; the others carry on", "error", err)
}

type dataPath struct {
	settings.DataPath
	pipes *station.Pipes
}

func dataPaths(p settings.Chain, e *station.Edges) []dataPath {
	return []dataPath{{p.PAD, &e.PAD}, {p.LSD, &e.LSD}, {p.FrameMode, &e.FrameMode}}
}

// openRecording starts a file in the working directory, named after the time.
func (o Options) openRecording() (*output.Bus, string, error) {
	file, err := dated.Create("j52.wav", time.Now())
	if err != nil {
		return nil, "", err
	}
	file.Close()
	bus, err := output.Open(output.Config{Outputs: []string{file.Name()}, Live: true, Keep: true, Log: o.Log})
	return bus, file.Name(), err
}
