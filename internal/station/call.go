package station

import (
	"context"
	"errors"
	"io"
	"slices"
	"time"

	"github.com/j52/j52/internal/network/transport"
	"github.com/j52/j52/internal/session"
)

const (
	// gapLimit is the time with no good audio after which another line may take over.
	gapLimit = 120 * time.Millisecond
	// lostLimit is the time with no good audio, or no report, that counts as lost.
	lostLimit = 250 * time.Millisecond
	// finishTime bounds the wait for the other line once one has sent the whole programme.
	finishTime = 2 * time.Second
	// fillTime is the longest start of a call: a jitter buffer of 10 s at each end, and the exchange.
	fillTime = 25 * time.Second
)

// A call is what the station knows of one. Its runner does the work.
type call struct {
	link    *link
	air     *air
	info    session.Info
	runner  *runner
	cancel  context.CancelFunc
	began   time.Time
	ringing bool
	// cleared says that the station has asked it to end, and over that it has.
	cleared, over bool
	// led says that it had the air when it ended.
	led bool
	// stallLogged says that the log has been told why it has brought no audio.
	stallLogged bool
	pathsLogged [transport.MaxPaths]pathNews

	// latest is its last report, which came at reported.
	latest   *report
	reported time.Time
	// goodSince is when it began to carry the programme, or zero while it does not.
	// hasBeenGood says that it ever has.
	goodSince   time.Time
	hasBeenGood bool
	// heard is when anything last came from the far end.
	heard time.Time
	// faulted is when it last had any fault, and sounded when it last brought sound.
	faulted, sounded time.Time
	// alone is for how long it has brought sound that the call on air lacks, and
	// together for how long both have had sound.
	alone, together time.Duration
}

func (s *Station) startCall(l *link, connection session.Call) *call {
	// wantsCall has seen to it that some air has no call on this line.
	free := slices.IndexFunc(s.airs, func(a *air) bool { return a.callOn(l) == nil })
	a, info := s.airs[free], connection.Info()
	ctx, cancel := context.WithCancel(context.Background())
	c := &call{link: l, air: a, info: info, cancel: cancel, began: s.now, reported: s.now, heard: s.now, faulted: s.now}
	c.ringing = !s.settings.Dials && info.Sends && (s.settings.Options.ManualAnswer || s.switches.hungUp)
	c.runner = s.newRunner(c, connection)
	c.latest = c.runner.newReport()
	l.calls, a.calls = append(l.calls, c), append(a.calls, c)
	s.calls++
	if s.settings.Live {
		s.log.Info("connected", "peer", info.Peer, "encrypted", info.Encrypted, "backup", l.backup)
	}
	// The air is given first, so that the call loses none of its audio.
	s.review(a)
	s.instruct(c)
	s.workers++
	go c.runner.run(ctx)
	return c
}

func (c *call) clear() {
	c.cleared = true
	c.cancel()
}

// instruct gives a call the orders that the switches now amount to.
func (s *Station) instruct(c *call) {
	o := &orders{hold: c.ringing, loop: s.switches.loop, tone: s.switches.tone, alarm: s.switches.alarm}
	for _, p := range c.air.programmes {
		o.choices = append(o.choices, p.choice)
	}
	c.runner.orders.Store(o)
}

func (s *Station) onReport(r *report) {
	c := r.call
	if c.over {
		return
	}
	c.runner.recycle(c.latest)
	interval := s.now.Sub(c.reported)
	c.latest, c.reported = r, s.now
	good, clean, sounded := false, true, false
	for i, stream := range r.status.Streams {
		// A line knows sooner than the far end's framing that nothing comes back.
		carries := stream.Started && stream.Taken && !r.status.Deaf
		if !s.settings.Sends {
			carries = r.heard[i].begun && r.heard[i].quiet < gapLimit
		}
		good, clean, sounded = good || carries, clean && stream.Clean, sounded || r.heard[i].sounded
	}
	switch {
	case !good:
		c.goodSince = time.Time{}
	case c.goodSince.IsZero():
		c.goodSince, c.hasBeenGood = s.now, true
	}
	if !r.status.Deaf {
		c.heard = s.now
	}
	if !good || !clean {
		c.faulted = s.now
	}
	if sounded {
		c.air.hear(c, s.now, min(interval, lostLimit))
	}
}

// good reports whether a call is carrying the programme.
func (c *call) good(now time.Time) bool {
	return !c.goodSince.IsZero() && !c.cleared && now.Sub(c.reported) < lostLimit
}

// mayBeFilling reports whether a call that has yet to carry the programme may only be
// waiting for long jitter buffers. Neither end knows the other's.
func (c *call) mayBeFilling(now time.Time) bool {
	status := &c.latest.status
	return status.Transport.Paths > 0 && !c.hasBeenGood && !status.Deaf && !status.Ringing && now.Sub(c.began) < fillTime
}

// An ending comes twice from each call: when its audio has stopped, and when its
// line has been closed, which may take two seconds more.
type ending struct {
	call *call
	// final is set the first time, unless the call never started.
	final  *report
	closed bool
	// err is why it ended, and closing what Close returned.
	err, closing error
}

func (s *Station) onEnding(e ending) {
	c, l := e.call, e.call.link
	if !e.closed {
		if e.final != nil {
			c.latest = e.final
		}
		c.over, c.led = true, c.air.holder == c
		l.past.add(&c.latest.status.Transport)
		if e.final != nil && (c.led || s.last == nil) {
			s.last = e.final
		}
		if status := &c.latest.status; status.Whole && status.Streams[0].Started && !status.Streams[0].Done && !c.cleared {
			s.log.Warn(missingAtFarEnd)
		}
		s.leave(c, errors.Is(e.err, io.EOF) && !s.settings.Dials)
		return
	}
	s.workers--
	c.cancel()
	l.remove(c)
	if errors.Is(e.err, session.ErrDone) {
		s.onSent(c, e.closing)
		return
	}
	if e.err == nil && e.closing != nil && !s.settings.Live {
		e.err = session.Fatal{Err: e.closing}
	}
	s.conclude(l, outcome{err: e.err, connected: true, cancelled: c.cleared, length: s.now.Sub(c.began)})
}

// finish is the end of a programme that has all been sent.
type finish struct {
	// by is when to stop waiting for other calls. It is zero until one is done.
	by time.Time
	// arrived says that some call has closed well, and err why one has not.
	arrived bool
	err     error
}

func (f *finish) begun() bool { return !f.by.IsZero() }

// onSent takes the end of a call that has sent all that there was. The last of it
// has arrived only if the line has closed well.
func (s *Station) onSent(c *call, closing error) {
	if len(s.airs) > 1 {
		s.conclude(c.link, outcome{connected: true, length: s.now.Sub(c.began)})
		return
	}
	f := &s.finish
	c.link.finished = true
	if closing == nil {
		f.arrived = true
	} else {
		f.err = closing
	}
	// A call that stood by and closed badly leaves it to the one on air.
	if (c.led || f.arrived) && !f.begun() {
		f.by = s.now.Add(finishTime)
	}
}

func (s *Station) checkFinish() {
	f := &s.finish
	if !f.begun() || s.hasCall() && s.now.Before(f.by) {
		return
	}
	if f.arrived {
		s.stop(nil)
	} else {
		s.stop(f.err)
	}
}
