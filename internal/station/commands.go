package station

import (
	"cmp"
	"errors"
	"fmt"
	"time"

	"github.com/j52/j52/internal/audio/feed"
	"github.com/j52/j52/internal/control"
	"github.com/j52/j52/internal/session"
	"github.com/j52/j52/internal/session/lines"
	"github.com/j52/j52/internal/settings"
)

// switches are what the user has set by command.
type switches struct {
	muted, tone, loop, record bool
	// alarm is set by a gateway whose other leg is down.
	alarm bool
	gain  float64
	// hungUp stops an end that dials from calling, and makes one that answers ring.
	hungUp bool
}

var errStopped = errors.New("the link has stopped")

// Command carries out what the user has asked for, without waiting for the line.
// A refusal is logged too.
func (s *Station) Command(c control.Command) error {
	err := errStopped
	s.do(func() {
		if s.stopping {
			return
		}
		err = s.command(c)
		if err != nil {
			s.log.Warn(err.Error())
		}
		s.applySwitches()
	})
	return err
}

func (s *Station) command(c control.Command) error {
	switch c.Action {
	case control.Dial:
		return s.dial(cmp.Or(c.Name, c.Text), c.Text)
	case control.Answer:
		return s.answer()
	case control.HangUp:
		s.hangUp()
	case control.UsePreset:
		return s.usePreset(c.Name)
	case control.Mute:
		s.flip(&s.switches.muted, c.On, "mute")
	case control.Tone:
		s.flip(&s.switches.tone, c.On, "tone")
	case control.Loopback:
		s.flip(&s.switches.loop, c.On, "loopback")
	case control.Record:
		s.flip(&s.switches.record, c.On, "record")
	case control.SetGain:
		return s.setGain(c.Value)
	case control.BitErrors, control.PullChannel, control.PullPath:
		return s.damage(c)
	default:
		return fmt.Errorf("there is no command %d", c.Action)
	}
	return nil
}

func (s *Station) applySwitches() {
	for _, p := range s.programmes {
		gain := s.switches.gain
		if len(s.programmes) > 1 {
			gain = p.startGain()
		}
		p.set(gain, s.switches.muted, s.switches.tone)
		s.guardRelay(p)
	}
	for _, a := range s.airs {
		for _, c := range a.calls {
			s.instruct(c)
		}
	}
}

// logAction puts what the operator did in the log.
func (s *Station) logAction(action string, details ...string) {
	log := s.log.With("action", action)
	for _, value := range details {
		log = log.With("to", value)
	}
	log.Info("operator")
}

func (s *Station) flip(state *bool, on bool, name string) {
	if *state == on {
		return
	}
	*state = on
	if on {
		s.logAction(name, "on")
	} else {
		s.logAction(name, "off")
	}
}

func (s *Station) setGain(dB float64) error {
	if len(s.programmes) > 1 {
		return errors.New("several programmes have no common gain")
	}
	if err := settings.CheckGain("a gain of", dB); err != nil {
		return err
	}
	if dB != s.switches.gain {
		s.switches.gain = dB
		s.logAction("gain", fmt.Sprintf("%+g dB", dB))
	}
	return nil
}

// dial calls an entry in the phone book or, if there is none of that name, a line.
func (s *Station) dial(name, spec string) error {
	contact := s.settings.LookUp(name)
	if contact.Name == "" {
		contact.Line = lines.Spell(spec)
	}
	main := s.links[0]
	line := main.wanted
	line.Spec, line.Paths = contact.Line, s.settings.PathsTo(contact)
	switch {
	case !s.settings.Dials:
		return errors.New("this end answers calls: dial from the other")
	case lines.Path(line.Spec) != "" || s.settings.OnFile():
		return errors.New("a file line cannot be dialled")
	}
	if err := line.Check(); err != nil {
		return err
	}
	brought := contact.Preset != "" && s.settings.Preset == ""
	if err := s.checkDial(line, contact.Preset, brought); err != nil {
		return err
	}
	s.logAction("dial")
	s.interrupt()
	main.wanted, main.changed, s.switches.hungUp = line, true, false
	for _, l := range s.links {
		l.trouble, l.pause, l.notBefore = "", 0, time.Time{}
	}
	for _, a := range s.airs {
		a.wasOnAir, a.mainGood = false, s.now.Add(startGrace)
	}
	if !brought {
		return nil
	}
	return s.usePreset(contact.Preset)
}

// checkDial refuses a line that cannot carry the coding, which is the preset's if the
// contact has brought one.
func (s *Station) checkDial(line lines.Config, preset string, brought bool) error {
	if !brought {
		return s.sending.Suits(line)
	}
	choice, err := s.settings.Choose(preset)
	if err != nil {
		return err
	}
	return choice.Suits(line)
}

func (s *Station) answer() error {
	if s.settings.Dials {
		return errors.New("this end makes calls, so it has none to answer")
	}
	s.logAction("answer")
	s.switches.hungUp = false
	for _, l := range s.links {
		for _, c := range l.calls {
			c.ringing = false
		}
	}
	return nil
}

func (s *Station) hangUp() {
	s.logAction("hang up")
	s.switches.hungUp = true
	for _, a := range s.airs {
		a.wasOnAir = false
	}
	s.interrupt()
}

func (s *Station) usePreset(name string) error {
	if s.settings.Circuit != nil {
		return errors.New("a circuit's programmes take their presets from the config file")
	}
	choice, err := s.settings.Choose(name)
	if err != nil {
		return err
	}
	for _, l := range s.links {
		if err := choice.Suits(l.wanted); err != nil {
			return fmt.Errorf("preset %q: %w", name, err)
		}
	}
	s.sending = choice
	s.logAction("preset", name)
	for _, p := range s.programmes {
		// The sound card was opened for one kind of clock.
		choice.Fitting.Async = p.choice.Fitting.Async
		p.choice = choice.Choice
		if feed.IsCard(p.Input.Input) && p.Feed.Format().Channels < choice.Fitting.Mode.Channels() && !choice.Wish.Coding.IsSpeech() {
			p.Log.Warn("the sound card was opened in mono: start again with this preset to send both its channels")
		}
	}
	if !s.settings.Dials {
		return nil
	}
	for _, l := range s.links {
		l.wanted.Shape, l.wanted.Choice, l.changed = choice.Shape, s.programmes[0].choice, true
	}
	c := s.airs[0].holder
	if c == nil || c.cleared || c.latest.status.Framing == session.RTP {
		return nil
	}
	if choice.RTPOnly || choice.Shape.Channels > c.info.Channels || choice.Shape.Framing != c.info.Framing {
		s.log.Warn("this call's line does not suit that preset: it applies in full from the next call")
	}
	return nil
}

// damage works the faults of a test line.
func (s *Station) damage(command control.Command) error {
	c := s.airs[0].callOn(s.links[0])
	switch {
	case c == nil:
		return errors.New("there is no call on the main line to damage")
	case command.Action == control.BitErrors && !(command.Value >= 0 && command.Value <= 1):
		return fmt.Errorf("%v is no bit error ratio", command.Value)
	case command.Action == control.PullChannel && (command.Channel < 1 || command.Channel > c.info.Channels):
		return fmt.Errorf("this call has no channel %d", command.Channel)
	case command.Action == control.PullPath && (command.Path < 1 || command.Path > c.latest.status.Transport.Paths):
		return fmt.Errorf("this call has no path %d", command.Path)
	}
	c.runner.session.Damage(command)
	return nil
}
