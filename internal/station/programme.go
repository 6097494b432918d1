package station

import (
	"cmp"
	"sync/atomic"
	"time"

	"github.com/j52/j52/internal/audio/feed"
	"github.com/j52/j52/internal/audio/output"
	"github.com/j52/j52/internal/control"
	"github.com/j52/j52/internal/session"
	"github.com/j52/j52/internal/settings"
)

// A programme is an input and its outputs, which outlast calls.
type programme struct {
	// Calls use these, which do not change.
	settings.Chain
	Edges
	// recording, if set, takes the audio that is received.
	recording atomic.Pointer[output.Bus]

	// The rest is the station's own.
	air    *air
	choice session.Choice
	// counts are those of calls that no longer have the air.
	counts session.Counts
	// looped says that the input is replaced by what the far end sends.
	looped bool
	// logged is the state that the log has, and silent the channels whose silence it
	// has, with the time at which each began.
	logged      control.State
	silent      [2]bool
	silentSince [2]time.Time
	// narrowedTo is the reduced bit rate that the log has, or zero.
	narrowedTo int
	// expired counts the octets of stale data dropped since the last call.
	expired int
}

// startGain is that of what this end sends or, with no input, of what it plays.
// The gain and mute commands act on the same.
func (p *programme) startGain() float64 {
	if p.Input.HasInput() {
		return p.Input.Gain
	}
	return p.Output.Gain
}

func (p *programme) set(gain float64, muted, tone bool) {
	if p.Input.HasInput() {
		p.Feed.Set(gain, muted, tone)
		return
	}
	p.Feed.Set(0, false, tone)
	p.Bus.Set(gain, muted)
}

// dataFault says why received data is being lost, or is empty.
func (p *programme) dataFault() (fault string) {
	for _, pipes := range p.pipes() {
		fault = cmp.Or(fault, pipes.Out.Fault())
	}
	return fault
}

func (p *programme) inputStage(in feed.Status) control.Stage {
	switch {
	case !p.Input.HasInput():
		return control.Stage{}
	case p.Failure != nil:
		return control.Stage{Condition: control.Stopped, Fault: p.Failure.Error()}
	}
	return stageOf(in.Fault, in.Down)
}

func (p *programme) outputStage(out output.Status) control.Stage {
	fault := cmp.Or(out.Fault, p.dataFault())
	switch {
	case !p.Output.Any() && fault == "":
		return control.Stage{}
	case p.Failure != nil:
		return control.Stage{Condition: control.Stopped, Fault: p.Failure.Error()}
	}
	return stageOf(fault, out.Down)
}

func stageOf(fault string, down bool) control.Stage {
	switch {
	case down:
		return control.Stage{Condition: control.Stopped, Fault: fault}
	case fault != "":
		return control.Stage{Condition: control.Impaired, Fault: fault}
	}
	return control.Stage{Condition: control.Up}
}

// outputsDead returns why, if no programme has an output left.
func outputsDead(programmes []*programme) (err error) {
	for _, p := range programmes {
		err = p.Bus.Status().Dead
		if err == nil {
			return nil
		}
	}
	return session.Fatal{Err: err}
}
