package audiofile

import (
	"fmt"
	"math"

	"github.com/j52/j52/internal/audio/pcm"
)

// burstSpacing, in frames, is more than lies between two sync words of any coding.
const burstSpacing = 16384

// burstNames has the data types of IEC 61937-2 and SMPTE 338.
var burstNames = map[int32]string{
	1: "AC-3", 4: "MPEG audio", 5: "MPEG audio", 6: "MPEG audio", 7: "AAC", 8: "MPEG audio", 9: "MPEG audio",
	11: "DTS", 12: "DTS", 13: "DTS", 16: "E-AC-3", 17: "DTS", 21: "E-AC-3", 22: "Dolby TrueHD", 28: "Dolby E",
}

// A bitstreamError is for coded audio that is labelled as PCM.
type bitstreamError string

func (e bitstreamError) Error() string {
	return fmt.Sprintf("this is %s labelled as PCM, and would go out as noise; decode it first, or have its player send PCM", string(e))
}

// A bitstreamGuard finds coded audio in the channels that are used, and silences it.
type bitstreamGuard struct {
	// recent has the last samples of each used pair of channels, the newest last.
	recent [2]window
	name   string // of the coding last found
	left   int    // frames that are still to be silenced

	pair, words []float32
}

// Sync words, as samples.
const (
	pb16, pb20, pb24 = 0x4E1F00 / float32(1<<23), 0x54E1F0 / float32(1<<23), (0xA54E1F - 1<<24) / float32(1<<23)
	pa16, pa20, pa24 = (0xF87200 - 1<<24) / float32(1<<23), 0x6F8720 / float32(1<<23), (0x96F872 - 1<<24) / float32(1<<23)
	dts14a, dts14b   = 0x1FFF / float32(1<<15), (0xE800 - 1<<16) / float32(1<<15)
	dts16a, dts16b   = 0x7FFE / float32(1<<15), (0x8001 - 1<<16) / float32(1<<15)
)

// A window is the samples around two sync words: one before them, and three after.
type window [6]float32

const hashBits = 14

// syncWords marks the hash of each sync word.
var syncWords = func() (table [1 << hashBits]uint8) {
	for _, x := range []float32{pa16, pa20, pa24, dts14a, dts16a, pb16, pb20, pb24, dts14b, dts16b} {
		table[hash(x)] = 1
	}
	return table
}()

func hash(x float32) uint32 { return math.Float32bits(x) * 0x9E3779B1 >> (32 - hashBits) }

// syncless quickly counts samples at the start of x among which no two sync words
// begin. It may stop short. They come in pairs, so every other sample will tell.
func syncless(x []float32) (n int) {
	for ; n+8 < len(x); n += 8 {
		s := x[n : n+8]
		if syncWords[hash(s[1])]|syncWords[hash(s[3])]|syncWords[hash(s[5])]|syncWords[hash(s[7])] != 0 {
			break
		}
	}
	return n
}

// identify names the coding whose sync words these are, if they are any.
func (w window) identify() string {
	const ac3 = 0x0B77 / float32(1<<15)
	before, a, b, after, payload := w[0], w[1], w[2], w[3], w[5]
	word := int32(after * (1 << 23))
	switch {
	case a == dts14a && b == dts14b && word>>9 == 0x07F0>>1, a == dts16a && b == dts16b && word>>8&0xFE3C == 0xFC3C:
		return "DTS"
	case before != 0 && payload != ac3 && payload != dts16a: // bursts have zeros between them
		return ""
	case a == pa16 && b == pb16, a == pa20 && b == pb20, a == pa24 && b == pb24:
		if name := burstNames[word>>8&31]; name != "" {
			return name + " (IEC 61937)"
		}
		return "a data burst (IEC 61937)"
	}
	return ""
}

// apply returns how many of a block's frames it has silenced.
func (g *bitstreamGuard) apply(b block, pick pcm.Pick) int {
	channels, frames := b.format.Channels, b.frames()
	from, to := 0, g.left
	for i, c := range pick {
		pair := (c - 1) &^ 1
		if i == 1 && pair == (pick[0]-1)&^1 {
			break
		}
		width := min(2, channels-pair)
		words := b.samples
		if width < channels {
			g.pair = pcm.Pick{pair + 1, pair + 2}[:width].Append(g.pair[:0], words, channels)
			words = g.pair
		}
		g.words = append(append(g.words[:0], g.recent[i][1:]...), words...)
		for at := 0; at < len(words); at++ {
			at += syncless(g.words[1+at : 1+len(words)])
			if syncWords[hash(g.words[2+at])] == 0 {
				continue
			}
			if name := window(g.words[at:]).identify(); name != "" {
				if to == 0 {
					from = max(0, at-4) / width
				}
				g.name, to = name, at/width+burstSpacing
			}
		}
		g.recent[i] = window(g.words[len(g.words)-len(window{}):])
	}
	g.left, to = max(0, to-frames), min(to, frames)
	clear(b.samples[from*channels : to*channels])
	return to - from
}
