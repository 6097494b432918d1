// Package mpeg is the MPEG audio coding, Layers II and III, as a link needs it:
// it changes format without a gap, carries data, and conceals what is damaged.
package mpeg

import (
	"cmp"
	"fmt"
	"strconv"

	"github.com/j52/j52/internal/audio/pcm"
	"github.com/j52/j52/internal/coding"
	"github.com/j52/j52/internal/coding/pad"
	"github.com/j52/j52/mpegaudio"
	"github.com/j52/j52/mpegaudio/layer2"
	"github.com/j52/j52/mpegaudio/layer3"
)

const (
	// warmUp is the frames of past audio that fill a new coder's filters.
	warmUp = 3
	// historyFrames bounds the past audio kept: warmUp, and the most that a
	// coder holds back.
	historyFrames = 8
	// dataShare is the part of a frame that ancillary data may take from audio.
	dataShare = 8
	// squeezedShare is the same for what is left of a frame with many octets spare.
	squeezedShare = 4
)

// A layerCoder is a Layer II or Layer III encoder.
type layerCoder interface {
	Encode(pcm []float32, s mpegaudio.Slot) ([]byte, error)
	Delay() int
}

// newLayerCoder also returns the number of frames that the coder holds back.
func newLayerCoder(f coding.Format) (c layerCoder, held, bandwidth int, err error) {
	if f.Layer == mpegaudio.LayerII {
		config := layer2.Config{SampleRate: f.SampleRate, Mode: f.Mode, BitRate: f.BitRate}
		c, err = layer2.NewEncoder(config)
		if err != nil {
			return nil, 0, 0, err
		}
		return c, 0, layer2.Bandwidth(config), nil
	}
	config := layer3.Config{SampleRate: f.SampleRate, Mode: f.Mode, BitRate: f.BitRate, Reservoir: f.Reservoir}
	c3, err := layer3.NewEncoder(config)
	if err != nil {
		return nil, 0, 0, err
	}
	return c3, c3.Held(), layer3.Bandwidth(config), nil
}

// An Encoder implements coding.Encoder.
type Encoder struct {
	layer mpegaudio.Layer
	coder layerCoder
	// lag is the frames between the input and the frame that leaves. The coder
	// holds held of them, and the rest wait in the history.
	held, lag int
	data      *pad.Sender

	// history is a ring of the last frames of input, in format; next is the oldest.
	history [historyFrames][]float32
	next    int
	format  pcm.Format
}

// NewEncoder returns an Encoder whose frames carry data.
func NewEncoder(data *pad.Sender) *Encoder { return &Encoder{data: data} }

// Start changes to a new coder, which it first runs over the recent input, so
// that its first frame carries on from the old coder's last.
func (e *Encoder) Start(f coding.Format, rooms coding.Rooms, seamless bool) (coding.Traits, error) {
	h := mpegaudio.Header{Layer: f.Layer, SampleRate: f.SampleRate, Mode: f.Mode}
	format := formatOf(h)
	runsOn := seamless && e.layer == f.Layer && f.Layer == mpegaudio.LayerII && e.format.Rate == format.Rate
	// A change of lag would skip or repeat a frame. That matters unless a new
	// format or layer breaks the audio anyway.
	keepLag := seamless && e.format == format && e.layer == f.Layer
	coder, held, bandwidth, err := newLayerCoder(f)
	if err == nil && keepLag && held > e.lag {
		f.Reservoir = cmp.Or(e.lag, layer3.NoReservoir)
		coder, held, bandwidth, err = newLayerCoder(f)
	}
	if err != nil {
		return coding.Traits{}, err
	}
	if !keepLag {
		e.lag = held
	}
	if runsOn && e.format != format {
		for i, old := range e.history {
			e.history[i] = make([]float32, h.Samples()*format.Channels)
			pcm.Remix(e.history[i], old)
		}
		e.format = format
	}
	oldest := min(warmUp+e.lag, historyFrames)
	if e.format != format || len(e.history[0]) != h.Samples()*format.Channels {
		e.format, oldest = format, e.lag // with no past, there is nothing to warm up on
		for i := range e.history {
			e.history[i] = make([]float32, h.Samples()*format.Channels)
		}
	}
	e.layer, e.coder, e.held = f.Layer, coder, held
	e.data.Rewind()

	// The far end never sees the frames that only warm up. A spare octet ends
	// each, so that no later frame keeps main data in them.
	unsent := rooms.Peek()
	unsent.Spare = 1
	for age := oldest; age > e.lag-held; age-- {
		room := unsent
		if age <= e.lag {
			room = e.takeRoom(rooms)
		}
		if _, err := coder.Encode(e.past(age), room); err != nil {
			return coding.Traits{}, err
		}
	}
	delay := coder.Delay() + e.lag*h.Samples()
	return coding.Traits{Text: describe(h), Audio: format, Bandwidth: bandwidth, Delay: delay, Tail: delay, RunsOn: runsOn}, nil
}

// past returns a frame of input; the latest has age 1.
func (e *Encoder) past(age int) []float32 { return e.history[(e.next+historyFrames-age)%historyFrames] }

func (e *Encoder) takeRoom(rooms coding.Rooms) coding.Room {
	room := rooms.Next()
	room.Ancillary = e.data.Pack(min(room.Size/dataShare, (room.Size-room.Spare)/squeezedShare))
	return room
}

// Encode implements coding.Encoder.
func (e *Encoder) Encode(fill func(p []float32), rooms coding.Rooms) ([]byte, error) {
	fill(e.history[e.next])
	e.next = (e.next + 1) % historyFrames
	frame, err := e.coder.Encode(e.past(1+e.lag-e.held), e.takeRoom(rooms))
	if err != nil {
		return nil, err
	}
	e.data.Sent()
	return frame, nil
}

func formatOf(h mpegaudio.Header) pcm.Format {
	return pcm.Format{Rate: h.SampleRate, Channels: h.Mode.Channels()}
}

// describe names a format for people.
func describe(h mpegaudio.Header) string {
	mode := h.Mode.String()
	if h.Mode == mpegaudio.JointStereo {
		mode = "joint stereo"
	}
	return fmt.Sprintf("%v %s %s kHz", h.Layer, mode, strconv.FormatFloat(float64(h.SampleRate)/1000, 'f', -1, 64))
}
