package sip

import (
	"cmp"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/j52/j52/isdn"
)

// What other stacks may fairly send.

func TestOffersThatAreUnderstood(t *testing.T) {
	plain := describe("127.0.0.2", clearmode)
	isup := "--b\r\nContent-Type: application/isup;version=itu-t92+\r\n\r\n\x01\x00\x49\r\n"
	for name, c := range map[string]struct{ body, kind, want string }{
		"T.38":           {body: describe("127.0.0.2", "m=image 9 udptl t38\na=T38FaxVersion:0\n"+clearmode), want: "m=image 0 udptl t38\r\nm=audio"},
		"bandwidth":      {body: describe("127.0.0.2", strings.Replace(clearmode, "\n", "\nb=ZZ:80\n", 1)), want: "100 CLEARMODE/8000"},
		"multipart":      {isup + "--b\r\ncontent-type: Application/SDP\r\n\r\n" + plain + "\r\n--b--\r\n", `multipart/mixed; boundary="b"`, "100 CLEARMODE/8000"},
		"only ISUP":      {isup + "--b--\r\n", "multipart/mixed;boundary=b", "RTP/AVP 97 9 8 0"},
		"cut short":      {isup, "multipart/mixed;boundary=b", "SIP/2.0 488"},
		"X-CCD":          {body: strings.Replace(plain, "clearmode", "X-CCD", 1), want: "100 X-CCD/8000"},
		"CCD":            {body: strings.Replace(plain, "clearmode", "ccd", 1), want: "100 CCD/8000"},
		"G.nX64":         {body: strings.Replace(plain, "clearmode", "G.nX64", 1), want: "100 G.nX64/8000"},
		"half an m line": {body: describe("127.0.0.2", "m=video\n"+clearmode), want: "SIP/2.0 488"},
	} {
		t.Run(name, func(t *testing.T) {
			simulate(t, func(b *bed) {
				b.idle("sip:"+studio, Options{})
				p := b.peer("127.0.0.2:5060")
				p.request("INVITE", 1, c.body, "Content-Type: "+cmp.Or(c.kind, "application/sdp"))
				p.next(0, c.want)
			})
		})
	}
}

func TestMissingPtimeMeansTwentyUnlessOneIsGiven(t *testing.T) {
	for options, want := range map[string]int{"": 20, "ptime=10": 10} {
		simulate(t, func(b *bed) {
			b.answer(options, Options{})
			p := b.peer("127.0.0.2:5060")
			p.request("INVITE", 1, p.sdp(clearmode))
			p.next(0, fmt.Sprint("a=ptime:", want))
			p.request("ACK", 1, "")
			if size := len((<-p.rtp.In).Data); size != 12+8*want {
				b.Errorf("%q: packets of %d octets", options, size)
			}
		})
	}
}

func TestAnswerWithTwoCodersIsNarrowedOrCleared(t *testing.T) {
	for _, obeys := range []bool{true, false} {
		simulate(t, func(b *bed) {
			p, enc := b.peer(studio), b.dial("", Options{})
			invite := p.next(0)
			p.respond(invite, "200 OK", p.sdp("m=audio 7000 RTP/AVP 9 8"))
			p.next(0, "ACK ")
			again, payloadType := p.next(0, "INVITE ", "tag=far", "RTP/AVP 9\r\n"), byte(8)
			if obeys {
				p.respond(again, "200 OK", p.sdp("m=audio 7000 RTP/AVP 9"))
				payloadType = 9
			} else {
				p.respond(again, "488 Not Acceptable Here", "")
			}
			p.next(0, "ACK ")
			b.stream(6*time.Second, func(at int) {
				_, _ = p.rtp.WriteToUDPAddrPort(packet(payloadType, 1, uint32(at), 0, at), p.mediaOf(invite))
			})
			got := enc.now()
			if obeys && (got.err != nil || len(got.channels[0]) < 5*isdn.OctetRate || len(p.sip.In) > 0) {
				b.Errorf("%d octets, %v", len(got.channels[0]), got.err)
			}
			if !obeys && fmt.Sprint(got.err) != "sip: the far end sends PCMA, not the agreed G722" {
				b.Error(got.err)
			}
		})
	}
}

// invite is one with these Via and From headers, and any more.
func (p *peer) invite(headers ...string) string {
	return "INVITE sip:studio@" + studio + " SIP/2.0\r\n" + strings.Join(headers, "\r\n") + "\r\nTo: <sip:studio@" + studio + ">\r\nCall-ID: " + p.callID +
		"\r\nCSeq: 1 INVITE\r\nContact: <sip:ann@127.0.0.2:5060>\r\n\r\n" + p.sdp(held)
}

const fromAnn = "From: <sip:ann@example.net>;tag=far"

func TestWhereRepliesGo(t *testing.T) {
	for via, toSource := range map[string]bool{
		"127.0.0.2:5060": false, "127.0.0.2": false, "gw.example": false, "127.0.0.2:5060;rport": true, "192.168.1.5:5060": true,
	} {
		simulate(t, func(b *bed) {
			b.idle("sip:"+studio, Options{})
			p, source := b.peer("127.0.0.2:5060"), b.socket("127.0.0.2:49152")
			_, _ = source.WriteToUDPAddrPort([]byte(p.invite("Via: SIP/2.0/UDP "+via+";branch=z9hG4bK1", fromAnn)), p.to)
			if b.until(ms); len(source.In)+len(p.sip.In) != 1 || len(source.In) == 1 != toSource {
				b.Errorf("%s: %d to the source, %d to port 5060", via, len(source.In), len(p.sip.In))
			}
		})
	}
}

func TestSecondChannelFromAnotherPort(t *testing.T) {
	simulate(t, func(b *bed) {
		dec, p := b.answer("", Options{Channels: 2}), b.peer("127.0.0.2:5060")
		p.call(clearmode)
		p.sip, p.tag, p.callID = b.socket("127.0.0.2:49152"), "", "call-2"
		p.write(p.invite("Via: SIP/2.0/UDP 127.0.0.2:5060;rport;branch=z9hG4bKsecond", fromAnn))
		p.next(0, "SIP/2.0 200")
		p.request("ACK", 1, "")
		if b.until(100 * ms); dec.now().down != 0 {
			b.Errorf("down %02b", dec.now().down)
		}
	})
}

func TestHeadersAreReadAndEchoedWhole(t *testing.T) {
	simulate(t, func(b *bed) {
		dec, p := b.answer("", Options{}), b.peer("127.0.0.2:5060")
		const routes = `<sip:one.example;lr>;x="a,b" , "P, Q" <sip:two.example;lr>;y=1`
		p.write(p.invite(
			`v: SIP/2.0/UDP 127.0.0.2:5060 ; note="a,b;c" ; Branch = z9hG4bK1 ,`+"\r\n "+`SIP/2.0/UDP far.example;say="x, y";branch=z9hG4bK2`,
			"Record-Route: "+routes, `From: "A; <B>" <sip:ann@example.net> ; TAG = far`,
		))
		reply := string((<-p.sip.In).Data)
		for _, want := range []string{
			"SIP/2.0 200", `Via: SIP/2.0/UDP 127.0.0.2:5060;note="a,b;c";branch=z9hG4bK1` + "\r\n",
			`Via: SIP/2.0/UDP far.example;say="x, y";branch=z9hG4bK2` + "\r\n", "Record-Route: " + routes, "<sip:ann@example.net>;tag=far\r\n",
		} {
			if !strings.Contains(reply, want) {
				b.Errorf("no %q in\n%s", want, reply)
			}
		}
		_, rest, _ := strings.Cut(reply, "<sip:studio@"+studio+">;tag=")
		ours, _, _ := strings.Cut(rest, "\r\n")
		p.tag, p.branch = " ; Tag = "+ours, 9
		p.request("ACK", 1, "")
		if dec.now().Line == nil {
			b.Fatal("the ACK was not matched to its call")
		}
		dec.stop()
		bye := string((<-p.sip.In).Data)
		if want := `Route: <sip:one.example;lr>;x="a,b"` + "\r\n" + `Route: "P, Q" <sip:two.example;lr>;y=1`; !strings.Contains(bye, want) {
			b.Errorf("no %q in\n%s", want, bye)
		}
	})
}
