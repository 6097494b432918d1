package h221

// The rule of 2.6.2.2: so many errored blocks in a hundred call for a search.
const (
	falseAlignmentBlocks = 100
	falseAlignmentErrors = 89
)

// unknownSlots marks a block whose extent is not known.
const unknownSlots = -1

// A check is the CRC4 state of a lane.
type check struct {
	// slots is the extent of the last block and of the present one: time slots,
	// or 0 for a B-channel.
	slots          [2]int
	enabled        bool // the far end sends CRC4 (2.6)
	contrary       int  // CRCs in a row that say otherwise
	blocks, errors int  // of the present hundred
	suspect        bool // the last hundred called for a search
	otherWay       int  // blocks in a row that are right only if restriction is misjudged
}

func (c *check) restart() {
	*c = check{slots: [2]int{unknownSlots, unknownSlots}, enabled: c.enabled}
}

// checkBlock compares the CRC4 in hd with the block before it.
func (r *Receiver) checkBlock(l *lane, hd header) {
	c := &l.check
	slots := c.slots[0]
	sum := hd.odd & bitsC
	if !hd.lost && hd.faults == 0 {
		limit := 2
		if c.enabled {
			limit = 8
		}
		if c.contrary++; (sum != bitsC) == c.enabled {
			c.contrary = 0
		} else if c.contrary == limit {
			c.enabled, c.contrary = !c.enabled, 0
		}
	}
	if !c.enabled || slots == unknownSlots {
		return
	}
	l.Blocks++
	block := l.at.back(1)
	if hd.lost || r.line.anyLost(block, slots) {
		l.Errors++ // but it says nothing about alignment
		return
	}
	if c.blocks++; r.line.blockSum(r.scratch[:], block, slots) == sum {
		c.otherWay = 0
	} else {
		l.Errors++
		c.errors++
		r.tryOtherWay(l, block, slots, sum)
	}
	if c.blocks == falseAlignmentBlocks {
		c.suspect, c.blocks, c.errors = c.errors >= falseAlignmentErrors, 0, 0
		l.from = l.at.start + 1
	}
}

// tryOtherWay tells restricted working from octets that are merely a bit out of
// step, which look alike until the CRC4 is computed both ways.
func (r *Receiver) tryOtherWay(l *lane, block timing, slots int, sum byte) {
	block.restricted = !block.restricted
	possible := !r.Restricted || block.shift != 1
	if block.restricted {
		possible = r.line.filledAfter(block)
	}
	if l.check.otherWay++; !possible || r.line.blockSum(r.scratch[:], block, slots) != sum {
		l.check.otherWay = 0
	} else if l.check.otherWay == 4 {
		l.at.restricted, l.check.otherWay = block.restricted, 0
		l.Errors -= 4 // they were right after all
	}
}
