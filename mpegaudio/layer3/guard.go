package layer3

import (
	"math"

	"github.com/j52/j52/mpegaudio/internal/polyphase"
	"github.com/j52/j52/mpegaudio/layer3/internal/fastmath"
	"github.com/j52/j52/mpegaudio/layer3/internal/syntax"
)

// These are ratios of energy.
const (
	// peakDecay is what is left of a peak after a granule: 0.3 dB less each second.
	peakDecay = 0.9992
	// peakMargin is how far a sub-band may pass its own peak unquestioned.
	peakMargin = 2
	// witnessMargin is how far it may pass a granule next to it.
	witnessMargin = 3
	// totalMargin is how far a whole granule may pass the loudest so far.
	totalMargin = 1.26
	// creep is how much of that is remembered, lest errors build on each other.
	creep = 1.05
	// stepMargin is how far the global step may pass its peak with no rise in level.
	stepMargin = 4
	// harmless is the share of the programme's peak that any sub-band may have.
	harmless = 0.03
	// quiet is far below hearing, and keeps peaks from decaying into subnormal numbers.
	quiet = 1e-10
)

// A guard follows the level of one channel, and holds down the bursts that errors
// in scale factors and Huffman codes give. It believes a new height only from the
// side information, which has a CRC, or from two granules coded apart.
type guard struct {
	peaks   polyphase.Slot // of each sub-band
	loudest float32        // granule
	step    float32        // the peak of spectrum.step
	// before is the energy of the latest granule as it came, and heard as it was played.
	before, heard polyphase.Slot
	// ragged is the recent share of ragged granules. Some encoders make no others.
	ragged float32
}

// inspect notes a sound granule and, if wary, limits it. next is the granule
// after it, or nil if that has not come.
func (g *guard) inspect(s, next *spectrum, wary bool) {
	came, believed := s.energy, float32(math.MaxFloat32)
	if wary && g.step > 0 {
		believed = g.limit(s, next)
	}
	var total float32
	for sb, e := range &s.energy {
		g.peaks[sb] = fastmath.Max(e, peakDecay*g.peaks[sb]+quiet)
		total += e
	}
	g.loudest = fastmath.Max(fastmath.Min(total, believed), peakDecay*g.loudest+quiet)
	g.step = fastmath.Max(s.step, peakDecay*g.step+quiet*quiet)
	g.before, g.heard = came, s.energy
	g.ragged = 0.98*g.ragged + quiet
	if s.ragged {
		g.before = s.energy
		g.ragged += 0.02
	}
}

// witness returns the energy that the granules on either side vouch for.
func (g *guard) witness(s, next *spectrum) polyphase.Slot {
	w := g.before
	if s.shared {
		w = g.heard
	}
	if next != nil && next.sound && !next.shared && !next.ragged {
		for sb, e := range &next.energy {
			w[sb] = fastmath.Max(w[sb], e)
		}
	}
	return w
}

// limit turns down what is implausible, and returns the greatest energy that is
// worth remembering of the granule.
func (g *guard) limit(s, next *spectrum) float32 {
	rise, floor := max(s.step/(stepMargin*g.step), 1), harmless*g.loudest
	attack, broken := s.block != syntax.Normal, s.ragged && g.ragged < 0.5
	if broken {
		rise = 1
	}
	if attack {
		floor = g.loudest / peakMargin
	}
	var allowed polyphase.Slot
	var total, witnessed float32
	for sb, witness := range g.witness(s, next) {
		e, usual := s.energy[sb], rise*fastmath.Max(g.peaks[sb], floor)
		switch {
		case e <= peakMargin*usual && !broken, e <= witnessMargin*witness:
			allowed[sb] = e
		case broken && !attack:
			allowed[sb] = witness
		default:
			allowed[sb] = min(e, max(usual/2, witness))
		}
		total, witnessed = total+allowed[sb], witnessed+fastmath.Min(witness, e)
	}
	believed := max(rise*g.loudest, witnessed)
	overall := min(1, totalMargin*believed/(total+quiet*quiet))
	for sb, e := range &s.energy {
		if limit := overall * allowed[sb]; limit < e {
			scale := fastmath.Sqrt(limit / e)
			for k := range s.lines {
				s.lines[k][sb] *= scale
			}
			s.energy[sb] = limit
		}
	}
	return creep * believed
}
