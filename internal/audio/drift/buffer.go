// Package drift carries audio between two clocks that run at nearly the same
// rate, such as a sound card's and the line's (J.52 A.3.3). It does no I/O and
// reads no clock.
//
// Both sides work in bursts, so how full the buffer is says little. What is
// steered is the margin: how much later a burst could have come without the
// reader running dry, however the two sides' bursts fall against each other.
package drift

import (
	"math"
	"sync"
	"time"

	"github.com/j52/j52/internal/audio/pcm"
	"github.com/j52/j52/internal/audio/resample"
)

const (
	// capacity bounds a Buffer, in seconds. Beyond it the oldest audio is dropped.
	capacity = 1
	// pause is how long a side can be away and still be expected to catch up.
	pause = 500 * time.Millisecond
	// maxDropout is the longest gap that is a dropout, and not a new start.
	maxDropout = 2 * time.Second
	// maxBurst bounds the writes that count as one burst, in seconds.
	maxBurst = 0.050
)

type state uint8

const (
	waiting state = iota // for enough audio to start on
	playing
	starved // and nothing written since
)

// A Buffer is written on one clock and read on another, by one goroutine each.
// Neither waits for audio or allocates. Every call is given the time on some
// third, steady clock.
type Buffer struct {
	mu       sync.Mutex
	rate     float64
	channels int
	async    bool
	tape     tape
	servo    servo
	allow    allowance
	slips    slips

	state    state
	ended    bool
	dropouts uint64

	readAt, burstAt time.Duration
	block, burst    float64       // frames in the last read, and in the last burst
	backAt, dryAt   time.Duration // when the reader last came back from a pause, and ran dry
	shortfall       float64       // seconds that the read at dryAt lacked
}

// New returns an empty Buffer. If async is set it does not resample, and the
// reader must follow Steer.
func New(f pcm.Format, async bool) *Buffer {
	return newBuffer(f, async, newFader(f, capacity*f.Rate))
}

func newBuffer(f pcm.Format, async bool, t tape) *Buffer {
	b := &Buffer{rate: float64(f.Rate), channels: f.Channels, async: async, tape: t, allow: newAllowance()}
	b.servo.steady = async
	b.servo.forget()
	return b
}

// Write adds whole frames.
func (b *Buffer) Write(now time.Duration, p []float32) {
	if len(p) == 0 {
		return
	}
	b.mu.Lock()
	defer b.mu.Unlock()
	p = p[max(0, len(p)-capacity*int(b.rate)*b.channels):]
	frames := float64(len(p) / b.channels)
	b.checkReader(now)
	stalled := b.takeSlip(now)

	if gap := now - b.dryAt; b.state == starved {
		if !b.ended && gap < maxDropout {
			b.dropouts++
			// A reader that is catching up after a pause says nothing of the writer.
			if b.dryAt-b.backAt > pause/2 && !stalled {
				b.allow.underrun(b.servo.margin + b.shortfall + gap.Seconds())
			}
		}
		b.state, b.slips.resuming = waiting, stalled
	}
	if b.state == waiting && now-b.burstAt > pause {
		b.empty()
		b.servo.forget()
		b.slips.resuming = false
	}
	b.ended = false

	// Writes that come much faster than real time are one burst.
	if (now-b.burstAt).Seconds() >= b.burst/b.rate/4 || (b.burst+frames)/b.rate > maxBurst {
		b.burstAt, b.burst = now, 0
		if b.state == playing && now >= b.slips.backlogUntil {
			b.steer(b.tape.Buffered()/b.rate - (now - b.readAt).Seconds())
		}
	}
	b.burst += frames

	if over := b.tape.Buffered() + frames - capacity*b.rate; over > 0 {
		if b.state == playing {
			b.dropouts++
			b.halt(waiting)
		}
		b.tape.Skip(math.Floor(over))
	}
	b.tape.Write(p)
}

// End says that the writer has stopped, so that running dry is no dropout.
func (b *Buffer) End() {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.ended = true
}

func (b *Buffer) steer(margin float64) {
	if !b.servo.observe(margin) {
		return
	}
	lateness, least := b.servo.step()
	b.allow.observe(lateness)
	target := b.allow.target()
	if excess := least - target - b.slips.surplus; excess > maxExcess {
		b.tape.stop()
		b.tape.Skip(math.Floor(min(excess*b.rate, b.tape.Buffered())))
		b.servo.restart(target + b.slips.surplus)
	}
	b.servo.aim(target + b.slips.surplus)
}

func (b *Buffer) checkReader(now time.Duration) {
	if b.state == playing && now-b.readAt > pause {
		b.halt(waiting)
		b.servo.forget()
	}
}

func (b *Buffer) halt(next state) {
	b.tape.stop()
	b.state = next
}

func (b *Buffer) empty() { b.tape.Skip(math.Floor(b.tape.Buffered()) + resample.Lookahead) }

// Read fills p, with silence where there is no audio. Audio fades in and out.
// The first Read, and one after a pause, drops what is stale.
func (b *Buffer) Read(now time.Duration, p []float32) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.checkReader(now)
	if now-b.readAt > pause {
		b.backAt = now
	}
	b.readAt, b.block = now, float64(len(p)/b.channels)
	if b.state != playing {
		silent := b.start(now) * b.channels
		b.tape.rest(p[:silent])
		b.slips.silence += float64(silent/b.channels) / b.rate
		p = p[silent:]
		if len(p) == 0 {
			return
		}
	} else if b.slips.surplus > 0 {
		b.cutSurplus()
	}

	speed := 1.0
	if !b.async {
		speed += b.servo.speed
	}
	frames := len(p) / b.channels
	have := max(0, min(frames, int(b.tape.Buffered()/speed)))
	b.tape.play(p[:have*b.channels], speed)
	b.servo.advance(float64(have) / b.rate)
	if have < frames {
		if b.slips.stalled {
			b.tape.linger()
		}
		b.halt(starved)
		b.empty()
		b.tape.rest(p[have*b.channels:])
		b.dryAt, b.shortfall = now, float64(frames-have)/b.rate
		b.slips.silence = b.shortfall - resample.Lookahead/b.rate
	}
}

// start begins to play, with the margin on target, if that falls within this
// read. It returns how many frames of silence come first.
func (b *Buffer) start(now time.Duration) int {
	since := now - b.burstAt
	if b.state == starved || since > pause {
		return int(b.block)
	}
	if b.slips.resuming {
		return b.resume()
	}
	target := b.allow.target()
	spare := math.Floor(b.tape.Buffered() - b.block - b.burst + min(since.Seconds()*b.rate, b.burst) - target*b.rate)
	if -spare >= b.block {
		return int(b.block)
	}
	b.state, b.slips.surplus = playing, 0
	b.servo.restart(target)
	b.tape.Skip(max(0, spare))
	return int(max(0, -spare))
}

// Delay returns the delay that the Buffer adds, beyond the longer side's burst.
func (b *Buffer) Delay() time.Duration {
	b.mu.Lock()
	defer b.mu.Unlock()
	margin := b.servo.margin
	if b.state != playing {
		margin = b.allow.target()
	}
	return time.Duration((margin + (min(b.block, b.burst)+resample.Lookahead)/b.rate) * float64(time.Second))
}

// Steer returns the ppm by which reading should be faster than nominal. Unless
// the Buffer is async, its resampler already sees to that.
func (b *Buffer) Steer() float64 {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.servo.speed * 1e6
}

// Dropouts counts the gaps in the audio, each when it ends. One of over two
// seconds is taken for the break between two programmes.
func (b *Buffer) Dropouts() uint64 {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.dropouts
}
