package station

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/j52/j52/internal/audio/feed"
	"github.com/j52/j52/internal/audio/output"
	"github.com/j52/j52/internal/control"
)

// An assessment is a programme's condition.
type assessment struct {
	state  control.State
	fault  string
	stages control.Stages
	in     feed.Status
	out    output.Status
}

// assess sums a programme up from its input, its line and its outputs.
func (s *Station) assess(p *programme) assessment {
	a := assessment{in: p.Feed.Status(), out: p.Bus.Status()}
	a.stages.Input, a.stages.Output = p.inputStage(a.in), p.outputStage(a.out)
	var lineFault string
	if c := p.air.holder; c != nil {
		a.state, lineFault = s.assessStream(c, p.index())
	} else {
		a.state, lineFault = s.assessNoCall(p.air)
	}
	a.stages.Line = stageOf(lineFault, !a.state.Live())
	a.fault = cmp.Or(a.stages.Input.Fault, a.stages.Output.Fault, lineFault)

	// This end is for one direction. A fault in the other only degrades it.
	needed := a.stages.Output
	if s.settings.Sends {
		needed = a.stages.Input
	}
	switch {
	case p.Failure != nil && p.air.holder != nil:
		a.state, a.fault = control.Lost, p.Failure.Error()
	case !a.state.Live():
	case needed.Condition == control.Stopped:
		a.state, a.fault = control.Lost, needed.Fault
	case a.fault != "":
		a.state = control.Degraded
	}
	return a
}

func (p *programme) index() int { return slices.Index(p.air.programmes, p) }

// assessStream judges one programme's way through one call.
func (s *Station) assessStream(c *call, i int) (control.State, string) {
	status := &c.latest.status
	stream, heard := &status.Streams[i], c.latest.heard[i]
	begun, flowing, stopped := heard.begun, heard.quiet < lostLimit, "no audio is arriving"
	if s.settings.Sends {
		begun, flowing, stopped = stream.Started, stream.Taken, "the line is down"
	}
	fault := cmp.Or(status.Alarm, stream.Fault)
	switch {
	case c.ringing || status.Ringing:
		return control.Ringing, ""
	case !begun:
		return control.Negotiating, fault
	case s.settings.Sends && len(status.Streams) > 1 && stream.Done:
		return control.Idle, "its input has ended"
	case s.settings.Live && s.now.Sub(c.reported) > time.Second:
		return control.Lost, "this end: the line has stopped running"
	case !flowing:
		return control.Lost, cmp.Or(fault, stopped)
	case fault != "":
		return control.Degraded, fault
	case stream.Narrowed:
		return control.Degraded, fmt.Sprintf("the network is congested, so this end's rate is reduced to %g kbit/s", float64(stream.Send.BitRate)/1000)
	case stream.Damaged && (c != c.air.holder || stream.Counts.FramesConcealed > c.air.base[i+1].FramesConcealed):
		return control.Degraded, "the line to this end is damaging frames, which are being concealed"
	}
	return control.OnAir, ""
}

func (s *Station) assessNoCall(a *air) (control.State, string) {
	trouble := s.links[0].trouble
	switch {
	case s.switches.hungUp:
		return control.Idle, ""
	case a.wasOnAir:
		return control.Lost, trouble
	case s.settings.Dials:
		return control.Calling, trouble
	}
	return control.Idle, trouble
}

// silence returns how long each channel has been silent, in the direction that
// this end is for.
func (s *Station) silence(p *programme) []time.Duration {
	switch {
	case !s.settings.Sends:
		return p.Bus.Silence()
	case p.air.holder != nil:
		return p.Feed.Silence()
	}
	return nil // with no call, nothing listens to the input
}

func (s *Station) isSilent(p *programme) bool {
	times, limit := s.silence(p), s.settings.SilenceAfter
	if !s.settings.Sends && p.stream().FarAlarm {
		// The far end has said that its equipment has failed, so this is no pause.
		limit = min(limit, time.Second)
	}
	return len(times) > 0 && slices.Min(times) >= limit
}

// shownLink returns the line that is in use, or else the main one.
func (s *Station) shownLink() *link {
	if c := s.airs[0].holder; c != nil {
		return c.link
	}
	return s.links[0]
}

// awaitsStandby reports whether a caller has had long enough to connect a second
// line that it should be holding.
func (s *Station) awaitsStandby(l *link) bool {
	const patience = 10 * time.Second
	c := s.airs[0].holder
	return !s.settings.Dials && (s.settings.HoldBackup || !l.backup) && c != nil && s.now.Sub(c.began) >= patience
}

// standby describes the line that is not in use.
func (s *Station) standby() control.Standby {
	if len(s.links) == 1 {
		return control.Standby{}
	}
	l := s.links[1]
	if s.shownLink() == l {
		l = s.links[0]
	}
	standby := control.Standby{Line: cmp.Or(l.wanted.Spec, "none")}
	switch c := s.airs[0].callOn(l); {
	case c == nil && s.switches.hungUp:
	case c == nil && l.trouble == "" && s.awaitsStandby(l):
		standby.Fault = "the caller has not connected this line"
	case c == nil:
		standby.Fault = l.trouble
	case c.good(s.now):
		standby.Ready = true
	default:
		_, standby.Fault = s.assessStream(c, 0)
	}
	return standby
}
