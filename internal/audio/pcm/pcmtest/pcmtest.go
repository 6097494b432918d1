// Package pcmtest makes and measures audio for tests.
package pcmtest

import (
	"bytes"
	"encoding/binary"
	"math"
	"os/exec"
	"strings"
	"testing"

	"github.com/j52/j52/internal/audio/pcm"
	"github.com/j52/j52/internal/test/testenv"
)

// Run gives input to a program and returns its standard output. The command
// is split at spaces, and any further arguments follow it as they are.
func Run(tb testing.TB, input []byte, command string, more ...string) []byte {
	tb.Helper()
	args := append(strings.Fields(command), more...)
	cmd := exec.Command(testenv.Tool(tb, args[0]), args[1:]...)
	var stderr bytes.Buffer
	cmd.Stdin, cmd.Stderr = bytes.NewReader(input), &stderr
	out, err := cmd.Output()
	if err != nil {
		tb.Fatalf("%s: %v\n%s", command, err, &stderr)
	}
	return out
}

// Int16s reads little-endian 16-bit samples.
func Int16s(b []byte) []int16 {
	out := make([]int16, len(b)/2)
	for i := range out {
		out[i] = int16(binary.LittleEndian.Uint16(b[2*i:]))
	}
	return out
}

// Sine returns a tone of half full scale, the same in every channel. It is
// at phase 0 at time 0, and its first sample is at start seconds.
func Sine(f pcm.Format, hz, start float64, frames int) []float32 {
	out := make([]float32, frames*f.Channels)
	for i := range out {
		out[i] = float32(0.5 * math.Sin(2*math.Pi*hz*(start+float64(i/f.Channels)/float64(f.Rate))))
	}
	return out
}

// Channel returns one channel, counted from 0, of interleaved audio.
func Channel(p []float32, channels, c int) []float32 {
	out := make([]float32, len(p)/channels)
	for i := range out {
		out[i] = p[i*channels+c]
	}
	return out
}

// Fit finds the sine of a frequency, in cycles per sample, that is closest to
// p. It returns its amplitude, its phase at p[0] and the RMS of what is left.
func Fit(p []float32, frequency float64) (amplitude, phase, rest float64) {
	var ss, cc, sc, xs, xc float64
	for i, x := range p {
		s, c := math.Sincos(2 * math.Pi * frequency * float64(i))
		ss, cc, sc, xs, xc = ss+s*s, cc+c*c, sc+s*c, xs+float64(x)*s, xc+float64(x)*c
	}
	det := ss*cc - sc*sc
	a, b := (xs*cc-xc*sc)/det, (xc*ss-xs*sc)/det
	for i, x := range p {
		s, c := math.Sincos(2 * math.Pi * frequency * float64(i))
		e := float64(x) - a*s - b*c
		rest += e * e
	}
	return math.Hypot(a, b), math.Atan2(b, a), math.Sqrt(rest / float64(len(p)))
}

// MaxStep returns the largest difference between neighbours: a click's size.
func MaxStep(p []float32) float64 {
	if len(p) == 0 {
		return 0
	}
	return MaxDiff(p[1:], p)
}

// MaxDiff returns the largest difference between a and b where they overlap.
func MaxDiff(a, b []float32) float64 {
	worst := 0.0
	for i := range min(len(a), len(b)) {
		worst = max(worst, math.Abs(float64(a[i]-b[i])))
	}
	return worst
}
