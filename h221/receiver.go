package h221

// A Sink takes what a Receiver finds, in the form that a Source gives it. The
// slices are valid during the call. Every octet time received is accounted for
// once, by WriteAudio or by Gap.
type Sink interface {
	// Switch says that m is in force from the next octets written.
	Switch(m Multiplex)
	// WriteAudio and WriteData deliver octets as soon as they are whole. lost is
	// empty, or true for each octet that holds a bit known not to have arrived.
	WriteAudio(p []byte, lost []bool)
	WriteData(p []byte, lost []bool)
	// Gap says that n octet times passed without audio.
	Gap(n int)
	// Heard reports each code and message of the initial channel as it arrives,
	// which is ahead of the audio if another channel is slower.
	Heard(s Signal)
}

// Channel is the condition of one of a line's channels. Counts run from the
// start of the line.
type Channel struct {
	// Connected is false while the line reports the channel down.
	Connected bool
	// Frame is frame alignment, and Aligned multiframe alignment too.
	Frame, Aligned bool
	// Number is the number that the far end last gave the channel, or 0.
	Number int
	// InSync says that it is the channel in use under that number, and Skew
	// how many octet times it arrives after the earliest such channel.
	InSync bool
	Skew   int
	// BitOffset is how many bits the far end's octets lag the line's.
	BitOffset int
	// FarAligned is A = 0, and FarAlarm is TEA.
	FarAligned, FarAlarm bool
	// Blocks counts the CRC4 blocks checked, Errors those in error, FarErrors
	// the E-bits set, and Losses the times that alignment was lost. Errors
	// falls by four when blocks prove to have been checked with the wrong restriction.
	Blocks, Errors, FarErrors, Losses uint64
	// BASCorrected and BASRejected count words repaired and words not usable.
	BASCorrected, BASRejected uint64
}

// patience is how many BAS words it may take for every command to be repeated.
// A receiver that joins a stream waits so long, after an Au-ISO command, for the
// others that say how to take it.
const patience = 24

// never is the start of a sub-multiframe that did not arrive.
const never = -1 << 62

// A Receiver aligns, orders and demultiplexes one direction of a line. It may
// join at any octet. It tells B-channels from the time slots of an H channel by
// the transfer-rate command, and restricted working by the frame's position.
type Receiver struct {
	// Restricted says that bit 8 is known to be unusable, whatever it holds.
	Restricted bool

	sink       Sink
	speechSink SpeechSink // sink, if it is one
	line       history
	lanes      []lane
	owner      [MaxChannels + 1]*lane // by channel number

	parser        parser
	force         Multiplex
	unframed      bool          // force is an unframed mode
	held          [kinds]Signal // doubtful commands that await a repetition
	repetition    repetition
	restrictHeard bool
	waited        int // words since the first audio command, up to patience

	// filed holds, by channel number and the sender's count, where each
	// sub-multiframe arrived; modes holds the commands in force for it.
	filed [MaxChannels + 1][smfPerCycle]timing
	modes [smfPerCycle]Multiplex

	demux   demux
	scratch [MaxWidth * SubMultiframe]byte
}

// NewReceiver returns a receiver for a line of width channels or time slots.
func NewReceiver(width int, sink Sink) (*Receiver, error) {
	if err := checkWidth(width); err != nil {
		return nil, err
	}
	r := &Receiver{sink: sink, line: newHistory(width), lanes: make([]lane, width), parser: parser{blind: true}}
	r.speechSink, _ = sink.(SpeechSink)
	for i := range r.lanes {
		r.lanes[i] = lane{Channel: Channel{Connected: true}, at: timing{channel: i}, framed: never}
	}
	for n := range r.filed {
		for i := range r.filed[n] {
			r.filed[n][i].start = never
		}
	}
	r.demux.plan.set(Multiplex{})
	return r, nil
}

// Time returns the number of octet times received.
func (r *Receiver) Time() int64 { return r.line.now }

// Multiplex returns the commands last heard.
func (r *Receiver) Multiplex() Multiplex { return r.force }

// Receive takes whole octet times. lost is empty, or true for each octet known
// not to have arrived; down has bit i set while channel i is not connected.
func (r *Receiver) Receive(p []byte, lost []bool, down uint32) {
	width := r.line.width
	for len(p) >= width {
		n := min(len(p)/width, Multiframe) * width
		r.line.write(p[:n], lost[:min(n, len(lost))])
		p, lost = p[n:], lost[min(n, len(lost)):]
		for i := range r.lanes {
			l := &r.lanes[i]
			l.Connected = down>>i&1 == 0
			// The other time slots of an H channel have no frame to look for.
			slot := r.force.Slots() > 0 && r.owner[1] != nil && r.owner[1] != l && r.owner[1].locked
			if l.Connected && !slot {
				r.run(l)
				continue
			}
			if l.locked && !slot {
				r.lose(l)
			}
			l.locked, l.FarAligned, l.from = false, false, r.line.now-examined
			if !r.coasting(l) {
				l.timed, l.Number = false, 0
			}
			// An unframed mode has no way to find its timing again.
			for l.timed && l.at.start <= l.from {
				l.advance()
			}
		}
		r.deliver()
	}
}

// Channel returns the condition of the line's channel i, from 0.
func (r *Receiver) Channel(i int) Channel {
	l := &r.lanes[i]
	c := l.Channel
	c.Aligned = l.locked && l.blind < blindLimit
	c.Frame = c.Aligned || !l.locked && r.line.now-l.framed < 2*SubMultiframe+examined
	c.FarAligned = c.FarAligned && c.Aligned
	if l.timed {
		lag := 8 - int(l.at.shift)
		if l.at.restricted {
			lag++
		}
		c.BitOffset = lag % 8
	}
	if c.InSync = c.Aligned && r.usable(l.Number) == l && r.usable(1) != nil; c.InSync {
		for n := 1; n <= MaxChannels; n++ {
			if other := r.usable(n); other != nil {
				c.Skew = max(c.Skew, int(r.lag(l)-r.lag(other)))
			}
		}
	}
	return c
}

// usable returns the lane that is delivering a channel number, or nil.
func (r *Receiver) usable(number int) *lane {
	if l := r.owner[number]; l != nil && l.Number == number && (l.locked || r.coasting(l)) {
		return l
	}
	return nil
}

// arrival returns when sub-multiframe smf of the count begins on a lane: the
// occurrence within MaxSkew of the octet time near.
func (l *lane) arrival(smf int, near int64) int64 {
	const cycle = 2 * MaxSkew
	d := (l.at.start + int64(smf-l.smf)*SubMultiframe - near + MaxSkew) % cycle
	return near + (d+cycle)%cycle - MaxSkew
}

// lag returns how many octet times a lane is behind the initial channel.
func (r *Receiver) lag(l *lane) int64 {
	initial := r.owner[1]
	return l.arrival(initial.smf, initial.at.start) - initial.at.start
}

// claim gives a lane its channel number unless another is delivering under it.
func (r *Receiver) claim(l *lane) {
	other := r.owner[l.Number]
	switch {
	case other == l, other != nil && other.Number == l.Number && other.live():
	case l.Number == 1:
		r.setInitial(l)
	default:
		r.owner[l.Number] = l
	}
}

func (r *Receiver) setInitial(l *lane) {
	r.owner[1], r.parser = l, parser{blind: true}
}

// file records where the lane's next sub-multiframe will be.
func (r *Receiver) file(l *lane) {
	r.claim(l)
	slots := 0
	if r.owner[l.Number] == l {
		r.filed[l.Number][l.smf] = l.at
	}
	if l.Number == 1 && r.owner[1] == l {
		if m := r.force; m.Restricted != l.at.restricted {
			m.Restricted = l.at.restricted
			r.setForce(m)
		}
		r.modes[l.smf] = r.force
		if r.waited < patience {
			r.modes[l.smf] = Multiplex{Restricted: r.force.Restricted}
		}
		if slots = r.force.Slots(); slots > r.line.width || r.force.Rate == 0 && r.line.width > 1 {
			slots = unknownSlots
		}
	}
	l.check.slots = [2]int{l.check.slots[1], slots}
}

func (r *Receiver) setForce(m Multiplex) { r.force, r.unframed = m, !m.Framed() }

// hole passes on a BAS word of the initial channel that could not be read.
func (r *Receiver) hole(l *lane) {
	if s, ok := r.parser.hole(); ok {
		s.Time = l.at.start
		r.sink.Heard(s)
	}
}

// word passes on a BAS octet of the initial channel.
func (r *Receiver) word(l *lane, octet byte, doubtful bool) {
	if s, ok := r.parser.word(octet, doubtful); ok {
		s.Time = l.at.start
		s.Changed = r.obey(s)
		r.sink.Heard(s)
	}
	if m := r.force; m.Audio != 0 && r.waited < patience {
		complete := m.Rate != 0 && m.Protection != 0 && (m.Slots() == 0 || m.Compat != 0)
		if r.waited++; complete || !m.IsISO() || r.unframed {
			r.waited = patience
		}
	}
}

// obey acts on a command. One in doubt that would overturn another must come
// twice: a wrong mode loses all audio until the right one is repeated, and
// changes are far rarer than repetitions.
func (r *Receiver) obey(s Signal) (changed bool) {
	if (s.Code == Restrict || s.Code == derestrict) && !s.Doubtful {
		r.restrictHeard = s.Code == Restrict
	}
	kind, ok := kindOf(s.Code)
	if !ok {
		return false
	}
	next, held := r.repetition.after(r.force, s.Code), r.held[kind]
	r.held[kind] = Signal{}
	repeated := held.Code == s.Code && s.Time-held.Time <= patience*SubMultiframe
	joining := r.waited < patience && *r.force.field(kind) == 0 && kind != kindLoop
	changed = next != r.force
	if changed && s.Doubtful && !repeated && !joining {
		r.held[kind] = s
		return false
	}
	r.repetition.heard(next, s.Code)
	if changed {
		r.setForce(next)
	}
	return changed
}
