//go:build release && unix

package release

import (
	"bytes"
	"encoding/binary"
	"math"
	"math/rand/v2"
)

// lineUp is the amplitude of tone:HZ, in 16-bit steps.
const lineUp = 0.126 * 32768

// programme returns a second of s16le:48000:2. It is a 1000 Hz line-up tone with
// bursts of noise, which fill the spectrum and draw Layer III's short blocks.
func programme() []byte {
	var raw []byte
	noise := rand.New(rand.NewPCG(1, 2))
	for i := range 48000 {
		tone := lineUp * math.Sin(2*math.Pi*1000*float64(i)/48000)
		burst := 4000 * math.Exp(-float64(i%12000)/400)
		for range 2 {
			raw = binary.LittleEndian.AppendUint16(raw, uint16(int16(tone+burst*(2*noise.Float64()-1))))
		}
	}
	return raw
}

// A sound is the contents of a 16-bit WAV file.
type sound struct {
	rate, channels int
	samples        []int16
}

// sound reads a WAV file, which may be absent or still growing.
func (f *folder) sound(name string) (s sound) {
	_, format, _ := bytes.Cut(f.read(name), []byte("fmt "))
	_, data, _ := bytes.Cut(format, []byte("data"))
	if len(format) < 20 || len(data) < 4 {
		return s
	}
	s.channels = int(binary.LittleEndian.Uint16(format[6:]))
	s.rate = int(binary.LittleEndian.Uint32(format[8:]))
	for data = data[4:]; len(data) >= 2; data = data[2:] {
		s.samples = append(s.samples, int16(binary.LittleEndian.Uint16(data)))
	}
	return s
}

// toneTime returns for how many seconds the first channel holds a line-up tone.
// It judges 20 ms at a time, so a gap spoils only the blocks that it touches.
func (s sound) toneTime(hz float64) (seconds float64) {
	n := s.rate / 50
	for p := s.samples; n > 0 && len(p) >= n*s.channels; p = p[n*s.channels:] {
		var re, im float64
		for i := range n {
			sin, cos := math.Sincos(2 * math.Pi * hz * float64(i) / float64(s.rate))
			re += float64(p[i*s.channels]) * cos
			im += float64(p[i*s.channels]) * sin
		}
		if amplitude := 2 * math.Hypot(re, im) / float64(n); math.Abs(amplitude/lineUp-1) < 0.25 {
			seconds += 0.02
		}
	}
	return seconds
}

// rounding is how far two decoders' samples may differ.
const rounding = 2

// hearsLike checks that two decoders made the same WAV file, but for rounding.
func (f *folder) hearsLike(old *folder, name string) {
	f.Helper()
	got, want := f.sound(name), old.sound(name)
	if got.rate != want.rate || got.channels != want.channels || len(got.samples) != len(want.samples) {
		f.Errorf("%s has %d samples at %d Hz in %d channels; the release's has %d at %d Hz in %d",
			name, len(got.samples), got.rate, got.channels, len(want.samples), want.rate, want.channels)
		return
	}
	for i := range want.samples {
		if math.Abs(float64(got.samples[i])-float64(want.samples[i])) > rounding {
			f.Errorf("%s: sample %d is %d; the release's is %d", name, i, got.samples[i], want.samples[i])
			return
		}
	}
}
