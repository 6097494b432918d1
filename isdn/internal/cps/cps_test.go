package cps

import (
	"bytes"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"

	"github.com/j52/j52/isdn/internal/atm"
)

func pack(packets ...Packet) (cells []byte) {
	var m Mux
	for _, p := range packets {
		cells = m.Append(cells, p)
	}
	return m.Flush(cells)
}

func unpack(cells []byte) (got []Packet) {
	var d Demux
	for cell := range slices.Chunk(cells, atm.CellSize) {
		d.Cell((*[atm.PayloadSize]byte)(cell[atm.HeaderSize:]), func(p Packet) {
			p.Payload = bytes.Clone(p.Payload)
			got = append(got, p)
		})
	}
	return got
}

func random(r *rand.Rand, n int) (packets []Packet) {
	for range n {
		p := Packet{CID: uint8(FirstCID + r.IntN(248)), UUI: uint8(r.IntN(32)), Payload: make([]byte, 1+r.IntN(MaxPayload))}
		for i := range p.Payload {
			p.Payload[i] = byte(r.Uint32())
		}
		packets = append(packets, p)
	}
	return packets
}

// The check is made again here with a shift register, a bit at a time.
func TestHeader(t *testing.T) {
	for _, p := range random(rand.New(rand.NewPCG(1, 1)), 500) {
		fields := uint32(p.CID)<<11 | uint32(len(p.Payload)-1)<<5 | uint32(p.UUI)
		var x [5]uint32
		for i := 18; i >= 0; i-- {
			back := x[4] ^ fields>>i&1
			x = [5]uint32{back, x[0], x[1] ^ back, x[2], x[3]}
		}
		want := fields<<5 | x[4]<<4 | x[3]<<3 | x[2]<<2 | x[1]<<1 | x[0]
		if h := p.header(); h != [3]byte{byte(want >> 16), byte(want >> 8), byte(want)} {
			t.Fatalf("header % X, want %06X", h, want)
		}
	}
}

func TestStartFieldsAndPadding(t *testing.T) {
	p := Packet{CID: 8, Payload: bytes.Repeat([]byte{0xFF}, 40)}
	cells := pack(p, p)
	if len(cells) != 2*atm.CellSize {
		t.Fatalf("%d octets", len(cells))
	}
	first, second := cells[5:53], cells[58:]
	// The second packet has 4 octets in the first cell, so 39 in the second.
	if first[0] != 0b000000_0_1 || second[0] != 0b100111_1_0 {
		t.Errorf("start fields %08b %08b", first[0], second[0])
	}
	if second[39] != 0xFF || !bytes.Equal(second[40:], make([]byte, 8)) {
		t.Errorf("padding % X", second[39:])
	}
}

func TestPacketOverAWholeCell(t *testing.T) {
	packets := []Packet{{CID: 8, Payload: make([]byte, 43)}, {CID: 9, Payload: make([]byte, 45)}, {CID: 10, Payload: []byte{1}}}
	cells := pack(packets...)
	if offset := cells[58] >> 2; offset != 47 {
		t.Errorf("offset %d in a cell where nothing starts", offset)
	}
	if got := unpack(cells); !reflect.DeepEqual(got, packets) {
		t.Errorf("got %v", got)
	}
}

func TestLostCellCostsOnlyItsPackets(t *testing.T) {
	packets := random(rand.New(rand.NewPCG(2, 2)), 300)
	cells := pack(packets...)
	if !reflect.DeepEqual(unpack(cells), packets) {
		t.Fatal("packets changed on a clean line")
	}
	for lost := range len(cells) / atm.CellSize {
		var want []Packet
		at := 0
		for _, p := range packets {
			end := at + headerSize + len(p.Payload)
			if end <= lost*room || at >= (lost+1)*room {
				want = append(want, p)
			}
			at = end
		}
		got := unpack(slices.Delete(bytes.Clone(cells), lost*atm.CellSize, (lost+1)*atm.CellSize))
		if !reflect.DeepEqual(got, want) {
			t.Fatalf("cell %d lost: %d packets, want %d", lost, len(got), len(want))
		}
	}
}

func TestDamagedFieldsDropThePacket(t *testing.T) {
	for bit := range 8 * (1 + headerSize) {
		cells := pack(Packet{CID: 9, UUI: 3, Payload: []byte{1, 2, 3}})
		cells[atm.HeaderSize+bit/8] ^= 1 << (bit % 8)
		if got := unpack(cells); got != nil {
			t.Errorf("bit %d flipped: delivered %v", bit, got)
		}
	}
}

func FuzzDemux(f *testing.F) {
	f.Add(pack(random(rand.New(rand.NewPCG(3, 3)), 9)...))
	f.Fuzz(func(t *testing.T, cells []byte) {
		got := unpack(cells[:len(cells)/atm.CellSize*atm.CellSize])
		for _, p := range got {
			if p.CID == 0 || len(p.Payload) < 1 || len(p.Payload) > MaxPayload {
				t.Fatalf("delivered %v", p)
			}
		}
		if again := unpack(pack(got...)); !reflect.DeepEqual(again, got) {
			t.Errorf("%v became %v", got, again)
		}
	})
}
