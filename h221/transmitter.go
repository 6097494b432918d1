package h221

import (
	"errors"
	"fmt"
)

// A Source supplies what a Transmitter sends. Audio and data are bit streams,
// most significant bit first, except that G.711 and G.722 are one whole code
// word per octet time. No octet is asked for before its first bit is due.
type Source interface {
	// ReadAudio and ReadData fill p.
	ReadAudio(p []byte)
	ReadData(p []byte)
	// Sent reports each code and message, as its last word begins.
	Sent(s Signal)
}

// queueWords bounds the BAS words waiting to be sent: ten seconds' worth.
const queueWords = 512

// ErrQueueFull says that too many BAS words are waiting already.
var ErrQueueFull = errors.New("h221: BAS queue full")

// A Transmitter frames one direction of a line. Its BAS carries what it is told
// to send, and otherwise repeats the commands in force.
type Transmitter struct {
	src    Source
	speech SpeechSource // src, if it is one
	width  int
	time   int64
	row    int // within the sub-multiframe
	plan   plan
	next   Multiplex // in force from the next sub-multiframe
	begun  bool

	order   [MaxChannels]int // the line's channel for each number
	bearers int              // how many of them there are
	out     [MaxChannels]outgoing
	alarm   bool
	framing bool // the I-channel carries FAS and BAS in this sub-multiframe

	queue       [queueWords]byte
	head, count int
	rest        Code // the second word of a repeated command
	turn        int  // of the repetition
	parser      parser

	audio, data carry
	rows        [maxPayload]byte
	payload     [maxPayload + 8]byte
}

// outgoing is the state of one framed channel.
type outgoing struct {
	service [2]uint16 // FAS and BAS of the even and the odd frame, less C1-C4
	crc     crc4
	sum     byte // of the last block
	aligned bool
	errors  int // blocks still to be reported in the E-bit
}

// NewTransmitter returns a transmitter for a line of width channels or time
// slots, at frame 0 of a multiframe with m in force. Up to MaxChannels of them
// are framed, in the line's order, unless the transfer rate is that of an H channel.
func NewTransmitter(width int, m Multiplex, src Source) (*Transmitter, error) {
	if err := checkWidth(width); err != nil {
		return nil, err
	}
	t := &Transmitter{src: src, width: width, next: m, bearers: min(width, MaxChannels)}
	t.speech, _ = src.(SpeechSource)
	for i := range t.order {
		t.order[i], t.out[i].sum = i, bitsC
	}
	return t, nil
}

func checkWidth(width int) error {
	if width < 1 || width > MaxWidth {
		return fmt.Errorf("h221: a line has 1 to %d channels, not %d", MaxWidth, width)
	}
	return nil
}

// Time returns the number of octet times sent.
func (t *Transmitter) Time() int64 { return t.time }

// Multiplex returns the commands in force from the next sub-multiframe to
// begin. Every mode has a whole number of audio octets in one.
func (t *Transmitter) Multiplex() Multiplex { return t.next }

// Force puts m in force from the next sub-multiframe without announcing it, as
// when the service channel moves for restricted working.
func (t *Transmitter) Force(m Multiplex) { t.next, t.turn = m, 0 }

// Pending returns the number of sub-multiframes that must begin before a code
// sent now would.
func (t *Transmitter) Pending() int {
	if t.rest != 0 {
		return t.count + 1
	}
	return t.count
}

// Send queues a code, with its escape. A command takes effect at the
// sub-multiframe after its last word (3.2). In an unframed mode, FAS and BAS
// overwrite the audio for as long as words are waiting.
func (t *Transmitter) Send(c Code) error {
	switch {
	case c.table() == tableMain && c != CapMark && c >= escapes|16,
		c.table() != tableMain && (!c.table().within(tableISO, 23<<8) || byte(c) >= 0xE0):
		return fmt.Errorf("h221: %v cannot be sent as a code", c)
	case t.count+c.Words() > queueWords:
		return ErrQueueFull
	case c.table() != tableMain:
		t.push(escapeFor(c))
	}
	t.push(byte(c))
	return nil
}

// SendMessage queues a message that begins with StartMBE, NSCap or NSComm.
func (t *Transmitter) SendMessage(start Code, body []byte) error {
	switch {
	case !start.within(StartMBE, NSComm):
		return fmt.Errorf("h221: %v does not begin a message", start)
	case len(body) > MaxMessage:
		return fmt.Errorf("h221: a message has at most %d octets, not %d", MaxMessage, len(body))
	case t.count+2+len(body) > queueWords:
		return ErrQueueFull
	}
	t.push(byte(start))
	t.push(byte(len(body)))
	for _, b := range body {
		t.push(b)
	}
	return nil
}

func escapeFor(c Code) byte { return 0xE0 | byte(c>>8) }

func (t *Transmitter) push(b byte) {
	t.queue[(t.head+t.count)%queueWords] = b
	t.count++
}

// SetAlarm sets the terminal equipment alarm (TEA) of every channel.
func (t *Transmitter) SetAlarm(on bool) { t.alarm = on }

// maxErrorBacklog bounds how late an E-bit may be, in sub-multiframes.
const maxErrorBacklog = 16

// Report sets what one of the line's first MaxChannels channels tells the far
// end about the other direction: alignment in the A-bit, and one E-bit for each
// further errored block.
func (t *Transmitter) Report(channel int, aligned bool, errored int) {
	o := &t.out[channel]
	o.aligned, o.errors = aligned, min(o.errors+errored, maxErrorBacklog)
}

// Promote moves the B-channel numbered from (the initial channel is 1) forward
// to number to, and those between back by one. Call it between sub-multiframes.
// A new initial channel announces itself with Loss-i.c. It returns false, having
// done nothing, if the numbers are out of range, or if the initial channel would
// change while BAS words are pending: half a code means something else.
func (t *Transmitter) Promote(from, to int) bool {
	if to < 1 || from <= to || from > t.bearers || to == 1 && t.Pending() > 0 {
		return false
	}
	channel := t.order[from-1]
	copy(t.order[to:from], t.order[to-1:])
	t.order[to-1] = channel
	if to == 1 {
		t.turn = 0
		t.push(byte(lossOfInitial & 0xFF))
		t.push(byte(lossOfInitial & 0xFF))
	}
	return true
}

// Channel returns the line's channel, from 0, that has the given number, from 1.
func (t *Transmitter) Channel(number int) int { return t.order[number-1] }

// Transmit fills p with whole octet times.
func (t *Transmitter) Transmit(p []byte) {
	for len(p) >= t.width {
		if t.row == 0 {
			t.begin()
		}
		n := min(len(p)/t.width, SubMultiframe-t.row)
		t.multiplex(p[:n*t.width], n)
		t.frame(p[:n*t.width], n)
		p, t.time, t.row = p[n*t.width:], t.time+int64(n), (t.row+n)%SubMultiframe
	}
}

// begin starts a sub-multiframe.
func (t *Transmitter) begin() {
	if t.next != t.plan.Multiplex || !t.begun {
		if t.next.Data != t.plan.Data {
			t.data = carry{}
		}
		t.plan.set(t.next)
	}
	bas := byte(0)
	if t.framing = t.plan.framed || t.Pending() > 0; t.framing {
		bas = t.word()
	}
	smf := int(t.time / SubMultiframe % smfPerCycle)
	for i, channel := range t.order[:t.bearers] {
		o := &t.out[channel]
		if i > 0 {
			bas = byte(channel2 + Code(i-1))
		}
		mf := multiframeBits(smf, i+1, t.alarm) >> (smf % smfPerMultiframe * 2)
		odd := mf&2<<6 | oddMark
		if !o.aligned {
			odd |= bitA
		}
		if o.errors > 0 {
			odd |= bitE
			o.errors--
		}
		o.service = [2]uint16{(mf&1<<7|faw)<<8 | basWords[bas]>>8, odd<<8 | basWords[bas]&0xFF}
		if t.begun {
			o.sum, o.crc = o.crc.sum(), 0
		}
	}
	t.begun = true
}

// word returns the I-channel's next BAS octet, and follows it as a receiver will.
func (t *Transmitter) word() (b byte) {
	switch {
	case t.rest != 0:
		b, t.rest = byte(t.rest), 0
	case t.count > 0:
		b, t.head, t.count = t.queue[t.head], (t.head+1)%queueWords, t.count-1
	default:
		c := t.repeat()
		if b = byte(c); c.Words() > 1 {
			b, t.rest = escapeFor(c), c
		}
	}
	if s, ok := t.parser.word(b, false); ok {
		next := t.next.With(s.Code)
		if s.Time, s.Changed = t.time, next != t.next; s.Changed {
			t.next, t.turn = next, 0
		}
		t.src.Sent(s)
	}
	return b
}

// repeat returns the next command in force. Audio comes first after a change,
// for a receiver that missed it.
func (t *Transmitter) repeat() Code {
	m := t.next
	cycle := [...]Code{m.Audio, m.Speech, m.Protection, m.Rate, m.Data, m.Compat, m.Loop, 0}
	if m.Restricted {
		cycle[len(cycle)-1] = Restrict
	}
	for range cycle {
		c := cycle[t.turn]
		if t.turn = (t.turn + 1) % len(cycle); c != 0 {
			return c
		}
	}
	return AudioOff
}

// multiplex fills n octet times with audio, data and ones.
func (t *Transmitter) multiplex(p []byte, n int) {
	pl := &t.plan
	inPlace := pl.width == t.width
	for i, channel := range t.order[:t.bearers] {
		inPlace = inPlace && (i == channel || pl.Slots() > 0)
	}
	rows := p
	fillOnes(p)
	if !inPlace {
		rows = t.rows[:n*pl.width]
		fillOnes(rows)
	}
	if pl.speech != 0 {
		t.src.ReadAudio(rows)
		for i := range rows {
			rows[i] |= ^pl.speech
		}
	} else if !pl.audio.empty() {
		src := t.payload[:pl.audio.due(&t.audio, t.row, t.row+n)]
		if len(src) > 0 {
			t.src.ReadAudio(src)
		}
		pl.audio.unpack(&t.audio, rows, src, pl.width, t.row)
	}
	if pl.beside != 0 && t.speech != nil {
		words := t.payload[:n]
		t.speech.ReadSpeech(words)
		for i, word := range words {
			rows[i*pl.width] &= word | ^pl.beside
		}
	}
	if !pl.data.empty() {
		src := t.payload[:pl.data.due(&t.data, t.row, t.row+n)]
		if len(src) > 0 {
			t.src.ReadData(src)
		}
		pl.data.unpack(&t.data, rows, src, pl.width, t.row)
	}
	if inPlace {
		return
	}
	for i := range min(pl.width, t.width) {
		channel := i
		if pl.Slots() == 0 {
			channel = t.order[i]
		}
		copyColumn(p[channel:], t.width, rows[i:], pl.width, n)
	}
}

// frame adds FAS and BAS to n octet times, and takes them into the CRC4.
func (t *Transmitter) frame(p []byte, n int) {
	slots := min(t.plan.Slots(), t.width)
	for i, channel := range t.order[:t.bearers] {
		o, column := &t.out[channel], channel
		if slots > 0 {
			if column = 0; i > 0 {
				return
			}
		}
		if i == 0 && !t.framing {
			continue
		}
		t.insert(p[column:], n, 0, serviceOctets, o.service[0])
		t.insert(p[column:], n, frameOctets, serviceOctets, o.service[1])
		switch slots {
		case 0:
			copyColumn(t.rows[:], 1, p[column:], t.width, n)
			o.crc = o.crc.add(t.rows[:n], t.plan.Restricted)
		case t.width:
			o.crc = o.crc.add(p, t.plan.Restricted)
		default:
			for row := range n {
				o.crc = o.crc.add(p[row*t.width:][:slots], t.plan.Restricted)
			}
		}
		t.insert(p[column:], n, frameOctets+4, 4, uint16(o.sum))
	}
}

// insert writes the low size bits of w to the service channel from octet time
// at, so far as that falls in the n octet times of p.
func (t *Transmitter) insert(p []byte, n, at, size int, w uint16) {
	bit := t.plan.serviceBit()
	from, to := max(at, t.row), min(at+size, t.row+n)
	w <<= (16 - size + from - at) & 15
	for i := (from - t.row) * t.width; from < to; from, i, w = from+1, i+t.width, w<<1 {
		p[i] = p[i]&^bit | bit&byte(int16(w)>>15)
	}
}

var ones = func() (p [maxPayload]byte) {
	for i := range p {
		p[i] = 0xFF
	}
	return p
}()

func fillOnes(p []byte) {
	for len(p) > 0 {
		p = p[copy(p, ones[:]):]
	}
}
