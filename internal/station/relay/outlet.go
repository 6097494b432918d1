package relay

import (
	"cmp"
	"time"

	"github.com/j52/j52/internal/audio/level"
	"github.com/j52/j52/internal/coding"
	"github.com/j52/j52/internal/coding/coder"
	"github.com/j52/j52/internal/coding/reframe"
	"github.com/j52/j52/internal/session"
	"github.com/j52/j52/mpegaudio"
	"github.com/j52/j52/mpegaudio/layer3"
)

const (
	// After a frame that does not fit, firstTrial frames in a row must before they pass
	// again. That doubles each time, up to lastTrial, since every change can be heard.
	firstTrial = 200
	lastTrial  = 64 * firstTrial
	// For spliceFrames after a repeat or a drop, a frame that does not fit is put down to that.
	spliceFrames = 3
)

// A way is how an Outlet makes its frames.
type way uint8

const (
	undecided way = iota
	passing
	recoding
)

// An Outlet is the coding.Source of the call that sends a Relay's audio on.
type Outlet struct {
	// Sender recodes what input gives.
	*coder.Sender
	input  fadingInput
	relay  *Relay
	fitted bool
	format coding.Format
	way    way
	time   int64

	packer reframe.Packer
	held   int
	// unit is the last that was taken, and fresh says that it has not been repeated.
	unit  reframe.Unit
	fresh bool
	// adding counts the frames added since the queue ran dry.
	adding uint64
	// spliced counts down from the last repeat or drop.
	spliced int
	// unproven counts the frames that must yet fit, out of trial. trying says that the packer
	// is running to find that out.
	unproven, trial int
	trying          bool
	peeker          peeker

	// unused takes the audio that passing makes needless. owed is the part of a sample left over.
	unused []float32
	owed   int
}

// Outlet returns the way out for a new call. The config's Input must draw on Fill.
func (r *Relay) Outlet(config coder.SenderConfig, info session.Info) *Outlet {
	const longestFrame = 72 * time.Millisecond
	samples := int(longestFrame.Seconds()*float64(audioFormat.Rate)) + 2
	o := &Outlet{relay: r, fitted: info.Fitted, input: fadingInput{Input: config.Input}, unused: make([]float32, samples*audioFormat.Channels)}
	o.input.fadeIn()
	config.Input = &o.input
	o.Sender = coder.NewSender(config)
	return o
}

// Close says that the call has ended.
func (o *Outlet) Close() {
	o.format = coding.Format{}
	o.publish(noAudio)
}

// Start implements coding.Source.
func (o *Outlet) Start(f coding.Format, rooms coding.Rooms, seamless bool) (coding.Traits, error) {
	old := o.format
	o.format, o.trying = f, false
	if f != old {
		o.unproven, o.trial = 0, 0
	}
	if f.Kind != old.Kind {
		o.time = 0
	}
	switch {
	case f.Kind != coding.MPEG:
		o.publish(noAudio)
		o.way = recoding
		return o.Sender.Start(f, rooms, seamless)
	case o.way == recoding && old.Kind == coding.MPEG:
		return o.Sender.Start(f, rooms, seamless)
	case o.fitted || o.way != passing || !suits(o.header(), old):
		// Frames that are held back were sized for the old rooms.
		o.way = undecided
	}
	// The encoder only says what the format is like, and so must take no room.
	return o.Sender.Start(f, o.peek(rooms), seamless)
}

func (o *Outlet) header() mpegaudio.Header {
	return mpegaudio.Header{Layer: o.format.Layer, SampleRate: o.format.SampleRate, Mode: o.format.Mode}
}

// Next implements coding.Source.
func (o *Outlet) Next(rooms coding.Rooms, early bool) (frame coding.Frame, err error) {
	r := o.relay
	r.mu.Lock()
	why, reservoir := r.hindranceTo(o.format), r.reservoir
	r.mu.Unlock()
	if early {
		why = noAudio // the G.711 that a call starts in is not yet the programme
	}

	switch {
	case why != none:
		o.trying = false
	case o.unproven > 0:
		why = noRoom
		o.try(rooms, reservoir)
	default:
		frame, why = o.pass(rooms, reservoir)
	}
	o.publish(why)
	if why != none {
		frame, err = o.recode(rooms, early)
	}
	if o.format.Kind == coding.MPEG {
		frame.Time = o.time
		o.time += int64(o.header().Samples())
	}
	return frame, err
}

func (o *Outlet) publish(why hindrance) {
	r := o.relay
	r.mu.Lock()
	defer r.mu.Unlock()
	r.sent, r.hindrance = o.format, why
	if why != none && why != noRoom {
		r.frames.running = false
	}
}

// pass returns the next frame, unless it does not fit.
func (o *Outlet) pass(rooms coding.Rooms, reservoir int) (coding.Frame, hindrance) {
	if o.way != passing || o.held == 0 && o.toHold(rooms, reservoir) > 0 {
		o.way = passing
		o.startPacker(rooms, reservoir)
	}
	octets, fits := o.pack(rooms.Peek(), true)
	if !fits {
		o.trial = min(max(2*o.trial, firstTrial), lastTrial)
		o.unproven, o.trying = o.trial, false
		return coding.Frame{}, noRoom
	}
	rooms.Next()
	// The audio is drawn all the same: for the meters, and to be ready for recoding.
	o.owed += o.header().Samples() * audioFormat.Rate
	o.input.Fill(o.unused[:o.owed/o.format.SampleRate*audioFormat.Channels])
	o.owed %= o.format.SampleRate
	return coding.Frame{Kind: coding.MPEG, Octets: octets}, none
}

// try packs a frame only to see whether it would fit.
func (o *Outlet) try(rooms coding.Rooms, reservoir int) {
	if !o.trying {
		o.trying = true
		o.startPacker(o.peek(rooms), reservoir)
	}
	o.unproven--
	if _, fits := o.pack(rooms.Peek(), false); !fits {
		o.unproven = o.trial
	}
}

func (o *Outlet) startPacker(rooms coding.Rooms, reservoir int) {
	o.held, o.fresh = o.toHold(rooms, reservoir), false
	o.packer.Start(o.format, rooms, o.held, !o.fitted)
}

// toHold returns the frames to hold back. reservoir is as in the Relay.
func (o *Outlet) toHold(rooms coding.Rooms, reservoir int) int {
	switch {
	case o.format.Layer != mpegaudio.LayerIII:
		return 0
	case o.fitted && o.format.Reservoir == layer3.NoReservoir, !o.fitted && reservoir == 0:
		return 0
	}
	size := rooms.Peek().Size
	return reframe.Held(o.header(), min(cmp.Or(reservoir, size), size))
}

// pack fills a room from the queue. The last unit stands in for one that is missing or
// is to be added, and after that silence does. sent says that it is no trial.
func (o *Outlet) pack(room coding.Room, sent bool) (frame []byte, fits bool) {
	r := o.relay
	length := time.Duration(o.header().Samples()) * time.Second / time.Duration(o.format.SampleRate)
	r.mu.Lock()
	defer r.mu.Unlock()
	e, dropped := r.frames.take(r.now(), length)
	r.frames.delay += time.Duration(o.held) * length
	arrived := e != nil && e.sound && suits(e.unit.Header, o.format)
	var unit *reframe.Unit
	if arrived {
		o.unit = e.unit
	}
	if arrived || o.fresh {
		unit = &o.unit
	}
	o.fresh, o.spliced = arrived, max(o.spliced-1, 0)
	if unit != nil && (!arrived || dropped > 0) {
		o.spliced = spliceFrames
	}
	frame, fits = o.packer.Pack(unit, room)
	if arrived && !fits && o.spliced == 0 {
		return nil, false
	}
	if !sent {
		return frame, true
	}
	r.dropped += uint64(dropped)
	switch {
	case arrived && fits:
		r.passed++
	case e != nil && !e.idle:
		r.replaced++
	case e == nil && r.frames.running:
		o.adding++
	}
	// The queue also runs dry at the end of every call, and that adds nothing.
	if r.frames.size > 0 || e != nil {
		r.added += o.adding
	}
	if r.frames.dry == 0 {
		o.adding = 0
	}
	return frame, true
}

func (o *Outlet) recode(rooms coding.Rooms, early bool) (coding.Frame, error) {
	if o.way != recoding {
		o.way = recoding
		o.input.fadeIn()
		// The old encoder's past is not what was sent.
		_, _ = o.Sender.Start(coding.Format{}, nil, false) // turning off cannot fail
		if _, err := o.Sender.Start(o.format, rooms, false); err != nil {
			return coding.Frame{}, err
		}
	}
	return o.Sender.Next(rooms, early)
}

// A peeker shows a session's next room, and takes none.
type peeker struct{ coding.Rooms }

func (p *peeker) Next() coding.Room { return p.Peek() }

func (o *Outlet) peek(rooms coding.Rooms) coding.Rooms {
	o.peeker.Rooms = rooms
	return &o.peeker
}

// A fadingInput lets an encoder that starts in mid-programme do so without a click.
type fadingInput struct {
	coder.Input
	fader level.Fader
}

func (in *fadingInput) fadeIn() {
	in.fader = level.NewFader(0)
	in.fader.Set(1)
}

func (in *fadingInput) Fill(p []float32) int {
	n := in.Input.Fill(p)
	in.fader.Apply(in.Format(), p[:n])
	return n
}
