package cli

import (
	"fmt"
	"path/filepath"
	"reflect"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"
	"unicode"

	"github.com/alecthomas/kong"

	"github.com/j52/j52/internal/audio/output"
	"github.com/j52/j52/internal/audio/soundcard"
	"github.com/j52/j52/internal/settings"
)

// singular has the flags that people repeat in the hope of using both values.
var singular = []string{"input", "line", "key-file", "backup", "backup-key-file", "fallback", "config"}

// secrets matches the password and the options of a line or a web address.
var secrets = regexp.MustCompile(`^(\w\w+:(?://)?[^:/@]*):[^/]*(@)|^(\w\w+:[^?]*)\?.*`)

func withoutSecrets(name string) string {
	for range 2 { // there may be both
		name = secrets.ReplaceAllString(name, "$1$2$3")
	}
	return name
}

// decodeText is kong's way with a string, with a warning when a value is dropped.
func (c *command) decodeText(ctx *kong.DecodeContext, target reflect.Value) error {
	var text string
	if err := ctx.Scan.PopValueInto("string", &text); err != nil {
		return err
	}
	flag := ctx.Value.Name
	if earlier := target.String(); earlier != "" && earlier != text && slices.Contains(singular, flag) {
		c.warnings = append(c.warnings, fmt.Sprintf("--%s takes one value, and the last is used: %q is dropped", flag, withoutSecrets(earlier)))
	}
	target.SetString(text)
	return nil
}

// decodeNumber takes a decimal comma as well as a point.
func decodeNumber(ctx *kong.DecodeContext, target reflect.Value) error {
	var text string
	if err := ctx.Scan.PopValueInto("float", &text); err != nil {
		return err
	}
	x, err := strconv.ParseFloat(strings.Replace(text, ",", ".", 1), 64)
	if err != nil {
		return fmt.Errorf("expected a number but got %q", text)
	}
	target.SetFloat(x)
	return nil
}

// cardsTakenForFiles warns of each output that makes a file with a sound card's name.
func cardsTakenForFiles(link *settings.Setup, list func() ([]soundcard.Device, error)) (warnings []string) {
	list = sync.OnceValues(list)
	for _, p := range link.Programmes {
		for _, name := range p.Output.Outputs {
			if output.Path(name) == "" || name == "-" || filepath.Ext(name) != "" || filepath.Base(name) != name {
				continue
			}
			cards, _ := list() // with none there is nothing to mistake
			if slices.ContainsFunc(cards, func(d soundcard.Device) bool { return d.Outputs > 0 && isNameOf(name, d) }) {
				warnings = append(warnings, fmt.Sprintf("-o %s writes a file of that name: for the sound card, use -o device:%[1]s", name))
			}
		}
	}
	return warnings
}

// isNameOf goes by a card's whole name, or a word of it that is not in most.
func isNameOf(name string, d soundcard.Device) bool {
	name, card := strings.ToLower(name), strings.ToLower(d.Name)
	words := strings.FieldsFunc(card, func(r rune) bool { return unicode.IsSpace(r) || strings.ContainsRune("():", r) })
	return name == card || strings.Contains(card, "("+name+")") ||
		slices.Contains(words, name) && !slices.Contains([]string{"out", "output", "audio", "line"}, name)
}
