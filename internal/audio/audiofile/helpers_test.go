package audiofile

import (
	"bytes"
	"encoding/binary"
	"errors"
	"io"
	"math"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"testing/iotest"

	"github.com/j52/j52/internal/audio/pcm"
	"github.com/j52/j52/internal/audio/pcm/pcmtest"
)

var stereo48 = pcm.Format{Rate: 48000, Channels: 2}

// sound is a different sweep in each channel, as 16-bit samples.
func sound(channels, frames int) []byte {
	p := make([]float32, channels*frames)
	for i := range p {
		x := float64(i / channels)
		p[i] = float32(0.4 * math.Sin(x*0.02*float64(1+i%channels)+x*x*2e-6))
	}
	b := make([]byte, 2*len(p))
	pcm.PackInt16(b, p)
	return b
}

func floats(s16 []byte) []float32 {
	p := make([]float32, len(s16)/2)
	pcm.UnpackInt16(p, s16)
	return p
}

// made runs a command whose last argument is the file that it makes.
func made(tb testing.TB, input []byte, command, name string) []byte {
	tb.Helper()
	path := filepath.Join(tb.TempDir(), name)
	pcmtest.Run(tb, input, command, path)
	return contents(tb, path)
}

func contents(tb testing.TB, path string) []byte {
	tb.Helper()
	b, err := os.ReadFile(path)
	if err != nil {
		tb.Fatal(err)
	}
	return b
}

func pipe(b []byte) io.Reader { return iotest.HalfReader(bytes.NewReader(b)) }

func drain(r *Reader) (all []float32, err error) {
	p := make([]float32, 1001)
	for err == nil {
		var n int
		n, err = r.Read(p)
		all = append(all, p[:n]...)
	}
	if errors.Is(err, io.EOF) {
		err = nil
	}
	return all, err
}

// read decodes b as a file and as a pipe, which must agree. The Reader is the file's.
func read(tb testing.TB, b []byte, o Options) (*Reader, []float32, error) {
	tb.Helper()
	file, err := Open(bytes.NewReader(b), o)
	piped, pipeErr := Open(pipe(b), o)
	if err != nil || pipeErr != nil {
		tb.Fatalf("opening the file: %v; the pipe: %v", err, pipeErr)
	}
	defer file.Close()
	defer piped.Close()
	got, err := drain(file)
	if other, pipeErr := drain(piped); !slices.Equal(got, other) || (err == nil) != (pipeErr == nil) {
		tb.Fatalf("the file gave %d values and %v, the pipe %d and %v", len(got), err, len(other), pipeErr)
	}
	return file, got, err
}

// expect checks that b decodes to want, and ends well.
func expect(tb testing.TB, b []byte, want []float32, tolerance float64) *Reader {
	tb.Helper()
	r, got, err := read(tb, b, Options{})
	if diff := pcmtest.MaxDiff(got, want); err != nil || len(got) != len(want) || diff > tolerance {
		tb.Errorf("%s: %d values, want %d; off by %g; error %v", r.Describe(), len(got), len(want), diff, err)
	}
	return r
}

func u32(v int64) []byte { return binary.LittleEndian.AppendUint32(nil, uint32(v)) }

// sized is a WAV chunk that claims a size, unpadded.
func sized(id string, size int64, body []byte) []byte {
	return slices.Concat([]byte(id), u32(size), body)
}

func chunk(id string, body []byte) []byte {
	return append(sized(id, int64(len(body)), body), make([]byte, len(body)%2)...)
}

func riff(chunks ...[]byte) []byte {
	return chunk("RIFF", append([]byte("WAVE"), slices.Concat(chunks...)...))
}

func fmtChunk(tag, channels, rate, bits int64) []byte {
	return chunk("fmt ", slices.Concat(u32(tag|channels<<16), u32(rate), u32(rate*channels*bits/8), u32(channels*bits/8|bits<<16)))
}

func id3(body []byte) []byte {
	n := len(body)
	return append([]byte{'I', 'D', '3', 3, 0, 0, byte(n >> 21), byte(n >> 14 & 127), byte(n >> 7 & 127), byte(n & 127)}, body...)
}

var id3v1 = append([]byte("TAGtitle"), make([]byte, 120)...)
