package aal2

import (
	"errors"
	"net/netip"
	"testing"
	"time"

	"github.com/j52/j52/internal/network/dgram/dgramtest"
	"github.com/j52/j52/isdn"
)

var (
	nextDoor = netip.MustParseAddrPort("127.0.0.1:4001")
	faraway  = netip.MustParseAddrPort("127.0.0.2:4000")
)

// from returns a copy of the record of the latest line with a far end.
func (u *user) from(peer netip.AddrPort) (found record) {
	u.mu.Lock()
	defer u.mu.Unlock()
	for _, r := range u.calls {
		if r.peer == peer {
			found = *r
		}
	}
	return found
}

func TestLosingTheWayBackKeepsTheLine(t *testing.T) {
	for _, deafAt := range []netip.AddrPort{reporter, studio} {
		simulate(t, func(b *bed) {
			hearing, deaf := b.listen("", Options{KeepSending: deafAt == studio}), b.call(reporter, "", Options{Channels: 1})
			if deafAt == studio {
				hearing, deaf = deaf, hearing
			}
			b.until(100 * ms)
			b.cut(deafAt)
			b.until(15 * time.Second)
			if !deaf.last().Status().Deaf || hearing.last().Status().Deaf {
				b.Errorf("%+v and %+v", deaf.last().Status(), hearing.last().Status())
			}
			b.SetPath(nil)
			b.until(15100 * ms)
			got := hearing.last()
			if lost, wrong := got.compare(); lost+wrong != 0 || len(got.octets) < 15*isdn.OctetRate || deaf.last().Status().Deaf || deaf.history() != "[1B: <nil>]" {
				b.Errorf("%s, %d lost, %d wrong", deaf.history(), lost, wrong)
			}
		})
	}
}

func TestSilentFarEndDoesNotHoldASendingListener(t *testing.T) {
	for _, icmp := range []bool{false, true} {
		simulate(t, func(b *bed) {
			b.SetICMP(icmp)
			sender, g := b.listen("channels=1", Options{KeepSending: true}), b.gateway(reporter, studio)
			g.run(100*ms, g.circuit)
			b.Unbind(reporter)
			if b.until(12500 * ms); (sender.last().err != nil) != icmp {
				b.Fatal(icmp, sender.history())
			}
			b.call(faraway, "", Options{Channels: 1})
			if b.until(12600 * ms); sender.last().peer != faraway || sender.from(reporter).err == nil {
				b.Error(icmp, sender.history())
			}
		})
	}
}

func TestRestartedSenderIsLetInQuickly(t *testing.T) {
	simulate(t, func(b *bed) {
		b.SetICMP(true)
		dec, g := b.listen("channels=1", Options{}), b.gateway(reporter, studio)
		g.run(time.Second, g.circuit)
		b.Unbind(reporter)
		b.call(nextDoor, "", Options{Channels: 1})
		if b.until(1800 * ms); dec.last().peer != nextDoor || !errors.Is(dec.from(reporter).err, errRestarted) {
			b.Error(dec.history())
		}
	})
	simulate(t, func(b *bed) { // a NAT changes the port
		dec, _ := b.listen("", Options{}), b.call(reporter, "", Options{})
		b.until(time.Second)
		b.SetPath(func(d *dgramtest.Datagram) {
			if d.From == reporter {
				d.From = nextDoor
			}
		})
		if b.until(2050 * ms); dec.last().peer != nextDoor {
			b.Error(dec.history())
		}
	})
}

func TestSeveralFarEndsOnOnePort(t *testing.T) {
	simulate(t, func(b *bed) {
		dec := b.listen("", Options{Calls: 2})
		first, second := b.call(reporter, "", Options{}), b.call(nextDoor, "", Options{Bearer: isdn.SpeechALaw})
		b.until(100 * ms)
		third := b.call(faraway, "marks=off", Options{Channels: 3})
		b.until(time.Second)
		if dec.from(nextDoor).info.Bearer != isdn.SpeechALaw || len(second.last().octets) == 0 || len(third.last().octets) != 0 {
			b.Fatal(dec.history())
		}
		second.stop()
		b.until(1500 * ms)
		for _, r := range []record{dec.from(reporter), first.last()} {
			if lost, wrong := r.compare(); lost+wrong != 0 || r.err != nil {
				b.Errorf("the first line: %v, %d lost, %d wrong", r.err, lost, wrong)
			}
		}
		if r := dec.from(faraway); r.line == nil || r.layout != (layout{separate, 3}) || len(third.last().octets) == 0 {
			b.Error(dec.history())
		}
	})
}
