package fit

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"os/exec"
	"slices"
	"testing"

	"github.com/j52/j52/internal/test/testenv"
	"github.com/j52/j52/mpegaudio"
)

// Codecs without J.52 mostly send no CRC either. ffmpeg's encoders stand for them.
func TestPlainMPEGInEverySense(t *testing.T) {
	ffmpeg, source := testenv.Tool(t, "ffmpeg"), testenv.Shared(t, "audio/speech_male.flac")
	for _, c := range []struct {
		coding   string
		rate, hz int
	}{{"mp2", 64000, 24000}, {"mp2", 128000, 44100}, {"mp3", 64000, 32000}, {"mp3", 56000, 16000}} {
		args := []string{"-v", "error", "-t", "1", "-i", source, "-ac", "1", "-ar", fmt.Sprint(c.hz), "-b:a", fmt.Sprint(c.rate), "-f", c.coding}
		if c.coding == "mp3" {
			args = append(args, "-write_xing", "0", "-id3v2_version", "0")
		}
		file, err := exec.Command(ffmpeg, append(args, "-")...).Output()
		if err != nil {
			t.Fatal(err)
		}
		for sense := range Sense(senses) {
			line := shifted(file, int(sense)*2)
			sense.Turn(line)
			s, got := listen(c.rate, Unsignalled, slices.Concat(ones(50), line))
			var frames []byte
			for _, f := range got {
				frames = append(frames, f.Octets...)
			}
			if s.Sense() != sense || !bytes.Equal(frames, file) {
				t.Errorf("%+v, %v: %d octets of %d, %v", c, sense, len(frames), len(file), s.Sense())
			}
		}
	}
}

// An end that answers in kind changes its sense once it knows the caller's.
func TestSenseChanges(t *testing.T) {
	line := makeStream(t, mustPlan(t, Format{LineRate: 64000, SampleRate: 48000, Layer: 2, Mode: mpegaudio.SingleChannel}), 40).octets
	LSBFirst.Turn(line[2000:])
	s, got := listen(64000, Unsignalled, line)
	lost := slices.DeleteFunc(slices.Clone(got), func(f Frame) bool { return f.State < Broken })
	if len(got) != 40 || len(lost) > senseless+1 || s.Sense() != LSBFirst {
		t.Errorf("%d frames, %d lost, %v", len(got), len(lost), s.Sense())
	}
}

// We declare Layer I, so its frames must be found on a line too.
func TestLayerI(t *testing.T) {
	file := testenv.ReadShared(t, "conformance/l1-fl2.bit")
	h, _ := mpegaudio.ParseHeader(file)
	got := receive(h.BitRate, 0, slices.Concat(ones(100), file, ones(1000)), nil)
	var frames []byte
	for _, f := range got {
		frames = append(frames, f.Octets...)
	}
	if h.Layer != mpegaudio.LayerI || !bytes.Equal(frames, file) {
		t.Errorf("%+v: %d octets of %d", h, len(frames), len(file))
	}
}

func TestNoiseHoldsNoFrames(t *testing.T) {
	noise := make([]byte, 2<<20)
	_, _ = rand.NewChaCha8([32]byte{}).Read(noise)
	if got := receive(124800, Unsignalled, noise, nil); len(got) > 0 {
		t.Errorf("%d frames in noise, the first %+v", len(got), got[0].Header)
	}
}
