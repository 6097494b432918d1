package j52call

import (
	"fmt"
	"time"

	"github.com/j52/j52/internal/audio/pcm"
	"github.com/j52/j52/internal/coding"
	"github.com/j52/j52/internal/coding/coder"
	"github.com/j52/j52/internal/session"
	"github.com/j52/j52/internal/session/fit"
	"github.com/j52/j52/internal/session/terminal"
	"github.com/j52/j52/mpegaudio"
)

// A Summary is what a user wants to know about a mode before choosing it.
type Summary struct {
	// Text is such as "Layer II joint stereo 48 kHz FEC 2".
	Text string
	// Bandwidth is in Hz.
	Bandwidth int
	// Delay is from input to output on an ideal line.
	Delay time.Duration
}

// Summarise describes what is sent in a mode, by starting an encoder in it.
func Summarise(f session.Fitting, m terminal.Mode, sourceChannels int) (Summary, error) {
	source := &observed{Source: coder.NewSender(coder.SenderConfig{Input: noInput(sourceChannels)})}
	p := newPacker(source, f)
	p.Switch(m)
	if m.Coding == terminal.MPEG {
		p.err = p.restart()
	}
	if p.err != nil {
		return Summary{}, p.err
	}
	return Summary{Text: p.text, Bandwidth: source.traits.Bandwidth, Delay: p.delay()}, nil
}

// describeMPEG adds to the description of MPEG audio how it lies on the line.
func describeMPEG(audio string, fec int, d fit.Dialect) string {
	text := fmt.Sprintf("%s FEC %d", audio, fec)
	if d != (fit.Dialect{}) {
		text += " " + d.String()
	}
	return text
}

// observed is a Source that keeps its last Traits.
type observed struct {
	coding.Source
	traits coding.Traits
}

func (o *observed) Start(f coding.Format, rooms coding.Rooms, seamless bool) (_ coding.Traits, err error) {
	o.traits, err = o.Source.Start(f, rooms, seamless)
	return o.traits, err
}

// noInput has a number of channels and no audio.
type noInput int

func (n noInput) Format() pcm.Format { return pcm.Format{Rate: 48000, Channels: int(n)} }
func (noInput) Fill([]float32) int   { return 0 }

// linkDelay adds to a coder's delay one frame to gather and one to send, and the
// receiver's wait to see the next header.
func linkDelay(p fit.Plan, t coding.Traits) time.Duration {
	frame := mpegaudio.Header{Layer: p.Layer, SampleRate: p.SampleRate}.Samples()
	wait := 8 * (p.Layout.ParitySize() + mpegaudio.HeaderSize + 1)
	return seconds(t.Delay+2*frame, p.SampleRate) + seconds(wait, p.LineRate)
}

func speechDelay(t coding.Traits) time.Duration { return seconds(t.Delay, max(t.Audio.Rate, 1)) }

// seconds returns the time that n things take at a rate.
func seconds[N int | uint64](n N, rate int) time.Duration {
	return time.Duration(float64(n) / float64(rate) * float64(time.Second))
}

func fixed(d time.Duration) func() time.Duration { return func() time.Duration { return d } }
