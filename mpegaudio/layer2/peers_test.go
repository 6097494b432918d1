package layer2

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"github.com/j52/j52/mpegaudio"
)

func mpg123(t *testing.T, stream []byte) []float32 {
	return floats(t, stream, "mpg123", "-q", "-e", "f32", "-s", "-")
}

func ffmpeg(t *testing.T, stream []byte) []float32 {
	return floats(t, stream, "ffmpeg", "-v", "error", "-err_detect", "crccheck+bitstream+buffer+explode",
		"-f", "mp3", "-c:a", "mp2float", "-i", "-", "-f", "f32le", "-")
}

func agree(t *testing.T, peer string, ours, theirs []float32) {
	t.Helper()
	if len(theirs) != len(ours) {
		t.Fatalf("%s gives %d samples, and we give %d", peer, len(theirs), len(ours))
	}
	if worst := peak(difference(ours, theirs)) * 32768; worst > 0.5 {
		t.Errorf("%s differs by %.1f LSB", peer, worst)
	}
}

// One stream steps down through every bit rate, with whole, padded and cut frames.
func TestPeersAgreeAtEveryRate(t *testing.T) {
	for _, sampleRate := range []int{16000, 22050, 24000, 32000, 44100, 48000} {
		for mode := range mpegaudio.SingleChannel + 1 {
			if (testing.Short() && sampleRate != 48000 || sampleRate < 24000) && mode != mpegaudio.JointStereo {
				continue
			}
			t.Run(fmt.Sprint(mode, sampleRate), func(t *testing.T) {
				const each = 4
				rates, n := mpegaudio.LayerII.BitRatesAt(sampleRate, mode), frameSamples*mode.Channels()
				slices.Reverse(rates)
				in := music(each*len(rates), mode.Channels())
				e := newEncoder(t, Config{sampleRate, mode, slices.Max(rates)})
				var frames [][]byte
				var stream []byte
				for i := range each * len(rates) {
					h := mpegaudio.Header{Layer: mpegaudio.LayerII, SampleRate: sampleRate, BitRate: rates[i/each], Padding: i%each == 1}
					cut := i % each / 2 * 11
					frame, err := e.Encode(in[i*n:][:n], mpegaudio.Slot{BitRate: h.BitRate, Padding: h.Padding, Size: h.FrameSize() - cut})
					if err != nil {
						t.Fatal(err)
					}
					frames = append(frames, slices.Clone(frame))
					stream = append(append(stream, frame...), make([]byte, cut)...)
				}
				ours := decode(t, frames)
				agree(t, "mpg123", ours, mpg123(t, stream))
				agree(t, "ffmpeg", ours, ffmpeg(t, stream))
				least := 15.0
				if sampleRate < 32000 {
					least = 11 // the stream goes down to 8 kbit/s
				}
				if got := snr(in, ours[e.Delay()*mode.Channels():]); got < least {
					t.Errorf("the signal is only %.1f dB above the noise", got)
				}
			})
		}
	}
}

func TestPeersAgreeOnEveryBound(t *testing.T) {
	var frames [][]byte
	bounds := map[uint8]bool{}
	for bound := 4; bound <= 16; bound += 4 {
		// The channels are opposite below the bound, and alike above it.
		in := synthesise(6, 2, func(i, ch int) (v float64) {
			for sb := range 20 {
				tone := 0.03 * sine(750*float64(sb)+300+7*float64(sb), i)
				if ch == 1 && sb < bound {
					tone = -tone
				}
				v += tone
			}
			return v
		})
		frames = append(frames, encode(t, joint128, in)...)
	}
	for _, frame := range frames {
		if h, _ := mpegaudio.ParseHeader(frame); h.Mode == mpegaudio.JointStereo {
			bounds[h.ModeExtension] = true
		}
	}
	if len(bounds) != 4 {
		t.Errorf("only the mode extensions %v were used", bounds)
	}
	agree(t, "mpg123", decode(t, frames), mpg123(t, slices.Concat(frames...)))
	agree(t, "ffmpeg", decode(t, frames), ffmpeg(t, slices.Concat(frames...)))
}

// madplay gives 24-bit integers, holds back the last frame, and needs a whole
// number of kbit/s.
func madplay(t *testing.T, frames [][]byte) []float32 {
	pcm := floats(t, slices.Concat(append(frames, frames[0])...), "madplay", "-Q", "-d", "-b", "32", "-o", "raw:-", "-")
	for i, v := range pcm {
		pcm[i] = float32(int32(math.Float32bits(v))) / (1 << 31)
	}
	return pcm
}

// At 32 and 44.1 kHz mpg123 1.31 reads free format with Table B.2a instead of
// B.2b, and garbles twolame's streams too. ffmpeg has no free format.
func TestPeersAgreeOnFreeFormat(t *testing.T) {
	for _, sampleRate := range []int{32000, 44100, 48000} {
		for _, c := range []Config{{sampleRate, mpegaudio.SingleChannel, 62000}, {sampleRate, mpegaudio.JointStereo, 250000}} {
			t.Run(fmt.Sprint(c), func(t *testing.T) {
				frames := encodeIn(t, c, mpegaudio.Slot{Size: 144 * c.BitRate / sampleRate}, music(12, c.Mode.Channels()))
				if sampleRate == 48000 {
					agree(t, "mpg123", decode(t, frames), mpg123(t, slices.Concat(frames...)))
				}
				if got := snr(decode(t, frames), madplay(t, frames)); !(got > 60) {
					t.Errorf("madplay agrees to only %.1f dB", got)
				}
			})
		}
	}
}
