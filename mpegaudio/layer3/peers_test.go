package layer3

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"testing"

	"github.com/hajimehoshi/go-mp3"

	"github.com/j52/j52/internal/test/testenv"
	"github.com/j52/j52/mpegaudio"
	"github.com/j52/j52/mpegaudio/internal/bits"
	"github.com/j52/j52/mpegaudio/layer3/internal/syntax"
)

// run returns what a program writes, and fails if it complains.
func run(t *testing.T, name string, args ...string) []byte {
	t.Helper()
	var complaints bytes.Buffer
	cmd := exec.Command(testenv.Tool(t, name), args...)
	cmd.Stderr = &complaints
	out, err := cmd.Output()
	if err != nil || complaints.Len() > 0 {
		t.Fatalf("%s: %v: %s", name, err, &complaints)
	}
	return out
}

// whole joins frames as a receiver does, making up with zeros those cut short.
func whole(frames [][]byte) (stream []byte) {
	for _, frame := range frames {
		h, _ := mpegaudio.ParseHeader(frame)
		stream = append(append(stream, frame...), make([]byte, frameSize(h, len(frame))-len(frame))...)
	}
	return stream
}

// agree checks that other decoders make the same of a stream as ours. ffmpeg is
// slow to start, so it is asked only about some.
func agree(t *testing.T, c Config, slots schedule, ffmpeg bool) {
	t.Helper()
	in := programme(24, c.Mode.Channels())
	frames := encode(t, c, in, slots)
	ours, stream := decode(t, frames), whole(frames)
	if got := snr(in, ours[newEncoder(t, c).Delay()*c.Mode.Channels():]); got < 5 {
		t.Errorf("signal to noise ratio %.1f dB", got)
	}
	path := filepath.Join(t.TempDir(), "a.mp3")
	if err := os.WriteFile(path, stream, 0o600); err != nil {
		t.Fatal(err)
	}
	compare := func(peer string, theirs []byte, bound float64) {
		if worst := worstError(ours, theirs); len(theirs) != 2*len(ours) || worst > bound {
			t.Errorf("%s gives %d samples for our %d, off by up to %v steps", peer, len(theirs)/2, len(ours), worst)
		}
	}
	compare("mpg123", run(t, "mpg123", "-q", "--no-gapless", "-e", "s16", "-s", path), 1)
	if slots(0).BitRate == 0 {
		return // the others cannot read free format
	}
	if ffmpeg {
		bound := 1.0
		if c.SampleRate == 24000 {
			bound = 100 // ffmpeg 5.1 gives lines 330 and 331 the step of the band above
		}
		compare("ffmpeg", run(t, "ffmpeg", "-v", "error", "-err_detect", "crccheck+bitstream+buffer+explode", "-i", path, "-f", "s16le", "-"), bound)
	}
	if c.SampleRate < 32000 {
		return // go-mp3 misreads padding and short blocks there
	}
	d, err := mp3.NewDecoder(bytes.NewReader(stream))
	if err != nil {
		t.Fatal(err)
	}
	theirs, err := io.ReadAll(d)
	if err != nil {
		t.Fatal(err)
	}
	if c.Mode == mpegaudio.SingleChannel { // go-mp3 doubles it
		for i := range len(theirs) / 4 {
			copy(theirs[2*i:2*i+2], theirs[4*i:])
		}
		theirs = theirs[:len(theirs)/2]
	}
	compare("go-mp3", theirs, 3) // it truncates, and scales by 32767
}

func TestPeersAgreeAtEveryRate(t *testing.T) {
	for i, bitRate := range mpegaudio.LayerIII.BitRates(mpegaudio.Stereo) {
		for j, sampleRate := range []int{32000, 44100, 48000} {
			if testing.Short() && i%3 != j {
				continue
			}
			c := Config{SampleRate: sampleRate, Mode: mpegaudio.Mode((i + j) % 4), BitRate: bitRate}
			t.Run(fmt.Sprint(bitRate, c.Mode, sampleRate), func(t *testing.T) { agree(t, c, constant(c), i%3 == j && !testing.Short()) })
		}
	}
}

func TestPeersAgreeAtEveryLowRate(t *testing.T) {
	for i, bitRate := range mpegaudio.LayerIII.BitRatesAt(24000, mpegaudio.Stereo) {
		for j, sampleRate := range []int{16000, 22050, 24000} {
			c := Config{SampleRate: sampleRate, Mode: mpegaudio.Mode((i + j) % 4), BitRate: bitRate}
			if bitRate <= 16000 {
				c.Mode = mpegaudio.SingleChannel
			}
			if i%3 == j {
				t.Run(fmt.Sprint(bitRate, c.Mode, sampleRate), func(t *testing.T) { agree(t, c, constant(c), !testing.Short()) })
			}
		}
	}
}

func TestLAMEsLowRatesDecodeAsInMpg123(t *testing.T) {
	var raw []byte
	for _, x := range programme(12, 2) {
		raw = binary.LittleEndian.AppendUint16(raw, uint16(int16(32767*x)))
	}
	in, out := filepath.Join(t.TempDir(), "a.raw"), filepath.Join(t.TempDir(), "a.mp3")
	if err := os.WriteFile(in, raw, 0o600); err != nil {
		t.Fatal(err)
	}
	for i, kHz := range []string{"8", "11.025", "12", "16", "22.05", "24"} {
		lame := exec.Command(testenv.Tool(t, "lame"), "-r", "-t", "-p", "-s", kHz, "--resample", kHz, "-b", "48", "-m", []string{"j", "m"}[i%2], in, out)
		if said, err := lame.CombinedOutput(); err != nil {
			t.Fatalf("%v: %s", err, said)
		}
		stream, err := os.ReadFile(out)
		if err != nil {
			t.Fatal(err)
		}
		ours, theirs := decode(t, split(stream)), run(t, "mpg123", "-q", "--no-gapless", "-e", "s16", "-s", out)
		if worst := worstError(ours, theirs); len(theirs) != 2*len(ours) || worst > 1 {
			t.Errorf("%s kHz: mpg123 gives %d samples for our %d, off by up to %v steps", kHz, len(theirs)/2, len(ours), worst)
		}
	}
}

// No encoder to hand makes intensity stereo, so these frames are put together here.
func TestFFmpegAgreesOnLowRateIntensityStereo(t *testing.T) {
	c := Config{SampleRate: 22050, Mode: mpegaudio.SingleChannel, BitRate: 32000, Reservoir: NoReservoir}
	random := rand.New(rand.NewPCG(3, 4))
	var frames [][]byte
	for _, mono := range encode(t, c, programme(20, 1), constant(c)) {
		h, side := sideOf(t, mono)
		var r bits.Reader
		var main, head bits.Writer
		r.Reset(mono[mainOffset(h):])
		first := &side.Granules[0][0]
		for range first.Length {
			main.Write(uint64(r.Read(1)), 1)
		}
		// The second channel holds positions alone. ffmpeg misreads those above 15,
		// and the one that turns intensity off, so they are left out.
		second := &side.Granules[0][1]
		*second = syntax.Granule{Block: first.Block, ScalefacCompress: uint16(random.IntN(512)), Positions: true}
		layout := syntax.LayoutsAt(c.SampleRate).Of(second)
		for _, width := range second.Widths(layout) {
			main.Write(uint64(random.IntN(max(1, min(1<<width-1, 16)))), uint(width))
		}
		second.Length = main.Pos() - first.Length
		h.Mode, h.ModeExtension, h.BitRate, h.Protected = mpegaudio.JointStereo, syntax.IntensityStereo, 64000, false
		side.Write(&head, syntax.FormatOf(h))
		frame := slices.Concat(make([]byte, 4), head.Bytes(syntax.FormatOf(h).Size()), main.Bytes(h.FrameSize()-mainOffset(h)))
		if err := h.Put(frame); err != nil {
			t.Fatal(err)
		}
		frames = append(frames, frame)
	}
	path := filepath.Join(t.TempDir(), "a.mp3")
	if err := os.WriteFile(path, whole(frames), 0o600); err != nil {
		t.Fatal(err)
	}
	ours := decode(t, frames)
	theirs := run(t, "ffmpeg", "-v", "error", "-i", path, "-f", "s16le", "-")
	if worst := worstError(ours, theirs); len(theirs) != 2*len(ours) || worst > 1 || peak(ours) < 0.1 {
		t.Errorf("ffmpeg gives %d samples for our %d, off by up to %v steps", len(theirs)/2, len(ours), worst)
	}
}

func TestPeersAgreeOnEveryFit(t *testing.T) {
	rates := mpegaudio.LayerIII.BitRates(mpegaudio.Stereo)
	for name, slots := range map[string]schedule{
		"switching": func(i int) mpegaudio.Slot { return slotAt(48000, 128000-16000*(i%5/4), false) },
		"leaping":   func(i int) mpegaudio.Slot { return slotAt(48000, rates[i*5%len(rates)], i%2 == 0) },
		"cut":       func(i int) mpegaudio.Slot { return mpegaudio.Slot{BitRate: 128000, Size: 374 + i%2} },
		"spare":     func(i int) mpegaudio.Slot { return mpegaudio.Slot{BitRate: 128000, Size: 384, Spare: i % 4 / 3 * 50} },
		"free":      func(i int) mpegaudio.Slot { return mpegaudio.Slot{Padding: i%2 == 1, Size: 374 + i%2} },
		"ancillary": func(i int) mpegaudio.Slot {
			return mpegaudio.Slot{BitRate: 128000, Size: 384, Ancillary: bytes.Repeat([]byte{0xA5}, i%3*48)}
		},
	} {
		for _, mode := range []mpegaudio.Mode{mpegaudio.JointStereo, mpegaudio.SingleChannel} {
			t.Run(fmt.Sprint(name, " ", mode), func(t *testing.T) {
				agree(t, Config{SampleRate: 48000, Mode: mode, BitRate: 124800}, slots, !testing.Short())
			})
		}
	}
}
