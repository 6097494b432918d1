package h221

// Speech commands (000) and Au-ISO commands are in different tables. One sender
// takes them for one kind, and leaves MPEG by commanding speech; another keeps
// one of each in force, and repeats both. A receiver tells which by whether the
// Au-ISO command is still repeated after a speech command.

// A SpeechSink is a Sink that also takes the speech beside MPEG audio, whose
// coding is Multiplex.Speech. A plain Sink does without it.
type SpeechSink interface {
	Sink
	// WriteSpeech delivers one code word for each octet time, as WriteAudio does
	// in a speech mode. Where the MPEG audio has a Gap, so has the speech.
	WriteSpeech(p []byte, lost []bool)
}

// A SpeechSource is a Source that also supplies the speech beside MPEG audio.
// With a plain Source its bits are ones.
type SpeechSource interface {
	Source
	// ReadSpeech fills p with one code word for each octet time.
	ReadSpeech(p []byte)
}

// isSpeech says whether c is an audio command of the main table other than
// those for MPEG in whole time slots.
func (c Code) isSpeech() bool {
	return c.attribute() == audioCommands && c.InMultiplex() && !c.within(isoSlots64, isoSlots384)
}

// SpeechRate returns the bit rate of the speech beside MPEG audio: 0 if there is
// none, or if it would collide with the MPEG audio or the data.
func (m Multiplex) SpeechRate() int { return places{bits: m.speech()}.rate() }

// speech returns the bits of the initial channel that carry m.Speech.
func (m Multiplex) speech() byte {
	if !m.Speech.isSpeech() {
		return 0
	}
	bits, taken := speechBits[m.Speech.value()], m.audio().bits|(m.serviceBit()<<1-1)
	if m.Data != lsdVariable {
		taken |= m.data().bits
	}
	if bits&taken != 0 {
		return 0
	}
	return bits
}

// hasRoom says whether the transfer rate and the data leave the audio its bits.
func (m Multiplex) hasRoom() bool {
	tooNarrow := m.Rate != 0 && m.Slots() == 0 && m.AudioChannels() > int(m.Rate-Rate1B)+1
	return !tooNarrow && (m.Data <= LSDOff || m.DataRate() > 0)
}

// aloneLimit is how many Au-ISO commands with no speech command among them show
// that a sender does not repeat one.
const aloneLimit = 6

// A repetition is how a sender has mixed speech commands with Au-ISO ones since
// its MPEG audio began.
type repetition struct {
	// alone counts the Au-ISO commands since the last speech command.
	alone int
	// unanswered counts the commands from a speech command on, until an Au-ISO one.
	unanswered int
	// both says that the sender has been heard to keep one of each in force.
	both bool
}

// after returns m after command c from this sender.
func (r *repetition) after(m Multiplex, c Code) Multiplex {
	next := m.With(c)
	if !m.Audio.within(ISO32k, ISO374k) || !m.Framed() {
		return next
	}
	expired := r.unanswered >= patience
	if !c.isSpeech() {
		crowded := r.unanswered > 0 && next != m && !next.hasRoom()
		if next.Audio == m.Audio && c != m.Audio && (expired || crowded) {
			return next.With(ISOOff)
		}
		return next
	}
	if next == m && c != m.Speech || !next.Framed() {
		return next
	}
	beside, instead := m, m
	beside.Speech = c
	instead.Audio, instead.Speech = c, 0
	harmless := instead.AudioRate() == 0 || beside.SpeechRate() > 0
	repeated := r.alone < aloneLimit && (m.Speech == 0 || m.Speech == c) && (r.unanswered == 0 || r.both)
	if !expired && (harmless || repeated) {
		return beside
	}
	return instead
}

// heard takes a command that was obeyed, and the Multiplex that it left.
func (r *repetition) heard(m Multiplex, c Code) {
	switch {
	case !m.Audio.within(ISO32k, ISO374k):
		*r = repetition{}
	case c.isSpeech():
		r.alone = 0
		r.unanswered++
	case c == m.Audio:
		r.alone = min(r.alone+1, aloneLimit)
		r.both = r.unanswered > 0 || r.both && r.alone < aloneLimit
		r.unanswered = 0
	case r.unanswered > 0:
		r.unanswered++
	}
}

// RepeatsSpeech says that the far end repeats a speech command beside its Au-ISO
// command. Multiplex.Speech is that command.
func (r *Receiver) RepeatsSpeech() bool { return r.repetition.both }
