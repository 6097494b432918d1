package pad

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"testing"
)

func senderOf(data []byte) *Sender {
	in := bytes.NewBuffer(data)
	return NewSender(func(p []byte) int { return copy(p, in.Next(len(p))) })
}

// The CRC is that of zlib.crc32(bytes.fromhex("d10000026869")).
func TestReleasedFormat(t *testing.T) {
	if got, want := fmt.Sprintf("%x", senderOf([]byte("hi")).Pack(40)), "d10000026869f26e8214"; got != want {
		t.Errorf("packet %s, want %s", got, want)
	}
}

func TestStreamSurvivesRewindsAndTheOffsetWrap(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	want := make([]byte, 150_000)
	for i := range want {
		want[i] = byte(rng.Uint32())
	}
	s := senderOf(want)
	var r Receiver
	var got []byte
	var held [][]byte
	for range 5000 {
		held = append(held, bytes.Clone(s.Pack(rng.IntN(300))))
		if rng.IntN(20) == 0 {
			s.Rewind()
			held = nil
		}
		if len(held) > 2 {
			got, held = append(got, r.Unpack(append(held[0], 0, 0))...), held[1:]
			s.Sent()
		}
	}
	if !bytes.Equal(got, want) || r.Lost != 0 || s.Busy() {
		t.Errorf("%d of %d octets arrived, %d counted lost", len(got), len(want), r.Lost)
	}
	if p := s.Pack(100); p != nil {
		t.Errorf("with nothing to send, a packet took %d octets", len(p))
	}
}

func TestDamagedPacketIsDroppedAndCounted(t *testing.T) {
	s := senderOf([]byte("aaabbbccc"))
	var r Receiver
	var got []byte
	for i := range 3 {
		p := s.Pack(overhead + 3)
		p[5] ^= byte(i & 1)
		got = append(got, r.Unpack(p)...)
	}
	if string(got) != "aaaccc" || r.Lost != 3 {
		t.Errorf("got %q with %d lost", got, r.Lost)
	}
}

func FuzzUnpack(f *testing.F) {
	f.Add(senderOf([]byte("hello")).Pack(40))
	f.Fuzz(func(t *testing.T, field []byte) {
		if data := new(Receiver).Unpack(field); len(data) > max(len(field)-overhead, 0) {
			t.Errorf("%d octets from a field of %d", len(data), len(field))
		}
	})
}
