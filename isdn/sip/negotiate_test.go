package sip

import (
	"net/netip"
	"strings"
	"testing"

	"github.com/j52/j52/isdn"
)

func newNegotiation(t terms) *negotiation {
	return &negotiation{terms: t, writer: describer{addr: netip.MustParseAddrPort("192.0.2.2:4000")}}
}

// FuzzSDP gives a call two descriptions of any kind. What it then says must be a
// description that leads another j52 to the same format and cipher.
func FuzzSDP(f *testing.F) {
	resent := "m=audio 7000 RTP/AVPF 101 102 9\na=rtpmap:101 opus/48000/2\na=rtpmap:102 rtx/48000\na=fmtp:102 apt=101\na=rtcp-fb:* nack\na=rtcp:9 IN IP4 192.0.2.9\na=ptime:2.5"
	f.Add(describe("192.0.2.1", "a=sendonly\nm=image 9 udptl t38\n"+clearmode+"\nc=IN IP4 192.0.2.3\na=ptime:20"), describe("192.0.2.1", clearmode), uint8(0))
	f.Add(strings.ReplaceAll(describe("0.0.0.0", "m=audio 7000 RTP/AVP 8 0\na=rtpmap:8 PCMA/8000/1\n"), "\r", ""), "", uint8(4))
	f.Add(describe("192.0.2.1", resent), describe("192.0.2.1", secured(wide, suites[2].name)+"|2^20|1:4"), uint8(8))
	f.Add(describe("192.0.2.1", wide), describe("192.0.2.1", resent), uint8(11))
	f.Fuzz(func(t *testing.T, first, second string, how uint8) {
		terms := terms{bearers: []isdn.Bearer{isdn.Unrestricted, coded}, chooser: all}
		if how&4 != 0 {
			terms.bearers = []isdn.Bearer{isdn.Unrestricted, isdn.SpeechALaw}
		}
		n := newNegotiation(terms)
		for i, text := range []string{first, second} {
			isOffer := how>>i&1 == 0
			if !isOffer && !n.agreed {
				n.begin(true)
			} else if !isOffer && n.far.bearer == coded && how&8 != 0 {
				n.propose(list{opus, linear})
			}
			said, err := n.take([]byte(text), isOffer)
			if err != nil {
				continue
			}
			if !isOffer {
				said = n.offer()
			}
			got, err := parseSDP(said, terms)
			if err != nil || got.coder() != n.far.coder() || got.addr != n.writer.addr || got.index != n.far.index || len(got.keys) != len(n.far.keys) ||
				isOffer && got.PayloadType != n.far.PayloadType || ofType(n.receivable(), got.PayloadType) < 0 {
				t.Fatalf("%v: %q", err, said)
			}
		}
	})
}
