package fit

import (
	"math"

	"github.com/j52/j52/mpegaudio"
)

// SniffOctets is the most of a stream that Sniff needs.
const SniffOctets = 24 * 1024

// Sniff returns the number of 64 kbit/s channels, 1 to 6, of an unframed J.52
// stream: one whose frames carry parity, are not in the straight sense, or have a
// CRC and the line's own bit rate. For anything else, such as most MPEG audio files, it returns 0.
func Sniff(head []byte) int {
	// Whole frames can pass with the same parity at two rates, so the mean rate
	// must fit too; and a line seems to have every nth frame of one n times slower.
	const tolerance = 0.06
	// A synchroniser would pass over a few frames with no CRC at the start of a file.
	if h, err := mpegaudio.ParseHeader(head); err == nil && !h.Protected && h.FrameSize() > 0 && h.FrameSize() < len(head) {
		if next, err := mpegaudio.ParseHeader(head[h.FrameSize():]); err == nil && next.Layer == h.Layer {
			return 0
		}
	}
	best, most := 0, 0
	for channels := 1; channels <= 6; channels++ {
		rate := channels * 64000
		var good, other int
		var bits, seconds float64
		var s *Synchroniser
		s = NewSynchroniser(rate, Unsignalled, func(f Frame) {
			h := f.Header
			switch {
			case f.State >= Broken:
			case f.FEC > 0 || s.Sense() != Straight || h.Protected && h.Layer != mpegaudio.LayerI && (h.BitRate == rate || f.Method == Free):
				good++
				bits += 8 * float64(f.Sent)
				seconds += float64(h.Samples()) / float64(h.SampleRate)
			default:
				other++
			}
		})
		s.Write(head, nil)
		s.End()
		if good > most && other <= good/8 && math.Abs(bits/seconds/float64(rate)-1) < tolerance {
			best, most = channels, good
			// Frames that fill most of the stream leave no faster line as many.
			if bits/8 > 0.75*float64(len(head)) {
				break
			}
		}
	}
	return best
}
