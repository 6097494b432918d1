package sip

import (
	"crypto/md5"
	"errors"
	"fmt"
	"net/netip"
	"regexp"
	"strings"
	"testing"
	"time"

	sipgo "github.com/emiago/sipgo/sip"

	"github.com/j52/j52/isdn"
)

// held is a call with no media, so that hours pass quickly and quietly.
const held = clearmode + "\na=inactive"

// idle opens a port whose line nobody reads.
func (b *bed) idle(spec string, o Options) {
	port := b.open(b.T, spec, o, b)
	go func() { _, _ = port.Connect(b.Context()) }()
}

func TestRefusalsGiveTheirReason(t *testing.T) {
	for _, c := range []struct{ status, header, want string }{
		{"404 Not Found", `Reason: Q.850;cause=1;text="Unallocated number"`, `sip: call refused: 404 Not Found (Q.850;cause=1;text="Unallocated number")`},
		{"603 \x1b[2JDecline", "X: y", "sip: call refused: 603 ?[2JDecline"},
		{"407 Who", `Proxy-Authenticate: Digest realm="r", nonce="n"`, "sip: call refused: 407 Who: it wants a password; give user= and password-file="},
		{"408 Request Timeout", "X: y", "sip: no response: 408 Request Timeout"},
	} {
		simulate(t, func(b *bed) {
			p, enc := b.peer(studio), b.dial("", Options{})
			invite := p.next(0)
			for range 20 { // a long ring
				p.respond(invite, "180 Ringing", "")
			}
			p.respond(invite, c.status, "", c.header)
			p.next(0, "ACK ")
			if err := enc.now().err; err.Error() != c.want || errors.Is(err, isdn.ErrRefused) == strings.HasPrefix(c.status, "408") {
				b.Error(err)
			}
		})
	}
}

func TestNoResponse(t *testing.T) {
	simulate(t, func(b *bed) {
		p, enc := b.peer(studio), b.dial("", Options{})
		if b.until(11 * time.Second); len(p.sip.In) != 5 || fmt.Sprint(enc.now().err) != "sip: no response from "+studio {
			b.Errorf("%d tries, %v", len(p.sip.In), enc.now().err)
		}
	})
}

func TestGivingUpCancelsAndClearsACrossedAnswer(t *testing.T) {
	simulate(t, func(b *bed) {
		p, enc := b.peer(studio), b.dial("", Options{})
		invite := p.next(0)
		p.respond(invite, "180 Ringing", "")
		p.quietUntil(59 * time.Second)
		p.next(time.Second, "CANCEL sip:studio@", invite.Via().Value(), "CSeq: 1 CANCEL")
		p.respond(invite, "487 Request Terminated", "")
		if p.next(0, "ACK "); !strings.Contains(fmt.Sprint(enc.now().err), "did not answer in 1m0s") {
			b.Error(enc.now().err)
		}

		enc = b.dial("", Options{})
		invite = p.next(0)
		go enc.stop()
		p.quietUntil(b.now() + 100*ms)
		p.respond(invite, "100 Trying", "")
		p.next(0, "CANCEL ")
		p.respond(invite, "200 OK", p.sdp(clearmode))
		p.next(0, "ACK ")
		p.next(0, "BYE ", "tag=far")
	})
}

func TestRoutesTargetAndRepeatedAnswers(t *testing.T) {
	simulate(t, func(b *bed) {
		p, enc := b.peer(studio), b.dial("public=198.51.100.7:5070", Options{})
		invite := p.next(0, "UDP 198.51.100.7:5070;", ";rport", "<sip:j52@198.51.100.7:5070>", "c=IN IP4 198.51.100.7")
		for range 2 {
			p.respond(invite, "200 OK", p.sdp(held), "Record-Route: <sip:far.example;lr>, <sip:near.example;lr>", "Contact: <sip:gw@inside.example>")
			p.next(0, "ACK sip:gw@inside.example ", "Route: <sip:near.example;lr>\r\nRoute: <sip:far.example;lr>", "CSeq: 1 ACK")
		}
		enc.stop()
		p.next(0, "BYE sip:gw@inside.example ", "Route: <sip:near", "CSeq: 2 BYE")
	})
}

func TestAnswerWithNothingInCommonIsCleared(t *testing.T) {
	simulate(t, func(b *bed) {
		p, enc := b.peer(studio), b.dial("voice=off", Options{})
		p.respond(p.next(0), "200 OK", p.sdp("m=audio 7000 RTP/AVP 8"))
		p.next(0, "ACK ")
		p.respond(p.next(0, "BYE "), "200 OK", "")
		if err := enc.now().err; !errors.Is(err, isdn.ErrRefused) || !strings.Contains(err.Error(), "no coder in common") {
			b.Error(err)
		}
	})
}

func TestLateOfferAndMissingAck(t *testing.T) {
	simulate(t, func(b *bed) {
		dec, p := b.answer("", Options{}), b.peer("127.0.0.2:5060")
		p.request("INVITE", 1, "")
		for _, wait := range []time.Duration{0, 500, 1000, 2000, 4000, 4000, 4000, 4000, 4000, 4000, 4000} {
			p.next(wait*ms, "SIP/2.0 200", "RTP/AVP 97 9 8 0")
		}
		p.respond(p.next(500*ms, "BYE "), "200 OK", "")
		if dec.now().Line != nil || len(p.rtp.In) != 0 {
			b.Error("an unconfirmed call was used")
		}
		p.tag, p.callID = "", "call-2"
		p.request("INVITE", 1, "")
		p.next(0, "SIP/2.0 200")
		if p.request("ACK", 1, p.sdp("m=audio 7000 RTP/AVP 8")); dec.now().Info().Bearer != isdn.SpeechALaw {
			b.Errorf("%+v", dec.now().Info())
		}
	})
}

func TestSessionTimerWhenWeRefresh(t *testing.T) {
	simulate(t, func(b *bed) {
		p := b.peer(studio)
		b.idle("sip:"+studio+"?session=90", Options{Call: true})
		p.respond(p.next(0, "Supported: timer", "Session-Expires: 90\r\n"), "422 Too Small", "", "Min-SE: 200")
		p.next(0, "ACK ")
		p.respond(p.next(0, "Session-Expires: 200\r\n", "Min-SE: 200"), "200 OK", p.sdp(held), "Session-Expires: 200;refresher=uac")
		p.next(0, "ACK ")

		p.quietUntil(99 * time.Second)
		refresh := p.next(time.Second, "INVITE ", "tag=far", "Session-Expires: 200;refresher=uac")
		p.request("INVITE", 1, p.sdp(held))
		p.next(0, "SIP/2.0 491")
		p.respond(refresh, "491 Request Pending", "")
		p.next(0, "ACK ")
		p.quietUntil(102 * time.Second)
		again := p.next(2*time.Second, "INVITE ")
		if string(again.Body()) != string(refresh.Body()) {
			b.Errorf("a refresh changed the description:\n%s", again.Body())
		}
		p.respond(again, "200 OK", p.sdp(held), "x: 200;refresher=uac")
		p.next(0, "ACK ")

		since := b.now()
		p.quietUntil(since + 99*time.Second)
		for range 10 { // failures are tried again while the session lasts
			p.respond(p.next(10*time.Second, "INVITE "), "503 Later", "")
			p.next(0, "ACK ")
		}
		if p.next(10*time.Second, "BYE "); b.now()-since != 200*time.Second {
			b.Errorf("expired after %v", b.now()-since)
		}
	})
}

func TestSessionTimerWhenTheyRefresh(t *testing.T) {
	simulate(t, func(b *bed) {
		b.idle("sip:"+studio, Options{})
		p := b.peer("127.0.0.2:5060")
		p.request("INVITE", 1, p.sdp(held), "Supported: 100rel, timer", "Session-Expires: 60")
		p.next(0, "SIP/2.0 422", "Min-SE: 90")
		p.request("INVITE", 2, p.sdp(held), "k: timer", "Session-Expires: 120")
		p.next(0, "SIP/2.0 200", "Session-Expires: 120;refresher=uac", "Require: timer")
		p.request("ACK", 2, "")
		p.quietUntil(60 * time.Second)
		p.request("UPDATE", 3, "", "Supported: timer", "Session-Expires: 120;refresher=uac")
		p.next(0, "SIP/2.0 200", "Content-Length: 0")
		p.quietUntil(147 * time.Second)
		p.respond(p.next(time.Second, "BYE sip:ann@127.0.0.2:5060"), "200 OK", "") // 32 s before the end

		p.tag, p.callID = "", "call-2" // a proxy asks for a timer that the caller knows nothing of
		p.call(held, "Session-Expires: 100")
		p.respond(p.next(50*time.Second, "INVITE "), "481 Gone", "")
		p.next(0, "ACK ")
		p.next(0, "BYE ")
	})
}

func TestOtherRequests(t *testing.T) {
	simulate(t, func(b *bed) {
		dec, p := b.answer("", Options{}), b.peer("127.0.0.2:5060")
		for method, want := range map[string]string{"OPTIONS": "200", "SUBSCRIBE": "405", "BYE": "481", "UPDATE": "481"} {
			p.request(method, 1, "")
			p.next(0, "SIP/2.0 "+want)
		}
		p.request("INVITE", 1, p.sdp(clearmode), "Require: 100rel")
		p.next(0, "SIP/2.0 420", "Unsupported: 100rel")
		p.request("INVITE", 1, "not SDP")
		p.next(0, "SIP/2.0 488")
		p.call(held)
		tag := p.tag
		p.tag = ";tag=guess"
		p.request("BYE", 2, "")
		p.next(0, "SIP/2.0 481")
		p.tag = tag
		p.request("BYE", 0, "")
		if p.next(0, "SIP/2.0 500"); dec.now().err != nil {
			b.Error(dec.now().err)
		}
	})
}

func TestWhoMayCall(t *testing.T) {
	allow := Options{Allow: []netip.Prefix{netip.MustParsePrefix("127.0.0.2/32")}}
	for _, c := range []struct{ options, from, want string }{
		{"", "127.0.0.3:5060", "403"},
		{"callers=bob,ann", "127.0.0.3:5060", "403"},
		{"callers=bob,ann", "127.0.0.2:5060", "200"},
		{"callers=ann@Example.net", "127.0.0.2:5060", "200"},
		{"callers=ann@example.org,an", "127.0.0.2:5060", "403"},
		{"registrar=127.0.0.3:5070", "127.0.0.3:5060", "403"},
		{"registrar=127.0.0.3:5070&callers=ann", "127.0.0.3:5060", "200"},
	} {
		simulate(t, func(b *bed) {
			b.answer(c.options, allow)
			p := b.peer(c.from)
			b.until(ms)
			p.request("INVITE", 1, p.sdp(clearmode))
			if p.next(0, "SIP/2.0 "+c.want); strings.Contains(b.logged(), "refused a call") != (c.want == "403") {
				b.Errorf("%s: %s", c.options, b.logged())
			}
		})
	}
}

func TestStrangersAndFloodsCostLittle(t *testing.T) {
	simulate(t, func(b *bed) {
		a := b.open(b.T, "sip:"+studio, Options{Allow: []netip.Prefix{netip.MustParsePrefix("127.0.0.2/32")}}, b).(*answerer)
		remembered := func() int {
			a.mu.Lock()
			defer a.mu.Unlock()
			return len(a.servers)
		}
		stranger, p := b.peer("127.0.0.3:5060"), b.peer("127.0.0.2:5060")
		stranger.write("OPTIONS sip:a SIP/2.0\r\nv:SIP/2.0/UDP a;branch=z9hG4bK1\r\nf:<sip:a>\r\nt:<sip:a>\r\ni:1\r\nCSeq:1 OPTIONS\r\n\r\n")
		stranger.quietUntil(ms) // any reply would be larger
		p.call(held)
		tag := p.tag
		p.tag = ""
		for i := 1; i < 2*maxTransactions; i++ {
			stranger.request("INVITE", 1, stranger.sdp(clearmode))
			p.request("OPTIONS", 1, "", "Subject: "+strings.Repeat("x", 99))
			p.next(0, map[bool]string{true: "SIP/2.0 200", false: "SIP/2.0 503"}[i < maxTransactions])
		}
		p.tag = tag
		p.request("BYE", 2, "")
		if p.next(0, "SIP/2.0 200"); remembered() != maxTransactions+1 || strings.Count(b.logged(), "refused") != 1 {
			b.Errorf("%d transactions; log:\n%s", remembered(), b.logged())
		}
		if b.until(33 * time.Second); remembered() != 0 {
			b.Errorf("%d transactions remain", remembered())
		}
	})
}

// checkDigest works the response out again from RFC 2617.
func (p *peer) checkDigest(m sipgo.Message, name, login, nonce string) {
	p.Helper()
	req, fields := m.(*sipgo.Request), map[string]string{}
	for _, f := range regexp.MustCompile(`(\w+)="?([^",]*)`).FindAllStringSubmatch(req.GetHeader(name).Value(), -1) {
		fields[f[1]] = f[2]
	}
	h := func(parts ...string) string { return fmt.Sprintf("%x", md5.Sum([]byte(strings.Join(parts, ":")))) }
	if want := h(h(login, "r", password), nonce, fields["nc"], fields["cnonce"], "auth", h(string(req.Method), req.Recipient.String())); fields["response"] != want {
		p.Errorf("%s is %v", name, fields)
	}
}

func TestInviteIsAuthenticated(t *testing.T) {
	file := passwordFile(t, "\uFEFF"+password+"\r\n")
	simulate(t, func(b *bed) {
		p, enc := b.peer(studio), b.dial("user=ann&login=ann@corp&password-file="+file, Options{})
		for _, challenge := range []string{"", `nonce="old"`, `nonce="new", stale=TRUE`} {
			if challenge == "" {
				p.respond(p.next(0), "401 Who", "", `WWW-Authenticate: Basic realm="r"`, `WWW-Authenticate: Digest realm="r", nonce="w", qop="auth"`)
			} else {
				p.respond(p.next(0), "407 Who", "", `Proxy-Authenticate: Digest realm="r", qop="auth-int, auth", `+challenge)
			}
			p.next(0, "ACK ")
		}
		invite := p.next(0, "CSeq: 4 INVITE")
		p.checkDigest(invite, "Authorization", "ann@corp", "w")
		p.checkDigest(invite, "Proxy-Authorization", "ann@corp", "new")
		p.respond(invite, "401 Who", "", `WWW-Authenticate: Digest realm="r", nonce="x"`)
		if p.next(0, "ACK "); fmt.Sprint(enc.now().err) != "sip: call refused: 401 Who: the password for ann@corp was not accepted" {
			b.Error(enc.now().err)
		}
	})
}

func TestRegistrationIsKeptUp(t *testing.T) {
	file := passwordFile(t, password)
	simulate(t, func(b *bed) {
		p := b.peer("127.0.0.2:5060")
		port := b.open(b.T, "sip:?registrar=example.net&proxy=127.0.0.2&user=studio&expires=60&password-file="+file, Options{}, b)
		p.respond(p.next(0, "REGISTER sip:example.net ", "To: <sip:studio@example.net>", "Expires: 60"), "423 Brief", "", "Min-Expires: 600")
		p.respond(p.next(0, "Expires: 600"), "401 Who", "", `WWW-Authenticate: Digest realm="r", nonce="n", qop="auth"`)
		req := p.next(0, "CSeq: 3 REGISTER")
		p.checkDigest(req, "Authorization", "studio", "n")
		p.respond(req, "200 OK", "", "Contact: <sip:studio@192.0.2.1>;expires=9, "+req.(*sipgo.Request).Contact().Value()+";expires=400")
		p.quietUntil(199 * time.Second)
		for _, wait := range []time.Duration{1, 1, 2, 4} {
			p.respond(p.next(wait*time.Second, "Call-ID: "+req.CallID().Value()), "503 Later", "")
		}
		p.respond(p.next(8*time.Second), "200 OK", "")
		if b.now() != 215*time.Second || strings.Count(b.logged(), "sip: registered") != 2 {
			b.Errorf("at %v:\n%s", b.now(), b.logged())
		}
		port.Close()
		p.next(0, "REGISTER ", "Expires: 0")
	})
}

func TestRejectedAccountIsReported(t *testing.T) {
	for _, call := range []bool{false, true} {
		simulate(t, func(b *bed) {
			p := b.peer("127.0.0.2:5060")
			u := use(b.T, b.open(b.T, "sip:"+studio+"?registrar=127.0.0.2&user=ann", Options{Call: call}, b), 0)
			p.respond(p.next(0), "403 Forbidden", "")
			if err := u.now().err; !errors.Is(err, isdn.ErrRefused) || err.Error() != "sip: cannot register ann@127.0.0.2: call refused: 403 Forbidden" {
				b.Error(err)
			}
			p.quietUntil(299 * time.Second)
			p.next(time.Second, "REGISTER ")
		})
	}
}
