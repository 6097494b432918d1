package aal2

import (
	"cmp"
	"context"
	"maps"
	"net"
	"net/netip"
	"slices"
	"sync"
	"time"

	"github.com/j52/j52/internal/network/admit"
	"github.com/j52/j52/internal/network/dgram"
	"github.com/j52/j52/isdn"
)

const (
	// afterglow is how long the stragglers of a line that the far end closed are
	// kept from starting another.
	afterglow = 200 * time.Millisecond
	// noteEvery spaces the log's lines about senders that are not heard.
	noteEvery = 10 * time.Second
	// maxScouts bounds the senders with no line that are watched at once.
	maxScouts = 64
)

// A listener carries the first admitted far ends that it hears, as many as it has
// room for.
type listener struct {
	cfg    *config
	socket dgram.Socket
	policy admit.Policy
	open   context.Context // ends with the socket's reader

	mu       sync.Mutex
	lobby    admit.Lobby[*line]
	scouts   map[netip.AddrPort]*scout // at most maxScouts
	lines    map[netip.AddrPort]*line
	past     []departure // the latest, at most cfg.calls
	lastNote time.Time
}

// A departure is what is remembered of a far end between its lines.
type departure struct {
	peer netip.AddrPort
	cfg  *config // with the user states and the profile that it had agreed
	// deafUntil is set if the far end closed the line.
	deafUntil time.Time
}

func newListener(cfg *config, s dgram.Socket, policy admit.Policy) *listener {
	open, end := context.WithCancel(context.Background())
	p := &listener{cfg: cfg, socket: s, policy: policy, open: open, lines: map[netip.AddrPort]*line{}, scouts: map[netip.AddrPort]*scout{}}
	go func() {
		defer end()
		dgram.Pump(s, maxDatagram, p.receive)
	}()
	return p
}

func (p *listener) Connect(ctx context.Context) (isdn.Line, error) {
	either, cancel := context.WithCancel(ctx)
	defer cancel()
	defer context.AfterFunc(p.open, cancel)()
	if l, ok := p.lobby.Await(either, &p.mu); ok {
		return l, nil
	}
	return nil, cmp.Or(ctx.Err(), net.ErrClosed)
}

// Addr returns the address listened on, with the port that was chosen for port 0.
func (p *listener) Addr() netip.AddrPort { return p.socket.Addr() }

func (p *listener) Close() error {
	err := p.socket.Close()
	<-p.open.Done()
	return err
}

func (p *listener) receive(arrival dgram.Arrival, datagram []byte) {
	from := arrival.Remote
	p.mu.Lock()
	defer p.mu.Unlock()
	if l := p.lines[from]; l != nil {
		l.receive(datagram)
		return
	}
	if !p.policy.Admits(from.Addr()) {
		p.note("aal2: ignoring a sender that is not allowed", from)
		return
	}
	known := p.recall(from)
	s := p.scoutFor(from)
	if s == nil || time.Now().Before(known.deafUntil) {
		return
	}
	y, ours := s.look(known.cfg, datagram)
	if !ours {
		p.note("aal2: ignoring a sender that has nothing on our VPI, VCI and CID", from)
	}
	if y.channels > 0 && p.makeRoom(from, s.mark) && p.lobby.Ready() {
		p.answer(arrival.Route, *known.cfg, y, datagram)
	}
}

// scoutFor returns the sender's scout, or nil if too many others are being watched.
func (p *listener) scoutFor(from netip.AddrPort) *scout {
	if s := p.scouts[from]; s != nil {
		return s
	}
	maps.DeleteFunc(p.scouts, func(_ netip.AddrPort, s *scout) bool { return s.lapsed() })
	if len(p.scouts) < maxScouts {
		p.scouts[from] = new(scout)
	}
	return p.scouts[from]
}

func (p *listener) recall(peer netip.AddrPort) departure {
	for _, d := range slices.Backward(p.past) {
		if d.peer == peer {
			return d
		}
	}
	return departure{cfg: p.cfg}
}

// makeRoom ends a line that should give way to a new sender, whose latest mark is
// given, and reports whether there is room now.
func (p *listener) makeRoom(from netip.AddrPort, latest mark) bool {
	var yielding *line
	var longest time.Duration
	full, freeing := len(p.lines) >= p.cfg.calls, false
	for _, l := range p.lines {
		s, ending := l.standingOfPeer()
		sameHost := l.peer.Addr() == from.Addr()
		switch {
		case ending:
			freeing = true
		case sameHost && (s.Gone() || s.Silence >= lossOfCells && l.continuedBy(latest)):
			l.giveWay()
			freeing = true
		case (sameHost && s.Replaceable() || s.Silence >= abandoned) && s.Silence > longest:
			yielding, longest = l, s.Silence
		}
	}
	switch {
	case !full || freeing:
	case yielding != nil:
		yielding.giveWay()
	default:
		p.note("aal2: ignoring a second sender", from)
	}
	return !full
}

// answer starts a line, with a config of its own for the far end to change.
func (p *listener) answer(route dgram.Route, cfg config, y layout, first []byte) {
	from := route.Remote
	l := newLine(&cfg, y, p.socket, route)
	l.stranger = len(p.policy.Allow) == 0 && !from.Addr().IsLoopback()
	l.release = func() {
		p.mu.Lock()
		defer p.mu.Unlock()
		delete(p.lines, from)
		d := departure{peer: from, cfg: &cfg}
		if l.farClosed {
			d.deafUntil = time.Now().Add(afterglow)
		}
		p.past = append(p.past[max(len(p.past)+1-cfg.calls, 0):], d)
	}
	l.receive(first)
	p.lines[from] = l
	delete(p.scouts, from)
	p.lobby.Hand(l)
}

func (p *listener) note(what string, from netip.AddrPort) {
	if p.lastNote.IsZero() || time.Since(p.lastNote) >= noteEvery {
		p.lastNote = time.Now()
		p.cfg.log.Warn(what, "from", from)
	}
}
