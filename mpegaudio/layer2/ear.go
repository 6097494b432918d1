package layer2

import (
	"math"

	"github.com/j52/j52/mpegaudio"
	"github.com/j52/j52/mpegaudio/internal/fft"
	"github.com/j52/j52/mpegaudio/internal/polyphase"
	"github.com/j52/j52/mpegaudio/internal/tone"
)

const (
	// lookBack is the audio before a frame that centres the ear's window on the
	// sub-band samples, which lag by 240.
	lookBack     = 480
	linesPerBand = fft.Lines / bands
	// partitions divide the spectrum into about half a Bark each.
	partitions = 64
)

// firstPartition gives each sub-band's first partition, and firstLine each
// partition's first line.
var firstPartition, firstLine = func() (first [bands + 1]int, line [partitions + 1]int) {
	for sb := range bands {
		n := 1
		if sb < shapedBands {
			n = [shapedBands]int{16, 8, 4, 4, 2, 2, 2, 2}[sb]
		}
		first[sb+1] = first[sb] + n
		for p := first[sb]; p < first[sb+1]; p++ {
			line[p+1] = line[p] + linesPerBand/n
		}
	}
	return first, line
}()

type perPartition = [partitions]float32

// An ear is the psychoacoustic model. It spreads a frame's spectrum into a
// masking pattern, and from that says what an error costs in each sub-band: its
// ratio to the mask, summed over the critical bands.
type ear struct {
	scratch fft.Scratch
	window  [fft.Span]float32
	power   [fft.Lines]float32

	outer    perPartition // the gain of the outer and middle ear
	floor    perPartition // the inner ear's own noise
	down, up perPartition // the share of the pattern's fourth root that reaches the next partition
	decay    perPartition // the share of the pattern that lasts a frame
	worth    perPartition // the cost of an error as strong as the pattern
	hole     [bands]float32
	spills   []spill
}

// A spill says how the noise of one sub-band falls in one partition: the
// autocorrelation of that stretch of spectrum, as the sub-band's samples see it.
type spill struct {
	sb, partition uint8
	lags          [order + 1]float32
}

// hearing is what the ear remembers of one channel.
type hearing struct {
	pattern  perPartition
	envelope polyphase.Slot
}

func bark(hz float64) float64        { return 7 * math.Asinh(hz/650) }
func fromDecibels(x float64) float32 { return float32(math.Pow(10, x/10)) }
func sqrt(x float32) float32         { return float32(math.Sqrt(float64(x))) }

// larger and smaller are for numbers that are not negative. They are quicker
// than max and min, which must look out for NaN.
func larger(a, b float32) float32 {
	return math.Float32frombits(max(math.Float32bits(a), math.Float32bits(b)))
}

func smaller(a, b float32) float32 {
	return math.Float32frombits(min(math.Float32bits(a), math.Float32bits(b)))
}

func (e *ear) init(sampleRate int) {
	// A Hann window, scaled so that the lines of a full-scale sine add up to 1.
	const length = lookBack + mpegaudio.FrameSamples
	for i := range length {
		s := math.Sin(math.Pi * (float64(i) + 0.5) / length)
		e.window[i] = float32(s * s * math.Sqrt(4/(0.375*length*fft.Size)))
	}
	hz := float64(sampleRate) / fft.Size
	var width perPartition
	for p := range partitions {
		lo, hi := (float64(firstLine[p])-0.5)*hz, (float64(firstLine[p+1])-0.5)*hz
		f, dz := max((lo+hi)/2, 30), bark(hi)-bark(lo)
		width[p] = float32(dz)
		// Terhardt's threshold in quiet, shared between the outer and the inner ear.
		// Its rise in the treble is eased, or each generation of coding would be duller.
		kHz := f / 1000
		bass := 3.64 * math.Pow(kHz, -0.8)
		e.outer[p] = fromDecibels(fullScale + max(-50, 6.5*math.Exp(-0.6*(kHz-3.3)*(kHz-3.3))-0.6*bass-0.85e-3*math.Pow(kHz, 3.6)))
		e.floor[p] = innerNoise * width[p] * fromDecibels(0.4*bass)
		e.down[p] = fromDecibels(-lowerSlope * dz / 4)
		e.up[p] = fromDecibels(-(upperSlope + 230/f) * dz / 4)
		// A masker dies away in 8 ms, or longer in the bass.
		e.decay[p] = float32(math.Exp(-mpegaudio.FrameSamples / float64(sampleRate) / (0.008 + 2.2/max(f, 50))))
		e.worth[p] = e.outer[p] * fromDecibels(maskTilt*max(bark(f)-12, 0)) * float32(math.Pow(650/math.Hypot(650, f), barkPower))
	}
	// Spreading must leave alone a spectrum that is flat on the Bark scale.
	e.spread(&width)
	for p := range partitions {
		e.worth[p] *= width[p]
	}
	for sb := range e.hole {
		edge := float64(sb+1) * linesPerBand * hz
		e.hole[sb] = holeCost * float32(math.Pow(edge/9000, holeTilt))
	}
	e.findSpills()
}

func (e *ear) findSpills() {
	var response [linesPerBand]float64
	for d := range response {
		response[d] = polyphase.Response(float64(d) / linesPerBand)
	}
	for sb := range bands {
		for p := firstPartition[max(sb-1, 0)]; p < firstPartition[min(sb+2, bands)]; p++ {
			s := spill{sb: uint8(sb), partition: uint8(p)}
			for k := firstLine[p]; k < firstLine[p+1]; k++ {
				d := abs(k - sb*linesPerBand - linesPerBand/2)
				if d >= linesPerBand {
					continue
				}
				share := response[d]
				if k > 0 && k < linesPerBand/2 {
					share = 1 // what would spill below 0 Hz is folded back
				}
				for lag := range s.lags {
					turn := math.Cos(math.Pi * float64(k*lag) / linesPerBand)
					s.lags[lag] += float32(share * turn * math.Pow(lagDecay, float64(lag)) / linesPerBand)
				}
			}
			if s.lags[0] > 0 {
				e.spills = append(e.spills, s)
			}
		}
	}
}

// spread turns powers into the pattern that they excite. Maskers add as their
// fourth roots do, so several mask more than their sum would.
func (e *ear) spread(x *perPartition) {
	var root perPartition
	var sum float32
	for p := partitions - 1; p >= 0; p-- {
		root[p] = sqrt(sqrt(x[p]))
		sum = sum*e.down[p] + root[p]
		x[p] = sum
	}
	sum = 0
	for p := range partitions {
		sum *= e.up[p]
		all := x[p] + sum
		x[p] = all * all * (all * all)
		sum += root[p]
	}
}

// weigh sets the costs of a channel's signal, from the audio that it came from.
func (e *ear) weigh(s *signal, h *hearing, pcm *[fft.Span]float32) {
	e.scratch.Power(&e.power, pcm, &e.window)
	var power, pattern, weight perPartition
	for p := range partitions {
		sum := float32(1e-20)
		for _, v := range e.power[firstLine[p]:firstLine[p+1]] {
			sum += v
		}
		power[p], pattern[p] = sum, sum*e.outer[p]+e.floor[p]
	}
	e.spread(&pattern)
	for p, now := range pattern {
		h.pattern[p] = now + e.decay[p]*(h.pattern[p]-now)
		weight[p] = e.worth[p] / larger(now, h.pattern[p])
	}
	s.lags = [bands][order + 1]float32{}
	for i := range e.spills {
		sp := &e.spills[i]
		lags, w := &s.lags[sp.sb%bands], weight[sp.partition%partitions]
		lags[0] += w * sp.lags[0]
		if sp.sb < shapedBands {
			for lag := 1; lag <= order; lag++ {
				lags[lag] += w * sp.lags[lag]
			}
		}
	}
	for sb := range bands {
		var weighted, sum float32
		for p := firstPartition[sb]; p < firstPartition[sb+1]; p++ {
			weighted += weight[p] * power[p]
			sum += power[p]
		}
		s.ownWeight[sb] = weighted / sum
	}
	h.emphasise(s)
	s.shapeNoise()
	for sb := range bands {
		heard := s.emphasis[0][sb]*s.energy[0][sb] + s.emphasis[1][sb]*s.energy[1][sb] + s.emphasis[2][sb]*s.energy[2][sb]
		s.loss[sb] = heard * s.ownWeight[sb] * e.hole[sb]
		if s.sounding[sb] {
			s.loss[sb] *= hysteresis
		}
	}
}

// weighEvenly makes an error cost the same wherever it falls, as suits a line-up tone.
func (s *signal) weighEvenly() {
	for sb := range bands {
		s.lags[sb], s.ownWeight[sb], s.loss[sb] = [order + 1]float32{tone.Weight}, tone.Weight, 0
		for p := range parts {
			s.emphasis[p][sb] = 1
			s.loss[sb] += tone.Weight * s.energy[p][sb]
		}
	}
	s.shapeNoise()
}

// emphasise makes errors dearer in the quiet parts of a frame, above all before
// an attack, which the ear's long window smears.
func (h *hearing) emphasise(s *signal) {
	for sb := range bands {
		var envelope [parts]float32
		for p := range parts {
			e := &s.energy[p]
			now := e[sb] + neighbourMasking*(e[max(sb-1, 0)]+e[min(sb+1, bands-1)]) + 1e-9
			h.envelope[sb] = larger(now, forwardMasking*h.envelope[sb])
			envelope[p] = h.envelope[sb]
		}
		// The shares are those of the window.
		mean := 0.28*envelope[0] + 0.44*envelope[1] + 0.28*envelope[2]
		for p := range parts {
			root := sqrt(mean / envelope[p])
			s.emphasis[p][sb] = root * sqrt(root)
		}
	}
}
