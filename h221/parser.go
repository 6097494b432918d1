package h221

// MaxMessage bounds the body of a multiple-byte extension message (A.9).
const MaxMessage = 255

// foreignWords bounds the words ignored after an escape to another class or
// family, so that a false escape cannot deafen the receiver for good.
const foreignWords = 50

// A Signal is what the initial channel's BAS has said.
type Signal struct {
	// Time is the octet time, as sent or as received, at which the
	// sub-multiframe that completed it began.
	Time int64
	// Code is zero for a word that could not be read or, for want of the word
	// before it, could not be understood.
	Code Code
	// Message is the body that followed StartMBE, NSCap, NSComm or a reserved
	// escape of their kind, without its length. It is valid during the call.
	Message []byte
	// Words is the number of BAS words that it took.
	Words int
	// Doubtful says that enough bits were in error for the correction itself
	// to be wrong.
	Doubtful bool
	// Changed says that it was a command that altered the Multiplex.
	Changed bool
}

// A parser turns BAS octets into Signals by following the escapes (3.2, A.9).
type parser struct {
	escape        Code // the escape that awaits its next octet
	blind         bool // the last word was unreadable, and may have been an escape
	doubtful      bool // the last word, or one of this message, was doubtful
	class, family int  // words left in another class or family
	need, have    int  // of the message body; need is -1 before its length
	broken        bool // part of the message is missing
	body          [MaxMessage]byte
}

func (p *parser) inMessage() bool { return p.escape >= StartMBE }

// hole accounts for a word that could not be read.
func (p *parser) hole() (Signal, bool) {
	if p.inMessage() && p.need > 0 {
		p.broken = true
		return p.message(0, true)
	}
	s := Signal{Words: 1}
	if p.escape != 0 {
		s.Words++
	}
	// The octet after an escape is not itself an escape.
	p.blind = p.escape == 0 || p.inMessage()
	p.escape, p.doubtful = 0, false
	return s, true
}

// word takes the next octet, and returns the Signal that it completes.
func (p *parser) word(b byte, doubtful bool) (Signal, bool) {
	if p.inMessage() {
		return p.message(b, doubtful)
	}
	c := tableMain | Code(b)
	s := Signal{Code: c, Words: 1, Doubtful: doubtful || p.doubtful}
	escape, blind := p.escape, p.blind
	p.escape, p.blind, p.doubtful = 0, false, doubtful
	foreign := p.class > 0 || p.family > 0
	p.class, p.family = max(p.class-1, 0), max(p.family-1, 0)
	switch v := c.value(); {
	case c.attribute() != escapes:
		if escape != 0 {
			s.Code, s.Words = Code(escape.value())<<8|Code(b), 2
		}
		if blind || foreign {
			s.Code = 0
		}
	case v == 0:
		p.class = 0
	case v == 8:
		p.family = 0
	case v < 8 && !doubtful:
		p.class = foreignWords
	case v < 13 && !doubtful:
		p.family = foreignWords
	case v >= 16 && c != CapMark:
		p.escape, p.need, p.have, p.broken = c, -1, 0, false
		return s, false
	}
	return s, true
}

func (p *parser) message(b byte, doubtful bool) (Signal, bool) {
	p.doubtful = p.doubtful || doubtful
	if p.need < 0 {
		p.need = int(b)
	} else {
		p.body[p.have] = b
		p.have++
	}
	if p.have < p.need {
		return Signal{}, false
	}
	s := Signal{Code: p.escape, Message: p.body[:p.have], Words: p.have + 2, Doubtful: p.doubtful}
	if p.broken {
		s.Code, s.Message = 0, nil
	}
	p.escape, p.doubtful = 0, false
	return s, true
}
