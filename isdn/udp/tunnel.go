package udp

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"sync/atomic"
	"time"

	"github.com/pion/dtls/v3"

	"github.com/j52/j52/isdn/udp/internal/protocol"
)

const (
	handshakeTime = 4 * time.Second
	flightTime    = 150 * time.Millisecond
	// replayWindow is the records by which one may be overtaken: over a second of
	// the widest line.
	replayWindow = 4096
)

// A tunnel is a call's DTLS connection. The Gate and the Caller have already
// settled who the far end is and where.
type tunnel struct {
	conn    *dtls.Conn
	wire    *wire
	settled atomic.Bool // the far end has finished its handshake too
}

func newTunnel(p *path, id protocol.ID, keys *protocol.Keys, answerer bool) (*tunnel, error) {
	t := &tunnel{wire: newWire(p)}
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
func (t *tunnel) arrive(at time.Duration, b []byte) {
	if len(b) <= protocol.MaxDatagram && (protocol.IsEncrypted(b) || protocol.IsDTLS(b) && !t.settled.Load()) {
		t.wire.put(at, b)
	}
}

// serve passes on what is decrypted, until the tunnel closes.
func (t *tunnel) serve(receive func(time.Duration, []byte)) {
	buf := make([]byte, protocol.MaxDatagram)
	for {
		n, err := t.conn.Read(buf)
		if errors.Is(err, io.EOF) {
			return
		}
		if err == nil { // any other error concerns one record
			t.settled.Store(true)
			receive(time.Duration(t.wire.latest.Load()), buf[:n])
		}
	}
}

func (t *tunnel) send(b []byte) { _, _ = t.conn.Write(b) }
