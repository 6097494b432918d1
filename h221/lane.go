package h221

// Limits of alignment, in sub-multiframes unless they say otherwise.
const (
	// lossWords errored alignment words in a row lose frame alignment (2.3),
	// and as many errored multiframe alignment signals lose that (2.4).
	lossWords = 3
	// blindLimit is how long a channel may be known lost before it is reported
	// out of alignment. Its timing is kept regardless.
	blindLimit = 10
	// memory is how long, in octet times, the multiframe count and the channel
	// number are trusted after a loss.
	memory = 2 * 8000
	// guessLimit is how long a remembered count may go unconfirmed.
	guessLimit = 4 * smfPerMultiframe
	// overrule readings in a row replace a confirmed count or number: one more
	// than a single bit error can spoil.
	overrule = smfPerMultiframe + 1
)

// A lane follows the frame of one of the line's channels.
type lane struct {
	Channel
	at     timing // of the next sub-multiframe to examine
	smf    int    // its place in the numbering cycle
	timed  bool   // at and smf are, or once were, right
	locked bool
	// guess counts the sub-multiframes since smf and Number were carried over
	// a loss, and is 0 once the line has confirmed them.
	guess    int
	numbered bool
	from     int64 // where the search goes on
	framed   int64 // when it last found frame alignment
	good     int64 // start of the last sub-multiframe with a right alignment word

	faulty, blind int    // errored and lost alignment words in a row
	recent        uint16 // bit 1 of the last sixteen frames
	known         int    // how many sub-multiframes of it are usable
	mfFaulty      int    // errored multiframe alignment signals in a row
	mfWrong       bool   // this one is errored
	rival         reading
	rivalFor      int
	rivalErrors   uint64 // Errors when it first appeared
	lastA         bool
	alarms        int  // TEA bits in a row that differ from FarAlarm
	lastBAS       Code // if it was beyond doubt
	check         check
}

// live says that the lane is delivering its channel at this moment.
func (l *lane) live() bool { return l.locked && l.faulty+l.blind < 2 }

// run examines all that has arrived on a lane.
func (r *Receiver) run(l *lane) {
	last := r.line.now - examined
	for {
		seeking := !l.locked || l.check.suspect
		if seeking && l.from <= last {
			// Keep in step with the sub-multiframes of a timing still in use.
			to := last
			if l.locked || r.coasting(l) {
				to = min(to, l.at.start)
			}
			if at, ok := r.line.search(l.at.channel, l.from, to); ok {
				l.from = at.start + 1
				r.acquire(l, at)
				continue
			}
			l.from = max(l.from, to+1)
		}
		switch {
		case l.at.start > last:
			return
		case l.locked:
			r.examine(l)
		case r.coasting(l):
			r.step(l)
		default:
			return
		}
	}
}

// coasting says that the lane carries an unframed mode on the timing that it
// had (2.5.2 d).
func (r *Receiver) coasting(l *lane) bool {
	return r.unframed && l.timed && r.owner[1] == l
}

// acquire considers frame alignment found at a sub-multiframe. It looks back
// over the frames that proved it, so that they are not wasted.
func (r *Receiver) acquire(l *lane, at timing) {
	// Whole sub-multiframes from the old timing to the new, to the nearest.
	ahead := at.start - l.at.start + frameOctets + smfPerCycle*SubMultiframe
	moved := ahead%SubMultiframe != frameOctets || at.shift != l.at.shift
	at.restricted = l.at.restricted
	if !l.timed || at.shift != l.at.shift {
		bit7 := at.shift == 1
		at.restricted = bit7 && r.Restricted || (bit7 || r.restrictHeard) && r.line.filledAfter(at.back(1))
	}
	if l.locked && (!moved || r.line.blockSum(r.scratch[:], at.back(1), l.check.slots[0]) != r.line.header(at).odd&bitsC) {
		return // 2.6.2.2: only a position with a right CRC4 is better
	}
	l.framed = at.start
	read, ok := r.line.multiframeAt(at)
	replay := smfPerMultiframe
	remembered := l.smf + int(ahead/SubMultiframe%smfPerCycle)
	switch {
	case l.timed && !moved && at.start-l.good <= Multiframe:
		// Errors alone lost it, and may as well have spoiled the reading.
		read.smf, replay = remembered, 2
	case ok:
		l.guess, l.numbered, l.Number = 0, read.numbered, read.channel
	case l.locked, !l.timed, r.coasting(l) && moved, !r.coasting(l) && at.start-l.good > memory:
		return
	default:
		read.smf, l.guess, replay = remembered, 1, 2
	}
	if l.locked {
		l.Losses++
	} else if l.timed {
		replay = min(replay, max(int((at.start-l.good+frameOctets)/SubMultiframe), 1))
	}
	l.at, l.smf = at.back(replay-1), (read.smf-replay+1)&(smfPerCycle-1)
	l.timed, l.locked, l.FarAligned, l.lastA = true, true, false, true
	l.faulty, l.blind, l.known, l.mfFaulty, l.mfWrong, l.rivalFor, l.lastBAS = 0, 0, 0, 0, false, 0, 0
	l.check.restart()
	if r.owner[1] == l {
		r.hole(l)
	}
	r.file(l)
}

// lose gives up a lane's alignment. Its timing is remembered.
func (r *Receiver) lose(l *lane) {
	held := r.held[kindAudio]
	if m := r.force.With(held.Code); r.owner[1] == l && !m.Framed() && l.at.start-held.Time <= lossWords*SubMultiframe {
		// The frame's end bears out a doubtful command for an unframed mode.
		r.setForce(m)
	}
	l.locked, l.FarAligned, l.FarAlarm, l.check.suspect = false, false, false, false
	l.from = max(l.from, l.at.start-SubMultiframe+1)
	if r.coasting(l) {
		return
	}
	l.Losses++
	// The sub-multiframes that lost it are not audio, if it is not too late.
	for i := range lossWords {
		if f := &r.filed[l.Number][(l.smf-i)&(smfPerCycle-1)]; *f == l.at.back(i) {
			f.start = never
		}
	}
}

// examine takes in the FAS and BAS of the lane's next sub-multiframe.
func (r *Receiver) examine(l *lane) {
	hd := r.line.header(l.at)
	initial := r.owner[1] == l
	switch {
	case hd.lost:
		l.blind++
	case hd.faults == 0:
		l.faulty, l.blind, l.good = 0, 0, l.at.start
	default:
		l.faulty, l.blind = l.faulty+1, 0
	}
	octet, corrected, ok := decodeBAS(hd.bas)
	ended := initial && r.unframed && (hd.lost || hd.faults > 0 || !ok)
	if l.faulty >= lossWords || ended || !l.followMultiframe(hd) {
		r.lose(l)
		if r.coasting(l) {
			r.step(l)
		}
		return
	}
	errors := l.Errors
	r.checkBlock(l, hd)
	if !hd.lost && hd.faults <= 1 {
		l.followFarEnd(hd)
	}
	ok = ok && !hd.lost && hd.faults <= 2 // 3.1
	// A burst in the odd frame spares the alignment word, and may make a right
	// code look one bit wrong. It shows in the CRC4 bits beside the parity.
	burst := basWords[octet]>>8 != hd.bas>>8 && (l.Errors != errors || byte(hd.bas) == 0xFF)
	doubtful := hd.faults+corrected >= 2 || burst
	switch {
	case !ok:
		l.BASRejected++
	case corrected > 0:
		l.BASCorrected++
	}
	code := tableMain | Code(octet)
	if !ok || doubtful || initial && r.parser.inMessage() {
		code = 0
	}
	r.followNumber(l, code)
	r.claim(l)
	if r.owner[1] == l {
		if ok {
			r.word(l, octet, doubtful)
		} else {
			r.hole(l)
		}
	}
	r.step(l)
}

// step moves a lane on to its next sub-multiframe, and files that in advance so
// that its audio need not wait for its FAS.
func (r *Receiver) step(l *lane) {
	l.advance()
	r.file(l)
}

func (l *lane) advance() { l.at, l.smf = l.at.back(-1), (l.smf+1)%smfPerCycle }

// followMultiframe checks the multiframe bits, and returns false if multiframe
// alignment is lost.
func (l *lane) followMultiframe(hd header) bool {
	if hd.lost {
		l.known = 0
		return true
	}
	l.recent, l.known = l.recent>>2|hd.multiframeBits()<<14, min(l.known+1, smfPerMultiframe)
	phase := l.smf % smfPerMultiframe
	l.mfWrong = l.mfWrong || (hd.multiframeBits()<<(2*phase)^mfaWord)&mfaMask&(3<<(2*phase)) != 0
	if phase == smfPerMultiframe-1 {
		if l.mfFaulty++; !l.mfWrong {
			l.mfFaulty = 0
		}
		l.mfWrong = false
	}
	if l.guess > 0 {
		l.guess++
	}
	if l.known == smfPerMultiframe {
		l.consider()
	}
	if l.mfFaulty >= lossWords && l.rivalFor == 0 || l.guess > guessLimit {
		l.timed = false
	}
	return l.timed
}

// consider compares the last sixteen frames with the count and number in use.
// A change of route by whole sub-multiframes shows only here.
func (l *lane) consider() {
	read, ok := readMultiframe(l.recent)
	period := smfPerCycle
	if !read.numbered {
		period = smfPerMultiframe
	}
	read.smf = (read.smf - l.smf) & (period - 1) // as an offset, the same every time
	needed := overrule
	if read.smf%smfPerMultiframe == 0 && l.Errors > l.rivalErrors+1 {
		needed += smfPerMultiframe // a noisy line may spoil the same bit twice
	}
	switch {
	case !ok:
		l.rivalFor = 0
	case read == reading{channel: l.Number, numbered: l.numbered}:
		l.rivalFor, l.guess = 0, 0
	case l.guess > 0 || read == l.rival && l.rivalFor+1 >= needed:
		l.smf, l.Number, l.numbered = (l.smf+read.smf)%smfPerCycle, read.channel, read.numbered
		l.rivalFor, l.guess, l.mfFaulty, l.mfWrong = 0, 0, 0, false
	case read == l.rival:
		l.rivalFor++
	default:
		l.rival, l.rivalFor, l.rivalErrors = read, 1, l.Errors
	}
}

// followFarEnd reads the A, E and TEA bits. A must come twice to count, and TEA
// in three multiframes (2.2).
func (l *lane) followFarEnd(hd header) {
	a := hd.odd&bitA != 0
	if a == l.lastA {
		l.FarAligned = !a
	}
	l.lastA = a
	if hd.odd&bitE != 0 {
		l.FarErrors++
	}
	if l.smf%smfPerMultiframe != smfPerMultiframe-1 || l.guess > 0 {
		return
	}
	if l.alarms++; hd.even>>7 != 0 == l.FarAlarm {
		l.alarms = 0
	} else if l.alarms == 3 {
		l.FarAlarm, l.alarms = !l.FarAlarm, 0
	}
}

// followNumber takes a new channel number from BAS (2.7.1), which tells it
// sooner than FAS can. code is zero unless it is beyond doubt.
func (r *Receiver) followNumber(l *lane, code Code) {
	last := l.lastBAS
	l.lastBAS = code
	number := l.Number
	switch {
	case code.within(channel2, channel2+MaxChannels-2):
		if code == last {
			number = 2 + int(code-channel2)
		}
	case code == lossOfInitial && l.Number != 1:
		number = 1
		r.setInitial(l)
	}
	if number != l.Number {
		l.Number, l.known, l.rivalFor = number, 0, 0
	}
}
