// Package udp carries a line over an IP network, by one or more paths to one UDP
// port, with call set-up, repair of loss and optional encryption. docs/udp.md
// describes its use, and docs/udp-protocol.md both versions of its protocol.
package udp

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"log/slog"
	"math"
	"net/netip"
	"slices"
	"time"
	"unicode/utf8"

	"github.com/j52/j52/internal/network/admit"
	"github.com/j52/j52/internal/network/dgram"
	"github.com/j52/j52/internal/network/netem"
	"github.com/j52/j52/internal/network/playout"
	"github.com/j52/j52/isdn"
	"github.com/j52/j52/isdn/udp/internal/protocol"
)

// NoParity is the Config.Parity that sends no parity packets.
const NoParity = -1

const (
	defaultChannels = 2
	defaultSpan     = 30 * time.Millisecond
	maxDrift        = 1500
	maxJitter       = time.Second
	latestVersion   = 2
)

// Config describes one end of a UDP line. All but Address may be zero.
type Config struct {
	// Address is the HOST:PORT to call or to listen on.
	Address string
	// Via names the interface, or the local address, that a caller sends from.
	Via string
	// Paths are up to three further ways to the same listener. All carry the call.
	Paths []Path
	// Version is the highest version of the protocol to speak: 1, or by default 2.
	Version int

	// The caller chooses these for both directions, and a listener ignores them.
	// Channels is 1 to 32, by default 2. Profile means nothing to the line: the
	// answerer reads it from Line.Profile.
	Channels int
	Bearer   isdn.Bearer
	Profile  uint8
	// Parity is the number of parity packets, up to 32, that follow each
	// ParitySpan of the line; as many lost packets can be rebuilt. By default
	// it follows the loss that resending leaves, or in version 1 suits 1 %. The span is a multiple of 10 ms up to 160 ms, by default
	// 30 ms, and all but 10 ms of it is added delay.
	Parity     int
	ParitySpan time.Duration

	// Key, unless nil, encrypts the call. It must be the same at both ends, and
	// 16 bytes or longer.
	Key []byte
	// Allow, unless empty, lists the only networks that may call a listener.
	Allow []netip.Prefix
	// Open lets a listener with neither Key nor Allow listen beyond loopback.
	Open bool
	// Calls is the most calls that a listener carries at once, up to 1024. Zero
	// means one. Further callers are told that it is busy.
	Calls int
	// KeepSending is for a listener that sends the programme. It then keeps a call
	// from which nothing comes, as a caller always does, for up to an hour or until
	// another caller needs the place. Otherwise such a call fails after 8 s.
	KeepSending bool

	// DSCP marks what this end sends, from 0 to 63. Expedited forwarding is 46.
	DSCP int
	// MinBuffer and MaxBuffer bound this end's jitter buffer, up to 10 s. By
	// default it adapts between what repair needs and 400 ms.
	MinBuffer, MaxBuffer time.Duration

	// Impair makes the network worse, for tests.
	Impair Impairment
	// Network is for this module's tests. It stands in for the system's.
	Network dgram.Network
	// Log hears of callers turned away and of addresses that change.
	Log *slog.Logger
}

// A Path is a way to a listener, with fields as in Config.
type Path struct{ Address, Via string }

// An Impairment acts on the datagrams that this end sends and on those that it
// receives, before parity has repaired anything.
type Impairment struct {
	// Loss is the share that is dropped.
	Loss float64
	// Jitter is the most by which each is delayed, up to 1 s.
	Jitter time.Duration
	// Drift is how fast this end's clock runs, within 1500 parts per million.
	Drift float64
	// Seed chooses the random faults.
	Seed uint64
	// Paths is for this module's commands. It adds faults for each path and direction.
	Paths *netem.Plan
}

// settings is a Config that has been checked.
type settings struct {
	Config
	network dgram.Network
	host    string
	port    uint16
	keys    *protocol.Keys
}

func (c Config) check() (s settings, err error) {
	if err := cmp.Or(dgram.CheckDSCP(c.DSCP), playout.CheckDepth(c.MinBuffer, c.MaxBuffer)); err != nil {
		return s, err
	}
	if !c.Impair.valid() {
		return s, errors.New("an impairment is out of range: loss is 0 to 1, jitter up to 1s, and drift within 1500 ppm")
	}
	if c.Version < 0 || c.Version > latestVersion {
		return s, fmt.Errorf("the protocol has versions 1 and %d, not %d", latestVersion, c.Version)
	}
	s.Config, s.network = c, cmp.Or[dgram.Network](c.Network, dgram.System{})
	s.Version = cmp.Or(c.Version, latestVersion)
	s.Allow = slices.Clone(c.Allow)
	s.Log = cmp.Or(c.Log, slog.New(slog.DiscardHandler))
	s.Calls, err = admit.Calls(c.Calls)
	if err != nil {
		return s, err
	}
	s.host, s.port, err = splitAddress(c.Address)
	if err != nil {
		return s, err
	}
	s.keys, err = protocol.NewKeys(c.Key)
	return s, err
}

// keyHint names the likely cause of a refusal, if a key is text that may have been
// copied between systems. Line endings cannot be ignored: they are part of keys in use.
func (s settings) keyHint(refusal error) string {
	if !errors.Is(refusal, protocol.WrongKey) || !utf8.Valid(s.Key) {
		return ""
	}
	var ending string
	switch {
	case bytes.Contains(s.Key, []byte("\r\n")):
		ending = "CRLF"
	case bytes.Contains(s.Key, []byte("\n")):
		ending = "LF"
	case bytes.Contains(s.Key, []byte("\r")):
		ending = "CR"
	default:
		return ""
	}
	return "; this end's key has several lines that end in " + ending + ", and the line endings must be the same at both ends"
}

func (i Impairment) valid() bool {
	return i.Loss >= 0 && i.Loss <= 1 && i.Jitter >= 0 && i.Jitter <= maxJitter && math.Abs(i.Drift) <= maxDrift
}

func (i Impairment) plan() (plan netem.Plan) {
	if i.Paths != nil {
		plan = *i.Paths
	}
	plan.Each(func(f *netem.Faults) { f.Loss, f.Jitter = cmp.Or(f.Loss, i.Loss), cmp.Or(f.Jitter, i.Jitter) })
	return plan
}

func (c Config) terms() (protocol.Terms, error) {
	span := cmp.Or(c.ParitySpan, defaultSpan)
	t := protocol.Terms{
		Channels: cmp.Or(c.Channels, defaultChannels), Bearer: c.Bearer, Profile: c.Profile,
		Span: int(span / protocol.PacketTime), Parity: c.Parity,
	}
	if span%protocol.PacketTime != 0 {
		return t, fmt.Errorf("the parity span must be a multiple of %v, not %v", protocol.PacketTime, span)
	}
	switch c.Parity {
	case NoParity:
		t.Span, t.Parity = 1, 0
	case 0:
		t.Parity, t.Adaptive = protocol.EnoughParity(t.Channels*t.Span), true
	}
	return t, t.Check()
}
