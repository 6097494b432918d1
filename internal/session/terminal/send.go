package terminal

import (
	"math/bits"

	"github.com/j52/j52/h221"
)

// Timers of the sending side, in octet times.
const (
	// leadIn lets any receiver of a one-way line align (two multiframes),
	// validate the numbering (three) and hear every command twice.
	leadIn = 8 * h221.Multiframe
	// dialling is how long the programme waits for further channels.
	dialling = 5 * second
	// repeatOnce is the time to repeat the audio command and the protection.
	repeatOnce = 4 * h221.SubMultiframe
	// beforeUnframing lets all other commands be heard before BAS ends.
	beforeUnframing = 2 * h221.Multiframe
	// neverFramed is when a far end with no framing is sent none either.
	neverFramed = 10 * second
)

// settledMarks is how often Au-ISO-off is sent to say that G.711 is the programme.
const settledMarks = 3

// A sender steers the transmitter from the setting in force to the best one.
type sender struct {
	time    int64
	current setting
	mode    Mode    // as the Source was told
	coming  setting // when the command on its way is in force
	spoke   int64   // when the setting last changed

	room    room
	stale   bool    // target does not follow from room and wish
	target  setting // the best for room
	standIn h221.Code
	wanted  int // channels that the wish would use if all worked

	limit    Limit
	fullRate int  // the target's but for the limit
	limited  bool // the limit has lowered the target
	narrowed bool // and so the rate in force
	stepped  bool // it has done so at some time in the call
	waited   int  // sub-multiframes for which a fall in rate has waited

	startUp    bool
	settledAt  int64 // when the exchange ended, or 0
	started    bool  // the programme mode has been chosen
	marks      int
	onAir      bool // it has been in force, and heard
	unframedAt int64
	ready      bool
	ownCompat  bool // this end has asked for 6B-H0 compatibility itself

	data asyncOut
}

// opening returns the setting of the first frame.
func (t *Terminal) opening() setting {
	r := fullRoom(t.framing, t.cfg.Channels, t.restricted)
	if !t.cfg.Receives {
		s := r.choose(t.wish, t.cfg.Fits)
		if !s.Framed() {
			s.Audio = h221.AudioOff
		}
		return s
	}
	w := Wish{}
	t.send.startUp = t.wish.Coding != Off
	if t.send.startUp {
		w.Coding = t.wish.law()
	}
	s := room{restricted: t.restricted, channels: 1}.choose(w, nil)
	s.Loop = h221.LoopOff
	return s
}

// steer runs before each sub-multiframe.
func (t *Terminal) steer() {
	s := &t.send
	t.plain.inKind = t.tx != nil && t.listener.answersInKind()
	if t.sendsPlain() {
		t.steerPlain()
		return
	}
	if t.session != nil {
		t.session.Tick()
		t.follow()
	}
	if m := t.tx.Multiplex(); m != s.current.Multiplex {
		s.current.Multiplex, s.spoke = m, s.time
		if m == s.coming.Multiplex {
			s.current.format = s.coming.format
		}
	}
	t.aim()
	s.narrowed = (s.limited || s.narrowed) && s.current.IsISO() && s.current.AudioRate() < s.fullRate
	s.stepped = s.stepped || s.narrowed
	arrived := false
	if s.started {
		arrived = t.advance()
	} else {
		t.session.Speak(0, false)
	}
	// The G.711 of the start-up ends when it is replaced, or chosen.
	mode := s.current.mode()
	if mode.Coding != t.wish.law() || s.started && s.current.Audio == s.target.Audio {
		s.startUp = false
	}
	mode.StartUp = s.startUp
	t.switchSource(mode)
	if t.session == nil {
		s.ready = s.ready || arrived && s.time >= leadIn
		return
	}
	// Later changes of mode do not interrupt the programme, nor does the wait
	// for A = 0 after an unframed one.
	heard := !s.current.Framed() || t.session.Reached() || t.plain.telephone()
	if !s.current.Framed() {
		s.unframedAt = s.time
	}
	s.onAir = s.onAir || arrived && heard && s.time-s.spoke >= repeatOnce
	s.ready = s.onAir && (heard || s.unframedAt > 0 && s.time-s.unframedAt < echoTime)
}

func (t *Terminal) switchSource(m Mode) {
	if m == t.send.mode {
		return
	}
	t.send.mode = m
	if t.cfg.Source != nil {
		t.cfg.Source.Switch(m)
	}
	t.tellMode(true, "sending", m)
}

// follow adopts what the far end has shown about the line.
func (t *Terminal) follow() {
	far, heard := t.session.Far(), t.rx.Multiplex()
	if !t.restricted && (far.Has(h221.CapRestrict) || t.receive.restrict) {
		// The service channel moves at once: a restricted far end has not seen
		// it where it was.
		t.restricted = true
		s := t.opening()
		t.send.started, t.send.onAir = false, false
		t.tx.Force(s.Multiplex)
		t.tell(true, "the far end is restricted: working at 56 kbit/s a channel")
	}
	if t.cfg.Caller || t.loop.echoing(t.send.time) {
		return
	}
	manyB, widest := far.Channels(h221.Cap1B) > 1, H221
	for f := H0; f <= H12; f++ {
		if far.Has(hChannels[f].cap) && hChannels[f].slots <= t.cfg.Channels {
			widest = f
		}
	}
	switch f := framingOf(heard); {
	case f != H221 && hChannels[f].slots <= t.cfg.Channels:
		t.framing = f
	case widest != H221 && !manyB:
		t.framing = widest
	case manyB && (widest == H221 || heard.Rate > h221.Rate1B):
		t.framing = H221
	}
}

// aim works out the target, and whether the programme may start.
func (t *Terminal) aim() {
	s := &t.send
	r, w := fullRoom(t.framing, t.cfg.Channels, t.restricted), t.wish
	if t.session != nil {
		r.far = t.session.Far()
		// Only an end that never asked follows, or neither could ever stop.
		r.compat = t.rx.Multiplex().Compat == h221.Compat6BH0 && !s.ownCompat
		if t.framing == H221 {
			r.channels = t.session.Usable()
		}
		if t.plain.telephone() && w.Coding != Off {
			r = room{restricted: t.restricted, channels: 1, far: audioCaps}
			w = Wish{Coding: t.plain.far, Unframed: s.time >= neverFramed}
		}
	}
	if s.stale || r != s.room || s.time == neverFramed {
		full := r.choose(w, t.cfg.Fits)
		s.room, s.stale, s.target = r, false, r.narrow(full, s.limit, t.cfg.Fits)
		s.fullRate, s.limited = full.AudioRate(), s.target != full
		r.channels = min(t.cfg.Channels, MaxB)
		s.wanted = r.choose(w, t.cfg.Fits).AudioChannels()
		if w.Coding == Off && t.cfg.Caller {
			// A caller that only listens dials for the far end.
			_, s.wanted = r.base(w)
		}
		if !s.target.Framed() {
			w.Unframed, w.BitRate, w.Channels = false, 0, 1
			s.standIn = h221.AudioOff
			if r.choose(w, t.cfg.Fits).Framed() {
				s.standIn = r.choose(w, t.cfg.Fits).Audio
			}
		}
	}
	s.started = s.started || t.session == nil || t.plain.telephone() || t.mayStart()
}

// mayStart says that the exchange is over, and that the channels for the
// programme have come or are not worth waiting for.
func (t *Terminal) mayStart() bool {
	s := &t.send
	if !t.session.Settled() {
		return false
	}
	if s.settledAt == 0 {
		s.settledAt = s.time
	}
	wanted := s.wanted
	if heard := t.rx.Multiplex(); !t.cfg.Caller && t.receive.settled && heard.Audio != h221.AudioOff {
		// The caller has started, so it has dialled all that it is going to.
		wanted = min(wanted, max(heard.AudioChannels(), bits.OnesCount32(t.connected())))
	}
	return s.room.channels >= wanted || t.wish.Coding == Off || s.time-s.settledAt >= dialling
}

// advance sends the next command toward the target, and says whether none is left.
func (t *Terminal) advance() (arrived bool) {
	s := &t.send
	goal := s.target
	goal.Loop = t.loop.command(s.current.Loop)
	if !goal.IsISO() {
		goal.Protection, goal.format = s.current.Protection, s.current.format
	}
	if goal.Compat == 0 {
		goal.Compat = s.current.Compat
	}
	final := goal
	if !goal.Framed() && !t.mayUnframe(goal) {
		goal.Audio = s.current.Audio
		if !s.current.Framed() || s.current.AudioChannels() > 1 {
			goal.Audio = s.standIn
		}
	}
	code, next := step(s.current, goal, t.cfg.Fits)
	if code == 0 && t.tx.Pending() == 0 {
		s.current.format = goal.format // no command tells of this
	}
	marking := code == 0 && t.needsMark()
	if marking {
		code = h221.ISOOff
	}
	lostChannel := t.session != nil && s.current.Slots() == 0 && s.current.AudioChannels() > s.room.channels
	squeezer, notice := t.fall(code, next)
	// The Source has yet to be told of a change that takes effect in this sub-multiframe.
	told := s.mode == s.current.mode()
	if squeezer != nil && !lostChannel && s.waited < longestWait && (!told || !squeezer.CanFall(next.AudioRate(), notice)) {
		s.waited++
		// A command of one word, repeated, keeps the next sub-multiframe free.
		if t.session != nil {
			t.session.Speak(s.current.Rate, s.limited)
		} else {
			_ = t.tx.Send(s.current.Rate) // the queue is empty
		}
		return false
	}
	s.waited = 0
	if code == 0 && s.stepped && t.session != nil && s.current.IsISO() && !t.session.Reached() {
		// An outage may have taken the last step's command. The far end needs that
		// as soon as it hears again, and capabilities can wait.
		t.session.Speak(s.current.Audio, true)
		return s.current == final
	}
	queued := false
	if t.session != nil {
		queued = t.session.Speak(code, lostChannel || squeezer != nil && s.limited)
	} else if code != 0 && t.tx.Pending() == 0 {
		queued = t.tx.Send(code) == nil
	}
	if queued {
		s.coming = next
		if squeezer != nil && told {
			squeezer.WillFall(next.AudioRate(), notice)
		}
		if marking {
			s.marks++
		}
	}
	return s.current == final && !marking
}

// mayUnframe says that nothing remains to be said but goal's audio command.
func (t *Terminal) mayUnframe(goal setting) bool {
	s := &t.send
	rest := s.current.Multiplex
	rest.Audio = goal.Audio
	switch {
	case rest != goal.Multiplex:
		return false
	case t.plain.telephone():
		return true
	case t.session != nil && !t.session.Idle(), s.time < leadIn && t.session == nil:
		return false
	}
	return !s.current.Framed() && s.current.Audio == goal.Audio || s.current.Framed() && s.time-s.spoke >= beforeUnframing
}

// needsMark says that a far end that could be waiting for MPEG has yet to be told
// that this G.711 is the programme.
func (t *Terminal) needsMark() bool {
	s := &t.send
	coding := s.current.mode().Coding
	return t.session != nil && s.marks < settledMarks && (coding == ALaw || coding == MuLaw) &&
		s.current.Audio == s.target.Audio && s.current.Framed() && t.session.Far().Channels(h221.CapISO1B) > 0
}

// lineSource is a Terminal as its transmitter sees it.
type lineSource Terminal

func (t *lineSource) ReadAudio(p []byte) {
	if t.cfg.Source == nil {
		fillIdle(p)
		return
	}
	t.cfg.Source.Read(p)
}

func (t *lineSource) ReadData(p []byte) { t.send.data.read(p, t.cfg.DataIn) }

func (t *lineSource) Sent(s h221.Signal) {
	if s.Changed && t.cfg.Events != nil {
		t.cfg.Events(Event{Time: s.Time, Sent: true, BAS: true, Text: describe(s)})
	}
}
