package udp

import (
	"encoding/binary"
	"net"
	"sync/atomic"
	"time"

	"github.com/pion/transport/v5/packetio"

	"github.com/j52/j52/isdn/udp/internal/protocol"
)

const (
	// wireQueue bounds the bytes that await decryption.
	wireQueue = 512 << 10
	// Each datagram in the queue follows the time at which it arrived.
	stampSize = 8
)

// nowhere is the address that DTLS is given for both ends.
var nowhere = &net.UDPAddr{}

// A wire is the net.PacketConn beneath a tunnel.
type wire struct {
	*packetio.Buffer
	path *path
	// latest is when the datagram that DTLS read last arrived. DTLS reads at most
	// two ahead of what it has handed on.
	latest atomic.Int64
}

func newWire(p *path) *wire {
	w := &wire{Buffer: packetio.NewBuffer(), path: p}
	w.SetLimitSize(wireQueue)
	return w
}

func (w *wire) put(at time.Duration, b []byte) {
	var buf [stampSize + protocol.MaxDatagram]byte
	stamped := append(binary.BigEndian.AppendUint64(buf[:0], uint64(at)), b...)
	_, _ = w.Write(stamped, nil) // a full queue loses it
}

func (w *wire) ReadFrom(b []byte) (int, net.Addr, error) {
	n, _, err := w.Read(b, nil)
	if err != nil {
		return 0, nil, err
	}
	w.latest.Store(int64(binary.BigEndian.Uint64(b)))
	return copy(b, b[stampSize:n]), nowhere, nil
}

func (w *wire) WriteTo(b []byte, _ net.Addr) (int, error) {
	w.path.send(b)
	return len(b), nil
}

func (w *wire) LocalAddr() net.Addr              { return nowhere }
func (w *wire) SetDeadline(t time.Time) error    { return w.SetReadDeadline(t) }
func (w *wire) SetWriteDeadline(time.Time) error { return nil }
