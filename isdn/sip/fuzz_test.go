package sip

import (
	"net/netip"
	"strings"
	"testing"
	"time"
)

func seedMessages(f *testing.F) {
	const head = " sip:a@b SIP/2.0\r\nVia: SIP/2.0/UDP h;branch=z9hG4bKx;rport\r\nFrom: <sip:ann@example.net>;tag=far\r\nTo: <sip:a@b>TAG\r\nCall-ID: call-1\r\n"
	f.Add("INVITE" + head + "CSeq: 2 INVITE\r\nContact: <sip:c@[::1]:9>\r\nRecord-Route: <sip:p;lr>\r\nx: 90;refresher=uas\r\n\r\n" + describe("127.0.0.2", clearmode))
	f.Add("INVITE" + strings.Replace(head, ";rport", ` ; n="a,b" , SIP/2.0/UDP g`, 1) + "CSeq: 2 INVITE\r\nc: multipart/mixed;boundary=b\r\n\r\n--b\r\nContent-Type: application/sdp\r\n\r\nv=0\r\n--b--")
	f.Add("BYE" + head + "CSeq: 2 BYE\r\nReason: SIP;cause=1\r\n\r\n")
	f.Add("SIP/2.0 200 OK\r\n" + head[18:] + "CSeq: 1 INVITE\r\n\r\n")
}

// FuzzMessage sends anything to an answering port, outside a call and within one.
func FuzzMessage(f *testing.F) {
	seedMessages(f)
	f.Fuzz(func(t *testing.T, text string) {
		simulate(t, func(b *bed) {
			b.idle("sip:"+studio, Options{})
			p := b.peer("127.0.0.2:5060")
			p.call(held)
			p.write(strings.ReplaceAll(text, "TAG", p.tag))
			p.request("BYE", 1<<31-1, "")
			b.until(40 * time.Second)
			p.write(strings.ReplaceAll(text, "TAG", ""))
			b.until(80 * time.Second)
			other := b.peer("127.0.0.3:5060")
			other.branch = 1 << 30
			other.call(clearmode) // the port still answers
		})
	})
}

func TestCallKeepsANATOpen(t *testing.T) {
	simulate(t, func(b *bed) {
		p := b.peer(studio)
		b.idle("sip:"+studio+"?local=192.168.1.5:5062", Options{Call: true})
		p.respond(p.next(0, "UDP 192.168.1.5:5062;"), "200 OK", p.sdp(held))
		p.next(0, "ACK ")
		if b.until(61 * time.Second); len(p.sip.In) != 3 || string((<-p.sip.In).Data) != "\r\n\r\n" {
			b.Errorf("%d datagrams in a minute", len(p.sip.In))
		}
	})
}

// doorman reads a request's headers as a call would, and admits nobody.
type doorman struct{}

func (doorman) serve(*incoming) {}

func (doorman) standing(in *incoming) (inCall, admitted bool) {
	if text := nameOf(in.From().Address) + reasonOf(in.Request); strings.ContainsAny(text, "\x1b\r\n") {
		panic("control characters in " + text)
	}
	new(sessionTimer).answer(in.Request)
	new(dialog).retarget(in.Contact())
	recordedRoutes(in.Request)
	return false, false
}

// FuzzStranger is far quicker than FuzzMessage, so it reaches deeper into the parser.
func FuzzStranger(f *testing.F) {
	seedMessages(f)
	f.Fuzz(func(t *testing.T, text string) {
		s := new(loop)
		e := newEndpoint(s, doorman{}, 1)
		if e.receive(hop{AddrPort: netip.MustParseAddrPort("192.0.2.1:5060"), transport: overUDP}, []byte(text)); len(s.last) > len(text) || len(e.servers) > 0 {
			t.Errorf("%d transactions, and the reply %q", len(e.servers), s.last)
		}
	})
}
