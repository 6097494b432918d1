package layer2

import (
	"math"

	"github.com/j52/j52/mpegaudio/internal/scale"
)

const (
	// The intensity bound is a multiple of boundStep, up to highestBound.
	boundStep, highestBound = 4, 16
	// widestPan is the greatest difference between the channels' scale factors.
	widestPan = 40
	// faint keeps ratios of energies finite.
	faint = 1e-15
)

// An image is how the mix is placed between the channels in intensity stereo.
type image struct {
	gains [2]perPart // of each channel in the mix
	// pan is what each channel adds to the mix's scale factor indices.
	pan [bands][2][parts]uint8
	// cost is that of the error that would remain were the mix sent exactly.
	cost [bands]float32
	// opposition runs from 0 to 1 as the channels go from unrelated to anti-phase.
	opposition [bands]float32
	// narrowing is the cost of the width that would be lost.
	narrowing [bands]float32
}

// steps returns a ratio of energies in scale factor steps, to within 0.01.
func steps(ratio float32) float32 {
	b := math.Float32bits(ratio)
	fraction := float32(b&(1<<23-1)) / (1 << 23)
	return 1.5 * (float32(int32(b>>23)-127) + fraction + 0.346*fraction*(1-fraction))
}

// mix makes the one signal from which both channels are best rebuilt.
func (im *image) mix(m, l, r *signal, limit int) {
	var cross, unused perPart
	correlate(&cross, &unused, &l.x, &r.x)
	for sb := boundStep; sb < limit; sb++ {
		im.mixBand(m, l, r, &cross, sb)
	}
	combine(&m.x, &l.x, &r.x, &im.gains)
	correlate(&m.energy, &m.peak, &m.x, &m.x)
	m.shapeNoise()
}

func (im *image) mixBand(m, l, r *signal, cross *perPart, sb int) {
	total := func(s *signal) float32 { return s.energy[0][sb] + s.energy[1][sb] + s.energy[2][sb] + faint }
	balance := steps(total(l) / total(r))
	opposed := min(0, cross[0][sb]+cross[1][sb]+cross[2][sb])
	im.opposition[sb] = opposed * opposed / (total(l) * total(r))
	var cost, shareL, shareR, side, sideLeft float32
	for p := range parts {
		a, b, c := l.energy[p][sb]+faint, r.energy[p][sb]+faint, cross[p][sb]
		// A steady balance lets the parts share scale factors in both channels.
		pan := steps(a / b)
		if (pan-balance)*(pan-balance) < panTolerance*panTolerance {
			pan = balance
		}
		d := max(-widestPan, min(widestPan, int(pan+200.5)-200))
		panL, panR := max(-d, 0), max(d, 0)
		im.pan[sb][0][p], im.pan[sb][1][p] = uint8(panL), uint8(panR)
		gl, gr := scale.Factor[panL]/2, scale.Factor[panR]/2

		// Least weighted squares, and then back up to the channels' own energy.
		wl, wr := l.lags[sb][0]*l.emphasis[p][sb]*gl*gl, r.lags[sb][0]*r.emphasis[p][sb]*gr*gr
		share := wl / (wl + wr)
		kl, kr := share/gl, (1-share)/gr
		energy := larger(kl*kl*a+kr*kr*b+2*kl*kr*c+(kl*kl*a+kr*kr*b)*1e-5, faint)
		boost := smaller(2, sqrt((kl*a/gl+kr*b/gr)/energy))
		kl, kr, energy = kl*boost, kr*boost, energy*boost*boost
		im.gains[0][p][sb], im.gains[1][p][sb] = kl, kr

		errL, errR := a+gl*gl*energy-2*gl*(kl*a+kr*c), b+gr*gr*energy-2*gr*(kl*c+kr*b)
		cost += errL*l.ownWeight[sb]*l.emphasis[p][sb] + errR*r.ownWeight[sb]*r.emphasis[p][sb]
		side, sideLeft = side+a+b-2*c, sideLeft+(gl-gr)*(gl-gr)*energy
		m.emphasis[p][sb] = share*l.emphasis[p][sb] + (1-share)*r.emphasis[p][sb]
		shareL, shareR = shareL+gl*gl/parts, shareR+gr*gr/parts
	}
	// What cancels in the mix is as good as lost.
	m.loss[sb] = l.loss[sb] + r.loss[sb]
	im.cost[sb] = imageCost*max(cost, 0) + im.opposition[sb]*m.loss[sb]
	im.narrowing[sb] = m.loss[sb] * narrowing(max(side, faint), sideLeft, total(l)+total(r))
	for lag := range m.lags[sb] {
		m.lags[sb][lag] = shareL*l.lags[sb][lag] + shareR*r.lags[sb][lag]
	}
}

// narrowing rates the fall of a side signal's energy to left, beside that of both
// channels. A faint side counts for far more than its power, as it gives all the
// width there is. A fall of up to 6 dB is free.
func narrowing(side, left, both float32) float32 {
	share, gone := side/both, max(0, 1-2*sqrt(left/side))
	return narrowingCost * gone * sqrt(sqrt(share)) / (1 + share/wideShare)
}

// place returns one channel's scale factor indices, given those of the mix.
func (im *image) place(f [parts]uint8, ch, sb int) [parts]uint8 {
	pan := &im.pan[sb][ch]
	return [parts]uint8{min(f[0]+pan[0], scale.Smallest), min(f[1]+pan[1], scale.Smallest), min(f[2]+pan[2], scale.Smallest)}
}
