package main

import (
	"math"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/j52/j52/internal/audio/drift"
	"github.com/j52/j52/internal/audio/pcm"
)

// Lengths in this file are in samples of one channel.
const (
	sampleRate = 48000
	// piece is how much is placed in the programme at a time: 5 ms.
	piece = sampleRate / 200
	// slack is the step that resampling may make between two pieces: 0.25 ms.
	slack = 12
	// A programme with pauses ends each phrase with one.
	phrase, pause = 3 * sampleRate, sampleRate
)

// How far a piece may differ from the programme, as a share of its energy. Coding
// at 32 kbit/s leaves about 0.03. A piece that does not follow on from the last
// must fit more closely, since it has many places in which to fit by chance.
const looseFit, closeFit = 0.25, 0.1

func samplesIn(d time.Duration) int { return int(d * sampleRate / time.Second) }

func timeOf(samples int) time.Duration { return time.Duration(samples) * time.Second / sampleRate }

// A programme is noise that never repeats, so that any piece of it can be placed.
// It lies below 2 kHz, which even 32 kbit/s keeps the waveform of.
type programme struct {
	samples []float32
	pauses  bool
}

func newProgramme(length time.Duration, pauses bool) *programme {
	p := &programme{samples: make([]float32, samplesIn(length)), pauses: pauses}
	dice := rand.New(rand.NewPCG(9, 9))
	for i := range p.samples {
		p.samples[i] = float32(0.35 * dice.NormFloat64())
	}
	// These make an eighth-order Butterworth filter.
	for _, q := range []float64{0.5098, 0.6013, 0.9, 2.5629} {
		lowPass(p.samples, 2000, q)
	}
	for end := phrase; pauses && end-pause < len(p.samples); end += phrase {
		clear(p.samples[end-pause : min(end, len(p.samples))])
	}
	return p
}

// lowPass runs one second-order section over p.
func lowPass(p []float32, hz, q float64) {
	k := math.Tan(math.Pi * hz / sampleRate)
	norm := 1 / (1 + k/q + k*k)
	b, a1, a2 := k*k*norm, 2*(k*k-1)*norm, (1-k/q+k*k)*norm
	var s1, s2 float64
	for i, x := range p {
		in := b * float64(x)
		y := in + s1
		s1, s2 = 2*in-a1*y+s2, in-a2*y
		p[i] = float32(y)
	}
}

// quiet returns how much of a stretch is pause. A piece that reaches into a pause
// may hold too little sound to be placed, so each counts as a piece longer at both ends.
func (p *programme) quiet(from, to int) (n int) {
	for end := from / phrase * phrase; p.pauses && end-pause-piece < to; end += phrase {
		n += max(0, min(to, end+piece)-max(from, end-pause-piece))
	}
	return n
}

// place finds where a piece of sound starts in the programme, from first to last.
// It fits if the difference has at most a share of its energy, so a fade does not.
func (p *programme) place(sound []float32, first, last int, share float32) (at int, found bool) {
	const stride, leastPower = 4, 1e-4
	var energy float32
	for i := 0; i < piece; i += stride {
		energy += sound[i] * sound[i]
	}
	if energy < leastPower*piece/stride {
		return 0, false
	}
	best := energy * share
	last = min(last, len(p.samples)-piece)
	for start := max(first, 0); start <= last; start++ {
		var difference float32
		for i := 0; i < piece && difference < best; i += stride {
			d := sound[i] - p.samples[start+i]
			difference += d * d
		}
		if difference < best {
			at, found, best = start, true, difference
		} else if found {
			break
		}
	}
	return at, found
}

// A verdict says what a listener got of a stretch of the programme.
type verdict struct {
	// damaged is a share of the time for which the programme sounds.
	damaged float64
	harms   []harm
	// delays has one for each piece that was heard intact, in order.
	delays []time.Duration
}

// A harm is one spell of damage, which starts at a time in the programme.
type harm struct{ at, waited, missed time.Duration }

// judge compares what was heard with the programme between two times. Both start
// at the same moment. Between two intact pieces, the damage is the time that the
// listener waited or the programme that was missed, whichever is longer. So
// concealment counts once, and a gap that is later made up by a skip counts twice.
// A pause may be shortened, or stretched to twice its length.
func (p *programme) judge(heard []float32, start, end time.Duration) verdict {
	from, to := samplesIn(start), samplesIn(end)
	var v verdict
	var damaged int
	// Where the last intact piece ended, in what was heard and in the programme.
	var heardTo, playedTo int
	for i := 0; i+piece <= len(heard) && playedTo < to; i += piece {
		// The search runs only forward, since a repeat is no more programme than silence is.
		at, found := p.place(heard[i:], playedTo-slack, playedTo+slack, looseFit)
		if !found {
			at, found = p.place(heard[i:], playedTo-slack, i, closeFit)
		}
		if !found {
			continue
		}
		if at >= from {
			first, last := max(playedTo, from), min(at, to)
			outside := max(0, first-playedTo) + max(0, at-last)
			quiet := p.quiet(first, last)
			missed, waited := last-first-quiet, i-heardTo-outside-2*quiet
			if worse := max(missed, waited); worse > slack {
				damaged += worse
				v.harms = append(v.harms, harm{timeOf(first - from), timeOf(max(waited, 0)), timeOf(missed)})
			}
			v.delays = append(v.delays, timeOf(i-at))
		}
		heardTo, playedTo = i+piece, at+piece
	}
	if rest := max(playedTo, from); rest < to {
		missed := to - rest - p.quiet(rest, to)
		damaged += missed
		v.harms = append(v.harms, harm{at: timeOf(rest - from), missed: timeOf(missed)})
	}
	v.damaged = min(1, float64(damaged)/float64(to-from-p.quiet(from, to)))
	return v
}

// settled returns the least delay that held for a second, as its median.
func (v verdict) settled() time.Duration {
	least := time.Duration(math.MaxInt64)
	for second := range slices.Chunk(v.delays, sampleRate/piece) {
		least = min(least, percentile(second, 50))
	}
	return least
}

func percentile(delays []time.Duration, percent int) time.Duration {
	if len(delays) == 0 {
		return 0
	}
	return slices.Sorted(slices.Values(delays))[(len(delays)-1)*percent/100]
}

func mean(delays []time.Duration) (sum time.Duration) {
	for _, d := range delays {
		sum += d
	}
	return sum / time.Duration(max(len(delays), 1))
}

// A burst is audio that left the decoder at one moment.
type burst struct {
	at    time.Duration
	audio []float32
	// slips are what the decoder would have told a sound card before it.
	slips []time.Duration
}

// playOnCard returns what a sound card would have played from time zero. The
// buffer is the one that a real card is fed from, and the card takes 5 ms at a time.
func playOnCard(bursts []burst, length time.Duration) []float32 {
	buffer := drift.New(pcm.Format{Rate: sampleRate, Channels: 1}, false)
	heard := make([]float32, samplesIn(length))
	for i := 0; i+piece <= len(heard); i += piece {
		now := timeOf(i)
		for len(bursts) > 0 && bursts[0].at <= now {
			for _, d := range bursts[0].slips {
				buffer.Slip(d)
			}
			buffer.Write(bursts[0].at, bursts[0].audio)
			bursts = bursts[1:]
		}
		buffer.Read(now, heard[i:i+piece])
	}
	return heard
}
