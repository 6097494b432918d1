package h221

// A Multiplex is the commands in force in one direction. A field is zero until
// a command of its kind has been sent or heard.
type Multiplex struct {
	Rate       Code // transfer rate
	Audio      Code // of the main table or Au-ISO
	Protection Code // Protection0 to Protection0+3
	Data       Code // low-speed data
	Compat     Code // Compat6BH0 or NotCompat6BH0
	Loop       Code // the loop that the sender asks for
	// Restricted puts the service channel in bit 7 and leaves bit 8 unused.
	Restricted bool
	// Speech is a main-table audio command that is in force beside an Au-ISO one.
	// It has its bits only where those are free: see SpeechRate.
	Speech Code
}

// The kinds of command: each has one in force at a time.
const (
	kindRate = iota
	kindAudio
	kindProtection
	kindData
	kindCompat
	kindLoop
	kinds
)

// kindOf returns the kind of a command that this package acts on.
func kindOf(c Code) (kind int, ok bool) {
	switch {
	case c.within(Rate1B, Rate1B+MaxChannels-1), slotsOf(c) > 0:
		return kindRate, true
	case c == audioCommands, c.within(ALawUnframed, audioOffUnframed), c.within(isoSlots64, MuLawF6),
		c.within(G722Mode2, AudioOff), c.within(ISOOff, ISO374k):
		return kindAudio, true
	case c.within(Protection0, Protection0+3):
		return kindProtection, true
	case c.within(LSDOff, lsd64k), c == lsdVariable:
		return kindData, true
	case c == Compat6BH0, c == NotCompat6BH0:
		return kindCompat, true
	case c == AudioLoop, c == DigitalLoop, c == LoopOff:
		return kindLoop, true
	}
	return 0, false
}

func (m *Multiplex) field(kind int) *Code {
	switch kind {
	case kindRate:
		return &m.Rate
	case kindAudio:
		return &m.Audio
	case kindProtection:
		return &m.Protection
	case kindData:
		return &m.Data
	case kindCompat:
		return &m.Compat
	}
	return &m.Loop
}

// With returns m after command c. Codes of no concern to audio and low-speed
// data leave it as it is, and so do the modes that B.3 forbids. A speech command
// other than m.Speech ends MPEG audio.
func (m Multiplex) With(c Code) Multiplex {
	kind, ok := kindOf(c)
	switch {
	case !ok, c == m.Speech:
	case c == ISOOff && m.Speech != 0:
		m.Audio, m.Speech = m.Speech, 0
	case c == ISOOff && m.Audio != 0 && m.Audio.table() != tableISO:
	case m.Restricted && (c.within(ALawUnframed, G722Mode1) || c == iso64k || c == LSD62k || c == lsd64k):
	case c.attribute() == audioCommands:
		m.Audio, m.Speech = c, 0
	default:
		*m.field(kind) = c
	}
	return m
}

// slotsOf returns the time slots of a transfer rate on one H channel, or 0.
func slotsOf(rate Code) int {
	if rate.attribute() != rateCommands {
		return 0
	}
	return int(rateSlots[rate.value()])
}

var rateSlots = [32]uint8{6: 6, 11: 24, 12: 30, 13: 2, 14: 3, 15: 4, 16: 5, 23: 8, 24: 12, 26: 18, 29: 23}

// InMultiplex says whether c is of a kind that a Multiplex holds.
func (c Code) InMultiplex() bool {
	_, ok := kindOf(c)
	return ok
}

// Slots returns the number of time slots that the transfer rate covers on an
// H0, H11 or H12 channel, and 0 for B-channels.
func (m Multiplex) Slots() int { return slotsOf(m.Rate) }

// IsISO says whether the audio is MPEG.
func (m Multiplex) IsISO() bool {
	return m.Audio.within(ISO32k, ISO374k) || m.Audio.within(isoSlots64, isoSlots384)
}

// Framed says whether the mode leaves room for FAS and BAS.
func (m Multiplex) Framed() bool {
	return m.Audio != audioOffUnframed && (m.audio().bits|m.data().bits)&m.serviceBit() == 0
}

// AudioRate returns the audio's bit rate in bit/s: 0 if it is off, of a coding
// that has no place here, or impossible on this kind of line.
func (m Multiplex) AudioRate() int { return m.audio().rate() }

// AudioChannels returns the number of channels or time slots, from the first,
// that the audio reaches into. It is at least 1.
func (m Multiplex) AudioChannels() int { return 1 + m.audio().others }

// DataRate returns the low-speed data rate in bit/s: 0 if it is off or would
// collide with the audio.
func (m Multiplex) DataRate() int { return m.data().rate() }

func (m Multiplex) serviceBit() byte {
	if m.Restricted {
		return 2
	}
	return 1
}
