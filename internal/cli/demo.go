package cli

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/j52/j52/internal/audio/synth"
	"github.com/j52/j52/internal/settings"
	"github.com/j52/j52/internal/station/rack"
	"github.com/j52/j52/internal/usage"
)

// demoLength is how long the demo runs where there is no screen to quit.
const demoLength = 5 * time.Second

// demo runs a studio in the background and calls it. The studio sends a tune of
// its own, so that the one screen shows both directions at work.
func (c *command) demo() error {
	o := &c.Options
	if o.Line != "" || o.Backup != "" || len(o.Path) > 0 || len(c.file.Programmes) > 0 {
		return usage.Errorf("the demo makes its own line: leave out -l, --path and --backup")
	}
	if c.Preset == "" {
		c.Settings.FEC = cmp.Or(c.Settings.FEC, new(3))
	}
	if !c.onTerminal() {
		o.Duration.Duration = cmp.Or(o.Duration.Duration, demoLength)
	}
	// -o takes what the studio receives.
	far := c.request()
	far.Dials, far.Sends, far.Given, far.Generator = false, false, nil, synth.New(1).Fill
	far.Options = settings.Options{Line: "udp://127.0.0.1:0", Output: o.Output, KeyFile: o.KeyFile}
	studioLink, err := far.Resolve()
	if err != nil {
		return err
	}
	o.Output, o.Line, o.Impair = nil, far.Options.Line, cmp.Or(o.Impair, "seed=1")
	near := c.request()
	if o.Input == "" {
		near.Generator = synth.New(0).Fill
	}
	link, err := near.Resolve()
	if err != nil {
		return err
	}
	both := *link
	both.Programmes = slices.Concat(link.Programmes, studioLink.Programmes)
	if err := c.checkFiles(&both); err != nil {
		return err
	}
	studio, err := rack.Open(studioLink, rack.Options{})
	if err != nil {
		return err
	}
	// The second path is there for the key that pulls one out.
	line := fmt.Sprint("udp://", studio.Address())
	link.Lines[0].Spec, link.Lines[0].Paths = line, []string{line}

	ctx, stop := context.WithCancel(context.Background())
	result := make(chan error, 1)
	go func() { result <- studio.Run(ctx) }()
	err = c.run(link, true)
	stop()
	return cmp.Or(err, <-result)
}
