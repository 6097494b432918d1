package j52call

import (
	"bytes"
	"slices"

	"github.com/j52/j52/internal/coding"
	"github.com/j52/j52/internal/session/fit"
	"github.com/j52/j52/internal/session/terminal"
	"github.com/j52/j52/isdn"
	"github.com/j52/j52/rsfec"
)

// gapBlock bounds the octets of a gap that are handled at a time.
const gapBlock = 160

// A gap is fed on as octets known to be lost, so that time is kept in one way.
var (
	gapOctets = bytes.Repeat([]byte{isdn.Idle}, gapBlock)
	gapMarks  = slices.Repeat([]bool{true}, gapBlock)
)

// An unpacker is a terminal.Sink. It finds and repairs the frames in what a
// terminal receives.
type unpacker struct {
	sink coding.Sink
	live bool
	// checked says that the line loses octets, but never changes them.
	checked bool
	// mode is the last one with audio in it, and off says that audio is now off.
	mode terminal.Mode
	off  bool
	sync *fit.Synchroniser
	// gapBits is the part of an octet that the gaps so far have left over, in
	// bits times the octet rate.
	gapBits int
	// time, risk and stale go with the next frame.
	stale bool
	time  int64
	risk  coding.Risk

	// fec, method, dialect and sense are how the last good frame came, and corrected counts the
	// octets that parity has repaired.
	fec       rsfec.Mode
	method    fit.Method
	dialect   fit.Dialect
	sense     fit.Sense
	corrected uint64
}

// warn passes on what is known of the line's errors with the next frame.
func (u *unpacker) warn(r coding.Risk) {
	if u.time == 0 {
		// An error in the lead-in has spoilt no audio.
		r = min(r, coding.ErrorsPossible)
	}
	u.risk = max(u.risk, r)
}

// answer returns the dialect in which the far end would send a format.
func (u *unpacker) answer(f fit.Format) fit.Dialect {
	if u.sync == nil {
		return fit.Dialect{}
	}
	return u.sync.Answer(f)
}

// Switch implements terminal.Sink.
func (u *unpacker) Switch(m terminal.Mode) {
	u.off = m.Coding == terminal.Off
	if u.off {
		u.sink.Switch(coding.Format{})
		return
	}
	if m.Coding != u.mode.Coding {
		u.end()
		u.time = 0
	}
	u.sink.Switch(coding.Format{Kind: m.Coding, BitRate: m.BitRate, StartUp: m.StartUp})
	fec := m.FEC
	if fec == terminal.UnknownFEC {
		fec = fit.Unsignalled
	}
	switch {
	case m.Coding != terminal.MPEG:
	case u.sync == nil:
		u.sync = fit.NewSynchroniser(m.BitRate, fec, u.found)
		// CRC4 reports an error after its audio has gone by, and a file can wait for that.
		u.sync.Patient = !u.live
	case m != u.mode:
		u.sync.Switch(m.BitRate, fec)
	}
	u.mode = m
}

// found takes what one MPEG frame's time held.
func (u *unpacker) found(f fit.Frame) {
	if f.Corrected > 0 {
		u.corrected += uint64(f.Corrected)
		u.warn(coding.ErrorsSeen)
	}
	if f.State < fit.Broken {
		u.fec, u.method = f.FEC, f.Method
	}
	if u.sync != nil {
		u.dialect, u.sense = u.sync.Dialect(), u.sync.Sense()
	}
	u.play(coding.Frame{Kind: coding.MPEG, Octets: f.Octets, Condition: f.State, Header: f.Header, Erased: u.checked && f.State >= fit.Broken}, f.Header.Samples())
}

func (u *unpacker) play(f coding.Frame, samples int) {
	f.Time, f.Risk, f.Stale = u.time, u.risk, u.stale
	u.time, u.risk = u.time+int64(samples), coding.NoNews
	u.sink.Play(f)
}

// Write implements terminal.Sink.
func (u *unpacker) Write(p []byte, lost []bool) {
	switch {
	case u.sync != nil:
		u.sync.Write(p, lost)
	case u.mode.Coding.IsSpeech():
		samples := len(p)
		if u.mode.Coding == terminal.G722 {
			samples *= 2
		}
		u.play(coding.Frame{Kind: u.mode.Coding, Octets: p, Condition: coding.Unchecked, Lost: lost, Run: true}, samples)
	}
}

// Gap implements terminal.Sink.
func (u *unpacker) Gap(n int) {
	if u.sync != nil {
		u.gapBits += n * u.mode.BitRate
		n = u.gapBits / (8 * isdn.OctetRate)
		u.gapBits %= 8 * isdn.OctetRate
	}
	for ; n > 0; n -= gapBlock {
		marks := gapMarks[:min(n, gapBlock)]
		octets := gapOctets[:len(marks)]
		if u.off && u.sync != nil {
			marks = nil
		}
		u.Write(octets, marks)
	}
}

// end delivers what is left at the end of the line, and reports whether that
// came in the middle of a frame.
func (u *unpacker) end() (cut bool) {
	if u.sync != nil {
		cut, u.sync = u.sync.End(), nil
	}
	return cut
}
