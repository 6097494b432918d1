package opus

import (
	"cmp"
	"errors"

	"github.com/thesyncim/gopus"

	"github.com/j52/j52/internal/audio/pcm"
	"github.com/j52/j52/internal/coding"
	"github.com/j52/j52/internal/coding/conceal"
)

const (
	// Opus conceals the first 60 ms of a gap. Left to itself it would go on with
	// noise for ever, so package conceal then fades out.
	ownConcealment = 2880
	// maxReceived is the largest packet with no padding: 48 frames and their lengths.
	maxReceived = 2 + 48*(2+1275)
	// loudest is 12 dB over full scale, which no real programme's overshoot reaches.
	loudest = 4
)

var errWild = errors.New("the audio is out of range, or of the wrong length")

// A packetDecoder is a gopus.Decoder.
type packetDecoder interface {
	DecodeWithFEC(packet []byte, pcm []float32, fec bool) (int, error)
}

// A Decoder implements coding.Decoder. It plays any packet in the channels of its Format.
type Decoder struct {
	out   coding.Output
	audio pcm.Format
	// coder is nil until a packet needs it, and again once its state is of no use.
	coder     packetDecoder
	concealer *conceal.Concealer
	// gap counts the samples concealed since the last good packet, up to
	// ownConcealment, and owed those too few to conceal yet.
	gap, owed int
	// last is the duration of the last good packet.
	last    int
	samples [2 * maxSamples]float32
}

// NewDecoder returns a Decoder that waits for SetFormat.
func NewDecoder(out coding.Output) *Decoder { return &Decoder{out: out, last: usualSamples} }

// SetFormat implements coding.Decoder.
func (d *Decoder) SetFormat(f coding.Format) {
	if f.Kind == coding.Off || audioOf(f) == d.audio {
		return
	}
	d.audio, d.coder, d.concealer = audioOf(f), nil, conceal.New(audioOf(f))
	d.out.Status.Text = coding.Describe("Opus", d.audio)
}

// Decode implements coding.Decoder. A frame rebuilt by FEC still counts as concealed,
// since it is a coarser copy.
func (d *Decoder) Decode(f coding.Frame) {
	n := Samples(f.Octets)
	if f.Condition < coding.Broken && n > 0 {
		p := d.samples[:n*d.audio.Channels]
		if d.run(f.Octets, p, false) == nil {
			d.gap, d.last = 0, n
			d.out.Status.Count(f, false, 0)
			d.concealer.Pass(p)
			d.out.Audio(d.audio, p)
			return
		}
	}
	n = max(cmp.Or(f.Samples, n, d.last), 0)
	d.out.Status.Count(f, true, float64(n)/Rate)
	n += d.owed
	d.owed = n % grain
	n -= d.owed

	rebuilt := 0
	if Samples(f.Following) > 0 && hasFEC(f.Following) {
		rebuilt = gopus.ParseTOC(f.Following[0]).FrameSize
	}
	if rebuilt > n {
		rebuilt = 0
	}
	for n -= rebuilt; n > 0; n -= min(n, usualSamples) {
		d.standIn(nil, min(n, usualSamples))
	}
	if rebuilt > 0 {
		d.standIn(f.Following, rebuilt)
	}
}

// standIn plays n samples of a gap, from the following packet's FEC if that is given.
func (d *Decoder) standIn(following []byte, n int) {
	p := d.samples[:n*d.audio.Channels]
	if d.gap >= ownConcealment && following == nil {
		d.coder = nil
	}
	if d.coder != nil && d.run(following, p, following != nil) == nil {
		d.gap += n
		d.concealer.Pass(p)
	} else {
		d.concealer.Fill(p)
	}
	d.out.Audio(d.audio, p)
}

// run fills p by the library, and drops a coder that has failed.
func (d *Decoder) run(packet []byte, p []float32, fec bool) error {
	err := d.try(packet, p, fec)
	if err != nil {
		d.coder = nil
	}
	return err
}

func (d *Decoder) try(packet []byte, p []float32, fec bool) (err error) {
	defer contain(&err)
	if d.coder == nil {
		d.coder, err = gopus.NewDecoder(gopus.DecoderConfig{SampleRate: Rate, Channels: d.audio.Channels, MaxPacketBytes: maxReceived})
		if err != nil {
			return err
		}
	}
	n, err := d.coder.DecodeWithFEC(packet, p, fec)
	if err != nil {
		return err
	}
	if n*d.audio.Channels != len(p) {
		return errWild
	}
	for _, x := range p {
		if !(x >= -loudest && x <= loudest) {
			return errWild
		}
	}
	return nil
}

// hasFEC reports whether a packet holds a copy of the frame before it.
func hasFEC(packet []byte) bool {
	var failure error
	defer contain(&failure)
	return gopus.PacketHasLBRR(packet)
}
