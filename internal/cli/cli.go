// Package cli is the command line of j52enc and j52dec: it reads flags and
// config files, and runs a station with a screen or a log.
package cli

import (
	"cmp"
	"fmt"
	"os"
	"reflect"
	"runtime/debug"
	"strings"

	"github.com/alecthomas/kong"

	"github.com/j52/j52/internal/audio/soundcard"
	"github.com/j52/j52/internal/control"
	"github.com/j52/j52/internal/settings"
	"github.com/j52/j52/internal/usage"
	"github.com/j52/j52/presets"
)

// version is set by the linker in a release.
var version string

// A command is one of the two programs, as it was called.
type command struct {
	name string
	// encoder is set for j52enc, which dials and sends.
	encoder bool
	parser  *kong.Kong
	*flags
	// given holds the names of the flags on the command line.
	given map[string]bool
	// file is what --config adds besides options, and is empty without one.
	file presets.File
	// warnings are about the command line.
	warnings []string
}

type encoderGrammar struct {
	Flags   flags    `embed:""`
	Send    struct{} `cmd:"" default:"1" hidden:""`
	Demo    struct{} `cmd:"" help:"Run both ends over loopback UDP on a synthesised programme."`
	Devices struct{} `cmd:"" help:"List sound cards and ISDN cards."`
	Presets struct{} `cmd:"" help:"List the presets."`
}

type decoderGrammar struct {
	Flags   flags    `embed:""`
	Receive struct{} `cmd:"" default:"1" hidden:""`
	Probe   struct{} `cmd:"" help:"Say what is on the line or capture that -l names."`
	Devices struct{} `cmd:"" help:"List sound cards and ISDN cards."`
}

const encoderHelp = `Send audio over an ISDN, leased or packet line (ITU-T J.52), or to an IP codec (EBU Tech 3326). This is the end that calls.

  j52enc demo
  j52enc -i speech.wav -l udp://127.0.0.1:5252 -B 2 --fec 2
  j52enc -i device:USB -o device:USB -l dahdi:1/5551234 --preset reporter-1b
  j52enc -i device:USB -l sip:studio@codec.example.net --coding opus,mpeg,g722
  j52enc -i show.flac -l file:show.line -B 4

Exit status: 0 for success, 2 for a wrong call, 1 for any other failure.`

const decoderHelp = `Receive audio from an ISDN, leased or packet line (ITU-T J.52), or from an IP codec (EBU Tech 3326). This is the end that answers. It learns the coding from the line; the coding flags apply to its return feed.

  j52dec -l udp://127.0.0.1:5252 -o studio.wav --once
  j52dec -l dahdi:1 -o device:USB -i device:USB --preset talkback
  j52dec -l file:show.line -o show.wav
  j52dec -l dahdi:1 --gateway sip:studio@example.net
  j52dec probe -l file:show.line

Exit status: 0 for success, 2 for a wrong call, 1 for any other failure.`

// Encoder runs j52enc and returns its exit status.
func Encoder(args []string) int { return newEncoder().main(args) }

// Decoder runs j52dec and returns its exit status.
func Decoder(args []string) int { return newDecoder().main(args) }

func newEncoder() *command {
	g := new(encoderGrammar)
	c := &command{name: "j52enc", encoder: true, flags: &g.Flags}
	c.parser = kong.Must(g, c.parserOptions(encoderHelp, kong.Vars{
		"input": "What to send", "output": "Where the return feed goes",
		"once":     "Make one call, and do not redial.",
		"duration": "Stop after this much of the input, such as 90s.",
		"fallback": "Send this file, playlist or stream, over and over, while the input is silent or has ended.",
	})...)
	return c
}

func newDecoder() *command {
	g := new(decoderGrammar)
	c := &command{name: "j52dec", flags: &g.Flags}
	c.parser = kong.Must(g, c.parserOptions(decoderHelp, kong.Vars{
		"input": "The return feed", "output": "Where the programme goes",
		"once":     "Exit when the first call ends, instead of waiting for the next.",
		"duration": "Stop the return feed, or a probe, after this long. A probe of a live line takes 10s.",
		"fallback": "Play this file, playlist or stream, over and over, while the line is lost or silent.",
	})...)
	return c
}

func (c *command) parserOptions(help string, vars kong.Vars) []kong.Option {
	vars["version"] = c.name + " " + versionText()
	return []kong.Option{
		kong.Name(c.name), kong.Description(help), vars, kong.WithHyphenPrefixedParameters(true),
		kong.KindMapper(reflect.String, kong.MapperFunc(c.decodeText)), kong.KindMapper(reflect.Float64, kong.MapperFunc(decodeNumber)),
		kong.ConfigureHelp(kong.HelpOptions{Compact: true, WrapUpperBound: 110}),
	}
}

func versionText() string {
	v := version
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "(devel)" {
		v = cmp.Or(v, info.Main.Version)
	}
	sound := "without"
	if soundcard.Available {
		sound = "with"
	}
	return fmt.Sprintf("%s (%s sound cards)", cmp.Or(v, "development build"), sound)
}

func (c *command) main(args []string) int {
	err := c.dispatch(args)
	if err == nil {
		return 0
	}
	fmt.Fprintf(os.Stderr, "%s: %s\n", c.name, control.Plain(err.Error()))
	if usage.Is(err) {
		return 2
	}
	return 1
}

func (c *command) dispatch(args []string) error {
	action, err := c.parse(args)
	if err != nil {
		return err
	}
	switch action {
	case "demo":
		return c.demo()
	case "devices":
		return listDevices(os.Stdout)
	case "presets":
		return c.listPresets(os.Stdout)
	case "probe":
		return c.probe()
	}
	return c.link()
}

// parse reads the command line and the config file, and returns the subcommand.
func (c *command) parse(args []string) (string, error) {
	ctx, err := c.parser.Parse(args)
	if err != nil {
		if word, ok := strings.CutPrefix(err.Error(), "unexpected argument "); ok && strings.ContainsAny(word, "./:") {
			return "", usage.Errorf("%v: name an input with -i, an output with -o, and a line with -l, as in -l file:PATH", err)
		}
		return "", usage.Errorf("%s (see %s --help)", strings.TrimSuffix(err.Error(), "."), c.name)
	}
	c.given = map[string]bool{}
	for _, p := range ctx.Path {
		if p.Flag != nil {
			c.given[p.Flag.Name] = true
		}
	}
	if err := c.Settings.Check(); err != nil {
		return "", usage.Errorf("--%w", err)
	}
	if err := c.loadConfig(); err != nil {
		return "", err
	}
	if err := c.resolveNames(); err != nil {
		return "", err
	}
	return ctx.Command(), usage.Wrap(c.Options.Check())
}

// request is what the flags and the config file ask for.
func (c *command) request() settings.Request {
	return settings.Request{
		Dials: c.encoder, Sends: c.encoder, Options: c.Options, Coding: c.Settings, File: c.file, Preset: c.Preset, Given: c.given,
	}
}

// Models describes the two commands, for the manual pages and completions.
func Models() []*kong.Application {
	return []*kong.Application{newEncoder().parser.Model, newDecoder().parser.Model}
}
