package cli

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"log/slog"
	"os"
	"slices"
	"time"

	"github.com/j52/j52/internal/cli/probe"
	"github.com/j52/j52/internal/session/j52call"
	"github.com/j52/j52/internal/session/lines"
	"github.com/j52/j52/internal/station/rack"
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
	request := c.request()
	o := &request.Options
	o.Output, o.Talkback, o.Fallback, o.Backup, o.Once, o.ManualAnswer = nil, "", "", "", true, false
	o.PADIn, o.PADOut, o.LSDIn, o.LSDOut, o.FrameIn, o.FrameOut = "", "", "", "", "", ""
	if len(request.File.Programmes) > 1 {
		return nil, usage.Errorf("probe looks at one programme: name it with --framing g704 --timeslots, without the config file")
	}
	request.File.Programmes = slices.Clone(request.File.Programmes)
	for i := range request.File.Programmes {
		request.File.Programmes[i].Output = ""
	}
	link, err := request.Resolve()
	if err != nil {
		return nil, err
	}
	signals, stop := stopSignals(nil)
	defer stop()
	ctx, enough := context.WithCancel(signals)
	defer enough()
	findings, limit := new(probe.Findings), o.Duration.Duration
	bench := rack.Options{Probe: j52call.Probe{Trace: findings.Trace, Ended: findings.Conclude}}
	if link.Live {
		limit, bench.Log = cmp.Or(limit, probeLength), slog.New(slog.NewTextHandler(os.Stderr, nil))
	}
	bench.Progress = func(audio time.Duration, _ float64) {
		if limit > 0 && audio >= limit {
			enough()
		}
	}
	st, err := rack.Open(link, bench)
	if err != nil {
		return nil, err
	}
	err = runStation(ctx, st, link.Live)
	if errors.Is(err, errStuck) {
		return nil, err
	}
	// A line with framing and no audio is a finding, not a failure.
	if findings.CRC4Blocks == 0 && findings.Audio == "" {
		return nil, cmp.Or(err, errors.New("nothing was received"))
	}
	if link.Circuit != nil {
		findings.Framing = "g704"
	}
	return findings, nil
}
