// Package lines opens the line that a --line flag names, of whatever kind.
package lines

import (
	"context"
	"errors"
	"log/slog"
	"net/netip"
	"strings"

	"github.com/j52/j52/internal/network/media"
	"github.com/j52/j52/internal/network/transport"
	"github.com/j52/j52/internal/session/terminal"
	"github.com/j52/j52/internal/usage"
	"github.com/j52/j52/isdn"
	"github.com/j52/j52/isdn/g704"
	"github.com/j52/j52/isdn/impair"
	"github.com/j52/j52/isdn/udp"
)

// A Connection is a connected line, with what is known of its structure.
type Connection struct {
	isdn.Line
	Framing terminal.Framing
	// E1 says how a circuit's time slots are laid out: see package circuit.
	E1 bool
	// Plain marks an MPEG audio file, which is no line of any rate.
	Plain bool
	// Exact says that Write may stop in the middle of an octet time.
	Exact bool
	// Checked says that the line drops what is damaged, and so makes no bit errors.
	Checked bool
	// Inner is the line without its wrappers, for what only some kinds can do.
	Inner isdn.Line
	// Transport is set on a line that can repair, and can tell of its paths.
	Transport transport.Control
	// Media is set on a call that has settled on one of Config.Codings. It is then used
	// in place of all the rest.
	Media media.Channel
	// Impaired is set on a test line.
	Impaired *impair.Line
	// Fraction gives the share of a file that has been read, or is nil.
	Fraction func() float64
}

// An Endpoint makes or answers calls.
type Endpoint struct {
	settings Config
	port     isdn.Port
	// file is the one call of a file line.
	file *fileLine
}

// Open prepares a line. It reads the start of a file that is to be decoded, and
// binds the socket of a listener.
func Open(s Config, log *slog.Logger) (*Endpoint, error) {
	if err := s.Check(); err != nil {
		return nil, err
	}
	if s.Traits().Frames {
		return nil, usage.Errorf("an rtp:// line carries no J.52 octets")
	}
	s.Calls = s.Capacity()
	name, rest, _ := strings.Cut(s.Spec, ":")
	k, p := kinds[name], &Endpoint{settings: s}
	if s.Circuit != nil {
		s.Channels = len(s.Circuit.Slots)
		if !s.Circuit.Separate {
			s.Bearer = isdn.Multirate
		}
	}
	var err error
	if k.open == nil {
		p.file, err = openFile(rest, s)
	} else {
		p.port, err = k.open(rest, s, log)
	}
	switch {
	case err == nil:
		return p, nil
	case errors.Is(err, udp.ErrExposed) && k.Encrypts:
		return nil, usage.Errorf("listening on %s would let any stranger on air: give --key-file, --allow or --open", s.Spec)
	case errors.Is(err, udp.ErrExposed):
		return nil, usage.Errorf("listening on %s would let any stranger on air: give --allow or --open", s.Spec)
	case errors.Is(err, k.errSpec):
		return nil, usage.Wrap(err)
	}
	return nil, err
}

// Over is Open for a port that is open already, such as a simulated one.
func Over(port isdn.Port, s Config) *Endpoint { return &Endpoint{settings: s, port: port} }

// Config returns what the port was opened with.
func (p *Endpoint) Config() Config { return p.settings }

// Address returns where a packet line listens. It is invalid on any other.
func (p *Endpoint) Address() netip.AddrPort {
	if listener, ok := p.port.(interface{ Addr() netip.AddrPort }); ok && !p.settings.Dials {
		return listener.Addr()
	}
	return netip.AddrPort{}
}

// Connect waits for a call. A file line has only one.
func (p *Endpoint) Connect(ctx context.Context) (*Connection, error) {
	s := &p.settings
	c := &Connection{Framing: s.Framing, E1: s.Circuit != nil && s.Circuit.Kind != g704.T1}
	if p.file != nil {
		c = &p.file.call
	} else {
		line, err := p.port.Connect(ctx)
		if err != nil {
			return nil, err
		}
		c.Line = line
	}
	if line, ok := c.Line.(interface{ Media() media.Channel }); ok {
		c.Media = line.Media()
	}
	if c.Media != nil {
		return c, nil
	}
	c.Inner = c.Line
	if err := p.dress(c); err != nil {
		c.Close()
		return nil, err
	}
	return c, nil
}

// dress wraps a new call's line as the settings ask.
func (p *Endpoint) dress(c *Connection) error {
	s := &p.settings
	faults := s.Impair
	if line, ok := c.Line.(interface{ Transport() transport.Control }); ok {
		c.Transport = line.Transport()
	}
	if line, ok := c.Line.(*udp.Line); ok {
		faults = octetFaults(faults)
		c.Checked = faults == nil || faults.BER == 0
		if !s.Dials {
			framing, err := framingOf(line.Profile(), *s)
			if err != nil {
				return err
			}
			c.Framing = framing
		}
	}
	if faults != nil {
		if err := checkImpair(faults, c.Info()); err != nil {
			return err
		}
		c.Impaired = impair.Wrap(c.Line, *faults)
		c.Line, c.Exact = c.Impaired, false
	}
	switch {
	case p.file != nil && s.Paced:
		c.Line = pace(c.Line)
	case p.file == nil && s.Circuit != nil:
		wide, err := widen(c.Line, s.Circuit.Slots, c.E1)
		if err != nil {
			return err
		}
		c.Line = wide
	}
	return nil
}

func checkImpair(faults *impair.Spec, info isdn.Info) error {
	if err := faults.Check(info); err != nil {
		return usage.Errorf("--impair: %w", err)
	}
	return nil
}

// Close releases the port, and reports a failure to finish a file.
func (p *Endpoint) Close() error {
	if p.file != nil {
		return p.file.close()
	}
	return p.port.Close()
}
