package audiofile

import (
	"errors"
	"io"

	"github.com/j52/j52/internal/audio/mpegdec"
	"github.com/j52/j52/internal/audio/pcm"
	"github.com/j52/j52/mpegaudio"
)

// mpegData decodes MPEG audio, without what the encoder added at each end. It
// reads one frame ahead, since damage that starts within a frame shows only
// when the next is not where it should be.
type mpegData struct {
	frames      mpegFrames
	this, ahead mpegFrame
	end         error // what came in place of ahead
	decoder     mpegdec.Decoder
	lost        int64 // frames that are still to be concealed
	skimmed     pcm.Format

	// Of the present one among files that are joined:
	gapless      gapless
	seen, octets int64 // MPEG frames, and their length
	position     int64 // sample frames
	sound        bool  // a frame has been decoded
	out          []float32
}

func formatOf(h mpegaudio.Header) pcm.Format {
	return pcm.Format{Rate: h.SampleRate, Channels: h.Mode.Channels()}
}

func openMPEG(in *input) (stream, error) {
	d := &mpegData{frames: mpegFrames{in: in}, decoder: mpegdec.Decoder{Exact: true}}
	if d.frames.read(&d.ahead) != nil {
		return stream{}, in.ended(errUnknown)
	}
	h := d.ahead.header
	g, _ := d.ahead.info()
	return stream{name: h.Version().String() + " " + h.Layer.String(), format: formatOf(h), frames: g.length(), next: d.next, skim: d.skim}, nil
}

func (f *mpegFrame) info() (gapless, bool) {
	return parseInfoFrame(f.octets, f.header.Mode.Channels(), f.header.Samples())
}

func (d *mpegData) next() (block, error) {
	if d.lost > 0 {
		d.lost--
		return d.conceal(), nil
	}
	if d.end != nil {
		// Encoders differ on whether the count includes the frame that holds it.
		if errors.Is(d.end, io.EOF) && d.seen+1 < d.gapless.frames {
			return block{}, ErrTruncated
		}
		return block{}, d.end
	}
	last := d.this.header
	d.this, d.ahead = d.ahead, d.this
	d.end = d.frames.read(&d.ahead)
	g, isInfo := d.this.info()
	if isInfo || !sameStream(last, d.this.header) {
		d.gapless, d.seen, d.octets, d.position, d.sound = g, 0, 0, 0, false
	}
	if isInfo {
		d.decoder = mpegdec.Decoder{Exact: true}
		d.lost = d.missing()
		return block{}, nil
	}
	d.octets += int64(len(d.this.octets))
	if d.interrupted() {
		b := d.conceal()
		d.lost = d.missing()
		return b, nil
	}
	f, p, ok := d.decoder.Decode(d.this.octets, false)
	// A Layer III stream that was joined late lacks the main data of its first frames.
	concealed := !ok && (d.sound || mpegdec.Check(d.this.octets) != nil)
	d.sound = d.sound || ok
	return d.trimmed(f, p, concealed), nil
}

func sameStream(a, b mpegaudio.Header) bool {
	return a.Layer == b.Layer && a.SampleRate == b.SampleRate
}

// interrupted reports whether what lies before the frame ahead is damage, and
// not padding or the join of two files.
func (d *mpegData) interrupted() bool {
	if d.end != nil || d.ahead.junk < mpegaudio.HeaderSize || d.ahead.tagged || !sameStream(d.this.header, d.ahead.header) {
		return false
	}
	_, isInfo := d.ahead.info()
	return !isInfo
}

// missing returns how many frames of the usual length the damage has room for.
func (d *mpegData) missing() int64 {
	if !d.interrupted() {
		return 0
	}
	h, size := d.ahead.header, float64(len(d.ahead.octets))
	if d.seen > 0 {
		size = float64(d.octets) / float64(d.seen)
	}
	n := min(int64(float64(d.ahead.junk)/size+0.5), int64(maxHole*h.SampleRate/h.Samples()))
	d.octets += int64(float64(n) * size)
	return n
}

func (d *mpegData) conceal() block {
	if !d.sound {
		f := formatOf(d.this.header)
		var silence [2 * mpegaudio.FrameSamples]float32
		return d.trimmed(f, silence[:d.this.header.Samples()*f.Channels], true)
	}
	f, p := d.decoder.Conceal()
	return d.trimmed(f, p, true)
}

func (d *mpegData) trimmed(f pcm.Format, p []float32, concealed bool) block {
	start := d.position
	d.seen++
	d.position += int64(len(p) / f.Channels)
	d.out = append(d.out[:0], p...)
	return block{format: f, samples: d.gapless.trim(d.out, f.Channels, start), concealed: concealed}
}

// skim believes only frames that are sound and in a row.
func (d *mpegData) skim() (pcm.Format, error) {
	for {
		last := formatOf(d.ahead.header)
		if err := d.frames.read(&d.ahead); err != nil {
			return pcm.Format{}, err
		}
		f := formatOf(d.ahead.header)
		if f == last && f != d.skimmed && d.ahead.junk == 0 && mpegdec.Check(d.ahead.octets) == nil {
			d.skimmed = f
			return f, nil
		}
	}
}
