package h221

// A Code is an entry of a BAS table: an attribute and a value (3.2), in the
// main table or one reached by a single-byte escape. The zero Code is no code.
type Code uint16

// The tables, in a Code's upper octet: 1, or the value of the escape.
const (
	tableMain Code = 1 << 8
	tableISO  Code = 16 << 8 // HSD, H-MLP and Au-ISO
	tableH230 Code = 17 << 8
	tableApps Code = 18 << 8
)

// The attributes of the main table (3.2), and those of J.52's Table A.2.
const (
	audioCommands = tableMain | iota<<5
	rateCommands
	otherCommands
	dataCommands
	audioCaps
	dataCaps
	_
	escapes

	isoCommands = tableISO | 1<<5
	isoCaps     = tableISO | 4<<5
)

// Audio commands (A.1). Under restriction ALawFramed, MuLawFramed and G722Mode2
// are unframed, and the F6 codes frame G.711 (B.4).
const (
	ALawUnframed  = audioCommands | 4
	MuLawUnframed = audioCommands | 5
	G722Mode1     = audioCommands | 6
	ALawFramed    = audioCommands | 18
	MuLawFramed   = audioCommands | 19
	ALawF6        = audioCommands | 20
	MuLawF6       = audioCommands | 21
	G722Mode2     = audioCommands | 24
	G722Mode3     = audioCommands | 25
	AudioOff      = audioCommands | 31

	audioOffUnframed = audioCommands | 7
	isoSlots64       = audioCommands | 13
	isoSlots384      = audioCommands | 17
)

// Au-ISO commands (J.52 Table A.2). The rates run from ISO32k to ISO374k, and
// Protection0+n is error protection mode n.
const (
	ISOOff      = isoCommands
	ISO32k      = isoCommands | 1
	ISO374k     = isoCommands | 22
	Protection0 = isoCommands | 25
)

// Transfer-rate commands (A.2). Rate1B+n-1 is n B-channels.
const (
	Rate1B  = rateCommands
	RateH0  = rateCommands | 6
	RateH11 = rateCommands | 11
	RateH12 = rateCommands | 12

	lossOfInitial = rateCommands | 17
	channel2      = rateCommands | 18
)

// Other commands (A.3).
const (
	AudioLoop     = otherCommands | 18
	DigitalLoop   = otherCommands | 20
	LoopOff       = otherCommands | 21
	Compat6BH0    = otherCommands | 25
	NotCompat6BH0 = otherCommands | 26
	Restrict      = otherCommands | 27

	derestrict = otherCommands | 28
)

// Low-speed data commands (A.4). The framed fixed rates run from LSD300 to LSD62k.
const (
	LSDOff = dataCommands
	LSD300 = dataCommands | 1
	LSD62k = dataCommands | 14

	lsd64k      = dataCommands | 15
	lsdVariable = dataCommands | 31
)

// Capabilities (A.5 to A.8, J.52 Table A.2). Cap1B+n-1 and CapISO1B+n-1 are n
// channels, CapProtection1+n-1 is mode n, CapLayer1+n-1 is Layer n, and
// CapLSD300+n goes with LSD300+n.
const (
	CapALaw        = audioCaps | 1
	CapMuLaw       = audioCaps | 2
	CapG722Mode1   = audioCaps | 3 // G.725 type 1
	CapG722        = audioCaps | 4 // G.725 type 2: all three modes
	Cap1B          = audioCaps | 16
	CapRestrict    = audioCaps | 22
	CapCompat6BH0  = audioCaps | 23
	CapH0          = audioCaps | 24
	CapH11         = audioCaps | 30
	CapH12         = audioCaps | 31
	CapLSD300      = dataCaps | 1
	CapISO1B       = isoCaps | 1
	Cap16kHz       = isoCaps | 16 // this and the next two are of later editions, and unchecked
	Cap22kHz       = isoCaps | 17
	Cap24kHz       = isoCaps | 18
	CapProtection1 = isoCaps | 19
	CapAsync       = isoCaps | 24
	CapLayer1      = isoCaps | 25
	Cap32kHz       = isoCaps | 28
	Cap44kHz       = isoCaps | 29
	Cap48kHz       = isoCaps | 30
)

// Escapes (A.9). The last three begin a message.
const (
	CapMark  = escapes | 24
	StartMBE = escapes | 25
	NSCap    = escapes | 30
	NSComm   = escapes | 31
)

func (c Code) table() Code     { return c &^ 0xFF }
func (c Code) attribute() Code { return c &^ 0x1F }
func (c Code) value() int      { return int(c & 0x1F) }

func (c Code) within(first, last Code) bool { return first <= c && c <= last }

// Words returns the number of BAS words that c takes: two with an escape.
func (c Code) Words() int {
	if c.table() == tableMain {
		return 1
	}
	return 2
}

// IsCapability says whether c declares a capability.
func (c Code) IsCapability() bool {
	t := c.table()
	return (t == tableMain || t == tableISO || t == tableApps) && c&0xC0 == 0x80
}

// IsCommand says whether c is a command, whether or not this package acts on it.
func (c Code) IsCommand() bool {
	t := c.table()
	return (t == tableMain || t == tableISO || t == tableApps) && c&0x80 == 0
}
