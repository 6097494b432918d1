package lines

import (
	"errors"
	"log/slog"
	"slices"

	"github.com/j52/j52/internal/session/terminal"
	"github.com/j52/j52/internal/usage"
	"github.com/j52/j52/isdn"
	"github.com/j52/j52/isdn/impair"
	"github.com/j52/j52/isdn/udp"
)

// profiles gives each framing the profile octet by which a UDP caller announces
// it. They are part of the protocol, so their order is fixed.
var profiles = [...]terminal.Framing{terminal.H221, terminal.H0, terminal.H11, terminal.H12, terminal.None}

// circuitProfile announces the time slots of a G.704 circuit.
const circuitProfile = 5

func framingOf(profile uint8, s Config) (terminal.Framing, error) {
	switch {
	case profile == circuitProfile && s.Circuit != nil:
		return terminal.None, nil
	case profile == circuitProfile:
		return 0, errors.New("the caller sends a G.704 circuit: start this end with --framing g704 and the same time slots")
	case s.Circuit != nil:
		return 0, errors.New("the caller does not send a G.704 circuit: start this end without --framing g704")
	case int(profile) >= len(profiles):
		return 0, errors.New("the caller uses a framing that this release does not know")
	}
	return profiles[profile], nil
}

func openUDP(_ string, s Config, log *slog.Logger) (isdn.Port, error) {
	w, err := udpWays(s)
	if err != nil {
		return nil, err
	}
	c := udp.Config{
		Address: w.first.Address, Via: w.first.Via, Paths: w.further, Version: w.version, Calls: s.Calls, KeepSending: s.Sends,
		Channels: s.Channels, Bearer: s.Bearer, Profile: uint8(slices.Index(profiles[:], s.Framing)),
		Parity: s.Parity, ParitySpan: s.ParitySpan, Key: s.Key, Allow: s.Allow, Open: s.Open,
		DSCP: s.DSCP, MinBuffer: s.MinBuffer, MaxBuffer: s.MaxBuffer, Log: log,
	}
	if s.Circuit != nil {
		c.Profile = circuitProfile
	}
	if faults := s.Impair; faults != nil {
		// These fall on datagrams, ahead of the parity that may repair them.
		c.Impair = udp.Impairment{Loss: faults.Loss, Jitter: faults.Jitter, Drift: faults.Drift, Seed: faults.Seed}
		if faults.Paths != nil {
			// The plan has the loss and jitter already, and may spare a path them.
			c.Impair.Paths, c.Impair.Loss, c.Impair.Jitter = faults.Paths, 0, 0
		}
	}
	if s.Dials {
		dialler, err := udp.Dial(c)
		return dialler, usage.Wrap(err)
	}
	return udp.Listen(c)
}

// octetFaults returns the faults that openUDP has not put on the datagrams.
func octetFaults(all *impair.Spec) *impair.Spec {
	if all == nil {
		return nil
	}
	rest := *all
	rest.Loss, rest.Jitter, rest.Drift, rest.Paths = 0, 0, 0, nil
	return &rest
}
