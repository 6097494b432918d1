package output

import (
	"cmp"
	"errors"
	"sync/atomic"
	"time"
)

const (
	// queueLength bounds the blocks that wait for a disk: 12 s of MPEG audio, in under
	// 5 MB. Of shorter blocks, down to linear audio's 4 ms, up to maxQueueLength may
	// wait, to make up the same queueSeconds.
	queueLength, maxQueueLength, queueSeconds = 512, 3000, 12
	// stallTime is how long one write may take before its output counts as stalled.
	stallTime = time.Second
	// diskRest is how long blocks gather for a disk, so that each short one does not wake a thread.
	diskRest = 50 * time.Millisecond
	// drainTime bounds the wait for a stuck disk or pipe at the end.
	drainTime = 5 * time.Second
)

// A queue puts a goroutine between a live line and a sink.
type queue struct {
	sink
	full, free chan *block
	made       int
	done       chan error
	err        atomic.Pointer[error]
	// writing is when the write under way began, as a time since opened, or zero.
	opened  time.Time
	writing atomic.Int64
	// dropped is called for each block that the queue had no room for.
	dropped func()
}

// newQueue returns a queue that rests for a time whenever it has been emptied.
func newQueue(s sink, rest time.Duration, dropped func()) *queue {
	q := &queue{
		sink: s, dropped: dropped, done: make(chan error, 1), opened: time.Now(),
		full: make(chan *block, maxQueueLength), free: make(chan *block, maxQueueLength),
	}
	go func() {
		for b := range q.full {
			q.writing.Store(int64(max(time.Since(q.opened), 1)))
			if err := s.write(*b); err != nil {
				q.err.CompareAndSwap(nil, new(err))
			}
			q.writing.Store(0)
			q.free <- b
			if len(q.full) == 0 {
				time.Sleep(rest)
			}
		}
		q.done <- s.close()
	}()
	return q
}

func (q *queue) failure() error {
	if err := q.err.Load(); err != nil {
		return *err
	}
	return nil
}

// stalled reports whether the sink has stopped taking what it is given.
func (q *queue) stalled() bool {
	began := time.Duration(q.writing.Load())
	return began != 0 && time.Since(q.opened)-began > stallTime
}

// mayGrow reports whether there is room for one more block like this.
func (q *queue) mayGrow(b block) bool {
	short := q.made*len(b.audio) < queueSeconds*b.format.Rate*b.format.Channels
	return q.made < queueLength || short && q.made < maxQueueLength
}

func (q *queue) write(given block) error {
	var b *block
	select {
	case b = <-q.free:
	default:
		if !q.mayGrow(given) {
			q.dropped()
			return q.failure()
		}
		b = new(block)
		q.made++
	}
	given.audio, given.frame = append(b.audio[:0], given.audio...), append(b.frame[:0], given.frame...)
	*b = given
	q.full <- b
	return q.failure()
}

func (q *queue) close() error {
	close(q.full)
	select {
	case err := <-q.done:
		return cmp.Or(q.failure(), err)
	case <-time.After(drainTime):
		return writeError(q.name(), errors.New("it takes no more data"))
	}
}
