package layer2

import (
	"math/rand/v2"
	"slices"
	"testing"
)

var damageClips = []string{"speech_male", "castanets_dry", "singing_female", "piano_assembled", "pop_loop_garzul", "raindrops_wide"}

// damage returns a frame with errors among its scale factors: one wrong bit, or
// a burst of up to 40 octets.
func damage(t *testing.T, rng *rand.Rand, frame []byte, burst bool) []byte {
	var s side
	start, end, err := s.readProtected(frame)
	if err != nil {
		t.Fatal(err)
	}
	for sb := range s.table {
		for ch := range s.coded(sb) {
			end -= granules * int(quantisers[s.class[ch][sb]].bits)
		}
	}
	frame = slices.Clone(frame)
	if end == start {
		return frame
	}
	at := start + rng.IntN(end-start)
	frame[at/8] ^= 0x80 >> (at % 8)
	for i := at/8 + 1 + rng.IntN(40); burst && i > at/8; i-- {
		frame[i] = byte(rng.Uint32())
	}
	return frame
}

// loudestStretch returns the greatest power in any 8 ms of stereo.
func loudestStretch(pcm []float32) (top float64) {
	for stretch := range slices.Chunk(pcm, 768) {
		top = max(top, power(stretch))
	}
	return top
}

func TestDamagedScaleFactorsMakeNoBursts(t *testing.T) {
	rng := rand.New(rand.NewPCG(11, 12))
	for i, name := range damageClips {
		if testing.Short() && i > 0 {
			break
		}
		frames := encode(t, joint128, recording(t, name, 2, 160))
		clean := decode(t, frames)
		for _, burst := range []bool{false, true} {
			var over, unrepaired, noise, unrepairedNoise float64
			var escaped int
			for round := range 3 {
				damaged := slices.Clone(frames)
				for n := 6 + round; n < len(frames); n += 3 {
					damaged[n] = damage(t, rng, frames[n], burst)
				}
				got, raw := play(t, damaged, (*Decoder).DecodeDamaged), decode(t, damaged)
				over = max(over, loudestStretch(got)/loudestStretch(clean))
				bound := 2 * loudestStretch(clean)
				for frame := range slices.Chunk(got, 2*frameSamples) {
					if loudestStretch(frame) > bound {
						escaped++
					}
				}
				unrepaired = max(unrepaired, loudestStretch(raw)/loudestStretch(clean))
				noise += power(difference(got, clean))
				unrepairedNoise += power(difference(raw, clean))
			}
			// Of 150 errors, one may pass for part of an attack, and reach into a second frame.
			if escaped > 2 || decibels(over) > 8 || noise > unrepairedNoise/2 {
				t.Errorf("%s, bursts %v: %d frames 3 dB over the programme, the worst by %.1f (%.1f unrepaired), error %.1f dB (%.1f)", name, burst, escaped,
					decibels(over), decibels(unrepaired), decibels(noise/3/power(clean)), decibels(unrepairedNoise/3/power(clean)))
			}
		}
	}
}

func TestCleanFramesAreSeldomRepaired(t *testing.T) {
	if testing.Short() {
		t.Skip("codes 23 s of audio")
	}
	var altered, all int
	for _, name := range damageClips {
		frames := encode(t, joint128, recording(t, name, 2, 160))
		exact, wary := decode(t, frames), play(t, frames, (*Decoder).DecodeDamaged)
		for n := range frames {
			if all++; snr(exact[2*n*frameSamples:][:2*frameSamples], wary[2*n*frameSamples:]) < 20 {
				altered++
			}
		}
		// The worst is the first castanet, out of silence: it is softened.
		if got := snr(exact, wary); got < 18 {
			t.Errorf("%s: the repairs are only %.1f dB below the programme", name, got)
		}
	}
	if altered > all/70 {
		t.Errorf("%d of %d frames are altered", altered, all)
	}
}

// However odd a sound is, it must get through if it lasts.
func TestRepairNeverMutesForLong(t *testing.T) {
	comb := synthesise(16, 1, func(i, _ int) (v float64) {
		for sb := 0; sb < 16; sb += 2 {
			v += 0.1*sine(750*float64(sb)+375, i) + 0.001*sine(750*float64(sb)+1100, i)
		}
		if i < 8*frameSamples {
			return v / 1000
		}
		return v
	})
	frames := encode(t, mono192, comb)
	exact, wary := decode(t, frames), play(t, frames, (*Decoder).DecodeDamaged)
	for _, n := range []int{3, 7, 11, 15} {
		if !slices.Equal(frameOf(exact, n), frameOf(wary, n)) {
			t.Errorf("frame %d is altered", n)
		}
	}
}
