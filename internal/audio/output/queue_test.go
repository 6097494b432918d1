package output

import (
	"testing"
	"testing/synctest"
	"time"
)

// A stuckSink takes nothing until it is freed.
type stuckSink struct {
	sink
	freed chan struct{}
}

func (s stuckSink) write(block) error {
	<-s.freed
	return nil
}

func (stuckSink) close() error { return nil }

func TestQueueHoldsTwelveSecondsOfLongOrShortBlocks(t *testing.T) {
	for _, frames := range []int{1152, 960, 192} {
		stuck, full, held := stuckSink{freed: make(chan struct{})}, false, -frames
		q := newQueue(stuck, 0, func() { full = true })
		for ; !full; held += frames {
			if err := q.write(block{format: ownFormat, audio: make([]float32, 2*frames)}); err != nil {
				t.Fatal(err)
			}
		}
		close(stuck.freed)
		if err := q.close(); err != nil || held/ownFormat.Rate != 12 {
			t.Errorf("in blocks of %d it held %d sample frames: %v", frames, held, err)
		}
	}
}

// A timedSink counts the blocks that it is given at each time.
type timedSink struct {
	sink
	blocks map[time.Time]int
}

func (s timedSink) write(block) error {
	s.blocks[time.Now()]++
	return nil
}

func (timedSink) close() error { return nil }

func TestShortBlocksReachADiskInBatches(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		disk := timedSink{blocks: map[time.Time]int{}}
		q := newQueue(disk, diskRest, func() { t.Error("a block was dropped") })
		for range 250 {
			_ = q.write(block{format: ownFormat, audio: make([]float32, 2*192)})
			time.Sleep(4 * time.Millisecond)
		}
		err, total := q.close(), 0
		for _, n := range disk.blocks {
			total += n
		}
		if err != nil || total != 250 || len(disk.blocks) > 21 {
			t.Errorf("a second's audio came as %d blocks in %d batches: %v", total, len(disk.blocks), err)
		}
	})
}
