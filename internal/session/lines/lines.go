// Package lines opens the line that a --line flag names, of whatever kind.
package lines

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"net/netip"
	"slices"
	"strings"
	"time"

	"github.com/j52/j52/internal/session/circuit"
	"github.com/j52/j52/internal/session/terminal"
	"github.com/j52/j52/internal/usage"
	"github.com/j52/j52/isdn"
	"github.com/j52/j52/isdn/aal2"
	"github.com/j52/j52/isdn/dahdi"
	"github.com/j52/j52/isdn/g704"
	"github.com/j52/j52/isdn/impair"
	"github.com/j52/j52/isdn/misdn"
	"github.com/j52/j52/isdn/sip"
	"github.com/j52/j52/isdn/udp"
)

// Shape is the structure of a line.
type Shape struct {
	Framing terminal.Framing
	// Channels is the line's width, or 0 for an end that is to find it out.
	Channels int
	Bearer   isdn.Bearer
}

// Circuit describes a G.704 circuit.
type Circuit struct {
	// Kind may be 0: a file that is read tells, and anything else is an E1.
	Kind g704.Kind
	// Slots are all the time slots in use, in ascending order.
	Slots []int
	// Separate says that no programme spans slots, so they need not keep in step.
	Separate bool
}

// Options are what opening a line needs besides its name.
type Options struct {
	// Call is set at the end that calls and sends.
	Call bool
	Shape
	// Circuit is nil unless the framing is G.704.
	Circuit *Circuit
	// Impair, if set, makes it a test line.
	Impair *impair.Spec
	// Paced holds a file line to real time, for a sound card's sake.
	Paced bool
	// Key, Allow and Open guard a packet line, and UDP tunes a UDP one.
	Key   []byte
	Allow []netip.Prefix
	Open  bool
	UDP   udp.Config
	Log   *slog.Logger
}

// A Call is a connected line, with what is known of its structure.
type Call struct {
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
	// Impaired is set on a test line.
	Impaired *impair.Line
	// Fraction gives the share of a file that has been read, or is nil.
	Fraction func() float64
}

// A Port makes or answers calls.
type Port struct {
	port    isdn.Port
	options Options
	// file is the one call of a file line.
	file *fileLine
	// MaxPause bounds the back-off between calls that are not answered.
	MaxPause time.Duration
	// Address is where a UDP line listens.
	Address netip.AddrPort
}

// Path returns the file that a line names, or "" if it names none.
func Path(spec string) string {
	if path, ok := strings.CutPrefix(spec, "file:"); ok {
		return path
	}
	return ""
}

// Check finds the mistakes in a line's name that need nothing to be opened.
func Check(spec string, o Options) error {
	kind, rest, _ := strings.Cut(spec, ":")
	switch {
	case !slices.Contains([]string{"file", "udp", "aal2", "sip", "dahdi", "misdn"}, kind) || rest == "":
		return usage.Errorf("%q is no line: use file:PATH, udp://HOST:PORT, aal2://HOST:PORT, sip:USER@HOST, dahdi:SPAN or misdn:PORT", spec)
	case o.Key != nil && kind != "udp":
		return usage.Errorf("only udp:// lines can be encrypted, so --key-file would not protect a %s line", kind)
	case len(o.Allow) > 0 && (kind == "dahdi" || kind == "misdn"):
		return usage.Errorf("--allow lists networks: on a card, list callers' numbers in the line, as in %s:1?allow=5551234", kind)
	}
	return nil
}

// Open prepares a line. It reads the start of a file that is to be decoded, and
// binds the socket of a listener.
func Open(spec string, o Options) (*Port, error) {
	if err := Check(spec, o); err != nil {
		return nil, err
	}
	p := &Port{options: o, MaxPause: 500 * time.Millisecond}
	kind, rest, _ := strings.Cut(spec, ":")
	if o.Circuit != nil {
		if o.Channels = len(o.Circuit.Slots); !o.Circuit.Separate {
			o.Bearer = isdn.Multirate
		}
	}
	if kind == "dahdi" || kind == "misdn" {
		rest, o.Shape = forCard(rest, o)
	}
	var err error
	switch kind {
	case "file":
		p.file, err = openFile(rest, o)
	case "udp":
		err = p.openUDP(rest, o)
	case "aal2":
		p.port, err = aal2.Open(spec, aal2.Options{Call: o.Call, Channels: o.Channels, Bearer: o.Bearer, Allow: o.Allow, Open: o.Open, Log: o.Log})
	case "sip":
		p.MaxPause = 30 * time.Second
		p.port, err = sip.Open(spec, sip.Options{Call: o.Call, Channels: o.Channels, Bearer: o.Bearer, Allow: o.Allow, Open: o.Open, Log: o.Log})
	case "dahdi":
		p.port, err = dahdi.Open(rest, dahdi.Options{Call: o.Call, Channels: o.Channels, Bearer: o.Bearer, Log: o.Log})
	case "misdn":
		p.port, err = misdn.Open(rest, misdn.Options{Call: o.Call, Channels: o.Channels, Bearer: o.Bearer, Log: o.Log})
	}
	switch {
	case errors.Is(err, udp.ErrExposed) && kind == "udp":
		return nil, usage.Errorf("listening on %s would let any stranger on air: give --key-file, --allow or --open", spec)
	case errors.Is(err, udp.ErrExposed):
		return nil, usage.Errorf("listening on %s would let any stranger on air: give --allow or --open", spec)
	case errors.Is(err, aal2.ErrSpec), errors.Is(err, sip.ErrSpec),
		errors.Is(err, dahdi.ErrSpec), errors.Is(err, misdn.ErrSpec):
		return nil, usage.Wrap(err)
	case err != nil:
		return nil, err
	}
	return p, nil
}

// forCard puts a line's name and shape in the terms of an ISDN card.
func forCard(spec string, o Options) (string, Shape) {
	if o.Circuit != nil && !strings.Contains(spec, "slots=") {
		path, options, _ := strings.Cut(spec, "?")
		spec = strings.TrimSuffix(path+"?slots="+leased(o.Circuit.Slots)+"&"+options, "&")
	}
	if strings.Contains(spec, "slots=") {
		o.Channels = 0 // a leased line is as wide as its time slots
	}
	if o.Bearer == isdn.SpeechG722 {
		o.Bearer = isdn.Unrestricted // ISDN carries G.722 as data
	}
	return spec, o.Shape
}

// leased lists time slots one by one, since a card's ranges may count slot 16.
func leased(slots []int) string {
	names := make([]string, len(slots))
	for i := range slots {
		names[i] = circuit.FormatSlots(slots[i : i+1])
	}
	return strings.Join(names, ",")
}

// Connect waits for a call. A file line has only one.
func (p *Port) Connect(ctx context.Context) (*Call, error) {
	o := p.options
	c := &Call{Framing: o.Framing, E1: o.Circuit != nil && cmp.Or(o.Circuit.Kind, g704.E1) == g704.E1}
	var err error
	if p.file != nil {
		c = &p.file.call
	} else if c.Line, err = p.port.Connect(ctx); err != nil {
		return nil, err
	}
	c.Inner = c.Line
	if err := p.dress(c); err != nil {
		c.Close()
		return nil, err
	}
	return c, nil
}

// dress wraps a new call's line as the options ask.
func (p *Port) dress(c *Call) (err error) {
	o := p.options
	l, isUDP := c.Line.(*udp.Line)
	if c.Checked = isUDP && (o.Impair == nil || o.Impair.BER == 0); isUDP && !o.Call {
		if c.Framing, err = framingOf(l.Profile(), o); err != nil {
			return err
		}
	}
	if o.Impair != nil {
		if err := checkImpair(o, c.Info()); err != nil {
			return err
		}
		c.Impaired = impair.Wrap(c.Line, *o.Impair)
		c.Line, c.Exact = c.Impaired, false
	}
	switch {
	case p.file != nil && o.Paced:
		c.Line = pace(c.Line)
	case p.file == nil && o.Circuit != nil:
		wide, err := widen(c.Line, o.Circuit.Slots, c.E1)
		if err != nil {
			return err
		}
		c.Line = wide
	}
	return nil
}

func checkImpair(o Options, info isdn.Info) error {
	if err := o.Impair.Check(info); err != nil {
		return usage.Errorf("--impair: %w", err)
	}
	return nil
}

// Close releases the port, and reports a failure to finish a file.
func (p *Port) Close() error {
	if p.file != nil {
		return p.file.close()
	}
	return p.port.Close()
}
