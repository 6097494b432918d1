package sip

import "net/netip"

// A transport is what carries SIP, by its name in a Via header. The zero value
// leaves the choice to DNS.
type transport string

const (
	overUDP transport = "UDP"
	overTCP transport = "TCP"
	overTLS transport = "TLS"
)

func (t transport) defaultPort() int {
	if t == overTLS {
		return 5061
	}
	return defaultPort
}

// A hop is the next stop of a message.
type hop struct {
	netip.AddrPort
	transport transport
	// name is what a TLS server's certificate must show.
	name string
	// accepted marks a connection that the far end opened. Once that has closed,
	// the far end may be found at viaPort.
	accepted bool
	viaPort  uint16
}

// secure reports whether the dialog's signalling is TLS. That is so from its
// first message to its last, or not at all.
func (d *dialog) secure() bool { return d.next.transport == overTLS }

// connection returns what all the hops that share a connection have in common.
func (h hop) connection() hop {
	if h.accepted {
		h.name, h.viaPort = "", 0
	}
	return h
}
