package udp

import (
	"context"
	"errors"
	"net/netip"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/j52/j52/internal/network/admit"
	"github.com/j52/j52/internal/network/dgram"
	"github.com/j52/j52/internal/network/dgram/dgramtest"
	"github.com/j52/j52/isdn"
	"github.com/j52/j52/isdn/udp/internal/protocol"
)

// These addresses exist only in memory.
var studio = netip.MustParseAddrPort("192.0.2.1:5252")

const home, away = "198.51.100.1", "203.0.113.1"

// A world is a network in memory, on a simulated clock.
type world struct {
	*testing.T
	dgramtest.Net
}

func simulate(t *testing.T, test func(w *world)) {
	t.Helper()
	synctest.Test(t, func(t *testing.T) {
		w := &world{T: t}
		w.SetHost("studio", studio.Addr())
		t.Cleanup(func() {
			if n := w.Open(); n != 0 {
				t.Errorf("%d sockets left open", n)
			}
		})
		test(w)
	})
}

func (w *world) run(d time.Duration) {
	time.Sleep(d)
	synctest.Wait()
}

// within runs until done, and fails the test if that takes too long.
func (w *world) within(limit time.Duration, what string, done func() bool) {
	w.Helper()
	for began := time.Now(); !done(); w.run(10 * ms) {
		if time.Since(began) > limit {
			w.Fatalf("%s took over %v", what, limit)
		}
	}
}

// lose drops the datagrams that match.
func (w *world) lose(match func(d *dgramtest.Datagram) bool) {
	w.SetPath(func(d *dgramtest.Datagram) {
		if match(d) {
			d.Data = nil
		}
	})
}

func fromStudio(d *dgramtest.Datagram) bool { return d.From == studio }

// A process uses a port as the commands do, and records each call.
type process struct {
	*world
	host    netip.Addr
	stop    func()
	noNames atomic.Bool

	mu      sync.Mutex
	bound   []dgram.Socket
	killed  bool
	calls   []*record
	refusal error // the latest
}

type record struct {
	isdn.Line
	got, lost int
	err       error
}

// Bind puts the process's sockets on its host.
func (p *process) Bind(a netip.AddrPort) (dgram.Socket, error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.killed {
		return nil, errors.New("killed")
	}
	s, err := p.world.Bind(netip.AddrPortFrom(p.host, a.Port()))
	p.bound = append(p.bound, s)
	return s, err
}

func (w *world) start(host string, cfg Config, answer bool) *process {
	p := &process{world: w, host: netip.MustParseAddr(host)}
	cfg.Address, cfg.Channels, cfg.Parity, cfg.Open = "studio:5252", 1, NoParity, true
	if answer {
		cfg = held(w, cfg)
	}
	s, err := cfg.check()
	if err != nil {
		w.Fatal(err)
	}
	s.network = p
	var port isdn.Port
	if answer {
		port, err = s.listen()
	} else {
		port, err = s.dial()
	}
	if err != nil {
		w.Fatal(err)
	}
	ctx, cancel := context.WithCancel(context.Background())
	var running sync.WaitGroup
	running.Go(func() {
		for ctx.Err() == nil {
			line, err := port.Connect(ctx)
			switch {
			case err != nil:
				p.mu.Lock()
				p.refusal = err
				p.mu.Unlock()
				pause(ctx, 100*ms)
			case answer:
				running.Go(func() { p.drive(ctx, line) })
			default:
				p.drive(ctx, line)
			}
		}
	})
	p.stop = func() {
		cancel()
		running.Wait()
		port.Close()
	}
	w.Cleanup(p.stop)
	synctest.Wait()
	return p
}

func (w *world) listen(cfg Config) *process { return w.start(studio.Addr().String(), cfg, true) }

func (w *world) dial(host string, key []byte) *process {
	p := w.start(host, Config{Key: key}, false)
	w.run(200 * ms)
	return p
}

func (p *process) drive(ctx context.Context, line isdn.Line) {
	defer line.Close()
	r, e := &record{Line: line}, &end{line: line}
	p.mu.Lock()
	p.calls = append(p.calls, r)
	p.mu.Unlock()
	for err := error(nil); err == nil && ctx.Err() == nil; {
		err = e.tick()
		p.mu.Lock()
		r.got, r.lost, r.err = e.got, e.lost, err
		p.mu.Unlock()
	}
}

// kill closes the process's sockets, with no word to the far end.
func (p *process) kill() {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.killed = true
	for _, s := range p.bound {
		s.Close()
	}
}

// call returns the state of the process's nth call, from 0.
func (p *process) call(n int) record {
	p.mu.Lock()
	defer p.mu.Unlock()
	if n >= len(p.calls) {
		return record{}
	}
	return *p.calls[n]
}

func (p *process) hears(n int) func() bool { return func() bool { return p.call(n).got > 0 } }

func (p *process) toldBusy() bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	return errors.Is(p.refusal, protocol.Busy)
}

func (p *process) address() netip.AddrPort {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.bound[0].Addr()
}

// simulateBothWays runs a test without a key and with one.
func simulateBothWays(t *testing.T, test func(w *world, key []byte)) {
	bothWays(t, func(t *testing.T, key []byte) { simulate(t, func(w *world) { test(w, key) }) })
}

func TestLosingTheWayBackKeepsTheCall(t *testing.T) {
	simulateBothWays(t, func(w *world, key []byte) {
		dec, enc := w.listen(Config{Key: key}), w.dial(home, key)
		w.lose(fromStudio)
		w.run(30 * time.Second)
		if near, far := enc.call(0), dec.call(0); near.err != nil || !near.Status().Deaf || far.Status().Deaf {
			w.Fatalf("%v, %+v, %+v", near.err, near.Status(), far.Status())
		}
		w.SetPath(nil)
		w.run(2 * time.Second)
		lost := enc.call(0).lost
		w.run(time.Second)
		near, far := enc.call(0), dec.call(0)
		if near.err != nil || near.Status().Deaf || near.lost != lost || far.lost != 0 || far.got < 33*isdn.OctetRate || w.Open() != 2 {
			w.Errorf("%+v and %+v, with %d sockets", near, far, w.Open())
		}
	})
}

func TestDeafCallerGetsBackToARestartedListener(t *testing.T) {
	simulateBothWays(t, func(w *world, key []byte) {
		dec, enc := w.listen(Config{Key: key}), w.dial(home, key)
		dec.kill()
		w.run(20 * time.Second)
		if near := enc.call(0); near.err != nil || !near.Status().Deaf {
			w.Fatalf("%+v", near)
		}
		w.within(200*ms, "the new call", w.listen(Config{Key: key}).hears(0))
	})
}

func TestDeafCallerFindsAListenerAtANewAddress(t *testing.T) {
	simulate(t, func(w *world) {
		dec, _ := w.listen(Config{}), w.dial(home, nil)
		dec.kill()
		w.SetHost("studio", netip.MustParseAddr(away))
		w.within(protocol.DeadTime+time.Second, "the new call", w.start(away, Config{}, true).hears(0))
	})
}

func TestDeafCallerMovesPastAStaleMapping(t *testing.T) {
	simulateBothWays(t, func(w *world, key []byte) {
		dec, enc := w.listen(Config{Key: key}), w.dial(home, key)
		stale := enc.address()
		w.lose(func(d *dgramtest.Datagram) bool { return d.To == stale })
		w.run(protocol.DeadTime + time.Second)
		if near, far := enc.call(0), dec.call(0); near.err != nil || near.Status().Deaf || far.lost != 0 || far.err != nil {
			w.Errorf("%+v and %+v", near, far)
		}
	})
}

func TestCallThatIsKnownNotToArriveFails(t *testing.T) {
	for name, harm := range map[string]func(dec, enc *process){
		"the far port is closed": func(dec, _ *process) { dec.kill() },
		"this end cannot send":   func(_, enc *process) { enc.kill() },
	} {
		simulate(t, func(w *world) {
			w.SetICMP(true)
			dec, enc := w.listen(Config{KeepSending: true}), w.dial(home, nil)
			harm(dec, enc)
			w.run(protocol.DeadTime + 100*ms)
			for _, p := range []*process{dec, enc} {
				if err := p.call(0).err; err == nil || err.Error() != "nothing has come from the far end for 8s" {
					w.Errorf("%s: %v", name, err)
				}
			}
		})
	}
}

func TestSilentCallerDoesNotHoldThePort(t *testing.T) {
	simulate(t, func(w *world) {
		dec, enc := w.listen(Config{}), w.dial(home, nil)
		enc.kill()
		w.within(protocol.DeadTime+100*ms, "giving up", func() bool { return errors.Is(dec.call(0).err, protocol.ErrDead) })
	})
	simulate(t, func(w *world) {
		sender, first := w.listen(Config{KeepSending: true}), w.dial(home, nil)
		w.lose(func(d *dgramtest.Datagram) bool { return d.From.Addr() == first.host })
		w.run(20 * time.Second)
		if near, far := sender.call(0), first.call(0); near.err != nil || !near.Status().Deaf || far.lost != 0 || far.got < 20*isdn.OctetRate {
			w.Fatalf("%+v and %+v", near, far)
		}
		w.within(200*ms, "another's call", w.dial(away, nil).hears(0))
	})
}

func TestSecondCallerCannotTakeOverInADropout(t *testing.T) {
	for _, wait := range []time.Duration{0, time.Second, 1700 * ms} {
		simulate(t, func(w *world) {
			w.SetICMP(true)
			dec, enc := w.listen(Config{}), w.dial(home, nil)
			first := enc.address()
			w.lose(func(d *dgramtest.Datagram) bool { return d.From == first || d.To == first })
			time.AfterFunc(2*time.Second, func() { w.SetPath(nil) })
			w.run(wait)
			second := w.dial(home, nil)
			w.run(5 * time.Second)
			if far := dec.call(0); far.err != nil || far.Status().Deaf || second.call(0).Line != nil || !second.toldBusy() {
				w.Errorf("calling after %v: %+v", wait, far)
			}
		})
	}
}

func TestRestartedCallerIsLetInQuickly(t *testing.T) {
	for _, c := range []struct {
		key   []byte
		icmp  bool
		limit time.Duration
	}{
		{nil, true, admit.RestartTime},
		{nil, false, admit.DropoutTime},
		{testKey, false, admit.RestartTime},
	} {
		simulate(t, func(w *world) {
			w.SetICMP(c.icmp)
			dec := w.listen(Config{Key: c.key})
			w.dial(home, c.key).kill()
			again := w.dial(home, c.key)
			w.within(c.limit+100*ms, "the new call", dec.hears(1))
			if err := dec.call(0).err; !errors.Is(err, protocol.ErrDisplaced) || again.toldBusy() {
				w.Errorf("%+v: %v", c, err)
			}
		})
	}
}

func TestSeveralCallsOnOnePort(t *testing.T) {
	simulateBothWays(t, func(w *world, key []byte) {
		w.SetICMP(true)
		dec := w.listen(Config{Key: key, Calls: 3})
		callers := []*process{w.dial(home, key), w.dial(home, key), w.dial(away, key)}
		fourth := w.dial(away, key)
		w.within(2*time.Second, "busy", fourth.toldBusy)
		callers[2].stop()
		w.within(500*ms, "the freed place", fourth.hears(0))
		fourth.stop()

		// With room to spare, only a caller that has certainly gone is cleared.
		second := callers[1].address()
		w.lose(func(d *dgramtest.Datagram) bool { return d.From == second })
		w.run(4 * time.Second)
		fifth := w.dial(home, key)
		if !fifth.hears(0)() || dec.call(1).err != nil {
			w.Fatal(dec.call(1).err)
		}
		w.SetPath(nil)
		callers[1].stop()
		fifth.kill()
		w.run(time.Second)
		w.within(200*ms, "a restart", w.dial(home, key).hears(0))
		if err := dec.call(4).err; !errors.Is(err, protocol.ErrDisplaced) {
			w.Error(err)
		}
		if slices.ContainsFunc([]record{dec.call(0), callers[0].call(0)}, func(r record) bool { return r.err != nil || r.lost > 0 }) {
			w.Errorf("the first call was disturbed: %+v", dec.call(0))
		}
	})
}
