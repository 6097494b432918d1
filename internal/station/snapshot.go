package station

import (
	"cmp"
	"time"

	"github.com/j52/j52/internal/audio/level"
	"github.com/j52/j52/internal/control"
	"github.com/j52/j52/internal/session"
	"github.com/j52/j52/internal/session/circuit"
)

// Snapshot reports the link, less its events. Taking one changes nothing.
func (s *Station) Snapshot() control.Snapshot {
	var snap control.Snapshot
	var codingDelay func() time.Duration
	s.read(func() { snap, codingDelay = s.snapshot() })
	if codingDelay != nil {
		snap.Delay += codingDelay()
	}
	return snap
}

// snapshot leaves the coding's delay, which may be slow to work out, to its caller.
func (s *Station) snapshot() (_ control.Snapshot, codingDelay func() time.Duration) {
	each, all := s.totals()
	l, first := s.shownLink(), s.programmes[0]
	snap := control.Snapshot{
		Line: l.wanted.Spec, Preset: first.choice.Preset, Backup: l.backup, Standby: s.standby(),
		Dialled: s.settings.Dials, Calls: s.calls, RTP: s.settings.OnRTP(),
		Muted: s.switches.muted, Tone: s.switches.tone, Loopback: s.switches.loop, Gain: s.switches.gain, Recording: s.recorder.name,
		Network: control.Network{
			Packets: all.Packets, Recovered: all.PacketsRecovered, Lost: all.PacketsLost, Underruns: all.Underruns, Overruns: all.Overruns,
		},
	}
	s.describePaths(&snap)
	snap.Send, snap.Receive = directions(first, all)
	for i, p := range s.programmes {
		a := s.assess(p)
		if c := p.air.holder; c != nil && c.link.backup && a.state == control.OnAir {
			a.state, a.fault = control.Degraded, "main line: "+cmp.Or(snap.Standby.Fault, "it has yet to stay sound for long enough")
		}
		if i == 0 {
			snap.State = a.state
			codingDelay = s.describeCall(&snap, a, all)
		}
		// Several programmes are degraded while they differ.
		if a.state != snap.State && (a.state.Live() || snap.State.Live()) {
			snap.State = control.Degraded
		}
		silent := s.isSilent(p)
		snap.Fault, snap.Silent = cmp.Or(snap.Fault, a.fault), snap.Silent || silent
		snap.Fallback = snap.Fallback || a.in.Fallback || a.out.Fallback
		snap.Stages = control.Stages{
			Input: worse(snap.Stages.Input, a.stages.Input), Line: worse(snap.Stages.Line, a.stages.Line),
			Output: worse(snap.Stages.Output, a.stages.Output),
		}
		if len(s.programmes) > 1 {
			row := control.Programme{Name: p.Name, Slots: cmp.Or(p.stream().Slots, circuit.FormatSlots(p.Slots)), State: a.state, Fault: a.fault, Silent: silent}
			send, receive := directions(p, each[i])
			row.Audio = receive
			if s.settings.Sends {
				row.Audio = send
			}
			snap.Programmes = append(snap.Programmes, row)
		}
	}
	return snap, codingDelay
}

func worse(a, b control.Stage) control.Stage {
	if b.Condition > a.Condition {
		return b
	}
	return a
}

// stream returns the programme's part in the call on air, or nothing.
func (p *programme) stream() session.StreamStatus {
	if p.air.holder == nil {
		return session.StreamStatus{}
	}
	return p.air.holder.latest.status.Streams[p.index()]
}

// describeCall fills in what there is to say of the first programme's call.
func (s *Station) describeCall(snap *control.Snapshot, a assessment, totals session.Counts) (codingDelay func() time.Duration) {
	c := s.airs[0].holder
	if c == nil {
		return nil
	}
	status := &c.latest.status
	snap.Peer, snap.Encrypted, snap.CallTime = c.info.Peer, c.info.Encrypted, s.now.Sub(c.began)
	snap.RTP = status.Framing == session.RTP
	n := &snap.Network
	n.Alarm, n.Jitter, n.Buffer, n.RoundTrip = status.Alarm, status.Jitter, status.Buffer, status.RoundTrip
	for i, row := range status.Channel[:status.Channels] {
		row.NearErrors, row.FarErrors = totals.ChannelErrors[i], totals.ChannelFarErrors[i]
		snap.Channels = append(snap.Channels, row)
	}
	if !a.state.Live() {
		return nil
	}
	// The delay is what this end can see. The far end's buffer is taken to be like
	// this one's, and its sound card is left out.
	snap.Delay = status.Buffer + status.RoundTrip/2 + status.Skew
	if s.settings.Sends {
		snap.Delay += a.in.Delay
		return status.Streams[0].Send.Delay
	}
	snap.Delay += a.out.Delay
	return status.Streams[0].Receive.Delay
}

func directions(p *programme, c session.Counts) (send, receive control.Direction) {
	stream := p.stream()
	send = direction(stream.Send, p.Feed.Levels(), p.Feed.Silence())
	send.Frames, send.Quality, send.Narrowed = c.FramesSent, c.Out, stream.Narrowed
	receive = direction(stream.Receive, p.Bus.Levels(), p.Bus.Silence())
	receive.Frames, receive.Concealed, receive.Corrected, receive.Quality = c.FramesReceived, c.FramesConcealed, c.OctetsCorrected, c.In
	return send, receive
}

func direction(way session.Way, levels []level.Reading, silence []time.Duration) control.Direction {
	d := control.Direction{Silence: silence}
	if way.Text != "" && !way.Off {
		d.Mode, d.Kbps = way.Text, float64(way.BitRate)/1000
	}
	for _, r := range levels {
		d.Levels = append(d.Levels, control.Level(r))
	}
	return d
}

// totals returns the counts of each programme, and of all of them with the lines'.
func (s *Station) totals() (each []session.Counts, all session.Counts) {
	all = s.lineCounts
	for _, a := range s.airs {
		line, streams := a.counts()
		all.Add(line)
		for i, p := range a.programmes {
			streams[i].Add(p.counts)
			all.Add(streams[i])
		}
		each = append(each, streams...)
	}
	return each, all
}
