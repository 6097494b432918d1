package lines

import (
	"cmp"
	"log/slog"
	"strings"
	"time"

	"github.com/j52/j52/internal/session"
	"github.com/j52/j52/internal/session/circuit"
	"github.com/j52/j52/isdn"
	"github.com/j52/j52/isdn/aal2"
	"github.com/j52/j52/isdn/dahdi"
	"github.com/j52/j52/isdn/misdn"
	"github.com/j52/j52/isdn/sip"
)

// Traits say what a kind of line can do.
type Traits struct {
	// Packets is set on a network line, which has addresses to allow, a DSCP and a
	// jitter buffer. Card is set on an ISDN card.
	Packets, Card bool
	// Encrypts, Parity and FrameMode say that it can use a key, parity packets and
	// I.366.2's frame mode.
	Encrypts, Parity, FrameMode bool
	// Paths says that it can take several ways at once, and sense congestion on them.
	Paths bool
	// Frames says that it carries frames and no octets, so that package rtpcall opens it.
	Frames bool
	// Negotiates says that each call settles on either J.52 or RTP.
	Negotiates bool
	// Billed says that calls may go through a carrier.
	Billed bool
	// MaxPause bounds the back-off between calls that are not answered.
	MaxPause time.Duration
}

// A kind is what comes before the colon in a line's name.
type kind struct {
	Traits
	// open is given what follows the colon. It is nil for files and for Frames, which have no isdn.Port.
	open func(rest string, s Config, log *slog.Logger) (isdn.Port, error)
	// errSpec is its error for a mistake in the name.
	errSpec error
}

const briskPause = 500 * time.Millisecond

// kinds has every kind of line. A new one needs an isdn.Port and a row here.
var kinds = map[string]kind{
	"file":  {},
	"udp":   {Traits{Packets: true, Encrypts: true, Parity: true, Paths: true, MaxPause: briskPause}, openUDP, nil},
	"rtp":   {Traits: Traits{Packets: true, Frames: true, MaxPause: briskPause}},
	"aal2":  {Traits{Packets: true, FrameMode: true, MaxPause: briskPause}, openAAL2, aal2.ErrSpec},
	"sip":   {Traits{Packets: true, Negotiates: true, Billed: true, MaxPause: 30 * time.Second}, openSIP, sip.ErrSpec},
	"sips":  {Traits{Packets: true, Negotiates: true, Billed: true, MaxPause: 30 * time.Second}, openSIP, sip.ErrSpec},
	"dahdi": {Traits{Card: true, Billed: true, MaxPause: briskPause}, openDAHDI, dahdi.ErrSpec},
	"misdn": {Traits{Card: true, Billed: true, MaxPause: briskPause}, openMISDN, misdn.ErrSpec},
}

func openAAL2(_ string, s Config, log *slog.Logger) (isdn.Port, error) {
	return aal2.Open(s.Spec, aal2.Options{
		Call: s.Dials, Calls: s.Calls, KeepSending: s.Sends, Channels: s.Channels, Bearer: s.Bearer, Allow: s.Allow, Open: s.Open,
		DSCP: cmp.Or(s.DSCP, aal2.NoDSCP), MinBuffer: s.MinBuffer, MaxBuffer: s.MaxBuffer, Log: log,
	})
}

func openSIP(_ string, s Config, log *slog.Logger) (isdn.Port, error) {
	return sip.Open(s.Spec, sip.Options{
		Call: s.Dials, Calls: s.Calls, KeepSending: s.Sends, Channels: s.Channels, Bearer: s.Bearer, Allow: s.Allow, Open: s.Open,
		DSCP: cmp.Or(s.DSCP, sip.NoDSCP), MinBuffer: s.MinBuffer, MaxBuffer: s.MaxBuffer, Codings: s.Codings, Log: log,
	})
}

func openDAHDI(rest string, s Config, log *slog.Logger) (isdn.Port, error) {
	rest, shape := forCard(rest, s)
	return dahdi.Open(rest, dahdi.Options{Call: s.Dials, Calls: s.Calls, Channels: shape.Channels, Bearer: shape.Bearer, Log: log})
}

func openMISDN(rest string, s Config, log *slog.Logger) (isdn.Port, error) {
	rest, shape := forCard(rest, s)
	return misdn.Open(rest, misdn.Options{Call: s.Dials, Calls: s.Calls, Channels: shape.Channels, Bearer: shape.Bearer, Log: log})
}

// forCard puts a line's name and shape in the terms of an ISDN card.
func forCard(spec string, s Config) (string, session.Shape) {
	if s.Circuit != nil && !strings.Contains(spec, "slots=") {
		path, options, _ := strings.Cut(spec, "?")
		spec = strings.TrimSuffix(path+"?slots="+leased(s.Circuit.Slots)+"&"+options, "&")
	}
	if strings.Contains(spec, "slots=") {
		s.Channels = 0 // a leased line is as wide as its time slots
	}
	if s.Bearer == isdn.SpeechG722 {
		s.Bearer = isdn.Unrestricted // ISDN carries G.722 as data
	}
	return spec, s.Shape
}

// leased lists time slots one by one, since a card's ranges may count slot 16.
func leased(slots []int) string {
	names := make([]string, len(slots))
	for i := range slots {
		names[i] = circuit.FormatSlots(slots[i : i+1])
	}
	return strings.Join(names, ",")
}
