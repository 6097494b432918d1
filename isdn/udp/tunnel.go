package udp

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"net"
	"sync/atomic"
	"time"

	"github.com/pion/dtls/v3"
	"github.com/pion/transport/v5/packetio"

	"github.com/j52/j52/isdn/udp/internal/protocol"
)

const (
	handshakeTime = 4 * time.Second
	flightTime    = 150 * time.Millisecond
	// replayWindow is the records by which one may be overtaken: over a second of
	// the widest line.
	replayWindow = 4096
	// tunnelQueue bounds the bytes that await decryption.
	tunnelQueue = 512 << 10
)

// A tunnel is a call's DTLS connection. The Gate and the Caller have already
// settled who the far end is and where.
type tunnel struct {
	conn    *dtls.Conn
	wire    wire
	settled atomic.Bool // the far end has finished its handshake too
}

func newTunnel(p *path, id protocol.ID, keys *protocol.Keys, answerer bool) (*tunnel, error) {
	t := &tunnel{wire: wire{packetio.NewBuffer(), p}}
	t.wire.SetLimitSize(tunnelQueue)
	var asClient []dtls.ClientOption
	var asServer []dtls.ServerOption
	for _, o := range []dtls.Option{
		dtls.WithPSK(func([]byte) ([]byte, error) { return bytes.Clone(keys.PSK), nil }),
		dtls.WithCipherSuites(dtls.TLS_PSK_WITH_AES_128_GCM_SHA256),
		dtls.WithExtendedMasterSecret(dtls.RequireExtendedMasterSecret),
		dtls.WithConnectionIDGenerator(func() []byte { return binary.BigEndian.AppendUint32(nil, uint32(id)) }),
		dtls.WithReplayProtectionWindow(replayWindow),
		dtls.WithFlightInterval(flightTime),
		dtls.WithDisableRetransmitBackoff(true),
		dtls.WithMTU(protocol.MaxDatagram),
	} {
		asClient, asServer = append(asClient, o), append(asServer, o)
	}
	var err error
	if answerer {
		// The Gate's cookie has done the work of a HelloVerifyRequest.
		t.conn, err = dtls.ServerWithOptions(t.wire, nowhere, append(asServer, dtls.WithInsecureSkipVerifyHello(true))...)
	} else {
		t.conn, err = dtls.ClientWithOptions(t.wire, nowhere, append(asClient, dtls.WithPSKIdentityHint([]byte("j52")))...)
	}
	return t, err
}

func (t *tunnel) handshake(ctx context.Context) error {
	limited, cancel := context.WithTimeout(ctx, handshakeTime)
	defer cancel()
	err := t.conn.HandshakeContext(limited)
	switch {
	case err == nil:
		return nil
	case ctx.Err() != nil:
		return context.Cause(ctx)
	case limited.Err() != nil:
		return errors.New("the far end went silent while encryption was being set up")
	}
	return fmt.Errorf("encryption could not be set up: %w", err)
}

// arrive takes a datagram from the network. Once the handshake is behind both
// ends, nothing unauthenticated reaches DTLS's state machine.
func (t *tunnel) arrive(b []byte) {
	if protocol.IsEncrypted(b) || protocol.IsDTLS(b) && !t.settled.Load() {
		_, _ = t.wire.Write(b, nil) // a full queue loses it
	}
}

// serve passes on what is decrypted, until the tunnel closes.
func (t *tunnel) serve(receive func([]byte)) {
	buf := make([]byte, protocol.MaxDatagram)
	for {
		n, err := t.conn.Read(buf)
		if errors.Is(err, io.EOF) {
			return
		}
		if err == nil { // any other error concerns one record
			t.settled.Store(true)
			receive(buf[:n])
		}
	}
}

func (t *tunnel) send(b []byte) { _, _ = t.conn.Write(b) }

// nowhere is the address that DTLS is given for both ends.
var nowhere = &net.UDPAddr{}

// A wire is the net.PacketConn beneath a tunnel.
type wire struct {
	*packetio.Buffer
	path *path
}

func (w wire) ReadFrom(b []byte) (int, net.Addr, error) {
	n, _, err := w.Read(b, nil)
	return n, nowhere, err
}

func (w wire) WriteTo(b []byte, _ net.Addr) (int, error) {
	w.path.send(b)
	return len(b), nil
}

func (w wire) LocalAddr() net.Addr              { return nowhere }
func (w wire) SetDeadline(t time.Time) error    { return w.SetReadDeadline(t) }
func (w wire) SetWriteDeadline(time.Time) error { return nil }
