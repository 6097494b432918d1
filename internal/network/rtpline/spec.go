// Package rtpline is the rtp:// line: one stream of RTP with no signalling, to or from
// one address or a multicast group. Each run of it is a media.Channel.
package rtpline

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/netip"
	"strconv"
	"strings"
	"time"

	"github.com/j52/j52/internal/network/admit"
	"github.com/j52/j52/internal/network/lineopt"
	"github.com/j52/j52/internal/network/media"
)

// A SpecError is a mistake in a line's name, or in the file that it names.
type SpecError struct{ error }

func (e SpecError) Unwrap() error { return e.error }

const (
	defaultHops    = 16
	defaultTimeout = 2 * time.Second
	maxDatagram    = 65535
)

// Options are what a line's name does not say.
type Options struct {
	// Sends is set at the end that sends. The other listens.
	Sends bool
	// Chooser's first offer is what is sent. A listener takes all that it would choose.
	Chooser media.Chooser
	Policy  admit.Policy
	// Once makes silence an orderly end of the stream, as BYE is.
	Once bool
	DSCP int
	Log  *slog.Logger
}

// A Port gives one Channel after another.
type Port interface {
	Connect(ctx context.Context) (media.Channel, error)
	// Address is where a listener listens.
	Address() netip.AddrPort
	Close() error
}

// Open binds a listener's sockets. A sender's are opened for each Channel.
func Open(name string, o Options) (Port, error) {
	s, err := parse(name, o.Sends)
	if err != nil {
		return nil, SpecError{err}
	}
	if o.Sends {
		return &caller{s, o}, nil
	}
	return listen(s, o)
}

type spec struct {
	host string
	port uint16
	// sdp is the file that a sender writes, or that a listener reads.
	sdp, via string
	hops     int
	// local is a sender's own port, or 0.
	local      uint16
	resend     bool
	packetTime time.Duration
	timeout    time.Duration
}

func parse(name string, sends bool) (spec, error) {
	s := spec{timeout: defaultTimeout}
	address, query, _ := strings.Cut(strings.TrimPrefix(name, "rtp:"), "?")
	// ffmpeg and VLC put @ before an address to listen on.
	address = strings.TrimPrefix(strings.TrimSuffix(strings.TrimPrefix(address, "//"), "/"), "@")
	host, port, err := net.SplitHostPort(address)
	n, bad := strconv.ParseUint(port, 10, 16)
	if err != nil || bad != nil || sends && (host == "" || n == 0) {
		return s, fmt.Errorf("%q needs a host and a port, as in rtp://127.0.0.1:5004 or rtp://[::1]:5004", "rtp://"+address)
	}
	s.host, s.port = host, uint16(n)
	if a, err := netip.ParseAddr(host); sends && err == nil && a.IsUnspecified() {
		return s, fmt.Errorf("rtp://%s is an address to listen on: the sender needs the receiver's, or a multicast group", address)
	}
	options := map[string]lineopt.Setter{"sdp": text(&s.sdp, "a file's name"), "via": text(&s.via, "an interface, or an address of this machine")}
	end := "listener"
	if sends {
		end = "sender"
		options["ttl"], options["local"] = lineopt.Int(&s.hops, 1, 255), lineopt.Int(&s.local, 1, 65534)
		options["resend"], options["ptime"] = lineopt.Switch(&s.resend), lineopt.Duration(&s.packetTime, time.Millisecond, 120*time.Millisecond)
	} else {
		options["timeout"] = lineopt.Duration(&s.timeout, 500*time.Millisecond, time.Hour)
	}
	if _, err := lineopt.ParseLiteral(query, options); err != nil {
		return s, fmt.Errorf("rtp://%s, as a %s: %w", address, end, err)
	}
	return s, nil
}

func text(p *string, what string) lineopt.Setter {
	return func(value string) error {
		if value == "" {
			return errors.New(what)
		}
		*p = value
		return nil
	}
}

// above returns the address of the RTCP that goes with RTP.
func above(a netip.AddrPort) netip.AddrPort { return netip.AddrPortFrom(a.Addr(), a.Port()+1) }
