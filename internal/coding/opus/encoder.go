package opus

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/thesyncim/gopus"

	"github.com/j52/j52/internal/audio/level"
	"github.com/j52/j52/internal/coding"
)

const (
	// ChannelBitRate is the bit rate for each channel when none is asked for.
	ChannelBitRate = 64000

	usualSamples = 960
	complexity   = 10
	// FEC is sent from a loss of fecLoss per cent, if there are fecBitRate bit/s to share.
	fecLoss, fecBitRate = 2, 32000
	// maxPacket keeps a packet within one datagram, at the cost of the highest rates
	// in the longest frames.
	maxPacket = 1276
	// maxFailures is how many frames in a row may fail before the Encoder gives up.
	maxFailures = 50
)

// frameSizes are the samples that a frame may have.
var frameSizes = []int{120, 240, 480, 960, 1920, 2880}

// A packetEncoder is a gopus.Encoder that has been set up.
type packetEncoder interface {
	Encode(pcm []float32, packet []byte) (int, error)
}

// An Encoder implements coding.Encoder. Its zero value is ready.
type Encoder struct {
	format coding.Format
	coder  packetEncoder
	// fec says that the coder is in the mode that has FEC. gopus corrupts the packet
	// that leaves that mode, so only a new coder may, and it waits for a pause.
	fec      bool
	failures int
	samples  []float32
	packet   [maxPacket]byte
}

// Start implements coding.Encoder. The coder runs on unless the channels change.
func (e *Encoder) Start(f coding.Format, _ coding.Rooms, _ bool) (coding.Traits, error) {
	audio := audioOf(f)
	f.BitRate, f.FrameSamples = cmp.Or(f.BitRate, ChannelBitRate*audio.Channels), cmp.Or(f.FrameSamples, usualSamples)
	if f.BitRate < MinBitRate || f.BitRate > MaxBitRate {
		return coding.Traits{}, fmt.Errorf("%d bit/s is not possible in Opus, which takes %d to %d", f.BitRate, MinBitRate, MaxBitRate)
	}
	if !slices.Contains(frameSizes, f.FrameSamples) {
		return coding.Traits{}, fmt.Errorf("a frame of %d samples is not possible in Opus, which takes %v", f.FrameSamples, frameSizes)
	}
	coder, _ := e.coder.(*gopus.Encoder)
	fec := canFEC(f) && (f.Loss >= fecLoss || e.fec)
	if audio != audioOf(e.format) || e.fec && !fec {
		coder = nil
	}
	coder, err := setUp(coder, f, fec)
	if err != nil {
		return coding.Traits{}, err
	}
	n := f.FrameSamples * audio.Channels
	e.format, e.fec, e.coder, e.samples = f, fec, coder, slices.Grow(e.samples[:0], n)[:n]
	delay := coder.Lookahead()
	return coding.Traits{Text: coding.Describe("Opus", audio), Audio: audio, Bandwidth: 20000, Delay: delay, Tail: delay}, nil
}

// setUp gives a format to a coder, or to a new one if that is nil.
func setUp(c *gopus.Encoder, f coding.Format, fec bool) (_ *gopus.Encoder, err error) {
	defer contain(&err)
	if c == nil {
		c, err = gopus.NewEncoder(gopus.EncoderConfig{SampleRate: Rate, Channels: f.Mode.Channels(), Application: gopus.ApplicationAudio})
		if err != nil {
			return nil, err
		}
	}
	// CELT sounds best at a broadcaster's rates, but has no FEC.
	mode, loss := gopus.EncoderModeCELT, min(max(f.Loss, 0), 100)
	if fec {
		mode, loss = gopus.EncoderModeHybrid, max(loss, fecLoss)
	}
	c.SetFEC(fec)
	return c, cmp.Or(
		c.SetMode(mode), c.SetBitrate(f.BitRate), c.SetBitrateMode(gopus.BitrateModeCVBR), c.SetComplexity(complexity),
		c.SetFrameSize(f.FrameSamples), c.SetPacketLoss(loss),
	)
}

// canFEC reports whether gopus v0.1.2 writes sound FEC in a format. Outside CELT it
// corrupts packets at low rates and in long frames, and its stereo FEC plays as loud noise.
func canFEC(f coding.Format) bool {
	return f.Mode.Channels() == 1 && f.BitRate >= fecBitRate && f.FrameSamples == usualSamples
}

// Encode implements coding.Encoder. If the library fails, it starts a new coder, and
// returns a packet that has the far end conceal.
func (e *Encoder) Encode(fill func(p []float32), _ coding.Rooms) ([]byte, error) {
	paused := e.fec && e.format.Loss < fecLoss && level.Silent(e.samples)
	fill(e.samples)
	if paused && level.Silent(e.samples) {
		if err := e.renew(); err != nil {
			return nil, err
		}
	}
	n, err := e.encode()
	if err == nil && n > 0 {
		e.failures = 0
		return e.packet[:n], nil
	}
	e.failures++
	if err != nil && e.failures > maxFailures {
		return nil, err
	}
	if err := e.renew(); err != nil {
		return nil, err
	}
	return e.emptyPacket(), nil
}

// renew starts a new coder, in the mode that the loss now calls for.
func (e *Encoder) renew() (err error) {
	e.fec = e.fec && e.format.Loss >= fecLoss
	e.coder, err = setUp(nil, e.format, e.fec)
	return err
}

func (e *Encoder) encode() (n int, err error) {
	defer contain(&err)
	return e.coder.Encode(e.samples, e.packet[:])
}

// emptyPacket returns a packet of the right duration whose frames have no octets.
func (e *Encoder) emptyPacket() []byte {
	// Configuration 28 is 2.5 ms at full bandwidth, and code 3 is followed by a count.
	e.packet[0], e.packet[1] = 28<<3|3, byte(e.format.FrameSamples/grain)
	return e.packet[:2]
}
