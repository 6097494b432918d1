package station

import (
	"context"
	"errors"
	"io"
	"slices"
	"time"

	"github.com/j52/j52/internal/session"
	"github.com/j52/j52/internal/session/lines"
	"github.com/j52/j52/internal/usage"
	"github.com/j52/j52/isdn"
)

const (
	// The pause before a redial doubles from firstPause, to the line's own bound
	// or, while the far end refuses, to refusedPause if that is longer.
	firstPause   = 100 * time.Millisecond
	refusedPause = 5 * time.Second
	// After a call of soundCall or more, a redial is immediate again.
	soundCall = 2 * time.Second
	// takeOver is how long the main line may fail before the backup is dialled.
	takeOver = time.Second
	// startGrace is the further time that the main line has for its first call.
	startGrace = 4 * time.Second
)

var errCleared = errors.New("the far end cleared the call")

// A link makes or answers calls on one line.
type link struct {
	backup bool
	// wanted is the line as the commands have left it, and opened as port has it.
	// port is nil if that failed, and is lent to an attempt while there is one.
	wanted, opened lines.Config
	port           session.Port
	// changed says that a command has changed the line since the start.
	changed bool
	// calls are those not yet closed.
	calls []*call
	// past is the traffic of the calls that are over.
	past traffic
	// cancelAttempt is set while there is an attempt.
	cancelAttempt    context.CancelFunc
	attemptCancelled bool
	// pause is the back-off, which lasts until notBefore.
	pause     time.Duration
	notBefore time.Time
	// trouble is why the last call failed or could not be made.
	trouble string
	// tried says that it has had its one chance under --once, and finished that it
	// has carried the whole programme.
	tried, finished bool
}

// An attemptResult brings a link's port back, with a call or an error.
type attemptResult struct {
	link   *link
	opened lines.Config
	port   session.Port
	call   session.Call
	err    error
}

// wantsCall reports whether to make or await a call on a link now.
func (s *Station) wantsCall(l *link) bool {
	room := min(l.wanted.Capacity(), len(s.airs))
	switch {
	case l.cancelAttempt != nil || len(l.calls) >= room || s.now.Before(l.notBefore):
		return false
	case l.finished || s.finish.begun():
		return false
	case !s.settings.Dials:
		return true
	case s.switches.hungUp || l.wanted.Spec == "":
		return false
	}
	return !l.backup || s.settings.HoldBackup || s.now.Sub(s.airs[0].mainGood) > takeOver
}

func (s *Station) startAttempt(l *link) {
	ctx, cancel := context.WithCancel(context.Background())
	l.cancelAttempt, l.attemptCancelled = cancel, false
	s.workers++
	r := attemptResult{link: l, opened: l.wanted, port: l.port}
	stale := l.wanted.Spec != l.opened.Spec || l.wanted.Shape != l.opened.Shape || !slices.Equal(l.wanted.Paths, l.opened.Paths) ||
		l.wanted.Choice != l.opened.Choice
	go func() {
		defer cancel()
		if stale && r.port != nil {
			if err := r.port.Close(); err != nil {
				s.log.Warn("closing the old line", "error", err)
			}
			r.port = nil
		}
		if r.port == nil {
			r.port, r.err = s.config.OpenPort(r.opened)
		}
		if r.err == nil {
			r.call, r.err = r.port.Connect(ctx)
		}
		s.attempts <- r
	}()
}

func (s *Station) onAttempt(r attemptResult) {
	l := r.link
	s.workers--
	l.opened, l.port, l.cancelAttempt = r.opened, r.port, nil
	if r.err != nil {
		s.conclude(l, outcome{err: r.err, cancelled: l.attemptCancelled})
		return
	}
	l.trouble = ""
	c := s.startCall(l, r.call)
	if l.attemptCancelled {
		c.clear()
	}
}

func (l *link) remove(c *call) {
	l.calls = slices.DeleteFunc(l.calls, func(other *call) bool { return other == c })
}

// An outcome is how a call or an attempt ended.
type outcome struct {
	err                  error
	connected, cancelled bool
	length               time.Duration
}

// conclude decides what follows the end of a call or attempt.
func (s *Station) conclude(l *link, o outcome) {
	_, fatal := errors.AsType[session.Fatal](o.err)
	l.tried = l.tried || o.connected || s.settings.Dials && !o.cancelled
	// A backup that cannot be dialled is no reason to give up on the main line.
	lastChance := s.settings.Options.Once && !s.hasCall() && (o.connected || !o.cancelled && s.settings.Dials) &&
		(!s.settings.Dials || s.links[0].tried)
	if s.isSecondLeg() && o.connected && !o.cancelled && errors.Is(o.err, io.EOF) {
		// That ends the gateway's call, and is no failure.
		s.farCleared++
		s.switches.hungUp = true
	}
	switch {
	case fatal, usage.Is(o.err) && !l.changed:
		s.stop(o.err)
	case s.settings.OnFile(), lastChance && !s.stopping:
		s.stop(s.lastWord(o))
	default:
		s.note(l, o)
		s.backOff(l, o)
	}
}

// lastWord turns the end of the only call into the station's result.
func (s *Station) lastWord(o outcome) error {
	switch {
	case errors.Is(o.err, io.EOF) && s.settings.Sends:
		return errCleared
	case errors.Is(o.err, io.EOF), o.cancelled && errors.Is(o.err, context.Canceled):
		return nil
	}
	return o.err
}

func (s *Station) backOff(l *link, o outcome) {
	limit := l.opened.Traits().MaxPause
	if l.port == nil || errors.Is(o.err, isdn.ErrRefused) {
		limit = max(limit, refusedPause)
	}
	l.pause = min(max(2*l.pause, firstPause), limit)
	if o.length > soundCall || o.cancelled || o.connected && !s.settings.Dials {
		l.pause = 0
	}
	l.notBefore = s.now.Add(l.pause)
}

// note logs the end of a call or attempt, but not the same failure twice running.
func (s *Station) note(l *link, o outcome) {
	log, before := s.log, l.trouble
	if l.port != nil { // a name that was refused may hold a password
		log = log.With("line", l.opened.Spec)
	}
	switch {
	case o.cancelled || o.err == nil:
		if o.connected {
			log.Info("call cleared")
		}
	case errors.Is(o.err, io.EOF):
		log.Info(errCleared.Error())
		if s.settings.Dials {
			l.trouble = errCleared.Error()
		}
	case o.connected:
		l.trouble = o.err.Error()
		log.Warn("call lost", "error", o.err)
	default:
		l.trouble = o.err.Error()
		if l.trouble != before {
			log.Warn("no call; trying again", "error", o.err)
		}
	}
}
