package audiofile

import (
	"bytes"
	"errors"
	"io"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/j52/j52/internal/audio/pcm"
	"github.com/j52/j52/internal/audio/pcm/pcmtest"
)

const (
	frames   = 12001
	ffmpeg48 = "ffmpeg -f s16le -ar 48000 -ac 2 -i - "
	sox      = "sox -D -t raw -r 48000 -c 2 -e signed -b 16 - "
	flacRaw  = "flac -s --force-raw-format --endian=little --sign=signed --channels=2 --bps=16 "
)

var fmt48 = fmtChunk(tagPCM, 2, 48000, 16)

func TestFormsMadeByOtherPrograms(t *testing.T) {
	raw := sound(2, frames)
	const coarse = 0.01
	forms := []struct {
		command, file, name string // with no file, the command writes to a pipe
		tolerance           float64
	}{
		{sox + "-b 8", "x.wav", "WAV, 8-bit", coarse},
		{sox, "x.wav", "WAV, 16-bit", 0},
		{sox + "-b 24", "x.wav", "WAV, 24-bit", 0},
		{sox + "-b 24 -t wavpcm", "x.wav", "WAV, 24-bit", 0},
		{sox + "-b 32", "x.wav", "WAV, 32-bit", 0},
		{sox + "-e float -b 32", "x.wav", "WAV, 32-bit float", 0},
		{sox + "-e float -b 64", "x.wav", "WAV, 64-bit float", 0},
		{sox + "-e a-law", "x.wav", "WAV, A-law", coarse},
		{sox + "-e mu-law", "x.wav", "WAV, mu-law", coarse},
		{sox + "-B", "x.wav", "WAV, 16-bit", 0},
		{sox + "-b 24 -t wav -", "", "WAV, 24-bit", 0},
		{sox, "x.aiff", "AIFF, 16-bit", 0},
		{sox + "-b 8", "x.aiff", "AIFF, 8-bit", coarse},
		{sox + "-b 24", "x.aifc", "AIFF, 24-bit", 0},
		{sox + "-t aiff -", "", "AIFF, 16-bit", 0},
		{sox + "-b 24", "x.flac", "FLAC, 24-bit", 0},
		{sox + "-b 8", "x.flac", "FLAC, 8-bit", coarse},
		{flacRaw + "--sample-rate=48000 -8 - -o", "x.flac", "FLAC, 16-bit", 0},
		{sox + "-b 24", "x.w64", "Wave64, 24-bit", 0},
		{sox + "-e float", "x.caf", "CAF, 32-bit float", 0},
		{sox + "-L", "x.caf", "CAF, 16-bit", 0},
		{sox + "-e mu-law", "x.caf", "CAF, mu-law", coarse},
		// The rest are left out of a short run, as ffmpeg is slow to start.
		{ffmpeg48 + "-f wav -", "", "WAV, 16-bit", 0},
		{ffmpeg48 + "-c pcm_f32le", "x.wav", "WAV, 32-bit float", 0},
		{ffmpeg48 + "-write_bext 1 -metadata coding_history=odd -write_peak on", "x.wav", "BWF, 16-bit", 0},
		{ffmpeg48 + "-rf64 always -c pcm_s24le", "x.wav", "RF64, 24-bit", 0},
		{ffmpeg48 + "-rf64 always -f wav -", "", "RF64, 16-bit", 0},
		{ffmpeg48 + "-c pcm_s16le -write_id3v2 1 -metadata title=x", "x.aiff", "AIFF, 16-bit", 0},
		{ffmpeg48 + "-c pcm_f32be", "x.aiff", "AIFF, 32-bit float", 0},
		{ffmpeg48 + "-c pcm_alaw", "x.aiff", "AIFF, A-law", coarse},
		{ffmpeg48 + "-f aiff -", "", "AIFF, 16-bit", 0},
		{ffmpeg48 + "-f w64 -", "", "Wave64, 16-bit", 0},
		{ffmpeg48 + "-c pcm_s24be -f caf -", "", "CAF, 24-bit", 0},
		{ffmpeg48 + "-f flac -", "", "FLAC, 16-bit", 0},
	}
	for _, form := range forms {
		if testing.Short() && strings.HasPrefix(form.command, ffmpeg48) {
			continue
		}
		t.Run(form.command+" "+form.file, func(t *testing.T) {
			var b []byte
			if form.file == "" {
				b = pcmtest.Run(t, raw, form.command)
			} else {
				b = made(t, raw, form.command, form.file)
			}
			r := expect(t, b, floats(raw), form.tolerance)
			if r.Describe() != form.name+", 48000 Hz, stereo" || r.Format() != stereo48 || form.file != "" && r.Frames() != frames {
				t.Errorf("%s, %d frames", r.Describe(), r.Frames())
			}
			if form.file == "" {
				return
			}
			_, got, err := read(t, b[:len(b)*3/4], Options{})
			if !errors.Is(err, ErrTruncated) || len(got) < frames/2 || pcmtest.MaxDiff(got, floats(raw)) > form.tolerance {
				t.Errorf("cut short, it gave %d values and %v", len(got), err)
			}
		})
	}
}

func TestAwkwardWAVs(t *testing.T) {
	raw := sound(2, frames)
	data, odd, list := chunk("data", raw), []byte("odd"), chunk("LIST", make([]byte, 5000))
	claiming := func(size int64) []byte {
		return sized("RIFF", min(size+36, math.MaxUint32), slices.Concat([]byte("WAVE"), fmt48, sized("data", size, raw)))
	}
	for name, b := range map[string][]byte{
		"odd chunk":                riff(chunk("iXML", odd), fmt48, chunk("cart", odd), data),
		"odd chunk, unpadded":      riff(fmt48, sized("iXML", 3, odd), data),
		"large chunk":              riff(fmt48, chunk("junk", make([]byte, 5<<20+1)), data),
		"chunk after":              riff(fmt48, data, list),
		"chunk after, uncounted":   append(riff(fmt48, data), list...),
		"tags around":              slices.Concat(id3(odd), riff(fmt48, data), id3(raw)),
		"length 0":                 claiming(0),
		"both lengths 0":           sized("RIFF", 0, claiming(0)[8:]),
		"length 0 in a right RIFF": riff(fmt48, sized("data", 0, raw)),
		"length all ones":          claiming(math.MaxUint32),
		"arecord's length":         claiming(0x80000000),
		"stale length":             claiming(4000),
		"half a frame at the end":  append(claiming(0), 1, 2),
	} {
		t.Run(name, func(t *testing.T) { expect(t, b, floats(raw), 0) })
	}
	expect(t, riff(fmt48, chunk("data", nil), list), nil, 0)

	expect(t, riff(data, fmt48), floats(raw), 0)
	backwards := riff(chunk("data", make([]byte, 2*maxKept)), fmt48)
	if _, err := Open(bytes.NewReader(backwards), Options{}); err != nil {
		t.Errorf("with the format last: %v", err)
	}
	if _, err := Open(pipe(backwards), Options{}); err == nil || !strings.Contains(err.Error(), "pipe") {
		t.Errorf("with the format last, on a pipe: %v", err)
	}
}

func Test24BitsIn32BitWords(t *testing.T) {
	raw := sound(2, frames)
	words := func(place func(x int64) int64) (b []byte) {
		for _, x := range floats(raw) {
			b = append(b, u32(place(int64(x*(1<<23))))...)
		}
		return chunk("data", b)
	}
	format := func(tag, bits int64, more ...byte) []byte {
		return chunk("fmt ", slices.Concat(u32(tag|2<<16), u32(48000), u32(8*48000), u32(8|bits<<16), more))
	}
	arecord, high := format(tagPCM, 24), words(func(x int64) int64 { return x << 8 })
	extension := append([]byte{22, 0, 24, 0, 3, 0, 0, 0, tagPCM}, make([]byte, 15)...)
	for name, b := range map[string][]byte{
		"arecord":                riff(arecord, words(func(x int64) int64 { return x | 1 })),
		"arecord, a 16-bit card": riff(arecord, words(func(x int64) int64 { return x })),
		"arecord, with no sign":  riff(arecord, words(func(x int64) int64 { return x & 0xFFFFFF })),
		"the high end":           riff(arecord, high),
		"extensible":             riff(format(tagExtensible, 32, extension...), high),
		"extensible, saying 24":  riff(format(tagExtensible, 24, extension...), high),
	} {
		t.Run(name, func(t *testing.T) { expect(t, b, floats(raw), 1.0/(1<<23)) })
	}
	asFloats := words(func(x int64) int64 { return int64(math.Float32bits(float32(x) / 3)) })
	if _, got, err := read(t, riff(arecord, asFloats), Options{}); len(got) > 0 || !errors.Is(err, errNotPadded) {
		t.Errorf("floats gave %d values and %v", len(got), err)
	}
	s32, _ := ParseRaw("s32le:48000:2")
	if _, got, err := read(t, riff(arecord, words(func(x int64) int64 { return x<<8 | 1 })), Options{Raw: s32}); err != nil || len(got) != 2*frames {
		t.Errorf("with the true format given: %d values and %v", len(got), err)
	}
}

func TestADPCMAgreesWithSox(t *testing.T) {
	for _, flags := range []string{"-e ima-adpcm", "-e ima-adpcm -c 1", "-e ms-adpcm", "-e ms-adpcm -c 1"} {
		t.Run(flags, func(t *testing.T) {
			b := made(t, sound(2, frames), sox+flags, "x.wav")
			want := floats(pcmtest.Run(t, b, "sox -t wav - -t s16 -"))
			r, got, err := read(t, b, Options{})
			if n := len(got) / r.Format().Channels; err != nil || n < frames || n > len(want) || int64(n) != r.Frames() || pcmtest.MaxDiff(got, want) > 0 {
				t.Errorf("%s: %d frames of %d, off by %g; %v", r.Describe(), n, r.Frames(), pcmtest.MaxDiff(got, want), err)
			}
			_, got, err = read(t, b[:len(b)*3/4], Options{})
			if !errors.Is(err, ErrTruncated) || len(got) < len(want)/2 || pcmtest.MaxDiff(got, want) > 0 {
				t.Errorf("cut short, it gave %d values and %v", len(got), err)
			}
		})
	}
}

func TestFloatsAreTamed(t *testing.T) {
	var b []byte
	for _, x := range []float64{1.5, math.Inf(1), -1e30, math.NaN(), 1e-40} {
		b = append(b, u32(int64(math.Float32bits(float32(x))))...)
	}
	expect(t, riff(fmtChunk(tagFloat, 1, 8000, 32), chunk("data", b)), []float32{1.5, maxFloat, -maxFloat, 0, 0}, 0)
}

func TestPickingChannels(t *testing.T) {
	raw := sound(6, 5000)
	for _, file := range []string{"x.wav", "x.flac"} {
		b := made(t, raw, "sox -t raw -r 44056 -c 6 -e signed -b 16 -", file)
		for says, pick := range map[string][]int{"channels 1 and 2": nil, "channel 3": {3}, "channels 6 and 1": {6, 1}} {
			r, got, err := read(t, b, Options{Channels: pick})
			if pick == nil {
				pick = []int{1, 2}
			}
			if err != nil || !strings.HasSuffix(r.Describe(), "44056 Hz, 6 channels, using only "+says) || r.Format().Channels != len(pick) {
				t.Errorf("%s: %v", r.Describe(), err)
			}
			for i, c := range pick {
				if !slices.Equal(pcmtest.Channel(got, len(pick), i), pcmtest.Channel(floats(raw), 6, c-1)) {
					t.Errorf("%s: channel %d differs", file, c)
				}
			}
		}
		for _, pick := range [][]int{{7}, {0}, {1, 2, 3}} {
			if _, err := Open(pipe(b), Options{Channels: pick}); err == nil {
				t.Errorf("picked %v", pick)
			}
		}
	}
}

func TestRaw(t *testing.T) {
	raw := sound(2, 3000)
	for name, flags := range map[string]string{
		"s16le": "", "s24be": "-b 24 -B", "s32le": "-b 32", "f64be": "-e float -b 64 -B", "u8": "-e unsigned -b 8", "mulaw": "-e mu-law",
	} {
		f, err := ParseRaw(name + ":48000:2")
		if err != nil {
			t.Fatal(err)
		}
		r, got, err := read(t, pcmtest.Run(t, raw, sox+flags+" -t raw -"), Options{Raw: f})
		if err != nil || r.Frames() != 3000 || len(got) != 6000 || pcmtest.MaxDiff(got, floats(raw)) > 0.01 {
			t.Errorf("%s: %d values, %v", name, len(got), err)
		}
	}
	for _, bad := range []string{"", "s16le", "s16le:48000", "s17:48000:2", "s16le:48:2", "s16le:48000:0", "s16le:48000:2:1"} {
		if _, err := ParseRaw(bad); err == nil {
			t.Errorf("accepted %q", bad)
		}
	}
}

func TestFLACWithTags(t *testing.T) {
	raw := sound(2, frames)
	b := pcmtest.Run(t, raw, flacRaw+"--sample-rate=24000 -c -")
	expect(t, slices.Concat(id3(raw), b, id3v1), floats(raw), 0)
}

func Test32BitFLAC(t *testing.T) {
	// Opposite channels near full scale, so that their difference needs 33 bits.
	var raw []byte
	var want []float32
	for i := range frames {
		x := int64(2e9 * math.Sin(float64(i)/50))
		raw, want = append(append(raw, u32(x)...), u32(-x)...), append(want, float32(x)/(1<<31), float32(-x)/(1<<31))
	}
	expect(t, pcmtest.Run(t, raw, flacRaw+"--bps=32 --sample-rate=48000 -m -c -"), want, 0)
}

func TestRefusalsNameTheCause(t *testing.T) {
	raw, rng := sound(2, frames), rand.New(rand.NewPCG(1, 1))
	noise, quiet := make([]byte, 200000), make([]byte, 200000)
	for i := range noise {
		noise[i] = byte(rng.Uint32())
	}
	for p := range slices.Chunk(quiet, 2) {
		pcm.PackInt16(p, []float32{float32(rng.NormFloat64()) / 20000})
	}
	check := func(b []byte, says ...string) {
		t.Helper()
		refused(t, b, Options{}, says...)
	}
	check(nil, "empty")
	for _, b := range [][]byte{raw, noise, quiet, make([]byte, 100000), []byte("running order\n")} {
		check(b, "not WAV", "raw PCM")
	}
	check(riff(fmt48, chunk("data", raw))[:30], "truncated", "WAV header")
	check(id3(raw)[:500], "truncated", "ID3")
	check(riff(fmtChunk(tagPCM, 2, 0, 16), chunk("data", raw)), "sampling rate of 0")
	check(riff(fmtChunk(tagPCM, maxChannels+1, 8000, 16), chunk("data", raw)), "channel count of 257")
	check(riff(fmtChunk(0x1234, 2, 8000, 16), chunk("data", raw)), "0x1234")
	check(riff(fmt48), "no audio")
	check(riff(fmtChunk(tagLayer3, 2, 8000, 0), chunk("data", raw)), "labelled as MPEG")
	check(pcmtest.Run(t, raw, "lame -r -t -s 48 --freeformat -b 128 - -")[:384], "free format with only one frame")
	check(pcmtest.Run(t, raw, "lame -r -t -s 48 - -")[:300], "truncated", "first MPEG")
	protected := pcmtest.Run(t, raw, "twolame -r -s 48000 -b 192 -p - -")
	for frame := range slices.Chunk(protected, 576) {
		frame[4] ^= 1
	}
	check(protected, "Layer II", "CRC")
}

func TestReadErrorsAreNotTheEnd(t *testing.T) {
	raw, broken := sound(2, 4*frames), errors.New("input/output error")
	for _, command := range []string{sox + "-t wav -", sox + "-t flac -", "lame -r - -", "lame -r -s 24 - -"} {
		b := pcmtest.Run(t, raw, command)
		for _, n := range []int{0, 20, len(b) / 2} {
			r, err := Open(io.MultiReader(bytes.NewReader(b[:n]), iotest.ErrReader(broken)), Options{})
			if err == nil {
				_, err = drain(r)
			}
			if !errors.Is(err, broken) {
				t.Errorf("%s, after %d octets: %v", command, n, err)
			}
		}
	}
}

// stalled is a live pipe with nothing more in it.
type stalled struct{ t *testing.T }

func (s stalled) Read([]byte) (int, error) {
	s.t.Error("waited for more input")
	return 0, io.EOF
}

func TestALivePipeIsNotWaitedFor(t *testing.T) {
	b := sized("RIFF", 0, slices.Concat([]byte("WAVE"), fmt48, sized("data", math.MaxUint32, sound(2, 48))))
	r, err := Open(io.MultiReader(bytes.NewReader(b), stalled{t}), Options{})
	if err != nil {
		t.Fatal(err)
	}
	if n, err := r.Read(make([]float32, 2304)); n != 96 || err != nil || r.Frames() != -1 {
		t.Errorf("%d values, %v", n, err)
	}
}

func FuzzOpen(f *testing.F) {
	raw := sound(2, 300)
	f.Add(riff(chunk("ds64", make([]byte, 28)), fmt48, chunk("data", raw[:40])))
	for _, command := range []string{sox + "-t aifc -", sox + "-t flac -", "lame -r -b 32 --resample 32 - -", "twolame -r -m m -b 32 - -",
		"twolame -r -s 24000 -m j -b 32 - -", sox + "-e ima-adpcm -t wav -", sox + "-e ms-adpcm -t wav -"} {
		f.Add(pcmtest.Run(f, raw, command))
	}
	low := made(f, raw, "lame -r -s 22.05 -V 9 --resample 22.05 -", "x.mp3")
	f.Add(append(id3(raw[:9]), low...))
	f.Add(riff(fmtChunk(tagLayer3, 2, 22050, 0), chunk("data", low)))
	for _, command := range []string{sox + "-t caf", sox + "-t w64", sox + "-c 1 -t flac"} {
		f.Add(append(made(f, raw[:80], command, "x"), low...))
	}
	f.Add(slices.Concat(riff(fmt48, sized("data", 0, raw[:40])), chunk("cue ", raw[:4]), id3v1, low[:300], raw[:99], low))
	f.Fuzz(func(t *testing.T, b []byte) {
		t.Setenv("PATH", "") // no ffmpeg
		for _, src := range []io.Reader{bytes.NewReader(b), pipe(b)} {
			r, err := Open(src, Options{})
			p := make([]float32, 4096)
			// A few octets of FLAC can stand for hours.
			for i := 0; err == nil && i < 200; i++ {
				var n int
				n, err = r.Read(p)
				if step := pcmtest.MaxStep(p[:n]); n%r.Format().Channels != 0 || math.IsNaN(step) || math.IsInf(step, 0) {
					t.Fatalf("%d values of %s, with a step of %g", n, r.Describe(), step)
				}
			}
		}
	})
}
