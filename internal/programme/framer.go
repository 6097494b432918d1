package programme

import (
	"github.com/j52/j52/internal/fit"
	"github.com/j52/j52/internal/pad"
	"github.com/j52/j52/internal/pcm"
	"github.com/j52/j52/mpegaudio"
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
	held    int
	data    *pad.Sender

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
	e, held, err := newEncoder(h, p.AudioRate(), reservoir)
	if err != nil {
		return err
	}
	if f.format != formatOf(h) {
		f.format = formatOf(h)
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
	for age := min(warmUp+held, historyFrames); age > 0; age-- {
		slot := unsent
		if age <= held {
			slot = f.slot()
		}
		if _, err := e.Encode(f.history[(f.next+historyFrames-age)%historyFrames], slot); err != nil {
			return err
		}
	}
	return nil
}

func (f *framer) slot() mpegaudio.Slot {
	s := f.pacer.Next()
	s.Ancillary = f.data.Pack(s.Size / dataShare)
	return s
}

// nextUnit codes the next frame of a supply. The unit is valid until the next call.
func (f *framer) nextUnit(from *supply) ([]byte, error) {
	in := f.history[f.next]
	f.next = (f.next + 1) % historyFrames
	from.fill(in)
	frame, err := f.encoder.Encode(in, f.slot())
	if err != nil {
		return nil, err
	}
	f.data.Sent()
	parity := f.plan.Layout.ParitySize()
	f.unit = append(f.unit[:parity], frame...)
	return f.unit, f.plan.Layout.Encode(f.unit[:parity], frame)
}

// delay returns the samples that are inside the encoder and decoder.
func (f *framer) delay() int { return f.encoder.Delay() + f.held*mpegaudio.FrameSamples }
