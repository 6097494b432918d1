package j52call

import (
	"time"

	"github.com/j52/j52/internal/coding"
	"github.com/j52/j52/internal/session"
	"github.com/j52/j52/internal/session/fit"
	"github.com/j52/j52/internal/session/terminal"
	"github.com/j52/j52/isdn"
	"github.com/j52/j52/mpegaudio"
	"github.com/j52/j52/mpegaudio/layer3"
)

// A packer is a terminal.Source. It asks for each frame at the moment that the
// line needs its first octet, and sends it as a unit with its parity.
type packer struct {
	source  coding.Source
	fitting session.Fitting
	mode    terminal.Mode
	plan    fit.Plan
	pacer   pacedRooms
	units   fit.Packer
	words   wordRoom
	// far, if set, gives the far end's dialect for a format, and answer is what it
	// gave for the plan in force.
	far    func(fit.Format) fit.Dialect
	answer fit.Dialect
	// flowing says that the far end is ready for the programme.
	flowing bool
	// stale says that the source has not yet been told of the mode and fitting.
	stale bool
	steer float64
	// fall is one that is coming, counted from the next unit, until the pacer has been
	// told. squeezing lasts until it comes, and dropped says that the last cost a frame.
	fall               fit.Fall
	squeezing, dropped bool
	// late is the seconds by which the next unit will start after its time.
	late float64

	// rest is the unsent part of a unit, and filler the all-ones octets that follow it.
	rest   []byte
	filler int
	// idle counts the all-ones octets given since the last unit.
	idle int

	// text and delay describe what is being sent, and frames counts the MPEG frames.
	text   string
	delay  func() time.Duration
	frames uint64
	// err is why the mode in force cannot be coded, if it cannot.
	err error
}

func newPacker(source coding.Source, fitting session.Fitting) *packer {
	return &packer{source: source, fitting: fitting}
}

// pacedRooms sizes MPEG frames so that they fill the line.
type pacedRooms struct{ fit.Pacer }

func (r *pacedRooms) Peek() coding.Room {
	ahead := r.Pacer
	return ahead.Next()
}

// wordRoom is the number of speech code words that are due.
type wordRoom int

func (r *wordRoom) Next() coding.Room { return coding.Room{Size: int(*r)} }
func (r *wordRoom) Peek() coding.Room { return r.Next() }

// setFitting takes effect from the next frame.
func (p *packer) setFitting(f session.Fitting) {
	p.stale = p.stale || f != p.fitting
	p.fitting = f
}

// follows reports whether the far end's dialect decides this end's.
func (p *packer) follows() bool { return p.far != nil && !p.fitting.DialectSet }

// followDialect has the next frame answer in the far end's dialect, if that is news.
func (p *packer) followDialect() {
	if p.follows() && p.mode.Coding == terminal.MPEG && p.far(p.plan.Format) != p.answer {
		p.stale = true
	}
}

// inAnswer returns a plan in the far end's dialect, if that is wanted and possible.
func (p *packer) inAnswer(plan fit.Plan) fit.Plan {
	if !p.follows() {
		return plan
	}
	format := plan.Format
	p.answer = p.far(format)
	format.Dialect = p.answer
	if theirs, err := fit.NewPlan(format); err == nil {
		return theirs
	}
	return plan
}

// fits reports whether a mode can be sent with the channel mode asked for.
func (p *packer) fits(m terminal.Mode) bool {
	if m.Coding != terminal.MPEG {
		return true
	}
	_, err := session.Fitting{Mode: p.fitting.Mode, ModeSet: p.fitting.ModeSet}.Plan(m, p.source.Channels())
	return err == nil
}

// choosePlan gives up the fitting if it does not suit a mode that the line has
// forced, since any audio is better than none.
func (p *packer) choosePlan() (fit.Plan, error) {
	channels := p.source.Channels()
	for _, f := range [...]session.Fitting{p.fitting, {Mode: p.fitting.Mode, ModeSet: p.fitting.ModeSet}} {
		if plan, err := f.Plan(p.mode, channels); err == nil {
			return plan, nil
		}
	}
	return session.Fitting{}.Plan(p.mode, channels)
}

// done reports whether the source has ended and all of it has been read out.
func (p *packer) done() bool {
	switch {
	case !p.source.Ended() || len(p.rest) > 0:
		return false
	case p.mode.Coding != terminal.MPEG:
		return p.source.Done()
	}
	return p.err != nil || !p.stale && p.source.Done()
}

// Switch implements terminal.Source. The unit on its way keeps its place in
// time, so that the audio's delay does not jump: at a higher rate filler follows
// it, and at a lower one it is cut short if it was squeezed, or else dropped for filler.
func (p *packer) Switch(m terminal.Mode) {
	old := p.mode
	p.mode, p.stale = m, true
	if m.Coding == terminal.MPEG && old.Coding == terminal.MPEG {
		if m.BitRate != old.BitRate {
			p.changeRate(old.BitRate, m.BitRate)
		}
		return
	}
	p.rest, p.filler, p.late = nil, 0, 0
	p.fall, p.squeezing = fit.Fall{}, false
	// MPEG starts with its first frame, and until then the source is off.
	var format coding.Format
	if m.Coding.IsSpeech() {
		format = coding.Format{Kind: m.Coding, BitRate: m.BitRate}
	}
	var traits coding.Traits
	traits, p.err = p.source.Start(format, &p.words, true)
	if m.Coding != terminal.MPEG {
		p.text, p.delay = traits.Text, fixed(speechDelay(traits))
	}
}

// Read implements terminal.Source.
func (p *packer) Read(b []byte) {
	for len(b) > 0 {
		n := len(b)
		switch {
		case len(p.rest) > 0:
			n = copy(b, p.rest)
			p.rest = p.rest[n:]
		case p.filler > 0:
			n = min(n, p.filler)
			p.filler -= n
			fillIdle(b[:n])
		case p.nextWords(n) || p.nextUnit():
			n = 0
		default:
			fillIdle(b)
			p.idle += n
			p.late = 0
		}
		b = b[n:]
	}
}

// nextWords reports whether there are speech code words to send, at most n.
func (p *packer) nextWords(n int) bool {
	if !p.mode.Coding.IsSpeech() || p.err != nil {
		return false
	}
	p.words = wordRoom(n)
	var frame coding.Frame
	frame, p.err = p.source.Next(&p.words, !p.flowing)
	p.rest = frame.Octets
	return p.err == nil
}

// nextUnit reports whether there is another MPEG unit to send.
func (p *packer) nextUnit() bool {
	more := p.mode.Coding == terminal.MPEG && p.flowing && (p.stale || !p.done())
	if !more || p.stale {
		p.rest = p.units.Rest()
		if !more || len(p.rest) > 0 {
			return len(p.rest) > 0
		}
	}
	if p.stale {
		p.stale = false
		p.err = p.restart()
	}
	if p.err == nil {
		p.err = p.pack()
	}
	return p.err == nil
}

func (p *packer) pack() error {
	p.pacer.Steer(p.steer)
	frame, err := p.source.Next(&p.pacer, false)
	if err != nil {
		return err
	}
	p.rest, err = p.units.Pack(frame.Octets)
	if err != nil {
		return err
	}
	p.idle = 0
	p.frames++
	if !p.plan.Async {
		samples := mpegaudio.Header{Layer: p.plan.Layer, SampleRate: p.plan.SampleRate}.Samples()
		p.late += lasts(len(p.rest), p.plan.LineRate) - float64(samples)/float64(p.plan.SampleRate)
	}
	return nil
}

func (p *packer) restart() error {
	plan, err := p.choosePlan()
	if err != nil {
		return err
	}
	plan = p.inAnswer(plan)
	format := coding.Format{
		Kind: coding.MPEG, BitRate: plan.AudioRate(), Layer: plan.Layer, SampleRate: plan.SampleRate, Mode: plan.Mode,
		Reservoir: p.fitting.Reservoir,
	}
	if plan.Cuts() {
		// Main data cannot run on across the end of a frame that is cut, so a
		// reservoir would only add delay.
		format.Reservoir = layer3.NoReservoir
	}
	seamless := !p.dropped
	p.plan, p.pacer = plan, pacedRooms{p.newPacer(plan)}
	p.squeezing = p.pacer.Expect(p.fall)
	p.fall, p.dropped = fit.Fall{}, false
	p.units.Start(plan)
	traits, err := p.source.Start(format, &p.pacer, seamless)
	if err != nil {
		return err
	}
	p.text, p.delay = describeMPEG(traits.Text, int(plan.FEC), plan.Dialect), fixed(linkDelay(plan, traits))
	return nil
}

func fillIdle(p []byte) {
	for i := range p {
		p[i] = isdn.Idle
	}
}
