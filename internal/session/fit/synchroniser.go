package fit

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"math"
	"slices"

	"github.com/j52/j52/internal/coding"
	"github.com/j52/j52/mpegaudio"
	"github.com/j52/j52/rsfec"
)

// State says how far a received frame can be trusted.
type State = coding.Condition

// The states.
const (
	Sound     = coding.Sound
	Unchecked = coding.Unchecked
	Suspect   = coding.Suspect
	Broken    = coding.Broken
	Missing   = coding.Missing
	Idle      = coding.Idle
)

// A Frame is what one frame's time on the line held.
type Frame struct {
	State State
	// Octets is the ISO frame, made up to its full length with zeros, or nil if
	// Missing or Idle. It is valid only during the call that delivers it.
	Octets []byte
	// Header is the frame's own if it is to be decoded, else the last good one.
	Header mpegaudio.Header
	// Corrected counts the octets that the parity repaired.
	Corrected int
	// Sent is the length of the unit on the line.
	Sent   int
	FEC    rsfec.Mode
	Method Method
}

// Unsignalled stands for the protection mode where BAS does not give one.
const Unsignalled = -1

const (
	// A header within nearHeader bits of the expected one is taken to be one,
	// and at farHeader it says no more than noise would.
	nearHeader, farHeader = 3, 7
	// probeEvery is how often, in frames, unprotected audio is searched for parity.
	probeEvery = 32
	// maxOverloads is the run of frames with a good CRC and useless parity after
	// which the far end is taken to use some other protection, or none.
	maxOverloads = 4
	// maxChanges bounds the signalled changes that wait for their place.
	maxChanges = 8
)

// A change is a new line rate or protection mode from a position on.
type change struct {
	at        int64
	rate, fec int
}

// A Synchroniser finds frames in the audio stream of a line. From the first
// frame on it delivers one Frame for each frame's time, whatever arrives.
//
// Nothing signals the method, so it is learnt from the stream, and so is the
// protection mode where that differs from the signalled one, and the dialect. Between frames it
// follows the known pattern; where that fails it hunts at every bit offset.
type Synchroniser struct {
	// Patient keeps each frame back for a quarter of a second of the stream.
	Patient bool

	deliver func(Frame)
	window
	// wait is the position that the stream must reach before there is more to do.
	wait int64
	// stop is the position of the end of the stream, once that is known.
	stop int64

	current change
	changes []change

	// running is set from the first frame on. Then plan is the format in force,
	// model the last good header, and the next unit is expected at pos.
	running bool
	plan    Plan
	model   uint32
	head    mpegaudio.Header
	pos     int64
	// exact says that pos rests on the last frame, rather than on the mean.
	exact bool
	// fraction is the part of an octet that pos has lost to rounding.
	fraction float64
	// followed says that the pattern has been tried at pos, and held says that
	// it gave a frame to fall back on.
	followed, held bool
	// scan is where the hunt goes on.
	scan int64

	// absent counts the frames' times since one was found, and idling says that
	// the far end has had nothing to send.
	absent    int
	idling    bool
	overloads int
	// frames counts the frames' times since the last signalled change.
	frames uint64
	cut    bool

	// learnt is what the last frames showed of the far end's dialect, and settled
	// what enough have borne out; borne counts toward that.
	learnt, settled lesson
	borne           int
	// sure says that parity has shown the layout to be the expected one.
	sure bool
	// If paired, switched frames take one of two layouts by their bit rate, and
	// partner is the plan of the other. lowerLast says that it is the higher rate's.
	partner           Plan
	paired, lowerLast bool
	// heard is the sense of the last frame found.
	heard Sense
	// first is the header of the first frame that was put off, and retraced says
	// that the hunt has gone back to it.
	first    int64
	retraced bool
	search   search
	// measured is the last answer of leastSize.
	measured struct {
		at   int64
		size int
	}

	best, work, fallback *trial
	plans                [4]Plan
	guesses              []guess
	out                  [mpegaudio.MaxFrameSize]byte
	// squeezed holds a unit that a fall in rate has cut, made up with zeros.
	squeezed [2 * maxUnit]byte
}

// NewSynchroniser starts on a stream of lineRate bit/s, with a protection mode
// that may be Unsignalled.
func NewSynchroniser(lineRate, fec int, deliver func(Frame)) *Synchroniser {
	return &Synchroniser{
		deliver: deliver, window: newWindow(), stop: math.MaxInt64, first: nowhere,
		current: change{rate: lineRate, fec: fec}, changes: make([]change, 0, maxChanges),
		best: new(trial), work: new(trial), fallback: new(trial),
		guesses: make([]guess, 0, 32),
	}
}

// Switch announces a new rate or protection mode from the next octet written.
// It governs the units that start there or later.
func (s *Synchroniser) Switch(lineRate, fec int) {
	if len(s.changes) == maxChanges {
		s.changes = s.changes[:maxChanges-1]
	}
	s.changes = append(s.changes, change{s.end(), lineRate, fec})
	s.wait = 0
}

// Write takes more of the stream. lost is empty, or true for each octet that is
// known not to have arrived.
func (s *Synchroniser) Write(p []byte, lost []bool) {
	for len(p) > 0 {
		oldest := s.scan
		if s.running {
			oldest = s.pos
		}
		n := s.add(p, lost, oldest-8*(lookBack+lookAhead+2)*maxUnit)
		p, lost = p[n:], lost[min(n, len(lost)):]
		for s.end() >= s.wait && (!s.running || s.end()-s.pos >= s.lag()) && s.step() {
		}
	}
}

// End delivers the frames that were waiting to see what follows them, and
// reports whether the stream stopped in the middle of one. Nothing may follow.
func (s *Synchroniser) End() (cut bool) {
	s.stop, s.Patient = s.end(), false
	s.Write(closing, nil)
	return s.cut
}

// closing is enough idle line to settle every frame before it.
var closing = bytes.Repeat([]byte{0xFF}, 4*maxUnit)

// lag returns the bits by which frames are kept back.
func (s *Synchroniser) lag() int64 {
	if s.Patient {
		return int64(s.current.rate / 4)
	}
	return 0
}

// reach reports whether the stream has got to a position, and waits if not.
func (s *Synchroniser) reach(at int64) bool {
	if at > s.end() {
		s.wait = at
	}
	return at <= s.end()
}

// step settles one frame's time, or reports that it must wait.
func (s *Synchroniser) step() bool {
	if !s.running {
		return s.hunt(s.stop) == found
	}
	if s.pos >= s.stop {
		s.wait = math.MaxInt64
		return false
	}
	s.applyChanges(s.pos)
	mean := s.mean()
	header := s.pos + 8*int64(s.plan.lead())
	if fall, end, ok := s.cutByFall(header); ok {
		if r := s.unsqueeze(fall, end); r != nothing {
			return r == found
		}
		s.scan = max(s.scan, s.changes[0].at)
		s.emit(Frame{State: s.absence()}, end, false)
		return true
	}
	if !s.followed {
		if r := s.follow(); r != nothing {
			return r == found
		}
		s.followed, s.scan = true, max(s.scan, header-int64(4*mean))
	}
	if r := s.hunt(header + int64(4*mean)); r != nothing {
		return r == found
	}
	if s.held {
		t, r := s.reconsider(s.fallback)
		if r == found {
			s.accept(t)
		}
		return r == found
	}
	return s.miss(mean)
}

// applyChanges puts in force what was signalled up to a position.
func (s *Synchroniser) applyChanges(at int64) {
	for len(s.changes) > 0 && s.changes[0].at <= at {
		s.current = s.changes[0]
		s.changes = s.changes[:copy(s.changes, s.changes[1:])]
		s.frames, s.first, s.retraced, s.paired = 0, nowhere, false, false
		s.search.due, s.search.fruitless = 0, 0
		// A far end that is like us in one mode is taken to be in all.
		s.sure = s.sure && s.learnt.Dialect == Dialect{}
		if s.running {
			f := s.plan.Format
			f.LineRate = s.current.rate
			if s.current.fec != Unsignalled {
				f.FEC = rsfec.Mode(s.current.fec)
			}
			f.Dialect = s.learnt.dialectFor(f)
			s.plan, s.overloads = plan(f, s.plan.rates), 0
		}
	}
}

// mean returns D.
func (s *Synchroniser) mean() float64 {
	return float64(s.plan.scaled(s.plan.LineRate)) / float64(s.plan.SampleRate)
}

// miss gives up a frame's time.
func (s *Synchroniser) miss(mean float64) bool {
	size := int(mean + s.fraction)
	end := s.pos + 8*int64(size)
	if !s.reach(end) {
		return false
	}
	// Once the far end has gone idle, a line that then drops has lost nothing.
	gone := s.anyLost(s.pos, size)
	// The position is a guess by now, so only the middle tells.
	s.idling = s.idle(s.pos+2*int64(size), size/2) && (s.idling || !gone)
	s.absent++
	s.fraction += mean - float64(size)
	s.emit(Frame{State: s.absence()}, end, false)
	return true
}

// accept delivers a trial and takes it as the pattern to follow.
func (s *Synchroniser) accept(t *trial) {
	f := Frame{Corrected: t.Corrected, Sent: int(t.end()-t.start) / 8, State: s.judge(t), Octets: s.padded(t)}
	end, exact := t.end(), t.proven() || t.valid && t.next <= nearHeader
	if t.valid {
		s.overloads++
		if !t.overloaded() || t.holes {
			s.overloads = 0
		}
		s.scan = t.header() + 8*mpegaudio.HeaderSize
		model := binary.BigEndian.Uint32(t.frame())
		s.learn(t) // which may change what t.plan points at
		s.model, s.head = model, t.head
	}
	s.running, s.idling, s.absent, s.fraction = true, false, 0, 0
	s.emit(f, end, exact)
}

// padded returns a trial's frame, made up to its full length with zeros.
func (s *Synchroniser) padded(t *trial) []byte {
	frame := s.out[:max(t.head.FrameSize(), t.size)]
	clear(frame[copy(frame, t.frame()):])
	return frame
}

func (s *Synchroniser) judge(t *trial) State {
	protected := t.plan.Layout.Words > 0
	switch {
	case !t.valid || t.holes || t.overloaded() || t.wentIdle():
		return Broken
	case t.Failed+t.Unconfirmed > 0:
		return Suspect
	case protected:
		return Sound
	case t.next > nearHeader && !s.lastOfRun(t.guess):
		return Suspect
	}
	return Unchecked
}

// cutByFall reports whether the rate fell while the unit at s.pos was being
// sent, and where it would have ended. The sender drops the rest of such a
// unit, since at the new rate it would make all that follows late.
func (s *Synchroniser) cutByFall(header int64) (fall change, end int64, ok bool) {
	if len(s.changes) == 0 {
		return change{}, 0, false
	}
	size := s.plan.short()
	if s.plan.Method == Switching && s.holds(header, mpegaudio.HeaderSize) {
		size = cmp.Or(s.ownSize(&s.plan, header), size)
	}
	end = s.pos + 8*int64(s.plan.overhead()+size)
	i := slices.IndexFunc(s.changes, func(c change) bool { return c.at < end && c.rate < s.plan.LineRate })
	return s.changes[max(i, 0)], end, i >= 0
}

// wentIdle reports whether the line turned to all ones in the middle of a frame
// that parity does not vouch for.
func (t *trial) wentIdle() bool {
	const tail = 8
	vouched := t.plan.FEC >= rsfec.Mode2 && t.Failed+t.Unconfirmed == 0
	return !vouched && t.next > nearHeader && bytes.Count(t.frame()[t.size-tail:], []byte{0xFF}) == tail
}

// absence returns the state of a frame's time that holds no frame.
func (s *Synchroniser) absence() State {
	if s.idling {
		return Idle
	}
	return Missing
}

// lastOfRun reports whether there is good reason for no header to stand where
// it would after a guess, which may be an octet short.
func (s *Synchroniser) lastOfRun(g guess) bool {
	return len(s.changes) > 0 && s.changes[0].at <= g.end()+8 ||
		s.anyLost(g.end(), g.plan.lead()+mpegaudio.HeaderSize) || s.idleAfter(g)
}

// emit delivers a frame's time, which ends at a position unless the rate
// changed during it: the sender keeps time, so the rest stretches or shrinks.
func (s *Synchroniser) emit(f Frame, end int64, exact bool) {
	rate := s.plan.LineRate
	for _, c := range s.changes {
		if c.at < end && c.rate != rate {
			end, rate, exact = c.at+8*int64(Rescale(int(end-c.at)/8, rate, c.rate)), c.rate, false
		}
	}
	s.pos, s.exact, s.followed, s.held = end, exact, false, false
	if end > s.stop {
		s.cut = f.State != Idle
		return
	}
	s.frames++
	f.Header, f.FEC, f.Method = s.head, s.plan.FEC, s.plan.Method
	s.deliver(f)
}

// Rescale returns the octets at one rate that last as long as n at another.
func Rescale(n, from, to int) int { return n * to / from }
