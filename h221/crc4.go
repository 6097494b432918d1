package h221

import "encoding/binary"

// crc4 is a block so far, as a polynomial congruent to it modulo x^4+x+1
// (2.6.1). That generator divides x^15+1, so bits that leave the top of the
// register come back in at x^4, and a word at a time needs no table.
type crc4 uint64

// add takes in octets or, for Annex B, bits 1 to 7 of each.
func (c crc4) add(p []byte, septets bool) crc4 {
	if septets {
		for ; len(p) >= 8; p = p[8:] {
			c = c<<56 ^ c>>8<<4 ^ crc4(squeeze(binary.BigEndian.Uint64(p)))
		}
		for _, b := range p {
			c = c<<7 ^ c>>57<<4 ^ crc4(b>>1)
		}
		return c
	}
	for ; len(p) >= 8; p = p[8:] {
		c = (c^c>>60)<<4 ^ crc4(binary.BigEndian.Uint64(p))
	}
	for _, b := range p {
		c = c<<8 ^ c>>56<<4 ^ crc4(b)
	}
	return c
}

// sum returns C1 to C4: the remainder of the block times x^4.
func (c crc4) sum() byte {
	c = (c ^ c>>60) << 4
	c = c&(1<<30-1) ^ c>>30&(1<<30-1) ^ c>>60
	c = c&(1<<15-1) ^ c>>15
	for c > 0xF {
		c = c&0xF ^ c>>4 ^ c>>4<<1 // x^4 = x+1
	}
	return byte(c)
}
