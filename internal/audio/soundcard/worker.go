package soundcard

import (
	"bufio"
	"fmt"
	"io"
	"slices"
	"sync/atomic"
	"time"

	"github.com/j52/j52/internal/audio/drift"
	"github.com/j52/j52/internal/audio/level"
	"github.com/j52/j52/internal/audio/pcm"
	"github.com/j52/j52/internal/audio/resample"
)

// A host is the sound system, as a worker sees it.
type host interface {
	devices() ([]Device, error)
	// advice returns the least buffer with which the card is expected to work.
	advice(r request) time.Duration
	open(r request, f pcm.Format) (stream, error)
}

// A stream is an open card.
type stream interface {
	// next plays the last block if the card is an output, and waits for the next.
	next() (block, error)
	latency() time.Duration
	resize(buffer time.Duration) error
}

// A block is what a card has captured, or the room for what it is to play. Its
// length is the card's choice.
type block struct {
	samples []float32
	// gap says that audio was lost before it, and late that a larger buffer might
	// have saved that.
	gap, late bool
}

const (
	// statusEvery is the audio between reports.
	statusEvery = 50 * time.Millisecond
	// warmUp is the audio in which a card fills its buffers, keeps no steady time
	// and may have gaps.
	warmUp = 200 * time.Millisecond
)

// A worker serves one card.
type worker struct {
	request
	out    io.Writer
	stream stream
	card   pcm.Format
	// dismissed is set when the parent has closed its pipe.
	dismissed atomic.Bool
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
	w.request, err = readJSON[request](from, kindOpen)
	if err != nil {
		return err
	}
	if err := w.open(h, devices[w.Number]); err != nil {
		return err
	}
	dismiss := func() {
		w.dismissed.Store(true)
		quit()
	}
	if w.Direction == output {
		return w.play(from, dismiss)
	}
	go func() {
		_, _ = from.next() // nothing comes but the end
		dismiss()
	}()
	return w.capture()
}

func (w *worker) open(h host, d Device) (first error) {
	if !w.Asked {
		w.Buffer = max(w.Buffer, h.advice(w.request))
	}
	// WASAPI shares a card only with all of its channels.
	for _, channels := range slices.Compact([]int{w.Channels, d.channels(w.Direction)}) {
		for _, rate := range w.Rates {
			// Watching is not worth a worse rate, so it is tried at each.
			if w.Watch > channels && w.openAs(h, rate, w.Watch) == nil {
				return nil
			}
			err := w.openAs(h, rate, channels)
			if err == nil {
				return nil
			}
			if first == nil {
				first = fmt.Errorf("it will not open: %w", err)
			}
		}
	}
	return first
}

func (w *worker) openAs(h host, rate, channels int) (err error) {
	w.card = pcm.Format{Rate: rate, Channels: channels}
	w.stream, err = h.open(w.request, w.card)
	return err
}

// A step is given each block. It appends any message for the parent, and adds to
// the next report.
type step func(samples []float32, message []byte, s *status) []byte

// run moves blocks until the card or the pipe fails.
func (w *worker) run(each step) error {
	var (
		message          []byte
		s                status
		gap, late        bool          // since the last report
		moved            time.Duration // of audio
		steady, reportAt = warmUp, warmUp
		growth           = growth{asked: w.Asked}
	)
	for !w.dismissed.Load() {
		b, err := w.stream.next()
		if err != nil {
			return err
		}
		moved += time.Duration(len(b.samples)/w.card.Channels) * time.Second / time.Duration(w.card.Rate)
		if moved < warmUp {
			continue
		}
		if moved > steady {
			gap, late = gap || b.gap, late || b.late
		}
		s.delay = w.stream.latency()
		message = each(b.samples, message[:0], &s)

		before := w.Buffer
		if moved >= reportAt {
			if gap {
				s.dropouts++
			}
			if late {
				w.Buffer = growth.afterGap(time.Now(), w.Buffer)
			}
			s.buffer = w.Buffer
			message = appendStatus(message, s)
			s, gap, late, reportAt = status{}, false, false, moved+statusEvery
		}
		if len(message) > 0 {
			if _, err := w.out.Write(message); err != nil {
				return err
			}
		}
		if w.Buffer != before {
			if err := w.stream.resize(w.Buffer); err != nil {
				return err
			}
			steady = moved + warmUp
		}
	}
	return io.EOF
}

func (w *worker) capture() error {
	var picked []float32
	var watch level.ChannelWatch
	return w.run(func(samples []float32, message []byte, _ *status) []byte {
		picked = w.Pick.Append(picked[:0], samples, w.card.Channels)
		watch.Add(w.card, samples, w.Pick, picked)
		if text := watch.Warning(false); text != "" {
			message = appendText(message, kindWarning, []byte(text))
		}
		return appendAudio(message, pcm.Format{Rate: w.card.Rate, Channels: len(w.Pick)}, picked)
	})
}

// play keeps the drift buffer beside the card, so that no block waits on the parent.
func (w *worker) play(from *receiver, dismiss func()) error {
	f, start := pcm.Format{Rate: w.card.Rate, Channels: len(w.Pick)}, time.Now()
	buffer := drift.New(f, false)
	var converting atomic.Int64
	go func() {
		defer dismiss()
		converter := resample.NewConverter(f)
		for {
			k, err := from.next()
			if err != nil {
				return
			}
			switch now := time.Since(start); k {
			case kindAudio:
				buffer.Write(now, converter.Convert(from.audio()))
				converting.Store(int64(converter.Delay()))
			case kindSlip:
				buffer.Slip(from.slip())
			default:
				// Silence pushes the last samples through the resampler.
				buffer.Write(now, slices.Concat(converter.Flush(), make([]float32, 2*resample.Lookahead*f.Channels)))
				buffer.End()
			}
		}
	}()

	var audio []float32
	var reported uint64
	return w.run(func(samples []float32, message []byte, s *status) []byte {
		n := len(samples) / w.card.Channels * f.Channels
		audio = slices.Grow(audio[:0], n)[:n]
		buffer.Read(time.Since(start), audio)
		for i, x := range audio {
			// PortAudio does not clip what it passes on as floats.
			samples[i/f.Channels*w.card.Channels+w.Pick[i%f.Channels]-1] = max(-1, min(32767.0/32768, x))
		}
		dropouts := buffer.Dropouts()
		s.delay += buffer.Delay() + time.Duration(converting.Load())
		s.dropouts += uint32(dropouts - reported)
		reported = dropouts
		return message
	})
}
