// Package soundcard captures from and plays to sound cards through PortAudio, which
// is built in with the tag portaudio.
//
// Each open card is driven by a child process: this program again, diverted by
// this package's init. PortAudio sees a card that was plugged in only when it
// starts afresh, can hang or abort when one is pulled out, and writes to the
// terminal. In a process of its own none of that touches the line, the screen
// or another card. Only that process loads the library.
package soundcard

import (
	"errors"
	"fmt"
	"log/slog"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
)

// ErrUnavailable is the error from a build without PortAudio.
var ErrUnavailable = errors.New("this build has no sound card support: install PortAudio and pkg-config " +
	"(apt install portaudio19-dev pkg-config, or brew install portaudio pkg-config) and run make again, or go build -tags portaudio")

// A Device is a sound card, or a sound server's stand-in for one.
type Device struct {
	// Number is what Config.Device takes.
	Number int
	Name   string
	// API is the system that drives it, such as ALSA.
	API string
	// Inputs and Outputs count its channels.
	Inputs, Outputs int
	// Rate is its usual sampling rate in Hz.
	Rate int

	DefaultInput, DefaultOutput bool
}

// Config chooses a card.
type Config struct {
	// Device is a number, a part of a name, or "" or "default".
	Device string
	// Channels picks one or two of the card's channels, counted from 1. The
	// default is the first two; for a mono capture, the first.
	Channels []int
	// Buffer is the size of the card's buffer, from MinBuffer to MaxBuffer, or 0 for
	// the least that is likely to work. It grows if the card keeps having gaps.
	Buffer time.Duration
	// Log, if not nil, is told when the card fails, when it is back, and when only
	// inputs that were not picked sound.
	Log *slog.Logger
}

// List returns the cards. One that is in use may be missing.
func List() ([]Device, error) {
	if !Available {
		return nil, ErrUnavailable
	}
	return system.list()
}

type direction string

const (
	input  direction = "input"
	output direction = "output"
)

func (d Device) channels(dir direction) int {
	if dir == input {
		return d.Inputs
	}
	return d.Outputs
}

// hasRealChannels is false for ALSA's plug-ins, which claim any number and mix to it.
func (d Device) hasRealChannels() bool {
	const most = 64
	return d.Inputs <= most && (alsaCard.MatchString(d.Name) || strings.HasPrefix(d.API, "JACK") || d.API == "Core Audio")
}

func isDefault(name string) bool { return name == "" || strings.EqualFold(name, "default") }

// isNumber tells a card's number from a model's, such as 1820.
func isNumber(name string) bool { return len(name) <= 2 && strings.Trim(name, "0123456789") == "" }

// choose finds the card that a user means.
func choose(devices []Device, name string, dir direction) (Device, error) {
	var usable, matches []Device
	for _, d := range devices {
		if d.channels(dir) == 0 {
			continue
		}
		usable = append(usable, d)
		switch {
		case isDefault(name):
			if dir == input && d.DefaultInput || dir == output && d.DefaultOutput {
				return d, nil
			}
		case strconv.Itoa(d.Number) == name:
			return d, nil
		case strings.EqualFold(d.Name, name), !isNumber(name) && strings.Contains(strings.ToLower(d.Name), strings.ToLower(name)):
			matches = append(matches, d)
		}
	}
	// Windows lists each card under several host APIs, and its outputs again as inputs.
	matches = prefer(matches, func(d Device) bool { return !strings.HasSuffix(d.Name, "[Loopback]") })
	matches = prefer(matches, func(d Device) bool { return d.API == "Windows WASAPI" })
	if i := slices.IndexFunc(matches, func(d Device) bool { return strings.EqualFold(d.Name, name) }); i >= 0 {
		return matches[i], nil
	}
	switch {
	case len(matches) == 1:
		return matches[0], nil
	case len(matches) > 1:
		return Device{}, fmt.Errorf("%q fits more than one sound card; choose by number from %s", name, names(matches))
	case len(usable) == 0:
		return Device{}, fmt.Errorf("no sound card with an %s was found: it may be unplugged, or in use", dir)
	case isDefault(name):
		return Device{}, fmt.Errorf("there is no default sound %s; choose from %s", dir, names(usable))
	}
	return Device{}, fmt.Errorf("no sound card %q with an %s was found; choose from %s", name, dir, names(usable))
}

// prefer returns the devices that are better, or all of them if none is.
func prefer(devices []Device, better func(Device) bool) []Device {
	if !slices.ContainsFunc(devices, better) {
		return devices
	}
	return slices.DeleteFunc(devices, func(d Device) bool { return !better(d) })
}

func names(devices []Device) string {
	list := make([]string, len(devices))
	for i, d := range devices {
		list[i] = fmt.Sprintf("%d %q", d.Number, d.Name)
	}
	return strings.Join(list, ", ")
}

// alsaCard matches the part of a name that may change when a card is plugged in again.
var alsaCard = regexp.MustCompile(`hw:\d+,`)

// alike returns the devices that differ from d by no more than their ALSA card number.
func alike(devices []Device, d Device) (found []Device) {
	for _, other := range devices {
		if other.API == d.API && alsaCard.ReplaceAllString(other.Name, "") == alsaCard.ReplaceAllString(d.Name, "") {
			found = append(found, other)
		}
	}
	return found
}

// findAgain finds a card that was chosen from the list first in a later list.
// Numbers shift, so it goes by name; and it never takes a card's twin for it.
func findAgain(devices, first []Device, d Device, dir direction) (Device, error) {
	twins := len(alike(first, d)) > 1
	var found []Device
	for _, other := range alike(devices, d) {
		if other.channels(dir) > 0 && (other.Name == d.Name || !twins) {
			found = append(found, other)
		}
	}
	for _, other := range found {
		if other.Name == d.Name && other.Number == d.Number {
			return other, nil
		}
	}
	if len(found) == 0 {
		return Device{}, errors.New("it is unplugged, or in use")
	}
	return found[0], nil
}
