package programme

import (
	"cmp"

	"github.com/j52/j52/internal/audio/pcm"
	"github.com/j52/j52/internal/coding/pad"
	"github.com/j52/j52/internal/session/fit"
	"github.com/j52/j52/mpegaudio"
	"github.com/j52/j52/mpegaudio/layer3"
)

const (
	// warmUp is the frames of past audio that fill a new encoder's filters.
	warmUp = 3
	// historyFrames bounds the past audio kept: warmUp, and the most that an
	// encoder holds back.
	historyFrames = 8
	// dataShare is the part of a frame that ancillary data may take from audio.
	dataShare = 8
)

// A framer makes units: parity, then an MPEG frame as it is sent.
type framer struct {
	plan    fit.Plan
	pacer   fit.Pacer
	encoder encoder
	// lag is the frames between the input and the unit that leaves: those that
	// the encoder holds, and any more that wait in the history.
	held, lag int
	data      *pad.Sender

	// history is a ring of the last frames of input, in format; next is the
	// oldest.
	history [historyFrames][]float32
	next    int
	format  pcm.Format
	unit    []byte
}

// start changes to a new encoder, which it first runs over the recent input, so
// that its first frame carries on from the old encoder's last.
func (f *framer) start(p fit.Plan, reservoir int) error {
	h := headerOf(p)
	// A change of lag would skip or repeat a frame. That matters unless the
	// audio is broken anyway, by a new format or by a fall in rate.
	carriesOn := f.format == formatOf(h) && f.plan.Layer == p.Layer && f.plan.LineRate <= p.LineRate
	e, held, err := newEncoder(h, p.AudioRate(), reservoir)
	if err == nil && carriesOn && held > f.lag {
		e, held, err = newEncoder(h, p.AudioRate(), cmp.Or(f.lag, layer3.NoReservoir))
	}
	if err != nil {
		return err
	}
	if !carriesOn {
		f.lag = held
	}
	oldest := min(warmUp+f.lag, historyFrames)
	if f.format != formatOf(h) {
		f.format, oldest = formatOf(h), f.lag // with no past, there is nothing to warm up on
		for i := range f.history {
			f.history[i] = make([]float32, mpegaudio.FrameSamples*f.format.Channels)
		}
	}
	f.plan, f.pacer, f.encoder, f.held = p, fit.NewPacer(p), e, held
	f.data.Rewind()

	// The far end never sees these frames. A spare octet ends each, so that no
	// later frame keeps main data in them.
	scratch := f.pacer
	unsent := scratch.Next()
	unsent.Spare = 1
	for age := oldest; age > f.lag-held; age-- {
		slot := unsent
		if age <= f.lag {
			slot = f.slot()
		}
		if _, err := e.Encode(f.past(age), slot); err != nil {
			return err
		}
	}
	return nil
}

// past returns a frame of input; the latest has age 1.
func (f *framer) past(age int) []float32 { return f.history[(f.next+historyFrames-age)%historyFrames] }

func (f *framer) slot() mpegaudio.Slot {
	s := f.pacer.Next()
	s.Ancillary = f.data.Pack(s.Size / dataShare)
	return s
}

// nextUnit codes the next frame of a supply. The unit is valid until the next call.
func (f *framer) nextUnit(from *supply) ([]byte, error) {
	from.fill(f.history[f.next])
	f.next = (f.next + 1) % historyFrames
	frame, err := f.encoder.Encode(f.past(1+f.lag-f.held), f.slot())
	if err != nil {
		return nil, err
	}
	f.data.Sent()
	parity := f.plan.Layout.ParitySize()
	f.unit = append(f.unit[:parity], frame...)
	return f.unit, f.plan.Layout.Encode(f.unit[:parity], frame)
}

// delay returns the samples that are inside the encoder and decoder.
func (f *framer) delay() int { return f.encoder.Delay() + f.lag*mpegaudio.FrameSamples }
