package soundcard

import (
	"math"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/j52/j52/internal/audio/drift"
	"github.com/j52/j52/internal/audio/pcm"
	"github.com/j52/j52/internal/audio/resample"
)

// A Capture is a card's input, carried over to the line's clock (J.52 A.3.3).
// Its methods may be called from any goroutine.
type Capture struct {
	keeper
	start  time.Time
	buffer *drift.Buffer
	meter  meter
	// converting is the delay in converting from a rate that the card insists on.
	converting atomic.Int64
}

// OpenCapture opens a card's input and returns once it is running. In async
// mode the audio stays on the card's clock, and the caller follows Steer.
func OpenCapture(c Config, f pcm.Format, async bool) (*Capture, error) {
	if !Available {
		return nil, ErrUnavailable
	}
	return system.openCapture(c, f, async)
}

func (s *soundSystem) openCapture(config Config, f pcm.Format, async bool) (*Capture, error) {
	c := &Capture{start: time.Now(), buffer: drift.New(f, async)}
	converter := resample.NewConverter(f)
	c.heard = func(from pcm.Format, p []float32) {
		now := time.Since(c.start)
		p = converter.Convert(from, p)
		c.buffer.Write(now, p)
		c.meter.add(f, p)
		c.converting.Store(int64(converter.Delay()))
	}
	c.attach = func(*process) func() {
		return func() {
			converter.Flush()
			c.buffer.End() // the keeper counts this dropout
			c.meter.reset()
		}
	}
	if err := c.open(s, config, input, f); err != nil {
		return nil, err
	}
	return c, nil
}

// Format returns the format that Fill gives.
func (c *Capture) Format() pcm.Format { return c.format }

// Fill fills p with the next audio, or with faded silence where there is none.
// It never waits for the card, and does not allocate. The first call, and one
// after a pause of half a second, drops what is stale.
func (c *Capture) Fill(p []float32) { c.buffer.Read(time.Since(c.start), p) }

// Steer returns the ppm by which the card's clock is asking Fill to be called
// faster. Only in async mode need the caller act on it.
func (c *Capture) Steer() float64 { return c.buffer.Steer() }

// Delay returns how old the last sample of a Fill is.
func (c *Capture) Delay() time.Duration {
	return time.Duration(c.delay.Load()+c.converting.Load()) + c.buffer.Delay()
}

// Dropouts counts the gaps in the audio.
func (c *Capture) Dropouts() uint64 { return c.dropouts.Load() + c.buffer.Dropouts() }

// Level returns each channel's peak and RMS level over the last tenth of a
// second, with full scale at 1, whether or not Fill is being called. Mono is
// given as both channels.
func (c *Capture) Level() (peak, rms [2]float32) { return c.meter.read() }

// Close lets go of the card. It does not wait for it.
func (c *Capture) Close() error {
	c.stop()
	return nil
}

// meterRate sets the length of a meter's block: 1/200 s.
const meterRate = 200

// A meter measures the last tenth of a second, which is a ring of blocks.
type meter struct {
	mu      sync.Mutex
	blocks  [meterRate / 10]meterBlock
	next    int
	filling meterBlock // belongs to the goroutine that calls add and reset
}

type meterBlock struct {
	peak, squares [2]float32
	frames        int
}

func (m *meter) add(f pcm.Format, p []float32) {
	b := &m.filling
	for frame := range slices.Chunk(p, f.Channels) {
		for c := range b.peak {
			x := frame[c%len(frame)]
			b.peak[c], b.squares[c] = max(b.peak[c], x, -x), b.squares[c]+x*x
		}
		b.frames++
		if b.frames == f.Rate/meterRate {
			m.mu.Lock()
			m.blocks[m.next], m.next = *b, (m.next+1)%len(m.blocks)
			m.mu.Unlock()
			*b = meterBlock{}
		}
	}
}

func (m *meter) reset() {
	m.mu.Lock()
	defer m.mu.Unlock()
	clear(m.blocks[:])
	m.filling = meterBlock{}
}

func (m *meter) read() (peak, rms [2]float32) {
	m.mu.Lock()
	defer m.mu.Unlock()
	for c := range peak {
		squares, frames := 0.0, 0
		for _, b := range &m.blocks {
			peak[c], squares, frames = max(peak[c], b.peak[c]), squares+float64(b.squares[c]), frames+b.frames
		}
		rms[c] = float32(math.Sqrt(squares / float64(max(1, frames))))
	}
	return peak, rms
}
