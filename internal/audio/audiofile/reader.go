// Package audiofile reads and writes audio files and pipes in bounded memory.
//
// It reads WAV (with RF64, BWF and Wave64), AIFF, CAF, FLAC and MPEG audio,
// which it tells apart by content, and raw PCM. It gives other formats to
// ffmpeg. It writes WAV and raw PCM.
package audiofile

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/j52/j52/internal/audio/ffmpeg"
	"github.com/j52/j52/internal/audio/level"
	"github.com/j52/j52/internal/audio/pcm"
	"github.com/j52/j52/internal/audio/resample"
)

// maxChannels bounds the channels of a source.
const maxChannels = 256

var (
	// ErrTruncated is wrapped by the error for a file that ends too soon.
	ErrTruncated = errors.New("the file is truncated")
	// ErrDamaged is wrapped by the error that ends a file in which damage was concealed.
	ErrDamaged = errors.New("the audio is damaged")
)

// Folded is the warning for stereo that comes too late to be given as stereo.
const Folded = "the input has turned to stereo, but goes on in mono: start with --mode stereo or --mode joint to keep it"

// Options say how to read a source.
type Options struct {
	// Raw, if not nil, is the format of a source that has no header.
	Raw *RawFormat
	// Channels picks one or two channels, counted from 1. The default is the
	// first two, or the only one.
	Channels []int
	// Least is the lowest rate and the fewest channels to give, unless one
	// channel is picked. It makes room for what a live source may turn into.
	// If it gives channels, there is no warning of stereo that is folded.
	Least pcm.Format
	// Warn, if set, is told of faults that do not stop the audio.
	Warn func(string)
}

// A block is some audio, with all its channels. It may be empty.
type block struct {
	format    pcm.Format
	samples   []float32
	concealed bool
}

func (b block) frames() int { return len(b.samples) / max(1, b.format.Channels) }

func (b block) seconds() float64 { return float64(b.frames()) / float64(max(1, b.format.Rate)) }

// A stream is one file's audio. An input may hold several, end to end.
type stream struct {
	name   string
	format pcm.Format // at its start
	frames int64      // -1 if unknown
	// next returns a block, valid until the next call, or an error.
	next func() (block, error)
	// skim, if set, stands in for next where only formats are wanted. It may be faster.
	skim func() (pcm.Format, error)
	// linear says that samples are exactly as they were stored.
	linear bool
	// child, if set, has taken over the input.
	child *ffmpeg.Child
	// run, if set, is the only part of the input that child is given.
	run *oggRun
}

// A Reader is a pcm.Source of one or two channels.
type Reader struct {
	in      *input
	options Options
	first   stream
	widest  pcm.Format // of all that was surveyed
	format  pcm.Format
	pick    pcm.Pick

	stream    stream
	streamErr error   // what ended it
	began     float64 // when it did, in seconds
	position  float64

	guard     bitstreamGuard
	watch     level.ChannelWatch
	converter *resample.Converter
	damage    damage
	flaw      error // the first other fault that the audio went on after
	heard     bool  // there has been a sample that is not zero
	folded    bool

	picked, pending []float32
	err             error
}

// Open reads as much of src as it takes to recognise the audio in it.
func Open(src io.Reader, o Options) (*Reader, error) {
	r := &Reader{in: newInput(src), options: o}
	r.in.raw = o.Raw
	if err := r.openFirst(); err != nil {
		return nil, err
	}
	r.first = r.stream
	pick, err := pcm.Pick(o.Channels).Among(r.widest.Channels)
	if err != nil {
		r.Close()
		return nil, err
	}
	r.pick = slices.Clone(pick)
	r.format = wider(pcm.Format{Rate: r.widest.Rate, Channels: len(pick)}, o.Least)
	if len(o.Channels) == 1 {
		r.format.Channels = 1
	}
	r.converter = resample.NewConverter(r.format)
	// Coded audio is refused now, if enough is here to show it.
	for r.stream.linear && r.stream.child == nil && r.streamErr == nil && len(r.pending) == 0 && len(r.in.Ahead(0)) >= blockSamples {
		r.step()
	}
	if errors.As(r.streamErr, new(bitstreamError)) {
		return nil, r.streamErr
	}
	return r, nil
}

func (r *Reader) openFirst() (err error) {
	in := r.in
	in.mark()
	if raw := r.options.Raw; raw != nil {
		if !startsWithHeader(in) {
			in.unmark()
			r.stream, err = openRaw(in, raw)
			r.widest = raw.format
			return err
		}
		r.warn("the input has a header, which is followed in place of --raw")
	}
	r.stream, err = recognise(in)
	if err != nil {
		r.stream, err = openWithFFmpeg(in, err)
		r.widest = r.stream.format
		return err
	}
	r.widest = r.stream.format
	if room := wider(r.widest, r.options.Least); room != wider(room, Full) && in.canRewind() {
		r.widest = survey(in, r.stream)
		r.stream, err = recognise(in)
	}
	in.unmark()
	return err
}

func checkFormat(f pcm.Format) error {
	if f.Rate < resample.MinRate || f.Rate > resample.MaxRate {
		return fmt.Errorf("a sampling rate of %d Hz is outside the range %d to %d", f.Rate, resample.MinRate, resample.MaxRate)
	}
	if f.Channels < 1 || f.Channels > maxChannels {
		return fmt.Errorf("a channel count of %d is outside the range 1 to %d", f.Channels, maxChannels)
	}
	return nil
}

// Format returns the format of what Read gives.
func (r *Reader) Format() pcm.Format { return r.format }

// Frames returns the length that the first file claims, in frames of Format, or -1.
func (r *Reader) Frames() int64 {
	if r.first.frames < 0 || r.format.Rate == r.first.format.Rate {
		return r.first.frames
	}
	return int64(float64(r.first.frames) * float64(r.format.Rate) / float64(r.first.format.Rate))
}

// Describe says what the source is, and which of its channels are used.
func (r *Reader) Describe() string {
	s := r.first.name + ", " + describeFormat(r.first.format)
	if r.widest != r.first.format {
		s += ", later up to " + describeFormat(r.widest)
	}
	if !isWhole(r.pick, r.widest.Channels) {
		s += ", using only " + level.ChannelList(r.pick)
	}
	return s
}

// isWhole reports whether a pick is all the channels, in order.
func isWhole(pick pcm.Pick, channels int) bool {
	return len(pick) == channels && pick[0] == 1 && pick[len(pick)-1] == channels
}

// Read implements pcm.Source. It does not wait for more of a pipe than one
// block. A faulty file gives all the audio that it can, and then the error.
func (r *Reader) Read(p []float32) (int, error) {
	for len(r.pending) == 0 {
		if r.err != nil {
			return 0, r.err
		}
		r.step()
	}
	n := copy(p[:len(p)-len(p)%r.format.Channels], r.pending)
	r.pending = r.pending[n:]
	return n, nil
}

// step may set pending, or err.
func (r *Reader) step() {
	if r.streamErr == nil {
		var b block
		b, r.streamErr = r.stream.next()
		r.take(b)
		return
	}
	if err := r.openNext(); err != nil {
		r.pending, r.err = r.converter.Flush(), err
		r.warn(r.watch.Warning(true))
		if errors.Is(err, io.EOF) {
			r.err = cmp.Or(r.flaw, r.damage.err(), err)
		}
	}
}

// openNext goes on to the file that follows. Its error is io.EOF if none does.
func (r *Reader) openNext() error {
	ended, truncated := errors.Is(r.streamErr, io.EOF), errors.Is(r.streamErr, ErrTruncated)
	complained := errors.Is(r.streamErr, ffmpeg.ErrComplained)
	switch {
	case (ended || complained) && r.stream.run != nil && r.stream.run.ended.Load():
		if complained {
			r.flaw = cmp.Or(r.flaw, fmt.Errorf("%w: %w", ErrDamaged, r.streamErr))
		}
		r.Close()
		r.stream.child, r.streamErr = nil, io.EOF
		if !r.stream.run.whole() {
			r.streamErr, truncated = ErrTruncated, true
		}
	case complained:
		return fmt.Errorf("%w: %w", ErrDamaged, r.streamErr)
	case errors.As(r.streamErr, new(bitstreamError)):
		return r.streamErr
	case !ended && !truncated:
		return r.locate(r.streamErr)
	case r.stream.child != nil:
		return io.EOF
	}
	open := seekNextFile(r.in)
	if open == nil {
		if err := r.in.ended(r.streamErr); !errors.Is(err, io.EOF) {
			return r.locate(err)
		}
		return io.EOF
	}
	if truncated && r.position > r.began {
		r.noteFlaw(fmt.Errorf("%w at %v, where another follows it", ErrTruncated, clock(r.position)))
	}
	r.in.mark()
	next, err := open(r.in)
	if err != nil {
		next, err = openWithFFmpeg(r.in, err)
	} else {
		r.in.unmark()
	}
	if err != nil {
		return fmt.Errorf("another file follows at %v: %w", clock(r.position), err)
	}
	r.stream, r.streamErr, r.began = next, nil, r.position
	return nil
}

// take turns a block into pending.
func (r *Reader) take(b block) {
	if b.concealed && r.damage.add(r.position, b.seconds()) {
		r.warn(fmt.Sprintf("the audio is damaged at %v: concealing it", clock(r.position)))
	}
	if len(b.samples) == 0 {
		return
	}
	pick := r.pickAmong(b.format.Channels)
	if r.stream.linear && !r.screen(b, pick) {
		return
	}
	r.position += b.seconds()
	samples, from := b.samples, pcm.Format{Rate: b.format.Rate, Channels: len(pick)}
	if !isWhole(pick, b.format.Channels) {
		r.picked = pick.Append(r.picked[:0], samples, b.format.Channels)
		samples = r.picked
		r.watch.Add(b.format, b.samples, pick, samples)
		r.warn(r.watch.Warning(false))
	}
	r.heard = r.heard || slices.ContainsFunc(samples, func(x float32) bool { return x != 0 })
	if from.Channels > r.format.Channels && r.options.Least.Channels == 0 && !r.folded {
		r.folded = true
		r.warn(Folded)
	}
	r.pending = r.converter.Convert(from, samples)
}

// pickAmong falls back on the first channels where a part lacks those that were picked.
func (r *Reader) pickAmong(channels int) pcm.Pick {
	if len(r.options.Channels) > 0 && slices.Max(r.pick) <= channels {
		return r.pick
	}
	return firstTwo[:min(channels, cmp.Or(len(r.options.Channels), 2))]
}

var firstTwo = pcm.Pick{1, 2}

// screen keeps coded audio off the air. A source that starts with it is
// refused. In one that turns to it later, it is silenced while it lasts.
func (r *Reader) screen(b block, pick pcm.Pick) bool {
	quiet := r.guard.left > 0
	if r.guard.apply(b, pick) == 0 || quiet {
		return true
	}
	err := bitstreamError(r.guard.name)
	if !r.heard || r.position*float64(b.format.Rate) < burstSpacing {
		r.streamErr = err
		return false
	}
	r.noteFlaw(fmt.Errorf("silenced from %v: %w", clock(r.position), err))
	return true
}

func (r *Reader) noteFlaw(err error) {
	r.flaw = cmp.Or(r.flaw, err)
	r.warn(err.Error())
}

func (r *Reader) warn(text string) {
	if text != "" && r.options.Warn != nil {
		r.options.Warn(text)
	}
}

// locate adds to an error how far into the audio it came.
func (r *Reader) locate(err error) error {
	if claimed := r.began + float64(r.stream.frames)/float64(r.stream.format.Rate); clock(claimed) > clock(r.position) {
		return fmt.Errorf("%w: the audio stops after %v of %v", err, clock(r.position), clock(claimed))
	}
	return fmt.Errorf("%w: the audio stops after %v", err, clock(r.position))
}

// Close ends any child process. The caller closes what it gave to Open.
func (r *Reader) Close() error {
	if r.stream.child != nil {
		return r.stream.child.Close()
	}
	return nil
}
