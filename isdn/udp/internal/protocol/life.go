package protocol

import (
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/j52/j52/internal/network/playout"
	"github.com/j52/j52/internal/network/transport"
	"github.com/j52/j52/isdn"
)

const (
	// After alarmTime of silence the status says so, and word that the call is
	// gone is believed: it cannot be authenticated, so it must not end a call
	// that is working.
	alarmTime = transport.AlarmTime
	// DeadTime is the silence after which a call fails, unless it is to persist.
	DeadTime = 8 * time.Second
	// longestTick is the most silence that one tick counts. More is this process
	// stalling, with the far end's packets waiting to be read.
	longestTick = 100 * time.Millisecond
	// Clearing is repeated every clearGap for at most clearTime. What must not be
	// lost and will not be repeated is sent in copies.
	clearGap  = 20 * time.Millisecond
	clearTime = 1500 * time.Millisecond
	copies    = 3
)

// The ways in which a call fails.
var (
	ErrDead      = errors.New("nothing has come from the far end")
	ErrGone      = errors.New("the far end has restarted, or has dropped the call")
	ErrDisplaced = errors.New("the caller has restarted and is calling again")
	// ErrUnconfirmed is the result of clearing a call that had gone silent.
	ErrUnconfirmed = errors.New("the far end had gone silent, and may have missed the end of the call")
)

// Depth bounds the jitter buffer. Zeros are the defaults.
type Depth struct{ Min, Max time.Duration }

// A life is what a call has in every version: its clock, and the ways in which it ends.
type life struct {
	pacer *playout.Pacer
	err   error // io.EOF once the far end has cleared

	lastTick, nextTick time.Duration
	silence, patience  time.Duration

	farClearing, clearing bool
	clearUntil            time.Duration
	clearErr              error
}

func newLife(now time.Duration) life {
	return life{pacer: playout.NewPacer(now, PacketOctets), lastTick: now, nextTick: now, patience: DeadTime}
}

// Persist keeps the call through silence of up to limit, since only the way back
// may have failed.
func (l *life) Persist(limit time.Duration) { l.patience = max(l.patience, limit) }

// GiveUp ends a call that has been silent for DeadTime or more.
func (l *life) GiveUp() {
	l.fail(fmt.Errorf("%w for %v", ErrDead, l.silence.Truncate(time.Second)))
}

// Next returns when to call Tick or Clear.
func (l *life) Next() time.Duration { return l.nextTick }

// Silence returns how long nothing has come from the far end.
func (l *life) Silence() time.Duration { return l.silence }

// Gone takes the listener's word that it has no such call.
func (l *life) Gone() {
	if l.clearing || l.silence >= alarmTime && !l.farClearing {
		l.fail(ErrGone)
	}
}

// Displace ends the call in favour of a new one.
func (l *life) Displace() {
	switch {
	case l.farClearing:
	case l.silence >= DeadTime:
		l.GiveUp()
	default:
		l.fail(ErrDisplaced)
	}
}

func (l *life) fail(err error) {
	if l.err == nil {
		l.err = err
	}
}

// age begins a tick, and returns the error if the call is over.
func (l *life) age(now time.Duration) error {
	l.silence += min(now-l.lastTick, longestTick)
	l.lastTick = now
	if l.silence >= l.patience && l.err == nil {
		l.GiveUp()
	}
	return l.err
}

// pace ends a tick. A backlog goes out at 16 times the line's rate, and is stale
// if the far end will have stopped waiting for it.
func (l *life) pace(now time.Duration) (due int, stale bool) {
	stale = now-l.pacer.Next() > playout.DefaultPatience
	due = l.pacer.Due(now)
	l.nextTick = l.pacer.Next()
	if l.nextTick <= now {
		l.nextTick = now + PacketTime
	}
	return due, stale
}

// hangUp begins to clear. A far end that has done so too is confirmed at once.
func (l *life) hangUp(now time.Duration, confirm func()) {
	l.clearing, l.clearUntil = true, now+clearTime
	if l.err == nil && l.farClearing {
		confirm()
	}
	if l.err == nil && l.silence >= alarmTime {
		l.clearErr = ErrUnconfirmed
	}
}

// confirmed takes the far end's word that it has all of the call.
func (l *life) confirmed() {
	if l.clearing {
		l.clearErr = nil
		l.fail(io.EOF)
	}
}

// status describes a call whose packets have the given number of octets.
func (l *life) status(stats playout.Stats, size uint64, roundTrip time.Duration, farDeaf bool) isdn.Status {
	packets := func(octets uint64) uint64 { return (octets + size - 1) / size }
	status := isdn.Status{
		Packets: packets(stats.Delivered), PacketsRecovered: packets(stats.Repaired), PacketsLost: packets(stats.Lost),
		Underruns: l.pacer.Underruns(),
		Jitter:    stats.Jitter, Buffer: stats.Depth, RoundTrip: roundTrip,
	}
	switch {
	case l.silence >= alarmTime:
		status.Deaf = true
		status.Alarm = "nothing is arriving: the far end has stopped, or the network is down"
	case farDeaf:
		status.Alarm = "the far end hears nothing: the network is down in the outgoing direction"
	}
	return status
}
