package station_test

import (
	"context"
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/j52/j52/internal/control"
	"github.com/j52/j52/internal/network/transport"
	"github.com/j52/j52/internal/session/lines"
	"github.com/j52/j52/internal/settings"
	"github.com/j52/j52/isdn"
	"github.com/j52/j52/presets"
)

// A mockTransport says what a test tells it to, of each call that the field makes.
type mockTransport struct {
	mu     sync.Mutex
	status transport.Status
	// opened has the further paths of each port.
	opened      [][]string
	whole       atomic.Bool
	unconfirmed atomic.Int64
}

func (b *bench) mockTransport() *mockTransport {
	m := &mockTransport{status: transport.Status{Paths: 2, Resent: 3, Parity: 4}}
	m.status.Path[0] = transport.PathStatus{Up: true, Remote: netip.MustParseAddrPort("192.0.2.1:5252"), LossOut: 0.25, RoundTrip: 40 * ms, Sent: 100, Received: 10}
	m.status.Path[1] = transport.PathStatus{Up: true, Via: "wwan1", Sent: 200}
	b.open = func(c lines.Config) (isdn.Port, error) {
		port, err := b.net.Open(c)
		if c.Dials {
			m.set(func(*transport.Status) { m.opened = append(m.opened, c.Paths) })
			port = mockPort{port, m}
		}
		return port, err
	}
	return m
}

func (m *mockTransport) set(change func(*transport.Status)) {
	m.mu.Lock()
	defer m.mu.Unlock()
	change(&m.status)
}

func (m *mockTransport) Status() (now transport.Status) {
	m.set(func(s *transport.Status) { now = *s })
	return now
}

func (m *mockTransport) Pull(path int, out bool) {
	m.set(func(s *transport.Status) { s.Path[path].Up = !out })
}

func (*mockTransport) Shed(time.Duration) time.Duration { return 0 }
func (m *mockTransport) Whole()                         { m.whole.Store(true) }
func (m *mockTransport) Unconfirmed() time.Duration     { return time.Duration(m.unconfirmed.Load()) }

type mockPort struct {
	isdn.Port
	transport *mockTransport
}

func (p mockPort) Connect(ctx context.Context) (isdn.Line, error) {
	line, err := p.Port.Connect(ctx)
	if err != nil {
		return nil, err
	}
	return mockLine{line, p.transport}, nil
}

type mockLine struct {
	isdn.Line
	transport *mockTransport
}

func (l mockLine) Transport() transport.Control { return l.transport }

func TestLostPathIsLoggedAndLeavesTheLinkOnAir(t *testing.T) {
	onBench(t, func(b *bench) {
		b.mockTransport()
		field, _ := b.pair(func(r *settings.Request) { r.Options.Impair = "seed=1" })
		pull := func(length time.Duration) control.Path {
			field.do(control.Command{Action: control.PullPath, Path: 2, On: true})
			b.wait(length)
			row := field.mustBe(control.OnAir).Paths[1]
			field.do(control.Command{Action: control.PullPath, Path: 2})
			b.wait(s)
			return row
		}
		if row := pull(500 * ms); row.Up || row.Fault == "" || field.logged("a path is") != 2 {
			t.Errorf("a short stall: %+v", row)
		}
		pull(5 * s)
		field.mustLog(`a path is up" path=1 peer=192.0.2.1:5252`, `WARN msg="a path is down" path=2 via=wwan1 fault=`, `a path is back" path=2 via=wwan1 after=5s`)
		if n := field.logged("a path is"); n != 4 || field.Command(control.Command{Action: control.PullPath, Path: 3}) == nil {
			t.Errorf("%d lines about paths, or a third was pulled", n)
		}
	})
}

func TestDataUsedCountsAcrossCallsAndOnALineThatStandsBy(t *testing.T) {
	onBench(t, func(b *bench) {
		b.mockTransport()
		field, _ := b.pair(withBackup(backupLine, s))
		b.main.Drop()
		b.wait(5 * s)
		want := []control.Path{
			{Number: 1, Remote: "192.0.2.1:5252", Up: true, LossOut: 0.25, RoundTrip: 40 * ms, Sent: 200, Received: 20},
			{Number: 2, Via: "wwan1", Up: true, Sent: 400},
			{Number: 1, Backup: true, Remote: "192.0.2.1:5252", Up: true, LossOut: 0.25, RoundTrip: 40 * ms, Sent: 100, Received: 10},
			{Number: 2, Backup: true, Via: "wwan1", Up: true, Sent: 200},
		}
		if snap := field.Snapshot(); !slices.Equal(snap.Paths, want) || snap.Network.Resent != 9 || snap.Network.Parity != 12 {
			t.Errorf("%+v, %+v", snap.Paths, snap.Network)
		}
		field.do(control.Command{Action: control.HangUp})
		b.wait(3 * s)
		if row := field.Snapshot().Paths[0]; row != (control.Path{Number: 1, Sent: 200, Received: 20}) {
			t.Errorf("with no call: %+v", row)
		}
		if r := field.Report(); len(r.Paths) != 4 || r.Paths[1].OctetsSent != 400 || r.Paths[0].RoundTripSeconds != 0.04 || r.PacketsResent != 9 {
			t.Errorf("%+v", r)
		}
	})
}

func TestDialledLineHasItsOwnPaths(t *testing.T) {
	onBench(t, func(b *bench) {
		m := b.mockTransport()
		field := b.field(func(r *settings.Request) {
			r.Options.Path = []string{"udp://a:1"}
			r.File.PhoneBook = []presets.Contact{{Name: "Same", Line: mainLine, Path: &presets.Paths{"udp://b:1"}}}
		})
		for _, name := range []string{"same", backupLine, mainLine} {
			field.do(control.Command{Action: control.Dial, Text: name})
			b.wait(s)
		}
		field.stop()
		if want := [][]string{{"udp://a:1"}, {"udp://b:1"}, nil, {"udp://a:1"}}; !slices.EqualFunc(m.opened, want, slices.Equal) {
			t.Errorf("%q", m.opened)
		}
	})
}

func TestStepsOfTheCodingAreShownAndLogged(t *testing.T) {
	onBench(t, func(b *bench) {
		m := b.mockTransport()
		field, _ := b.pair()
		room := func(bits int) {
			m.set(func(s *transport.Status) { s.Room = bits })
			b.wait(15 * s)
		}
		room(50_000)
		snap := field.mustBe(control.Degraded)
		if !snap.Send.Narrowed || snap.Send.Kbps > 50 || !strings.Contains(snap.Fault, fmt.Sprintf("reduced to %g kbit/s", snap.Send.Kbps)) {
			t.Errorf("%+v, %s", snap.Send, snap.Fault)
		}
		room(100_000)
		room(0)
		if field.mustBe(control.OnAir).Send.Narrowed {
			t.Error("still narrowed")
		}
		field.mustLog(`(?s)stepped down" kbps=.*stepped up" kbps=.*back at its full rate" kbps=124.8`)
	})
}
