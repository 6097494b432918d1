package rsfec

import (
	"bytes"
	"math/rand/v2"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/klauspost/reedsolomon"

	"github.com/j52/j52/internal/test/testenv"
)

func TestAgainstLibfec(t *testing.T) {
	peer := filepath.Join(t.TempDir(), "libfec")
	if out, err := exec.Command(testenv.Tool(t, "gcc"), "-o", peer, "testdata/libfec.c", "-lfec").CombinedOutput(); err != nil {
		testenv.Missing(t, "libfec-dev: "+string(out))
	}
	rng, l := rand.New(rand.NewPCG(1, 1)), Layout{Words: 1}
	var in bytes.Buffer
	units := make([][]byte, 1000)
	for i := range units {
		u := randomUnit(t, rng, l, 1+rng.IntN(251))
		for range i % 3 {
			u[rng.IntN(len(u))] ^= byte(1 + rng.IntN(255))
		}
		units[i] = u
		in.WriteByte(byte(len(u) - 4))
		in.Write(u[4:])
		in.Write(u[:4])
	}
	cmd := exec.Command(peer)
	cmd.Stdin = &in
	raw, err := cmd.Output()
	if err != nil {
		t.Fatal(err)
	}
	out := bytes.NewBuffer(raw)
	for i, u := range units {
		parity := make([]byte, 4)
		if err := l.Encode(parity, u[4:]); err != nil {
			t.Fatal(err)
		}
		if want := out.Next(4); !bytes.Equal(parity, want) {
			t.Fatalf("word %d: parity % X, libfec % X", i, parity, want)
		}
		res, _ := l.Correct(u, nil)
		count, word := out.Next(1)[0], out.Next(len(u))
		if res.Corrected != int(count) || !bytes.Equal(append(u[4:], u[:4]...), word) {
			t.Fatalf("word %d: %+v, libfec corrected %d", i, res, count)
		}
	}
}

// With each row of the interleaver as a shard, klauspost/reedsolomon works on
// all L words at once. Its matrix is made here by long division with the
// printed coefficients and no table of ours.
func TestAgainstKlauspost(t *testing.T) {
	const k, words = 42, 8
	times := func(a, b byte) (p byte) {
		for ; b != 0; b >>= 1 {
			p ^= a * (b & 1)
			a = a<<1 ^ 0x1D*(a>>7)
		}
		return p
	}
	matrix := [][]byte{make([]byte, k), make([]byte, k), make([]byte, k), make([]byte, k)}
	for col := range k {
		word := make([]byte, k+4)
		word[col] = 1
		for i := range k {
			lead := word[i]
			for j, g := range []byte{0x01, 0x38, 0xCF, 0x38, 0x01} {
				word[i+j] ^= times(lead, g)
			}
		}
		for row := range matrix {
			matrix[row][col] = word[k+row]
		}
	}
	peer, err := reedsolomon.New(k, 4, reedsolomon.WithCustomMatrix(matrix))
	if err != nil {
		t.Fatal(err)
	}
	unit := randomUnit(t, rand.New(rand.NewPCG(2, 2)), Layout{Words: words}, k*words)
	shards := make([][]byte, k+4)
	for i := range shards {
		shards[i] = make([]byte, words)
		copy(shards[i], unit[min((4+i)*words, len(unit)):])
	}
	if err := peer.Encode(shards); err != nil {
		t.Fatal(err)
	}
	if want := bytes.Join(shards[k:], nil); !bytes.Equal(unit[:4*words], want) {
		t.Errorf("parity % X, klauspost % X", unit[:4*words], want)
	}
}
