package sip

import (
	"cmp"
	"fmt"
	"math/rand/v2"
	"net/netip"
	"sync"
	"time"

	"github.com/pion/rtp"

	"github.com/j52/j52/internal/network/dgram"
	"github.com/j52/j52/internal/network/playout"
	"github.com/j52/j52/isdn"
)

const (
	// maxPtime bounds the packets that a far end may ask for, in ms.
	maxPtime   = 60
	octetsInMS = isdn.OctetRate / 1000
	rtpHeader  = 12
	maxRTP     = 1500
	// latchAfter is how long the declared address has to itself, before another
	// port of the same host is taken for the far end's NAT.
	latchAfter = 300 * time.Millisecond
	// speechPatience is short because a pause in speech may be sent as nothing.
	speechPatience = 40 * time.Millisecond
)

// A media is one call's RTP, sent and received on one socket (RFC 4961).
type media struct {
	socket dgram.Socket
	signal netip.Addr // where the call's signalling comes from
	cfg    *config
	start  time.Time

	mu      sync.Mutex
	far     stream
	ourType uint8 // the payload type that we declared
	farAt   time.Duration
	peer    netip.AddrPort // where packets go
	latched bool           // and the only place from which they are taken

	path   dgram.Path
	out    rtp.Header
	packet []byte // room for a header, then the payload so far

	in       rtp.Packet
	buffer   *playout.Buffer // nil until the line is reading
	heard    bool
	foreign  string // the coder of the latest packet, if that is not the agreed one
	ssrc     uint32
	shift    uint32 // position less time stamp
	top      uint32 // the position after the highest received
	topAt    time.Duration
	size     int // of the latest payload
	quiet    time.Duration
	finished bool
}

// bindRTP opens an even port (RFC 3550 11) within the configured range.
func bindRTP(cfg *config, local netip.Addr) (dgram.Socket, error) {
	first, ports := (cfg.rtpFrom+1)&^1, 64
	if cfg.rtpTo > 0 {
		ports = (cfg.rtpTo-first)/2 + 1
	}
	var failure error
	// Starting anywhere keeps a new call off the port of the one just ended.
	for i, from := 0, rand.IntN(ports); i < ports; i++ {
		port := 0
		if cfg.rtpTo > 0 {
			port = first + (from+i)%ports*2
		}
		s, err := cfg.network.Bind(netip.AddrPortFrom(local, uint16(port)))
		if err != nil {
			failure = err
			continue
		}
		if s.Addr().Port()%2 == 0 || i == ports-1 {
			dgram.Mark(s, cfg.dscp, cfg.log)
			s.WatchRefusals()
			return s, nil
		}
		defer s.Close() // held meanwhile, so that the system offers another
	}
	return nil, fmt.Errorf("no port for RTP: %w", failure)
}

func newMedia(s dgram.Socket, signal netip.Addr, cfg *config) *media {
	m := &media{
		socket: s, signal: signal, cfg: cfg, start: time.Now(),
		out:    rtp.Header{Version: 2, SequenceNumber: uint16(rand.Uint32()), Timestamp: rand.Uint32(), SSRC: rand.Uint32()},
		packet: make([]byte, rtpHeader, rtpHeader+maxPtime*octetsInMS),
	}
	m.path.Aim(s, dgram.Route{}) // nowhere, until there is a description
	go dgram.Pump(s, maxRTP, m.receive)
	return m
}

// aim takes a new session description. One that only repeats the last leaves
// alone what was learnt of the far end's NAT.
func (m *media) aim(far stream, ourType uint8) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if far.addr != m.far.addr {
		m.sendTo(far.addr)
		m.latched, m.farAt = false, time.Since(m.start)
	}
	if far.sends != m.far.sends || far.receives != m.far.receives {
		m.quiet = 0
	}
	m.far, m.ourType = far, ourType
}

func (m *media) sendTo(peer netip.AddrPort) {
	if peer != m.peer {
		m.peer = peer
		m.path.Aim(m.socket, dgram.Route{Remote: peer})
	}
}

// send takes one channel of a block. Time stamps run on while the call is held.
func (m *media) send(tx []byte, channel, channels int) {
	m.mu.Lock()
	defer m.mu.Unlock()
	full := rtpHeader + cmp.Or(m.far.ptime, usualPtime)*octetsInMS
	for i := channel; i < len(tx); i += channels {
		m.packet = append(m.packet, tx[i])
		if len(m.packet) >= full {
			m.flush()
		}
	}
}

func (m *media) flush() {
	if m.far.receives && !m.finished {
		m.out.PayloadType = m.far.payloadType
		_, _ = m.out.MarshalTo(m.packet) // there is room
		m.path.Send(m.packet)
		m.out.SequenceNumber++
	}
	m.out.Timestamp += uint32(len(m.packet) - rtpHeader)
	m.packet = m.packet[:rtpHeader]
}

// sendRest sends the part of a packet that is in hand.
func (m *media) sendRest() {
	m.mu.Lock()
	defer m.mu.Unlock()
	if len(m.packet) > rtpHeader {
		m.flush()
	}
}

// fromPeer decides whether a packet is the call's own. The declared address
// always is. Failing that, one other port is, of the declared host or of the
// host that signals: the far end is then behind a NAT, and we reply to that.
func (m *media) fromPeer(now time.Duration, from netip.AddrPort) bool {
	declared := m.far.addr.Addr()
	switch host := from.Addr().WithZone(""); {
	case from == m.far.addr:
	case m.latched:
		return from == m.peer
	case host == declared && now-m.farAt >= latchAfter:
	case host != declared && from.Addr() == m.signal && (declared.IsPrivate() || now-m.farAt >= latchAfter):
	default:
		return false
	}
	m.sendTo(from)
	m.latched = true
	return true
}

func (m *media) receive(from dgram.Arrival, datagram []byte) {
	m.mu.Lock()
	defer m.mu.Unlock()
	now, p := time.Since(m.start), &m.in
	// The library reads any version.
	if m.buffer == nil || m.finished || !m.far.sends || p.Unmarshal(datagram) != nil || p.Version != 2 {
		return
	}
	const comfortNoise = 13 // shows that the far end is there
	ours := p.PayloadType == m.ourType || p.PayloadType == m.far.payloadType
	foreign := ""
	if !ours {
		foreign = m.coderOf(p.PayloadType)
	}
	if !ours && foreign == "" && p.PayloadType != comfortNoise || !m.fromPeer(now, from.Remote) {
		return
	}
	if foreign != "" {
		m.foreign = foreign
		return
	}
	m.quiet, m.foreign = 0, ""
	if !ours || len(p.Payload) == 0 || len(p.Payload) > isdn.MaxBlock {
		return
	}
	if m.heard && p.SSRC != m.ssrc { // a new source has new time stamps: follow on from the old
		gap := max(int64((now-m.topAt)/isdn.OctetTime)/int64(m.size)-1, 0) * int64(m.size)
		m.shift = m.top + uint32(gap) - p.Timestamp
	}
	pos := p.Timestamp + m.shift
	// What is a little behind is a late packet; what is far behind, a renumbering.
	if behind := m.top - (pos + uint32(len(p.Payload))); !m.heard || behind > isdn.OctetRate {
		m.top, m.topAt = pos+uint32(len(p.Payload)), now
	}
	m.heard, m.ssrc, m.size = true, p.SSRC, len(p.Payload)
	m.buffer.Put(now, 0, pos, p.Payload)
}

// coderOf names a payload type that the far end may think agreed, or returns "".
func (m *media) coderOf(payloadType uint8) string {
	for _, f := range m.far.others {
		if f.payloadType == payloadType {
			return codecs[f.bearer].name
		}
	}
	for bearer, c := range codecs {
		if c.payloadType == payloadType && bearer != isdn.Unrestricted {
			return c.name
		}
	}
	return ""
}

// take returns the octets whose turn has come, and whether more can follow.
// elapsed is the time to count as silence if nothing has come.
func (m *media) take(elapsed time.Duration) (block isdn.Block, more bool) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.buffer == nil {
		cfg := playout.Config{Channels: 1, Min: m.cfg.depth.Min, Max: m.cfg.depth.Max}
		if m.far.bearer != isdn.Unrestricted {
			cfg.Patience = speechPatience
		}
		m.buffer = playout.New(cfg)
	}
	m.quiet += elapsed
	if !m.heard {
		return block, !m.finished
	}
	return m.buffer.Take(time.Since(m.start)), !m.buffer.Drained()
}

// finish closes the socket. What has come can still be taken.
func (m *media) finish() {
	m.socket.Close()
	m.mu.Lock()
	defer m.mu.Unlock()
	m.finished = true
	if m.heard {
		m.buffer.End(m.top)
	}
}

// A reception is how one call's media stands.
type reception struct {
	packets, lost  uint64
	jitter, buffer time.Duration
	quiet          time.Duration
	heard, held    bool
	foreign        string
}

func (m *media) reception() reception {
	m.mu.Lock()
	defer m.mu.Unlock()
	r := reception{quiet: m.quiet, heard: m.heard, foreign: m.foreign, held: !m.far.sends || !m.far.receives}
	if m.heard {
		s, size := m.buffer.Stats(), uint64(m.size)
		r.packets, r.lost, r.jitter, r.buffer = s.Delivered/size, s.Lost/size, s.Jitter, s.Depth
	}
	return r
}
