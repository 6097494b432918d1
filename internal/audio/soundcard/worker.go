package soundcard

import (
	"bufio"
	"fmt"
	"io"
	"slices"
	"sync/atomic"
	"time"

	"github.com/j52/j52/internal/audio/drift"
	"github.com/j52/j52/internal/audio/pcm"
	"github.com/j52/j52/internal/audio/resample"
)

// A host is the sound system, as a worker sees it.
type host interface {
	devices() ([]Device, error)
	// open starts a stream that moves block, which holds whole frames of f.
	open(r request, f pcm.Format, block []float32) (stream, error)
}

// A stream is an open card.
type stream interface {
	// transfer reads or writes the block, waiting for the card. xrun says that
	// the card was not served in time, and some audio was lost before it.
	transfer() (xrun bool, err error)
	latency() time.Duration
}

const (
	// blockRate sets the length of a block: 1/200 s.
	blockRate = 200
	// statusBlocks is the number of blocks between reports.
	statusBlocks = 10
	// warmUpBlocks is the number of blocks in which a card fills its buffers,
	// keeps no steady time and may xrun.
	warmUpBlocks = 40
)

// A worker serves one card.
type worker struct {
	request
	out    io.Writer
	stream stream
	card   pcm.Format
	block  []float32
}

// serve is the whole life of a worker. It calls quit, from another goroutine,
// when the parent has gone, because the card may be hanging.
func serve(h host, in io.Reader, out io.Writer, quit func()) {
	err := work(h, &receiver{r: bufio.NewReader(in)}, out, quit)
	_, _ = out.Write(appendText(nil, kindFailed, []byte(err.Error()))) // there is no one else to tell
}

func work(h host, from *receiver, out io.Writer, quit func()) error {
	devices, err := h.devices()
	if err != nil {
		return err
	}
	if err := writeJSON(out, kindDevices, devices); err != nil {
		return err
	}
	w := worker{out: out}
	if w.request, err = readJSON[request](from, kindOpen); err != nil {
		return err
	}
	if err := w.open(h); err != nil {
		return err
	}
	if w.Direction == output {
		return w.play(from, quit)
	}
	go func() {
		_, _ = from.next() // nothing comes but the end
		quit()
	}()
	return w.capture()
}

func (w *worker) open(h host) (first error) {
	w.card.Channels = w.Channels
	for _, w.card.Rate = range w.Rates {
		w.block = make([]float32, w.card.Rate/blockRate*w.card.Channels)
		var err error
		if w.stream, err = h.open(w.request, w.card, w.block); err == nil {
			return nil
		}
		if first == nil {
			first = fmt.Errorf("it will not open: %w", err)
		}
	}
	return first
}

// run moves blocks until the card or the pipe fails. After each block, step
// appends any message for the parent, and adds to the next report.
func (w *worker) run(step func(message []byte, s *status) []byte) error {
	var message []byte
	var s status
	for n := int64(0); ; n++ {
		xrun, err := w.stream.transfer()
		if err != nil {
			return err
		}
		if n < warmUpBlocks {
			continue
		}
		if xrun {
			s.xruns++
		}
		s.delay = w.stream.latency()
		message = step(message[:0], &s)
		if n%statusBlocks == 0 {
			message, s = appendStatus(message, s), status{}
		}
		if len(message) > 0 {
			if _, err := w.out.Write(message); err != nil {
				return err
			}
		}
	}
}

func (w *worker) capture() error {
	var picked []float32
	return w.run(func(message []byte, _ *status) []byte {
		picked = w.Pick.Append(picked[:0], w.block, w.card.Channels)
		return appendAudio(message, pcm.Format{Rate: w.card.Rate, Channels: len(w.Pick)}, picked)
	})
}

// play keeps the drift buffer beside the card, so that no block waits on the parent.
func (w *worker) play(from *receiver, quit func()) error {
	f, start := pcm.Format{Rate: w.card.Rate, Channels: len(w.Pick)}, time.Now()
	buffer := drift.New(f, false)
	var converting atomic.Int64
	go func() {
		defer quit()
		converter := resample.NewConverter(f)
		for {
			k, err := from.next()
			if err != nil {
				return
			}
			if now := time.Since(start); k == kindAudio {
				buffer.Write(now, converter.Convert(from.audio()))
				converting.Store(int64(converter.Delay()))
			} else {
				// Silence pushes the last samples through the resampler.
				buffer.Write(now, slices.Concat(converter.Flush(), make([]float32, 2*resample.Lookahead*f.Channels)))
				buffer.End()
			}
		}
	}()

	audio := make([]float32, w.card.Rate/blockRate*f.Channels)
	var reported uint64
	return w.run(func(message []byte, s *status) []byte {
		buffer.Read(time.Since(start), audio)
		for i, x := range audio {
			// PortAudio does not clip what it passes on as floats.
			w.block[i/f.Channels*w.card.Channels+w.Pick[i%f.Channels]-1] = max(-1, min(32767.0/32768, x))
		}
		dropouts := buffer.Dropouts()
		s.delay += buffer.Delay() + time.Duration(converting.Load())
		s.dropouts += uint32(dropouts - reported)
		reported = dropouts
		return message
	})
}
