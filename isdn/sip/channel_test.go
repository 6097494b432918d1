package sip

import (
	"bytes"
	"errors"
	"io"
	"net/netip"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/j52/j52/internal/network/media"
	"github.com/j52/j52/isdn"
)

var (
	mpeg   = media.Format{PayloadType: 14, Name: "MPA", ClockRate: 90000, Parameters: "layer=2"}
	opus   = media.Format{PayloadType: 96, Name: "opus", ClockRate: 48000, Channels: 2}
	linear = media.Format{PayloadType: 97, Name: "L16", ClockRate: 48000, Channels: 2, PacketTime: 4 * ms} // CLEARMODE's number
	g722   = media.Format{PayloadType: 9, Name: "G722", ClockRate: 8000}
	all    = list{mpeg, opus, linear, g722}
)

// A list is a Chooser that goes by names.
type list []media.Format

func (l list) Offer() []media.Format { return slices.Clone(l) }

func (l list) Choose(offered []media.Format) (chosen []media.Format) {
	for _, f := range l {
		for _, o := range offered {
			if strings.EqualFold(o.Name, f.Name) && o.ClockRate == f.ClockRate {
				f.PayloadType = o.PayloadType
				chosen = append(chosen, f)
			}
		}
	}
	return chosen
}

func with(l list) Options { return Options{Codings: media.Menu{Chooser: l}} }

// An end is one call's line, and what has come by its Channel.
type end struct {
	media.Channel // nil on a line of octets
	line          isdn.Line
	err           error

	mu        sync.Mutex
	rtp, rtcp [][]byte
}

func (b *bed) connect(options string, o Options) *end {
	port, e := b.open(b.T, "sip:studio@"+studio+"?"+options, o, b), &end{}
	go func() {
		l, err := port.Connect(b.Context())
		e.mu.Lock()
		defer e.mu.Unlock()
		e.line, e.err = l, err
		if err == nil {
			e.Channel = l.(*line).Media()
		}
		if e.Channel != nil {
			e.Listen(e.take)
		}
	}()
	synctest.Wait()
	return e
}

func (e *end) take(p media.Packet) {
	e.mu.Lock()
	defer e.mu.Unlock()
	if p.RTCP {
		e.rtcp = append(e.rtcp, bytes.Clone(p.Octets))
	} else {
		e.rtp = append(e.rtp, bytes.Clone(p.Octets))
	}
}

func (b *bed) pair(dialling string, d Options, answering string, a Options) (caller, called *end) {
	d.Call = true
	called = b.connect(answering, a)
	return b.connect(dialling, d), called
}

func (e *end) sending() string {
	switch {
	case e.line == nil:
		return "nothing"
	case e.Channel != nil:
		return e.Agreement().Send.Name
	case e.line.Info().Bearer == isdn.Unrestricted:
		return "CLEARMODE"
	}
	return "voice"
}

var report = []byte{0x80, 201, 0, 1, 0, 0, 0, 1}

// crosses checks that a packet in the agreed format and a report go each way.
func (b *bed) crosses(name string, x, y *end) {
	b.Helper()
	for _, way := range [][2]*end{{x, y}, {y, x}} {
		from, to := way[0], way[1]
		if from.sending() != name {
			b.Fatalf("at %v it sends %s, want %s\n%s", b.now(), from.sending(), name, b.logged())
		}
		send, had := from.Agreement().Send, len(to.rtp)
		p := packet(send.PayloadType, 1, 0, 0, 160*had)
		from.SendRTP(p)
		from.SendRTCP(report)
		synctest.Wait()
		if len(to.rtp) != had+1 || len(to.rtcp) != had+1 || !bytes.Equal(to.rtp[had], p) || !bytes.Equal(to.rtcp[had], report) {
			b.Fatalf("%s: %d packets and %d reports have come, want %d", name, len(to.rtp), len(to.rtcp), had+1)
		}
		if !slices.ContainsFunc(to.Agreement().Receive, func(f media.Format) bool {
			return f.PayloadType == send.PayloadType && f.Name == name && f.Resend == send.Resend && f.Resend != 0
		}) {
			b.Fatalf("one end sends %+v, and the other takes %+v", send, to.Agreement().Receive)
		}
	}
}

func TestWhatACallSettlesOn(t *testing.T) {
	only := Options{Codings: media.Menu{Chooser: list{opus}, First: true, Only: true}}
	speech := with(list{g722})
	speech.Bearer = isdn.SpeechG722
	for name, c := range map[string]struct {
		dialling, answering string
		d, a                Options
		want                string
	}{
		"by default":                {"", "", with(all), with(all), "CLEARMODE"},
		"caller wants IP":           {"first=ip", "", with(all), with(all), "MPA"},
		"called end wants IP":       {"", "first=ip", with(all), with(all), "MPA"},
		"its second choice":         {"first=ip", "", with(all), with(list{linear}), "L16"},
		"IP, to the plain API":      {"first=ip", "", with(all), Options{}, "CLEARMODE"},
		"IP, from the plain API":    {"", "first=ip", Options{}, with(all), "CLEARMODE"},
		"only speech in common":     {"first=ip", "", with(list{opus, g722}), with(list{mpeg, g722}), "CLEARMODE"},
		"only Opus":                 {"", "", only, with(all), "opus"},
		"only Opus, refused":        {"", "", only, Options{}, "nothing"},
		"voice=off":                 {"", "voice=off", only, with(all), "nothing"},
		"voice=off with IP":         {"", "voice=off&first=ip", only, with(all), "opus"},
		"voice=off refuses speech":  {"", "voice=off&first=ip", speech, with(all), "nothing"},
		"speech":                    {"", "", speech, with(all), "G722"},
		"SRTP":                      {"first=ip&srtp=required", "", with(all), with(all), "MPA"},
		"SRTP offered, not wanted":  {"first=ip&srtp=offered", "srtp=off", with(all), with(all), "MPA"},
		"SRTP required, not wanted": {"srtp=required", "srtp=off", with(all), with(all), "nothing"},
		"SRTP required, not had":    {"", "srtp=required", with(all), with(all), "nothing"},
	} {
		t.Run(name, func(t *testing.T) {
			simulate(t, func(b *bed) {
				caller, called := b.pair(c.dialling, c.d, c.answering, c.a)
				b.until(time.Second)
				if caller.sending() != c.want || called.sending() != c.want || errors.Is(caller.err, isdn.ErrRefused) != (c.want == "nothing") {
					b.Fatalf("%s and %s, want %s: %v\n%s", caller.sending(), called.sending(), c.want, caller.err, b.logged())
				}
				if caller.Channel == nil {
					return
				}
				b.crosses(c.want, caller, called)
				if caller.Encrypted() || caller.Err() != nil {
					b.Errorf("encrypted is %v with keys in the clear; %v", caller.Encrypted(), caller.Err())
				}
				caller.Close()
				if b.until(2 * time.Second); !errors.Is(called.Err(), io.EOF) {
					b.Errorf("after BYE: %v", called.Err())
				}
			})
		})
	}
}

func TestChangeOfCoding(t *testing.T) {
	for _, options := range []string{"first=ip", "first=ip&srtp=required"} {
		simulate(t, func(b *bed) {
			caller, called := b.pair(options, with(all), "", with(list{mpeg, opus, linear}))
			after := func(wait time.Duration, want string) {
				b.Helper()
				b.until(b.now() + wait)
				b.crosses(want, caller, called)
			}
			after(0, "MPA")
			caller.Change(list{opus, mpeg, linear})
			after(ms, "opus")
			called.Change(list{linear, opus, mpeg})
			after(ms, "L16")
			caller.Change(list{g722})
			after(ms, "L16")
			if !strings.Contains(b.logged(), "the coding stays as it was") {
				b.Errorf("no word of the refusal in\n%s", b.logged())
			}
			called.line.(*line).channels[0].call.refresh()
			after(ms, "L16")
		})
	}
}

const (
	wide     = "m=audio 7000 RTP/AVP 0 101 14\na=rtpmap:101 opus/48000/2\na=fmtp:14 layer=2;bitrate=256000"
	justOpus = "m=audio 7000 RTP/AVP 101\na=rtpmap:101 opus/48000/2"
)

func TestChangeWaitsForItsAnswer(t *testing.T) {
	simulate(t, func(b *bed) {
		e, p := b.connect("", with(all)), b.peer("127.0.0.2:5060")
		to := p.call(wide)
		if got := e.Agreement().Send; got.Name != "MPA" || got.Parameters != "layer=2;bitrate=256000" || got.Resend != 0 {
			b.Fatalf("%+v", got)
		}
		e.Change(list{opus, mpeg})
		offer := p.next(0, "INVITE ", "RTP/AVP 96\r\n")
		p.request("INVITE", 2, p.sdp(wide))
		p.next(0, "SIP/2.0 491")
		p.respond(offer, "491 Request Pending", "")
		p.next(0, "ACK ")
		offer = p.next(2*time.Second, "INVITE ", "RTP/AVP 96\r\n")
		_, _ = p.rtp.WriteToUDPAddrPort(packet(96, 1, 0, 0, 0), to)
		if synctest.Wait(); e.sending() != "MPA" || len(e.rtp) != 1 {
			b.Fatalf("before the answer it sends %s, and has taken %d packets", e.sending(), len(e.rtp))
		}
		p.respond(offer, "200 OK", p.sdp(justOpus))
		p.next(0, "ACK ")
		if got := e.Agreement().Send; got.Name != "opus" || got.PayloadType != 101 {
			b.Fatalf("%+v", got)
		}

		// An answer that takes nothing brings the old format back.
		e.Change(list{linear})
		p.respond(p.next(0, "L16/48000/2", "a=ptime:4\r\n"), "200 OK", p.sdp("m=audio 0 RTP/AVP 0"))
		p.next(0, "ACK ")
		p.respond(p.next(0, "INVITE ", "opus/48000/2"), "200 OK", p.sdp(justOpus))
		if p.next(0, "ACK "); e.sending() != "opus" || e.Err() != nil {
			b.Errorf("%s, %v", e.sending(), e.Err())
		}
	})
}

func TestHoldKeepsTheCoding(t *testing.T) {
	simulate(t, func(b *bed) {
		e, p := b.connect("", with(all)), b.peer("127.0.0.2:5060")
		p.call(wide + "\na=ebuacip:version 0\na=ebuacip:jb 0\na=ebuacip:plength 101 20")
		first := e.Agreement()
		p.request("INVITE", 2, p.sdp(wide))
		p.next(0, "200 OK", "RTP/AVP 14\r\n")
		p.request("ACK", 2, "")
		if e.Agreement() != first {
			b.Errorf("a refresh made %+v of %+v", e.Agreement(), first)
		}
		p.request("INVITE", 3, p.sdp(wide+"\na=sendonly"))
		p.next(0, "200 OK", "RTP/AVP 14\r\n", "a=recvonly")
		p.request("ACK", 3, "")
		e.SendRTP(packet(14, 1, 0, 0, 0))
		if b.until(5 * time.Minute); e.Agreement().Sends || len(p.rtp.In) > 0 || e.Err() != nil || !strings.Contains(e.Alarm(), "on hold") {
			b.Errorf("%+v, %v, %q", e.Agreement(), e.Err(), e.Alarm())
		}
		p.request("INVITE", 4, p.sdp(clearmode))
		p.next(0, "SIP/2.0 488")
	})
}

func TestWhereRTCPGoes(t *testing.T) {
	for attribute, port := range map[string]uint16{"": 7001, "\na=rtcp:7050": 7050, "\na=rtcp:7050 IN IP4 127.0.0.2": 7050, "\na=rtcp-mux": 7000} {
		simulate(t, func(b *bed) {
			e, p := b.connect("", with(all)), b.peer("127.0.0.2:5060")
			to, far := p.call(wide+attribute), p.rtp
			if port != 7000 {
				to, far = netip.AddrPortFrom(to.Addr(), to.Port()+1), b.socket(netip.AddrPortFrom(netip.MustParseAddr("127.0.0.2"), port).String())
			}
			b.until(time.Second)
			_, _ = b.socket("127.0.0.3:7001").WriteToUDPAddrPort(report, to)
			_, _ = far.WriteToUDPAddrPort(report, to)
			e.SendRTCP(report)
			if synctest.Wait(); len(e.rtcp) != 1 || len(far.In) != 1 || (<-far.In).From != to {
				b.Errorf("%q: %d reports came", attribute, len(e.rtcp))
			}
		})
	}
}

func TestChannelFollowsANATAndClearsASilentCall(t *testing.T) {
	simulate(t, func(b *bed) {
		e, p := b.connect("", with(all)), b.peer("127.0.0.2:5060")
		to, mapped, stranger := p.call(wide), b.socket("127.0.0.2:9000"), b.socket("127.0.0.3:7000")
		b.stream(time.Second, func(at int) {
			_, _ = stranger.WriteToUDPAddrPort(packet(14, 2, 0, 1, at), to)
			_, _ = mapped.WriteToUDPAddrPort(packet(14, 1, 0, 0, at), to)
		})
		e.SendRTP(packet(14, 1, 0, 0, 0))
		if synctest.Wait(); len(e.rtp) != 35 || len(mapped.In) != 1 {
			b.Errorf("%d packets taken, %d sent to the NAT", len(e.rtp), len(mapped.In))
		}
		if b.until(3 * time.Second); !strings.Contains(e.Alarm(), "no RTP") {
			b.Errorf("the alarm is %q", e.Alarm())
		}
		p.quietUntil(5900 * ms)
		p.respond(p.next(200*ms, "BYE "), "200 OK", "")
		if err := e.Err(); err == nil || !strings.Contains(err.Error(), "no RTP") {
			b.Error(err)
		}
	})
}

func TestARestartedCallerGetsItsPlace(t *testing.T) {
	simulate(t, func(b *bed) {
		e, p := b.connect("", with(all)), b.peer("127.0.0.2:5060")
		to := p.call(wide)
		b.stream(time.Second, func(at int) { _, _ = p.rtp.WriteToUDPAddrPort(packet(14, 1, 0, 0, at), to) })
		p.callID, p.tag = "call-2", ""
		p.request("INVITE", 1, p.sdp(wide))
		p.next(0, "SIP/2.0 486")
		b.until(4500 * ms)
		p.callID = "call-3"
		p.request("INVITE", 1, p.sdp(wide))
		if !errors.Is(e.Err(), errReplaced) {
			b.Error(e.Err())
		}
	})
}

func TestPacketsWaitForTheListener(t *testing.T) {
	simulate(t, func(b *bed) {
		caller, called := b.pair("first=ip", with(all), "", with(all))
		called.Listen(nil) // as before the session has started
		first := packet(caller.Agreement().Send.PayloadType, 1, 0, 0, 160)
		caller.SendRTP(first)
		time.Sleep(30 * ms)
		var got []media.Packet
		called.Listen(func(p media.Packet) { got = append(got, p) })
		if len(got) != 1 || !bytes.Equal(got[0].Octets, first) || got[0].Age != 30*ms {
			b.Errorf("the listener got %v", got)
		}
	})
}
