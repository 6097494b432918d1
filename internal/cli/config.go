package cli

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"net/netip"
	"os"
	"reflect"
	"slices"
	"strings"

	"github.com/j52/j52/internal/usage"
	"github.com/j52/j52/presets"
)

// loadConfig fills the options that the command line has left open.
func (c *command) loadConfig() error {
	if c.Config == "" {
		return nil
	}
	data, err := readSmall(c.Config, presets.MaxFileSize+1)
	if err != nil {
		return err
	}
	var fromFile options
	file, err := presets.Parse(data, &fromFile)
	if err != nil {
		return usage.Errorf("%s: %w", c.Config, err)
	}
	c.file = *file
	mine := reflect.ValueOf(&c.Options).Elem()
	for field, value := range reflect.ValueOf(fromFile).Fields() {
		if !c.given[field.Tag.Get("toml")] {
			mine.FieldByIndex(field.Index).Set(value)
		}
	}
	return nil
}

// readSmall reads no more than limit octets of a file.
func readSmall(path string, limit int64) ([]byte, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	return io.ReadAll(io.LimitReader(f, limit))
}

// settings returns what a preset, if one is named, leaves to be sent once the
// file and the flags have had their say.
func (c *command) settings(preset string, own presets.Settings) (presets.Settings, error) {
	s := c.Settings.Over(own).Over(c.file.Settings)
	if preset == "" {
		return s, nil
	}
	p, err := c.file.Find(preset)
	return s.Over(p.Settings), usage.Wrap(err)
}

// lookUp turns a name in the phone book into its line and preset.
func (c *command) lookUp(line string) presets.Contact {
	for _, contact := range c.file.PhoneBook {
		if strings.EqualFold(contact.Name, line) {
			return contact
		}
	}
	return presets.Contact{Line: line}
}

// check tests each option on its own.
func (o *options) check() error {
	oneOf := func(flag, value string, allowed ...string) error {
		if value == "" || slices.Contains(allowed, value) {
			return nil
		}
		return fmt.Errorf("--%s %q is not possible: use %s", flag, value, strings.Join(allowed, " or "))
	}
	gain := func(flag string, dB float64) error {
		if dB >= -60 && dB <= 40 {
			return nil
		}
		return fmt.Errorf("--%s %v is not possible: give dB from -60 to 40", flag, dB)
	}
	if o.Bits != 0 && o.Bits != 16 && o.Bits != 24 {
		return fmt.Errorf("--bits %d is not possible: use 16 or 24", o.Bits)
	}
	return cmp.Or(
		oneOf("output-format", o.OutputFormat, "wav", "raw", "mpeg"), oneOf("law", o.Law, "a", "mu"),
		oneOf("circuit", o.Circuit, "e1", "t1"), oneOf("multiplex", o.Multiplex, "fixed", "flexible"),
		oneOf("loop", o.Loop, "audio", "digital"), gain("gain", o.Gain), gain("output-gain", o.OutputGain),
	)
}

// readKey reads a secret. One typed into an editor is the same key on every
// system, whatever mark and line end the editor added.
func readKey(path string) ([]byte, error) {
	const shortest, longest = 16, 4096
	if path == "" {
		return nil, nil
	}
	data, err := readSmall(path, longest+1)
	if err != nil {
		return nil, err
	}
	key := bytes.TrimSpace(bytes.TrimPrefix(data, []byte("\uFEFF")))
	switch {
	case bytes.HasPrefix(data, []byte{0xFF, 0xFE}) && bytes.Count(data, []byte{0}) > len(data)/3:
		err = errors.New("is in UTF-16: save it as UTF-8")
	case len(key) < shortest || len(data) > longest:
		err = fmt.Errorf("must hold %d to %d characters: make one with 'head -c 32 /dev/urandom | base64'", shortest, longest)
	default:
		return key, nil
	}
	return nil, usage.Errorf("the key file %s %w", path, err)
}

func parseAllow(entries []string) (nets []netip.Prefix, err error) {
	for _, entry := range entries {
		for text := range strings.SplitSeq(entry, ",") {
			text = strings.TrimSpace(text)
			p, err := netip.ParsePrefix(text)
			if a, bad := netip.ParseAddr(text); bad == nil {
				p, err = a.Unmap().Prefix(a.Unmap().BitLen())
			}
			if err != nil {
				return nil, usage.Errorf("--allow %q is no address or network: write it like 192.0.2.7 or 192.0.2.0/24", text)
			}
			nets = append(nets, p.Masked())
		}
	}
	return nets, nil
}
