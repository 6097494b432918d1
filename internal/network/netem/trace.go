package netem

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"
	"time"
)

const (
	// slotOctets is what one line of a trace lets through.
	slotOctets = 1500
	// maxSlots bounds a trace at 64 MiB, which is an hour at 28 Mbit/s.
	maxSlots = 1 << 23
)

// A Trace is the recorded capacity of one direction of a link. It starts again
// at the time of its last line. Many models may share one.
type Trace struct {
	slots []time.Duration
}

// ReadTrace reads the format of mahimahi: each line is a millisecond at which
// 1,500 octets may leave the queue. Blank lines and # comments are skipped.
func ReadTrace(r io.Reader) (*Trace, error) {
	t := &Trace{}
	lines := bufio.NewScanner(r)
	for number := 1; lines.Scan(); number++ {
		text := strings.TrimSpace(strings.TrimPrefix(lines.Text(), "\ufeff"))
		if text == "" || text[0] == '#' {
			continue
		}
		ms, err := strconv.ParseUint(text, 10, 32)
		at := time.Duration(ms) * time.Millisecond
		switch {
		case strings.HasPrefix(text, "\xff\xfe"), strings.HasPrefix(text, "\xfe\xff"):
			return nil, errors.New("it is in UTF-16: save it as plain text")
		case err != nil:
			return nil, fmt.Errorf("line %d is %.20q, not a whole number of milliseconds", number, text)
		case at < t.Length():
			return nil, fmt.Errorf("line %d goes back from %d ms to %d ms: the times must be in order", number, t.Length().Milliseconds(), ms)
		case len(t.slots) == maxSlots:
			return nil, fmt.Errorf("it has more than %d lines", maxSlots)
		}
		t.slots = append(t.slots, at)
	}
	switch err := lines.Err(); {
	case errors.Is(err, bufio.ErrTooLong):
		return nil, errors.New("it does not have one time on each line")
	case err != nil:
		return nil, err
	case t.Length() == 0:
		return nil, errors.New("it has no time after 0 ms")
	}
	return t, nil
}

// Length returns the time after which the trace starts again.
func (t *Trace) Length() time.Duration {
	if len(t.slots) == 0 {
		return 0
	}
	return t.slots[len(t.slots)-1]
}

// timeOf returns the time of a slot, counting on through the repeats.
func (t *Trace) timeOf(slot int64) time.Duration {
	n := int64(len(t.slots))
	return time.Duration(slot/n)*t.Length() + t.slots[slot%n]
}

// first returns the first slot that is not before at.
func (t *Trace) first(at time.Duration) int64 {
	// The last slot of one round is at the very start of the next.
	round := max(at-1, 0) / t.Length()
	i, _ := slices.BinarySearch(t.slots, at-round*t.Length())
	return int64(round)*int64(len(t.slots)) + int64(i)
}

// A replay is the queue in front of a Trace.
type replay struct {
	trace *Trace
	slot  int64 // in which the last datagram left, or -1
	spare int   // octets of that slot that are unused
}

// send queues a datagram, unless it would wait longer than limit. A datagram may
// share a slot or span several, and has left when its last octet has.
func (r *replay) send(now time.Duration, octets int, limit time.Duration) (wait time.Duration, sent bool) {
	slot, spare := r.slot, r.spare
	if slot < 0 || r.trace.timeOf(slot) < now {
		slot, spare = r.trace.first(now), slotOctets
	}
	for spare < octets {
		slot++
		spare += slotOctets
	}
	wait = r.trace.timeOf(slot) - now
	if wait > limit {
		return 0, false
	}
	r.slot, r.spare = slot, spare-octets
	return wait, true
}
