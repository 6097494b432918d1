package cli

import (
	"cmp"
	"context"
	"fmt"
	"log/slog"
	"time"

	"github.com/j52/j52/internal/audio/synth"
	"github.com/j52/j52/internal/station"
	"github.com/j52/j52/internal/usage"
)

// demoLength is how long the demo runs where there is no screen to quit.
const demoLength = 5 * time.Second

// demo runs a studio in the background and calls it. The studio sends a tune of
// its own, so that the one screen shows both directions at work.
func (c *command) demo() error {
	o := &c.Options
	if o.Line != "" || o.Backup != "" || len(c.file.Programmes) > 0 {
		return usage.Errorf("the demo makes its own line: leave out -l")
	}
	if c.Preset == "" {
		c.Settings.FEC = cmp.Or(c.Settings.FEC, new(3))
	}
	if !c.onTerminal() {
		o.Duration.Duration = cmp.Or(o.Duration.Duration, demoLength)
	}
	// -o takes what the studio receives.
	far := &command{flags: new(*c.flags), given: c.given, file: c.file}
	far.Options = options{Line: "udp://127.0.0.1:0", Input: "tone:1", Output: o.Output, KeyFile: o.KeyFile}
	studioConfig, err := far.assemble()
	if err != nil {
		return err
	}
	o.Output, o.Line, o.Impair = nil, far.Options.Line, cmp.Or(o.Impair, "seed=1")
	config, err := c.assemble()
	if err != nil {
		return err
	}
	both := config
	both.Programmes = append(both.Programmes[:1:1], studioConfig.Programmes...)
	if err := c.checkFiles(&both); err != nil {
		return err
	}
	if o.Input == "" {
		play(&config, 0)
	}
	play(&studioConfig, 1)
	studioConfig.Log = slog.New(slog.DiscardHandler)
	studio, err := station.Open(studioConfig)
	if err != nil {
		return err
	}
	config.Line = fmt.Sprint("udp://", studio.Address())

	ctx, stop := context.WithCancel(context.Background())
	result := make(chan error, 1)
	go func() { result <- studio.Run(ctx) }()
	err = c.run(config, true)
	stop()
	return cmp.Or(err, <-result)
}

func play(config *station.Config, seed uint64) {
	in := &config.Programmes[0].Input
	in.Input, in.Generator, in.Format = "", synth.New(seed).Fill, synth.Format
}
