package admit

import (
	"context"
	"fmt"
	"slices"
	"sync"
	"time"
)

const (
	// MaxCalls bounds the calls that one port carries at once.
	MaxCalls = 1024
	// LongestDeaf bounds how long a listener goes on sending to a caller from
	// which nothing comes.
	LongestDeaf = time.Hour

	// RestartTime is how long a call must be silent before anything is taken for
	// proof that its caller has gone.
	RestartTime = 750 * time.Millisecond
	// DropoutTime is the silence that a call rides out, whoever else calls.
	DropoutTime = 3 * time.Second
)

// Calls returns the number of calls for an option whose zero means one.
func Calls(option int) (int, error) {
	if option < 0 || option > MaxCalls {
		return 0, fmt.Errorf("a port takes 1 to %d calls at once, not %d", MaxCalls, option)
	}
	return max(option, 1), nil
}

// A Standing is what a listener knows of a caller in a call.
type Standing struct {
	// Silence is how long nothing has come from it.
	Silence time.Duration
	// Closed says that its host has since reported its port closed.
	Closed bool
}

// Gone reports whether the caller has certainly stopped.
func (s Standing) Gone() bool { return s.Closed && s.Silence >= RestartTime }

// Replaceable reports whether a new caller on the same host, which finds no room,
// is taken for this one restarted. It may be another behind the same NAT.
func (s Standing) Replaceable() bool { return s.Gone() || s.Silence >= DropoutTime }

// A Lobby holds the Connects that wait for a call. The port's lock guards it, and
// the zero value is ready.
type Lobby[Line any] struct{ waiting []chan Line }

// Ready reports whether a Connect is waiting.
func (l *Lobby[Line]) Ready() bool { return len(l.waiting) > 0 }

// Hand gives a call to the Connect that has waited longest. Ready must be true.
func (l *Lobby[Line]) Hand(line Line) {
	l.waiting[0] <- line
	l.waiting = slices.Delete(l.waiting, 0, 1)
}

// Await returns the next call, or false if ctx ends first. It takes the port's
// lock itself.
func (l *Lobby[Line]) Await(ctx context.Context, port sync.Locker) (Line, bool) {
	mine := make(chan Line, 1)
	port.Lock()
	l.waiting = append(l.waiting, mine)
	port.Unlock()
	select {
	case line := <-mine:
		return line, true
	case <-ctx.Done():
	}
	port.Lock()
	defer port.Unlock()
	l.waiting = slices.DeleteFunc(l.waiting, func(c chan Line) bool { return c == mine })
	close(mine)
	line, ok := <-mine // a call that came at the last moment has been answered
	return line, ok
}
