package g722

// A Census tells G.722 from other octets, such as G.711, by how often each code
// word comes. The adaptive quantisers give any sound, and silence too, much the
// same spread. The zero Census is empty.
type Census struct {
	low   [64]int
	outer int // higher-band words that raise the scale factor
	n     int
}

// Add counts a code word.
func (c *Census) Add(code byte) {
	c.low[code&63]++
	if wh[code>>6] > 0 {
		c.outer++
	}
	c.n++
}

// Count returns the number of code words added.
func (c *Census) Count() int { return c.n }

// IsG722 reports whether the words, which should be a thousand or more, are such
// as an encoder makes.
func (c *Census) IsG722() bool {
	var unused, kinds, growth, smallNegative, smallPositive int
	for il, n := range c.low {
		growth += n * int(wl[il>>2])
		kinds += min(n, 1)
		switch {
		case il < 4: // no encoder sends these
			unused += n
		case il>>4 == 1:
			smallNegative += n
		case il>>4 == 3:
			smallPositive += n
		}
	}
	// A scale factor leaks at most 144 a word in the lower band and 176 in the higher,
	// so no more than that can be added for long. The rest is room for an attack.
	steady := growth <= 200*c.n && 2*c.outer <= c.n
	return steady && 500*unused <= c.n && kinds >= 16 && 10*smallNegative >= c.n && 5*smallPositive >= c.n
}
