package sip

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"net/netip"
	"os"
	"strings"
	"testing"
	"testing/iotest"
	"time"

	sipgo "github.com/emiago/sipgo/sip"

	"github.com/j52/j52/internal/network/dgram/dgramtest"
	"github.com/j52/j52/internal/test/testenv"
	"github.com/j52/j52/isdn"
)

func showing(cert, key string) string { return "tls-cert=" + cert + "&tls-key=" + key }

func TestAudioOutlivesItsConnection(t *testing.T) {
	for _, scheme := range []string{"sip", "sips"} {
		simulateInternet(t, func(n *internet) {
			listen, dial := "sip:"+studio+";transport=tcp", "sip:"+studio+"?transport=tcp"
			if scheme == "sips" {
				ca := testenv.NewAuthority(n.T)
				n.hosts = map[string]string{"studio.example": "127.0.0.1"}
				listen, dial = "sips:127.0.0.1?"+showing(ca.Issue("studio.example", time.Hour)), "sips:studio.example?tls-ca="+ca.File
			}
			n.SetPath(func(d *dgramtest.Datagram) {
				if bytes.Contains(d.Data, []byte("SIP/2.0")) {
					n.Errorf("over UDP: %s", d.Data)
				}
			})
			dec, enc := n.use(listen, Options{}), use(n.T, n.open(n.T, dial, Options{Call: true}, n), 1)
			n.until(time.Second)
			n.cut()
			n.until(3 * time.Second)
			enc.now().Want(2) // the caller is known again, on its new connection
			n.until(4 * time.Second)
			got := dec.now()
			if channel, end := run(got.channels[0]); channel != 0 || end < 3*isdn.OctetRate || got.lost != 0 || len(got.channels[1]) == 0 {
				n.Fatalf("%s: pattern %d to %d, %d lost\n%s", scheme, channel, end, got.lost, n.logged())
			}
			dec.stop()
			if n.until(4500 * ms); !errors.Is(enc.now().err, io.EOF) {
				n.Errorf("%s: the BYE did not arrive: %v\n%s", scheme, enc.now().err, n.logged())
			}
		})
	}
}

func TestCertificateTroubleIsNamed(t *testing.T) {
	for _, c := range []struct {
		name            string
		life            time.Duration
		stranger, plain bool
		want            string
	}{
		{name: "host.example", life: time.Hour, want: "is for host.example, not studio.example"}, // only the SRV target
		{name: "studio.example", life: time.Hour, stranger: true, want: "not trusted: give that authority's certificate with tls-ca=FILE"},
		{name: "studio.example", life: -time.Minute, want: "is valid from 1999-12-31 to 1999-12-31, and this machine's date is 2000-01-01"},
		{plain: true, want: "does not speak TLS"},
	} {
		simulateInternet(t, func(n *internet) {
			n.list("_sips._tcp.studio.example", "host.example 5061 127.0.0.1")
			ca := testenv.NewAuthority(n.T)
			signer := ca
			if c.stranger {
				signer = testenv.NewAuthority(n.T)
			}
			accept := n.server("127.0.0.1:5061")
			if !c.plain {
				n.use("sips:127.0.0.1?"+showing(signer.Issue(c.name, c.life)), Options{})
			}
			enc := n.use("sips:studio.example?tls-ca="+ca.File, Options{Call: true})
			if c.plain {
				accept(0).say("SIP/2.0 400 Bad Request\r\n\r\n")
			}
			if n.until(time.Second); !strings.Contains(fmt.Sprint(enc.now().err), c.want) {
				n.Errorf("%v, want %s", enc.now().err, c.want)
			}
		})
	}
}

func TestRenewedCertificateNeedsNoRestart(t *testing.T) {
	simulateInternet(t, func(n *internet) {
		ca := testenv.NewAuthority(n.T)
		cert, key := ca.Issue("127.0.0.1", time.Minute)
		dec := n.use("sips:127.0.0.1?"+showing(cert, key), Options{})
		n.until(2 * time.Minute)
		newCert, newKey := ca.Issue("127.0.0.1", time.Hour)
		if err := errors.Join(os.Rename(newCert, cert), os.Rename(newKey, key)); err != nil {
			n.Fatal(err)
		}
		enc := n.use("sips:127.0.0.1?tls-ca="+ca.File, Options{Call: true})
		if n.until(n.now() + 100*ms); dec.now().Line == nil {
			n.Error(enc.now().err)
		}
	})
}

func TestTransportMistakes(t *testing.T) {
	ca := testenv.NewAuthority(t)
	cert, key := ca.Issue("a", time.Hour)
	for spec, want := range map[string]string{
		"sips:127.0.0.1":                            "give tls-cert=FILE and tls-key=FILE, or name a registrar",
		"sips:127.0.0.1;transport=udp":              "means TLS",
		"sip:127.0.0.1;transport=tcp?transport=tls": "transport must be the same",
		"sip:127.0.0.1?transport=ws":                "one of tcp, tls, udp",
		"sip:127.0.0.1?tls-ca=" + ca.File:           "need sips: or transport=tls",
		"sips:127.0.0.1?tls-ca=" + key:              "tls-ca must be a file of certificates",
		"sips:127.0.0.1?tls-cert=" + cert:           "give both",
		"sips:127.0.0.1?" + showing(ca.File, key):   "a certificate and its key",
		"sips:127.0.0.1?" + showing(cert, key+"x"):  "tls-key must be a file that can be read",
		"sips:192.0.2.1?" + showing(cert, key):      "--allow",
		"sip::5060;transport=tcp":                   "--allow",
	} {
		if _, err := open(spec, Options{}, new(dgramtest.Net)); !errors.Is(err, ErrSpec) || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: %v", spec, err)
		}
	}
}

func TestATLSLineHeedsNoDatagram(t *testing.T) {
	simulateInternet(t, func(n *internet) {
		n.use("sips:"+studio+"?"+showing(testenv.NewAuthority(n.T).Issue("a", time.Hour)), Options{})
		p := n.peer("127.0.0.2:5060")
		p.request("INVITE", 1, p.sdp(clearmode))
		p.quietUntil(time.Second)
	})
}

func TestWhoMayConnect(t *testing.T) {
	simulateInternet(t, func(n *internet) {
		n.use("sip:"+studio+";transport=tcp?callers=bob", Options{Allow: []netip.Prefix{netip.MustParsePrefix("127.0.0.2/32")}})
		if !n.connect("127.0.0.3").closedWithin(0) || !strings.Contains(n.logged(), "its address is not allowed") {
			n.Errorf("a stranger stays connected\n%s", n.logged())
		}
		k := n.connect("127.0.0.2")
		k.say(k.text("INVITE", "", 1, describe("127.0.0.2", held)))
		k.hear(0, "SIP/2.0 403")
	})
}

func TestMessagesInPiecesAndInHeaps(t *testing.T) {
	simulateInternet(t, func(n *internet) {
		n.use("sip:"+studio+";transport=tcp", Options{})
		k := n.connect("127.0.0.2")
		for _, c := range k.text("OPTIONS", "", 1, "a\r\n\r\nb") {
			k.say(string(c))
		}
		k.hear(0, "CSeq: 1 ")
		k.say(k.text("OPTIONS", "", 2, "x") + "\r\n" + k.text("OPTIONS", "", 3, ""))
		k.hear(0, "CSeq: 2 ")
		k.hear(0, "CSeq: 3 ")
		k.say(ping)
		if reply, _ := k.r.Peek(2); string(reply) != pong {
			n.Errorf("a ping drew %q", reply)
		}
	})
}

func TestConnectionsThatCostTooMuchAreClosed(t *testing.T) {
	options := new(talker).text("OPTIONS", "", 1, "")
	for _, c := range []struct {
		what, text string
		after      time.Duration
	}{
		{"silence", "", stallLimit},
		{"only pings", ping + ping, stallLimit},
		{"half a message", options + options[:40], stallLimit},
		{"half a body", "A b\r\nContent-Length: 9\r\n\r\nabc", stallLimit},
		{"an endless header", strings.Repeat("a", maxMessage+1), 0},
		{"a large body", "A b\r\nl: 16384\r\n\r\n", 0},
		{"two lengths", "A b\r\nl: 1\r\nl: 2\r\n\r\n", 0},
		{"no call", options, idleLimit + 10*time.Second},
	} {
		simulateInternet(t, func(n *internet) {
			n.use("sip:"+studio+";transport=tcp", Options{})
			k := n.connect("127.0.0.2")
			if k.say(c.text); !k.closedWithin(time.Hour) || n.now() != c.after {
				n.Errorf("%s: closed after %v", c.what, n.now())
			}
		})
	}
}

func TestAFarEndThatDoesNotReadHoldsUpNobody(t *testing.T) {
	simulateInternet(t, func(n *internet) {
		n.use("sip:"+studio+";transport=tcp", Options{})
		deaf := n.connect("127.0.0.3")
		for i := range maxUnsent + 4 {
			deaf.say(deaf.text("OPTIONS", "", i, ""))
		}
		if n.connect("127.0.0.2").call(); !deaf.closedWithin(0) || n.now() != 0 {
			n.Errorf("still connected at %v", n.now())
		}
	})
}

func TestIdlersMakeWayAndCallsDoNot(t *testing.T) {
	for hosts, bound := range map[int]int{1: sparePerAddress + maxChannels, 50: spareConnections + maxChannels} {
		simulateInternet(t, func(n *internet) {
			port := n.open(n.T, "sip:"+studio+";transport=tcp", Options{}, n).(*answerer)
			caller := n.connect("127.0.0.2")
			tag := caller.call()
			var last *talker
			for i := range 100 {
				n.until(n.now() + ms)
				last = n.connect(fmt.Sprint("127.0.0.", 2+i%hosts))
			}
			if open := len(port.connections.list()); open != bound {
				n.Errorf("%d connections, want %d", open, bound)
			}
			last.say(last.text("OPTIONS", "", 1, ""))
			last.hear(0, "SIP/2.0 200")
			n.until(2 * idleLimit)
			caller.say(caller.text("BYE", tag, 2, ""))
			caller.hear(0, "SIP/2.0 200")
		})
	}
}

func TestCallerWhoseConnectionHasGoneIsFoundAtItsVia(t *testing.T) {
	simulateInternet(t, func(n *internet) {
		dec, accept := n.use("sip:"+studio+";transport=tcp", Options{}), n.server("127.0.0.2:5070")
		n.connect("127.0.0.2").call()
		n.cut()
		n.until(time.Second)
		go dec.stop()
		accept(time.Second).hear(0, "BYE sip:ann@127.0.0.2:5070;transport=tcp", "Via: SIP/2.0/TCP")
	})
}

func TestRegistrationOverAConnection(t *testing.T) {
	simulateInternet(t, func(n *internet) {
		accept := n.server("127.0.0.2:5060")
		dec := n.use("sip:?registrar=127.0.0.2&transport=tcp&user=studio&callers=ann", Options{})
		k := accept(0)
		k.respond(k.hear(0, "REGISTER ", "Via: SIP/2.0/TCP 127.0.0.9:50001;", "<sip:studio@127.0.0.9:50001;transport=tcp>"), 200)
		k.call()
		n.until(5 * time.Second)

		k.Close()
		k = accept(0)
		seen := map[sipgo.RequestMethod]sipgo.Message{}
		for range 2 {
			m := k.hear(0)
			seen[m.CSeq().MethodName] = m
			k.respond(m, map[bool]int{true: 200, false: 481}[m.CSeq().MethodName == sipgo.REGISTER])
		}
		const contact = "<sip:studio@127.0.0.9:50002;transport=tcp>"
		if text := fmt.Sprint(seen[sipgo.REGISTER]); !strings.Contains(text, contact) || !strings.Contains(text, ":50001;transport=tcp>;expires=0") {
			n.Errorf("the old binding is not replaced:\n%s", text)
		}
		if text := fmt.Sprint(seen[sipgo.UPDATE]); !strings.Contains(text, contact) {
			n.Errorf("the call is not moved:\n%s", text)
		}

		// The server answers one keep-alive, and then a NAT forgets the connection.
		_ = k.SetReadDeadline(time.Time{})
		if text, _ := k.r.Peek(4); string(text) != ping || n.now() != 15*time.Second {
			n.Fatalf("%q at %v", text, n.now())
		}
		if k.say(pong); !k.closedWithin(time.Minute) || n.now() != 45*time.Second || dec.now().err != nil {
			n.Errorf("at %v: %v\n%s", n.now(), dec.now().err, n.logged())
		}
		accept(0)
	})
}

func TestAServerThatNeverAnswersPingsIsKept(t *testing.T) {
	simulateInternet(t, func(n *internet) {
		accept := n.server("127.0.0.2:5060")
		n.use("sip:?registrar=127.0.0.2&transport=tcp&user=studio&expires=600", Options{})
		k := accept(0)
		k.respond(k.hear(0, "REGISTER "), 200)
		k.hear(300*time.Second, "REGISTER ", "CSeq: 2 ")
		if !k.closedWithin(replyLimit) { // but not one that leaves a request unanswered
			n.Error("the connection is kept")
		}
		accept(firstRetry).hear(0, "REGISTER ")
	})
}

func TestADeadConnectionIsReplacedUnlessItWasRinging(t *testing.T) {
	for _, ringing := range []bool{false, true} {
		simulateInternet(t, func(n *internet) {
			accept := n.server(studio)
			port := n.open(n.T, "sip:"+studio+";transport=tcp", Options{Call: true}, n)
			use(n.T, port, 1)
			k := accept(0)
			k.respond(k.hear(0, "INVITE sip:"+studio+";transport=tcp "), 486)
			k.hear(0, "ACK ")
			enc := use(n.T, port, 1)
			if invite := k.hear(0, "INVITE "); ringing {
				k.respond(invite, 180)
			}
			if k.Close(); !ringing {
				accept(lastWords).hear(0, "INVITE ")
			} else if n.until(time.Second); fmt.Sprint(enc.now().err) != "sip: lost the connection to "+studio+": the far end closed it" {
				n.Error(enc.now().err)
			}
		})
	}
}

func TestTheProxyTakesADirectCallersRequestsToo(t *testing.T) {
	simulate(t, func(b *bed) {
		dec, caller, proxy := b.answer("proxy=127.0.0.3", Options{}), b.peer("127.0.0.2:5060"), b.peer("127.0.0.3:5060")
		caller.call(held)
		dec.stop()
		proxy.next(0, "BYE sip:ann@127.0.0.2:5060")
		caller.quietUntil(b.now() + time.Second)
	})
}

// FuzzFraming checks that a stream is cut into bounded messages, with nothing added
// or lost, at the same places however it arrives.
func FuzzFraming(f *testing.F) {
	seedMessages(f)
	f.Add(new(talker).text("INVITE", "", 1, "a\r\n\r\nb") + "A b\r\nContent-Length :\r\n 2\r\n\r\nxyB c\r\nl:-1\r\n\r\n")
	f.Fuzz(func(t *testing.T, text string) {
		whole, dripping := bufio.NewReader(strings.NewReader(text)), bufio.NewReader(iotest.OneByteReader(strings.NewReader(text)))
		for rest := text; ; {
			message, err := readMessage(whole)
			again, _ := readMessage(dripping)
			if !bytes.Equal(message, again) || len(message) > maxMessage || !strings.HasPrefix(rest, string(message)) {
				t.Fatalf("%q and %q", message, again)
			}
			if err != nil {
				return
			}
			rest = rest[len(message):]
			e := newEndpoint(nil, doorman{}, 1)
			e.receive(hop{transport: overTLS, accepted: true}, message)
		}
	})
}
