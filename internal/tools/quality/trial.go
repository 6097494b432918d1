package main

import (
	"bytes"
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/j52/j52/mpegaudio"
	"github.com/j52/j52/mpegaudio/layer2"
	"github.com/j52/j52/mpegaudio/layer3"
)

var (
	modes = map[string]mpegaudio.Mode{
		"mono": mpegaudio.SingleChannel, "fold": mpegaudio.SingleChannel,
		"stereo": mpegaudio.Stereo, "joint": mpegaudio.JointStereo, "dual": mpegaudio.DualChannel,
	}
	layers       = map[string]mpegaudio.Layer{"2": mpegaudio.LayerII, "3": mpegaudio.LayerIII}
	defaultCases = map[string]string{
		"2": "mono:64,joint:128,joint:192,stereo:256",
		"3": "mono:64,joint:128,joint:192",
	}
)

// A trial is one setting at which ours meets its peer.
type trial struct {
	layer mpegaudio.Layer
	mode  string
	kbit  int
	rate  int  // of sampling
	opus  bool // is the peer
	// untuned leaves the peer at its defaults, in place of its best for programme.
	untuned bool
}

func (t trial) String() string {
	if t.rate != meterRate {
		return fmt.Sprintf("%v, %s %d, %g kHz", t.layer, t.mode, t.kbit, float64(t.rate)/1000)
	}
	return fmt.Sprintf("%v, %s %d", t.layer, t.mode, t.kbit)
}

func parseTrials(layerList, cases string, sampleRate int, opus bool) (trials []trial, err error) {
	for name := range strings.SplitSeq(layerList, ",") {
		layer, ok := layers[name]
		if !ok {
			return nil, fmt.Errorf("-layer: %q is not 2 or 3", name)
		}
		for c := range strings.SplitSeq(cmp.Or(cases, defaultCases[name]), ",") {
			mode, rate, _ := strings.Cut(c, ":")
			kbit, err := strconv.Atoi(rate)
			if m, ok := modes[mode]; !ok || err != nil || !slices.Contains(layer.BitRatesAt(sampleRate, m), 1000*kbit) {
				return nil, fmt.Errorf("-cases: %q is not a mode and a rate of %v at %d Hz", c, layer, sampleRate)
			}
			trials = append(trials, trial{layer: layer, mode: mode, kbit: kbit, rate: sampleRate, opus: opus})
		}
	}
	return trials, nil
}

type encoder interface {
	Encode(pcm []float32, s mpegaudio.Slot) ([]byte, error)
	Delay() int
}

func (t trial) newEncoder() (encoder, error) {
	if t.layer == mpegaudio.LayerIII {
		return layer3.NewEncoder(layer3.Config{SampleRate: t.rate, Mode: modes[t.mode], BitRate: 1000 * t.kbit})
	}
	return layer2.NewEncoder(layer2.Config{SampleRate: t.rate, Mode: modes[t.mode], BitRate: 1000 * t.kbit})
}

// ours codes in whole frames, as a line with no framing or protection carries them.
func (t trial) ours(in sound) (stream []byte, err error) {
	enc, err := t.newEncoder()
	if err != nil {
		return nil, err
	}
	h := mpegaudio.Header{Layer: t.layer, SampleRate: t.rate, BitRate: 1000 * t.kbit}
	pcm := make([]float32, h.Samples()*in.channels)
	// An encoder may hold frames back, so go on until enough have come out.
	for at, coded, rest := 0, 0, 0; coded < len(in.samples)+enc.Delay()*in.channels; at += len(pcm) {
		clear(pcm)
		for i, v := range in.samples[min(at, len(in.samples)):min(at+len(pcm), len(in.samples))] {
			pcm[i] = float32(v) / 32768
		}
		frame, err := enc.Encode(pcm, mpegaudio.Slot{BitRate: h.BitRate, Padding: h.Padding, Size: h.FrameSize()})
		if err != nil {
			return nil, err
		}
		if frame != nil {
			stream, coded = append(stream, frame...), coded+len(pcm)
		}
		// ISO/IEC 11172-3 2.4.2.3.
		rest -= h.Samples() / 8 * h.BitRate % t.rate
		h.Padding = rest < 0
		if h.Padding {
			rest += t.rate
		}
	}
	return stream, nil
}

func (t trial) peerName() string {
	switch {
	case t.opus:
		return "opus"
	case t.layer == mpegaudio.LayerIII:
		return "lame"
	}
	return "twolame"
}

// peer returns the command that codes in at a constant rate, and its input.
func (t trial) peer(in sound) (command []string, input []byte) {
	kbit, mode := strconv.Itoa(t.kbit), modes[t.mode].String()[:1]
	quality, model := "2", "4"
	if t.untuned {
		quality, model = "3", "3"
	}
	switch t.peerName() {
	case "opus":
		return []string{"ffmpeg", "-v", "error", "-i", "-", "-c:a", "libopus", "-vbr", "off", "-b:a", kbit + "k", "-f", "ogg", "-"}, in.wav()
	case "lame":
		return []string{"lame", "--quiet", "-q", quality, "-b", kbit, "-m", mode, "--resample", fmt.Sprint(float64(t.rate) / 1000), "-t", "-", "-"}, in.wav()
	}
	return []string{"twolame", "--quiet", "-P", model, "-b", kbit, "-m", mode, "-r", "-s", strconv.Itoa(in.rate), "-N", strconv.Itoa(in.channels), "-", "-"}, in.raw()
}

// decode plays a stream of either kind to 16 bits.
func decode(stream []byte, rate int) ([]byte, error) {
	if bytes.HasPrefix(stream, []byte("OggS")) {
		return pipe(stream, "ffmpeg", "-v", "error", "-c:a", "libopus", "-i", "-", "-ar", strconv.Itoa(rate), "-f", "s16le", "-")
	}
	return pipe(stream, "mpg123", "-q", "--no-gapless", "-e", "s16", "-s", "-")
}
