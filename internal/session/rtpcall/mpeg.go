package rtpcall

import (
	"cmp"
	"encoding/binary"
	"fmt"
	"slices"
	"time"

	"github.com/j52/j52/internal/coding"
	"github.com/j52/j52/mpegaudio"
)

// MPEG audio in RTP (RFC 2250 3.5), and its fmtp (RFC 3555 4.1.17).

// mpegHead is the octets before the audio: two of zero, and a fragment's offset.
const mpegHead = 4

var modeNames = [...]string{
	mpegaudio.Stereo: "stereo", mpegaudio.JointStereo: "joint_stereo", mpegaudio.DualChannel: "dual_channel", mpegaudio.SingleChannel: "single_channel",
}

var mpegRates = []int{16000, 22050, 24000, 32000, 44100, 48000}

func mpegParameters(f coding.Format) string {
	return fmt.Sprintf("layer=%d;samplerate=%d;bitrate=%d;mode=%s", f.Layer, f.SampleRate, f.BitRate, modeNames[f.Mode])
}

// mpegFormat returns what an fmtp asks for, with this end's choice for whatever it
// leaves open, or false if it rules the layer out.
func (c chooser) mpegFormat(fmtp string, layer mpegaudio.Layer) (coding.Format, bool) {
	const usualBitRate = 128000
	if layers := numbers(fmtp, "layer"); len(layers) > 0 && !slices.Contains(layers, int(layer)) {
		return coding.Format{}, false
	}
	w, fitting := c.choice.Wish, c.choice.Fitting
	f := coding.Format{Kind: coding.MPEG, Layer: layer, SampleRate: 48000, Reservoir: fitting.Reservoir}
	if slices.Contains(mpegRates, w.SampleRate) {
		f.SampleRate = w.SampleRate
	}
	if rates := numbers(fmtp, "samplerate"); len(rates) > 0 && !slices.Contains(rates, f.SampleRate) {
		f.SampleRate = rates[0]
	}
	if !slices.Contains(mpegRates, f.SampleRate) {
		return f, false
	}
	rate := number(fmtp, "bitrate")
	if rate < 1000 { // some give kbit/s
		rate *= 1000
	}
	rate = cmp.Or(rate, w.BitRate, 64000*w.Channels, usualBitRate)
	f.Mode = fitting.ModeAt(layer, rate, c.channels)
	switch asked := parameter(fmtp, "mode"); {
	case asked == "mono":
		f.Mode = mpegaudio.SingleChannel
	case slices.Contains(modeNames[:], asked):
		f.Mode = mpegaudio.Mode(slices.Index(modeNames[:], asked))
	}
	legal := layer.BitRatesAt(f.SampleRate, f.Mode)
	above, _ := slices.BinarySearch(legal, rate+1)
	f.BitRate = legal[max(above-1, 0)]
	return f, true
}

// mpegRooms gives frames of a standard length, padded to keep the bit rate.
type mpegRooms struct {
	header mpegaudio.Header
	// owed is the part of an octet that earlier frames fell short by, times the sampling rate.
	owed int
}

func (r *mpegRooms) Next() coding.Room {
	h := r.header
	r.owed += h.Samples() / 8 * h.BitRate % h.SampleRate
	h.Padding = r.owed >= h.SampleRate
	r.owed %= h.SampleRate
	return coding.Room{BitRate: h.BitRate, Padding: h.Padding, Size: h.FrameSize()}
}

func (r *mpegRooms) Peek() coding.Room {
	ahead := *r
	return ahead.Next()
}

func fragmentOffset(payload []byte) int { return int(binary.BigEndian.Uint16(payload[2:])) }

// firstFrame returns the header and the size of the frame that audio starts with.
// The size is beyond the audio's if the rest is in fragments.
func firstFrame(audio []byte) (h mpegaudio.Header, size int, ok bool) {
	h, err := mpegaudio.ParseHeader(audio)
	if err != nil {
		return h, 0, false
	}
	if h.BitRate != 0 {
		return h, h.FrameSize(), true
	}
	// A free-format frame runs to the next header like its own.
	const padding, shortest = 0x02, 48
	for at := shortest; at+mpegaudio.HeaderSize <= len(audio); at++ {
		if b := audio[at:]; b[0] == audio[0] && b[1] == audio[1] && b[2]|padding == audio[2]|padding && b[3]&0x0F == audio[3]&0x0F {
			return h, at, true
		}
	}
	return h, len(audio), true
}

func frameLength(h mpegaudio.Header) time.Duration { return lasts(int64(h.Samples()), h.SampleRate) }

// mpegLength returns the duration of the frames that start in a payload.
func mpegLength(payload []byte) (length time.Duration) {
	if len(payload) < mpegHead || fragmentOffset(payload) != 0 {
		return 0
	}
	for audio := payload[mpegHead:]; ; {
		h, size, ok := firstFrame(audio)
		if !ok {
			return length
		}
		length += frameLength(h)
		audio = audio[min(size, len(audio)):]
	}
}
