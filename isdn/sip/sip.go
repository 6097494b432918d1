// Package sip is a line of SIP calls over UDP, TCP or TLS, one for each B-channel, with RFC
// 4040 CLEARMODE in RTP: the way in which ISDN gateways carry data calls. A far
// end that has only G.711 or G.722 gets a voice call. docs/sip.md has the
// options and the procedures.
package sip

import (
	"errors"
	"log/slog"
	"net/netip"
	"time"

	"github.com/j52/j52/internal/network/dgram"
	"github.com/j52/j52/internal/network/media"
	"github.com/j52/j52/isdn"
)

// ErrSpec is wrapped by Open when the line's name or options cannot work.
var ErrSpec = errors.New("bad sip line")

// maxChannels is the width of an answering line: all that H.221 can join.
const maxChannels = 6

// NoDSCP is the Options.DSCP that sends with code point 0.
const NoDSCP = dgram.NoDSCP

// Options is what Open needs besides the line's name.
type Options struct {
	// Call makes this the end that dials. The other end answers.
	Call bool
	// Channels is the most calls in a line. Zero means six.
	Channels int
	// Bearer is Unrestricted or Restricted for CLEARMODE, or the coder to prefer
	// in a voice call.
	Bearer isdn.Bearer
	// Allow lists the networks that may call. To answer beyond loopback needs
	// that, Open, or both a registrar and a list of callers in the line's name.
	Allow []netip.Prefix
	Open  bool
	// Calls is the most callers that the answering end has at once, up to 1024,
	// each with a line of its own. Zero means one. Further callers get 486.
	Calls int
	// KeepSending is for an answering end that sends the programme. It then keeps a
	// call from which no RTP comes, as the end that dials always does, for up to an
	// hour or until another caller needs the place. Otherwise it hangs up after 5 s.
	KeepSending bool
	// DSCP marks this end's RTP: 1 to 63, or NoDSCP. Zero means 46, expedited
	// forwarding. The dscp option in the line's name wins over it.
	DSCP int
	// MinBuffer and MaxBuffer bound each call's jitter buffer, up to 10 s. By
	// default it adapts up to 400 ms.
	MinBuffer, MaxBuffer time.Duration
	// Codings is for j52's own use. The zero value offers nothing more.
	Codings media.Menu
	// Log, if not nil, is told of calls and registrations. It never sees the password.
	Log *slog.Logger
}

// Open returns the port named sip:USER@HOST:PORT?OPTIONS, or sips: for TLS. For the end that dials
// that is whom to call, and for the end that answers, where to listen. The
// latter binds its socket and starts to register at once, and has the method
// Addr() netip.AddrPort.
func Open(spec string, o Options) (isdn.Port, error) { return open(spec, o, dgram.System{}) }

func open(spec string, o Options, n dgram.Network) (isdn.Port, error) {
	cfg, err := parse(spec, o)
	if err != nil {
		return nil, err
	}
	cfg.network = n
	if o.Call {
		return &dialler{cfg: cfg}, nil
	}
	a, err := newAnswerer(cfg)
	if err != nil {
		return nil, err
	}
	return a, nil
}
