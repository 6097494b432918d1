package soundcard

import (
	"slices"
	"sync"
	"time"

	"github.com/j52/j52/internal/audio/pcm"
)

const (
	// maxQueue bounds what waits to go to the worker, in octets: 0.7 s of stereo at 48 kHz.
	maxQueue = 256 << 10
	// maxDrain bounds Close's wait for the last audio to be heard.
	maxDrain = time.Second
)

// A Playback is a pcm.Sink that plays on a card, carrying the audio over from
// the far end's clock (J.52 A.3.3). Its methods may be called from any goroutine.
type Playback struct {
	keeper
	wake chan struct{}

	mu       sync.Mutex
	attached bool
	queue    []byte
	overflow bool      // the last Write was dropped
	heardBy  time.Time // when the last Write will have been played, less the delay
}

// OpenPlayback opens a card's output and returns once it is running.
func OpenPlayback(c Config) (*Playback, error) {
	if !Available {
		return nil, ErrUnavailable
	}
	return system.openPlayback(c)
}

func (s *soundSystem) openPlayback(c Config) (*Playback, error) {
	p := &Playback{wake: make(chan struct{}, 1), queue: make([]byte, 0, maxQueue)}
	p.heard, p.attach = func(pcm.Format, []float32) {}, p.feed
	if err := p.open(s, c, output, pcm.Format{Rate: 48000, Channels: 2}); err != nil {
		return nil, err
	}
	return p, nil
}

// feed passes the queue to a worker until detach is called.
func (p *Playback) feed(worker *process) (detach func()) {
	p.setAttached(true)
	stop, stopped := make(chan struct{}), make(chan struct{})
	go func() {
		defer close(stopped)
		var sending []byte
		for {
			select {
			case <-stop:
				return
			case <-p.wake:
			}
			p.mu.Lock()
			sending, p.queue = append(sending[:0], p.queue...), p.queue[:0]
			p.mu.Unlock()
			if _, err := worker.to.Write(sending); err != nil {
				return // the keeper finds out why
			}
		}
	}()
	return func() {
		p.setAttached(false)
		close(stop)
		<-stopped
	}
}

func (p *Playback) setAttached(attached bool) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.attached, p.queue = attached, p.queue[:0]
}

// Write takes audio that arrives in real time. It never waits, allocates or
// fails: while the card is away, audio is dropped.
func (p *Playback) Write(f pcm.Format, audio []float32) error {
	if len(audio) == 0 {
		return nil
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	if !p.attached {
		return nil
	}
	const overhead = 2 * (messageHeader + 8)
	full := false
	for part := range slices.Chunk(audio, maxSamples) {
		full = len(p.queue)+4*len(part)+overhead > maxQueue
		if full {
			break
		}
		p.queue = appendAudio(p.queue, f, part)
	}
	if full && !p.overflow {
		p.dropouts.Add(1)
	}
	p.overflow = full
	p.heardBy = time.Now().Add(time.Duration(len(audio)/f.Channels) * time.Second / time.Duration(f.Rate))
	p.signal()
	return nil
}

// Slip is as in drift.Buffer.
func (p *Playback) Slip(d time.Duration) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.attached && len(p.queue)+2*messageHeader+slipSize <= maxQueue {
		p.queue = appendSlip(p.queue, d)
		p.signal()
	}
}

func (p *Playback) signal() {
	select {
	case p.wake <- struct{}{}:
	default:
	}
}

// Delay returns how long after a Write its first sample is heard.
func (p *Playback) Delay() time.Duration { return time.Duration(p.delay.Load()) }

// Dropouts counts the gaps in the audio.
func (p *Playback) Dropouts() uint64 { return p.dropouts.Load() }

// Close lets the last audio play, for at most a second, and lets go of the card.
func (p *Playback) Close() error {
	// The card's figure for its latency may leave out a sound server's.
	const spare = 50 * time.Millisecond
	var wait time.Duration
	p.mu.Lock()
	if p.attached {
		p.attached, p.queue = false, appendHeader(p.queue, kindEnd, 0)
		wait = time.Until(p.heardBy.Add(p.Delay() + spare))
		p.signal()
	}
	p.mu.Unlock()
	time.Sleep(min(wait, maxDrain))
	p.stop()
	return nil
}
