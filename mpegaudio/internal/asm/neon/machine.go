package neon

import (
	"log"
	"math"
	"slices"

	"github.com/j52/j52/mpegaudio/internal/asm/graph"
)

// A machine's vectors are one register each. It keeps its constants in registers.
type machine struct {
	scalars []float64
	lanes   V
	quads   map[graph.Quad]V
	reverse func(V) V
}

// NewMachine loads the constants that a graph will use. The scalars are sizes.
// A machine with no quads cannot reverse one.
func NewMachine(scalars []float64, quads []graph.Quad) graph.Machine[V] {
	load := func(k graph.Quad) V {
		bits := func(i int) uint32 { return math.Float32bits(float32(k[i])) }
		return Lanes(bits(0), bits(1), bits(2), bits(3))
	}
	m := &machine{scalars: scalars, quads: map[graph.Quad]V{}}
	for chunk := range slices.Chunk(scalars, 4) {
		var k graph.Quad
		copy(k[:], chunk)
		m.lanes = append(m.lanes, load(k)...)
	}
	for _, k := range quads {
		m.quads[k] = load(k)
	}
	if len(quads) > 0 {
		m.reverse = Reverser()
	}
	return m
}

// size returns the lane that holds the magnitude of k.
func (m *machine) size(k float64) Lane {
	i := slices.IndexFunc(m.scalars, func(s float64) bool { return math.Abs(s-math.Abs(k)) < 1e-12 })
	if i < 0 {
		log.Panicf("the machine was not given %v", k)
	}
	return m.lanes.Lane(i)
}

func (m *machine) Zero() V                        { return Zero(1) }
func (m *machine) Add(a, b V) V                   { return FADD(a, b) }
func (m *machine) Sub(a, b V) V                   { return FSUB(a, b) }
func (m *machine) ScaleLanes(a V, k graph.Quad) V { return FMUL(a, m.quads[k]) }
func (m *machine) Zip(a, b V) (low, high V)       { return ZIP1(a, b), ZIP2(a, b) }
func (m *machine) Shift(a, b V, lane int) V       { return EXT(a, b, lane) }
func (m *machine) Reverse(a V) V                  { return m.reverse(a) }

func (m *machine) Scale(a V, k float64) V {
	product := FMUL(a, m.size(k))
	if k < 0 {
		return FNEG(product)
	}
	return product
}

func (m *machine) AddScaled(sum, a V, k float64) {
	if k < 0 {
		FMLS(sum, a, m.size(k))
	} else {
		FMLA(sum, a, m.size(k))
	}
}
