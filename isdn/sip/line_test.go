package sip

import (
	"bytes"
	"errors"
	"io"
	"maps"
	"math/bits"
	"math/rand/v2"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/j52/j52/internal/network/dgram"
	"github.com/j52/j52/internal/network/dgram/dgramtest"
	"github.com/j52/j52/internal/test/testenv"
	"github.com/j52/j52/isdn"
)

func isRTP(d *dgramtest.Datagram) bool { return d.Data[0] == 0x80 }

func TestSixCallsMakeOneLineAndEndInOrder(t *testing.T) {
	simulate(t, func(b *bed) {
		dec, enc := b.answer("", Options{}), b.dial("user=ann&ptime=20", Options{Channels: 6})
		b.until(1007 * ms) // in the middle of a packet
		if got := dec.now(); got.Info().Channels != 6 || got.Info().Peer != "ann@127.0.0.1" || got.down != 0 || got.Status().Alarm != "" {
			b.Errorf("%+v, down %b, %+v", got.Info(), got.down, got.Status())
		}
		enc.stop()
		b.until(2 * time.Second)
		got, found := dec.now(), 0
		for i, octets := range got.channels {
			channel, end := run(bytes.TrimRight(octets, "\xFF")) // where it waited for the others to end
			if found |= 1 << max(channel, 0); channel < 0 || len(octets) < 7700 || end != enc.now().sent {
				b.Errorf("channel %d: %d octets of pattern %d, ending at %d of %d", i, len(octets), channel, end, enc.now().sent)
			}
			if channel, _ := run(enc.now().channels[i]); channel < 0 {
				b.Errorf("return channel %d is out of order", i)
			}
		}
		if found != 0b111111 || got.Status().PacketsLost != 0 || !errors.Is(got.err, io.EOF) {
			b.Errorf("channels %b, %d lost, %v", found, got.lost, got.err)
		}
	})
}

func TestBadNetwork(t *testing.T) {
	simulate(t, func(b *bed) {
		r, tried := rand.New(rand.NewPCG(1, 1)), map[string]bool{}
		b.SetPath(func(d *dgramtest.Datagram) {
			if d.Delay = time.Duration(r.IntN(15)) * ms; isRTP(d) && r.IntN(50) == 0 {
				d.Data = nil
			} else if !isRTP(d) && !tried[string(d.Data)] { // the first copy of every SIP message
				tried[string(d.Data)], d.Data = true, nil
			}
		})
		dec, enc := b.answer("", Options{}), b.dial("", Options{Channels: 2})
		b.until(12 * time.Second)
		for _, u := range []seen{dec.now(), enc.now()} {
			for _, octets := range u.channels[:2] {
				if channel, at := run(octets); channel < 0 || len(octets) < 7*isdn.OctetRate {
					b.Errorf("%d octets, out of place at %d", len(octets), at)
				}
			}
			if s := u.Status(); s.PacketsLost < s.Packets/100 || s.PacketsLost > s.Packets/15 || s.Buffer < 10*ms || s.Buffer > 50*ms || s.Jitter == 0 {
				b.Errorf("%+v", s)
			}
		}
	})
}

func TestWantDialsAndClears(t *testing.T) {
	simulate(t, func(b *bed) {
		dec := b.answer("", Options{})
		enc := use(b.T, b.open(b.T, "sip:"+studio, Options{Call: true}, b), 0)
		for i, c := range []struct {
			want int
			down uint32
		}{{1, 0b111110}, {3, 0b111000}, {2, 0b111100}, {9, 0}, {0, 0b111110}} {
			b.until(b.now() + 10*ms)
			enc.now().Want(c.want)
			if b.until(b.now() + 300*ms); enc.now().down != c.down || bits.OnesCount32(dec.now().down) != bits.OnesCount32(c.down) || dec.now().Status().Alarm != "" {
				b.Errorf("step %d: down %06b and %06b", i, enc.now().down, dec.now().down)
			}
		}
	})
}

func TestDroppedChannelIsRedialledWithBackOff(t *testing.T) {
	simulate(t, func(b *bed) {
		p := b.peer(studio)
		enc := b.dial("numbers=second", Options{Channels: 2})
		p.respond(p.next(0, "INVITE sip:studio@", "RTP/AVP 97 9 8 0", "a=rtpmap:97 CLEARMODE/8000"), "200 OK", p.sdp(clearmode))
		p.next(0, "ACK ")
		p.respond(p.next(0, "INVITE sip:second@", "RTP/AVP 97\r\n"), "200 OK", p.sdp(clearmode))
		p.next(0, "ACK ")
		p.request("BYE", 1, "", "Reason: Q.850;cause=41")
		p.next(0, "SIP/2.0 200")
		b.expect(enc, 100*ms, "channel 2: the far end hung up (Q.850;cause=41), redialling")
		for _, wait := range []time.Duration{1, 2, 4, 8, 16, 30, 30} {
			p.quietUntil(b.now() + wait*time.Second - 50*ms)
			p.respond(p.next(100*ms, "INVITE sip:second@"), "486 Busy Here", "")
			p.next(0, "ACK ")
		}
		b.expect(enc, b.now(), "channel 1: no RTP from the far end; channel 2: call refused: 486 Busy Here, redialling")
	})
}

func TestSecondCallerIsBusy(t *testing.T) {
	simulate(t, func(b *bed) {
		dec := b.answer("", Options{Channels: 2})
		b.dial("", Options{Channels: 1})
		b.until(100 * ms)
		second := b.dial("", Options{Channels: 1}) // with the same name, on the same host
		b.until(time.Second)
		if err := second.now().err; !errors.Is(err, isdn.ErrRefused) || err.Error() != "sip: call refused: 486 Busy Here" {
			b.Error(err)
		}
		if channel, _ := run(dec.now().channels[0]); channel != 0 || dec.now().down != 0b10 || dec.now().lost != 0 {
			b.Errorf("the first call: down %b, %d lost", dec.now().down, dec.now().lost)
		}
	})
	simulate(t, func(b *bed) {
		b.answer("", Options{Channels: 2})
		enc := b.dial("", Options{Channels: 3})
		if b.until(500 * ms); !strings.HasSuffix(enc.now().Status().Alarm, ": call refused: 486 Busy Here, redialling") {
			b.Error(enc.now().Status().Alarm)
		}
	})
}

func TestVoiceCalls(t *testing.T) {
	for media, want := range map[string]isdn.Bearer{
		"m=audio 7000 RTP/AVP 0 8 9 101\na=rtpmap:101 telephone-event/8000": isdn.SpeechG722,
		"m=audio 7000 RTP/AVP 0 8":  isdn.SpeechALaw,
		"m=audio 7000 RTP/AVP 18 0": isdn.SpeechMuLaw,
	} {
		simulate(t, func(b *bed) {
			dec, p := b.answer("", Options{}), b.peer("127.0.0.2:5060")
			to := p.call(media)
			b.stream(time.Second, func(at int) {
				if at/1600%2 == 0 { // with silence suppressed
					_, _ = p.rtp.WriteToUDPAddrPort(packet(codecs[want].payloadType, 1, uint32(at), 0, at), to)
				}
			})
			got := dec.now()
			if channel, _ := run(got.channels[0]); got.Info().Bearer != want || got.Info().Channels != 1 || channel != 0 || len(got.channels[0]) < 7000 {
				b.Errorf("%+v, %d octets", got.Info(), len(got.channels[0]))
			}
			if sent := (<-p.rtp.In).Data; sent[1] != codecs[want].payloadType {
				b.Errorf("sent % X", sent[:12])
			}
			b.expect(dec, b.now(), "voice call only: the far end has no CLEARMODE")
			p.tag, p.callID = "", "call-2"
			p.request("INVITE", 1, p.sdp(clearmode))
			p.next(0, "SIP/2.0 486")
		})
	}
	simulate(t, func(b *bed) {
		b.answer("", Options{})
		enc := b.dial("", Options{Bearer: isdn.SpeechMuLaw})
		if b.expect(enc, time.Second, ""); enc.now().Info().Bearer != isdn.SpeechG722 {
			b.Errorf("%+v", enc.now().Info())
		}
	})
	simulate(t, func(b *bed) {
		b.answer("voice=off", Options{})
		enc := b.dial("", Options{Bearer: isdn.SpeechALaw})
		if b.until(time.Second); !errors.Is(enc.now().err, isdn.ErrRefused) || !strings.Contains(enc.now().err.Error(), "488") {
			b.Error(enc.now().err)
		}
	})
}

func TestMediaComesOnlyFromThePeer(t *testing.T) {
	simulate(t, func(b *bed) {
		dec, p := b.answer("", Options{}), b.peer("127.0.0.2:5060")
		sameHost, otherHost := b.socket("127.0.0.2:7002"), b.socket("127.0.0.3:7000")
		to := p.call(clearmode)
		b.stream(2*time.Second, func(at int) {
			for _, s := range []*dgramtest.Socket{sameHost, otherHost} {
				_, _ = s.WriteToUDPAddrPort(packet(100, 1, uint32(at), 5, at), to)
			}
			_, _ = p.rtp.WriteToUDPAddrPort(packet(8, 1, uint32(at), 5, at), to)
			_, _ = p.rtp.WriteToUDPAddrPort(packet(100, 1, uint32(at), 2, at), to)
		})
		if channel, _ := run(dec.now().channels[0]); channel != 2 || dec.now().lost != 0 || len(sameHost.In)+len(otherHost.In) != 0 {
			b.Errorf("pattern %d, %d lost", channel, dec.now().lost)
		}
		if d := <-p.rtp.In; d.From != to || len(d.Data) != 12+160 || d.Data[1] != 100 || to.Port()%2 != 0 {
			b.Errorf("sent % X from %v, declared %v", d.Data[:12], d.From, to)
		}
	})
}

func TestSymmetricRTPThroughANAT(t *testing.T) {
	simulate(t, func(b *bed) {
		dec, p := b.answer("rtp=16384-16395", Options{}), b.peer("127.0.0.2:5060")
		mapped, late := b.socket("127.0.0.2:61000"), b.socket("127.0.0.2:61002")
		p.request("INVITE", 1, describe("192.168.1.5", clearmode+"\na=ptime:20"))
		to := p.mediaOf(p.next(0, "SIP/2.0 200", "a=ptime:20"))
		p.request("ACK", 1, "")
		b.stream(time.Second, func(at int) {
			_, _ = mapped.WriteToUDPAddrPort(packet(100, 1, uint32(at), 1, at), to)
			_, _ = late.WriteToUDPAddrPort(packet(100, 1, uint32(at+160), 5, at), to)
		})
		if channel, _ := run(dec.now().channels[0]); channel != 1 || len(mapped.In) < 48 || len(late.In) != 0 || len((<-mapped.In).Data) != 12+160 || to.Port()-16384 > 10 {
			b.Errorf("pattern %d, %d packets returned from %v", channel, len(mapped.In), to)
		}
	})
}

func TestReinviteMovesAndHoldsTheMedia(t *testing.T) {
	simulate(t, func(b *bed) {
		dec, p, moved := b.answer("", Options{}), b.peer("127.0.0.2:5060"), b.socket("127.0.0.3:7000")
		to := p.call(clearmode)
		b.stream(time.Second, func(at int) { _, _ = p.rtp.WriteToUDPAddrPort(packet(100, 1, uint32(at)-4000, 1, at), to) })
		p.request("INVITE", 2, describe("127.0.0.3", "m=video 9 RTP/AVP 31\n"+clearmode))
		p.next(0, "SIP/2.0 200", " 2 IN IP4", "m=video 0 RTP/AVP 31\r\nm=audio")
		p.request("ACK", 2, "")
		b.stream(2*time.Second, func(at int) { // a new source, with new time stamps
			_, _ = p.rtp.WriteToUDPAddrPort(packet(100, 1, uint32(at)-4000, 5, at), to)
			_, _ = moved.WriteToUDPAddrPort(packet(100, 2, uint32(at)+999999, 1, at), to)
		})
		if channel, end := run(dec.now().channels[0]); channel != 1 || end < 15000 || dec.now().lost != 0 || len(moved.In) < 49 {
			b.Errorf("pattern %d to %d, %d lost", channel, end, dec.now().lost)
		}

		p.request("INVITE", 3, p.sdp("m=audio 7000 RTP/AVP 8"))
		p.next(0, "SIP/2.0 488")
		p.request("UPDATE", 4, describe("127.0.0.3", clearmode+"\na=inactive"))
		p.next(0, "SIP/2.0 200", "a=inactive")
		sent := len(moved.In)
		b.expect(dec, 20*time.Second, "channel 1: the far end has the call on hold, or one-way")
		if len(moved.In) != sent || dec.now().err != nil {
			b.Errorf("on hold: %d packets sent, %v", len(moved.In)-sent, dec.now().err)
		}
		p.request("INVITE", 5, "") // the offer is left to us
		p.next(0, "SIP/2.0 200", "a=sendrecv")
		p.request("ACK", 5, describe("127.0.0.3", clearmode))
		if b.expect(dec, b.now()+100*ms, ""); len(moved.In) != sent+5 {
			b.Errorf("%d packets after the hold", len(moved.In)-sent)
		}
	})
}

// loop is a socket whose packets come straight back, with no allocation.
type loop struct {
	dgram.Socket
	last []byte
}

func (l *loop) Writer(dgram.Route) dgram.Writer {
	return func(p []byte, _ time.Duration) error {
		l.last = append(l.last[:0], p...)
		return nil
	}
}

func TestNoAllocationPerPacket(t *testing.T) {
	t.Run("RTP", func(t *testing.T) { testNoAllocation(t, clearmode) })
	t.Run("SRTP", func(t *testing.T) {
		if testenv.Racing() {
			t.Skip("the race detector empties the cipher's pools")
		}
		testNoAllocation(t, secured(clearmode, suites[0].name))
	})
}

func testNoAllocation(t *testing.T, offer string) {
	simulate(t, func(b *bed) {
		port, p := b.open(b.T, "sip:"+studio, Options{}, b), b.peer("127.0.0.2:5060")
		p.call(offer)
		l, _ := port.Connect(b.Context())
		defer l.Close()
		m := l.(*line).channels[0].call.media
		m.opener.use(m.sealer.key) // it hears itself
		s := &loop{Socket: m.socket}
		m.rtp.Aim(s, dgram.Route{})
		tx, delivered := bytes.Repeat([]byte{1}, 6*isdn.MaxBlock), 0
		n := testing.AllocsPerRun(5, func() {
			for range 200 {
				block, due, _ := l.Read()
				_ = l.Write(tx[:6*due])
				m.receive(&m.rtp, dgram.Arrival{Route: dgram.Route{Remote: m.rtp.peer}}, s.last)
				s.last = s.last[:0]
				delivered += len(block.Octets)
				l.Status()
			}
		})
		if n != 0 || delivered < 5*6*isdn.OctetRate {
			b.Errorf("%v allocations a second, %d octets", n, delivered)
		}
	})
}

func FuzzRTP(f *testing.F) {
	f.Add(packet(100, 1, 0, 0, 0), packet(100, 2, 1<<31, 0, 0), uint8(3))
	f.Fuzz(func(t *testing.T, first, second []byte, gap uint8) {
		simulate(t, func(b *bed) {
			dec, p := b.answer("", Options{}), b.peer("127.0.0.2:5060")
			to := p.call(clearmode)
			for _, data := range [][]byte{first, second, first} {
				b.until(b.now() + 5*ms + time.Duration(gap)*ms)
				_, _ = p.rtp.WriteToUDPAddrPort(data, to)
			}
			p.request("BYE", 2, "")
			if b.until(b.now() + 4*time.Second); !errors.Is(dec.now().err, io.EOF) {
				b.Errorf("the line did not end: %v", dec.now().err)
			}
		})
	})
}

// H.221 lines the channels up again, so the later one's tail must not be cut off.
func TestSkewedChannelsEndTogether(t *testing.T) {
	simulate(t, func(b *bed) {
		dec, enc := b.answer("", Options{}), b.dial("", Options{Channels: 2})
		var slow netip.AddrPort
		b.SetPath(func(d *dgramtest.Datagram) {
			if isRTP(d) && bytes.Contains(d.Data[12:], []byte{0x81, 0}) {
				slow = d.To
			}
			if d.To == slow {
				d.Delay = 35 * ms
			}
		})
		b.until(time.Second)
		enc.stop()
		b.until(2 * time.Second)
		got := dec.now()
		if channel, end := run(got.channels[1]); channel != 1 || end != enc.now().sent || got.down != 0b111100 || !errors.Is(got.err, io.EOF) {
			b.Errorf("pattern %d to %d of %d, down %b, %v", channel, end, enc.now().sent, got.down, got.err)
		}
	})
}

func TestBufferKeepsWithinItsBounds(t *testing.T) {
	for _, c := range []struct {
		o           Options
		jitter      int
		least, most time.Duration
	}{
		{Options{}, 1, 0, 20 * ms},
		{Options{MinBuffer: 150 * ms}, 1, 145 * ms, 155 * ms},
		{Options{}, 100, 60 * ms, 400 * ms},
		{Options{MaxBuffer: 30 * ms}, 100, 20 * ms, 35 * ms},
	} {
		simulate(t, func(b *bed) {
			dec := b.answer("", c.o)
			b.dial("", Options{Channels: 1})
			r := rand.New(rand.NewPCG(1, 1))
			b.SetPath(func(d *dgramtest.Datagram) { d.Delay = time.Duration(r.IntN(c.jitter)) * ms })
			b.until(6 * time.Second)
			if depth := dec.now().Status().Buffer; depth < c.least || depth > c.most {
				b.Errorf("%v to %v, with %d ms of jitter: %v", c.o.MinBuffer, c.o.MaxBuffer, c.jitter, depth)
			}
		})
	}
}

func TestDSCPMarksBothDirections(t *testing.T) {
	for _, c := range []struct {
		option int
		query  string
		want   int
	}{{0, "", 46}, {NoDSCP, "", 0}, {34, "", 34}, {34, "dscp=0", 0}, {NoDSCP, "dscp=10", 10}} {
		simulate(t, func(b *bed) {
			marks := map[netip.AddrPort]int{}
			b.SetPath(func(d *dgramtest.Datagram) {
				if isRTP(d) {
					marks[d.From] = d.DSCP
				}
			})
			b.answer(c.query, Options{DSCP: c.option})
			b.dial(c.query, Options{Channels: 1, DSCP: c.option})
			b.until(50 * ms)
			b.SetPath(nil)
			if got := slices.Collect(maps.Values(marks)); !slices.Equal(got, []int{c.want, c.want}) {
				b.Errorf("%+v: %v", c, marks)
			}
		})
	}
}
