package output

import (
	"cmp"
	"errors"
	"sync/atomic"
	"time"

	"github.com/j52/j52/internal/audio/pcm"
)

const (
	// queueLength bounds the blocks that wait for a disk. A block is at most a
	// frame, so this is 12 s of MPEG audio, in under 5 MB.
	queueLength = 512
	// drainTime bounds the wait for a stuck disk or pipe at the end.
	drainTime = 5 * time.Second
)

type block struct {
	format pcm.Format
	audio  []float32
	frame  []byte
}

// A queue puts a goroutine between a live line and a file.
type queue struct {
	file       *fileSink
	full, free chan *block
	made       int
	done       chan error
	err        atomic.Pointer[error]
	// dropped is called for each block that the queue had no room for.
	dropped func()
}

func newQueue(file *fileSink, dropped func()) *queue {
	q := &queue{
		file: file, dropped: dropped, done: make(chan error, 1),
		full: make(chan *block, queueLength), free: make(chan *block, queueLength),
	}
	go func() {
		for b := range q.full {
			if err := file.write(b.format, b.audio, b.frame); err != nil {
				q.err.CompareAndSwap(nil, new(err))
			}
			q.free <- b
		}
		q.done <- file.close()
	}()
	return q
}

func (q *queue) failure() error {
	if err := q.err.Load(); err != nil {
		return *err
	}
	return nil
}

func (q *queue) write(f pcm.Format, audio []float32, frame []byte) error {
	if q.file.audio == nil && len(frame) == 0 || q.file.frames == nil && len(audio) == 0 {
		return nil
	}
	var b *block
	select {
	case b = <-q.free:
	default:
		if q.made == queueLength {
			q.dropped()
			return q.failure()
		}
		b = new(block)
		q.made++
	}
	b.format, b.audio, b.frame = f, append(b.audio[:0], audio...), append(b.frame[:0], frame...)
	q.full <- b
	return q.failure()
}

func (q *queue) close() error {
	close(q.full)
	select {
	case err := <-q.done:
		return cmp.Or(q.failure(), err)
	case <-time.After(drainTime):
		return q.file.named(errors.New("it takes no more data"))
	}
}
