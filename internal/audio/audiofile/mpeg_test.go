package audiofile

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/j52/j52/internal/audio/pcm/pcmtest"
	"github.com/j52/j52/internal/test/testenv"
)

const lsb = 1.0 / 32768

func mpg123(t *testing.T, b []byte) []float32 {
	return floats(pcmtest.Run(t, b, "mpg123 -q -s -"))
}

func TestMPEGAgreesWithMpg123(t *testing.T) {
	raw := sound(2, 3*frames)
	for _, form := range []struct {
		command, file, name string
		gapless             bool
	}{
		{"twolame -r -s 48000 -p -", "x.mp2", "MPEG-1 Layer II, 48000 Hz, stereo", false},
		{"lame -r -t -s 44.1 -", "x.mp3", "MPEG-1 Layer III, 44100 Hz, stereo", false},
		{"lame -r -s 44.1 -V 2 --tt title --add-id3v2 -", "x.mp3", "MPEG-1 Layer III, 44100 Hz, stereo", true},
		{"lame -r -s 48 -p -a -", "x.mp3", "MPEG-1 Layer III, 48000 Hz, mono", true},
		{"lame -r -s 32 --freeformat -b 150 -", "x.mp3", "MPEG-1 Layer III, 32000 Hz, stereo", true},
		{"lame -r -s 24 -m s -p -b 96 -", "x.mp3", "MPEG-2 Layer III, 24000 Hz, stereo", true},
		{"lame -r -s 16 -a -V 4 --tt title -", "x.mp3", "MPEG-2 Layer III, 16000 Hz, mono", true},
		{"lame -r -s 12 -m s -b 64 -", "x.mp3", "MPEG-2.5 Layer III, 12000 Hz, stereo", true},
		{"lame -r -s 11.025 -a -V 4 -", "x.mp3", "MPEG-2.5 Layer III, 11025 Hz, mono", true},
		{"lame -r -s 8 -m s -", "x.mp3", "MPEG-2.5 Layer III, 8000 Hz, stereo", true},
		{"lame -r -s 24 --freeformat -b 70 -", "x.mp3", "MPEG-2 Layer III, 24000 Hz, stereo", true},
		{"twolame -r -s 24000 -m m -b 64 -p -", "x.mp2", "MPEG-2 Layer II, 24000 Hz, mono", false},
		{"twolame -r -s 22050 -m j -b 48 -d -", "x.mp2", "MPEG-2 Layer II, 22050 Hz, stereo", false},
		{"twolame -r -s 16000 -m s -b 160 -", "x.mp2", "MPEG-2 Layer II, 16000 Hz, stereo", false},
		{ffmpeg48, "x.mp3", "MPEG-1 Layer III, 48000 Hz, stereo", true},
	} {
		t.Run(form.command, func(t *testing.T) {
			b := made(t, raw, form.command, form.file)
			want := mpg123(t, b)
			r := expect(t, b, want, 3*lsb)
			channels := r.Format().Channels
			if r.Describe() != form.name || form.gapless && (r.Frames() != 3*frames || len(want) != 3*frames*channels) {
				t.Errorf("%s, %d frames", r.Describe(), r.Frames())
			}
			_, got, err := read(t, b[:len(b)*3/4+1], Options{})
			if !errors.Is(err, ErrTruncated) || len(got) < len(want)/2 || pcmtest.MaxDiff(got, want) > 3*lsb {
				t.Errorf("cut short, it gave %d values and %v", len(got), err)
			}
		})
	}
}

func TestMPEG2AtEveryKindOfFrameLength(t *testing.T) {
	drums := pcmtest.Run(t, nil, "sox", testenv.Shared(t, "audio/drum_loop.flac"), "-r", "22050", "-t", "s16", "-", "trim", "0", "1")
	rates := []int{64, 24, 32, 96, 160}
	if testing.Short() {
		rates = rates[:1]
	}
	for _, kbit := range rates {
		b := pcmtest.Run(t, drums, fmt.Sprintf("lame -r -t -s 22.05 --resample 22.05 -b %d - -", kbit))
		want := mpg123(t, b)
		_, got, err := read(t, b, Options{})
		if err != nil || len(got) != len(want) {
			t.Fatalf("%d kbit/s: %d values, want %d; %v", kbit, len(got), len(want), err)
		}
		if diff := pcmtest.MaxDiff(got, want); diff > 3*lsb {
			t.Errorf("%d kbit/s: %.0f LSB from mpg123", kbit, diff/lsb)
		}
	}
}

func TestMPEGInWrappings(t *testing.T) {
	raw := sound(2, frames)
	// A picture that holds whole frames of something else.
	picture := append([]byte("APIC\xFF\xD8\xFF\xE0"), bytes.Repeat(pcmtest.Run(t, raw, "twolame -r -s 32000 - -"), 20)...)
	for command, tag := range map[string]int64{"twolame -r -s 48000 - -": tagMPEG, "lame -r -t - -": tagLayer3, "lame -r -t -s 24 -m s - -": tagLayer3} {
		b := pcmtest.Run(t, raw, command)
		want := mpg123(t, b)
		expect(t, slices.Concat(id3(picture), make([]byte, 100000), b, id3v1), want, 3*lsb)
		expect(t, slices.Concat([]byte("ICY 200 OK\xFF\xFB\x90"), raw[:3000], b), want, 3*lsb)

		wav := riff(chunk("bext", make([]byte, 603)), fmtChunk(tag, 2, 48000, 0), chunk("mext", make([]byte, 12)), chunk("data", b), chunk("cart", picture))
		if r := expect(t, wav, want, 3*lsb); !strings.Contains(r.Describe(), "I in BWF") {
			t.Error(r.Describe())
		}
		if stale := int64(100); len(b) > 4096+100 { // the recorder crashed
			head := slices.Concat([]byte("WAVE"), fmtChunk(tag, 2, 48000, 0), sized("data", stale, nil))
			expect(t, sized("RIFF", int64(len(head))+stale, append(head, b...)), want, 3*lsb)
		}
		if _, got, err := read(t, wav[:700+len(b)/2], Options{}); !errors.Is(err, ErrTruncated) || len(got) < len(want)/3 {
			t.Errorf("%s in WAV, cut short: %d values and %v", command, len(got), err)
		}
	}
	b := made(t, raw, ffmpeg48+"-c mp2", "x.wav")
	expect(t, b, floats(pcmtest.Run(t, b, "ffmpeg -c mp2float -i - -f s16le -")), 3*lsb)
}

func TestMP3CutAtTheFrontStartsQuietly(t *testing.T) {
	for _, rate := range []string{"44.1", "22.05"} {
		b := pcmtest.Run(t, sound(2, 3*frames), "lame -r -t -s "+rate+" - -")
		if _, got, err := read(t, b[len(b)/3:], Options{}); err != nil || len(got) < 2*frames || slices.Max(got) > 0.5 {
			t.Errorf("%s kHz: %d values, %v", rate, len(got), err)
		}
	}
}

func TestLayerI(t *testing.T) {
	b := testenv.ReadShared(t, "conformance/l1-fl1.bit")
	expect(t, b, mpg123(t, b), 3*lsb)
}
