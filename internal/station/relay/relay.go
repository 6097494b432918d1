// Package relay carries one direction of a gateway, from the call that receives it to
// the call that sends it on. Each runs on its own line's clock, and neither waits.
//
// There are two ways across, and both are always fed: a queue of MPEG frames, and a
// drift buffer of decoded audio. The sending side takes the frames whenever it can.
package relay

import (
	"math"
	"sync"
	"time"

	"github.com/j52/j52/internal/audio/drift"
	"github.com/j52/j52/internal/audio/resample"
	"github.com/j52/j52/internal/audio/synth"
	"github.com/j52/j52/internal/coding"
	"github.com/j52/j52/internal/control"
	"github.com/j52/j52/internal/session"
)

// audioFormat is that of the decoded audio, and of any feed's Generator.
var audioFormat = synth.Format

// A Relay is safe for concurrent use. It outlasts calls.
type Relay struct {
	now   func() time.Duration
	audio *drift.Buffer

	mu     sync.Mutex
	frames queue
	// brought is what arrives. reservoir is the smallest Layer III frame since one
	// has used the reservoir, or zero until then.
	brought   session.Brought
	reservoir int
	// errorsUntil is how long frames are distrusted for.
	errorsUntil time.Duration
	// altered says that the audio is changed on its way.
	altered bool
	// pips says that they are sent, and pipAt counts the samples of their cycle.
	pips  bool
	pipAt int
	// sent is the outgoing format, and hindrance why it is not the frames that came.
	sent      coding.Format
	hindrance hindrance
	// passed, replaced, added and dropped count frames, as in control.Crossing.
	passed, replaced, added, dropped uint64
}

// New returns a Relay that tells the time by now.
func New(now func() time.Time) *Relay {
	began := now()
	return &Relay{now: func() time.Duration { return now().Sub(began) }, audio: drift.New(audioFormat, false), hindrance: noAudio}
}

// Inlet returns the way in for a new call. Its frames go to decoder too, whose audio
// must be given to Hear.
func (r *Relay) Inlet(decoder coding.Sink, info session.Info) *Inlet {
	r.Forget()
	return &Inlet{Sink: decoder, relay: r, fitted: info.Fitted, converter: resample.NewConverter(audioFormat)}
}

// Forget drops what is left of a call that has ended.
func (r *Relay) Forget() {
	r.audio.End()
	r.mu.Lock()
	defer r.mu.Unlock()
	r.frames.empty()
	r.brought, r.reservoir, r.errorsUntil = session.Brought{}, 0, 0
}

// Brought returns the format that arrives. Its Kind is Off until one does.
func (r *Relay) Brought() session.Brought {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.brought
}

// SetAltered says whether something between Fill and the encoder, such as a gain,
// changes the audio. Frames would go round that.
func (r *Relay) SetAltered(altered bool) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.altered = altered
}

// SetPips sends pips in place of the audio, to tell a listener that there is no call.
func (r *Relay) SetPips(on bool) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.pips = on
}

// Fill gives the decoded audio on the sending call's clock. It is a feed's Generator.
func (r *Relay) Fill(p []float32) {
	r.audio.Read(r.now(), p)
	r.mu.Lock()
	defer r.mu.Unlock()
	// A pip is 0.2 s of 425 Hz in every 2 s, and peaks at -30 dBFS.
	const hz, peak = 425, 0.0316
	length, cycle := audioFormat.Rate/5, 2*audioFormat.Rate
	if !r.pips && r.pipAt >= length {
		r.pipAt = 0
	}
	for ; len(p) > 0 && (r.pips || r.pipAt > 0); p = p[audioFormat.Channels:] {
		if r.pipAt < length {
			envelope := math.Sin(math.Pi * float64(r.pipAt) / float64(length))
			pip := peak * envelope * math.Sin(2*math.Pi*hz*float64(r.pipAt)/float64(audioFormat.Rate))
			p[0], p[1] = float32(pip), float32(pip)
		}
		r.pipAt = (r.pipAt + 1) % cycle
	}
}

// Status reports how the audio crosses.
func (r *Relay) Status() control.Crossing {
	delay := r.audio.Delay()
	r.mu.Lock()
	defer r.mu.Unlock()
	c := control.Crossing{Passed: r.passed, Replaced: r.replaced, Added: r.added, Dropped: r.dropped}
	switch {
	case r.sent.Kind == coding.Off || r.brought.Kind == coding.Off || r.hindrance == noAudio:
	case r.hindrance == none:
		c.Passing, c.Delay = true, r.frames.delay
	default:
		c.Recoding, c.Delay = r.hindrance.explain(r.brought, r.sent), delay
	}
	return c
}
