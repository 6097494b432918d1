//go:build interop && linux

package interop

import (
	"fmt"
	"net"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/miekg/dns"

	"github.com/j52/j52/internal/test/shell"
	"github.com/j52/j52/internal/test/testenv"
)

// provider writes what kamailio and its subscribers need, with a certificate for a
// host: the subscribers' files are ca.pem and secret.
func (d *desk) provider(host string) {
	ca := testenv.NewAuthority(d.T)
	cert, key := ca.Issue(host, time.Hour)
	config, _ := filepath.Abs("testdata/kamailio.cfg")
	for name, from := range map[string]string{"ca.pem": ca.File, "cert.pem": cert, "key.pem": key, "kamailio.cfg": config} {
		d.WriteFile(name, d.ReadFile(from))
	}
	d.WriteFile("secret", []byte("sesame\n"))
}

func (d *desk) kamailio() *shell.Process {
	p := d.Start("kamailio -DD -E -m 32 -f %[1]s/kamailio.cfg -w %[1]s -Y %[1]s", d.Dir)
	d.Cleanup(func() {
		if p.End(syscall.SIGTERM); strings.Contains(p.Text(), "malformed") {
			d.Error("kamailio found a request malformed")
		}
	})
	d.Until("kamailio to listen", func() bool {
		conn, err := net.Dial("tcp", "127.0.0.1:5060")
		return err == nil && conn.Close() == nil
	})
	return p
}

// account returns a subscriber's line options.
func account(user, transport string) string {
	options := "registrar=127.0.0.1&password-file=secret&user=" + user + "&transport=" + transport
	if transport == "tls" {
		options += "&tls-ca=ca.pem"
	}
	return options
}

// hears waits until a file holds so many seconds of a tone.
func (d *desk) hears(name string, hz, seconds float64) {
	d.Helper()
	d.Until(fmt.Sprintf("%v s of %v Hz in %s", seconds, hz, name), func() bool {
		_, err := os.Stat(filepath.Join(d.Dir, name))
		return err == nil && d.ToneTime(name, hz) >= seconds
	})
}

func TestKamailioJoinsTwoStations(t *testing.T) {
	for _, transport := range []string{"udp", "tcp", "tls"} {
		t.Run(transport, func(t *testing.T) {
			isolated(t, func(d *desk) {
				d.provider("127.0.0.1")
				proxy := d.kamailio()
				studio := d.Start("j52dec -l 'sip:?%s&callers=ann' -i tone:1000 -o studio.wav --once", account("studio", transport))
				proxy.Await("registered studio over " + transport)
				ann := d.Start("j52enc -l 'sip:studio@127.0.0.1?%s' -B 2 -i tone:440 -o ann.wav --once", account("ann", transport))
				proxy.Await("relayed INVITE from ann over " + transport)
				d.hears("studio.wav", 440, 1)
				d.hears("ann.wav", 1000, 1)
				studio.MustEnd(os.Interrupt)
				ann.Await("the far end hung up")
			}, "kamailio")
		})
	}
}

func TestKamailioRefusals(t *testing.T) {
	isolated(t, func(d *desk) {
		d.provider("127.0.0.1")
		d.WriteFile("wrong", []byte("barley\n"))
		d.kamailio()
		for line, want := range map[string]string{
			"sips:studio@127.0.0.1?user=ann&password-file=wrong&tls-ca=ca.pem":  "the password for ann was not accepted",
			"sips:studio@127.0.0.1?user=ann&password-file=secret&tls-ca=ca.pem": "404 Not Registered",
			"sips:studio@127.0.0.1":               "an authority that is not trusted",
			"sips:studio@localhost?tls-ca=ca.pem": "is for 127.0.0.1, not localhost",
		} {
			if status, _, said := d.Try("j52enc -i tone:440 --once -l '%s'", line); status != 1 || !strings.Contains(said, want) {
				d.Errorf("%s: status %d\n%s", line, status, said)
			}
		}
	}, "kamailio")
}

func TestACallOutlivesKamailiosRestart(t *testing.T) {
	isolated(t, func(d *desk) {
		d.provider("127.0.0.1")
		proxy := d.kamailio()
		studio := d.Start("j52dec -l 'sips:?%s&callers=ann' -o studio.wav", account("studio", "tls"))
		proxy.Await("registered studio")
		call := func(hz int) *shell.Process {
			return d.Start("j52enc -l 'sips:studio@127.0.0.1?%s' -i tone:%d --once", account("ann", "tls"), hz)
		}
		ann := call(440)
		d.hears("studio.wav", 440, 0.5)

		proxy.End(syscall.SIGTERM)
		d.hears("studio.wav", 440, d.ToneTime("studio.wav", 440)+1.5)
		proxy = d.kamailio()
		proxy.Await("registered studio over tls")
		d.Until("both ends to reach each other again", func() bool {
			return strings.Contains(studio.Text(), "signalling is back") && strings.Contains(ann.Text(), "signalling is back")
		})
		if strings.Contains(studio.Text(), "call ended") {
			d.Fatal("the call did not last")
		}
		ann.MustEnd(os.Interrupt)
		studio.Await("the far end hung up")
		call(1000)
		d.hears("studio.wav", 1000, 0.5)
	}, "kamailio")
}

// The commands have a resolv.conf of their own, which names the test's server, and
// the test's authority as their system's roots.
func TestKamailioIsFoundByDNS(t *testing.T) {
	isolated(t, func(d *desk) {
		d.provider("provider.test")
		proxy := d.kamailio()
		d.serveDNS(
			`provider.test. NAPTR 10 1 "s" "SIPS+D2T" "" _sips._tcp.pool.test.`,
			`provider.test. NAPTR 20 1 "s" "SIP+D2U" "" _sip._udp.provider.test.`,
			"_sip._udp.provider.test. SRV 1 1 5060 host.test.",
			"_sips._tcp.pool.test. SRV 1 1 5071 host.test.", // it refuses
			"_sips._tcp.pool.test. SRV 2 1 5072 host.test.", // it says nothing
			"_sips._tcp.pool.test. SRV 3 1 5061 host.test.",
			"host.test. A 127.0.0.1",
		)
		mute, err := net.Listen("tcp", "127.0.0.1:5072")
		if err != nil {
			d.Fatal(err)
		}
		defer mute.Close()
		d.WriteFile("resolv.conf", []byte("nameserver 127.0.0.1\n"))
		d.Env = append(d.Env, "SSL_CERT_FILE=ca.pem", "GODEBUG=netdns=go")
		const resolving = `unshare --mount sh -c 'mount --bind resolv.conf /etc/resolv.conf && exec "$@"' - `

		d.Start(resolving + "j52dec -l 'sip:?registrar=provider.test&user=studio&password-file=secret&callers=ann' -o studio.wav")
		proxy.Await("registered studio over tls")
		ann := d.Start(resolving + "j52enc -l 'sip:studio@provider.test?user=ann&password-file=secret' -i tone:440 --once")
		ann.Await("127.0.0.1:5071 over TLS: .*connection refused")
		ann.Await("no response from 127.0.0.1:5072")
		proxy.Await("relayed INVITE from ann over tls")
		d.hears("studio.wav", 440, 0.5)
	}, "kamailio", "mount")
}

func (d *desk) serveDNS(zone ...string) {
	conn, err := net.ListenPacket("udp", "127.0.0.1:53")
	if err != nil {
		d.Fatal(err)
	}
	d.Cleanup(func() { conn.Close() })
	answer := func(w dns.ResponseWriter, query *dns.Msg) {
		q, reply := query.Question[0], new(dns.Msg).SetReply(query)
		reply.Authoritative = true
		for _, line := range zone {
			if rr, err := dns.NewRR(line); err == nil && rr.Header().Name == q.Name && rr.Header().Rrtype == q.Qtype {
				reply.Answer = append(reply.Answer, rr)
			}
		}
		_ = w.WriteMsg(reply)
	}
	go func() { _ = dns.ActivateAndServe(nil, conn, dns.HandlerFunc(answer)) }()
}

// Over TLS the phone insists on SRTP.
func TestBaresipThroughKamailio(t *testing.T) {
	t.Parallel()
	for _, transport := range []string{"udp", "tls"} {
		for way, phoneDials := range map[string]bool{"dialling": false, "answering": true} {
			t.Run(transport+","+way, func(t *testing.T) {
				isolated(t, func(d *desk) { d.callPhoneThroughKamailio(transport, phoneDials) }, "kamailio", "baresip", "sox")
			})
		}
	}
}

func (d *desk) callPhoneThroughKamailio(transport string, phoneDials bool) {
	p := phone{codecs: "MPA/48000/2", ptime: 24, format: studioFormat, config: "mpa_layer 2\nsip_certificate phone.pem", provider: "127.0.0.1;transport=" + transport}
	options := account("studio", transport)
	if transport == "tls" {
		p.account, options = ";mediaenc=srtp-mand", options+"&srtp=required"
	}
	d.sound("phone.wav", p.format, 700)
	d.sound("studio.wav", studioFormat, 1000)
	d.provider("127.0.0.1")
	d.WriteFile("phone.pem", append(d.ReadFile("cert.pem"), d.ReadFile("key.pem")...)) // kamailio connects to the phone's own port
	proxy := d.kamailio()
	const common = "-i studio.wav -o heard.wav --once"
	var station, far *shell.Process
	if phoneDials {
		station = d.Start("j52dec -l 'sip:?%s&callers=phone' %s", options, common)
		proxy.Await("registered studio over " + transport)
		far = d.baresip(p, true)
		proxy.Await("relayed INVITE from phone over " + transport)
	} else {
		far = d.baresip(p, false)
		proxy.Await("registered phone over " + transport)
		station = d.Start("j52enc -l 'sip:phone@127.0.0.1?%s' %s", options, common)
		proxy.Await("relayed INVITE from studio over " + transport)
	}
	station.Await(`msg=receiving mode="Layer II `)
	d.bothHear(p)
	station.MustEnd(syscall.SIGTERM)
	proxy.Await("relayed BYE from studio over " + transport)
	far.Await("terminated")
}
