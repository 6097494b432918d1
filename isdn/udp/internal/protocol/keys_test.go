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

// These were worked out in the same way. The transport's test goes on from them.
func TestKeyedSetupOfVersion2IsAsDocumented(t *testing.T) {
	const (
		psk      = "c19642e21622c9fa1ad7b3182f2ff5ad3c81365003e00e8348a86d6762ee153c"
		prologue = "81cc0010123456004a353255011d00000200030301000000000000000000000000000000"
		// It is for path 1 of several, with adaptive parity.
		signed = "81cc001c123456004a353255013d00000200030301000000000000000000000000000000020000000000000000000000000000003dcb51f2e53b12db67a508967270721c" +
			"8f40c5adb68f25624ae5b214ea767a6ec94d829d3d7b5e1ad1ba6f3e2138285fdd2d546c17d6ec7a3d79ead6e285ae0f"
	)
	keys := newSim(t).keys("k")
	b, _ := hex.DecodeString(signed)
	m, ok := parseMessage(b)
	if !ok || m.path() != 1 || !m.terms.Adaptive || m.proof != keys.prove(m) || hex.EncodeToString(m.append(nil)) != signed {
		t.Errorf("%+v", m)
	}
	m.flags |= flagMove
	if hex.EncodeToString(keys.noise) != psk || hex.EncodeToString(m.prologue()) != prologue {
		t.Errorf("PSK %x, prologue %x", keys.noise, m.prologue())
	}
}
