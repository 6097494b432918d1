package aal2

import (
	"fmt"
	"slices"

	"github.com/j52/j52/internal/network/dgram"
	"github.com/j52/j52/isdn/internal/atm"
	"github.com/j52/j52/isdn/internal/cps"
	"github.com/j52/j52/isdn/internal/sscs"
)

const (
	// maxSend keeps a datagram within the least MTU of IPv6.
	maxSend = 23 * atm.CellSize
	// proof is the octets after which a stranger is taken to mean it: about a
	// second of 2B.
	proof = 20_000
)

// sender is a line's transmit state.
type sender struct {
	out     dgram.Path
	mux     cps.Mux
	cells   []byte
	frame   int64 // the number of the next
	marking bool
	// A stranger's address may be forged, so it gets no more octets than it sent
	// until it has sent proof of them.
	stranger       bool
	received, sent int
	payload        [frameOctets]byte
}

// Write sends one datagram for each frame.
func (l *line) Write(tx []byte) error {
	size := frameOctets * l.layout.channels
	if len(tx)%size != 0 {
		return fmt.Errorf("aal2: %d octets written, not a multiple of the %d that Read asks for", len(tx), size)
	}
	l.lock()
	defer l.mu.Unlock()
	for frame := range slices.Chunk(tx, size) {
		if l.ending == nil {
			l.sendFrame(frame)
		}
		l.flush()
		l.frame++
	}
	return nil
}

func (l *line) sendFrame(frame []byte) {
	switch l.layout.kind {
	case voice:
		l.sendSpeech(frame)
	case multirate: // Figure J.1 is the layout of a Block
		n := l.layout.channels
		m := sscs.Multiple(n)
		for i := range frameOctets / m {
			if i == 0 {
				l.sendMark(0, false)
			} else if i*m == frameOctets/marksPerFrame(n) {
				l.flush()
				l.sendMark(1, false)
			}
			l.conns[0].entity.SendData(l.frame*int64(frameOctets/m)+int64(i), frame[i*m*n:][:m*n])
		}
	default:
		l.sendMark(0, false)
		for i, c := range l.conns {
			if c.parked() {
				c.sendParked()
			} else {
				c.entity.SendData(l.frame, gather(l.payload[:0], frame, i, len(l.conns)))
			}
		}
	}
	l.sendData()
}

// gather appends one channel of interleaved octets to dst.
func gather(dst, octets []byte, channel, channels int) []byte {
	for i := channel; i < len(octets); i += channels {
		dst = append(dst, octets[i])
	}
	return dst
}

func (l *line) sendMark(half int64, end bool) {
	if l.marking {
		p := mark{l.layout, uint16(2*l.frame + half), end}.bytes()
		l.queue(cps.Packet{CID: l.cfg.cid, UUI: sscs.UUIExtension, Payload: p[:]})
	}
}

func (l *line) queue(p cps.Packet) { l.cells = l.mux.Append(l.cells, p) }

// flush pads the last cell and sends all that is queued.
func (l *line) flush() {
	l.cells = l.mux.Flush(l.cells)
	for datagram := range slices.Chunk(l.cells, maxSend) {
		if l.stranger {
			if l.sent+len(datagram) > l.received {
				break
			}
			l.sent += len(datagram)
		}
		l.out.Send(datagram)
	}
	l.cells = l.cells[:0]
}
