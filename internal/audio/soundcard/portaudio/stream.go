//go:build portaudio

package portaudio

// #include "shim.h"
import "C"

import (
	"errors"
	"time"
)

const (
	// ringTime bounds what waits between the callback and Next.
	ringTime = 500 * time.Millisecond
	// alsaPeriods is the periods in a Config's Buffer under ALSA.
	alsaPeriods = 4
	// alsaInputRoom enlarges an input's buffer but not its periods. That adds no
	// delay, since each period is read as soon as it is full.
	alsaInputRoom = 4
	// startTries allows for ALSA's start, to which the library gives one second.
	startTries = 3
)

// Config says what to open.
type Config struct {
	Device         int
	Output         bool
	Rate, Channels int
	Buffer         time.Duration
}

// A Stream is a running input or output of interleaved samples.
type Stream struct {
	config  Config
	api     C.PaHostApiTypeId
	ring    *C.ring
	samples []float32
	frames  C.int // in the last block
}

// Open starts a stream on a device that Start listed.
func Open(c Config) (*Stream, error) {
	s := &Stream{config: c, api: C.pa_api(C.pa_device(C.int(c.Device)).hostApi)._type}
	s.samples = make([]float32, int(s.framesIn(ringTime))*c.Channels)
	if err := s.start(); err != nil {
		return nil, err
	}
	return s, nil
}

func (s *Stream) framesIn(d time.Duration) C.int { return C.int(d.Seconds() * float64(s.config.Rate)) }

// patient reports whether an output's callback may wait for Next. ALSA's runs on
// an ordinary thread of its own. The others are served from audio made ahead.
func (s *Stream) patient() bool { return s.api == C.paALSA }

func (s *Stream) start() error {
	c, room := s.config, 1
	if s.api == C.paALSA && !c.Output {
		room = alsaInputRoom
	}
	C.alsa_set_periods(C.int(room * alsaPeriods))
	p := C.PaStreamParameters{
		device: C.int(c.Device), channelCount: C.int(c.Channels), sampleFormat: C.paFloat32,
		suggestedLatency: C.double(float64(room) * c.Buffer.Seconds()),
	}
	var ring *C.ring
	code := C.PaError(C.paTimedOut)
	for try := 0; try < startTries && code == C.paTimedOut; try++ {
		code = C.ring_open(&ring, &p, C.bool(c.Output), C.double(c.Rate), s.framesIn(ringTime), C.bool(s.patient()))
	}
	if code != C.paNoError {
		return failed(code)
	}
	s.ring, s.frames = ring, 0
	C.ring_set_lead(s.ring, s.framesIn(c.Buffer))
	return nil
}

// A Block is what the card has captured, or the room for what it is to play.
type Block struct {
	Samples []float32
	// Gap says that audio was lost before the block, and Late that a larger buffer
	// might have saved it.
	Gap, Late bool
}

var errStopped = errors.New("it has stopped")

// Next plays the last block if the stream is an output, and waits for the next,
// which is valid until Next is called again. It does not allocate.
func (s *Stream) Next() (Block, error) {
	samples := (*C.float)(&s.samples[0])
	if s.config.Output {
		C.ring_write(s.ring, samples, s.frames)
	}
	frames := C.ring_wait(s.ring)
	if frames < 0 {
		s.frames = 0
		return Block{}, errStopped
	}
	s.frames = frames
	if !s.config.Output {
		C.ring_read(s.ring, samples, frames)
	}
	gaps := C.ring_gaps(s.ring)
	// JACK tells each client of every other's faults.
	late := gaps&C.GAP_IN_RING != 0 || gaps != 0 && s.api != C.paJACK
	return Block{s.samples[:int(frames)*s.config.Channels], gaps != 0, late}, nil
}

// Latency returns how long the start of an output's last block takes to be
// heard, or how long an input's last block took to fill.
func (s *Stream) Latency() time.Duration {
	block := time.Duration(s.frames) * time.Second / time.Duration(s.config.Rate)
	if !s.config.Output {
		return block
	}
	latency := duration(C.ring_latency(s.ring))
	if latency < 0 || latency > time.Minute {
		latency = 0 // under JACK an unsigned subtraction can wrap
	}
	if !s.patient() && block > 0 {
		latency += (s.config.Buffer + block - 1) / block * block // the ring's lead
	}
	return latency
}

// Resize changes the buffer, with a short gap. After an error only Close may be called.
func (s *Stream) Resize(buffer time.Duration) error {
	s.config.Buffer = buffer
	if s.api == C.paJACK {
		// The server has its own buffer, and a new stream would lose its connections.
		C.ring_set_lead(s.ring, s.framesIn(buffer))
		return nil
	}
	s.Close()
	return s.start()
}

// Close stops the stream. It can hang.
func (s *Stream) Close() {
	if s.ring != nil {
		C.ring_close(s.ring)
		s.ring = nil
	}
}
