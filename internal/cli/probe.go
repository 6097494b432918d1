package cli

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"log/slog"
	"os"
	"time"

	"github.com/j52/j52/internal/cli/probe"
	"github.com/j52/j52/internal/session/lines"
	"github.com/j52/j52/internal/station"
	"github.com/j52/j52/internal/usage"
)

// probeLength is how long a live line is watched, unless --duration says.
const probeLength = 10 * time.Second

func (c *command) probe() error {
	if c.Options.Line == "" {
		return usage.Errorf("no line: give -l, as in j52dec probe -l file:capture.line")
	}
	findings, err := c.watch()
	if path := lines.Path(c.Options.Line); errors.Is(err, lines.ErrNoFraming) && path != "-" && c.Settings.Framing == "" {
		c.Settings.Framing = "none"
		if unframed, bad := c.watch(); bad == nil {
			findings, err = unframed, nil
		}
	}
	if err != nil {
		return err
	}
	if !c.Options.JSON {
		return findings.WriteText(os.Stdout)
	}
	e := json.NewEncoder(os.Stdout)
	e.SetIndent("", "  ")
	return e.Encode(findings)
}

// watch receives one call, or reads a file, and plays it to nowhere.
func (c *command) watch() (*probe.Findings, error) {
	config, err := c.assemble()
	if err != nil {
		return nil, err
	}
	if len(config.Programmes) > 1 {
		return nil, usage.Errorf("probe looks at one programme: name it with --framing g704 --timeslots, without the config file")
	}
	limit, choice := c.Options.Duration.Duration, config.Programmes[0].Choice
	config.Programmes[0] = station.Programme{Slots: config.Programmes[0].Slots, Choice: choice, Input: config.Programmes[0].Input}
	config.Once, config.ManualAnswer, config.Backup, config.Lines.Paced = true, false, "", false
	config.Log = slog.New(slog.DiscardHandler)
	if config.Live = lines.Path(config.Line) == ""; config.Live {
		limit, config.Log = cmp.Or(limit, probeLength), slog.New(slog.NewTextHandler(os.Stderr, nil))
	}
	findings := new(probe.Findings)
	signals, stop := stopSignals()
	defer stop()
	ctx, enough := context.WithCancel(signals)
	defer enough()
	config.Trace = findings.Trace
	config.Progress = func(audio time.Duration, _ float64) {
		if limit > 0 && audio >= limit {
			enough()
		}
	}
	st, err := station.Open(config)
	if err != nil {
		return nil, err
	}
	if err = runStation(ctx, st, config.Live); errors.Is(err, errStuck) {
		return nil, err
	}
	// A line with framing and no audio is a finding, not a failure.
	if findings.Conclude(st.LastCall()); findings.CRC4Blocks == 0 && findings.Audio == "" {
		return nil, cmp.Or(err, errors.New("nothing was received"))
	}
	if config.Lines.Circuit != nil {
		findings.Framing = "g704"
	}
	return findings, nil
}
