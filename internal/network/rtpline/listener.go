package rtpline

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"slices"
	"sync"
	"time"

	"github.com/j52/j52/internal/network/dgram"
	"github.com/j52/j52/internal/network/media"
	"github.com/j52/j52/internal/network/rtpflow"
)

const (
	// restartTime of silence lets a sender that has started again on the same host carry on.
	restartTime = 250 * time.Millisecond
	// complaintTime is the least between two complaints of one kind.
	complaintTime = 10 * time.Second
	// staticTypes is the payload types that RFC 3551 gives to audio.
	staticTypes = 24
)

// A listener is the receiving end's Port. It follows one source at a time.
type listener struct {
	spec      spec
	options   Options
	address   netip.AddrPort
	agreement media.Agreement
	sockets   []dgram.Socket
	workers   sync.WaitGroup
	closed    chan struct{}
	// news holds a signal that a source has started, and complaints why one cannot be played.
	news       chan struct{}
	complaints chan error

	// mu guards these, and all of each source.
	mu     sync.Mutex
	source *source
	// These are when each complaint was last made.
	unknownAt, refusedAt, rivalAt time.Time
}

func listen(s spec, o Options) (Port, error) {
	l := &listener{spec: s, options: o, closed: make(chan struct{}), news: make(chan struct{}, 1), complaints: make(chan error, 1)}
	var host netip.Addr
	if s.host != "" {
		ctx, cancel := context.WithTimeout(context.Background(), 10*time.Second)
		defer cancel()
		var err error
		host, err = dgram.System{}.Lookup(ctx, s.host)
		if err != nil {
			return nil, err
		}
	}
	if err := o.Policy.CheckListen(host); err != nil {
		return nil, err
	}
	if s.via != "" && !host.IsMulticast() {
		return nil, SpecError{errors.New("a listener takes via= only for a multicast group: otherwise give the interface's address as the host")}
	}
	if err := l.learnFormats(); err != nil {
		return nil, SpecError{err}
	}
	l.address = netip.AddrPortFrom(host, s.port)
	audio, err := l.bind(l.address)
	if err != nil {
		return nil, err
	}
	if !host.IsValid() {
		host = audio.Addr().Addr()
	}
	l.address, l.sockets = netip.AddrPortFrom(host, audio.Addr().Port()), []dgram.Socket{audio}
	reports, err := l.bind(above(l.address))
	if err == nil {
		l.sockets = append(l.sockets, reports)
	} else {
		o.Log.Warn("there will be no RTCP, so only silence will show the end of a stream", "error", err)
	}
	for _, socket := range l.sockets {
		dgram.Mark(socket, o.DSCP, o.Log)
		l.workers.Go(func() {
			dgram.Pump(socket, maxDatagram, func(from dgram.Arrival, datagram []byte) { l.hear(socket, from, datagram) })
		})
	}
	return l, nil
}

func (l *listener) bind(a netip.AddrPort) (dgram.Socket, error) {
	if a.Addr().IsMulticast() {
		return dgram.System{}.Join(a, l.spec.via)
	}
	return dgram.System{}.Bind(dgram.BothVersions(a))
}

// learnFormats takes the static payload types, and those of the SDP file.
func (l *listener) learnFormats() error {
	var static []media.Format
	for t := range uint8(staticTypes) {
		static = append(static, media.Format{PayloadType: t})
	}
	l.agreement = media.Agreement{Receive: l.options.Chooser.Choose(static), Receives: true}
	if l.spec.sdp == "" {
		return nil
	}
	listed, err := readSDP(l.spec.sdp, l.spec.port)
	if err != nil {
		return err
	}
	for i := range listed {
		listed[i].Parameters = "" // a decoder needs none, and can play more than this end can send
	}
	taken := l.options.Chooser.Choose(listed)
	switch {
	case len(listed) == 0:
		return fmt.Errorf("%s lists no payload type", l.spec.sdp)
	case len(taken) == 0:
		return fmt.Errorf("%s describes %s, which cannot be played: j52 takes MPA, opus, L16, L20, L24, G722, PCMA and PCMU, in one or two channels",
			l.spec.sdp, nameOf(listed[0]))
	}
	l.agreement.Receive = append(l.agreement.Receive, taken...)
	return nil
}

func (l *listener) Address() netip.AddrPort { return l.address }

func (l *listener) Close() error {
	select {
	case <-l.closed:
		return nil
	default:
	}
	close(l.closed)
	for _, socket := range l.sockets {
		_ = socket.Close()
	}
	l.workers.Wait()
	return nil
}

func (l *listener) Connect(ctx context.Context) (media.Channel, error) {
	for {
		if s := l.claim(); s != nil {
			return s, nil
		}
		select {
		case <-l.news:
		case err := <-l.complaints:
			return nil, err
		case <-l.closed:
			return nil, net.ErrClosed
		case <-ctx.Done():
			return nil, ctx.Err()
		}
	}
}

// claim returns a source that has yet to be played. One packet makes no stream.
func (l *listener) claim() *source {
	l.mu.Lock()
	defer l.mu.Unlock()
	s := l.source
	if s == nil || s.claimed || s.backlog.Len() < 2 || time.Since(s.heard) > l.spec.timeout {
		return nil
	}
	s.claimed = true
	select {
	case <-l.complaints: //nolint:errcheck // it is out of date
	default:
	}
	return s
}

// due reports whether it is time to repeat a complaint.
func due(last *time.Time, now time.Time) bool {
	if now.Sub(*last) < complaintTime {
		return false
	}
	*last = now
	return true
}

func (l *listener) hear(socket dgram.Socket, from dgram.Arrival, datagram []byte) {
	ssrc, ok := rtpflow.SSRC(datagram)
	if !ok {
		return
	}
	now := time.Now()
	l.mu.Lock()
	defer l.mu.Unlock()
	switch {
	case !l.options.Policy.Admits(from.Remote.Addr()):
		if due(&l.refusedAt, now) {
			l.options.Log.Warn("ignoring a source that --allow does not list", "peer", from.Remote.String())
		}
	case rtpflow.IsRTCP(datagram):
		if s := l.source; s != nil && s.ssrc == ssrc && s.from.Addr() == from.Remote.Addr() {
			s.hearReport(now, socket, from, datagram)
		}
	case socket == l.sockets[0]:
		l.hearAudio(now, from, ssrc, datagram)
	}
}

func (l *listener) hearAudio(now time.Time, from dgram.Arrival, ssrc uint32, datagram []byte) {
	payloadType := datagram[1] & 0x7F
	known := slices.ContainsFunc(l.agreement.Receive, func(f media.Format) bool { return f.PayloadType == payloadType })
	s := l.source
	over := s == nil || s.ended(now) != nil || !s.claimed && now.Sub(s.heard) > restartTime
	if !over && s.left && (from.Remote != s.from || known && ssrc != s.ssrc) {
		s.finish()
		over = true
	}
	switch {
	case over && !known:
		if due(&l.unknownAt, now) {
			select {
			case l.complaints <- errors.New(l.unknown(from.Remote, payloadType)):
			default:
			}
		}
		return
	case over:
		s = &source{listener: l, from: from.Remote, peer: from.Remote.String()}
		l.source = s
	case from.Remote == s.from:
	case known && s.mayRestartAs(now, from.Remote):
		s.from = from.Remote
	default:
		s.rivalHeard = now
		if s.contested() && due(&l.rivalAt, now) {
			l.options.Log.Warn("ignoring a second source", "peer", from.Remote.String())
		}
		return
	}
	s.hearAudio(now, ssrc, known, media.Packet{Octets: datagram, Age: from.Age})
	if !s.claimed {
		select {
		case l.news <- struct{}{}:
		default:
		}
	}
}

// unknown says what to do about a payload type.
func (l *listener) unknown(from netip.AddrPort, payloadType uint8) string {
	if l.spec.sdp != "" {
		return fmt.Sprintf("%v is sending RTP payload type %d, which %s does not describe: start again with the sender's present SDP", from, payloadType, l.spec.sdp)
	}
	return fmt.Sprintf("%v is sending RTP payload type %d, whose coding only its SDP can tell: add ?sdp=FILE to this line", from, payloadType)
}
