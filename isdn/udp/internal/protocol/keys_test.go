package protocol

import (
	"encoding/hex"
	"testing"
)

// Both values were worked out from docs/udp-protocol.md with Python's hmac module. If
// either changes, this release and the next cannot share a key.
func TestKeysAndProofAreAsDocumented(t *testing.T) {
	const (
		psk    = "3f386c671e4ab04d6ba16d9d19acf57fc20e679c38155adcd0ef1420693865b3"
		signed = "81cc0010123456004a353255010100070200030301000000000000000000000000000000020000000000000000000000000000002f1f9ce493e6d378dadd1b436993bcb2"
	)
	keys := newSim(t).keys("k")
	m := message{kind: setup, id: 0x12345600, flags: flagKeyed, terms: Terms{Channels: 2, Profile: 7, Span: 3, Parity: 3}, secret: token{1}, cookie: token{2}}
	m.proof = keys.prove(m)
	if hex.EncodeToString(keys.PSK) != psk || hex.EncodeToString(m.append(nil)) != signed {
		t.Errorf("PSK %x, setup %x", keys.PSK, m.append(nil))
	}
}
