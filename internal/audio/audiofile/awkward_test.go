package audiofile

import (
	"bytes"
	"errors"
	"io"
	"math"
	"math/rand/v2"
	"runtime"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/j52/j52/internal/audio/pcm"
	"github.com/j52/j52/internal/audio/pcm/pcmtest"
	"github.com/j52/j52/internal/test/testenv"
)

func noise(n int) []byte {
	b := make([]byte, n)
	_, _ = rand.NewChaCha8([32]byte{}).Read(b) // it cannot fail
	return b
}

// tones is half a second at 48 kHz of 500 Hz on the left and 3 kHz on the right.
func tones() []byte {
	mono := pcm.Format{Rate: 48000, Channels: 1}
	left, right := pcmtest.Sine(mono, 500, 0, 24000), pcmtest.Sine(mono, 3000, 0, 24000)
	b := make([]byte, 4*len(left))
	for i := range left {
		pcm.PackInt16(b[4*i:], []float32{left[i], right[i]})
	}
	return b
}

// strength returns the amplitude of a tone in one channel, for 0.1 s from a time.
func strength(p []float32, f pcm.Format, channel int, hz, at float64) float64 {
	from := int(at * float64(f.Rate))
	amplitude, _, _ := pcmtest.Fit(pcmtest.Channel(p, f.Channels, channel)[from:from+f.Rate/10], hz/float64(f.Rate))
	return amplitude
}

func seconds(p []float32, f pcm.Format) float64 { return float64(len(p)/f.Channels) / float64(f.Rate) }

func TestSharedAwkwardFiles(t *testing.T) {
	testenv.Tool(t, "ffmpeg")
	for name, want := range map[string]float64{
		"rates.mp3": 6, "mono-first.mp3": 4, "joined.wav": 4, "joined.flac": 4, "hole.mp2": 2, "one-bad-octet.flac": 2,
		"junk-first.mp3": 2, "memo.m4a": 2, "message.opus": 2, "podcast.ogg": 2,
	} {
		t.Run(name, func(t *testing.T) {
			r, got, err := read(t, testenv.ReadShared(t, "awkward/"+name), Options{})
			damaged := name == "hole.mp2" || name == "one-bad-octet.flac"
			f := r.Format()
			t.Logf("%s: %.3f s; %v", r.Describe(), seconds(got, f), err)
			if damaged != errors.Is(err, ErrDamaged) || !damaged && err != nil {
				t.Errorf("error %v", err)
			}
			// An MP3 with no LAME tag keeps its encoder's delay and padding.
			if math.Abs(seconds(got, f)-want) > 0.03*want || f.Channels != 2 || f.Rate < 44100 {
				t.Fatalf("%.3f s of %v", seconds(got, f), f)
			}
			end := got[len(got)-2*f.Rate:]
			if pcmtest.MaxDiff(pcmtest.Channel(end, 2, 0), pcmtest.Channel(end, 2, 1)) < 0.1 {
				t.Error("left and right are the same")
			}
		})
	}
	refused(t, testenv.ReadShared(t, "awkward/dolby.wav"), Options{}, "AC-3")
}

// refused checks that b gives no sound, from a file or a pipe, and an error with some words in it.
func refused(t *testing.T, b []byte, o Options, says ...string) {
	t.Helper()
	for _, src := range []io.Reader{bytes.NewReader(b), pipe(b)} {
		r, err := Open(src, o)
		if err == nil {
			var got []float32
			got, err = drain(r)
			if slices.ContainsFunc(got, func(x float32) bool { return x != 0 }) {
				t.Errorf("%s gave sound", r.Describe())
			}
		}
		for _, word := range says {
			if err == nil || !strings.Contains(err.Error(), word) || strings.Contains(err.Error(), "\n") {
				t.Errorf("want %q, got %v", word, err)
			}
		}
	}
}

func TestFilesEndToEnd(t *testing.T) {
	type part struct {
		octets []byte
		mono   bool
	}
	raw := tones()
	parts := map[string]part{
		"WAV":              {made(t, raw, sox+"-b 24", "x.wav"), false},
		"low mono WAV":     {made(t, raw, sox+"-r 11025 -c 1 -b 8", "x.wav"), true},
		"piped WAV":        {pcmtest.Run(t, raw, ffmpeg48+"-ar 32000 -f wav -"), false},
		"AIFF":             {made(t, raw, sox+"-r 44100", "x.aiff"), false},
		"FLAC":             {made(t, raw, sox+"-r 32000", "x.flac"), false},
		"piped mono FLAC":  {pcmtest.Run(t, raw, ffmpeg48+"-ac 1 -f flac -"), true},
		"mono MP3":         {made(t, raw, "lame -r -s 48 -a --resample 44.1 --tt one --add-id3v2 -", "x.mp3"), true},
		"MPEG-2 MP3":       {made(t, raw, "lame -r -s 48 --resample 22.05 --tt two --add-id3v2 -", "x.mp3"), false},
		"untagged MP3":     {made(t, raw, "lame -r -s 48 -", "x.mp3"), false},
		"WAV with trailer": {riff(fmt48, chunk("data", raw), chunk("iXML", noise(5001)), chunk("id3 ", id3(raw))), false},
	}
	for firstName, first := range parts {
		for secondName, second := range parts {
			if firstName == "piped WAV" && secondName == "untagged MP3" {
				continue // in PCM of no stated length, MPEG frames are not looked for
			}
			t.Run(firstName+", "+secondName, func(t *testing.T) {
				synctest.Test(t, func(t *testing.T) { // so that a busy machine does not cut the survey short
					r, got, err := read(t, slices.Concat(first.octets, second.octets), Options{})
					f := r.Format()
					if err != nil || math.Abs(seconds(got, f)-1) > 0.001 || (f.Channels == 1) != (first.mono && second.mono) {
						t.Fatalf("%s: %.4f s, %v", r.Describe(), seconds(got, f), err)
					}
					for i, p := range []part{first, second} {
						want := [2]float64{0.5, 0}
						if p.mono {
							want = [2]float64{0.25, 0.25}
						}
						at := 0.2 + 0.5*float64(i)
						if low, high := strength(got, f, 0, 500, at), strength(got, f, 0, 3000, at); math.Abs(low-want[0]) > 0.04 || math.Abs(high-want[1]) > 0.04 {
							t.Errorf("part %d has %.3f and %.3f on the left", i+1, low, high)
						}
					}
				})
			})
		}
	}
}

func TestALowRateOpeningCostsNoTreble(t *testing.T) {
	treble := make([]byte, 4*24000)
	pcm.PackInt16(treble, pcmtest.Sine(stereo48, 14000, 0, 24000))
	low, high := pcmtest.Run(t, tones(), "lame -r -t -s 48 --resample 16 - -"), pcmtest.Run(t, treble, "lame -r -t -s 48 -b 192 - -")
	synctest.Test(t, func(t *testing.T) {
		r, got, err := read(t, slices.Concat(low, high, low), Options{})
		if err != nil || r.Format() != stereo48 || strength(got, stereo48, 0, 14000, 0.8) < 0.45 || strength(got, stereo48, 1, 3000, 1.4) < 0.45 {
			t.Errorf("%s: %v", r.Describe(), err)
		}
	})
}

func TestALivePipeThatTurnsStereo(t *testing.T) {
	mono, stereo := pcmtest.Run(t, tones(), "lame -r -t -a -s 48 - -"), pcmtest.Run(t, tones(), "lame -r -t -s 48 - -")
	for least, channels := range map[pcm.Format]int{{}: 1, {Channels: 2}: 2} {
		synctest.Test(t, func(t *testing.T) {
			src, writer := io.Pipe()
			go func() {
				_, _ = writer.Write(mono) // the reader stays open
				time.Sleep(time.Second)
				_, _ = writer.Write(stereo)
				writer.Close()
			}()
			var warnings []string
			began := time.Now()
			r, err := Open(src, Options{Least: least, Warn: func(s string) { warnings = append(warnings, s) }})
			if err != nil || time.Since(began) > surveyPatience {
				t.Fatalf("after %v: %v", time.Since(began), err)
			}
			got, err := drain(r)
			if f := r.Format(); err != nil || f.Channels != channels || seconds(got, f) < 1 || len(warnings) != 2-channels {
				t.Errorf("%.3f s of %v, %v, %q", seconds(got, f), f, err, warnings)
			}
		})
	}
}

func TestDamageKeepsTheTimeline(t *testing.T) {
	raw := sound(2, 96000)
	for _, command := range []string{"twolame -r -s 48000 - -", "lame -r -t -s 44.1 - -", "lame -r -t -s 22.05 - -", flacRaw + "--sample-rate=48000 -c -"} {
		clean := pcmtest.Run(t, raw, command)
		_, want, _ := read(t, clean, Options{})
		for name, spoil := range map[string][]byte{"zeros": make([]byte, len(clean)/7), "noise": noise(len(clean) / 7)} {
			t.Run(command+" "+name, func(t *testing.T) {
				b := slices.Clone(clean)
				copy(b[len(b)/3:], spoil)
				var warnings []string
				_, got, err := read(t, b, Options{Warn: func(s string) { warnings = append(warnings, s) }})
				if !errors.Is(err, ErrDamaged) || len(got) != len(want) || len(warnings) != 2 {
					t.Fatalf("%d values of %d; %v; %q", len(got), len(want), err, warnings)
				}
				tail := len(want) * 3 / 4
				if pcmtest.MaxDiff(got[:len(want)/4], want) > 0 || pcmtest.MaxDiff(got[tail:], want[tail:]) > lsb {
					t.Error("sound audio is altered or moved")
				}
				if peak := max(slices.Max(got), -slices.Min(got)); peak > 0.7 {
					t.Errorf("a peak of %.2f", peak)
				}
			})
		}
	}
}

func TestAnyBadFLACOctetCostsOneFrame(t *testing.T) {
	const size = 576
	raw := sound(2, 4*size+100)
	clean, want := made(t, raw, flacRaw+"--sample-rate=48000 -b 576 --no-padding --no-seektable - -o", "x.flac"), floats(raw)
	last := bytes.LastIndex(clean, []byte("\xFF\xF8\x6A"))
	for at := bytes.Index(clean, []byte("\xFF\xF8\x2A")); at < last+6; at++ {
		b := slices.Clone(clean)
		b[at] ^= 0x24
		_, got, err := read(t, b, Options{})
		if !errors.Is(err, ErrDamaged) || len(got) != len(want) {
			t.Fatalf("octet %d: %d values, %v", at, len(got), err)
		}
		var wrong int
		for i := range got {
			if got[i] != want[i] {
				wrong++
			}
		}
		if wrong > 2*size {
			t.Fatalf("octet %d: %d values are wrong", at, wrong)
		}
	}
}

func TestCodedAudioLabelledAsPCM(t *testing.T) {
	raw := tones()
	ac3 := pcmtest.Run(t, raw, ffmpeg48+"-c ac3 -f spdif -")
	dts := pcmtest.Run(t, raw, ffmpeg48+"-strict -2 -c dca -f dts -")
	var dts14 []byte // as on a CD: 14 bits in each word
	for at := 0; at+24 <= 8*len(dts); at += 14 {
		word := int16((int(dts[at/8])<<16|int(dts[at/8+1])<<8|int(dts[at/8+2]))<<(at%8)>>8) >> 2
		dts14 = append(dts14, byte(word), byte(word>>8))
	}
	wav := func(b []byte) []byte { return riff(fmt48, chunk("data", b)) }
	s16, _ := ParseRaw("s16le:48000:2")
	refused(t, wav(ac3), Options{}, "AC-3")
	refused(t, wav(ac3[1000:]), Options{}, "AC-3")
	refused(t, wav(ac3), Options{Channels: []int{2}}, "AC-3")
	refused(t, wav(append(make([]byte, 200000), ac3...)), Options{}, "AC-3")
	refused(t, ac3, Options{Raw: s16}, "AC-3")
	refused(t, pcmtest.Run(t, ac3, sox+"-b 24 -t flac -"), Options{}, "AC-3")
	refused(t, wav(dts14), Options{}, "DTS")
	refused(t, pcmtest.Run(t, dts, sox[:len(sox)-2]+"-B - -L -t wav -"), Options{}, "DTS")

	_, got, err := read(t, wav(slices.Concat(raw, ac3, make([]byte, len(raw)), raw)), Options{})
	want := floats(slices.Concat(raw, make([]byte, len(ac3)+len(raw)), raw))
	if err == nil || !strings.Contains(err.Error(), "AC-3") || !slices.Equal(got, want) {
		t.Errorf("in the middle: %d values, off by %g; %v", len(got), pcmtest.MaxDiff(got, want), err)
	}
	// Nothing is seen in noise, or on channels that are not used.
	expect(t, wav(noise(1<<20)), floats(noise(1<<20)), 0)
	// Loud music may have the two sync words by chance, but with no zero before them.
	chance := slices.Concat(raw, []byte{1, 0, 1, 0}, ac3[:8], raw)
	expect(t, wav(chance), floats(chance), 0)
	var four []byte
	for at := 0; at < len(raw); at += 4 {
		four = append(append(four, raw[at:at+4]...), ac3[at:at+4]...)
	}
	expect(t, riff(fmtChunk(tagPCM, 4, 48000, 16), chunk("data", four)), floats(raw), 0)
}

func TestWhatFollowsAudioOfNoLength(t *testing.T) {
	raw := sound(2, frames)
	for name, trailer := range map[string][]byte{
		"LIST":       chunk("LIST", append([]byte("INFO"), chunk("INAM", []byte("title"))...)),
		"two chunks": slices.Concat(chunk("iXML", noise(9001)), chunk("cue ", noise(28))),
		"id3 chunk":  chunk("id3 ", id3(noise(2<<20))),
		"ID3v2":      id3(append([]byte("TIT2"), noise(500)...)),
		"ID3v1":      id3v1,
	} {
		t.Run(name, func(t *testing.T) {
			expect(t, sized("RIFF", 0, slices.Concat([]byte("WAVE"), fmt48, sized("data", 0, raw), trailer)), floats(raw), 0)
		})
	}
	// Audio that only looks like a chunk or a tag is kept.
	raw = slices.Concat(raw, sized("LIST", 40, raw), []byte("TAG ID3 RIFF"), raw)
	expect(t, riff(fmt48, sized("data", 0, raw)), floats(raw), 0)
}

func TestAHeaderOverridesRaw(t *testing.T) {
	raw := tones()
	wrong, _ := ParseRaw("s24be:48000:2")
	for _, command := range []string{sox + "-t wav -", sox + "-t flac -", "twolame -r -s 48000 - -"} {
		b := pcmtest.Run(t, raw, command)
		_, want, _ := read(t, b, Options{})
		synctest.Test(t, func(t *testing.T) {
			var warning string
			_, got, err := read(t, b, Options{Raw: wrong, Warn: func(s string) { warning = s }})
			if err != nil || !slices.Equal(got, want) || !strings.Contains(warning, "--raw") {
				t.Errorf("%s: %d values, %v, %q", command, len(got), err, warning)
			}
			late, writer := io.Pipe()
			time.AfterFunc(time.Minute, func() {
				_, err := writer.Write(b)
				writer.CloseWithError(err)
			})
			began := time.Now()
			r, err := Open(late, Options{Raw: wrong})
			if err != nil || time.Since(began) > surveyPatience {
				t.Fatalf("a late pipe, after %v: %v", time.Since(began), err)
			}
			if got, err = drain(r); err != nil || !slices.Equal(got, want) {
				t.Errorf("%s, late: %d values, %v", command, len(got), err)
			}
		})
	}
}

func TestAudioBehindOtherData(t *testing.T) {
	raw := sound(2, 3*frames)
	for _, command := range []string{"lame -r -t - -", "twolame -r -s 24000 - -", sox + "-t wav -", sox + "-t flac -"} {
		b := pcmtest.Run(t, raw, command)
		_, want, _ := read(t, b, Options{})
		for _, n := range []int{1, 2047, 65000, 300000} {
			expect(t, append(noise(n), b...), want, 0)
		}
	}
	b := pcmtest.Run(t, raw, flacRaw+"--sample-rate=48000 -c -")
	if _, got, err := read(t, b[len(b)/2:], Options{}); err != nil || len(got) < frames || !slices.Equal(got, floats(raw)[6*frames-len(got):]) {
		t.Errorf("FLAC joined late: %d values, %v", len(got), err)
	}
}

func TestWarningOfSilentChannels(t *testing.T) {
	var b []byte
	for frame := range slices.Chunk(tones(), 4) {
		b = append(append(b, 0, 0, 0, 0), frame...)
	}
	b = riff(fmtChunk(tagPCM, 4, 48000, 16), chunk("data", b))
	for want, pick := range map[string][]int{"silence on channels 1 and 2, but sound on channels 3 and 4": nil, "silence on channel 2,": {2}, "": {1, 3}} {
		var got string
		_, _, err := read(t, b, Options{Channels: pick, Warn: func(s string) { got = s }})
		if err != nil || !strings.Contains(got, want) || want == "" && got != "" {
			t.Errorf("%v: %q, %v", pick, got, err)
		}
	}
}

// repeated gives a head, and then a body for ever.
type repeated struct{ rest, body []byte }

func (r *repeated) Read(p []byte) (int, error) {
	if len(r.rest) == 0 {
		r.rest = r.body
	}
	n := copy(p, r.rest)
	r.rest = r.rest[n:]
	return n, nil
}

func TestMemoryDoesNotGrowWithLength(t *testing.T) {
	raw := sound(2, frames)
	wav, mp2, flac := riff(fmt48, chunk("data", raw)), pcmtest.Run(t, raw, "twolame -r -s 48000 - -"), pcmtest.Run(t, raw, sox+"-t flac -")
	held := func() int64 {
		var m runtime.MemStats
		runtime.GC()
		runtime.ReadMemStats(&m)
		return int64(m.HeapAlloc)
	}
	for name, src := range map[string]*repeated{
		"endless WAV":  {riff(fmt48, sized("data", math.MaxUint32, nil)), raw},
		"damaged MPEG": {nil, slices.Concat(mp2, noise(3000))},
		"joined files": {nil, slices.Concat(wav, flac, mp2)},
	} {
		r, err := Open(src, Options{})
		p := make([]float32, 4096)
		play := func(seconds int) int64 {
			for left := seconds * 96000; left > 0 && err == nil; {
				var n int
				n, err = r.Read(p)
				left -= n
			}
			return held()
		}
		if early, late := play(5), play(120); err != nil || late-early > 256<<10 {
			t.Errorf("%s: %d octets, then %d; %v", name, early, late, err)
		}
		runtime.KeepAlive(r)
	}
}
