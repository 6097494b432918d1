package station

import (
	"cmp"
	"slices"
	"time"

	"github.com/j52/j52/internal/audio/feed"
	"github.com/j52/j52/internal/audio/output"
	"github.com/j52/j52/internal/programme"
	"github.com/j52/j52/internal/session/terminal"
	"github.com/j52/j52/isdn"
	"github.com/j52/j52/isdn/g704"
	"github.com/j52/j52/tui"
)

const (
	// silentLimit is the octet times with no good audio, 0.25 s, that count as lost.
	silentLimit = isdn.OctetRate / 4
	// scarTime is the octet times, 5 s, for which concealment shows as degraded.
	scarTime = 5 * isdn.OctetRate
)

// A callView is a call's condition at its last review.
type callView struct {
	began, at time.Time
	line      isdn.Status
	circuit   g704.Counts
	legs      []legView
}

// A legView is a leg's condition at its last review.
type legView struct {
	terminal terminal.Status
	// settled is the channels as they last were with all of them in step.
	settled [terminal.MaxB]terminal.ChannelStatus
	send    programme.SendStatus
	receive programme.ReceiveStatus
	// slots are those that it is received on.
	slots string
	state tui.State
	fault string
	// scarred is the call's clock until which it shows as degraded.
	scarred int64
	// excused is the clock until which concealment is put down to a fall in rate.
	excused int64
}

// review applies the user's commands, takes stock, and publishes the result. It
// reports whether the call is still ringing, and whether it should be cleared.
func (c *call) review() (ringing, spare bool, err error) {
	s := c.station
	c.reviewed = c.clock
	line := c.line.Status()
	if c.control != nil {
		line.Alarm = cmp.Or(line.Alarm, c.control.Fault())
	}
	c.alarm = line.Alarm != ""
	version := s.version.Load()
	sound, live, dead := true, false, 0
	for _, g := range c.legs {
		in, out := g.strand.feed.Status(), g.strand.bus.Status()
		g.review(version != c.version, in, out)
		g.judge(line.Alarm, in, out)
		// A fault in the far end's own equipment is the same by either line.
		t := &g.view.terminal
		sound = sound && g.ready() && !g.cutOff() && !c.alarm && (t.Fault == "" || t.FarAlarm && inStep(t))
		if r := g.strand.recorder.Load(); r != nil && r.Status().Dead != nil {
			go s.record(false)
		}
		live = live || g.view.state.Live()
		if out.Dead != nil && !s.caller() {
			if dead++; dead == len(c.legs) {
				err = fatal{out.Dead}
			}
		}
		if failed := g.view.send.Err; failed != nil && !c.info.RealTime {
			err = fatal{failed}
		}
	}
	c.version = version
	if first := c.legs[0]; first.tx != nil && first.txTap == nil {
		c.line.Want(first.tx.WantChannels())
	}
	c.showProgress()

	now := time.Now()
	s.mu.Lock()
	defer s.mu.Unlock()
	c.view.at, c.view.line = now, line
	if r, ok := c.line.Inner.(*g704.Reader); ok {
		c.view.circuit = r.Counts()
	}
	for i, g := range c.legs {
		c.view.legs[i] = g.view
	}
	if !sound {
		c.unsound = now
	}
	if live && s.air == c {
		if s.wasOnAir = true; s.caller() {
			c.good = now
		}
		if !c.link.backup {
			s.mainGood = now
		}
	}
	return c.ringing, s.spare(c, now), err
}

func (c *call) showProgress() {
	show, g := c.station.config.Progress, c.legs[0]
	if show == nil {
		return
	}
	if c.station.caller() {
		in := g.strand.feed.Status()
		show(in.Position, in.Fraction)
		return
	}
	fraction, audio := -1.0, time.Duration(c.clock)*isdn.OctetTime
	if c.line.Fraction != nil {
		fraction = c.line.Fraction()
	}
	if r := &g.view.receive; g.plain != nil && r.Header.SampleRate > 0 {
		audio = time.Duration(r.Samples/uint64(r.Header.SampleRate)) * time.Second
	}
	show(audio, fraction)
}

func (g *leg) review(commanded bool, in feed.Status, out output.Status) {
	v, c := &g.view, g.call
	errors, concealed, sending := v.terminal.CRC4Errors, v.receive.Concealed, v.send.Text
	rate := v.terminal.Receive.BitRate
	if g.tx != nil {
		g.tx.Status(&v.terminal)
	}
	if send, channels := v.terminal.Send, v.terminal.SendChannels; g.rx != nil && g.rx != g.tx {
		g.rx.Status(&v.terminal)
		v.terminal.Send, v.terminal.SendChannels = send, channels
	}
	if inStep(&v.terminal) {
		v.settled = v.terminal.Channel
	}
	receiving := v.receive.Text
	v.send, v.receive = g.sender.Status(), g.receiveStatus()
	if v.terminal.CRC4Errors > errors {
		g.receiver.Errors()
	} else if g.receiver != nil && c.info.RealTime && !c.line.Checked {
		// On a live line the first error comes unannounced.
		g.receiver.Beware()
	}
	if v.terminal.Receive.BitRate < rate {
		v.excused = c.clock + silentLimit
	}
	if v.receive.Concealed > concealed && c.clock >= v.excused {
		v.scarred = c.clock + scarTime
	}
	if c.info.RealTime && v.send.Text != sending && v.send.Text != "" && !v.terminal.Send.StartUp {
		g.strand.log.Info("sending", "mode", v.send.Text)
	}
	if c.info.RealTime && v.receive.Text != receiving && v.receive.Text != "" && !v.terminal.Receive.StartUp {
		g.strand.log.Info("receiving", "mode", v.receive.Text)
	}
	if m := v.terminal.Receive; v.receive.Samples > 0 && m.Coding != terminal.MPEG && m.Coding != terminal.Off && c.onAir.Load() {
		g.strand.bus.NoFrames()
	}
	g.moveFrameData()
	if g.tx == nil {
		return
	}
	g.sender.Steer(in.Steer)
	g.tx.SetAlarm(in.Fault != "" || out.Fault != "")
	if looping := v.terminal.Loop == terminal.AudioLoop; looping != g.looping {
		g.looping, commanded = looping, true
		g.strand.feed.SetLoop(looping)
	}
	if commanded {
		g.obey()
	}
}

// inStep reports whether every connected channel is aligned and equalised.
func inStep(t *terminal.Status) bool {
	return !slices.ContainsFunc(t.Channel[:t.Channels], func(ch terminal.ChannelStatus) bool { return ch.Connected && !ch.InSync })
}

// obey brings the terminal into line with the preset and the switches.
func (g *leg) obey() {
	s := g.call.station
	s.mu.Lock()
	choice, switches := g.strand.Choice, s.switches
	s.mu.Unlock()
	g.wanted = g.strand.hasAudio() || g.looping || switches.tone
	g.sender.Set(choice.Settings)
	if wish := g.wishFor(choice); wish != g.wish {
		if err := g.tx.Request(wish); err != nil {
			g.strand.log.Warn("this call cannot change to that mode", "error", err)
		} else {
			g.wish = wish
		}
	}
	if switches.loop == g.askedLoop {
		return
	}
	if g.askedLoop = switches.loop; !switches.loop {
		g.tx.Loop(terminal.NoLoop)
		return
	}
	g.tx.Loop(s.config.Loop)
	if l := g.frameMode(); l != nil {
		l.Loopback()
	}
}

// judge sums the leg up in a state and a fault, and logs changes.
func (g *leg) judge(alarm string, in feed.Status, out output.Status) {
	v, c := &g.view, g.call
	began, flowing := v.receive.Samples > 0, c.clock-g.heard < silentLimit
	if c.station.caller() {
		began, flowing = g.started, g.ready() && !g.cutOff() && v.send.Err == nil
	}
	fault := cmp.Or(in.Fault, out.Fault, alarm, v.terminal.Fault)
	switch {
	case g.strand.failure != nil:
		fault = g.strand.failure.Error()
	case v.send.Err != nil:
		fault = "this end: " + v.send.Err.Error()
	case fault == "" && began && !flowing && !c.station.caller():
		fault = "the far end is sending no audio"
	case fault == "" && began && !flowing:
		fault = "the line is down"
	case fault == "" && c.clock < v.scarred:
		fault = "the line to this end is damaging frames, which are being concealed"
	}
	state := tui.OnAir
	switch {
	case g.strand.failure != nil:
		state = tui.Lost
	case !began:
		state = tui.Negotiating
	case c.station.caller() && len(c.legs) > 1 && g.done():
		state, fault = tui.Idle, cmp.Or(in.Fault, "its input has ended")
	case !flowing:
		state = tui.Lost
	case fault != "":
		state = tui.Degraded
	}
	if state != v.state && state != tui.Negotiating && c.info.RealTime && !c.ending {
		if state == tui.OnAir {
			g.strand.log.Info("on air")
		} else {
			g.strand.log.Warn(state.String(), "fault", fault)
		}
		if state == tui.Lost && c.station.caller() && g.strand.feed.Finite() {
			g.strand.log.Warn("what was on its way is missing from the recording at the far end")
		}
	}
	v.state, v.fault = state, fault
}
