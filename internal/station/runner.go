package station

import (
	"context"
	"log/slog"
	"sync/atomic"
	"time"

	"github.com/j52/j52/internal/audio/feed"
	"github.com/j52/j52/internal/audio/level"
	"github.com/j52/j52/internal/audio/pcm"
	"github.com/j52/j52/internal/coding"
	"github.com/j52/j52/internal/coding/coder"
	"github.com/j52/j52/internal/session"
	"github.com/j52/j52/internal/station/datapipe"
	"github.com/j52/j52/internal/station/relay"
)

const (
	// reportsPerCall bounds a call's reports: the one that the station keeps, and two
	// on their way. With none free the call skips a report, and never waits.
	reportsPerCall = 3
	// A file job reports once in so many reviews, so that reports do not slow it.
	fileReviews = 200
)

// orders are what the station wants of a call. A value is never changed once stored.
type orders struct {
	hold, loop, tone, alarm bool
	choices                 []session.Choice
}

// A report is a call's condition. Whoever has it from a channel owns it.
type report struct {
	// call tells the station whose it is.
	call   *call
	status session.Status
	heard  []hearing
}

// A hearing is what a programme has received.
type hearing struct {
	// begun says that there has been programme, and quiet how long ago the last
	// good audio came.
	begun bool
	quiet time.Duration
	// sounded says that some since the last report was not silence.
	sounded bool
}

// A runner is a call's own goroutine. It joins the session to the programmes'
// inputs and outputs, and takes no decisions.
type runner struct {
	// The station writes these.
	orders           atomic.Pointer[orders]
	onAir, drawsData atomic.Bool

	id      *call
	session session.Call
	legs    []*leg
	sends   bool
	live    bool
	// alone says that there is no backup line to share the programme with.
	alone    bool
	progress func(audio time.Duration, fraction float64)
	reports  chan<- *report
	endings  chan<- ending
	free     chan *report

	status  session.Status
	streams []session.StreamOrders
	reviews int
}

// A leg is one programme's part in a call.
type leg struct {
	runner    *runner
	programme *programme
	tap       *feed.Tap
	receiver  *coder.Receiver
	// inlet and outlet are set on a gateway's leg.
	inlet  *relay.Inlet
	outlet *relay.Outlet
	// good is the call's time at the last good audio.
	good    time.Duration
	sounded bool
	// looped says that the far end wants its own audio back.
	looped bool
	// slipped is the sum of the slips since the last audio, and stalled says that some were late.
	slipped time.Duration
	stalled bool
}

func (s *Station) newRunner(c *call, connection session.Call) *runner {
	r := &runner{
		id: c, session: connection, sends: s.settings.Sends, live: s.settings.Live, progress: s.config.Progress, alone: len(s.links) == 1,
		reports: s.reports, endings: s.endings, free: make(chan *report, reportsPerCall),
	}
	for _, p := range c.air.programmes {
		r.legs = append(r.legs, &leg{runner: r, programme: p, tap: p.Feed.Tap()})
	}
	r.status.Streams = make([]session.StreamStatus, len(r.legs))
	r.streams = make([]session.StreamOrders, len(r.legs))
	for range reportsPerCall - 1 {
		r.free <- r.newReport()
	}
	return r
}

func (r *runner) newReport() *report {
	n := len(r.legs)
	return &report{call: r.id, status: session.Status{Streams: make([]session.StreamStatus, n)}, heard: make([]hearing, n)}
}

func (r *runner) recycle(old *report) { r.free <- old }

// takeAir is called by the station.
func (r *runner) takeAir() {
	for _, g := range r.legs {
		g.tap.Lead()
	}
	r.onAir.Store(true)
}

func (r *runner) run(ctx context.Context) {
	e := ending{call: r.id}
	streams := make([]session.Stream, len(r.legs))
	for i, g := range r.legs {
		streams[i] = g.stream()
	}
	e.err = r.session.Start(streams, r.sessionOrders(r.orders.Load()))
	if e.err == nil {
		e.err = r.session.End(r.loop(ctx), &r.status)
		if failure := r.afterReview(); failure != nil {
			e.err = failure
		}
		e.final = r.fill(r.newReport())
	}
	for _, g := range r.legs {
		g.tap.Close()
		if g.outlet != nil {
			g.outlet.Close()
		}
	}
	r.endings <- e
	r.endings <- ending{call: r.id, closed: true, err: e.err, closing: r.session.Close()}
}

// loop returns nil if ctx ends, and otherwise why the call has.
func (r *runner) loop(ctx context.Context) error {
	var followed *orders
	var reviewed time.Duration
	for ctx.Err() == nil {
		if o, now := r.orders.Load(), r.session.Elapsed(); o != followed || now-reviewed >= Tick {
			followed, reviewed = o, now
			if err := r.review(o); err != nil {
				return err
			}
		}
		if err := r.session.Step(); err != nil {
			return err
		}
	}
	return nil
}

func (r *runner) review(o *orders) error {
	if err := r.session.Review(r.sessionOrders(o), &r.status); err != nil {
		return err
	}
	r.reviews++
	if r.live || r.reviews%fileReviews == 0 {
		r.report()
	}
	return r.afterReview()
}

// sessionOrders adds to the station's orders what the inputs and outputs call for.
func (r *runner) sessionOrders(o *orders) session.Orders {
	for i, g := range r.legs {
		p := g.programme
		in := p.Feed.Status()
		r.streams[i] = session.StreamOrders{
			Choice: o.choices[i], Steer: in.Steer, Alarm: o.alarm || in.Fault != "" || p.Bus.Status().Fault != "",
			// Frames of silence are worth sending if they carry data.
			Send: p.Input.HasInput() && p.Failure == nil || p.Edges.PAD.In != nil || g.looped || o.tone,
		}
	}
	return session.Orders{Hold: o.hold, Loop: o.loop, Streams: r.streams}
}

// afterReview acts on a new status. Its error ends a call that has nowhere to play.
func (r *runner) afterReview() error {
	for i, g := range r.legs {
		g.looped = r.status.Streams[i].Looped
		if r.status.Streams[i].Frameless && r.onAir.Load() {
			g.programme.Bus.NoFrames()
		}
	}
	first := r.legs[0].programme
	switch {
	case r.progress == nil:
	case r.sends:
		in := first.Feed.Status()
		r.progress(in.Position, in.Fraction)
	default:
		r.progress(r.status.Position, r.status.Fraction)
	}
	// On a live line the station watches for this, calls or no calls.
	if r.live || r.sends {
		return nil
	}
	return outputsDead(first.air.programmes)
}

func (r *runner) report() {
	select {
	case spare := <-r.free:
		select {
		case r.reports <- r.fill(spare):
		default:
			r.free <- spare
		}
	default:
	}
}

func (r *runner) fill(out *report) *report {
	streams := out.status.Streams
	copy(streams, r.status.Streams)
	out.status = r.status
	out.status.Streams = streams
	for i, g := range r.legs {
		out.heard[i] = hearing{begun: g.receiver.Status().Samples > 0, quiet: r.session.Elapsed() - g.good, sounded: g.sounded}
		g.sounded = false
	}
	return out
}

// stream puts coders between the programme and the session.
func (g *leg) stream() session.Stream {
	p := g.programme
	send := coder.SenderConfig{Input: g.tap, Live: !p.Feed.Recorded()}
	if in := g.data(p.Edges.PAD).In; in != nil {
		send.Data, send.Hold = in.Read, in.Pending
	}
	receive := coder.ReceiverConfig{Audio: g.play, Data: g.data(p.Edges.PAD).Out, Live: g.runner.session.Info().RealTime}
	if p.Bus.TakesFrames() {
		receive.Frame = g.keepFrame
	}
	g.receiver = coder.NewReceiver(receive)
	stream := session.Stream{
		Name: p.Name, Slots: p.Slots, Source: coder.NewSender(send), Sink: g.receiver, Talkback: g.talkback(),
		HasInput: p.Input.HasInput() && p.Failure == nil, Waits: p.Feed.Waits(), Slip: g.slip,
		// A return feed must not hold up the programme, and a fallback means that time matters.
		Whole: p.Feed.Waits() && g.runner.sends && g.runner.alone && p.Input.Fallback == "",
		LSD:   g.data(p.Edges.LSD), FrameMode: g.data(p.Edges.FrameMode), Log: p.Log,
	}
	if info := g.runner.session.Info(); p.Inbound != nil {
		g.inlet, g.outlet = p.Inbound.Inlet(g.receiver, info), p.Outbound.Outlet(send, info)
		stream.Sink, stream.Source = g.inlet, g.outlet
	}
	return stream
}

// talkback returns the Sink for speech beside the programme, or nil.
func (g *leg) talkback() coding.Sink {
	bus := g.programme.TalkbackBus
	if bus == nil {
		return nil
	}
	return coder.NewReceiver(coder.ReceiverConfig{Audio: func(f pcm.Format, samples []float32, _ bool) {
		if g.runner.onAir.Load() {
			bus.Audio(f, samples, false)
		}
	}})
}

// data joins a path. What arrives is taken from either line, since the far end
// sends it on only one.
func (g *leg) data(pipes Pipes) (d session.Data) {
	if pipes.In != nil {
		d.In = onAirData{g.runner, pipes.In}
	}
	if pipes.Out != nil {
		d.Out = pipes.Out.Write
	}
	return d
}

// onAirData gives a stream to the call that has the air, and to no other.
type onAirData struct {
	runner *runner
	in     *datapipe.In
}

func (d onAirData) Read(p []byte) int {
	if !d.runner.drawsData.Load() {
		return 0
	}
	return d.in.Read(p)
}

// Pending keeps a call that stands by up too, since it may yet have the rest to send.
func (d onAirData) Pending() bool { return d.in.Pending() }

// play takes the audio that the leg has received.
func (g *leg) play(f pcm.Format, samples []float32, startUp bool) {
	r, p := g.runner, g.programme
	if !startUp && g.receiver.Status().Absent == 0 {
		g.good = r.session.Elapsed()
		g.sounded = g.sounded || !level.Silent(samples)
	}
	if !r.onAir.Load() {
		return
	}
	if (g.stalled || g.slipped != 0) && p.Log.Enabled(context.Background(), slog.LevelDebug) {
		p.Log.Debug("slip", "by", g.slipped, "stalled", g.stalled, "samples", g.receiver.Status().Samples)
	}
	g.slipped, g.stalled = 0, false
	if g.looped {
		p.Feed.Return(f, samples)
	}
	if g.inlet != nil {
		g.inlet.Hear(f, samples)
	}
	p.Bus.Audio(f, samples, startUp)
	if recording := p.recording.Load(); recording != nil {
		recording.Audio(f, samples, startUp)
	}
}

func (g *leg) slip(d time.Duration) {
	if !g.runner.onAir.Load() {
		return
	}
	g.slipped, g.stalled = g.slipped+d, g.stalled || d > 0
	g.programme.Bus.Slip(d)
	if g.inlet != nil {
		g.inlet.Slip(d)
	}
	if bus := g.programme.TalkbackBus; bus != nil {
		bus.Slip(d)
	}
}

func (g *leg) keepFrame(frame []byte) {
	if g.runner.onAir.Load() {
		g.programme.Bus.Frame(frame)
	}
}
