package lines

import (
	"errors"
	"net"
	"slices"
	"strconv"
	"strings"

	"github.com/j52/j52/internal/session/terminal"
	"github.com/j52/j52/internal/usage"
	"github.com/j52/j52/isdn/udp"
)

// profiles gives each framing the profile octet by which a UDP caller announces
// it. They are part of the protocol, so their order is fixed.
var profiles = [...]terminal.Framing{terminal.H221, terminal.H0, terminal.H11, terminal.H12, terminal.None}

// circuitProfile announces the time slots of a G.704 circuit.
const circuitProfile = 5

func framingOf(profile uint8, o Options) (terminal.Framing, error) {
	switch {
	case profile == circuitProfile && o.Circuit != nil:
		return terminal.None, nil
	case profile == circuitProfile:
		return 0, errors.New("the caller sends a G.704 circuit: start this end with --framing g704 and the same time slots")
	case o.Circuit != nil:
		return 0, errors.New("the caller does not send a G.704 circuit: start this end without --framing g704")
	case int(profile) >= len(profiles):
		return 0, errors.New("the caller uses a framing that this release does not know")
	}
	return profiles[profile], nil
}

func (p *Port) openUDP(rest string, o Options) (err error) {
	c := o.UDP
	c.Address, c.Channels, c.Bearer = strings.TrimSuffix(strings.TrimPrefix(rest, "//"), "/"), o.Channels, o.Bearer
	c.Key, c.Allow, c.Open, c.Log = o.Key, o.Allow, o.Open, o.Log
	_, port, err := net.SplitHostPort(c.Address)
	if _, bad := strconv.ParseUint(port, 10, 16); err != nil || bad != nil {
		return usage.Errorf("%q needs a host and a port, as in udp://127.0.0.1:5252 or udp://[::1]:5252", "udp:"+rest)
	}
	c.Profile = uint8(slices.Index(profiles[:], o.Framing))
	if o.Circuit != nil {
		c.Profile = circuitProfile
	}
	if o.Impair != nil {
		// These fall on datagrams, ahead of the parity that may repair them.
		s := *o.Impair
		c.Impair = udp.Impairment{Loss: s.Loss, Jitter: s.Jitter, Drift: s.Drift, Seed: s.Seed}
		s.Loss, s.Jitter, s.Drift = 0, 0, 0
		p.options.Impair = &s
	}
	if o.Call {
		p.port, err = udp.Dial(c)
		return usage.Wrap(err)
	}
	l, err := udp.Listen(c)
	if err != nil {
		return err
	}
	p.port, p.Address = l, l.Addr()
	return nil
}
