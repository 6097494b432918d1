package circuit

import (
	"bytes"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/j52/j52/isdn"
	"github.com/j52/j52/isdn/g704"
)

func TestTapPlaces(t *testing.T) {
	for _, c := range []struct {
		e1          bool
		width, a, b int
	}{{true, 32, 2, 18}, {false, 24, 1, 17}} {
		tap := NewTap([]int{2, 18}, c.e1)
		wide, want := make([]byte, 2*c.width), make([]byte, 2*c.width)
		want[c.a], want[c.b], want[c.width+c.a], want[c.width+c.b] = 1, 2, 3, 4
		if tap.Scatter(wide, []byte{1, 2, 3, 4}); !bytes.Equal(wide, want) {
			t.Errorf("scattered %v", wide)
		}
		block := isdn.Block{Octets: wide, Lost: make([]bool, len(wide)), Down: 1<<c.b | 1<<5}
		block.Lost[c.width+c.a] = true
		got := tap.Gather(block)
		if !bytes.Equal(got.Octets, []byte{1, 2, 3, 4}) || !slices.Equal(got.Lost, []bool{false, false, true, false}) || got.Down != 0b10 {
			t.Errorf("gathered %+v", got)
		}
		if got := tap.Gather(isdn.Block{Octets: wide}); len(got.Lost) != 0 {
			t.Error("old losses were reported again")
		}
		if n := testing.AllocsPerRun(10, func() { tap.Scatter(wide, tap.Gather(block).Octets) }); n != 0 {
			t.Errorf("%v allocations", n)
		}
	}
}

func TestFifteenProgrammesCrossAnE1File(t *testing.T) {
	const frames = 960
	var (
		taps      [15]*Tap
		sent, got [15][]byte
		file      bytes.Buffer
	)
	wide := bytes.Repeat([]byte{isdn.Idle}, 32*frames)
	for i := range taps {
		slots, err := ParseSlots(string([]byte{"ABCDE"[i/3], "123"[i%3]}), true)
		if err != nil {
			t.Fatal(err)
		}
		taps[i], sent[i] = NewTap(slots, true), make([]byte, 2*frames)
		_, _ = rand.NewChaCha8([32]byte{byte(i)}).Read(sent[i])
		taps[i].Scatter(wide, sent[i])
	}
	w, _ := g704.NewWriter(&file, g704.E1)
	if err := w.Write(wide); err != nil {
		t.Fatal(err)
	}
	r, err := g704.NewReader(&file, 0)
	for err == nil {
		var rx isdn.Block
		rx, _, err = r.Read()
		for i, tap := range taps {
			got[i] = append(got[i], tap.Gather(rx).Octets...)
		}
	}
	for i := range taps {
		if !bytes.Equal(got[i], sent[i]) {
			t.Errorf("programme %d came back changed (%v)", i+1, err)
		}
	}
}
