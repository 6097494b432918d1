//go:build interop && linux

package interop

import (
	"fmt"
	"net"
	"strings"
	"syscall"
	"testing"
	"time"

	sipgo "github.com/emiago/sipgo/sip"

	"github.com/j52/j52/internal/control"
	"github.com/j52/j52/internal/settings"
	"github.com/j52/j52/internal/test/shell"
)

func TestTwoStationsBySIP(t *testing.T) {
	t.Parallel()
	const plain, private = "sip:studio@127.0.0.1?", "sips:studio@127.0.0.1?"
	for name, c := range map[string]struct{ caller, called, want string }{
		"default":         {plain + "'", plain + "'", `coder=CLEARMODE srtp=none(?s:.*)encrypted=false`},
		"caller's coding": {plain + "' --coding opus", plain + "'", `coder=opus`},
		"studio's coding": {plain + "'", plain + "' --coding l24", `coder=L24`},
		"speech":          {plain + "' --coding g722 --framing none", plain + "'", `coder=G722`},
		"keys in clear":   {plain + "srtp=required'", plain + "'", `coder=CLEARMODE srtp=AES(?s:.*)encrypted=false`},
		"TLS":             {private + "tls-ca=ca.pem'", private + "tls-cert=cert.pem&tls-key=key.pem'", `coder=CLEARMODE srtp=AES(?s:.*)encrypted=true`},
		"TLS and MPEG":    {private + "tls-ca=ca.pem&first=ip'", private + "tls-cert=cert.pem&tls-key=key.pem'", `coder=MPA srtp=AES(?s:.*)encrypted=true`},
		"TLS, no SRTP":    {private + "tls-ca=ca.pem'", private + "tls-cert=cert.pem&tls-key=key.pem&srtp=off'", `srtp=none(?s:.*)encrypted=false`},
	} {
		t.Run(name, func(t *testing.T) {
			isolated(t, func(d *desk) {
				d.provider("127.0.0.1")
				studio := d.Start("j52dec -i tone:700 -o studio.wav --once -l '%s", c.called)
				studio.Listening()
				field := d.Start("j52enc -i tone:1000 -o field.wav --once -l '%s", c.caller)
				field.Await(c.want)
				studio.Await(c.want)
				d.hears("studio.wav", 1000, 1)
				d.hears("field.wav", 700, 1)
				field.MustEnd(syscall.SIGTERM)
				studio.MustEnd(nil)
			})
		})
	}
}

func TestARingingCallerIsNotHeard(t *testing.T) {
	isolated(t, func(d *desk) {
		log, command := d.stationWithKeys(studioURI, false, func(r *settings.Request) { r.Options.ManualAnswer = true })
		log.Await("waiting for a call")
		d.Start("j52enc -i tone:440 -o field.wav --once --coding opus -l %s", studioURI)
		log.Await("ringing")
		time.Sleep(6 * time.Second) // longer than a silent call is kept
		if strings.Contains(log.Text(), "on air") || strings.Contains(log.Text(), "call ended") {
			d.Fatal("the call did not go on ringing")
		}
		command(control.Command{Action: control.Answer})
		d.hears("heard.wav", 440, 1)
		d.hears("field.wav", 1000, 1)
	})
}

// RFC 3261 18.1.1 allows 1300 octets, which leaves a proxy room in an Ethernet frame.
func TestInviteFitsADatagram(t *testing.T) {
	isolated(t, func(d *desk) {
		server, err := net.ListenPacket("udp", "127.0.0.1:5060")
		if err != nil {
			d.Fatal(err)
		}
		defer server.Close()
		_ = server.SetDeadline(time.Now().Add(shell.Patience))
		d.WriteFile("secret", []byte("sesame\n"))
		d.Start("j52enc -i tone:440 --once -l 'sip:+4930654321@sip.example.net?proxy=127.0.0.1&user=reporter&password-file=secret'")
		for datagram := make([]byte, 2000); ; {
			n, from, err := server.ReadFrom(datagram)
			if err != nil {
				d.Fatal(err)
			}
			message, err := sipgo.ParseMessage(datagram[:n])
			request, ok := message.(*sipgo.Request)
			if err != nil || !ok || !request.IsInvite() {
				continue
			}
			d.Logf("an INVITE of %d octets", n)
			if request.GetHeader("Proxy-Authorization") != nil {
				if n > 1400 {
					d.Errorf("with credentials it has %d octets", n)
				}
				return
			}
			if n > 1200 {
				d.Errorf("it has %d octets", n)
			}
			challenge := sipgo.NewResponseFromRequest(request, 407, "Proxy Authentication Required", nil)
			challenge.AppendHeader(sipgo.NewHeader("Proxy-Authenticate", fmt.Sprintf(`Digest realm="sip.example.net", nonce="%032d", qop="auth"`, 1)))
			_, _ = server.WriteTo([]byte(challenge.String()), from)
		}
	})
}
