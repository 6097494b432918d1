package drift

import (
	"math"
	"math/rand/v2"
	"time"

	"github.com/j52/j52/internal/audio/pcm"
	"github.com/j52/j52/internal/audio/resample"
)

var format = pcm.Format{Rate: 48000, Channels: 1}

// A side calls once for each burst on its own clock, always somewhat late.
type side struct {
	frames int
	ppm    float64
	jitter float64 // lateness is uniform up to this, in seconds
	// Calls wait for the end of a block of so many frames of the side's own
	// clock, and then for a multiple of tick seconds on the host's.
	block int
	tick  float64

	calls   int
	due, at float64 // when the next call should come, and when it will
}

func (s *side) schedule(rng *rand.Rand) {
	s.due += float64(s.frames) / float64(format.Rate) / (1 + s.ppm*1e-6)
	s.calls++
	at := s.due
	if s.block > 0 {
		at += float64(s.block-1-(s.calls*s.frames-1)%s.block) / float64(format.Rate)
	}
	if s.tick > 0 {
		at = math.Ceil(at/s.tick) * s.tick
	}
	s.at = max(s.at, at+s.jitter*rng.Float64())
}

// counter is a tape with no audio.
type counter struct{ written, position float64 }

func (c *counter) Write(p []float32)               { c.written += float64(len(p)) }
func (c *counter) Buffered() float64               { return c.written - c.position - resample.Lookahead }
func (c *counter) Skip(frames float64)             { c.position += frames }
func (c *counter) play(p []float32, speed float64) { c.position += float64(len(p)) * speed }
func (*counter) stop()                             {}
func (*counter) linger()                           {}
func (*counter) rest([]float32)                    {}

// A sim drives a Buffer from two sides.
type sim struct {
	*Buffer
	writer, reader side
	rng            *rand.Rand
	in, out        []float32
	written        int
	signal         func(frame int) float32 // nil for no audio
	heard          []float32
}

func newSim(writer, reader side, async bool, signal func(int) float32) *sim {
	s := &sim{writer: writer, reader: reader, rng: rand.New(rand.NewPCG(5, 2)), signal: signal}
	s.in, s.out = make([]float32, writer.frames), make([]float32, reader.frames)
	s.Buffer = newBuffer(format, async, &counter{})
	if signal != nil {
		s.Buffer = New(format, async)
	}
	s.writer.schedule(s.rng)
	return s
}

// A span is the least and greatest of some values.
type span struct{ lo, hi float64 }

func emptySpan() span         { return span{math.Inf(1), math.Inf(-1)} }
func (s *span) add(x float64) { s.lo, s.hi = min(s.lo, x), max(s.hi, x) }
func (s span) width() float64 { return s.hi - s.lo }

// run goes on for so many seconds. It returns the true delay in ms, from when
// a sample was due to be made until it was due to be read, and the speed in ppm.
func (s *sim) run(seconds float64) (delay, speed span) {
	delay, speed = emptySpan(), emptySpan()
	rate := float64(format.Rate)
	for end := s.reader.due + seconds; s.reader.due < end; {
		if s.writer.at <= s.reader.at {
			if s.signal != nil {
				for i := range s.in {
					s.in[i] = s.signal(s.written + i)
				}
			}
			s.Write(time.Duration(s.writer.at*1e9), s.in)
			s.written += len(s.in)
			s.writer.schedule(s.rng)
			continue
		}
		s.Read(time.Duration(s.reader.at*1e9), s.out)
		if s.signal != nil {
			s.heard = append(s.heard, s.out...)
		}
		if s.async {
			s.reader.ppm = s.Steer()
		}
		s.reader.schedule(s.rng)
		if s.state == playing {
			unread := s.tape.Buffered() + resample.Lookahead + float64(s.writer.frames)
			delay.add(1000 * (s.reader.due - s.writer.due + unread/rate))
			speed.add(s.servo.speed * 1e6)
		}
	}
	return delay, speed
}
