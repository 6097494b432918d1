package main

import (
	"encoding/binary"
	"errors"
	"math"
	"math/rand/v2"
)

const (
	// meterRate is the only one that BS.1387 is defined for.
	meterRate = 48000
	// maxDelay bounds the delay of a coder and decoder, in samples.
	maxDelay = 3000
)

// sound is 16-bit audio, interleaved.
type sound struct {
	rate     int
	channels int
	samples  []int16
}

func (s sound) length() int { return len(s.samples) / s.channels }

// parseAU reads Sun's format, which unlike WAV needs no length in a pipe.
func parseAU(b []byte) (sound, error) {
	if len(b) < 24 || string(b[:4]) != ".snd" {
		return sound{}, errors.New("ffmpeg gave no audio")
	}
	start, channels := min(int(binary.BigEndian.Uint32(b[4:])), len(b)), int(binary.BigEndian.Uint32(b[20:]))
	if channels != 1 && channels != 2 {
		return sound{}, errors.New("a clip must be mono or stereo")
	}
	s := sound{int(binary.BigEndian.Uint32(b[16:])), channels, make([]int16, (len(b)-start)/2)}
	_, err := binary.Decode(b[start:], binary.BigEndian, s.samples)
	return s, err
}

func parseRaw(b []byte, rate, channels int) sound {
	s := sound{rate, channels, make([]int16, len(b)/2)}
	for i := range s.samples {
		s.samples[i] = int16(binary.LittleEndian.Uint16(b[2*i:]))
	}
	return s
}

func (s sound) raw() []byte {
	b := make([]byte, 0, 2*len(s.samples))
	for _, v := range s.samples {
		b = binary.LittleEndian.AppendUint16(b, uint16(v))
	}
	return b
}

func (s sound) wav() []byte {
	le, size, channels := binary.LittleEndian, uint32(2*len(s.samples)), uint32(s.channels)
	b := append(le.AppendUint32([]byte("RIFF"), 36+size), "WAVEfmt "...)
	for _, word := range []uint32{16, 1 | channels<<16, uint32(s.rate), 2 * channels * uint32(s.rate), 2*channels | 16<<16} {
		b = le.AppendUint32(b, word)
	}
	return append(le.AppendUint32(append(b, "data"...), size), s.raw()...)
}

// withChannels averages two channels or doubles one.
func (s sound) withChannels(n int) sound {
	if n == s.channels {
		return s
	}
	out := sound{s.rate, n, make([]int16, n*s.length())}
	for i := range out.samples {
		if n == 2 {
			out.samples[i] = s.samples[i/2]
		} else {
			out.samples[i] = int16(math.RoundToEven((float64(s.samples[2*i]) + float64(s.samples[2*i+1])) / 2))
		}
	}
	return out
}

// side returns half the difference of two channels, or a single channel as it is.
func (s sound) side() sound {
	if s.channels == 1 {
		return s
	}
	out := sound{s.rate, 1, make([]int16, s.length())}
	for i := range out.samples {
		out.samples[i] = int16(min(32767, math.RoundToEven((float64(s.samples[2*i])-float64(s.samples[2*i+1]))/2)))
	}
	return out
}

// alignedTo advances s by the delay at which it differs least from the loudest
// stretch of ref, and gives it the same length.
func (s sound) alignedTo(ref sound) sound {
	padded := make([]int16, len(ref.samples)+maxDelay*ref.channels)
	copy(padded, s.samples)
	span := min(8192*ref.channels, len(ref.samples))
	var start int
	var loudest int64
	silence := make([]int16, span)
	for at := 0; at+span <= len(ref.samples) && span > 0; at += span {
		if e := distance(ref.samples[at:at+span], silence, math.MaxInt64); e > loudest {
			start, loudest = at, e
		}
	}
	shift, least := 0, int64(math.MaxInt64)
	for d := 0; d <= maxDelay*ref.channels; d += ref.channels {
		if e := distance(ref.samples[start:start+span], padded[start+d:], least); e < least {
			shift, least = d, e
		}
	}
	return sound{ref.rate, ref.channels, padded[shift:][:len(ref.samples)]}
}

// distance sums squared differences, and gives up at limit.
func distance(a, b []int16, limit int64) (sum int64) {
	for i := 0; i < len(a) && sum < limit; i++ {
		d := int64(a[i]) - int64(b[i])
		sum += d * d
	}
	return sum
}

// overCrowd halves s and adds, 10 dB below that, noise with a crowd's spectrum
// and swell, different in each channel.
func (s sound) overCrowd() sound {
	rng := rand.New(rand.NewPCG(52, 1387))
	noise := make([]float64, len(s.samples))
	var signalPower, noisePower float64
	for ch := range s.channels {
		var low, rumble float64
		for i := ch; i < len(noise); i += s.channels {
			low += 0.1 * (rng.NormFloat64() - low) // falls from 800 Hz up
			rumble += 0.025 * (low - rumble)       // and from 200 Hz down
			seconds := float64(i/s.channels) / float64(s.rate)
			noise[i] = (low - rumble) * (1 + 0.4*math.Sin(1.9*seconds+float64(ch)))
			noisePower += noise[i] * noise[i]
			signalPower += float64(s.samples[i]) * float64(s.samples[i])
		}
	}
	gain := math.Sqrt(signalPower / noisePower / 10)
	out := sound{s.rate, s.channels, make([]int16, len(noise))}
	for i, v := range s.samples {
		out.samples[i] = int16(max(-32768, min(32767, math.Round((float64(v)+gain*noise[i])/2))))
	}
	return out
}
