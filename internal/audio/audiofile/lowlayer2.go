package audiofile

import (
	"math"

	"github.com/j52/j52/internal/audio/pcm"
	"github.com/j52/j52/mpegaudio"
	"github.com/j52/j52/mpegaudio/layer1"
)

const (
	subBands    = 32
	lowSubBands = 30 // sblimit
	// A Layer II frame has three parts, each as long as a Layer I frame.
	parts     = 3
	partSlots = 12
	// layer1Width is the widest sample of Layer I, in bits.
	layer1Width = 15
)

// lowSteps gives the quantiser's steps for each allocation code of a sub-band
// (ISO/IEC 13818-3 Table B.1), and the width of that code.
func lowSteps(subBand int) (steps [16]int, width int) {
	switch {
	case subBand < 4:
		return [16]int{0, 3, 5, 7, 9, 15, 31, 63, 127, 255, 511, 1023, 2047, 4095, 8191, 16383}, 4
	case subBand < 11:
		return [16]int{0, 3, 5, 9, 15, 31, 63, 127}, 3
	}
	return [16]int{0, 3, 5, 9}, 2
}

// lowLayer2 reads Layer II below 32 kHz. Only its allocation table is new, but
// no MPEG-1 Layer II frame can hold what that allows. So each frame is written
// out again as three of Layer I, which has the same scale factors and filter bank.
type lowLayer2 struct {
	*lowFrames
	decoder *layer1.Decoder
	format  pcm.Format // of the last sound frame
	bands   [subBands][2]lowBand
	packed  bitString
	samples [2 * mpegaudio.FrameSamples]float32
}

// A lowBand is one frame of one channel's sub-band.
type lowBand struct {
	steps int // 0 if it is silent
	scfsi int
	scale [parts]int
	codes [parts * partSlots]int // as Layer I would send them
}

func (l *lowLayer2) decode(frame []byte) (pcm.Format, []float32, error) {
	if frame == nil {
		return pcm.Format{}, nil, nil
	}
	f := parseLowHeader(frame).format
	sound := l.read(frame, f.Channels)
	if sound {
		l.format = f
	}
	n := subBands * partSlots * l.format.Channels
	for part := range parts {
		out := l.samples[part*n:][:n]
		if !sound {
			l.decoder.Conceal(out)
		} else if _, err := l.decoder.Decode(out, l.pack(part)); err != nil {
			return f, nil, err
		}
	}
	return l.format, l.samples[:parts*n], nil
}

// read fills l.bands, and reports whether the frame was long enough for them.
func (l *lowLayer2) read(frame []byte, channels int) bool {
	r := bitString{frame, 8*mpegaudio.HeaderSize + 16*int(^frame[1]&1)}
	bound := lowSubBands // from here up, the channels share their samples
	if mpegaudio.Mode(frame[3]>>6) == mpegaudio.JointStereo {
		bound = 4 + 4*int(frame[3]>>4&3)
	}
	each := func(do func(b *lowBand, subBand int, shared bool)) {
		for sb := range lowSubBands {
			for ch := range channels {
				do(&l.bands[sb][ch], sb, ch == 1 && sb >= bound)
			}
		}
	}
	each(func(b *lowBand, sb int, shared bool) {
		if b.steps = l.bands[sb][0].steps; !shared {
			steps, width := lowSteps(sb)
			b.steps = steps[r.read(width)]
		}
	})
	each(func(b *lowBand, _ int, _ bool) {
		if b.steps > 0 {
			b.scfsi = r.read(2)
		}
	})
	each(func(b *lowBand, _ int, _ bool) {
		for part, sent := range [4][parts]bool{{true, true, true}, {true, false, true}, {true}, {true, true}}[b.scfsi] {
			if !sent {
				b.scale[part] = b.scale[part-1]
			} else if b.steps > 0 {
				b.scale[part] = r.read(6)
			}
		}
	})
	for slot := 0; slot < parts*partSlots; slot += 3 {
		each(func(b *lowBand, sb int, shared bool) {
			if shared {
				copy(b.codes[slot:slot+3], l.bands[sb][0].codes[slot:])
			} else if b.steps > 0 {
				readGranule(&r, b.codes[slot:slot+3], b.steps)
			}
		})
	}
	return r.at <= 8*len(frame)
}

// readGranule reads three samples, and gives them Layer I's finest quantiser.
func readGranule(r *bitString, codes []int, steps int) {
	groupWidth := [...]int{3: 5, 5: 7, 9: 10, 10: 0}[min(steps, 10)]
	group := r.read(groupWidth)
	for i := range codes {
		code := group % steps
		if group /= steps; groupWidth == 0 {
			code = min(steps-1, r.read(math.Ilogb(float64(steps))+1))
		}
		const zero = 1<<(layer1Width-1) - 1
		codes[i] = zero + int(math.Round(float64(2*code+1-steps)/float64(steps)*(zero+0.5)))
	}
}

// pack returns a part as a free-format Layer I frame.
func (l *lowLayer2) pack(part int) []byte {
	w, channels := &l.packed, l.format.Channels
	*w = bitString{octets: w.octets[:0]}
	w.write(0xFFFF00, 24)
	w.write(int([...]mpegaudio.Mode{1: mpegaudio.SingleChannel, 2: mpegaudio.Stereo}[channels])<<6, 8)
	for sb := range l.bands {
		for ch := range channels {
			w.write(min(1, l.bands[sb][ch].steps)*(layer1Width-1), 4)
		}
	}
	for slot := -1; slot < partSlots; slot++ { // the scale factors come first
		for sb := range l.bands {
			for ch := range channels {
				switch b := &l.bands[sb][ch]; {
				case b.steps == 0:
				case slot < 0:
					w.write(b.scale[part], 6)
				default:
					w.write(b.codes[part*partSlots+slot], layer1Width)
				}
			}
		}
	}
	return w.octets
}
