package layer3

import (
	"errors"
	"io"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/j52/j52/mpegaudio"
	"github.com/j52/j52/mpegaudio/internal/crc16"
)

// receive plays frames as a receiver would. A nil frame is lost whole.
func receive(frames [][]byte, channels int, wary bool) (pcm []float32, errs []error) {
	h, _ := mpegaudio.ParseHeader(frames[0])
	d, out := NewDecoder(), make([]float32, h.Samples()*channels)
	for _, frame := range frames {
		err := io.EOF
		if frame != nil {
			_, err = d.decode(out, frame, wary)
		}
		if err != nil {
			d.Conceal(out)
		}
		pcm, errs = append(pcm, out...), append(errs, err)
	}
	return pcm, errs
}

func flipped(frame []byte, bit int) []byte {
	frame = slices.Clone(frame)
	frame[bit/8] ^= 0x80 >> (bit % 8)
	return frame
}

func frameOf(pcm []float32, i int) []float32 { return pcm[i*frameSamples:][:frameSamples] }

func tones(frames int) []float32 {
	pcm := make([]float32, frames*frameSamples)
	for i := range pcm {
		pcm[i] = float32(0.3*math.Sin(0.0576*float64(i)) + 0.1*math.Sin(0.3*float64(i)))
	}
	return pcm
}

var lowJoint64 = Config{SampleRate: 24000, Mode: mpegaudio.JointStereo, BitRate: 64000}

func TestOneWrongBitDoesNotHalveTheSamplingRate(t *testing.T) {
	frames := encode(t, lowJoint64, programme(6, 2), constant(lowJoint64))
	frames[5] = flipped(frames[5], 11)
	if _, errs := receive(frames, 2, true); errs[5] == nil || errors.Join(errs[6:]...) != nil {
		t.Error(errs)
	}
}

func TestLowRateLossIsConcealed(t *testing.T) {
	c := Config{SampleRate: 16000, Mode: mpegaudio.SingleChannel, BitRate: 32000, Reservoir: NoReservoir}
	frames := encode(t, c, tones(10), constant(c))
	want := decode(t, frames)
	frames[10] = nil
	got, _ := receive(frames, 1, false)
	if ratio := snr(want[10*576:13*576], got[10*576:]); len(got) != len(want) || ratio < 20 {
		t.Errorf("%d samples of %d, and one lost frame leaves %.1f dB", len(got), len(want), ratio)
	}
}

func TestEveryProtectedBitIsChecked(t *testing.T) {
	frame := encode(t, joint128, programme(4, 2), constant(joint128))[3]
	for bit := range 8 * mainOffset(joint128.header()) {
		err := Check(flipped(frame, bit))
		if bit != 15 && !errors.Is(err, mpegaudio.ErrCRC) && !errors.Is(err, mpegaudio.ErrHeader) {
			t.Errorf("bit %d: %v", bit, err)
		}
	}
}

func TestBadFramesWriteNothing(t *testing.T) {
	frames := encode(t, mono64, programme(4, 1), constant(mono64))
	resealed := func(at int, octets ...byte) []byte {
		frame := slices.Clone(frames[0])
		copy(frame[at:], octets)
		crc16.Put(frame, 136)
		return frame
	}
	for name, tc := range map[string]struct {
		frame []byte
		room  int
		want  error
	}{
		"empty":            {nil, frameSamples, mpegaudio.ErrHeader},
		"Layer II":         {resealed(1, 0xFC), frameSamples, mpegaudio.ErrHeader},
		"CRC":              {flipped(frames[0], 60), frameSamples, mpegaudio.ErrCRC},
		"part2_3_length":   {resealed(8, 0x3F, 0xFC), frameSamples, mpegaudio.ErrFrame},
		"big_values":       {resealed(8, 0, 3, 0xFE), frameSamples, mpegaudio.ErrFrame},
		"Huffman overrun":  {resealed(8, 0, 0x25, 0x90, 0, 0x1E, 0xF7, 0x80), frameSamples, mpegaudio.ErrFrame},
		"long free format": {append(resealed(2, 0x04), make([]byte, mpegaudio.MaxFrameSize)...), frameSamples, mpegaudio.ErrFrame},
		"mid-stream":       {frames[3], frameSamples, ErrReservoir},
		"no room":          {frames[0], frameSamples - 1, io.ErrShortBuffer},
	} {
		d, pcm := NewDecoder(), slices.Repeat([]float32{7}, tc.room)
		if _, err := d.Decode(pcm, tc.frame); !errors.Is(err, tc.want) || slices.Min(pcm) != 7 {
			t.Errorf("%s: got %v, want %v and no audio", name, err, tc.want)
		}
		d.Conceal(pcm)
		if peak(pcm) != 0 {
			t.Errorf("%s: concealment with nothing to go by is not silent", name)
		}
	}
}

func TestDamagedSideInformationCostsOneFrame(t *testing.T) {
	frames := encode(t, mono64, programme(12, 1), constant(mono64))
	want := decode(t, frames)
	// The sync word, the CRC's switch, the mode and the side information.
	for _, bit := range []int{3, 15, 24, 100} {
		damaged := slices.Clone(frames)
		damaged[6] = flipped(frames[6], bit)
		got, errs := receive(damaged, 1, true)
		if errs[6] == nil || errors.Join(errs[7:]...) != nil || snr(frameOf(want, 8), frameOf(got, 8)) < 100 {
			t.Errorf("bit %d: %v", bit, errs)
		}
	}
}

func TestGranuleAfterALossIsSalvaged(t *testing.T) {
	// Small frames between large ones keep the reservoir smaller than a granule.
	frames := encode(t, mono64, programme(30, 1), func(i int) mpegaudio.Slot { return slotAt(48000, 32000+96000*(i%2), false) })
	want, salvaged := decode(t, frames), 0
	for lost := 3; lost < 26; lost++ {
		damaged := slices.Clone(frames)
		damaged[lost] = nil
		got, errs := receive(damaged, 1, false)
		_, side := sideOf(t, frames[lost+1])
		if !errors.Is(errs[lost+1], ErrReservoir) || errors.Join(errs[lost+3:]...) != nil {
			t.Fatalf("after losing frame %d: %v", lost, errs)
		}
		// If the second granule lies in the frame itself, the overlap that it leaves is right.
		if 8*side.MainDataBegin <= side.Granules[0][0].Length {
			if got := snr(frameOf(want, lost+2)[500:], frameOf(got, lost+2)[500:]); got > 60 {
				salvaged++
			}
		}
	}
	if salvaged == 0 {
		t.Error("no granule was salvaged")
	}
}

func TestConcealmentContinuesTonesThenFades(t *testing.T) {
	c := mono64
	c.Reservoir = NoReservoir
	frames := encode(t, c, tones(40), constant(c))
	want := decode(t, frames)
	frames[10] = nil
	clear(frames[20:32])
	got, _ := receive(frames, 1, false)
	if got := snr(want[10*frameSamples:12*frameSamples], got[10*frameSamples:]); got < 20 {
		t.Errorf("one lost frame leaves %.1f dB", got)
	}
	for i := 22; i < 28; i++ {
		if now, before := power(frameOf(got, i)), power(frameOf(got, i-1)); now > before/2 || now == 0 {
			t.Errorf("frame %d has power %v after %v", i, now, before)
		}
	}
	if p := peak(frameOf(got, 31)); p != 0 {
		t.Errorf("peak %v after 11 lost frames", p)
	}
	if early := peak(frameOf(got, 32)[:280]); early > 0.1 || snr(frameOf(want, 33), frameOf(got, 33)) < 100 {
		t.Errorf("the return starts at %v, or is not exact a frame later", early)
	}
	// A click would be a step far steeper than the tones have.
	slope := func(x []float32) float64 { return peak(difference(x[1:], x)) }
	if slope(got) > 1.3*slope(want) || peak(got) > 1.1*peak(want) {
		t.Errorf("slope %v and peak %v, against %v and %v", slope(got), peak(got), slope(want), peak(want))
	}
}

// loudest returns the greatest power of any granule's length of audio.
func loudest(pcm []float32, channels int) (p float64) {
	for n := frameSamples / 2 * channels; len(pcm) >= n; pcm = pcm[n/2:] {
		p = max(p, power(pcm[:n]))
	}
	return p
}

func TestConcealmentIsNoLouderThanTheProgramme(t *testing.T) {
	frames := encode(t, joint128, programme(30, 2), constant(joint128))
	limit := loudest(decode(t, frames), 2)
	for lost := 2; lost < 26; lost++ {
		damaged := slices.Clone(frames[:lost+4])
		clear(damaged[lost : lost+1+lost%3])
		got, _ := receive(damaged, 2, false)
		if over := decibels(loudest(got, 2) / limit); over > 0.5 || power(got[2*lost*frameSamples:][:2*frameSamples]) == 0 {
			t.Errorf("losing frame %d gives %.1f dB over the programme, or silence", lost, over)
		}
	}
}

func TestDecodeDamagedHoldsDownBursts(t *testing.T) {
	for _, c := range []Config{mono64, joint128, lowJoint64} {
		channels := c.Mode.Channels()
		frames := encode(t, c, programme(150, channels), constant(c))
		clean := decode(t, frames)
		const learning = 12 // frames, in which the programme first reaches its level
		got, _ := receive(frames, channels, true)
		if from := learning * frameSamples * channels; snr(clean[from:], got[from:]) < 30 {
			t.Errorf("%v: clean frames are altered, to %.1f dB", c.Mode, snr(clean[from:], got[from:]))
		}

		random, worst := rand.New(rand.NewPCG(5, 6)), map[bool]float64{}
		for range 4 {
			damaged := slices.Clone(frames)
			for i := learning * len(frames) / 150; i < len(frames); i++ {
				offset := 8 * mainOffset(c.header())
				for range c.header().Samples() / 576 * channels {
					damaged[i] = flipped(damaged[i], offset+random.IntN(8*len(frames[i])-offset))
				}
			}
			for _, wary := range []bool{false, true} {
				got, _ := receive(damaged, channels, wary)
				worst[wary] = max(worst[wary], decibels(loudest(got, channels)/loudest(clean, channels)))
			}
		}
		// Nearly every granule is hit, and two that overlap may each be at the limit.
		if worst[true] > 5.5 || worst[false] < 10 {
			t.Errorf("%v: bursts of %.1f dB over the programme, and %.1f dB unguarded", c.Mode, worst[true], worst[false])
		}
	}
}
