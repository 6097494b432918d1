package mpeg

import (
	"math"
	"testing"

	"github.com/j52/j52/internal/audio/pcm"
	"github.com/j52/j52/internal/coding"
	"github.com/j52/j52/mpegaudio"
	"github.com/j52/j52/mpegaudio/layer2"
)

// riseAfter plays a loud tone and then a quiet one, of which every fourth frame is in the given
// condition. It returns the level, in dB over the quiet tone, of a suspect frame that is 6 dB louder.
func riseAfter(t *testing.T, condition coding.Condition) float64 {
	const loudUntil, last, quiet = 20, 60, 0.05
	encoder, err := layer2.NewEncoder(layer2.Config{SampleRate: 48000, Mode: mpegaudio.SingleChannel, BitRate: 64000})
	if err != nil {
		t.Fatal(err)
	}
	var power float64
	d := NewDecoder(coding.Output{Status: new(coding.Received), Audio: func(_ pcm.Format, p []float32) {
		power = 0
		for _, x := range p {
			power += float64(x*x) / float64(len(p))
		}
	}})
	audio := make([]float32, mpegaudio.FrameSamples)
	for i := range last + 1 {
		f, size := coding.Frame{}, quiet
		switch {
		case i < loudUntil:
			size = 0.5
		case i == last:
			f.Condition, size = coding.Suspect, 2*quiet
		case i%4 == 0:
			f.Condition = condition
		}
		for n := range audio {
			audio[n] = float32(size * math.Sin(2*math.Pi*float64(n)/48))
		}
		f.Octets, err = encoder.Encode(audio, mpegaudio.Slot{BitRate: 64000, Size: 192})
		if err != nil {
			t.Fatal(err)
		}
		f.Header, err = mpegaudio.ParseHeader(f.Octets)
		if err != nil {
			t.Fatal(err)
		}
		d.Decode(f)
	}
	return 10 * math.Log10(power/(quiet*quiet/2))
}

func TestSuspectAndBrokenFramesBothMarkALineAsBad(t *testing.T) {
	for name, condition := range map[string]coding.Condition{"suspect": coding.Suspect, "broken": coding.Broken} {
		if got := riseAfter(t, condition); got > 2.5 {
			t.Errorf("after %s frames, a doubtful one plays %.1f dB over the programme", name, got)
		}
	}
	if got := riseAfter(t, coding.Unchecked); got < 3.5 {
		t.Errorf("on a fair line, the rise is held to %.1f dB", got)
	}
}
