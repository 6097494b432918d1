package sscs

import (
	"cmp"
	"encoding/binary"
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"
	"time"
)

const frameTime = 5 * time.Millisecond

// batch is 5 ms of packets, as one datagram carries them.
type batch struct {
	frame int64
	at    time.Duration
}

// misplaced sends batches of a connection with n slots, and counts the packets
// that came out in the wrong place or not at all.
func misplaced(n int, marks bool, batches []batch) (wrong int) {
	perFrame := int64(40 / Multiple(n))
	interval := frameTime / time.Duration(perFrame)
	slices.SortStableFunc(batches, func(a, b batch) int { return cmp.Compare(a.at, b.at) })
	origin := batches[0].frame * perFrame
	wrong = len(batches) * int(perFrame)
	s := Sequencer{Place: func(_ time.Duration, step int64, u Unit) {
		if step == int64(binary.BigEndian.Uint64(u.Payload))-origin {
			wrong--
		}
	}}
	var tick time.Duration
	for _, b := range batches {
		for ; tick < b.at; tick += frameTime {
			s.Poll(tick)
		}
		if marks && (n%2 == 0 || b.frame != batches[0].frame) { // for odd n, the first is lost
			s.Mark(b.at, interval, b.frame%65536*perFrame, 65536*perFrame, perFrame)
		}
		for count := b.frame * perFrame; count < (b.frame+1)*perFrame; count++ {
			s.Add(b.at, Unit{Payload: binary.BigEndian.AppendUint64(nil, uint64(count)), Sequence: int(count % 16), Modulus: 16, Interval: interval})
		}
	}
	s.Poll(tick + time.Second)
	return wrong
}

func steady(first, count int64, delay func(i int64) (d time.Duration, lost bool)) (batches []batch) {
	for i := range count {
		if d, lost := delay(i); !lost || i == 0 {
			batches = append(batches, batch{first + i, time.Duration(i)*frameTime + d})
		}
	}
	return batches
}

func TestMarksPlaceEverythingWhateverTheDelay(t *testing.T) {
	for n := 1; n <= MaxSlots; n++ {
		r := rand.New(rand.NewPCG(1, uint64(n)))
		batches := steady(65000, 1200, func(i int64) (time.Duration, bool) { // past the marks' wrap
			return time.Duration(min(i/2, 1) * r.Int64N(150e6)), i > 1 && r.IntN(5) == 0 || i > 300 && i < 900
		})
		if wrong := misplaced(n, true, batches); wrong != 0 {
			t.Errorf("N = %d: %d misplaced", n, wrong)
		}
	}
}

func TestArrivalTimesResolveLossesOfWholeCycles(t *testing.T) {
	for _, n := range []int{1, 2, 5, 6, 10, 15, 31} {
		cycle := 16 * time.Duration(Multiple(n)) * octetTime
		for _, ppm := range []int64{-200, 0, 200} {
			r := rand.New(rand.NewPCG(2, uint64(n)))
			batches := steady(3, 4000, func(i int64) (time.Duration, bool) {
				drift := time.Second + time.Duration(i*ppm)*frameTime/1e6
				return drift + time.Duration(r.Int64N(int64(min(cycle/5, 2*time.Millisecond)))), i > 99 && i%100 < i/100 // 1 to 39 in a row
			})
			if wrong := misplaced(n, false, batches); wrong != 0 {
				t.Errorf("N = %d, %d ppm: %d misplaced", n, ppm, wrong)
			}
		}
	}
}

func TestStallIsNotTakenForLoss(t *testing.T) {
	for _, n := range []int{1, 6, 31} {
		for _, stall := range []time.Duration{10, 20, 80, 160} {
			t.Run(fmt.Sprint(n, "/", int(stall)), func(t *testing.T) {
				batches := steady(0, 200, func(i int64) (time.Duration, bool) {
					if i < 100 {
						return 0, false
					}
					return max(0, stall*time.Millisecond-time.Duration(i-100)*frameTime), false
				})
				if wrong := misplaced(n, false, batches); wrong != 0 && int(stall)*8/Multiple(n) < maxRun {
					t.Errorf("%d misplaced", wrong)
				}
			})
		}
	}
}

func TestReorderingWithinAppendixII(t *testing.T) {
	r := rand.New(rand.NewPCG(3, 3))
	batches := steady(0, 5000, func(i int64) (time.Duration, bool) {
		return time.Duration(min(i, 1) * r.Int64N(35e6)), r.IntN(20) == 0
	})
	if wrong := misplaced(1, false, batches); wrong != 0 {
		t.Errorf("%d misplaced", wrong)
	}
}

func TestSenderRestartKeepsToTheClock(t *testing.T) {
	var steps []int64
	s := Sequencer{Place: func(_ time.Duration, step int64, _ Unit) { steps = append(steps, step) }}
	for _, b := range []batch{{100, 0}, {101, 5e6}, {30007, 500e6}, {30008, 505e6}} {
		s.Mark(b.at, frameTime, b.frame, 65536, 1)
		s.Add(b.at, Unit{Sequence: int(b.frame % 16), Modulus: 16, Interval: frameTime})
	}
	if !slices.Equal(steps, []int64{0, 1, 100, 101}) {
		t.Errorf("steps %v", steps)
	}
}
