package g704

// A crc divides by x^4+x+1 or x^6+x+1. The remainder is kept at the top of an
// octet, so the same code serves both.
type crc struct {
	poly  byte
	table [256]byte
}

func newCRC(poly byte) *crc {
	c := &crc{poly: poly}
	for i := range c.table {
		sum := byte(i)
		for range 8 {
			sum = c.shift(sum)
		}
		c.table[i] = sum
	}
	return c
}

func (c *crc) shift(sum byte) byte { return sum<<1 ^ sum>>7*c.poly }

func (c *crc) update(sum byte, p []byte) byte {
	for _, b := range p {
		sum = c.table[sum^b]
	}
	return sum
}

// A checker follows a stream's CRC, for the sender and the receiver alike.
type checker struct {
	// sum covers the block so far. due holds the check bits of the block before
	// that are still to come.
	sum, due byte
	// whole says that sum began with its block, and known that due did.
	whole, known bool
}

// next gives the check bit that is due, as the first bit of a head.
func (c *checker) next() byte {
	bit := c.due & firstBit
	c.due <<= 1
	return bit
}

// add takes in the frame at the given phase of the multiframe, and reports
// whether it ends a block.
func (c *checker) add(f *format, phase int, head byte, payload []byte) bool {
	if phase%f.block == 0 {
		c.sum, c.whole = 0, true
	}
	// CRC-4 takes its own bits as 0, and CRC-6 every framing bit as 1.
	if f.kind == T1 {
		c.sum = f.crc.shift(c.sum ^ firstBit)
	} else {
		if f.words[phase].role == checkBit {
			head &^= firstBit
		}
		c.sum = f.crc.table[c.sum^head]
	}
	c.sum = f.crc.update(c.sum, payload)
	if (phase+1)%f.block != 0 {
		return false
	}
	c.due, c.known = c.sum, c.whole
	return true
}
