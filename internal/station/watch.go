package station

import (
	"fmt"
	"time"

	"github.com/j52/j52/internal/control"
)

// onTick looks after what no event announces, and logs what has changed.
func (s *Station) onTick() {
	if !s.settings.Live || s.stopping {
		return
	}
	if !s.settings.Sends {
		if err := outputsDead(s.programmes); err != nil {
			s.stop(err)
			return
		}
	}
	if c := s.airs[0].holder; c != nil && s.waitsInVain(c) {
		s.stop(fmt.Errorf("nothing has come from the far end for %v", c.deafLimit()))
		return
	}
	if r := s.recorder.file; r != nil && r.Status().Dead != nil {
		s.switches.record = false
	}
	s.logLines()
	for _, a := range s.airs {
		for _, c := range a.calls {
			s.logPaths(c)
		}
	}
	for _, p := range s.programmes {
		s.followLoop(p)
		s.guardRelay(p)
		s.expireData(p)
		p.logRate()
		s.logState(p)
		s.logSilence(p)
	}
}

// deafLimit is how long a file that has one call to go in waits for a silent far end.
// It is worth waiting longer where the file may yet arrive whole.
func (c *call) deafLimit() time.Duration {
	if c.latest.status.Whole {
		return time.Minute
	}
	return 8 * time.Second
}

// waitsInVain reports whether --once should give up. A line keeps a call on which
// nothing comes back, for the sake of what is being sent, but a file has paused.
func (s *Station) waitsInVain(c *call) bool {
	return s.settings.Options.Once && s.settings.Sends && c.latest.status.Deaf &&
		s.programmes[0].Feed.Waits() && s.now.Sub(c.heard) >= c.deafLimit()
}

// followLoop sends the far end its own audio while the call on air asks for that.
func (s *Station) followLoop(p *programme) {
	c := p.air.holder
	looped := c != nil && c.latest.status.Streams[p.index()].Looped
	if looped != p.looped {
		p.looped = looped
		p.Feed.SetLoop(looped)
	}
}

func (s *Station) expireData(p *programme) {
	before := p.expired
	for _, pipes := range p.pipes() {
		p.expired += pipes.In.Expire()
	}
	if before == 0 && p.expired > 0 {
		p.Log.Warn("no call is carrying the data, so what has waited too long is being dropped")
	}
}

// stallLimit is longer than any sound call takes to bring its first audio.
const stallLimit = 5 * time.Second

func (s *Station) logState(p *programme) {
	c := p.air.holder
	if c == nil || c.cleared || len(s.programmes) == 1 && s.settings.Sends && c.latest.status.Streams[0].Done {
		return
	}
	a := s.assess(p)
	if a.state == control.Negotiating && a.fault != "" && !c.stallLogged && s.now.Sub(c.began) >= stallLimit && !c.mayBeFilling(s.now) {
		c.stallLogged = true
		p.Log.Warn("connected, but no audio yet", "fault", a.fault)
	}
	if a.state == p.logged {
		return
	}
	p.logged = a.state
	switch a.state {
	case control.Negotiating:
	case control.Ringing:
		p.Log.Info("ringing")
	case control.OnAir:
		p.expired = 0
		p.Log.Info("on air")
	default:
		p.Log.Warn(a.state.String(), "fault", a.fault)
	}
	if a.state == control.Lost && a.stages.Line.Condition == control.Stopped && s.settings.Sends && p.Feed.Waits() && !c.latest.status.Whole {
		p.Log.Warn(missingAtFarEnd)
	}
}

const missingAtFarEnd = "what was on its way is missing from the recording at the far end"

// logRate logs each step that congestion makes the coding take.
func (p *programme) logRate() {
	stream, before := p.stream(), p.narrowedTo
	p.narrowedTo = 0
	if stream.Narrowed {
		p.narrowedTo = stream.Send.BitRate
	}
	kbps := float64(stream.Send.BitRate) / 1000
	switch {
	case p.narrowedTo == before, kbps == 0:
	case !stream.Narrowed:
		p.Log.Info("the coding is back at its full rate", "kbps", kbps)
	case before == 0 || p.narrowedTo < before:
		p.Log.Warn("the network is congested: the coding has stepped down", "kbps", kbps)
	default:
		p.Log.Info("the coding has stepped up", "kbps", kbps)
	}
}

func (s *Station) logSilence(p *programme) {
	times := s.silence(p)
	if len(times) == 0 {
		return
	}
	var began, ended [2]bool
	var length time.Duration
	for ch := range p.silent {
		quiet := times[min(ch, len(times)-1)]
		// Silence before or after a call is no news.
		silent := quiet >= s.settings.SilenceAfter && (p.silent[ch] || p.air.wasOnAir)
		began[ch], ended[ch] = silent && !p.silent[ch], !silent && p.silent[ch]
		if began[ch] {
			p.silentSince[ch] = s.now.Add(-quiet)
		}
		if ended[ch] {
			length = max(length, s.now.Sub(p.silentSince[ch]))
		}
		p.silent[ch] = silent
	}
	if began != [2]bool{} {
		p.Log.Warn("silence has begun", "channels", channelNames(began), "ago", s.settings.SilenceAfter)
	}
	if ended != [2]bool{} {
		p.Log.Info("silence has ended", "channels", channelNames(ended), "after", length.Round(100*time.Millisecond))
	}
}

func channelNames(which [2]bool) string {
	switch {
	case which[0] && which[1]:
		return "all"
	case which[0]:
		return "left"
	}
	return "right"
}

// standbyCondition is what the log has been told of the two lines.
type standbyCondition struct {
	onBackup    bool
	ready, down bool
}

// logLines logs which line carries the programme, and whether the other could.
func (s *Station) logLines() {
	// At the end of a programme one line outlasts the other by a moment.
	if s.finish.begun() || s.now.Sub(s.airs[0].moved) < linger {
		return
	}
	was := &s.standbyLogged
	if c := s.airs[0].holder; c != nil && c.good(s.now) && c.link.backup != was.onBackup {
		*was = standbyCondition{onBackup: c.link.backup}
		if was.onBackup {
			s.log.Warn("the backup line has taken over")
		} else {
			s.log.Info("back on the main line")
		}
	}
	standby, which := s.standby(), "backup"
	if s.shownLink().backup {
		which = "main"
	}
	switch {
	case standby.Ready && !was.ready:
		was.ready, was.down = true, false
		s.log.Info("the standby line is ready", "which", which)
	case standby.Fault != "" && !was.down:
		was.ready, was.down = false, true
		s.log.Warn("the standby line is down", "which", which, "fault", standby.Fault)
	case !standby.Ready && s.airs[0].holder == nil:
		was.ready = false
	}
}
