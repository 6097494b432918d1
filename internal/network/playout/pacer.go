package playout

import (
	"time"

	"github.com/j52/j52/isdn"
)

const (
	// maxBacklog bounds the octet times that are made up after a stall.
	maxBacklog = 30 * isdn.OctetRate
	// lateTick is how far behind a tick must be to count as an underrun.
	lateTick = 50 * time.Millisecond
)

// A Pacer is the transmit clock of a packet line. It yields octet times at
// 8 kHz in whole packets, and makes up what a stall of up to 30 s left unsent,
// so that the far end's frame alignment survives.
type Pacer struct {
	packet    int
	next      time.Duration
	late      bool
	underruns uint64
}

// NewPacer returns a Pacer whose packets hold the given number of octet times,
// 1 to isdn.MaxBlock. The first is due now.
func NewPacer(now time.Duration, packet int) *Pacer {
	return &Pacer{packet: packet, next: now}
}

// Next returns when the next packet is due: the time to sleep until. While there
// is a backlog it is in the past.
func (p *Pacer) Next() time.Duration { return p.next }

// Due returns the octet times to send now, at most isdn.MaxBlock, and counts
// them as sent.
func (p *Pacer) Due(now time.Duration) int {
	if !p.Ready(now) {
		return 0
	}
	due := min(int((now-p.next)/isdn.OctetTime)/p.packet+1, isdn.MaxBlock/p.packet) * p.packet
	p.Sent(time.Duration(due) * isdn.OctetTime)
	return due
}

// Ready reports whether a packet is due. With Sent it takes the place of Due,
// for packets that are not counted in octet times.
func (p *Pacer) Ready(now time.Duration) bool {
	behind := now - p.next
	if behind < 0 {
		return false
	}
	if behind > lateTick && !p.late {
		p.underruns++
	}
	p.late = behind > lateTick
	if behind > maxBacklog*isdn.OctetTime {
		p.next = now
	}
	return true
}

// Sent counts a length of the stream as sent.
func (p *Pacer) Sent(length time.Duration) { p.next += length }

// Underruns counts the stalls of more than 50 ms.
func (p *Pacer) Underruns() uint64 { return p.underruns }
