package rtpline

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/netip"
	"os"
	"sync"
	"sync/atomic"
	"time"

	"github.com/j52/j52/internal/network/dgram"
	"github.com/j52/j52/internal/network/media"
	"github.com/j52/j52/internal/network/rtpflow"
)

// A caller is the sending end's Port. Its calls are always answered.
type caller struct {
	spec    spec
	options Options
}

func (*caller) Address() netip.AddrPort { return netip.AddrPort{} }
func (*caller) Close() error            { return nil }

func (c *caller) Connect(ctx context.Context) (media.Channel, error) {
	host, err := dgram.System{}.Lookup(ctx, c.spec.host)
	if err != nil {
		return nil, err
	}
	switch group := host.IsMulticast(); {
	case group && (c.spec.resend || c.spec.local != 0):
		return nil, SpecError{errors.New("resend= and local= are for one receiver, and not for a multicast group")}
	case !group && c.spec.hops != 0:
		return nil, SpecError{errors.New("ttl= is for a multicast group")}
	case c.spec.via != "" && c.spec.local != 0:
		return nil, SpecError{errors.New("give via= or local=, but not both")}
	}
	s := &sender{caller: c, to: netip.AddrPortFrom(host, c.spec.port)}
	s.alarm = fmt.Sprintf("nothing is listening at %v, or there is no way there", s.to)
	if err := s.use(c.options.Chooser); err != nil {
		return nil, SpecError{err}
	}
	if err := s.open(); err != nil {
		_ = s.Close()
		return nil, err
	}
	return s, nil
}

// A sender is the sending end's Channel.
type sender struct {
	*caller
	to        netip.AddrPort
	alarm     string
	sockets   []dgram.Socket
	rtp, rtcp dgram.Path
	agreement atomic.Pointer[media.Agreement]
	take      atomic.Pointer[func(media.Packet)]
	workers   sync.WaitGroup
	// writing makes one goroutine at a time write the SDP.
	writing sync.Mutex
}

func (s *sender) hops() int { return cmp.Or(s.spec.hops, defaultHops) }

// bind opens a socket, on a given port where the way out leaves that free.
func (s *sender) bind(port uint16) (dgram.Socket, error) {
	host, local := s.to.Addr(), netip.IPv6Unspecified()
	switch {
	case host.IsMulticast():
		return dgram.System{}.BindForGroup(host, s.spec.via, s.hops())
	case s.spec.via != "":
		return dgram.System{}.BindVia(s.spec.via, host)
	case host.IsLoopback() && host.Is4():
		local = netip.AddrFrom4([4]byte{127, 0, 0, 1})
	case host.IsLoopback():
		local = host
	case host.Is4():
		local = netip.IPv4Unspecified()
	}
	return dgram.System{}.Bind(netip.AddrPortFrom(local, port))
}

func (s *sender) open() error {
	audio, err := s.bind(s.spec.local)
	if err != nil {
		return err
	}
	s.aim(&s.rtp, audio, s.to)
	audio.WatchRefusals()
	// Some receivers report to the port above the stream's, and others to where reports come from.
	reports, err := s.bind(audio.Addr().Port() + 1)
	if err != nil && s.spec.local == 0 {
		reports, err = s.bind(0)
	}
	if err != nil {
		return err
	}
	s.aim(&s.rtcp, reports, above(s.to))
	return nil
}

func (s *sender) aim(path *dgram.Path, socket dgram.Socket, to netip.AddrPort) {
	s.sockets = append(s.sockets, socket)
	dgram.Mark(socket, s.options.DSCP, s.options.Log)
	path.Aim(socket, dgram.Route{Remote: to})
	s.workers.Go(func() { dgram.Pump(socket, maxDatagram, s.hear) })
}

// hear takes only reports, and only from the host that is sent to.
func (s *sender) hear(from dgram.Arrival, datagram []byte) {
	host := from.Remote.Addr().WithZone("")
	theirs := host == s.to.Addr().WithZone("") || host.IsLoopback() && s.to.Addr().IsLoopback()
	if take := s.take.Load(); take != nil && theirs && rtpflow.IsRTCP(datagram) {
		(*take)(media.Packet{Octets: datagram, RTCP: true, Age: from.Age})
	}
}

// A packer is a Chooser that knows what packet time a format will really be sent with.
type packer interface {
	PacketTime(asked media.Format) time.Duration
}

// choose takes a Chooser's first format.
func (s *sender) choose(c media.Chooser) {
	f := c.Offer()[0]
	f.PacketTime = cmp.Or(s.spec.packetTime, f.PacketTime)
	if p, knows := c.(packer); knows {
		f.PacketTime = p.PacketTime(f)
	}
	if asked := s.spec.packetTime; asked != 0 && asked != f.PacketTime {
		s.options.Log.Warn("this coding cannot use that ptime", "coding", f.Name, "asked", asked, "used", f.PacketTime)
	}
	if !s.spec.resend {
		f.Resend = 0
	}
	s.agreement.Store(&media.Agreement{Send: f, Sends: true})
}

func (s *sender) use(c media.Chooser) error {
	s.choose(c)
	const firstDynamic = 96
	if f := s.Agreement().Send; s.spec.sdp == "" && f.PayloadType >= firstDynamic {
		s.options.Log.Warn("a receiver needs this stream's SDP: ?sdp=FILE writes it", "coding", f.Name, "payload_type", f.PayloadType)
	}
	return s.writeSDP()
}

func (s *sender) writeSDP() error {
	if s.spec.sdp == "" {
		return nil
	}
	s.writing.Lock()
	defer s.writing.Unlock()
	if holdsSomethingElse(s.spec.sdp) {
		return fmt.Errorf("%s exists and is not SDP, so sdp= will not write over it", s.spec.sdp)
	}
	if err := os.WriteFile(s.spec.sdp, []byte(describe(s.Agreement().Send, s.to, s.hops())), 0o666); err != nil {
		return fmt.Errorf("cannot write the SDP: %w", err)
	}
	return nil
}

// Change takes effect at once, since there is nobody to ask.
func (s *sender) Change(c media.Chooser) {
	s.choose(c)
	s.workers.Go(func() {
		if err := s.writeSDP(); err != nil {
			s.options.Log.Warn("the SDP file is out of date", "error", err)
		}
	})
}

func (s *sender) Peer() string                   { return s.to.String() }
func (s *sender) Remote() netip.AddrPort         { return s.to }
func (s *sender) Encrypted() bool                { return false }
func (s *sender) Agreement() *media.Agreement    { return s.agreement.Load() }
func (s *sender) Listen(take func(media.Packet)) { s.take.Store(&take) }
func (s *sender) SendRTP(packet []byte)          { s.rtp.Send(packet) }
func (s *sender) SendRTCP(packet []byte)         { s.rtcp.SendNow(packet) }
func (s *sender) Err() error                     { return nil }

func (s *sender) Alarm() string {
	if s.rtp.Broken() {
		return s.alarm
	}
	return ""
}

func (s *sender) Close() error {
	for _, socket := range s.sockets {
		_ = socket.Close()
	}
	s.workers.Wait()
	return nil
}
