package transport

import (
	"bytes"
	"encoding/hex"
	"testing"
)

func TestEachCallHasKeysOfItsOwn(t *testing.T) {
	psk, plain := bytes.Repeat([]byte{1}, 32), append(header{marker, 1, 2}.append(nil), "some chunks"...)
	sealed := func(k *Keys) []byte { return k.seal(append(make([]byte, 0, 100), plain...), 2) }
	offer := NewOffer(psk, []byte("terms"))
	answer, far, err := Answer(psk, []byte("terms"), offer.Message())
	if err != nil || len(answer) != HandshakeSize || len(offer.Message()) != HandshakeSize {
		t.Fatal(len(answer), err)
	}
	if _, err := offer.Accept(make([]byte, HandshakeSize)); err == nil {
		t.Error("a forged answer was taken")
	}
	near, err := offer.Accept(answer)
	if err != nil {
		t.Fatal(err)
	}
	if chunks, ok := far.open(nil, sealed(near), 2); !ok || string(chunks) != "some chunks" {
		t.Errorf("%q", chunks)
	}

	// Whoever has the key and a recording can only shake hands again, and gets other keys.
	_, thief, err := Answer(psk, []byte("terms"), offer.Message())
	if err != nil {
		t.Fatal(err)
	}
	otherPath := sealed(near)
	otherPath[0]++
	for name, opened := range map[string]func() ([]byte, bool){
		"another call":        func() ([]byte, bool) { return thief.open(nil, sealed(near), 2) },
		"its own direction":   func() ([]byte, bool) { return near.open(nil, sealed(near), 2) },
		"another path":        func() ([]byte, bool) { return far.open(nil, otherPath, 2) },
		"the number's return": func() ([]byte, bool) { return far.open(nil, sealed(near), 2+1<<32) },
	} {
		if _, ok := opened(); ok {
			t.Errorf("it was opened for %s", name)
		}
	}
	if bytes.Equal(near.seal(append(otherPath[:headerSize], "some chunks"...), 2)[headerSize:][:8], sealed(near)[headerSize:][:8]) {
		t.Error("two paths share a key stream")
	}
	if _, _, err := Answer(psk, []byte("other terms"), offer.Message()); err == nil {
		t.Error("other terms were taken")
	}
}

// The values were worked out in Python, from docs/udp-protocol.md and Noise's rules. The
// caller's ephemeral key is the octets 0 to 31, and the listener's 32 to 63.
func TestKeyedDatagramsAreAsDocumented(t *testing.T) {
	const (
		psk      = "c19642e21622c9fa1ad7b3182f2ff5ad3c81365003e00e8348a86d6762ee153c"
		prologue = "81cc0010123456004a353255011d00000200030301000000000000000000000000000000"
		offered  = "8f40c5adb68f25624ae5b214ea767a6ec94d829d3d7b5e1ad1ba6f3e2138285fdd2d546c17d6ec7a3d79ead6e285ae0f"
		answer   = "358072d6365880d1aeea329adf9121383851ed21a28e3b75e965d0d2cd1662544efd68baecd5011ebaa8313b9d7188da"
		sent     = "c11234560000000005cf9456603cd895d60b1357dd30ed7f0892db43"
		received = "d112345600000000075c500f7405d0c152539304b0b4f38fc4cf8f15"
	)
	octets := func(text string) []byte {
		b, err := hex.DecodeString(text)
		if err != nil {
			t.Fatal(err)
		}
		return b
	}
	offer := NewOffer(octets(psk), octets(prologue))
	for i := range offer.ephemeral {
		offer.ephemeral[i] = byte(i)
	}
	if got := offer.Message(); !bytes.Equal(got, octets(offered)) {
		t.Errorf("the offer is %x", got)
	}
	keys, err := offer.Accept(octets(answer))
	if err != nil {
		t.Fatal(err)
	}
	note := appendChunk(nil, noteChunk, []byte{2})
	plain := append(header{marker | 1, 0x12345600, 5}.append(make([]byte, 0, 100)), note...)
	if got := keys.seal(plain, 1<<32+5); !bytes.Equal(got, octets(sent)) {
		t.Errorf("the caller sends %x", got)
	}
	if got, ok := keys.open(nil, octets(received), 7); !ok || !bytes.Equal(got, note) {
		t.Errorf("the listener's datagram holds %x", got)
	}
}

func TestWindowTakesEachNumberOnce(t *testing.T) {
	w := window{next: 1<<32 - 3}
	for _, c := range []struct {
		low uint32
		new bool
	}{{1<<32 - 2, true}, {1, true}, {1<<32 - 2, false}, {0, true}, {0, false}, {replayWindow + 1, true}, {1, false}, {replayWindow, true}} {
		n := w.extend(c.low)
		if w.isNew(n) != c.new {
			t.Fatalf("%+v became %d", c, n)
		}
		if c.new {
			w.mark(n)
		}
	}
	if w.next != 1<<32+replayWindow+2 {
		t.Error(w.next)
	}
}
