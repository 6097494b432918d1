package audiofile

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/j52/j52/internal/audio/pcm"
	"github.com/j52/j52/internal/audio/pcm/pcmtest"
)

func create(t *testing.T, flag int) *os.File {
	f, err := os.OpenFile(filepath.Join(t.TempDir(), "x.wav"), os.O_CREATE|os.O_RDWR|flag, 0o600)
	must(t, err)
	t.Cleanup(func() { f.Close() })
	return f
}

func must(tb testing.TB, err error) {
	tb.Helper()
	if err != nil {
		tb.Fatal(err)
	}
}

func TestSoxReadsWhatIsWritten(t *testing.T) {
	for _, bits := range []int{16, 24} {
		for channels := 1; channels <= 2; channels++ {
			format, raw := pcm.Format{Rate: 44100, Channels: channels}, sound(channels, frames)
			file, appended := create(t, 0), create(t, os.O_APPEND)
			var piped, bare bytes.Buffer
			for _, out := range []io.Writer{file, appended, &piped, &bare} {
				w := NewWriter(out, WriterOptions{Bits: bits, Raw: out == &bare})
				for p := range slices.Chunk(floats(raw), 1152*channels) {
					must(t, w.Write(format, p))
				}
				must(t, errors.Join(w.Close(), w.Close()))
			}
			b := contents(t, file.Name())
			if !bytes.Equal(b[4:8], u32(int64(len(b)-8))) || len(b)%2 != 0 || !bytes.Equal(contents(t, appended.Name()), piped.Bytes()) {
				t.Errorf("%d bits, %d channels: wrong lengths", bits, channels)
			}
			for _, b := range [][]byte{b, piped.Bytes()} {
				expect(t, b, floats(raw), 0)
				if !bytes.Equal(pcmtest.Run(t, b, fmt.Sprintf("sox -D -t wav - -r 44100 -c %d -t s16 -", channels)), raw) {
					t.Errorf("%d bits, %d channels: sox reads other audio", bits, channels)
				}
			}
			if !bytes.Equal(bare.Bytes(), piped.Bytes()[44:]) {
				t.Error("raw output differs")
			}
		}
	}
}

func TestOversSaturate(t *testing.T) {
	for bits, want := range map[int]string{16: "ff7f0080ff7f0000", 24: "ffff7f000080ffff7f000000"} {
		var b bytes.Buffer
		must(t, NewWriter(&b, WriterOptions{Bits: bits, Raw: true}).Write(stereo48, []float32{1, -1.2, 1e20, float32(math.NaN())}))
		if got := fmt.Sprintf("%x", b.Bytes()); got != want {
			t.Errorf("%d bits: %s", bits, got)
		}
	}
	if NewWriter(io.Discard, WriterOptions{Bits: 20}).Write(stereo48, nil) == nil {
		t.Error("wrote 20 bits")
	}
}

func TestLaterFormatsAreConverted(t *testing.T) {
	var b bytes.Buffer
	w, phone := NewWriter(&b, WriterOptions{}), pcm.Format{Rate: 8000, Channels: 1}
	must(t, w.Write(pcm.Format{}, nil))
	must(t, w.Write(stereo48, pcmtest.Sine(stereo48, 100, 0, 4800)))
	must(t, w.Write(phone, pcmtest.Sine(phone, 100, 0.1, 800)))
	must(t, w.Close())
	expect(t, b.Bytes(), pcmtest.Sine(stereo48, 100, 0, 9600), 0.02)
}

func TestNothingWrittenIsAnEmptyWAV(t *testing.T) {
	f := create(t, 0)
	must(t, NewWriter(f, WriterOptions{}).Close())
	expect(t, contents(t, f.Name()), nil, 0)
	if n := string(pcmtest.Run(t, nil, "sox --i -s", f.Name())); n != "0\n" {
		t.Errorf("sox counts %q samples", n)
	}
}

// Killing the process leaves the file as it is between two writes.
func TestPlayableWithoutClose(t *testing.T) {
	f, raw := create(t, 0), sound(2, 50000)
	w := NewWriter(f, WriterOptions{})
	for p := range slices.Chunk(floats(raw), 2304) {
		must(t, w.Write(stereo48, p))
	}
	got := pcmtest.Run(t, nil, "sox", f.Name(), "-t", "s16", "-")
	if !bytes.HasPrefix(raw, got) || len(raw)-len(got) > 4*48000/flushRate {
		t.Errorf("%d octets of %d", len(got), len(raw))
	}
}

// smallDisk fills up.
type smallDisk struct {
	*os.File
	room int
}

func (d *smallDisk) Write(p []byte) (int, error) {
	n, err := d.File.Write(p[:min(len(p), d.room)])
	if d.room -= n; n < len(p) {
		err = syscall.ENOSPC
	}
	return n, err
}

func TestAFullDiskKeepsWhatFitted(t *testing.T) {
	f, audio := create(t, 0), floats(sound(2, 50000))
	w := NewWriter(&smallDisk{f, 80 + 10002}, WriterOptions{})
	for _, err := range []error{w.Write(stereo48, audio), w.Write(stereo48, audio), w.Close()} {
		if !errors.Is(err, syscall.ENOSPC) {
			t.Errorf("error %v", err)
		}
	}
	expect(t, contents(t, f.Name()), audio[:5000], 0)
}

// filler gives anything but a header.
type filler struct{}

func (filler) Read(p []byte) (int, error) {
	clear(p)
	p[0] = 1
	return len(p), nil
}

// The first 4 GiB are a hole in the file, which takes no time or room.
func TestPast4GiB(t *testing.T) {
	const hole = 1<<32 - 8000
	f, raw := create(t, 0), sound(2, 48000)
	w := NewWriter(f, WriterOptions{})
	must(t, w.Write(stereo48, nil))
	_, err := f.Seek(hole, io.SeekCurrent)
	must(t, err)
	w.written = hole
	must(t, w.Write(stereo48, floats(raw)))
	must(t, w.Close())
	const total = hole/4 + 48000
	probed := pcmtest.Run(t, nil, "ffprobe -v error -show_entries stream=duration_ts -of csv=p=0", f.Name())
	if strings.TrimSpace(string(probed)) != fmt.Sprint(int64(total)) {
		t.Errorf("ffprobe counts %s frames", probed)
	}

	for _, name := range []string{"RF64", "WAV"} {
		if name == "WAV" { // from a writer that let the lengths wrap
			size := int64(4 * total)
			_, err = f.WriteAt(sized("RIFF", size+72, slices.Concat([]byte("WAVE"), chunk("JUNK", make([]byte, 28)), fmt48, sized("data", size, nil))), 0)
			must(t, err)
		}
		_, err = f.Seek(0, io.SeekStart)
		must(t, err)
		r, err := Open(f, Options{})
		must(t, err)
		if r.Frames() != total || !strings.HasPrefix(r.Describe(), name) {
			t.Errorf("%s: %d frames", r.Describe(), r.Frames())
		}
		if testing.Short() || name == "RF64" {
			continue
		}
		// Read it all as a pipe, sparing the kernel the hole.
		r, err = Open(io.MultiReader(io.NewSectionReader(f, 0, 80), io.LimitReader(filler{}, hole), bytes.NewReader(raw)), Options{})
		must(t, err)
		p := make([]float32, blockSamples)
		for left := int64(hole / 2); left > 0; {
			n, err := r.Read(p[:min(left, blockSamples)])
			must(t, err)
			left -= int64(n)
		}
		if got, err := drain(r); err != nil || !slices.Equal(got, floats(raw)) {
			t.Errorf("%s: the end has %d values, %v", name, len(got), err)
		}
	}
}

func TestNoAllocation(t *testing.T) {
	r, err := Open(bytes.NewReader(riff(fmt48, chunk("data", make([]byte, 2<<20)))), Options{Channels: []int{2, 1}})
	must(t, err)
	w, p := NewWriter(create(t, 0), WriterOptions{}), make([]float32, 2304)
	if n := testing.AllocsPerRun(3, func() {
		for range 100 {
			n, err := r.Read(p)
			must(t, err)
			must(t, w.Write(stereo48, p[:n]))
		}
	}); n != 0 {
		t.Errorf("%g allocations", n)
	}
}

func BenchmarkMinute(b *testing.B) {
	raw, p := sound(2, 60*48000), make([]float32, 2304)
	for name, file := range map[string][]byte{"ReadWAV": riff(fmt48, chunk("data", raw)), "ReadFLAC": pcmtest.Run(b, raw, sox+"-t flac -")} {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				r, err := Open(bytes.NewReader(file), Options{})
				for err == nil {
					_, err = r.Read(p)
				}
			}
		})
	}
	b.Run("WriteWAV", func(b *testing.B) {
		f, err := os.Create(filepath.Join(b.TempDir(), "x.wav"))
		must(b, err)
		defer f.Close()
		for b.Loop() {
			_, err := f.Seek(0, io.SeekStart)
			w := NewWriter(f, WriterOptions{})
			for range 60 * 48000 / 1152 {
				err = errors.Join(err, w.Write(stereo48, p))
			}
			must(b, errors.Join(err, w.Close()))
		}
	})
}
