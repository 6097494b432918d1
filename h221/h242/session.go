// Package h242 runs the procedures that make two H.221 terminals a call: the
// exchange of capabilities, and the numbering of the channels that work.
//
// It follows general knowledge of ITU-T H.242, whose text was not available,
// and has met no other maker's terminal. Like package h221 it does no I/O and
// reads no clock: time is counted in sub-multiframes sent.
package h242

import "github.com/j52/j52/h221"

// Timers, in sub-multiframes of 20 ms.
const (
	second = 8000 / h221.SubMultiframe
	// giveUp ends an exchange that a framed far end does not answer.
	giveUp = 10 * second
	// restartAfter is how long without frame alignment starts a new exchange.
	restartAfter = second
	// pause separates repeated sets, so that the commands are heard too.
	pause = second / 2
	// askWindow is how close two sets must be to count as a request for ours.
	askWindow = 4 * second
)

// A Session negotiates for one end of a two-way line. Give it every signal that
// the receiver hears. Before each sub-multiframe is sent, call Tick, then Speak.
type Session struct {
	local    Caps
	tx       *h221.Transmitter
	rx       *h221.Receiver
	listener Listener
	now      int64

	known       bool  // a set has been received
	sent        bool  // a set has been sent to a far end in alignment
	asking      bool  // sets are repeated until one is received
	deadline    int64 // for that
	owed        bool  // the far end waits for a set
	unheard     int64 // sub-multiframes without an initial channel
	farUnframed bool  // that is because the far end has said that it would stop framing
	farSetAt    int64 // when a set last began that was not answered
	farBusy     bool  // no command has come since the last set began
	farInSet    bool
	farSpeaks   bool // a capability has come, so that errors alone withhold the set

	inSet    bool
	heard    bool // the far end has been in alignment throughout the set
	rest     Caps // of the set being sent
	resumeAt int64

	channels   [h221.MaxChannels]channel
	width      int
	unanswered int64 // sub-multiframes without A = 0 on any channel
	usable     int
	raiseAt    int64
}

// NewSession starts the exchange of the local capabilities, on a line whose
// first channels (at most h221.MaxChannels are used) may be B-channels.
func NewSession(local Caps, channels int, tx *h221.Transmitter, rx *h221.Receiver) *Session {
	s := &Session{
		local: local, tx: tx, rx: rx, width: min(channels, h221.MaxChannels),
		asking: true, deadline: giveUp, farSetAt: -askWindow, usable: 1,
	}
	for i := range s.channels {
		s.channels[i] = channel{excused: excuse, proof: firstProof}
	}
	return s
}

// Far returns the far end's capabilities, which are empty until they have come.
func (s *Session) Far() Caps { return s.listener.Far() }

// Settled says that the first exchange is over, or has been given up, so that
// modes within Far may be sent.
func (s *Session) Settled() bool { return s.known && s.sent || s.now >= s.deadline && !s.known }

// Idle says that neither end has more to say in BAS, which an unframed mode
// has no room for. When it turns false, go back to a framed mode.
func (s *Session) Idle() bool {
	framed := s.tx.Multiplex().Framed()
	return !s.asking && !s.owed && !s.inSet && (!framed || !s.farBusy && s.Reached())
}

// Reached says that the far end is receiving, as far as can be known. It turns
// false half a second after the last channel has stopped returning A = 0.
func (s *Session) Reached() bool {
	return s.channels[s.tx.Channel(1)].up && s.unanswered < second/2 || s.farUnframed
}

// Heard takes a signal from the receiver.
func (s *Session) Heard(sig h221.Signal) {
	switch {
	case sig.Doubtful:
	case sig.Code == h221.CapMark, sig.Code.IsCommand():
		s.farBusy, s.farInSet = sig.Code == h221.CapMark, false
	case sig.Code.IsCapability() && !s.farInSet:
		// A single set may be the answer to ours, and answering it would never
		// end. An end that is waiting repeats itself.
		s.farBusy, s.farInSet, s.farSpeaks = true, true, true
		if s.now-s.farSetAt < askWindow {
			s.owed, s.farSetAt = true, s.now-askWindow
		} else {
			s.farSetAt = s.now
		}
	}
	before := s.Far()
	if s.listener.Heard(sig) {
		s.owed = s.owed || s.known && s.Far() != before
		s.known, s.asking = true, false
	}
}

// Tick advances the timers, reports alignment and errors to the far end, and
// renumbers the channels if need be.
func (s *Session) Tick() {
	s.now++
	s.supervise()
	s.heard = s.heard && s.Reached()
	switch {
	case s.unheard >= restartAfter && !s.farUnframed:
		s.asking, s.deadline = true, s.now+giveUp
	case s.now >= s.deadline && (s.known || !s.farSpeaks):
		s.asking = false
	}
}

// Speak has the next word of a capability set sent, or else command, if that is
// not zero. An urgent command cuts a set short. It returns true if command was queued.
func (s *Session) Speak(command h221.Code, urgent bool) bool {
	if s.tx.Pending() > 0 {
		return false
	}
	code := h221.CapMark
	switch {
	case command != 0 && (urgent || !s.inSet):
		s.owed, s.inSet = s.owed || s.inSet, false
		s.resumeAt = max(s.resumeAt, s.now+pause/2)
		return s.tx.Send(command) == nil
	case s.inSet:
		if code = s.rest.take(); code == 0 {
			code, s.inSet, s.sent, s.resumeAt = h221.CapMark, false, s.sent || s.heard, s.now+pause
		}
	case s.setDue():
		s.inSet, s.owed, s.heard, s.rest = true, false, s.Reached(), s.local
	default:
		return false
	}
	_ = s.tx.Send(code) // the queue is empty, and the code a valid one
	return false
}

func (s *Session) setDue() bool {
	if s.now < s.resumeAt || !s.tx.Multiplex().Framed() {
		return false
	}
	if s.Reached() {
		return s.asking || s.owed || s.known && !s.sent
	}
	// The far end may be in an unframed mode that only our asking will end.
	return s.owed || s.asking && s.unheard >= restartAfter
}
