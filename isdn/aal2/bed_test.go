package aal2

import (
	"bytes"
	"context"
	"fmt"
	"log/slog"
	"net/netip"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/j52/j52/internal/network/dgram/dgramtest"
	"github.com/j52/j52/isdn"
	"github.com/j52/j52/isdn/internal/atm"
	"github.com/j52/j52/isdn/internal/cps"
	"github.com/j52/j52/isdn/internal/sscs"
)

const ms = time.Millisecond

var (
	studio   = netip.MustParseAddrPort("127.0.0.1:5366")
	reporter = netip.MustParseAddrPort("127.0.0.1:4000")
)

// A bed is a network in memory, for use on a simulated clock.
type bed struct {
	*testing.T
	start time.Time

	dgramtest.Net

	mu  sync.Mutex
	log bytes.Buffer
}

func simulate(t *testing.T, f func(b *bed)) {
	t.Helper()
	synctest.Test(t, func(t *testing.T) {
		f(&bed{T: t, start: time.Now()})
	})
}

func (b *bed) now() time.Duration { return time.Since(b.start) }

func (b *bed) until(at time.Duration) {
	time.Sleep(at - b.now())
	synctest.Wait()
}

// cut loses everything that is sent to one address.
func (b *bed) cut(at netip.AddrPort) {
	b.SetPath(func(d *dgramtest.Datagram) {
		if d.To == at {
			d.Data = nil
		}
	})
}

func (b *bed) Write(p []byte) (int, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.log.Write(p)
}

func (b *bed) logged() string {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.log.String()
}

func (b *bed) socket(at netip.AddrPort) *dgramtest.Socket {
	s, err := b.Bind(at)
	if err != nil {
		b.Fatal(err)
	}
	return s.(*dgramtest.Socket)
}

func (b *bed) listen(options string, o Options) *user {
	o.Log = slog.New(slog.NewTextHandler(b, nil))
	port, err := open("aal2://"+studio.String()+"?"+options, o, b)
	if err != nil {
		b.Fatal(err)
	}
	defer synctest.Wait()
	return b.use(port)
}

func (b *bed) call(from netip.AddrPort, options string, o Options) *user {
	o.Call = true
	return b.listen(options+"&local="+from.String(), o)
}

// pattern is what a user sends in a channel at an octet time.
func pattern(channel, at int) byte { return byte(uint32(at*32+channel) * 0x9E3779B1 >> 24) }

// A user drives a port as the commands do, line after line.
type user struct {
	stop func()

	mu     sync.Mutex
	source func(channel, at int) byte
	calls  []*record
}

// A record is what happened on one line.
type record struct {
	*line
	octets []byte
	lost   []bool
	down   uint32
	sent   int
	err    error
}

func (b *bed) use(port isdn.Port) *user {
	ctx, cancel := context.WithCancel(context.Background())
	u := &user{source: pattern}
	var running, lines sync.WaitGroup
	running.Go(func() {
		for ctx.Err() == nil {
			l, err := port.Connect(ctx)
			if err != nil {
				break
			}
			if _, listens := port.(*listener); listens {
				lines.Go(func() { u.drive(ctx, l.(*line)) })
			} else {
				u.drive(ctx, l.(*line))
			}
		}
		lines.Wait()
		port.Close()
	})
	u.stop = func() {
		cancel()
		running.Wait()
	}
	b.Cleanup(u.stop)
	return u
}

func (u *user) drive(ctx context.Context, l *line) {
	defer l.Close()
	r := &record{line: l}
	u.mu.Lock()
	u.calls = append(u.calls, r)
	u.mu.Unlock()
	for r.err == nil && ctx.Err() == nil {
		block, due, err := l.Read()
		u.mu.Lock()
		r.octets, r.down, r.err = append(r.octets, block.Octets...), block.Down, err
		r.lost = append(r.lost, block.Lost...)
		r.lost = append(r.lost, make([]bool, len(r.octets)-len(r.lost))...)
		var tx []byte
		for range due {
			for channel := range l.info.Channels {
				tx = append(tx, u.source(channel, r.sent))
			}
			r.sent++
		}
		u.mu.Unlock()
		if err := l.Write(tx); err != nil {
			panic(err)
		}
	}
}

// last returns a copy of the record of the latest line.
func (u *user) last() record {
	u.mu.Lock()
	defer u.mu.Unlock()
	if len(u.calls) == 0 {
		return record{}
	}
	return *u.calls[len(u.calls)-1]
}

func (u *user) history() (s string) {
	u.mu.Lock()
	defer u.mu.Unlock()
	for _, r := range u.calls {
		s += fmt.Sprintf("[%v: %v]", r.layout, r.err)
	}
	return s
}

func (u *user) play(source func(channel, at int) byte) {
	u.mu.Lock()
	defer u.mu.Unlock()
	u.source = source
}

// compare counts the octets that were marked lost, and those that were not but
// differ from the pattern. The line may have begun some frames into it.
func (r record) compare() (lost, wrong int) {
	n := r.info.Channels
	wrong = len(r.octets) + 1
	for skip := 0; skip <= isdn.OctetRate && wrong > 0; skip += frameOctets {
		bad := 0
		for i := 0; i < len(r.octets) && bad < wrong; i++ {
			if want := pattern(i%n, skip+i/n); r.lost[i] && r.octets[i] != isdn.Idle || !r.lost[i] && r.octets[i] != want {
				bad++
			}
			if i == 200 && bad > 150 {
				bad = wrong
			}
		}
		wrong = min(wrong, bad)
	}
	for _, l := range r.lost {
		if l {
			lost++
		}
	}
	return lost, wrong
}

func (b *bed) expect(u *user, at time.Duration, alarm string) {
	b.Helper()
	if b.until(at); u.last().Status().Alarm != alarm {
		b.Errorf("at %v the alarm is %q, want %q", at, u.last().Status().Alarm, alarm)
	}
}

// A gateway stands for other makers' equipment: a bare sublayer with no marks,
// which sends only what a test tells it to.
type gateway struct {
	sscs.Entity
	bed    *bed
	socket *dgramtest.Socket
	peer   netip.AddrPort
	cid    uint8
	mux    cps.Mux
	demux  cps.Demux
	cells  []byte
	next   *gateway // on CID 9, if any

	units    []sscs.Unit
	messages []string
	octets   int
}

func (b *bed) gateway(at, peer netip.AddrPort) *gateway {
	g := &gateway{bed: b, socket: b.socket(at), peer: peer, cid: 8, mux: cps.Mux{Channel: atm.Channel{VCI: 32}}}
	g.Entity = sscs.Entity{Audio: true, Slots: 1, State: sscs.Circuit, Profile: sscs.Profiles["1"], User: g}
	g.Transmit = func(uui uint8, p []byte) {
		g.cells = g.mux.Append(g.cells, cps.Packet{CID: g.cid, UUI: uui, Payload: p})
	}
	return g
}

func (g *gateway) Frame([]byte)           {}
func (g *gateway) Message(m sscs.Message) { g.messages = append(g.messages, m.String()) }
func (g *gateway) Unit(u sscs.Unit) {
	u.Payload = bytes.Clone(u.Payload)
	g.units = append(g.units, u)
}

// run calls each every 5 ms until the given time. Cells go only when they are
// full or nothing follows, so packets straddle datagrams.
func (g *gateway) run(until time.Duration, each func(frame int64)) {
	for ; g.bed.now() < until; g.bed.until(g.bed.now() + frameTime) {
		now := g.bed.now()
		for len(g.socket.In) > 0 {
			d := <-g.socket.In
			g.octets += len(d.Data)
			unpack(d.Data, g.mux.Channel, &g.demux, func(p cps.Packet) {
				if p.CID == 8 {
					g.Receive(now, p.UUI, p.Payload)
				} else if p.CID == 9 && g.next != nil {
					g.next.Receive(now, p.UUI, p.Payload)
				}
			})
		}
		g.Poll(now)
		if g.next != nil {
			g.next.Poll(now)
		}
		if each != nil {
			each(int64(now / frameTime))
		}
		if len(g.cells) == 0 {
			g.cells = g.mux.Flush(nil)
		}
		if len(g.cells) > 0 {
			_, _ = g.socket.WriteToUDPAddrPort(g.cells, g.peer)
		}
		g.cells = nil
	}
}

// circuit sends a frame of the pattern as Figure J.1 lays it out.
func (g *gateway) circuit(frame int64) {
	m := sscs.Multiple(g.Slots)
	for at := int(frame) * 40; at < int(frame+1)*40; at += m {
		var p []byte
		for i := range m * g.Slots {
			p = append(p, pattern(int(g.cid-8)+i%g.Slots, at+i/g.Slots))
		}
		g.SendData(int64(at/m), p)
	}
}
