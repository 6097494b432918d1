package h221

import "math/bits"

// places is where a signal lies in a frame.
type places struct {
	bits       byte // in every octet of the I-channel, bit 1 the most significant
	service    byte // the service channel's bit, used
	from, to   int  // in these octets, counted from 1
	others     int  // further channels or time slots, which carry
	head, tail byte // these bits in octets 1-16, and in octets 17-80
	except     bool // the signal has the service octets from 17 outside from-to instead
}

// first returns the signal's bits in octet i, from 0, of the I-channel's frame.
func (p places) first(i int) byte {
	if inside := p.from <= i+1 && i+1 <= p.to; inside != p.except && i >= serviceOctets {
		return p.bits | p.service
	}
	return p.bits
}

func (p places) rate() int {
	service := 0
	if p.to > 0 {
		service = p.to - p.from + 1
	}
	if p.except {
		service = frameOctets - serviceOctets - service
	}
	others := serviceOctets*bits.OnesCount8(p.head) + (frameOctets-serviceOctets)*bits.OnesCount8(p.tail)
	return 100 * (frameOctets*bits.OnesCount8(p.bits) + service + p.others*others)
}

// A span is one row of a table of positions: I-channel bits, service channel
// octets, and further channels.
type span struct{ bits, from, to, others uint8 }

const (
	iso40k = isoCommands | 2
	iso64k = isoCommands | 6
)

// isoSpans holds J.52 Appendix I by command value. The service octets of 128,
// 160, 192 and 224 kbit/s are our reading: those printed miss the named rates.
var isoSpans = [...]span{
	1: {0x3C, 0, 0, 0}, {0x3E, 0, 0, 0}, {0xFC, 0, 0, 0}, {0xFE, 0, 0, 0}, {0xFE, 17, 80, 0}, {0xFF, 0, 0, 0},
	{0x0C, 41, 56, 1}, {0x3C, 41, 56, 1}, {0xFC, 41, 56, 1}, {0xFE, 17, 80, 1},
	{0x00, 41, 72, 2}, {0x3C, 41, 72, 2}, {0xFE, 17, 80, 2},
	{0x00, 25, 72, 3}, {0x3C, 25, 72, 3}, {0xFE, 17, 80, 3},
	{0x00, 17, 80, 4}, {0x3C, 17, 80, 4}, {0xFE, 17, 80, 4},
	{0x08, 0, 0, 5}, {0xF8, 0, 0, 5}, {0xFE, 17, 80, 5},
}

// speechBits holds A.1 and B.4 by command value.
var speechBits = [32]byte{4: 0xFF, 5: 0xFF, 6: 0xFF, 18: 0xFE, 19: 0xFE, 20: 0xFC, 21: 0xFC, 24: 0xFE, 25: 0xFC}

// dataSpans holds A.4 by command value.
var dataSpans = [...]span{
	1: {0, 38, 40, 0}, {0, 29, 40, 0}, {0, 33, 80, 0}, {0, 17, 80, 0},
	{0x02, 0, 0, 0}, {0x02, 25, 40, 0}, {0x02, 17, 80, 0},
	{0x06, 0, 0, 0}, {0x0E, 0, 0, 0}, {0x1E, 0, 0, 0}, {0x3E, 0, 0, 0}, {0x7E, 0, 0, 0},
	{0xFE, 0, 0, 0}, {0xFE, 17, 80, 0}, {0xFF, 0, 0, 0},
}

func (m Multiplex) place(s span) places {
	return places{bits: s.bits, service: m.serviceBit(), from: int(s.from), to: int(s.to), others: int(s.others)}
}

func (m Multiplex) audio() places {
	var p places
	whole := false // further time slots are used whole, having no frame
	switch c := m.Audio; {
	case c.within(ISO32k, ISO374k):
		p = m.place(isoSpans[c.value()])
		full := p.bits == 0xFE && p.to > 0
		whole = full && m.Slots() > 0 && m.Compat != Compat6BH0
		switch {
		case !m.Restricted:
		case full:
			p.bits = 0xFC
		case c == iso40k:
			p.bits <<= 1 // B.3: bit 7 is taken
		case p.others > 0:
			return places{}
		}
	case c.within(isoSlots64, isoSlots384):
		if m.Slots() == 0 {
			return places{}
		}
		p.others, whole = [...]int{1, 2, 3, 4, 6}[c-isoSlots64], true
	case c.attribute() == audioCommands:
		p.bits = speechBits[c.value()]
	}
	p.tail = -m.serviceBit()
	if p.head = p.tail << 1; whole {
		p.head = p.tail
	}
	if p.bits&^p.tail != 0 {
		return places{}
	}
	return p
}

func (m Multiplex) data() places {
	if m.Data <= LSDOff {
		return places{}
	}
	audio := m.audio()
	var p places
	switch {
	case m.Data == lsdVariable:
		p = places{bits: -m.serviceBit() << 1 &^ (audio.bits | m.speech()), service: m.serviceBit(), from: audio.from, to: audio.to, except: true}
	case m.Data > lsd64k, m.Restricted && m.Data >= LSD62k:
		return places{}
	default:
		if p = m.place(dataSpans[m.Data.value()]); m.Restricted && p.bits != 0xFE {
			p.bits <<= 1 // A.4: the starred bit numbers are reduced by one
		}
		if p.to > 0 && p.from <= audio.to && audio.from <= p.to {
			return places{}
		}
	}
	unframed := (p.bits|audio.bits)&m.serviceBit() != 0
	if p.bits&audio.bits != 0 || unframed && (p.to > 0 || audio.to > 0 || p.except) {
		return places{}
	}
	return p
}
