package transport

import (
	"bytes"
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
