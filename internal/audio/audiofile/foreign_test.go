package audiofile

import (
	"errors"
	"io"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/j52/j52/internal/audio/pcm/pcmtest"
)

func TestFormatsThroughFFmpeg(t *testing.T) {
	// Long enough that ffmpeg could not keep an MP4 from a pipe in its buffer.
	raw := slices.Repeat(tones(), 8)
	for file, form := range map[string]struct{ flags, name string }{
		"x.ogg": {"", "Ogg Vorbis"}, "x.opus": {"", "Ogg Opus"}, "x.m4a": {"-b:a 256k", "MP4"}, "x.aac": {"", "AAC"},
		"x.ts": {"", "transport stream"}, "x.caf": {"-c alac", "CAF with"}, "x.aiff": {"-c adpcm_ima_qt", "AIFF-C"}, "x.nut": {"-c pcm_s16le", "audio"},
	} {
		t.Run(file, func(t *testing.T) {
			b := made(t, raw, ffmpeg48+form.flags, file)
			// A name that a shell, or ffmpeg, would take for something else.
			path := filepath.Join(t.TempDir(), "-concat:a|b $(c).wav")
			if err := os.WriteFile(path, b, 0o600); err != nil {
				t.Fatal(err)
			}
			disk, err := os.Open(path)
			if err != nil {
				t.Fatal(err)
			}
			defer disk.Close()
			for _, src := range []io.Reader{disk, pipe(b)} {
				r, err := Open(src, Options{})
				if err != nil {
					t.Fatal(err)
				}
				got, err := drain(r)
				r.Close()
				if err != nil || !strings.Contains(r.Describe(), form.name) || r.Format() != stereo48 || math.Abs(seconds(got, stereo48)-4) > 0.05 {
					t.Fatalf("%s: %.3f s, %v", r.Describe(), seconds(got, stereo48), err)
				}
				if left, right := strength(got, stereo48, 0, 500, 3), strength(got, stereo48, 1, 3000, 3); left < 0.45 || right < 0.45 {
					t.Errorf("tones of %.2f and %.2f", left, right)
				}
			}
			t.Setenv("PATH", "")
			refused(t, b, Options{}, form.name, "apt install ffmpeg")
		})
	}
}

func TestFaultsThroughFFmpeg(t *testing.T) {
	raw := slices.Repeat(tones(), 8)
	ogg := made(t, raw, ffmpeg48+"-page_duration 200000", "x.opus")
	if _, got, err := read(t, append(riff(fmt48, chunk("data", raw)), ogg...), Options{}); err != nil || len(got) != len(raw) {
		t.Errorf("after a WAV: %d values, %v", len(got), err)
	}
	if _, got, err := read(t, ogg[:len(ogg)/2], Options{}); !errors.Is(err, ErrTruncated) || seconds(got, stereo48) < 1.5 {
		t.Errorf("cut short: %.3f s, %v", seconds(got, stereo48), err)
	}
	ogg[len(ogg)/2] ^= 0xFF
	if _, got, err := read(t, ogg, Options{}); !errors.Is(err, ErrDamaged) || math.Abs(seconds(got, stereo48)-4) > 0.03 {
		t.Errorf("damaged: %.3f s, %v", seconds(got, stereo48), err)
	}
	aac := made(t, raw, ffmpeg48, "x.aac")
	if _, got, err := read(t, aac[len(aac)/2:], Options{}); err != nil || seconds(got, stereo48) < 1.5 {
		t.Errorf("AAC joined late: %.3f s, %v", seconds(got, stereo48), err)
	}
	m4a := made(t, raw, ffmpeg48, "x.m4a")
	refused(t, m4a[:len(m4a)/2], Options{}, "MP4", "moov atom not found")
	refused(t, made(t, nil, "ffmpeg -f lavfi -i color=s=16x16:d=0.1", "x.avi"), Options{}, "no audio track")

	// ffmpeg is not let to guess: it would decode the PCM before these frames as AC-3 too.
	refused(t, slices.Concat(raw[:1000], made(t, raw, ffmpeg48, "x.ac3")), Options{}, "raw PCM")

	// ffmpeg is not let to open what a file names.
	other := filepath.Join(t.TempDir(), "other.aac")
	if err := os.WriteFile(other, aac, 0o600); err != nil {
		t.Fatal(err)
	}
	list := filepath.Join(filepath.Dir(other), "list")
	if err := os.WriteFile(list, []byte("#EXTM3U\n#EXT-X-TARGETDURATION:4\n#EXTINF:4,\nfile:"+other+"\n#EXT-X-ENDLIST\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	pcmtest.Run(t, nil, "ffmpeg -i", list, "-f", "null", "-")
	disk, err := os.Open(list)
	if err != nil {
		t.Fatal(err)
	}
	defer disk.Close()
	if _, err := Open(disk, Options{}); !errors.Is(err, errUnknown) {
		t.Errorf("a list of files: %v", err)
	}
}

func TestWhatFollowsAnOggFilePlays(t *testing.T) {
	raw := slices.Repeat(tones(), 2)
	vorbis, opus := made(t, raw, ffmpeg48, "x.ogg"), made(t, raw, ffmpeg48+"-page_duration 100000", "x.opus")
	wave := riff(fmt48, chunk("data", raw))
	for name, parts := range map[string][][]byte{
		"another codec":        {vorbis, opus, wave},
		"the same codec":       {vorbis, vorbis, made(t, raw, ffmpeg48+"-c flac", "x.oga")},
		"after part of a page": {opus[:len(opus)-20], wave, vorbis},
	} {
		r, err := Open(pipe(slices.Concat(parts...)), Options{})
		if err != nil {
			t.Fatal(name, err)
		}
		got, err := drain(r)
		r.Close()
		if cut := name == "after part of a page"; (err != nil) != cut || math.Abs(seconds(got, stereo48)-3) > 0.12 {
			t.Fatalf("%s: %.3f s, %v", name, seconds(got, stereo48), err)
		}
		for _, at := range []float64{0.5, 1.5, 2.5} {
			if left := strength(got, stereo48, 0, 500, at); left < 0.45 {
				t.Errorf("%s: a tone of %.2f at %g s", name, left, at)
			}
		}
	}
}

func TestAC3IsNotTakenForRawPCM(t *testing.T) {
	raw, err := ParseRaw("s16le:48000:2")
	if err != nil {
		t.Fatal(err)
	}
	for _, rate := range []string{"48000", "44100"} {
		r, err := Open(pipe(made(t, tones(), ffmpeg48+"-ar "+rate, "x.ac3")), Options{Raw: raw})
		if err != nil {
			t.Fatal(err)
		}
		r.Close()
		if !strings.Contains(r.Describe(), "AC-3") {
			t.Errorf("at %s Hz it is read as %s", rate, r.Describe())
		}
	}
}

func FuzzOggRun(f *testing.F) {
	page := func(flags byte, body string) []byte {
		return slices.Concat([]byte(oggMagic), []byte{flags}, make([]byte, 20), []byte{1, byte(len(body))}, []byte(body))
	}
	f.Add(slices.Concat(page(oggFirstPage, "one"), []byte("damage"), page(oggLastPage, "RIFF"), page(oggFirstPage, "two")))
	f.Fuzz(func(t *testing.T, b []byte) {
		in := newInput(pipe(b))
		run, err := io.ReadAll(&oggRun{in: in})
		rest, _ := io.ReadAll(in)
		if err != nil || !slices.Equal(append(run, rest...), b) {
			t.Errorf("%d octets and %d left, of %d; %v", len(run), len(rest), len(b), err)
		}
	})
}
