// Package j52 carries audio by ITU-T J.52, as the j52enc and j52dec commands do.
// [Encode] and [Decode] turn PCM into a line stream and back. [Dial] and [Listen]
// run one end of a live link.
//
// Audio is interleaved float32 samples, with full scale at 1.
package j52

import (
	"context"
	"errors"
	"io"
	"log/slog"
	"net/netip"
	"sync/atomic"

	"github.com/j52/j52/internal/settings"
	"github.com/j52/j52/internal/station"
	"github.com/j52/j52/internal/station/rack"
	"github.com/j52/j52/presets"
)

// Encode codes an Input to its end, and writes what a line would carry: the
// contents of a file for j52dec's -l file:PATH. The zero Settings are Layer II on
// two B-channels.
func Encode(ctx context.Context, line io.Writer, in Input, s presets.Settings) error {
	if line == nil {
		return errors.New("j52: Encode needs a Writer")
	}
	source, err := newSource(in)
	if err != nil {
		return err
	}
	return runFile(ctx, settings.Request{Dials: true, Sends: true, Coding: s, Writer: line, Source: source})
}

// Decode reads a line stream to its end. It finds the framing and the coding for
// itself, so the Settings need only name the Framing of an unframed line, and its
// Coding if that is G.711 or G.722. The audio is a little longer than what was
// coded: it starts with the coding's delay, and ends with a whole frame.
func Decode(ctx context.Context, line io.Reader, out Output, s presets.Settings) error {
	switch {
	case line == nil:
		return errors.New("j52: Decode needs a Reader")
	case out == nil:
		return errors.New("j52: Decode needs an Output")
	}
	return runFile(ctx, settings.Request{Coding: s, Reader: line, Sink: sink(out)})
}

func runFile(ctx context.Context, r settings.Request) error {
	r.Options.Line = "file:stream"
	link, err := open(r, nil)
	if err != nil {
		return err
	}
	if err := link.Run(ctx); err != nil {
		return err
	}
	return ctx.Err()
}

// Options describe one end of a live link.
type Options struct {
	// Input is the programme at the end that dials, and any return feed at the
	// other. It is read ahead on a goroutine of its own, and silence is sent
	// whenever it is late. Run does not wait for a Read that is blocked.
	Input Input
	// Output takes the programme or the return feed, on a goroutine of its own. If
	// it falls 12 s behind, audio is left out.
	Output Output
	// Settings say how Input is sent. Opus and linear audio need a sip: or rtp:// line.
	Settings presets.Settings
	// Paths are up to three further ways to the listener of a udp:// line that is
	// dialled, such as "udp://studio.example.net:5252?via=wwan1". All carry the call.
	Paths []string
	// Key, of 16 bytes or more, encrypts a udp:// line.
	Key []byte
	// Allow lists the networks that may call. To listen beyond loopback needs this or a Key.
	Allow []netip.Prefix
	// Once ends the link with its first call. Otherwise it redials, or waits for the next.
	Once bool
	// Log, if not nil, is told what happens. It must not block.
	Log *slog.Logger
}

// A Link is one end of a live link. Only Run releases it, so it must be run.
type Link struct {
	station *station.Station
	run     atomic.Bool
}

// Dial prepares the end that calls and sends. line is as the commands' -l takes
// it, such as "udp://studio.example.net:5252" or "dahdi:1/5551234".
func Dial(line string, o Options) (*Link, error) {
	if o.Input.Read == nil {
		return nil, errors.New("j52: Dial needs an Input")
	}
	return openLive(line, true, o)
}

// Listen opens the end that answers and plays.
func Listen(line string, o Options) (*Link, error) {
	if len(o.Paths) > 0 {
		return nil, errors.New("j52: Paths are for Dial: a listener takes whichever the caller brings")
	}
	return openLive(line, false, o)
}

func openLive(line string, dials bool, o Options) (*Link, error) {
	if line == "" {
		return nil, errors.New("j52: no line")
	}
	r := settings.Request{Dials: dials, Sends: dials, Coding: o.Settings, Key: o.Key}
	r.Options.Line, r.Options.Path, r.Options.Once = line, o.Paths, o.Once
	for _, network := range o.Allow {
		r.Options.Allow = append(r.Options.Allow, network.String())
	}
	if o.Output != nil {
		r.Sink = sink(o.Output)
	}
	if o.Input.Read != nil {
		source, err := newSource(o.Input)
		if err != nil {
			return nil, err
		}
		r.Source = source
	}
	return open(r, o.Log)
}

func open(r settings.Request, log *slog.Logger) (*Link, error) {
	link, err := r.Resolve()
	if err != nil {
		return nil, err
	}
	st, err := rack.Open(link, rack.Options{Log: log})
	if err != nil {
		return nil, err
	}
	return &Link{station: st}, nil
}

// Addr returns where a network line listens. It is invalid on any other line.
func (l *Link) Addr() netip.AddrPort { return l.station.Address() }

// Run keeps the link up until ctx ends, the programme has all been sent or, with
// Once, the caller hangs up. It returns nil in those cases. With Once, any other
// end of the call is an error. A Link can be run only once.
func (l *Link) Run(ctx context.Context) error {
	if l.run.Swap(true) {
		return errors.New("j52: the Link has already been run")
	}
	return l.station.Run(ctx)
}
