package cli

import (
	"github.com/alecthomas/kong"

	"github.com/j52/j52/internal/settings"
	"github.com/j52/j52/presets"
)

// flags are those of both commands. Every default is a zero value, so that a
// config file can fill in what the command line leaves open.
type flags struct {
	Options  settings.Options `embed:""`
	Settings presets.Settings `embed:"" group:"Coding"`
	Preset   string           `placeholder:"NAME" group:"Coding" help:"Start from a preset; see 'j52enc presets'."`
	Config   string           `placeholder:"FILE" help:"TOML file of settings, presets and phone book. Flags beat the file, and the file beats the preset."`
	Version  kong.VersionFlag `help:"Show the version."`
}
