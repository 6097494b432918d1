package programme

import (
	"bytes"
	"slices"

	"github.com/j52/j52/internal/audio/mpegdec"
	"github.com/j52/j52/internal/audio/pcm"
	"github.com/j52/j52/internal/session/fit"
	"github.com/j52/j52/internal/session/terminal"
	"github.com/j52/j52/isdn"
)

// A gap is fed on as octets known to be lost, so that time is kept in one way.
var (
	gapOctets = bytes.Repeat([]byte{isdn.Idle}, speechBlock)
	gapMarks  = slices.Repeat([]bool{true}, speechBlock)
)

// A Receiver is the terminal.Sink of one call. Once a programme has begun it
// delivers audio for all the time that passes, whatever arrives.
type Receiver struct {
	// mode is the last one with audio in it, and off says that audio is now off.
	off    bool
	mode   terminal.Mode
	status ReceiveStatus
	sync   *fit.Synchroniser
	player player
	speech speechDecoder
	// gapBits is the part of an octet that the gaps so far have left over, in
	// bits times the octet rate.
	gapBits int

	// last is the last sample frame delivered, in format, and faded counts the
	// frames delivered since a change of coding.
	last   [2]float32
	format pcm.Format
	faded  int
}

// NewReceiver returns a Receiver for a line that is live, or else a file.
func NewReceiver(out Output, live bool) *Receiver {
	r := &Receiver{faded: 1 << 30}
	r.player = player{out: out, audio: r.deliver, status: &r.status, live: live}
	return r
}

// Status reports the condition of the audio.
func (r *Receiver) Status() ReceiveStatus { return r.status }

// Errors says that the line has just been seen to make errors.
func (r *Receiver) Errors() { r.player.wary, r.player.alert = waryFrames, alertFrames }

// Beware says that the line could make an error at any moment.
func (r *Receiver) Beware() { r.player.wary = waryFrames }

// Switch implements terminal.Sink.
func (r *Receiver) Switch(m terminal.Mode) {
	if r.off = m.Coding == terminal.Off; r.off {
		r.player.stopped = true
		return
	}
	if m.Coding != r.mode.Coding {
		r.End()
		r.fadeOut()
		r.status.Text = speechSummary(m.Coding).Text
	}
	fec := m.FEC
	if fec == terminal.UnknownFEC {
		fec = fit.Unsignalled
	}
	switch {
	case m.Coding != terminal.MPEG:
		r.speech.setMode(m)
	case r.sync == nil:
		r.sync = fit.NewSynchroniser(m.BitRate, fec, r.player.play)
		// CRC4 reports an error after its audio has gone by, and a file can wait for that.
		r.sync.Patient = !r.player.live
		r.player.decoder, r.player.idle = mpegdec.New(), 0
	case m != r.mode:
		r.sync.Switch(m.BitRate, fec)
	}
	r.mode = m
}

// Write implements terminal.Sink.
func (r *Receiver) Write(p []byte, lost []bool) {
	if r.sync != nil {
		r.sync.Write(p, lost)
		return
	}
	for len(p) > 0 && isSpeech(r.mode.Coding) {
		n := min(len(p), speechBlock)
		marks := lost[:min(n, len(lost))]
		if r.status.Absent += float64(n) / isdn.OctetRate; len(marks) == 0 || slices.Contains(marks, false) {
			r.status.Absent = 0
		}
		r.deliver(speechFormat(r.mode.Coding), r.speech.decode(p[:n], marks))
		p, lost = p[n:], lost[len(marks):]
	}
}

// Gap implements terminal.Sink.
func (r *Receiver) Gap(n int) {
	if r.sync != nil {
		r.gapBits += n * r.mode.BitRate
		n = r.gapBits / (8 * isdn.OctetRate)
		r.gapBits %= 8 * isdn.OctetRate
	}
	for ; n > 0; n -= speechBlock {
		marks := gapMarks[:min(n, speechBlock)]
		octets := gapOctets[:len(marks)]
		if r.off && r.sync != nil {
			marks = nil
		}
		r.Write(octets, marks)
	}
}

// End delivers what is left at the end of the line, and reports whether that
// came in the middle of a frame.
func (r *Receiver) End() (cut bool) {
	if r.sync != nil {
		cut, r.sync = r.sync.End(), nil
	}
	return cut
}

func (r *Receiver) deliver(f pcm.Format, p []float32) {
	if len(p) == 0 {
		return
	}
	r.faded = fadeIn(f, p, r.faded)
	r.format = f
	copy(r.last[:], p[len(p)-f.Channels:])
	// Start-up audio that follows a programme is part of its timeline.
	startUp := r.mode.StartUp && r.status.Samples == 0
	if !startUp {
		r.status.Samples += uint64(len(p) / f.Channels)
	}
	r.player.out.Audio(f, p, startUp)
}

// fadeOut brings the old coding's last sample down to zero, and has the new
// coding fade in, unless there was only the quiet of a call's start.
func (r *Receiver) fadeOut() {
	const quiet = 1e-3
	f := r.format
	if f.Rate == 0 || r.status.Samples == 0 && r.last[0] < quiet && r.last[0] > -quiet {
		return
	}
	n := f.Rate / fadeTime
	ramp := make([]float32, n*f.Channels)
	for i := range ramp {
		ramp[i] = r.last[i%f.Channels] * pcm.Fade(n-1-i/f.Channels, n)
	}
	r.deliver(f, ramp)
	r.faded = 0
}
