package q931

import "math/bits"

// Slots is a set of B-channels: bit n stands for time slot n.
type Slots uint32

// Len returns the number of slots.
func (s Slots) Len() int { return bits.OnesCount32(uint32(s)) }

// List returns the slots in rising order.
func (s Slots) List() []int {
	var list []int
	for ; s != 0; s &= s - 1 {
		list = append(list, bits.TrailingZeros32(uint32(s)))
	}
	return list
}

// pick returns n of the slots, or none if there are too few. It takes them from
// the top, since networks hunt from the bottom, and side by side if it can,
// since some networks route no other multirate call.
func (s Slots) pick(n int) Slots {
	if s.Len() < n {
		return 0
	}
	for run := ^Slots(0) << (32 - n); run&1 == 0; run >>= 1 {
		if s&run == run {
			return run
		}
	}
	for s.Len() > n {
		s &= s - 1
	}
	return s
}

// Fields of the channel identification (4.5.13).
const (
	chanInterfaceNamed = 0x40
	chanPrimary        = 0x20
	chanExclusive      = 0x08
	chanDChannel       = 0x04
	chanSelection      = 0x03 // a mask, and the value for "any channel"
	chanAsIndicated    = 0x01
	chanMap            = 0x10
	chanBUnits         = 0x03
)

// A channel is a channel identification. With no slots it means any channel,
// or none at all if that is set: the network has a call waiting.
type channel struct {
	slots           Slots
	exclusive, none bool
}

// maxChannelElement bounds a channel identification: its three headings and a
// number for every slot.
const maxChannelElement = 3 + 32

// t1MapOctets is the length of a slot map at 1544 kbit/s, whose lowest bit is
// slot 1. At 2048 kbit/s it has four octets, and that bit is slot 0.
const t1MapOctets = 3

func (c channel) element(cfg Config) element {
	head := byte(last)
	if c.exclusive {
		head |= chanExclusive
	}
	if cfg.Primary {
		head |= chanPrimary
	}
	switch {
	case c.slots == 0:
		return element{ieChannel, []byte{head | chanSelection}}
	case !cfg.Primary:
		return element{ieChannel, []byte{head | byte(c.slots>>1)}}
	case cfg.NI2 && c.slots.Len() > 1 && c.slots < 2<<(8*t1MapOctets):
		m := c.slots >> 1
		return element{ieChannel, []byte{head | chanAsIndicated, last | chanMap | chanBUnits, byte(m >> 16), byte(m >> 8), byte(m)}}
	}
	body := []byte{head | chanAsIndicated, last | chanBUnits}
	for _, slot := range c.slots.List() {
		body = append(body, byte(slot))
	}
	body[len(body)-1] |= last
	return element{ieChannel, body}
}

func parseChannel(body []byte) (c channel, ok bool) {
	if len(body) == 0 || body[0]&chanDChannel != 0 {
		return c, false
	}
	head, body := body[0], body[1:]
	c.exclusive = head&chanExclusive != 0
	switch selection := head & chanSelection; {
	case selection == 0 || selection == chanSelection:
		c.none = selection == 0
		return c, true
	case head&chanPrimary == 0:
		c.slots = 1 << selection
		return c, true
	case selection != chanAsIndicated:
		return c, false
	}
	if head&chanInterfaceNamed != 0 {
		_, body = group(body) // this D-channel serves one interface, whatever its name
	}
	if len(body) < 2 || body[0]&^(last|chanMap) != chanBUnits {
		return c, false
	}
	if body[0]&chanMap != 0 {
		for _, o := range body[1:] {
			c.slots = c.slots<<8 | Slots(o)
		}
		if len(body[1:]) == t1MapOctets {
			c.slots <<= 1
		}
		return c, c.slots != 0 && (len(body[1:]) == t1MapOctets || len(body[1:]) == 4)
	}
	numbers, _ := group(body[1:])
	for _, o := range numbers {
		if o&^last > 31 {
			return c, false
		}
		c.slots |= 1 << (o &^ last)
	}
	return c, true
}
