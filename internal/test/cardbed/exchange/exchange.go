// Package exchange gives tests a telephone exchange whose network side is
// libpri. It runs testdata/exchange.c in lock step, on the test's own clock, so
// it works in a synctest bubble too.
package exchange

import (
	"bufio"
	"encoding/hex"
	"fmt"
	"io"
	"os/exec"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"
)

// Busy is a number that is always busy.
const Busy = "5550017"

// A Slot is one B-channel of one leg.
type Slot struct{ Leg, Slot int }

// An Exchange switches calls between its legs.
type Exchange struct {
	tb    testing.TB
	send  func(leg int, frame []byte)
	start time.Time

	mu     sync.Mutex
	in     io.WriteCloser // nil once the test has ended
	out    *bufio.Scanner
	timer  *time.Timer
	joined map[Slot]Slot
	notes  []string
}

// Start runs the compiled exchange.c, which describes args, until the test
// ends. It gives each frame for a user to send, which must not call back.
func Start(tb testing.TB, program string, send func(leg int, frame []byte), args ...string) *Exchange {
	tb.Helper()
	cmd := exec.Command(program, args...)
	in, err := cmd.StdinPipe()
	if err != nil {
		tb.Fatal(err)
	}
	out, err := cmd.StdoutPipe()
	if err != nil {
		tb.Fatal(err)
	}
	if err := cmd.Start(); err != nil {
		tb.Fatal(err)
	}
	x := &Exchange{tb: tb, send: send, start: time.Now(), in: in, out: bufio.NewScanner(out), joined: map[Slot]Slot{}}
	x.mu.Lock()
	x.timer = time.AfterFunc(0, func() { x.command("tick") })
	x.mu.Unlock()
	tb.Cleanup(func() {
		x.mu.Lock()
		defer x.mu.Unlock()
		x.timer.Stop()
		x.in = nil
		_ = in.Close()
		if err := cmd.Wait(); err != nil || tb.Failed() {
			tb.Errorf("the exchange (exit error %v) noted:\n%s", err, strings.Join(x.notes, "\n"))
		}
	})
	return x
}

// Frame takes a frame from a leg's user, without its check sequence.
func (x *Exchange) Frame(leg int, frame []byte) { x.command(fmt.Sprintf("frame %d %x", leg, frame)) }

// Clear clears the call on a slot at both its ends.
func (x *Exchange) Clear(s Slot, cause int) {
	x.command(fmt.Sprintf("clear %d %d %d", s.Leg, s.Slot, cause))
}

// Restart sends RESTART for a slot.
func (x *Exchange) Restart(s Slot) { x.command(fmt.Sprintf("restart %d %d", s.Leg, s.Slot)) }

// Peer returns the slot to which s is connected.
func (x *Exchange) Peer(s Slot) (Slot, bool) {
	x.mu.Lock()
	defer x.mu.Unlock()
	peer, ok := x.joined[s]
	return peer, ok
}

// Connected returns the slots of a leg that are in a call, in rising order.
func (x *Exchange) Connected(leg int) []Slot {
	var slots []Slot
	for slot := range 32 {
		if _, ok := x.Peer(Slot{leg, slot}); ok {
			slots = append(slots, Slot{leg, slot})
		}
	}
	return slots
}

// Notes returns the exchange's notes that contain text.
func (x *Exchange) Notes(text string) []string {
	x.mu.Lock()
	defer x.mu.Unlock()
	return slices.DeleteFunc(slices.Clone(x.notes), func(note string) bool { return !strings.Contains(note, text) })
}

func (x *Exchange) command(text string) {
	x.mu.Lock()
	defer x.mu.Unlock()
	if x.in == nil {
		return
	}
	_, _ = fmt.Fprintln(x.in, time.Since(x.start).Milliseconds(), text) // a failure shows as no answer
	for x.out.Scan() {
		var a, b Slot
		var err error
		switch word, rest, _ := strings.Cut(x.out.Text(), " "); word {
		case ".":
			next, _ := time.ParseDuration(rest + "ms")
			x.timer.Reset(time.Until(x.start.Add(next)))
			return
		case "frame":
			var frame []byte
			_, err = fmt.Sscan(rest, &a.Leg, &rest)
			if err == nil {
				frame, err = hex.DecodeString(rest)
				x.send(a.Leg, frame)
			}
		case "join":
			_, err = fmt.Sscan(rest, &a.Leg, &a.Slot, &b.Leg, &b.Slot)
			x.joined[a], x.joined[b] = b, a
		case "part":
			_, err = fmt.Sscan(rest, &a.Leg, &a.Slot)
			delete(x.joined, a)
		default:
			x.notes = append(x.notes, rest)
		}
		if err != nil {
			x.tb.Errorf("the exchange said %q: %v", x.out.Text(), err)
		}
	}
	x.tb.Errorf("the exchange died on %q", text)
	x.in = nil
}
