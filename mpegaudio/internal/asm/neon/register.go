package neon

import (
	"errors"
	"log"
	"strconv"
)

// A register stands for one of the machine's, from the first instruction that
// mentions it to the last.
type register struct {
	vector      bool
	first, last int
	number      int
	// same is the register that this one has become, by V.Set.
	same *register
	// next must get the following number, as the halves of a Table must.
	next   *register
	placed bool
}

// The machine's registers that a kernel may use. The general ones from 16 on
// include the linker's and the runtime's.
const generals, vectors = 16, 32

func newRegister(vector bool) *register {
	r := &register{vector: vector, first: -1}
	current.registers = append(current.registers, r)
	return r
}

func (r *register) actual() *register {
	if r.same != nil {
		return r.same.actual()
	}
	return r
}

func (r *register) String() string { return strconv.Itoa(r.actual().number) }

func (r *register) mention(at int) {
	r = r.actual()
	if r.first < 0 {
		r.first = at
	}
	r.last = at
}

// allocate numbers the registers in one pass. Nothing is spilled: a kernel must fit.
func (f *function) allocate() error {
	// busy holds the last instruction that needs each of the machine's registers.
	busy := map[bool][]int{false: make([]int, generals), true: make([]int, vectors)}
	for at, in := range f.code {
		for _, r := range in.registers {
			if r = r.actual(); !r.placed && !r.place(busy[r.vector], at) {
				return errors.New("out of registers")
			}
		}
	}
	return nil
}

// place gives r a number that is free at an instruction. That
// may be the number of a source which the instruction is the last to read.
func (r *register) place(busy []int, at int) bool {
	for n := range busy {
		if busy[n] > at || r.next != nil && (n+1 == len(busy) || busy[n+1] > at) {
			continue
		}
		for ; r != nil; r, n = r.next, n+1 {
			r.number, r.placed, busy[n] = n, true, max(r.last, at+1)
		}
		return true
	}
	return false
}

// An X is a general register.
type X struct{ r *register }

func newX() X { return X{newRegister(false)} }

// Copy returns a new register with the same value.
func (x X) Copy() X {
	c := newX()
	emit("MOVD R%v, R%v", x.r, c.r)
	return c
}

// A V is a row of vector registers, each of four 32-bit lanes. An operation on
// it is one instruction for each, so that neighbouring instructions are independent.
// A V of one register goes with a longer one by being repeated.
type V []*register

func newV(n int) V {
	v := make(V, n)
	for i := range v {
		v[i] = newRegister(true)
	}
	return v
}

func (v V) at(i int) *register {
	if len(v) == 1 {
		return v[0]
	}
	return v[i]
}

// Part returns one register of the row.
func (v V) Part(i int) V { return v[i : i+1] }

// Set has the operation that made result write to v instead, as a loop's sums need.
func (v V) Set(result V) {
	for i, r := range result {
		to := v[i].actual()
		if to.last > r.first {
			log.Panic("Set would overwrite a value that is still needed")
		}
		r.same, to.last = to, r.last
	}
}

// A Lane is one lane of a V, as a factor for all the lanes of another.
type Lane struct {
	r     *register
	index int
}

// Lane returns lane i of the row.
func (v V) Lane(i int) Lane { return Lane{v[i/4], i % 4} }
