// Package aal2 is a line over ITU-T I.366.2: B-channels, H0 or a voice call in
// AAL type 2 packets, in ATM cells, in UDP. The connection is permanent. Cells
// flow from the start, with no call set-up. docs/aal2.md has the options and the
// conformance table.
//
// Besides those of isdn.Line, a line has three methods that any goroutine may
// call, and that never wait:
//
//	SendData(p []byte) int     // queues user data for frame mode; returns the octets taken
//	ReceiveData(p []byte) int  // returns the octets of user data copied to p
//	Loopback()                 // starts a loopback test, whose result shows in Status
package aal2

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/netip"
	"time"

	"github.com/j52/j52/internal/network/admit"
	"github.com/j52/j52/internal/network/dgram"
	"github.com/j52/j52/isdn"
)

// ErrSpec is wrapped by Open when the line's name or options cannot work.
var ErrSpec = errors.New("bad aal2 line")

// NoDSCP is the Options.DSCP that sends with code point 0.
const NoDSCP = dgram.NoDSCP

// Options is what Open needs besides the line's name.
type Options struct {
	// Call makes this the end that sends first. The other end listens.
	Call bool
	// Channels is the width of the line. On a listener, zero finds it out.
	Channels int
	// Bearer chooses one connection for each channel, one for all (Multirate),
	// or a voice call.
	Bearer isdn.Bearer
	// Allow lists the networks that a listener hears. To listen beyond loopback
	// it needs either that or Open.
	Allow []netip.Prefix
	Open  bool
	// Calls is the most far ends that a listener carries at once, up to 1024, each
	// with a line of its own. Zero means one. Further senders are ignored.
	Calls int
	// KeepSending is for a listener that sends the programme. It then keeps a line
	// from which nothing comes, as a calling end always does, for up to an hour or
	// until another sender needs the place. Otherwise such a line fails after 10 s.
	KeepSending bool
	// DSCP marks this end's datagrams: 1 to 63, or NoDSCP. Zero means 46, expedited
	// forwarding. The dscp option in the line's name wins over it.
	DSCP int
	// MinBuffer and MaxBuffer bound this end's jitter buffer, up to 10 s. By
	// default it adapts up to 400 ms.
	MinBuffer, MaxBuffer time.Duration
	// Log, if not nil, is told of the far end's signalling and of ignored senders.
	Log *slog.Logger
}

// Open returns the port named aal2://HOST:PORT?OPTIONS. A listener binds its
// socket at once, and has the method Addr() netip.AddrPort.
func Open(spec string, o Options) (isdn.Port, error) { return open(spec, o, dgram.System{}) }

func open(spec string, o Options, n dgram.Network) (isdn.Port, error) {
	cfg, err := parse(spec, o)
	if err != nil {
		return nil, err
	}
	cfg.network = n
	if o.Call {
		return &caller{cfg: cfg}, nil
	}
	at, err := cfg.resolve(context.Background())
	if err != nil {
		return nil, err
	}
	policy := admit.Policy{Allow: o.Allow, Open: o.Open}
	if err := policy.CheckListen(at.Addr()); err != nil {
		return nil, fmt.Errorf("%w: %w; name the callers with --allow, or pass --open", ErrSpec, err)
	}
	s, err := n.Bind(dgram.BothVersions(at))
	if err != nil {
		return nil, fmt.Errorf("aal2: %w", err)
	}
	dgram.Mark(s, cfg.dscp, cfg.log)
	s.WatchRefusals()
	return newListener(cfg, s, policy), nil
}
