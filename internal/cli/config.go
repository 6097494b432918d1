package cli

import (
	"reflect"
	"strings"

	"github.com/j52/j52/internal/session/lines"
	"github.com/j52/j52/internal/settings"
	"github.com/j52/j52/internal/usage"
	"github.com/j52/j52/presets"
)

// loadConfig fills the options that the command line has left open.
func (c *command) loadConfig() error {
	if c.Config == "" {
		return nil
	}
	c.Config = expandHome(c.Config)
	data, err := settings.ReadSmall(c.Config, presets.MaxFileSize+1)
	if err != nil {
		return err
	}
	var fromFile settings.Options
	file, err := presets.Parse(data, &fromFile)
	if err != nil {
		return usage.Errorf("%s: %w", c.Config, err)
	}
	c.file = *file
	otherLine := c.given["line"] && fromFile.Line != "" && !strings.EqualFold(lines.Spell(fromFile.Line), lines.Spell(c.Options.Line))
	if c.encoder && otherLine && len(fromFile.Path) > 0 && !c.given["path"] {
		fromFile.Path = nil
		c.warnings = append(c.warnings, "the config file's path is not used: it leads to the file's own line, and -l names another")
	}
	mine := reflect.ValueOf(&c.Options).Elem()
	for field, value := range reflect.ValueOf(fromFile).Fields() {
		if !c.given[field.Tag.Get("toml")] {
			mine.FieldByIndex(field.Index).Set(value)
		}
	}
	return nil
}
