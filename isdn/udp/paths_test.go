package udp

import (
	"context"
	"errors"
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/j52/j52/internal/network/dgram"
	"github.com/j52/j52/internal/network/dgram/dgramtest"
	"github.com/j52/j52/internal/network/transport"
)

var phone1, phone2, phone3 = netip.MustParseAddr("198.51.100.11"), netip.MustParseAddr("203.0.113.12"), netip.MustParseAddr("203.0.113.13")

// dialTwice calls by two interfaces.
func (w *world) dialTwice(key []byte) *process {
	p := w.start(home, Config{Key: key, Via: "wwan0", Paths: []Path{{"studio:5252", "wwan1"}}}, false)
	w.run(time.Second)
	return p
}

func (p *process) BindVia(via string, remote netip.Addr) (dgram.Socket, error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.killed {
		return nil, errors.New("killed")
	}
	s, err := p.world.BindVia(via, remote)
	if err == nil {
		p.bound = append(p.bound, s)
	}
	return s, err
}

func (p *process) path(n int) transport.PathStatus {
	return p.call(0).Line.(*Line).Transport().Status().Path[n]
}

func simulateVersion2(t *testing.T, test func(w *world, key []byte)) {
	t.Parallel()
	for _, key := range [][]byte{nil, testKey} {
		simulate(t, func(w *world) { test(w, key) })
	}
}

func TestPathsComeAndGoAndChangeAddress(t *testing.T) {
	simulateVersion2(t, func(w *world, key []byte) {
		w.SetInterface("wwan1", phone2)
		dec := w.listen(Config{Key: key})
		enc := w.dialTwice(key)
		if p := enc.path(0); p.Up || !strings.Contains(p.Fault, "wwan0") || p.Via != "wwan0" || !enc.path(1).Up {
			w.Fatalf("%+v, %+v", p, enc.path(1))
		}
		at := func(path int, a netip.Addr) func() bool {
			return func() bool { return dec.path(path).Remote.Addr() == a && dec.path(path).Up && enc.path(path).Up }
		}
		w.SetInterface("wwan0", phone1)
		w.within(time.Second, "the first path", at(0, phone1))
		w.SetInterface("wwan1", netip.Addr{})
		w.run(20 * time.Second)
		if enc.path(1).Up || dec.path(1).Up {
			w.Errorf("%+v, %+v", enc.path(1), dec.path(1))
		}
		w.SetInterface("wwan1", phone3)
		w.within(2*time.Second, "the second path", at(1, phone3))
		w.run(100 * ms)
		enc.call(0).Line.(*Line).Transport().Pull(0, true)
		w.run(2 * time.Second)
		for _, r := range []record{enc.call(0), dec.call(0)} {
			if r.err != nil || r.lost > 0 || r.got < 22*8000 || r.Status().Alarm != "" || enc.path(0).Up {
				w.Errorf("%+v, %+v", r, r.Status())
			}
		}
	})
}

// Names are looked up by the default route, which may be the network that has failed.
func TestPathComesBackWhileNamesCannotBeLookedUp(t *testing.T) {
	simulate(t, func(w *world) {
		w.SetInterface("wwan0", phone1)
		w.SetInterface("wwan1", phone2)
		w.listen(Config{})
		enc := w.dialTwice(nil)
		enc.noNames.Store(true)
		w.SetInterface("wwan1", phone3)
		w.run(time.Second)
		w.within(5*time.Second, "the second path", func() bool { return enc.path(1).Up })
	})
}

func (p *process) Lookup(ctx context.Context, host string) (netip.Addr, error) {
	if p.noNames.Load() {
		<-ctx.Done()
		return netip.Addr{}, ctx.Err()
	}
	return p.world.Lookup(ctx, host)
}

func TestCallWithNoWayOutSaysWhy(t *testing.T) {
	simulate(t, func(w *world) {
		enc := w.dialTwice(nil)
		enc.mu.Lock()
		defer enc.mu.Unlock()
		if enc.refusal == nil || !strings.Contains(enc.refusal.Error(), "wwan0") {
			w.Error(enc.refusal)
		}
	})
}

func TestPathThatIsNotAllowedIsLeftOut(t *testing.T) {
	simulateVersion2(t, func(w *world, key []byte) {
		w.SetInterface("wwan0", phone1)
		w.SetInterface("wwan1", phone2)
		dec := w.listen(Config{Key: key, Allow: []netip.Prefix{netip.PrefixFrom(phone2, 32)}})
		enc := w.dialTwice(key)
		w.run(5 * time.Second)
		if dec.path(0).Received > 0 || enc.path(0).Up || !enc.path(1).Up || dec.call(0).got < 5*8000 {
			w.Errorf("%+v, %+v", dec.path(0), dec.call(0))
		}
	})
}

func TestRestartedCallerGetsInByItsOtherPath(t *testing.T) {
	simulate(t, func(w *world) {
		w.SetInterface("wwan0", phone1)
		w.SetInterface("wwan1", phone2)
		dec := w.listen(Config{Key: testKey})
		w.dialTwice(testKey).kill()
		w.dial(phone2.String(), testKey)
		w.within(time.Second, "the new call", dec.hears(1))
	})
}

func TestListenerOfVersion1IsCalledByOnePath(t *testing.T) {
	simulateVersion2(t, func(w *world, key []byte) {
		w.SetInterface("wwan0", phone1)
		w.SetInterface("wwan1", phone2)
		w.lose(func(d *dgramtest.Datagram) bool { return d.From.Addr() == phone1 })
		dec := w.listen(Config{Key: key, Version: 1})
		enc := w.dialTwice(key)
		w.lose(func(*dgramtest.Datagram) bool { return false })
		w.run(10 * time.Second)
		if r := enc.call(0); r.Line.(*Line).Transport() != nil || r.got < 10*8000 || r.lost > 0 || dec.call(0).lost > 0 {
			w.Errorf("%+v, %+v", r, dec.call(0))
		}
	})
}

// Version 1 has no forward secrecy, so nobody on the way may bring it about.
func TestKeyedCallCannotBeTalkedDownToVersion1(t *testing.T) {
	const setup, accept, flags, version2 = 0x81, 0x83, 13, 4
	for _, kind := range []byte{setup, accept} {
		simulate(t, func(w *world) {
			w.SetPath(func(d *dgramtest.Datagram) {
				if d.Data[0] == kind {
					d.Data[flags] &^= version2
				}
			})
			dec := w.listen(Config{Key: testKey})
			enc := w.dial(home, testKey)
			w.run(6 * time.Second)
			if dec.hears(0)() || enc.hears(0)() {
				w.Errorf("a call came about with message %X changed", kind)
			}
		})
	}
}

func TestSetUpSurvivesLostAnswers(t *testing.T) {
	const accept = 0x83
	simulateVersion2(t, func(w *world, key []byte) {
		lost := 0
		w.lose(func(d *dgramtest.Datagram) bool {
			if d.Data[0] == accept {
				lost++
			}
			return d.Data[0] == accept && lost == 1
		})
		dec := w.listen(Config{Key: key})
		enc := w.dial(home, key)
		w.run(time.Second)
		if r := enc.call(0); r.got < 6000 || r.lost > 0 || dec.call(0).got < 6000 || dec.call(0).lost > 0 {
			w.Errorf("%+v, %+v", r, dec.call(0))
		}
	})
}

// The listener goes on sending to the old port until the new one is proved, and would
// take word that it is closed for the caller's end. The new way is also slower, which
// must not pass for a queue behind which nothing can be sent again.
func TestFileSurvivesAMoveToANewPortAfterAnOutage(t *testing.T) {
	simulateVersion2(t, func(w *world, key []byte) {
		w.SetICMP(true)
		dec := w.listen(Config{Key: key})
		enc := w.dial(home, key)
		enc.call(0).Line.(*Line).Transport().Whole()
		w.run(time.Second)
		first := dec.path(0).Remote
		w.lose(func(*dgramtest.Datagram) bool { return true })
		w.run(12 * time.Second)
		// The old port's way stays dead, but for a host's word that it is closed.
		w.SetPath(func(d *dgramtest.Datagram) {
			d.Delay = 100 * ms
			if d.From == first {
				d.Data = nil
			} else if d.To == first {
				d.Delay = time.Second
			}
		})
		w.run(8 * time.Second)
		if r := dec.call(0); r.err != nil || r.lost > 0 || r.got < 4*8000 || dec.path(0).Remote == first {
			w.Errorf("%+v, %+v", r, dec.path(0))
		}
	})
}

// dialAstray calls the studio, and by a second path another listener.
func (w *world) dialAstray(key []byte, other Config) (enc, dec *process) {
	w.SetHost("studio", netip.MustParseAddr(away))
	w.start(away, other, true)
	w.SetHost("studio", studio.Addr())
	dec = w.listen(Config{Key: key})
	return w.start(home, Config{Key: key, Paths: []Path{{Address: away + ":5252"}}}, false), dec
}

func slowToStudio(d *dgramtest.Datagram) {
	if d.To == studio {
		d.Delay = 20 * ms
	}
}

func TestRefusalByAMistypedPathStopsNoCall(t *testing.T) {
	for _, otherKey := range [][]byte{nil, []byte("the key of another studio")} {
		simulate(t, func(w *world) {
			w.SetPath(slowToStudio)
			_, dec := w.dialAstray(testKey, Config{Key: otherKey})
			w.within(time.Second, "the call", dec.hears(0))
		})
	}
}

func TestMistypedPathDoesNotEndTheCallInAnOutage(t *testing.T) {
	simulate(t, func(w *world) {
		w.lose(func(d *dgramtest.Datagram) bool { return d.To.Addr().String() == away })
		enc, dec := w.dialAstray(nil, Config{})
		w.run(time.Second)
		w.lose(fromStudio)
		w.run(3 * time.Second)
		if r := enc.call(0); r.err != nil || !strings.Contains(enc.path(1).Fault, "another listener") {
			w.Fatalf("%+v, %+v", r, enc.path(1))
		}
		// It could also be the right listener, restarted, on the only path that now works.
		dec.kill()
		w.within(6*time.Second, "the call's end", func() bool { return enc.call(0).err != nil })
	})
}

func TestPathThatComesBackKeepsItsPort(t *testing.T) {
	const challenge = 0x82
	simulate(t, func(w *world) {
		dec := w.listen(Config{})
		enc := w.dial(home, nil)
		first := dec.path(0).Remote
		// The outage ends with a probe, whose answer is slow.
		probed := false
		w.SetPath(func(d *dgramtest.Datagram) {
			probed = probed || d.From != first && d.From != studio
			if !probed {
				d.Data = nil
			} else if d.Data[0] == challenge {
				d.Delay = 400 * ms
			}
		})
		w.run(6 * time.Second)
		if !enc.path(0).Up || dec.path(0).Remote != first {
			w.Errorf("%+v, %+v", enc.path(0), dec.path(0))
		}
	})
}
