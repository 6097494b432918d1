package sip

import (
	"context"
	"errors"
	"fmt"
	"net"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/miekg/dns"

	"github.com/j52/j52/internal/network/dgram"
	"github.com/j52/j52/isdn"
)

const zone = `
all.test. NAPTR 20 10 "s" "SIP+D2U" "" _sip._udp.all.test.
all.test. NAPTR 10 20 "S" "sip+d2t" "" _sip._tcp.elsewhere.test.
all.test. NAPTR 10 10 "s" "SIPS+D2T" "" _sips._tcp.all.test.
all.test. NAPTR 1 1 "s" "SIP+D2S" "" _sip._sctp.all.test.
all.test. NAPTR 1 1 "u" "SIP+D2U" "!.*!sip:x!" .
all.test. A 192.0.2.9
_sips._tcp.all.test. SRV 1 1 5061 a.test.
_sip._tcp.elsewhere.test. SRV 1 1 5070 a.test.
_sip._udp.all.test. SRV 20 1 5062 a.test.
_sip._udp.all.test. SRV 15 1 5062 missing.test.
_sip._udp.all.test. SRV 10 1 5060 b.test.
a.test. A 192.0.2.1
b.test. AAAA 2001:db8::2
b.test. A 192.0.2.2
_sip._tcp.srv.test. SRV 1 1 5060 a.test.
_sip._udp.srv.test. SRV 1 1 5080 a.test.
_sip._tcp.tcp.test. SRV 1 1 5060 a.test.
tcp.test. A 192.0.2.3
_sip._udp.none.test. SRV 0 0 0 .
none.test. A 192.0.2.4
long.test. NAPTR 1 1 "s" "SIP+D2T" "" _sip._tcp.elsewhere.test.
_sip._udp.shared.test. SRV 1 90 1 a.test.
_sip._udp.shared.test. SRV 1 10 2 a.test.
`

// servedZone is a network whose every DNS query goes to the test's own server.
type servedZone struct {
	dgram.Network
	nameServers
}

func serveZone(t *testing.T) servedZone {
	var records []dns.RR
	for line := range strings.Lines(strings.TrimSpace(zone)) {
		rr, err := dns.NewRR(line)
		if err != nil {
			t.Fatal(err)
		}
		records = append(records, rr)
	}
	handler := dns.HandlerFunc(func(w dns.ResponseWriter, query *dns.Msg) {
		q, reply := query.Question[0], new(dns.Msg).SetReply(query)
		reply.Authoritative, reply.Truncated = true, q.Name == "long.test." && w.LocalAddr().Network() == "udp"
		for _, rr := range records {
			if h := rr.Header(); h.Name == q.Name && h.Rrtype == q.Qtype && !reply.Truncated {
				reply.Answer = append(reply.Answer, dns.Copy(rr))
			}
		}
		_ = w.WriteMsg(reply)
	})
	var tcp net.Listener
	var udp net.PacketConn
	eventually(t, "a port that is free in both TCP and UDP", func() bool {
		var err error
		tcp, err = net.Listen("tcp", "127.0.0.1:0")
		if err != nil {
			t.Fatal(err)
		}
		udp, err = net.ListenPacket("udp", tcp.Addr().String())
		if err != nil {
			tcp.Close()
		}
		return err == nil
	})
	t.Cleanup(func() { _ = errors.Join(tcp.Close(), udp.Close()) })
	go func() { _ = dns.ActivateAndServe(tcp, nil, handler) }()
	go func() { _ = dns.ActivateAndServe(nil, udp, handler) }()
	at := tcp.Addr().String()
	return servedZone{nameServers: nameServers{
		resolver: &net.Resolver{PreferGo: true, Dial: func(ctx context.Context, network, _ string) (net.Conn, error) {
			return new(net.Dialer).DialContext(ctx, network, at)
		}},
		servers: func() []string { return []string{at} },
	}}
}

func hopsOf(t *testing.T, n dgram.Network, spec string) string {
	cfg, err := parse(spec, Options{Call: true})
	if err != nil {
		t.Fatal(err)
	}
	cfg.network = n
	hops, err := cfg.resolve(t.Context(), cfg.at)
	if err != nil {
		return err.Error()
	}
	var texts []string
	for _, h := range hops {
		texts = append(texts, strings.TrimSpace(fmt.Sprintf("%s %v %s", h.transport, h, h.name)))
	}
	return strings.Join(texts, ", ")
}

func TestLookUp(t *testing.T) {
	n := serveZone(t)
	const udp = "UDP 192.0.2.2:5060, UDP [2001:db8::2]:5060, UDP 192.0.2.1:5062"
	for spec, want := range map[string]string{
		"sip:all.test":               "TLS 192.0.2.1:5061 all.test, TCP 192.0.2.1:5070, " + udp,
		"sip:all.test;transport=udp": udp,
		"sips:all.test":              "TLS 192.0.2.1:5061 all.test",
		"sip:all.test?transport=tcp": "TCP 192.0.2.9:5060",
		"sip:all.test:5090":          "UDP 192.0.2.9:5090",
		"sip:srv.test":               "UDP 192.0.2.1:5080, TCP 192.0.2.1:5060",
		"sip:tcp.test":               "TCP 192.0.2.1:5060, UDP 192.0.2.3:5060",
		"sip:long.test":              "TCP 192.0.2.1:5070",
		"sips:b.test":                "TLS 192.0.2.2:5061 b.test, TLS [2001:db8::2]:5061 b.test",
		"sips:[::1]":                 "TLS [::1]:5061 ::1",
		"sip:none.test":              "the SRV record of none.test says that it takes no SIP over UDP",
	} {
		if got := hopsOf(t, n, spec); got != want {
			t.Errorf("%s leads to %s, want %s", spec, got, want)
		}
	}
	if got := hopsOf(t, n, "sip:missing.test"); !strings.HasPrefix(got, `cannot find the host "missing.test"`) {
		t.Error(got)
	}
}

// The resolver draws its own lots. These bounds are missed once in 10^13 runs.
func TestWeightsShareTheCalls(t *testing.T) {
	n, heavy := serveZone(t), 0
	for range 300 {
		if strings.HasPrefix(hopsOf(t, n, "sip:shared.test;transport=udp"), "UDP 192.0.2.1:1,") {
			heavy++
		}
	}
	if heavy < 210 || heavy == 300 {
		t.Errorf("a weight of 90 in 100 came first %d times in 300", heavy)
	}
}

// list gives a service its servers, each as "HOST PORT ADDRESS".
func (n *internet) list(service string, servers ...string) {
	if n.hosts == nil {
		n.hosts, n.services = map[string]string{}, map[string][]*net.SRV{}
	}
	for _, s := range servers {
		f := strings.Fields(s)
		port, _ := strconv.Atoi(f[1])
		n.hosts[f[0]] = f[2]
		n.services[service] = append(n.services[service], &net.SRV{Target: f[0], Port: uint16(port)})
	}
}

func (n *internet) twoServers() (first, second *peer) {
	n.list("_sip._udp.example.net", "one 5060 127.0.0.2", "two 5060 127.0.0.3")
	return n.peer("127.0.0.2:5060"), n.peer("127.0.0.3:5060")
}

func TestACallFailsOver(t *testing.T) {
	for status, wait := range map[string]time.Duration{"": failoverLimit, "503 Overloaded": 0} {
		simulateInternet(t, func(n *internet) {
			first, second := n.twoServers()
			port := n.open(n.T, "sip:1@example.net", Options{Call: true}, n)
			enc := use(n.T, port, 1)
			if invite := first.next(0, "INVITE "); status != "" {
				first.respond(invite, status, "")
			}
			second.respond(second.next(wait, "INVITE sip:1@example.net "), "200 OK", second.sdp(held))
			if second.next(0, "ACK "); enc.now().Line == nil || n.now() != wait {
				n.Fatalf("at %v: %v", n.now(), enc.now().err)
			}
			sent := len(first.sip.In)
			go enc.stop()
			second.respond(second.next(time.Second, "BYE "), "200 OK", "")
			n.until(9 * time.Second)
			use(n.T, port, 1)
			if second.next(0, "INVITE "); len(first.sip.In) != sent {
				n.Error("the dead server is still being called")
			}
		})
	}
}

func TestARefusedConnectionFailsOverAtOnce(t *testing.T) {
	simulateInternet(t, func(n *internet) {
		n.list("_sip._tcp.example.net", "one 5060 127.0.0.2", "two 5060 127.0.0.3")
		accept := n.server("127.0.0.3:5060")
		n.use("sip:1@example.net", Options{Call: true})
		accept(0).hear(0, "INVITE ")
	})
}

func TestFailoverCrossesTransports(t *testing.T) {
	simulateInternet(t, func(n *internet) {
		first, _ := n.twoServers()
		n.list("_sips._tcp.example.net", "tls 5061 127.0.0.4")
		n.pointers = map[string][]*dns.NAPTR{"example.net": {
			{Order: 1, Flags: "s", Service: "SIPS+D2T", Replacement: "_sips._tcp.example.net"},
			{Order: 2, Flags: "s", Service: "SIP+D2U", Replacement: "_sip._udp.example.net"},
		}}
		n.server("127.0.0.4:5061") // it never shakes hands
		strict := n.use("sips:1@example.net", Options{Call: true})
		if first.quietUntil(time.Minute); fmt.Sprint(strict.now().err) != "sip: no response from 127.0.0.4:5061 over TLS" {
			n.Error(strict.now().err)
		}
		n.use("sip:1@example.net", Options{Call: true})
		first.quietUntil(time.Minute + failoverLimit - ms)
		first.next(ms, "INVITE ", "Via: SIP/2.0/UDP")
	})
}

func TestBusyAndRingingDoNotFailOver(t *testing.T) {
	simulateInternet(t, func(n *internet) {
		first, second := n.twoServers()
		enc := n.use("sip:1@example.net", Options{Call: true})
		invite := first.next(0)
		first.respond(invite, "100 Trying", "")
		second.quietUntil(30 * time.Second)
		first.respond(invite, "486 Busy Here", "")
		if second.quietUntil(time.Minute); !errors.Is(enc.now().err, isdn.ErrRefused) {
			n.Error(enc.now().err)
		}
	})
}

func TestALateServerIsCleared(t *testing.T) {
	simulateInternet(t, func(n *internet) {
		first, second := n.twoServers()
		enc := n.use("sip:1@example.net", Options{Call: true})
		invite := first.next(0)
		second.respond(second.next(failoverLimit), "200 OK", second.sdp(held))
		first.next(0, "INVITE ")
		first.next(0, "INVITE ")
		first.respond(invite, "180 Ringing", "")
		first.next(0, "CANCEL ")
		first.respond(invite, "200 OK", first.sdp(held))
		first.next(0, "ACK ")
		if first.next(0, "BYE "); enc.now().err != nil {
			n.Error(enc.now().err)
		}
	})
}

func TestASlowServerGetsTheFullWaitInTheEnd(t *testing.T) {
	simulateInternet(t, func(n *internet) {
		first, second := n.twoServers()
		enc := n.use("sip:1@example.net", Options{Call: true})
		second.respond(second.next(failoverLimit), "503 Down", "")
		for range 3 {
			first.next(0)
		}
		invite := first.next(0, "INVITE ")
		n.until(9 * time.Second)
		if first.respond(invite, "200 OK", first.sdp(held)); enc.now().Line == nil {
			n.Error(enc.now().err)
		}
	})
}

func TestARegistrationFailsOverAndTheCallFollows(t *testing.T) {
	simulateInternet(t, func(n *internet) {
		first, second := n.twoServers()
		n.use("sip:1@example.net?registrar=example.net&user=ann&expires=60", Options{Call: true})
		second.respond(second.next(failoverLimit, "REGISTER "), "200 OK", "")
		second.respond(second.next(0, "INVITE "), "486 Busy", "")
		second.next(0, "ACK ")
		for range 3 {
			first.next(0, "REGISTER ")
		}
		second.respond(second.next(30*time.Second, "REGISTER "), "503 Closing", "")
		first.next(0, "REGISTER ")
	})
}

func TestUnansweredNAPTRCostsLittle(t *testing.T) {
	simulateInternet(t, func(n *internet) {
		first, _ := n.twoServers()
		n.deafNAPTR = true
		n.use("sip:1@example.net", Options{Call: true})
		first.next(stragglerLimit, "INVITE ")
	})
}
