package station

import (
	"cmp"
	"fmt"
	"time"

	"github.com/j52/j52/internal/audio/feed"
	"github.com/j52/j52/internal/audio/level"
	"github.com/j52/j52/internal/audio/output"
	"github.com/j52/j52/internal/programme"
	"github.com/j52/j52/internal/session/circuit"
	"github.com/j52/j52/internal/session/terminal"
	"github.com/j52/j52/isdn"
	"github.com/j52/j52/mpegaudio"
	"github.com/j52/j52/tui"
)

// audioView is the condition of a strand's input and outputs.
type audioView struct {
	in             feed.Status
	out            output.Status
	sent, received []level.Reading
}

// Snapshot reports the link, less its events. Levels are since the last call.
func (s *Station) Snapshot() tui.Snapshot {
	audio := make([]audioView, len(s.strands))
	for i, t := range s.strands {
		audio[i] = audioView{t.feed.Status(), t.bus.Status(), t.feed.Levels(), t.bus.Levels()}
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	each, all, line := s.totals()
	l := s.shownLink()
	c, first := l.call, audio[0]
	snap := tui.Snapshot{
		Line: l.spec, Preset: s.strands[0].Choice.Preset, Backup: l.backup, Calls: s.calls,
		Fallback: first.in.Fallback || first.out.Fallback,
		Muted:    s.switches.muted, Tone: s.switches.tone, Loopback: s.switches.loop,
		Gain: s.switches.gain, Recording: s.switches.recording,
		Network: tui.Network{
			Packets: line.Packets, Recovered: line.PacketsRecovered, Lost: line.PacketsLost,
			Underruns: line.Underruns, Overruns: line.Overruns,
		},
	}
	views := make([]legView, len(s.strands))
	if c != nil {
		copy(views, c.view.legs)
		now := c.view.line
		snap.Peer, snap.Encrypted, snap.CallTime = c.info.Peer, c.info.Encrypted, time.Since(c.view.began)
		snap.Network.Alarm, snap.Network.Jitter, snap.Network.Buffer, snap.Network.RoundTrip = now.Alarm, now.Jitter, now.Buffer, now.RoundTrip
		snap.Channels, snap.Delay = c.channelRows(&views[0].terminal, &all), s.delay(&views[0], now, first)
	}
	for i := range views {
		v := &views[i]
		v.state, v.fault = s.stateOf(c, v, audio[i])
	}
	snap.State, snap.Fault = overall(views)
	snap.Send, snap.Receive = directions(&views[0], first, &all)
	if len(s.strands) == 1 {
		return snap
	}
	for i, t := range s.strands {
		row := tui.Programme{Name: t.Name, Slots: cmp.Or(views[i].slots, circuit.FormatSlots(t.Slots)), State: views[i].state, Fault: views[i].fault}
		send, receive := directions(&views[i], audio[i], &each[i])
		if row.Audio = receive; s.caller() {
			row.Audio = send
		}
		snap.Programmes = append(snap.Programmes, row)
	}
	return snap
}

// shownLink returns the link that has the air, or else one that has a call.
func (s *Station) shownLink() *link {
	if s.air != nil {
		return s.air.link
	}
	for _, l := range s.links {
		if l.call != nil {
			return l
		}
	}
	return s.links[0]
}

func (s *Station) stateOf(c *call, v *legView, a audioView) (tui.State, string) {
	fault := cmp.Or(a.in.Fault, a.out.Fault, s.trouble)
	switch {
	case c != nil && c.ringing:
		return tui.Ringing, ""
	case c != nil && c.link.backup && v.state == tui.OnAir:
		return tui.Degraded, "main line: " + cmp.Or(s.trouble, "the backup line is carrying the programme")
	case c != nil:
		return max(v.state, tui.Negotiating), v.fault
	case s.switches.hungUp:
		return tui.Idle, cmp.Or(a.in.Fault, a.out.Fault)
	case s.wasOnAir:
		return tui.Lost, fault
	case s.caller():
		return tui.Calling, fault
	}
	return tui.Idle, fault
}

// overall sums up a circuit's programmes: it is degraded while they differ.
func overall(views []legView) (state tui.State, fault string) {
	state = views[0].state
	for _, v := range views {
		if fault = cmp.Or(fault, v.fault); v.state != state && (v.state.Live() || state.Live()) {
			state = tui.Degraded
		}
	}
	return state, fault
}

func directions(v *legView, a audioView, c *counts) (send, receive tui.Direction) {
	send = tui.Direction{Mode: v.send.Text, Levels: levels(a.sent), Frames: c[framesSent], Quality: c.quality(outSeconds)}
	receive = tui.Direction{
		Mode: v.receive.Text, Levels: levels(a.received), Quality: c.quality(inSeconds),
		Frames: c[framesReceived], Concealed: c[framesConcealed], Corrected: c[octetsCorrected],
	}
	if v.terminal.Receive.Coding == terminal.Off && v.terminal.Phase == terminal.Running {
		receive.Mode = ""
	}
	if send.Mode != "" {
		send.Kbps = float64(v.terminal.Send.BitRate) / 1000
	}
	if receive.Mode != "" {
		receive.Kbps = float64(v.terminal.Receive.BitRate) / 1000
	}
	return send, receive
}

func levels(readings []level.Reading) (out []tui.Level) {
	for _, r := range readings {
		out = append(out, tui.Level(r))
	}
	return out
}

func (c *call) channelRows(t *terminal.Status, totals *counts) (rows []tui.Channel) {
	if c.line.Framing == terminal.None {
		for i := range min(c.info.Channels, terminal.MaxB) {
			rows = append(rows, tui.Channel{Name: fmt.Sprint("B", i+1), Near: tui.Unframed, Far: tui.Unframed})
		}
		return rows
	}
	// An answering line is six wide, however few channels the caller dials.
	used := t.Channels
	for used > 1 && !c.station.caller() && !t.Channel[used-1].Connected && t.Channel[used-1].CRC4Blocks == 0 {
		used--
	}
	for i, ch := range t.Channel[:used] {
		row := tui.Channel{
			Name: fmt.Sprint("B", i+1), Near: tui.Searching, Far: tui.Searching, Skew: time.Duration(ch.Skew) * isdn.OctetTime,
			NearErrors: totals[channelErrors+counter(i)], FarErrors: totals[channelFarErrors+counter(i)],
		}
		if t.Framing != terminal.H221 {
			row.Name = [...]string{terminal.H0: "H0", terminal.H11: "H11", terminal.H12: "H12", terminal.None: "B1"}[t.Framing]
		}
		switch {
		case !c.info.Receives:
			row.Near = tui.Unknown
		case !ch.Connected:
			row.Near, row.Far = tui.Down, tui.Down
		case ch.InSync:
			row.Near = tui.Aligned
		case ch.Frame:
			row.Near = tui.Framed
		case t.Phase == terminal.Plain:
			row.Near, row.Far = tui.Unframed, tui.Unframed
		}
		if ch.FarAligned {
			row.Far = tui.Aligned
		}
		if !c.info.Sends || !c.info.Receives {
			row.Far = tui.Unknown
		}
		rows = append(rows, row)
	}
	return rows
}

// delayCache keeps the coding delay of the mode last received, which is costly
// to work out.
type delayCache struct {
	mode    terminal.Mode
	seconds float64
}

// delay estimates the programme's one-way delay from what this end can see. The
// far end's buffer is taken to be like this one's, and its sound card is left out.
func (s *Station) delay(v *legView, line isdn.Status, a audioView) time.Duration {
	if !v.state.Live() {
		return 0
	}
	coding, card := v.send.Delay, a.in.Delay
	if !s.caller() {
		m, h := v.terminal.Receive, v.receive.Header
		m.Layer, m.SampleRate, m.FEC = int(max(h.Layer, mpegaudio.LayerII)), h.SampleRate, int(v.receive.FEC)
		if m != s.delays.mode {
			summary, _ := programme.Settings{}.Summarise(m, h.Mode.Channels()) // zero for a mode that we would not send
			s.delays = delayCache{m, summary.Delay}
		}
		coding, card = s.delays.seconds, a.out.Delay
	}
	skew := 0
	for _, ch := range v.terminal.Channel {
		skew = max(skew, ch.Skew)
	}
	return time.Duration(coding*float64(time.Second)) + card + line.Buffer + line.RoundTrip/2 + time.Duration(skew)*isdn.OctetTime
}
