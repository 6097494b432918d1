package sip

import (
	"bytes"
	"encoding/base64"
	"fmt"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/pion/srtp/v3"

	"github.com/j52/j52/isdn"
)

func farSecret(name string) []byte {
	length := map[string]int{"AEAD_AES_128_GCM": 28, "AEAD_AES_256_GCM": 44}[name]
	if length == 0 {
		length = 30
	}
	return bytes.Repeat([]byte{7}, length)
}

// secured makes a media section one of SRTP.
func secured(section, suite string) string {
	return strings.Replace(section, "RTP/AVP", "RTP/SAVP", 1) + "\na=crypto:5 " + suite + " inline:" + base64.StdEncoding.EncodeToString(farSecret(suite))
}

func TestSRTPInEachSuite(t *testing.T) {
	for _, s := range suites {
		for extra, index := range map[string][]byte{"": nil, "|2^31|1:4 WSH=64": {0, 0, 0, 1}} {
			simulate(t, func(b *bed) {
				e, p := b.connect("", with(all)), b.peer("127.0.0.2:5060")
				p.request("INVITE", 1, p.sdp(secured(wide+"\na=crypto:1 F8_128_HMAC_SHA1_80 inline:AAAA", s.name)+extra))
				res := p.next(0, "RTP/SAVP 14", "a=crypto:5 "+s.name+" inline:")
				p.request("ACK", 1, "")
				_, inline, _ := strings.Cut(string(res.Body()), "inline:")
				inline = strings.Fields(inline)[0]
				ours, _ := base64.StdEncoding.DecodeString(inline)
				opener, _ := srtp.CreateContext(ours[:s.key], ours[s.key:], s.profile)
				sealer, _ := srtp.CreateContext(farSecret(s.name)[:s.key], farSecret(s.name)[s.key:], s.profile, srtp.MasterKeyIndicator(index))

				plain := packet(14, 1, 0, 0, 0)
				sealed, _ := sealer.EncryptRTP(nil, plain, nil)
				damaged := bytes.Clone(sealed)
				damaged[20]++
				for _, datagram := range [][]byte{plain, damaged, sealed[:9], sealed, sealed} {
					_, _ = p.rtp.WriteToUDPAddrPort(datagram, p.mediaOf(res))
				}
				e.SendRTP(plain)
				synctest.Wait()
				sent := (<-p.rtp.In).Data
				opened, err := opener.DecryptRTP(nil, sent, nil)
				if len(e.rtp) != 1 || !bytes.Equal(e.rtp[0], plain) || !bytes.Equal(opened, plain) || bytes.Contains(sent, plain[12:40]) {
					b.Errorf("%s: %d packets taken; %v", s.name, len(e.rtp), err)
				}
				if said := b.logged() + fmt.Sprintf("%+v", e.line.(*line).channels[0].call.media.sealer.key); strings.Contains(said, inline) || strings.Contains(said, string(ours)) {
					b.Errorf("the key is in %s", said)
				}

				p.request("INVITE", 2, p.sdp(wide))
				p.next(0, "SIP/2.0 488", "SRTP is required")
			})
		}
	}
}

func TestWeakenedSRTPIsRefused(t *testing.T) {
	good := secured(clearmode, suites[0].name)
	for _, offer := range []string{good + " UNENCRYPTED_SRTP", good + " KDR=1", good[:len(good)-4], good + "|1:0", strings.Split(good, "\na=crypto")[0]} {
		simulate(t, func(b *bed) {
			b.connect("", Options{})
			p := b.peer("127.0.0.2:5060")
			p.request("INVITE", 1, p.sdp(offer))
			p.next(0, "SIP/2.0 488")
		})
	}
}

func TestAnswerWithoutSRTP(t *testing.T) {
	simulate(t, func(b *bed) {
		p := b.peer(studio)
		e := b.connect("srtp=required", Options{Call: true})
		p.respond(p.next(0, "RTP/SAVP", "a=crypto:1 "), "200 OK", p.sdp(clearmode))
		p.next(0, "ACK ")
		p.respond(p.next(0, "BYE "), "200 OK", "")
		if e.err == nil || !strings.Contains(e.err.Error(), "must be encrypted") {
			b.Error(e.err)
		}
	})
}

func TestClearmodeOverSRTP(t *testing.T) {
	simulate(t, func(b *bed) {
		called, caller := b.answer("", Options{}), b.dial("srtp=required", Options{Channels: 2})
		b.until(2 * time.Second)
		for _, u := range []*user{caller, called} {
			for i := range 2 {
				if channel, end := run(u.now().channels[i]); channel != i || end < isdn.OctetRate {
					b.Errorf("channel %d has %d's octets up to %d", i, channel, end)
				}
			}
		}
		if n := strings.Count(b.logged(), "srtp="+suites[0].name); n != 4 {
			b.Errorf("%d ends of calls have SRTP:\n%s", n, b.logged())
		}
	})
}
