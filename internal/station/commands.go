package station

import (
	"errors"
	"time"

	"github.com/j52/j52/internal/audio/feed"
	"github.com/j52/j52/internal/session/lines"
	"github.com/j52/j52/internal/session/terminal"
	"github.com/j52/j52/tui"
)

// Command carries out what the user has asked for, without waiting. A refusal
// goes to the log.
func (s *Station) Command(c tui.Command) {
	if err := s.command(c); err != nil {
		s.config.Log.Warn(err.Error())
	}
	s.mu.Lock()
	now := s.switches
	s.mu.Unlock()
	// Gain and mute act on what this end sends or, with no input, on what it plays.
	if t := s.strands[0]; len(s.strands) > 1 {
		for _, t := range s.strands {
			t.feed.Set(t.Input.Gain, now.muted, now.tone)
		}
	} else if t.hasInput() {
		t.feed.Set(now.gain, now.muted, now.tone)
	} else {
		t.feed.Set(0, false, now.tone)
		t.bus.Set(now.gain, now.muted)
	}
	s.version.Add(1)
}

func (s *Station) command(c tui.Command) error {
	switch c.Action {
	case tui.UsePreset:
		return s.usePreset(c.Name)
	case tui.Record:
		go s.record(c.On)
		return nil
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	switch c.Action {
	case tui.Dial:
		return s.dial(c.Text)
	case tui.Answer:
		s.switches.hungUp = false
		for _, l := range s.links {
			if l.call != nil {
				l.call.ringing = false
			}
		}
	case tui.HangUp:
		s.switches.hungUp, s.wasOnAir = true, false
		s.interrupt()
	case tui.Mute:
		s.switches.muted = c.On
	case tui.Tone:
		s.switches.tone = c.On
	case tui.Loopback:
		s.switches.loop = c.On
	case tui.SetGain:
		if len(s.strands) > 1 {
			return errors.New("a circuit's programmes have no common gain")
		}
		s.switches.gain = c.Value
	case tui.BitErrors, tui.PullChannel:
		s.damage(c)
	}
	return nil
}

// interrupt ends every call and attempt. It needs the Station's lock.
func (s *Station) interrupt() {
	for _, l := range s.links {
		if l.cancel != nil {
			l.cancel()
		}
	}
}

func (s *Station) dial(spec string) error {
	switch {
	case !s.caller():
		return errors.New("j52dec answers calls: dial from j52enc")
	case lines.Path(spec) != "" || lines.Path(s.config.Line) != "":
		return errors.New("a file line cannot be dialled")
	}
	if err := lines.Check(spec, s.config.Lines); err != nil {
		return err
	}
	s.links[0].spec, s.switches.hungUp, s.wasOnAir, s.trouble, s.mainGood = spec, false, false, "", time.Now().Add(startGrace)
	s.interrupt()
	return nil
}

func (s *Station) usePreset(name string) error {
	if s.config.Lines.Circuit != nil {
		return errors.New("a circuit's programmes take their presets from the config file")
	}
	choice, err := s.config.Choose(name)
	if err != nil {
		return err
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	t := s.strands[0]
	// The sound card was opened for one kind of clock.
	choice.Settings.Async = t.Choice.Settings.Async
	t.Choice = choice
	s.config.Log.Info("preset", "name", name)
	if feed.IsCard(t.Input.Input) && t.feed.Format().Channels < t.Choice.Settings.Mode.Channels() && choice.Wish.Coding == terminal.MPEG {
		s.config.Log.Warn("the sound card was opened in mono: start again with this preset to send both its channels")
	}
	if c := s.links[0].call; c != nil && s.caller() && (choice.Shape.Channels > c.info.Channels || choice.Shape.Framing != c.line.Framing) {
		return errors.New("this call's line does not suit that preset: it applies in full from the next call")
	}
	return nil
}

// damage works the faults of a test line. It needs the Station's lock.
func (s *Station) damage(c tui.Command) {
	call := s.links[0].call
	if call == nil || call.line.Impaired == nil {
		return
	}
	if c.Action == tui.BitErrors {
		call.line.Impaired.SetBER(c.Value)
	} else {
		call.line.Impaired.SetDown(c.Channel-1, c.On)
	}
}
