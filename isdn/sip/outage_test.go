package sip

import (
	"errors"
	"fmt"
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/j52/j52/internal/network/dgram/dgramtest"
	"github.com/j52/j52/isdn"
)

// sockets returns where a user's first call has its signalling and its RTP.
func (u *user) sockets() (signal, media netip.AddrPort) {
	l := u.now().Line.(*line)
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.agent.socket.Addr(), l.channels[0].call.media.socket.Addr()
}

// deafen loses everything that is sent to a user's first call.
func (b *bed) deafen(u *user) {
	signal, media := u.sockets()
	b.SetPath(func(d *dgramtest.Datagram) {
		if d.To == signal || d.To == media {
			d.Data = nil
		}
	})
}

// kill closes a user's sockets, with no word to the far end.
func (b *bed) kill(u *user) {
	signal, media := u.sockets()
	b.Unbind(signal)
	b.Unbind(media)
}

func TestLosingTheWayBackKeepsTheCall(t *testing.T) {
	for _, answererSends := range []bool{false, true} {
		simulate(t, func(b *bed) {
			hearing, deaf := b.answer("ptime=40", Options{Channels: 1, KeepSending: answererSends}), b.dial("session=90&ptime=40", Options{Channels: 1})
			if answererSends {
				hearing, deaf = deaf, hearing
			}
			b.until(time.Second)
			b.deafen(deaf)
			b.until(95 * time.Second) // past the session's end
			if s := deaf.now().Status(); !s.Deaf || s.Alarm == "" || hearing.now().Status().Deaf {
				b.Errorf("%+v and %+v", s, hearing.now().Status())
			}
			b.SetPath(nil)
			b.expect(deaf, 105*time.Second, "")
			got := hearing.now()
			if channel, end := run(got.channels[0]); channel != 0 || end < 104*isdn.OctetRate || got.lost != 0 || got.err != nil || deaf.now().err != nil {
				b.Errorf("pattern %d to %d, %d lost, %v and %v", channel, end, got.lost, got.err, deaf.now().err)
			}
		})
	}
}

func TestTotalOutage(t *testing.T) {
	simulate(t, func(b *bed) {
		dec, enc := b.answer("", Options{}), b.dial("", Options{Channels: 1})
		b.until(time.Second)
		b.SetPath(func(d *dgramtest.Datagram) { d.Data = nil })
		b.expect(dec, 1950*ms, "")
		b.expect(dec, 2050*ms, "channel 1: no RTP from the far end")
		b.until(6100 * ms)
		if u := dec.now(); fmt.Sprint(u.err) != "sip: no RTP from the far end for 5s" || u.lost < 4*isdn.OctetRate {
			b.Errorf("%v, %d lost", u.err, u.lost)
		}
		select { // with no reply to its BYE
		case <-dec.done:
		case <-time.After(1900 * ms):
			b.Error("Close took too long")
		}
		if b.until(20 * time.Second); enc.now().err != nil {
			b.Fatal(enc.now().err)
		}
		b.SetPath(nil)
		if b.until(22 * time.Second); !strings.Contains(fmt.Sprint(enc.now().err), "forgotten the call: 481") {
			b.Error(enc.now().err)
		}
	})
}

func TestCallToAClosedPortFails(t *testing.T) {
	simulate(t, func(b *bed) {
		b.SetICMP(true)
		dec, enc := b.answer("", Options{}), b.dial("", Options{Channels: 1})
		b.until(time.Second)
		b.kill(dec)
		if b.until(6100 * ms); fmt.Sprint(enc.now().err) != "sip: no RTP from the far end for 5s" {
			b.Error(enc.now().err)
		}
	})
}

func TestDeafCallerFindsThatTheNameHasMoved(t *testing.T) {
	simulate(t, func(b *bed) {
		b.SetHost("studio.example", netip.MustParseAddr("127.0.0.1"))
		dec := b.answer("", Options{})
		enc := use(b.T, b.open(b.T, "sip:studio.example:5060", Options{Call: true, Channels: 1}, b), 1)
		b.until(time.Second)
		b.kill(dec)
		b.SetHost("studio.example", netip.MustParseAddr("127.0.0.2"))
		if b.until(15 * time.Second); enc.now().err != nil {
			b.Fatal("with nothing at the new address:", enc.now().err)
		}
		b.open(b.T, "sip:127.0.0.2:5060", Options{}, b)
		if b.until(23 * time.Second); fmt.Sprint(enc.now().err) != "sip: the far end has moved to 127.0.0.2:5060" {
			b.Error(enc.now().err)
		}
	})
}

func TestFarEndWithoutUpdateIsAskedByInvite(t *testing.T) {
	simulate(t, func(b *bed) {
		p, enc := b.peer(studio), b.dial("", Options{Channels: 1})
		invite := p.next(0)
		p.respond(invite, "200 OK", p.sdp(clearmode))
		p.next(0, "ACK ")
		b.stream(100*ms, func(at int) { _, _ = p.rtp.WriteToUDPAddrPort(packet(97, 1, uint32(at), 0, at), p.mediaOf(invite)) })
		p.respond(p.next(5*time.Second, "UPDATE ", "tag=far", "Content-Length: 0"), "501 Not Implemented", "")
		p.respond(p.next(0, "INVITE "), "481 Gone", "")
		if b.until(6 * time.Second); !strings.Contains(fmt.Sprint(enc.now().err), "forgotten the call") {
			b.Error(enc.now().err)
		}
	})
}

func TestWhoReplacesASilentCaller(t *testing.T) {
	for _, c := range []struct {
		user    string
		icmp    bool
		after   time.Duration
		replace bool
	}{
		{"j52", false, 2 * time.Second, false}, // a dropout
		{"j52", true, 500 * ms, false},
		{"j52", true, 800 * ms, true},
		{"j52", false, 3100 * ms, true},
		{"bob", true, 4 * time.Second, false},
		{"bob", false, 5100 * ms, true},
	} {
		simulate(t, func(b *bed) {
			b.SetICMP(c.icmp)
			port := b.open(b.T, "sip:"+studio, Options{KeepSending: true}, b)
			first, enc := use(b.T, port, 0), b.dial("", Options{Channels: 1})
			b.until(time.Second)
			b.kill(enc)
			next := use(b.T, port, 0)
			b.until(time.Second + c.after)
			second := b.dial("user="+c.user, Options{Channels: 1})
			b.until(b.now() + 100*ms)
			replaced := errors.Is(first.now().err, errReplaced) && len(next.now().channels[0]) > 0
			if replaced != c.replace || errors.Is(second.now().err, isdn.ErrRefused) == c.replace {
				b.Errorf("%+v: %v and %v", c, first.now().err, second.now().err)
			}
		})
	}
}

func TestSeveralCallersOnOnePort(t *testing.T) {
	simulate(t, func(b *bed) {
		port := b.open(b.T, "sip:"+studio, Options{Calls: 2}, b)
		ann := b.dial("user=ann", Options{Channels: 2})
		b.until(100 * ms)
		first := use(b.T, port, 0)
		b.until(200 * ms)
		second, bob := use(b.T, port, 0), b.dial("user=bob", Options{Channels: 3})
		b.until(500 * ms)
		third, early := use(b.T, port, 0), b.dial("user=cy", Options{Channels: 1})
		b.until(time.Second)
		if first.now().down != 0b111100 || second.now().down != 0b111000 || second.now().Info().Peer != "bob@127.0.0.1" || !errors.Is(early.now().err, isdn.ErrRefused) {
			b.Errorf("down %06b and %06b; %v", first.now().down, second.now().down, early.now().err)
		}
		bob.stop()
		b.dial("user=cy", Options{Channels: 1})
		b.until(2 * time.Second)
		if channel, _ := run(first.now().channels[1]); channel != 1 || first.now().lost+ann.now().lost != 0 || len(third.now().channels[0]) == 0 {
			b.Errorf("pattern %d, %d lost; %v", channel, first.now().lost, third.now().err)
		}
	})
}

func TestAClearedCallPlaysOutWithNoAlarm(t *testing.T) {
	simulate(t, func(b *bed) {
		dec, p := b.answer("", Options{MinBuffer: 10 * time.Second, MaxBuffer: 10 * time.Second}), b.peer("127.0.0.2:5060")
		to := p.call(clearmode)
		b.stream(time.Second, func(at int) { _, _ = p.rtp.WriteToUDPAddrPort(packet(100, 1, uint32(at), 0, at), to) })
		p.request("BYE", 2, "")
		if b.expect(dec, 9*time.Second, ""); dec.now().err != nil {
			b.Errorf("the buffer was not played out: %v", dec.now().err)
		}
	})
}
