package h242

import (
	"iter"
	"math/bits"
	"strings"

	"github.com/j52/j52/h221"
)

// Caps is a set of capabilities: what a terminal can receive. It is a value,
// comparable with ==, and the zero Caps is empty.
type Caps struct{ bits [len(tables)]uint64 }

// tables holds the first of the 64 capability codes of each BAS table that has any.
var tables = [...]h221.Code{h221.CapALaw - 1, h221.CapISO1B - 1, h221.CapISO1B - 1 + 2<<8}

func locate(code h221.Code) (table int, bit uint64) {
	for i, first := range tables {
		if code-first < 64 {
			return i, 1 << (code - first)
		}
	}
	return 0, 0
}

// With returns c and the given codes. Any that is no capability is left out.
func (c Caps) With(codes ...h221.Code) Caps {
	for _, code := range codes {
		table, bit := locate(code)
		c.bits[table] |= bit
	}
	return c
}

// Has says whether code is in the set.
func (c Caps) Has(code h221.Code) bool {
	table, bit := locate(code)
	return c.bits[table]&bit != 0
}

// Channels returns the n of the highest capability among the six that begin
// with first, h221.Cap1B or h221.CapISO1B, or 0. Each implies those below it.
func (c Caps) Channels(first h221.Code) int {
	n := h221.MaxChannels
	for n > 0 && !c.Has(first+h221.Code(n-1)) {
		n--
	}
	return n
}

// All yields the capabilities in the order of the tables.
func (c Caps) All() iter.Seq[h221.Code] {
	return func(yield func(h221.Code) bool) {
		for code := c.take(); code != 0 && yield(code); code = c.take() {
		}
	}
}

// take removes and returns the first capability, or 0.
func (c *Caps) take() h221.Code {
	for i, b := range c.bits {
		if b != 0 {
			c.bits[i] &= b - 1
			return tables[i] + h221.Code(bits.TrailingZeros64(b))
		}
	}
	return 0
}

// words returns the number of BAS words that the set takes.
func (c Caps) words() (n int) {
	for i, b := range c.bits {
		n += bits.OnesCount64(b) * tables[i].Words()
	}
	return n
}

// String lists the capabilities by name.
func (c Caps) String() string {
	var names []string
	for code := range c.All() {
		names = append(names, code.String())
	}
	return strings.Join(names, ", ")
}
