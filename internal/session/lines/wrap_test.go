package lines

import (
	"context"
	"slices"
	"testing"

	"github.com/j52/j52/isdn"
	"github.com/j52/j52/isdn/g704"
)

// oneBlock is a port whose call has two channels, and always reads the same.
type oneBlock struct {
	isdn.Line
	block isdn.Block
}

func (l oneBlock) Connect(context.Context) (isdn.Line, error) { return l, nil }
func (oneBlock) Info() isdn.Info                              { return isdn.Info{Channels: 2} }
func (l oneBlock) Read() (isdn.Block, int, error)             { return l.block, 0, nil }

func TestCircuitKeepsLossesInTheirTimeSlots(t *testing.T) {
	line := oneBlock{block: isdn.Block{Octets: []byte{1, 2, 3, 4}, Lost: []bool{false, true, true, false}, Down: 0b10}}
	// An E1 has 32 time slots from 0, and a T1 has 24 from 1.
	for kind, want := range map[g704.Kind][]int{g704.E1: {17, 32 + 3}, g704.T1: {16, 24 + 2}} {
		call, err := Over(line, Config{Circuit: &Circuit{Kind: kind, Slots: []int{3, 17}}}).Connect(t.Context())
		if err != nil {
			t.Fatal(err)
		}
		got, _, err := call.Read()
		if err != nil {
			t.Fatal(err)
		}
		var lost []int
		for i, marked := range got.Lost {
			if marked {
				lost = append(lost, i)
			}
		}
		if !slices.Equal(lost, want) || got.Octets[want[0]] != 2 || got.Octets[want[1]] != 3 || got.Down != 1<<want[0] {
			t.Errorf("%v: octets %v are lost, want %v, and %#x is down", kind, lost, want, got.Down)
		}
	}
}
