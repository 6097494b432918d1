// Package protocol is the UDP line's protocol, as docs/udp-protocol.md describes
// it: a Caller and a Gate set a call up, and a Session or, in version 2, a Session2
// at each end carries it.
//
// It does no I/O, takes no lock and reads no clock. Every now is the time since
// an origin of the user's choosing.
package protocol

import (
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/j52/j52/internal/network/transport"
	"github.com/j52/j52/isdn"
)

const (
	// PacketOctets is the payload of an RTP packet.
	PacketOctets = 80
	// PacketTime is the time between a channel's packets.
	PacketTime = PacketOctets * isdn.OctetTime
	// MaxDatagram is larger than any datagram of version 1.
	MaxDatagram = 512

	// maxGroup is the most packets that a code over GF(256) can join.
	maxGroup = 256
	// A group has at most maxSpan packets of each channel, and maxParity of parity.
	maxSpan, maxParity = 16, transport.MaxParity
)

// An ID names a call. Its low seven bits are zero, leaving room for the direction
// and the stream in an SSRC.
type ID uint32

const (
	streamMask  = 0x3F
	firstParity = 0x20 // the stream of the first parity packet of each group
	answererBit = 0x40
	idMask      = ^uint32(streamMask | answererBit)
)

// NewID makes an ID of random bits.
func NewID(random uint32) ID { return ID(random & idMask) }

// Terms are what the caller chooses for both directions of a call.
type Terms struct {
	Channels int
	Bearer   isdn.Bearer
	Profile  uint8
	// Parity packets follow each Span packets of every channel.
	Span, Parity int
	// Adaptive leaves the parity of a version 2 call to the transport.
	Adaptive bool
}

// Check says what is out of range.
func (t Terms) Check() error {
	switch {
	case t.Channels < 1 || t.Channels > isdn.MaxChannels:
		return fmt.Errorf("a UDP line has 1 to %d channels, not %d", isdn.MaxChannels, t.Channels)
	case t.Bearer > isdn.SpeechG722:
		return fmt.Errorf("there is no bearer %d", t.Bearer)
	case t.Span < 1 || t.Span > maxSpan:
		return fmt.Errorf("the parity span must be %v to %v", PacketTime, maxSpan*PacketTime)
	case t.Parity < 0 || t.Parity > maxParity:
		return fmt.Errorf("a group has at most %d parity packets, not %d", maxParity, t.Parity)
	case t.dataPackets()+t.Parity > maxGroup:
		return errors.New("a parity group has at most 256 packets: shorten the parity span")
	}
	return nil
}

func (t Terms) dataPackets() int { return t.Channels * t.Span }

// EnoughParity returns the fewest parity packets with which, at 1 % random loss,
// under one group of this many data packets in 50,000 is beyond repair.
func EnoughParity(data int) int {
	const loss, failure = 0.01, 2e-5
	parity := 1
	for ; parity < maxParity; parity++ {
		n := float64(data + parity)
		term, repairable := math.Pow(1-loss, n), 0.0
		for k := range parity + 1 { // the binomial chance of k losses
			repairable += term
			term *= (n - float64(k)) / float64(k+1) * loss / (1 - loss)
		}
		if 1-repairable < failure {
			break
		}
	}
	return parity
}

// A Call is what both ends know once it is set up.
type Call struct {
	ID ID
	Terms
	// Version is 1 or 2. A Caller offers it, and may be answered in 1.
	Version int
	// These are for version 2. Keys may be nil, and Path is the one that set it up.
	Keys   *transport.Keys
	Secret [tokenSize]byte
	Path   int
	// Several says that the caller has more than one.
	Several bool
}

// octetTimes rounds a duration down to the line's clock.
func octetTimes(d time.Duration) uint32 { return uint32(d / isdn.OctetTime) }
