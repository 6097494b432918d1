package layer3

import (
	"github.com/j52/j52/mpegaudio/internal/polyphase"
	"github.com/j52/j52/mpegaudio/layer3/internal/fastmath"
	"github.com/j52/j52/mpegaudio/layer3/internal/syntax"
)

// These are ratios of energy.
const (
	// peakDecay is what is left of a peak after a granule: 1 dB less each second.
	peakDecay = 0.997
	// peakMargin is how far a sub-band may pass its own peak unquestioned.
	peakMargin = 2.0
	// witnessMargin is how far it may pass a granule next to it.
	witnessMargin = 3.0
	// totalMargin is how far a whole granule may pass the loudest so far.
	totalMargin = 1.26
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
	came := s.energy
	if wary {
		g.limit(s, next)
	}
	var total float32
	for sb, e := range &s.energy {
		g.peaks[sb] = fastmath.Max(e, peakDecay*g.peaks[sb]+quiet)
		total += e
	}
	g.loudest = fastmath.Max(total, peakDecay*g.loudest+quiet)
	g.step = fastmath.Max(s.step, peakDecay*g.step+quiet*quiet)
	g.before, g.heard = came, s.energy
	g.ragged = 0.98*g.ragged + quiet
	if s.ragged {
		g.before = s.energy
		g.ragged += 0.02
	}
}

func (g *guard) limit(s, next *spectrum) {
	if g.step == 0 {
		return // nothing to go by yet
	}
	rise, floor := float32(1), harmless*g.loudest
	if s.step > g.step {
		rise = s.step / g.step
	}
	attack := s.block != syntax.Normal
	if attack {
		floor = g.loudest / peakMargin
	}
	before := &g.before
	if s.shared {
		before = &g.heard
	}
	broken := s.ragged && g.ragged < 0.5
	var allowed polyphase.Slot
	var total, witnessed float32
	for sb, e := range &s.energy {
		witness := before[sb]
		if next != nil && next.sound && !next.shared && !next.ragged {
			witness = max(witness, next.energy[sb])
		}
		usual := rise * max(g.peaks[sb], floor)
		switch {
		case e <= witnessMargin*witness, e <= peakMargin*usual && !broken:
			allowed[sb] = e
		case broken && !attack:
			allowed[sb] = witness
		default:
			allowed[sb] = min(e, max(usual/2, witness))
		}
		total, witnessed = total+allowed[sb], witnessed+min(witness, e)
	}
	overall := min(1, totalMargin*max(rise*g.loudest, witnessed)/(total+quiet))
	for sb, e := range &s.energy {
		if limit := overall * allowed[sb]; limit < e {
			scale := fastmath.Sqrt(limit / e)
			for k := range s.lines {
				s.lines[k][sb] *= scale
			}
			s.energy[sb] = limit
		}
	}
}
