package output

import "testing"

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
		q := newQueue(stuck, func() { full = true })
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
