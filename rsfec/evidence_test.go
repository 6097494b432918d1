package rsfec

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"
)

// The words are those of TestKnownParity, where they come as 1 2 0 1 2 0.
func TestParityOrders(t *testing.T) {
	frame, parity := []byte{1, 2, 3, 4, 5, 6, 7, 8, 9, 10}, make([]byte, 12)
	for order, want := range map[Order]string{
		Restart: "B9 85 04 63 47 D9 BF 4D 01 93 01 AE",
		Grouped: "B9 63 BF 93 85 47 4D 01 04 D9 01 AE",
	} {
		l := Layout{Words: 3, Order: order}
		err := l.Encode(parity, frame)
		if got := fmt.Sprintf("% X", parity); err != nil || got != want {
			t.Errorf("order %d: %s, %v; want %s", order, got, err, want)
		}
		sent := slices.Concat(parity, frame)
		for i := range sent {
			unit := slices.Clone(sent)
			unit[i], unit[(i+5)%len(unit)] = ^unit[i], ^unit[(i+5)%len(unit)]
			if res, err := l.Correct(unit, nil); err != nil || res.Corrected != 2 || !bytes.Equal(unit, sent) {
				t.Errorf("order %d, octet %d: %+v, %v", order, i, res, err)
			}
		}
	}
}

func TestEvidenceTellsTheLayout(t *testing.T) {
	rng := rand.New(rand.NewPCG(5, 5))
	for range 300 {
		l := Layout{Words: 2 + rng.IntN(12), Order: Order(rng.IntN(3))}
		unit := randomUnit(t, rng, l, l.Words*(10+rng.IntN(200))+1)
		parity, frame := unit[:l.ParitySize()], unit[l.ParitySize():]
		clean := l.Evidence(parity, frame)
		unit[rng.IntN(len(unit))] ^= byte(1 + rng.IntN(255))
		other := l
		other.Order = (l.Order + 1) % 3
		if hit, wrong := l.Evidence(parity, frame), other.Evidence(parity, frame); clean != 32*l.Words || hit != clean-16 || wrong >= 32 {
			t.Fatalf("%+v: %d clean, %d with an error, %d in another order", l, clean, hit, wrong)
		}
	}
	silence := make([]byte, 400)
	silence[50] = 1
	if got := (Layout{Words: 9}).Evidence(silence[:36], silence[36:]); got != 0 {
		t.Errorf("zeros gave %d", got)
	}
}

func TestQuickTestsAgreeWithTheDecoder(t *testing.T) {
	rng := rand.New(rand.NewPCG(7, 7))
	for range 20000 {
		remainder, n := rng.Uint32()|1, 5+rng.IntN(251)
		if e, ok := locate(remainder, n, nil); isTwoErrors(remainder, n) != (ok && e.count == 2) || isOneError(remainder, n) != (ok && e.count == 1) {
			t.Fatalf("remainder %08X of %d octets: the decoder finds %+v, %v", remainder, n, e, ok)
		}
	}
}

func TestFindLength(t *testing.T) {
	rng := rand.New(rand.NewPCG(6, 6))
	for range 300 {
		l := Layout{Words: 1 + rng.IntN(2), Start: 2, Length: 10 + rng.IntN(240), Order: Order(rng.IntN(3))}
		unit := randomUnit(t, rng, l, 300)
		length, evidence := Layout{Words: l.Words, Start: 2, Order: l.Order}.FindLength(unit[:l.ParitySize()], unit[l.ParitySize():])
		if length != l.Length || evidence != 32*l.Words {
			t.Fatalf("%+v: length %d, evidence %d", l, length, evidence)
		}
	}
}

// A word that has lost its first octet looks like one with an error before its start.
func TestErrorOutsideTheWordIsNoEvidence(t *testing.T) {
	l, frame, parity := Layout{Words: 1}, []byte{1, 2, 3, 4, 5, 6, 7, 8, 9, 10}, make([]byte, 4)
	if err := l.Encode(parity, frame); err != nil {
		t.Fatal(err)
	}
	frame[0] = 0
	if inside, outside := l.Evidence(parity, frame), l.Evidence(parity, frame[1:]); inside != oneError || outside != strangerWord {
		t.Errorf("the evidence is %d with the error inside, and %d with it outside", inside, outside)
	}
}
