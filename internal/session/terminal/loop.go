package terminal

import (
	"github.com/j52/j52/h221"
	"github.com/j52/j52/isdn"
)

const (
	// loopOctets bounds the octet times that a digital loop holds.
	loopOctets = 4 * isdn.MaxBlock
	// echoTime is the longest that an answer takes, or our own BAS to stop coming
	// back after a digital loop is cancelled.
	echoTime = 2*h221.MaxSkew + second
)

var loopCommands = [...]h221.Code{h221.LoopOff, h221.AudioLoop, h221.DigitalLoop}

// loop is the state of the maintenance loops.
type loop struct {
	asked     Loop // of the far end
	everAsked bool
	echoUntil int64

	ring        []byte // what the digital loop has received and not yet sent
	head, count int
}

// Loop asks the far end for a loop, or for none. A digital loop returns every
// bit, framing included; an audio loop returns the decoded sound.
func (t *Terminal) Loop(kind Loop) {
	if kind > DigitalLoop || t.tx == nil {
		return
	}
	if t.loop.asked == DigitalLoop {
		t.loop.echoUntil = t.send.time + echoTime
	}
	t.loop.asked, t.loop.everAsked = kind, true
}

// command returns the loop command to have in force.
func (l *loop) command(current h221.Code) h221.Code {
	if !l.everAsked {
		return current
	}
	return loopCommands[l.asked]
}

// echoing says that what is received may be what this end sent.
func (l *loop) echoing(now int64) bool { return l.asked == DigitalLoop || now < l.echoUntil }

// looped returns the loop that the far end has asked for.
func (t *Terminal) looped() Loop {
	if t.session == nil || t.loop.echoing(t.send.time) {
		return NoLoop
	}
	switch t.rx.Multiplex().Loop {
	case h221.AudioLoop:
		return AudioLoop
	case h221.DigitalLoop:
		return DigitalLoop
	}
	return NoLoop
}

// write queues octets. If the two directions' clocks have drifted too far apart,
// the loop slips.
func (l *loop) write(p []byte) {
	if l.count+len(p) > len(l.ring) {
		l.count = 0
	}
	at := (l.head + l.count) % len(l.ring)
	copy(l.ring, p[copy(l.ring[at:], p):])
	l.count += len(p)
}

// read replaces p with what was received, and with idle octets if that runs out.
func (l *loop) read(p []byte) {
	n := min(len(p), l.count)
	copy(p[copy(p[:n], l.ring[l.head:]):n], l.ring)
	fillIdle(p[n:])
	l.head, l.count = (l.head+n)%len(l.ring), l.count-n
}
