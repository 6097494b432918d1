package shell

import (
	"bytes"
	"math"
	"os"
	"path/filepath"

	"github.com/j52/j52/internal/audio/audiofile"
	"github.com/j52/j52/internal/audio/pcm"
	"github.com/j52/j52/internal/audio/synth"
)

// Tune writes a WAV file of the synthesised programme.
func (d *Desk) Tune(name string, seconds float64, seed uint64) {
	d.Helper()
	p := make([]float32, 2*int(seconds*48000))
	synth.New(seed).Fill(p)
	f, err := os.Create(filepath.Join(d.Dir, name))
	if err != nil {
		d.Fatal(err)
	}
	defer f.Close()
	w := audiofile.NewWriter(f, audiofile.WriterOptions{})
	if err := w.Write(synth.Format, p); err != nil || w.Close() != nil {
		d.Fatal(err)
	}
}

// Audio reads a sound file, which may still be growing.
func (d *Desk) Audio(name string) (f pcm.Format, all []float32) {
	d.Helper()
	r, err := audiofile.Open(bytes.NewReader(d.ReadFile(name)), audiofile.Options{})
	if err != nil {
		return f, nil
	}
	for buf := make([]float32, 8192); err == nil; {
		var n int
		n, err = r.Read(buf)
		all = append(all, buf[:n]...)
	}
	return r.Format(), all
}

// level returns the amplitude of a frequency in the first channel of some audio.
func level(f pcm.Format, p []float32, hz float64) float64 {
	var re, im float64
	n := len(p) / f.Channels
	for i := range n {
		sin, cos := math.Sincos(2 * math.Pi * hz * float64(i) / float64(f.Rate))
		re, im = re+float64(p[i*f.Channels])*cos, im+float64(p[i*f.Channels])*sin
	}
	return 2 * math.Hypot(re, im) / float64(n)
}

// LineUp is the amplitude of tone:HZ.
const LineUp = 0.126

// ToneTime returns for how many seconds a file holds a line-up tone.
func (d *Desk) ToneTime(name string, hz float64) (seconds float64) {
	d.Helper()
	f, p := d.Audio(name)
	return ToneIn(f, p, hz)
}

// ToneIn is ToneTime for audio in memory.
func ToneIn(f pcm.Format, p []float32, hz float64) (seconds float64) {
	for n := f.Rate / 20 * f.Channels; n > 0 && len(p) >= n; p = p[n:] {
		if math.Abs(level(f, p[:n], hz)/LineUp-1) < 0.15 {
			seconds += 0.05
		}
	}
	return seconds
}
