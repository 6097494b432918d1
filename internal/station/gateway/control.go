package gateway

import (
	"cmp"
	"errors"

	"github.com/j52/j52/internal/control"
	"github.com/j52/j52/internal/station"
)

// Snapshot is the first leg's, with the second leg as its output.
func (g *Gateway) Snapshot() control.Snapshot {
	s, second := g.first.Station.Snapshot(), g.second.Station.Snapshot()
	s.Gateway = &control.Gateway{Second: second, Onward: g.second.Outbound.Status(), Return: g.first.Outbound.Status()}
	s.Muted, s.Tone, s.Gain, s.Preset, s.Fallback = second.Muted, second.Tone, second.Gain, second.Preset, second.Fallback
	s.Stages.Input = control.Stage{}
	if second.Stages.Line.Condition > s.Stages.Output.Condition {
		s.Stages.Output = second.Stages.Line
	}
	if s.State == control.Idle || s.State == control.Ringing || s.State == control.Lost {
		return s
	}
	if second.Fault != "" {
		s.Fault = "second leg: " + second.Fault
	}
	switch second.State {
	case control.OnAir:
	case control.Idle:
		s.State = control.Negotiating
	case control.Degraded:
		if s.State.Live() {
			s.State = control.Degraded
		}
	default:
		s.State, s.Dialled = second.State, true
		if second.State == control.Lost {
			s.Fault = cmp.Or(s.Fault, "second leg: the call has been lost")
		}
	}
	s.Delay += s.Gateway.Onward.Delay
	if !s.State.Live() {
		s.Delay = 0
	}
	return s
}

// Command gives the second leg what concerns the programme that goes on, and the first the rest.
func (g *Gateway) Command(c control.Command) error {
	switch c.Action {
	case control.Mute, control.Tone, control.SetGain:
		return g.second.Station.Command(c)
	case control.UsePreset:
		err := errors.New("a gateway sends what arrives: to fix its coding, start it with --preset")
		g.log.Warn(err.Error())
		return err
	}
	return g.first.Station.Command(c)
}

// Report is the first leg's, with the second leg's inside it.
func (g *Gateway) Report() station.Report {
	r, second := g.first.Station.Report(), g.second.Station.Report()
	r.Source, second.Source = "", ""
	r.Gateway = &station.GatewayTotals{Second: second, Onward: totals(g.second.Outbound.Status()), Return: totals(g.first.Outbound.Status())}
	return r
}

func totals(c control.Crossing) station.CrossingTotals {
	return station.CrossingTotals{Passed: c.Passed, Replaced: c.Replaced, Added: c.Added, Dropped: c.Dropped}
}
