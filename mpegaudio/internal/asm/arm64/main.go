// Command arm64 generates the NEON kernels of the coders, the resampler and the
// sample conversions.
package main

import "github.com/j52/j52/mpegaudio/internal/asm/neon"

//go:generate go run .

func main() {
	const top = "../../../../"
	neon.Package(top+"mpegaudio/internal/fft", transform)
	neon.Package(top+"mpegaudio/internal/polyphase", conditions, interleaveChannels, analyse, synthesise)
	neon.Package(top+"mpegaudio/layer2", correlate, combine, quantisers)
	neon.Package(top+"mpegaudio/layer3/internal/kernel",
		mulAdd, forward, inverse, transposes, scale, butterflies, invert, midSide, energy, power, mean,
		expand, summarise, try, appraise, score, gathers, round, demand, grow)
	neon.Package(top+"internal/audio/pcm", pack, unpack)
	neon.Package(top+"internal/audio/resample", dots)
}
