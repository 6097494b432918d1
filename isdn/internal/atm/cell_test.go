package atm

import (
	"bytes"
	"errors"
	"testing"
)

func TestHECOfKnownHeaders(t *testing.T) {
	for header, want := range map[string]byte{
		"\x00\x00\x00\x00": 0x55, // unassigned cell
		"\x00\x00\x00\x01": 0x52, // idle cell
		"\x00\x00\x00\x09": 0x6A, // physical-layer OAM cell
		"123456789":        0xA1, // the catalogued check value of CRC-8/I-432-1
	} {
		if got := hec([]byte(header)); got != want {
			t.Errorf("hec(% X) = %02X, want %02X", header, got, want)
		}
	}
}

func TestLayout(t *testing.T) {
	payload := [PayloadSize]byte{0: 1, 47: 2}
	want := Channel{VPI: 0xAB, VCI: 0xCDEF}
	cell := want.Append(nil, &payload)
	if !bytes.Equal(cell[:4], []byte{0x0A, 0xBC, 0xDE, 0xF0}) {
		t.Errorf("header % X", cell[:4])
	}
	if got, p, err := Parse(cell); err != nil || got != want || *p != payload {
		t.Errorf("Parse = %v, %v, %v", got, p, err)
	}
}

func TestRefusals(t *testing.T) {
	good := Channel{VCI: 32}.Append(nil, new([PayloadSize]byte))
	for bit := range 8 * HeaderSize {
		cell := bytes.Clone(good)
		cell[bit/8] ^= 1 << (bit % 8)
		if _, _, err := Parse(cell); !errors.Is(err, ErrHEC) {
			t.Errorf("bit %d flipped: %v", bit, err)
		}
	}
	if _, _, err := Parse(good[:52]); !errors.Is(err, ErrSize) {
		t.Errorf("short cell: %v", err)
	}
	for pt := range byte(8) {
		good[3] = pt<<1 | 1
		good[4] = hec(good[:4])
		if _, _, err := Parse(good); errors.Is(err, ErrNotUser) != (pt >= 4) {
			t.Errorf("payload type %d: %v", pt, err)
		}
	}
}

func FuzzParse(f *testing.F) {
	f.Add(Channel{VPI: 1, VCI: 32}.Append(nil, new([PayloadSize]byte)))
	f.Fuzz(func(t *testing.T, cell []byte) {
		c, payload, err := Parse(cell)
		if err != nil {
			return
		}
		if again, p, err := Parse(c.Append(nil, payload)); err != nil || again != c || *p != *payload {
			t.Errorf("%v does not survive being written: %v", c, err)
		}
	})
}
