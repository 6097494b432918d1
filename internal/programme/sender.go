package programme

import (
	"github.com/j52/j52/internal/audio/pcm"
	"github.com/j52/j52/internal/coding/pad"
	"github.com/j52/j52/internal/session/fit"
	"github.com/j52/j52/internal/session/terminal"
	"github.com/j52/j52/internal/standard/g722"
	"github.com/j52/j52/isdn"
	"github.com/j52/j52/mpegaudio"
)

// SenderConfig is what a Sender is made from.
type SenderConfig struct {
	Settings Settings
	Input    Input
	// Live lets the Input be heard in the G.711 that a call starts with. A
	// recording waits for Start, so that none of it is spent on that.
	Live bool
	// Data, if set, gives programme-associated data without blocking.
	Data func(p []byte) int
	// Hold, if set, keeps frames of silence flowing after the Input has ended,
	// for as long as it reports true.
	Hold func() bool
}

// A Sender is the terminal.Source of one call. It codes a frame at the moment
// that the line needs its first octet.
type Sender struct {
	config SenderConfig
	mode   terminal.Mode
	supply supply
	framer framer
	speech speechEncoder

	// rest is the unsent part of the unit on its way, and filler the all-ones
	// octets that follow it.
	rest   []byte
	filler int
	// stale says that the framer does not yet match the mode and settings.
	stale   bool
	started bool
	// idle counts the all-ones octets given since the last unit.
	idle   int
	steer  float64
	status SendStatus
}

// SendStatus is a Sender's condition.
type SendStatus struct {
	// Text describes what is being sent, and is empty if nothing is.
	Text string
	// Delay is as in Summary.
	Delay  float64
	Frames uint64
	// Err is why the mode in force cannot be coded, if it cannot.
	Err error
}

// NewSender returns a Sender that waits for Start.
func NewSender(c SenderConfig) *Sender {
	return &Sender{
		config: c, supply: supply{in: c.Input},
		framer: framer{data: pad.NewSender(c.Data), unit: make([]byte, 0, mpegaudio.MaxFrameSize)},
	}
}

// Start lets the programme flow: the far end is ready for it.
func (s *Sender) Start() { s.started = true }

// Pause holds the programme back, from the next frame until Start.
func (s *Sender) Pause() { s.started = false }

// Set changes the settings from the next frame on.
func (s *Sender) Set(settings Settings) {
	s.stale = s.stale || settings != s.config.Settings
	s.config.Settings = settings
}

// Fits reports whether a mode can be sent with the channel mode asked for.
func (s *Sender) Fits(m terminal.Mode) bool {
	if m.Coding != terminal.MPEG {
		return true
	}
	wanted := Settings{Mode: s.config.Settings.Mode, ModeSet: s.config.Settings.ModeSet}
	_, err := wanted.Plan(m, s.config.Input.Format().Channels)
	return err == nil
}

// plan gives up the settings if they do not suit a mode that the line has
// forced, since any audio is better than none.
func (s *Sender) plan(m terminal.Mode) (fit.Plan, error) {
	channels, all := s.config.Input.Format().Channels, s.config.Settings
	for _, settings := range [...]Settings{all, {Mode: all.Mode, ModeSet: all.ModeSet}} {
		if p, err := settings.Plan(m, channels); err == nil {
			return p, nil
		}
	}
	return Settings{}.Plan(m, channels)
}

// Steer asks an asynchronous Sender to take its Input faster by ppm.
func (s *Sender) Steer(ppm float64) { s.steer = ppm }

// Status reports the Sender's condition.
func (s *Sender) Status() SendStatus { return s.status }

// Done reports whether the Input has ended and all of it has been read out.
func (s *Sender) Done() bool {
	if !s.supply.ended || len(s.rest) > 0 {
		return false
	}
	if s.mode.Coding != terminal.MPEG {
		return s.mode.Coding == terminal.Off || s.supply.silence > g722Delay
	}
	if s.status.Err != nil {
		return true
	}
	return !s.stale && s.supply.silence >= s.framer.delay() && !s.framer.data.Busy() && (s.config.Hold == nil || !s.config.Hold())
}

// Idle returns the all-ones octets that have been read since the last frame.
func (s *Sender) Idle() int { return s.idle }

// Switch implements terminal.Source. The unit on its way keeps its place in
// time, so that the audio's delay does not jump: at a higher rate filler follows
// it, and at a lower one it is dropped for filler.
func (s *Sender) Switch(m terminal.Mode) {
	old := s.mode
	s.mode, s.stale = m, true
	switch {
	case m.Coding != terminal.MPEG || old.Coding != terminal.MPEG:
		s.rest, s.filler = nil, 0
	case m.BitRate != old.BitRate:
		left := fit.Rescale(len(s.rest)+s.filler, old.BitRate, m.BitRate)
		if m.BitRate < old.BitRate {
			s.rest = nil
		}
		s.filler = left - len(s.rest)
	}
	if m.Coding == terminal.MPEG {
		return
	}
	s.framer.format = pcm.Format{}
	summary := speechSummary(m.Coding)
	s.status = SendStatus{Text: summary.Text, Delay: summary.Delay, Frames: s.status.Frames}
	if m.Coding != old.Coding && isSpeech(m.Coding) {
		s.speech.coding, s.speech.g722 = m.Coding, g722.NewEncoder()
	}
}

// Read implements terminal.Source.
func (s *Sender) Read(p []byte) {
	for len(p) > 0 {
		n := len(p)
		switch {
		case isSpeech(s.mode.Coding):
			n = min(n, speechBlock)
			s.readSpeech(p[:n])
		case len(s.rest) > 0:
			n = copy(p, s.rest)
			s.rest = s.rest[n:]
		case s.filler > 0:
			n = min(n, s.filler)
			s.filler -= n
			fillIdle(p[:n])
		case s.nextUnit():
			n = 0
		default:
			fillIdle(p)
			s.idle += n
		}
		p = p[n:]
	}
}

func (s *Sender) readSpeech(p []byte) {
	if !s.started && !s.config.Live {
		s.speech.encode(p, nil)
		return
	}
	s.supply.setFormat(speechFormat(s.mode.Coding))
	s.speech.encode(p, &s.supply)
}

// nextUnit reports whether there is another unit to send.
func (s *Sender) nextUnit() bool {
	if s.mode.Coding != terminal.MPEG || !s.started || !s.stale && s.Done() {
		return false
	}
	if s.stale {
		s.stale = false
		s.status.Err = s.restart()
	}
	if s.status.Err != nil {
		return false
	}
	s.framer.pacer.Steer(s.steer)
	if s.rest, s.status.Err = s.framer.nextUnit(&s.supply); s.status.Err != nil {
		s.rest = nil
		return false
	}
	s.status.Frames++
	s.idle = 0
	return true
}

func (s *Sender) restart() error {
	p, err := s.plan(s.mode)
	if err != nil {
		return err
	}
	if err := s.framer.start(p, s.config.Settings.reservoir(p)); err != nil {
		return err
	}
	s.supply.setFormat(s.framer.format)
	s.status.Text, s.status.Delay = Describe(headerOf(p), p.FEC), linkDelay(p, s.framer.delay())
	return nil
}

func fillIdle(p []byte) {
	for i := range p {
		p[i] = isdn.Idle
	}
}
