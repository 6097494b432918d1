// Package opus is the Opus coding (RFC 6716) at 48 kHz, by way of gopus. A frame is
// one Opus packet. A panic in that library costs a frame, and never the call.
package opus

import (
	"fmt"

	"github.com/thesyncim/gopus"

	"github.com/j52/j52/internal/audio/pcm"
	"github.com/j52/j52/internal/coding"
)

const (
	// Rate is that of the audio, in Hz, whatever bandwidth is coded.
	Rate = 48000
	// MinBitRate is the least bit rate, in bit/s.
	MinBitRate = 6000
	// MaxBitRate is the greatest.
	MaxBitRate = 510000

	// Packets last a multiple of 2.5 ms, up to 120 ms.
	grain, maxSamples = 120, 5760
)

// Samples returns a packet's duration in samples of each channel, or 0 if its
// start is not that of a packet (RFC 6716 3.2).
func Samples(packet []byte) int {
	if len(packet) == 0 {
		return 0
	}
	toc, frames := gopus.ParseTOC(packet[0]), 2
	switch {
	case toc.FrameCode == 0:
		frames = 1
	case toc.FrameCode == 3 && len(packet) < 2:
		return 0
	case toc.FrameCode == 3:
		frames = int(packet[1] & 0x3F)
	}
	if frames*toc.FrameSize > maxSamples {
		return 0
	}
	return frames * toc.FrameSize
}

func audioOf(f coding.Format) pcm.Format { return pcm.Format{Rate: Rate, Channels: f.Mode.Channels()} }

// contain, when deferred, turns a panic into an error.
func contain(err *error) {
	if cause := recover(); cause != nil {
		*err = fmt.Errorf("the Opus library failed: %v", cause)
	}
}
