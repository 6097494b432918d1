package coder

import (
	"github.com/j52/j52/internal/coding"
	"github.com/j52/j52/internal/coding/pad"
)

// SenderConfig is what a Sender is made from.
type SenderConfig struct {
	Input Input
	// Live lets the Input be heard before the far end is ready for the programme,
	// as in the G.711 that a call starts with. A recording waits.
	Live bool
	// Data, if set, gives programme-associated data without blocking.
	Data func(p []byte) int
	// Hold, if set, keeps frames of silence flowing after the Input has ended, for
	// as long as it reports true and the frames can carry data.
	Hold func() bool
}

// A Sender is the coding.Source of one call.
type Sender struct {
	config  SenderConfig
	supply  supply
	data    *pad.Sender
	kind    coding.Kind
	encoder coding.Encoder
	traits  coding.Traits
	// time is the next frame's, and early is as in the call of Next that is under way.
	time  int64
	early bool
	// fill is s.draw, made once so that no frame allocates.
	fill func(p []float32)
}

// NewSender returns a Sender that waits for Start.
func NewSender(c SenderConfig) *Sender {
	s := &Sender{config: c, supply: supply{in: c.Input}, data: pad.NewSender(c.Data)}
	s.fill = s.draw
	return s
}

// Channels implements coding.Source.
func (s *Sender) Channels() int { return s.config.Input.Format().Channels }

// Start implements coding.Source.
func (s *Sender) Start(f coding.Format, rooms coding.Rooms, seamless bool) (coding.Traits, error) {
	if f.Kind == coding.Off {
		s.kind, s.encoder, s.traits = coding.Off, nil, coding.Traits{}
		return s.traits, nil
	}
	if f.Kind != s.kind {
		s.kind, s.encoder, s.time = f.Kind, codings[f.Kind].encoder(s.data), 0
	}
	traits, err := s.encoder.Start(f, rooms, seamless)
	if err == nil {
		s.traits = traits
	}
	return traits, err
}

// Next implements coding.Source.
func (s *Sender) Next(rooms coding.Rooms, early bool) (coding.Frame, error) {
	frame := coding.Frame{Kind: s.kind, Time: s.time}
	s.early = early
	var err error
	frame.Octets, err = s.encoder.Encode(s.fill, rooms)
	frame.Filler = min(s.supply.silence, int(s.time-frame.Time))
	return frame, err
}

func (s *Sender) draw(p []float32) {
	s.time += int64(len(p) / s.traits.Audio.Channels)
	if s.early && !s.config.Live {
		clear(p)
		return
	}
	s.supply.setFormat(s.traits.Audio, s.traits.RunsOn)
	s.supply.fill(p)
}

// Ended implements coding.Source.
func (s *Sender) Ended() bool { return s.supply.ended }

// Done implements coding.Source.
func (s *Sender) Done() bool {
	if !s.supply.ended || s.supply.silence < s.traits.Tail {
		return false
	}
	dataWaits := s.data.Busy() || s.config.Hold != nil && s.config.Hold()
	return !dataWaits || !codings[s.kind].carriesData
}
