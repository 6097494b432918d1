package g704

import (
	"errors"
	"fmt"
	"io"
	"os"
	"sync"

	"github.com/j52/j52/isdn"
)

// bufferSize bounds what a Reader holds, and how far NewReader looks: about a
// second of the line.
const bufferSize = 256 << 10

// ErrNoFraming is wrapped by the error for a file in which no frames were found.
var ErrNoFraming = errors.New("no G.704 framing found")

// A Reader is a receive-only Line that runs as fast as it is read. It finds
// alignment from any bit, and again after a slip or a break. The frames in
// between are delivered as lost.
type Reader struct {
	r    io.Reader
	kind Kind
	buf  bitstream
	err  error // what r returned after buf
	// next is the next frame. Only its bit is known while not aligned.
	next             place
	aligned, started bool
	// skip counts the frames to give up before searching again.
	skip      int
	unaligned string
	monitor   monitor
	octets    []byte
	lost      []bool

	mu     sync.Mutex
	alarm  string
	counts Counts
}

// NewReader returns a Line that reads r. If k is zero, it reads up to the first
// 256 KiB to tell an E1 from a T1. Closing the Line does not close r.
func NewReader(r io.Reader, k Kind) (*Reader, error) {
	if k > T1 {
		return nil, fmt.Errorf("g704: kind %d is neither E1 nor T1", k)
	}
	l := &Reader{r: r, kind: k, buf: make([]byte, 0, bufferSize)}
	for at := 0; l.kind == 0; at += window * T1.frameBits() / 2 {
		more := at+searchBits(E1) <= 8*bufferSize && l.fill(at+searchBits(E1))
		for _, k := range []Kind{T1, E1} {
			if _, ok := l.buf.search(k, at); ok {
				l.kind = k
			}
		}
		if l.kind == 0 && !more {
			return nil, l.end()
		}
	}
	l.octets = make([]byte, isdn.MaxBlock*l.kind.channels())
	l.lost = make([]bool, len(l.octets))
	return l, nil
}

// Kind says which circuit this is.
func (l *Reader) Kind() Kind { return l.kind }

// Info describes the circuit.
func (l *Reader) Info() isdn.Info {
	return isdn.Info{Channels: l.kind.channels(), Bearer: isdn.Multirate, Receives: true}
}

// fill reads until n bits from the next frame on are at hand, or r ends.
func (l *Reader) fill(n int) bool {
	if !l.has(n) && l.err == nil {
		used := l.next.at / 8
		l.buf = l.buf[:copy(l.buf, l.buf[used:])]
		l.next.at -= 8 * used
		need := (l.next.at+n+7)/8 - len(l.buf)
		got, err := io.ReadAtLeast(l.r, l.buf[len(l.buf):cap(l.buf)], need)
		l.buf, l.err = l.buf[:len(l.buf)+got], err
	}
	return l.has(n)
}

func (l *Reader) has(n int) bool { return l.buf.bits()-l.next.at >= n }

// end gives the reason that there is no more to deliver.
func (l *Reader) end() error {
	switch {
	case l.err != nil && !errors.Is(l.err, io.EOF) && !errors.Is(l.err, io.ErrUnexpectedEOF):
		return fmt.Errorf("reading the %v line: %w", l.kind, l.err)
	case !l.started:
		return fmt.Errorf("%w (looked for %v)", ErrNoFraming, l.kind)
	}
	return io.EOF
}

// Read returns the frames at hand, and waits for r only if there are none, or
// to judge alignment. Nothing is ever due.
func (l *Reader) Read() (isdn.Block, int, error) {
	if !l.fill(l.kind.frameBits()) {
		return isdn.Block{}, 0, l.end()
	}
	width, n, anyLost := l.kind.channels(), 0, false
	// A change of alignment ends the block, so that Status shows each alarm.
	for was := l.aligned; n < len(l.octets) && l.has(l.kind.frameBits()) && l.aligned == was; n += width {
		if l.frame(l.octets[n : n+width]) {
			continue
		}
		if !anyLost {
			clear(l.lost)
			anyLost = true
		}
		for i := n; i < n+width; i++ {
			l.octets[i], l.lost[i] = isdn.Idle, true
		}
	}
	l.mu.Lock()
	l.alarm, l.counts = l.unaligned, l.monitor.Counts
	if l.aligned {
		l.alarm = l.monitor.alarm()
	}
	l.mu.Unlock()
	b := isdn.Block{Octets: l.octets[:n]}
	if anyLost {
		b.Lost = l.lost[:n]
	}
	return b, 0, nil
}

// frame moves on by one frame's time, and fills slots unless the frame is lost.
func (l *Reader) frame(slots []byte) bool {
	k := l.kind
	if l.aligned && l.buf.wrong(l.next) > 0 {
		if l.fill(window * k.frameBits()); !l.buf.holds(l.next, false) {
			l.aligned = false
			l.monitor.lose()
		}
	}
	if !l.aligned && !l.align() {
		return false
	}
	head, payload := l.buf.octet(l.next.at), slots[len(slots)-k.payload():]
	slots[0] = head // A T1's payload overwrites it.
	l.buf.read(payload, l.next.at+k.headBits())
	l.monitor.frame(l.next, head, payload)
	l.next.advance()
	return true
}

// align reports whether there is a frame to deliver now. If not, it has passed
// over a frame's time.
func (l *Reader) align() bool {
	frame := l.kind.frameBits()
	if l.skip == 0 {
		l.fill(searchBits(l.kind))
		if p, ok := l.buf.search(l.kind, l.next.at); ok {
			// Most of a frame stands for a whole one, so a small slip either
			// way leaves the count of octet times as it was.
			short := l.started && p.at-l.next.at >= frame/2
			l.next, l.aligned, l.started = p, true, true
			return !short
		}
		ahead := l.buf[l.next.at/8:]
		l.skip, l.unaligned = searchStep, unalignedAlarm(ahead[:min(len(ahead), searchStep*frame/8)])
	}
	l.skip--
	l.next.at += frame
	return false
}

// Write accepts the nothing that is due.
func (l *Reader) Write(tx []byte) error {
	if len(tx) > 0 {
		return errors.New("g704: a Reader cannot send")
	}
	return nil
}

// Want does nothing: every time slot is always there.
func (l *Reader) Want(int) {}

// Status gives the alarm as of the last Read. One that has passed stays for a
// second of the line.
func (l *Reader) Status() isdn.Status {
	l.mu.Lock()
	defer l.mu.Unlock()
	return isdn.Status{Alarm: l.alarm}
}

// Counts gives the totals as of the last Read. Any goroutine may call it.
func (l *Reader) Counts() Counts {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.counts
}

// Close ends the reading.
func (l *Reader) Close() error {
	l.buf, l.next.at, l.err = nil, 0, os.ErrClosed
	return nil
}
