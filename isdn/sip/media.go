package sip

import (
	"fmt"
	"math/rand/v2"
	"net/netip"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/pion/rtp"

	"github.com/j52/j52/internal/network/dgram"
	"github.com/j52/j52/internal/network/media"
	"github.com/j52/j52/internal/network/playout"
	"github.com/j52/j52/isdn"
)

const (
	// These bound the packets of octets that a far end may ask for, in ms.
	minPtime   = 5
	maxPtime   = 60
	octetsInMS = isdn.OctetRate / 1000
	rtpHeader  = 12
	// maxRTP is room for 20 ms of L24 in stereo, which some send in IP fragments.
	maxRTP = 8192
	// latchAfter is how long the declared address has to itself, before another
	// port of the same host is taken for the far end's NAT.
	latchAfter = 300 * time.Millisecond
	// speechPatience is short because a pause in speech may be sent as nothing.
	speechPatience = 40 * time.Millisecond
)

// A flow is one call's RTP, sent and received on one socket (RFC 4961). It carries
// either a line's octets, or the packets of a media.Channel and their RTCP.
type flow struct {
	socket  dgram.Socket
	control dgram.Socket // for RTCP, on the next port; nil if the call can only carry octets
	signal  netip.Addr   // where the call's signalling comes from
	cfg     *config
	start   time.Time

	agreement atomic.Pointer[media.Agreement]
	// delivery is held around backlog, whose listener may itself send.
	delivery sync.Mutex
	backlog  media.Backlog

	mu        sync.Mutex
	far       stream
	arriving  []format
	speech    bool // the format is G.711 or G.722, whose pauses may be sent as nothing
	farAt     time.Duration
	rtp, rtcp route
	sealer    cipher
	opener    cipher
	sealed    []byte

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

// A route is the far end of one socket.
type route struct {
	dgram.Path
	socket   dgram.Socket
	declared netip.AddrPort
	peer     netip.AddrPort // where packets go
	latched  bool           // and the only place from which they are taken
}

func (r *route) sendTo(peer netip.AddrPort) {
	if peer != r.peer && r.socket != nil {
		r.peer = peer
		r.Aim(r.socket, dgram.Route{Remote: peer})
	}
}

// declare takes the address in a session description, and reports whether it is new.
// One that only repeats the last leaves alone what was learnt of the far end's NAT.
func (r *route) declare(addr netip.AddrPort) bool {
	if addr == r.declared {
		return false
	}
	r.declared, r.latched = addr, false
	r.sendTo(addr)
	return true
}

func (r *route) latch(from netip.AddrPort) {
	r.sendTo(from)
	r.latched = true
}

// bindRTP opens an even port (RFC 3550 11) within the configured range, and if
// paired the next one too.
func bindRTP(cfg *config, local netip.Addr, paired bool) (data, control dgram.Socket, err error) {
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
		usable := s.Addr().Port()%2 == 0 || i == ports-1 && !paired
		if usable && paired {
			control, failure = cfg.network.Bind(netip.AddrPortFrom(local, s.Addr().Port()+1))
			usable = failure == nil
		}
		if usable {
			dgram.Mark(s, cfg.dscp, cfg.log)
			s.WatchRefusals()
			return s, control, nil
		}
		defer s.Close() // held meanwhile, so that the system offers another
	}
	return nil, nil, fmt.Errorf("no port for RTP: %w", failure)
}

func newFlow(s, control dgram.Socket, signal netip.Addr, cfg *config) *flow {
	m := &flow{
		socket: s, control: control, signal: signal, cfg: cfg, start: time.Now(),
		out:    rtp.Header{Version: 2, SequenceNumber: uint16(rand.Uint32()), Timestamp: rand.Uint32(), SSRC: rand.Uint32()},
		packet: make([]byte, rtpHeader, rtpHeader+maxPtime*octetsInMS), sealed: make([]byte, 0, maxRTP+srtpTrailer),
	}
	m.rtp.socket, m.rtcp.socket = s, control
	for _, r := range []*route{&m.rtp, &m.rtcp} {
		if r.socket != nil {
			r.Aim(r.socket, dgram.Route{}) // nowhere, until there is a description
			go dgram.Pump(r.socket, maxRTP, func(from dgram.Arrival, datagram []byte) { m.receive(r, from, datagram) })
		}
	}
	return m
}

// aim follows what has been agreed.
func (m *flow) aim(n *negotiation) {
	m.mu.Lock()
	defer m.mu.Unlock()
	far := n.far
	if m.rtp.declare(far.addr) {
		m.farAt = time.Since(m.start)
	}
	if far.sends != m.far.sends || far.receives != m.far.receives || far.isSpeech() != m.speech {
		m.quiet = 0
	}
	m.far, m.arriving, m.speech = far, n.receivable(), far.isSpeech()
	if far.keys != nil {
		m.sealer.use(n.ours.keys[0])
		m.opener.use(far.keys[0])
	}
	if far.bearer != coded {
		return
	}
	m.rtcp.declare(far.rtcp)
	a := &media.Agreement{Send: far.Format, Sends: far.receives, Receives: far.sends}
	for _, f := range m.arriving {
		a.Receive = append(a.Receive, f.Format)
	}
	old := m.agreement.Load()
	if old == nil || old.Send != a.Send || old.Sends != a.Sends || old.Receives != a.Receives || !slices.Equal(old.Receive, a.Receive) {
		m.agreement.Store(a)
	}
}

func (m *flow) listen(take func(media.Packet)) {
	m.delivery.Lock()
	defer m.delivery.Unlock()
	m.backlog.Listen(take)
}

// sendPacket sends a whole packet. RTCP goes on while the call is held (RFC 3264 5.1).
func (m *flow) sendPacket(packet []byte, isRTCP bool) {
	m.mu.Lock()
	defer m.mu.Unlock()
	switch {
	case m.finished:
	case !isRTCP && m.far.receives:
		m.transmit(&m.rtp, packet, false)
	case !isRTCP || m.far.addr.Addr().IsUnspecified():
	case m.far.mux:
		m.transmit(&m.rtp, packet, true)
	default:
		m.transmit(&m.rtcp, packet, true)
	}
}

func (m *flow) transmit(r *route, packet []byte, isRTCP bool) {
	if sealed := m.sealer.seal(m.sealed, packet, isRTCP); sealed != nil {
		r.Send(sealed)
	}
}

// send takes one channel of a block. Time stamps run on while the call is held.
func (m *flow) send(tx []byte, channel, channels int) {
	m.mu.Lock()
	defer m.mu.Unlock()
	full := rtpHeader + int(m.far.PacketTime/isdn.OctetTime)
	for i := channel; i < len(tx); i += channels {
		m.packet = append(m.packet, tx[i])
		if len(m.packet) >= full {
			m.flush()
		}
	}
}

func (m *flow) flush() {
	if m.far.receives && !m.finished {
		m.out.PayloadType = m.far.PayloadType
		_, _ = m.out.MarshalTo(m.packet) // there is room
		m.transmit(&m.rtp, m.packet, false)
		m.out.SequenceNumber++
	}
	m.out.Timestamp += uint32(len(m.packet) - rtpHeader)
	m.packet = m.packet[:rtpHeader]
}

// sendRest sends the part of a packet that is in hand.
func (m *flow) sendRest() {
	m.mu.Lock()
	defer m.mu.Unlock()
	if len(m.packet) > rtpHeader {
		m.flush()
	}
}

// fromPeer decides whether a packet is the call's own. The declared address
// always is. Failing that, one other port is, of the declared host or of the
// host that signals: the far end is then behind a NAT, and we reply to that.
func (m *flow) fromPeer(r *route, now time.Duration, from netip.AddrPort) bool {
	declared := r.declared.Addr()
	switch host := from.Addr().WithZone(""); {
	case from == r.declared:
		return true
	case r.latched:
		return from == r.peer
	case host == declared:
		return now-m.farAt >= latchAfter
	}
	return from.Addr() == m.signal && (declared.IsPrivate() || now-m.farAt >= latchAfter)
}

func (m *flow) receive(r *route, from dgram.Arrival, datagram []byte) {
	packet := m.admit(r, from.Remote, datagram)
	if packet.Octets == nil {
		return
	}
	packet.Age = from.Age
	m.delivery.Lock()
	defer m.delivery.Unlock()
	m.backlog.Pass(packet)
}

// admit checks and decrypts a datagram. It buffers a line's octets, and returns a
// packet that is for the listener.
func (m *flow) admit(r *route, from netip.AddrPort, datagram []byte) (none media.Packet) {
	m.mu.Lock()
	defer m.mu.Unlock()
	const (
		rtcpHeader          = 8
		firstRTCP, lastRTCP = 192, 223 // in the second octet (RFC 5761 4)
	)
	now, packets := time.Since(m.start), m.far.bearer == coded
	if !packets && m.buffer == nil || m.finished || len(datagram) < rtcpHeader || datagram[0]>>6 != 2 || !m.fromPeer(r, now, from) {
		return none
	}
	isRTCP := packets && datagram[1] >= firstRTCP && datagram[1] <= lastRTCP
	if !isRTCP && (r != &m.rtp || !m.far.sends) {
		return none
	}
	datagram = m.opener.open(datagram, isRTCP)
	switch {
	case datagram == nil:
		return none
	case isRTCP:
		r.latch(from)
		return media.Packet{Octets: datagram, RTCP: true}
	case m.in.Unmarshal(datagram) != nil:
		return none
	}
	const comfortNoise = 13 // shows that the far end is there
	pt := m.in.PayloadType
	ours := slices.ContainsFunc(m.arriving, func(f format) bool { return f.PayloadType == pt || f.Resend == pt && pt != 0 })
	if !ours && pt != comfortNoise {
		if foreign := m.coderOf(pt); foreign != "" {
			r.latch(from)
			m.foreign = foreign
		}
		return none
	}
	r.latch(from)
	m.quiet, m.foreign = 0, ""
	switch {
	case ours && packets:
		m.heard = true
		return media.Packet{Octets: datagram}
	case ours && len(m.in.Payload) > 0 && len(m.in.Payload) <= isdn.MaxBlock:
		m.put(now, &m.in)
	}
	return none
}

func (m *flow) put(now time.Duration, p *rtp.Packet) {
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
func (m *flow) coderOf(payloadType uint8) string {
	if i := ofType(m.far.theirs, payloadType); i >= 0 {
		return m.far.theirs[i].Name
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
func (m *flow) take(elapsed time.Duration) (block isdn.Block, more bool) {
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

// age counts time as silence, as take does for octets.
func (m *flow) age(elapsed time.Duration) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.quiet += elapsed
}

func (m *flow) remote() netip.AddrPort {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.rtp.peer
}

func (m *flow) isFinished() bool {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.finished
}

// finish closes the sockets. What has come can still be taken.
func (m *flow) finish() {
	m.socket.Close()
	if m.control != nil {
		m.control.Close()
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	m.finished = true
	if m.heard && m.buffer != nil {
		m.buffer.End(m.top)
	}
}

// A reception is how one call's media stands.
type reception struct {
	packets, lost  uint64
	jitter, buffer time.Duration
	quiet          time.Duration
	heard, held    bool
	speech         bool
	foreign        string
	// finished says that the call is over, though its buffer may still be playing.
	finished bool
}

func (m *flow) reception() reception {
	m.mu.Lock()
	defer m.mu.Unlock()
	r := reception{quiet: m.quiet, heard: m.heard, foreign: m.foreign, held: !m.far.sends || !m.far.receives, speech: m.speech, finished: m.finished}
	if m.heard && m.buffer != nil {
		s, size := m.buffer.Stats(), uint64(m.size)
		r.packets, r.lost, r.jitter, r.buffer = s.Delivered/size, s.Lost/size, s.Jitter, s.Depth
	}
	return r
}
