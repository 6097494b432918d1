package main

import (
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
		"2": "mono:64,joint:128,stereo:192,stereo:256",
		"3": "mono:64,joint:128,joint:192",
	}
)

// A trial is one setting at which ours meets its peer.
type trial struct {
	layer mpegaudio.Layer
	mode  string
	kbit  int
}

func (t trial) String() string { return fmt.Sprintf("%v, %s, %d kbit/s", t.layer, t.mode, t.kbit) }

func parseTrials(layerList, cases string) (trials []trial, err error) {
	for name := range strings.SplitSeq(layerList, ",") {
		layer, ok := layers[name]
		if !ok {
			return nil, fmt.Errorf("-layer: %q is not 2 or 3", name)
		}
		for c := range strings.SplitSeq(cmp.Or(cases, defaultCases[name]), ",") {
			mode, rate, _ := strings.Cut(c, ":")
			kbit, err := strconv.Atoi(rate)
			if m, ok := modes[mode]; !ok || err != nil || !slices.Contains(layer.BitRates(m), 1000*kbit) {
				return nil, fmt.Errorf("-cases: %q is not a mode and a rate of %v", c, layer)
			}
			trials = append(trials, trial{layer, mode, kbit})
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
		return layer3.NewEncoder(layer3.Config{SampleRate: sampleRate, Mode: modes[t.mode], BitRate: 1000 * t.kbit})
	}
	return layer2.NewEncoder(layer2.Config{SampleRate: sampleRate, Mode: modes[t.mode], BitRate: 1000 * t.kbit})
}

// ours codes in whole frames, as a line with no framing or protection carries them.
func (t trial) ours(in sound) (stream []byte, err error) {
	enc, err := t.newEncoder()
	if err != nil {
		return nil, err
	}
	slot := mpegaudio.Slot{BitRate: 1000 * t.kbit, Size: 144000 * t.kbit / sampleRate}
	pcm := make([]float32, mpegaudio.FrameSamples*in.channels)
	// An encoder may hold frames back, so go on until enough have come out.
	for at := 0; len(stream)/slot.Size*len(pcm) < len(in.samples)+enc.Delay()*in.channels; at += len(pcm) {
		clear(pcm)
		for i, v := range in.samples[min(at, len(in.samples)):min(at+len(pcm), len(in.samples))] {
			pcm[i] = float32(v) / 32768
		}
		frame, err := enc.Encode(pcm, slot)
		if err != nil {
			return nil, err
		}
		stream = append(stream, frame...)
	}
	return stream, nil
}

func (t trial) peerName() string {
	if t.layer == mpegaudio.LayerIII {
		return "lame"
	}
	return "twolame"
}

// peer codes with the peer's defaults, but for mode and rates.
func (t trial) peer(in sound) ([]byte, error) {
	args := []string{t.peerName(), "--quiet", "-b", strconv.Itoa(t.kbit), "-m", modes[t.mode].String()[:1]}
	if t.layer == mpegaudio.LayerIII {
		return pipe(in.wav(), append(args, "--resample", "48", "-t", "-", "-")...)
	}
	return pipe(in.raw(), append(args, "-r", "-s", strconv.Itoa(sampleRate), "-N", strconv.Itoa(in.channels), "-", "-")...)
}
