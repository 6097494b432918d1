package station

import (
	"context"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/j52/j52/internal/session/lines"
	"github.com/j52/j52/internal/usage"
	"github.com/j52/j52/isdn"
)

const (
	// The pause before a redial doubles from firstPause, to the line's own bound
	// or, while the far end refuses, to refusedPause if that is longer.
	firstPause   = 100 * time.Millisecond
	refusedPause = 5 * time.Second
	// soundCall is the length of call after which a redial is immediate again.
	soundCall = 2 * time.Second
	// poll is how often a link with nothing to do looks again.
	poll = 50 * time.Millisecond
)

// A link makes or answers one call after another on one line.
type link struct {
	station *Station
	backup  bool

	// These need the Station's lock. cancel ends the present attempt or call.
	spec   string
	call   *call
	cancel context.CancelFunc

	// port is open on portSpec with portShape.
	port      *lines.Port
	portSpec  string
	portShape lines.Shape
	// logged is the last failure that was logged.
	logged string
}

// open opens the port, or opens it anew if a command has changed the line.
func (l *link) open() (err error) {
	s := l.station
	s.mu.Lock()
	spec, o := l.spec, s.config.Lines
	o.Shape, o.Log = s.strands[0].Choice.Shape, s.config.Log
	s.mu.Unlock()
	if spec == "" || l.port != nil && spec == l.portSpec && (o.Shape == l.portShape || !o.Call) {
		return nil
	}
	if err := l.closePort(); err != nil {
		o.Log.Warn("closing the old line", "error", err)
	}
	l.portSpec, l.portShape = spec, o.Shape
	l.port, err = lines.Open(spec, o)
	return err
}

func (l *link) closePort() (err error) {
	if l.port != nil {
		err, l.port = l.port.Close(), nil
	}
	return err
}

// run returns nil when ctx ends, and errDone when the Station's work is done.
func (l *link) run(ctx context.Context) error {
	s := l.station
	oneCall := lines.Path(s.config.Line) != ""
	if !s.caller() && !oneCall {
		where := l.portSpec
		if l.port.Address.IsValid() {
			where = "udp://" + l.port.Address.String()
		}
		s.config.Log.Info("waiting for a call", "line", where)
	}
	var pause time.Duration
	for ctx.Err() == nil {
		attempt, cancel := context.WithCancel(ctx)
		if !l.wanted(cancel) {
			sleep(attempt, poll)
			cancel()
			continue
		}
		length, err := l.attempt(attempt)
		connected, cancelled := length > 0, attempt.Err() != nil
		switch {
		case errors.As(err, new(fatal)), usage.Is(err) && s.version.Load() == 0:
		case errors.Is(err, errDone):
		case oneCall || s.config.Once && (connected || s.caller() && !cancelled) && !s.otherCall(l):
			err = s.lastWord(err, cancelled)
		default:
			if pause = l.backOff(pause, err); length > soundCall || cancelled || connected && !s.caller() {
				pause = 0
			}
			s.note(l, err, connected, cancelled)
			sleep(attempt, pause)
			err = nil
		}
		cancel()
		if err != nil {
			return err
		}
	}
	return nil
}

// A fatal error is one that another call would not mend.
type fatal struct{ error }

func (f fatal) Unwrap() error { return f.error }

// lastWord turns the end of the only call into the Station's result.
func (s *Station) lastWord(err error, cancelled bool) error {
	switch {
	case errors.Is(err, io.EOF) && s.caller():
		return errors.New("the far end cleared the call")
	case err == nil, errors.Is(err, io.EOF), cancelled && errors.Is(err, context.Canceled):
		return errDone
	}
	return err
}

func (l *link) backOff(pause time.Duration, err error) time.Duration {
	limit := refusedPause
	if l.port != nil && (l.port.MaxPause > limit || !errors.Is(err, isdn.ErrRefused)) {
		limit = l.port.MaxPause
	}
	return min(max(2*pause, firstPause), limit)
}

// wanted reports whether to make or await a call now.
func (l *link) wanted(cancel context.CancelFunc) bool {
	s := l.station
	s.mu.Lock()
	defer s.mu.Unlock()
	l.cancel = cancel
	return !s.caller() || !s.switches.hungUp && (!l.backup || time.Since(s.mainGood) > takeOver)
}

// attempt makes or awaits one call and runs it. length is zero if there was none.
func (l *link) attempt(ctx context.Context) (length time.Duration, err error) {
	s := l.station
	if err := l.open(); err != nil {
		return 0, err
	}
	line, err := l.port.Connect(ctx)
	if err != nil {
		return 0, err
	}
	began := time.Now()
	if s.config.Live {
		s.config.Log.Info("connected", "peer", line.Info().Peer, "encrypted", line.Info().Encrypted, "backup", l.backup)
	}
	c, err := newCall(l, line)
	if err == nil {
		err = c.run(ctx)
	}
	// The last of a programme has arrived only once the line has closed well.
	if closing := line.Close(); closing != nil && (errors.Is(err, errDone) || !s.config.Live && err == nil) {
		err = fatal{fmt.Errorf("%s: %w", l.portSpec, closing)}
	}
	return max(time.Since(began), 1), err
}

// note logs the end of a call or attempt, but not the same failure twice running.
func (s *Station) note(l *link, err error, connected, cancelled bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	log, trouble := s.config.Log, ""
	if l.port != nil { // a name that was refused may hold a password
		log = log.With("line", l.portSpec)
	}
	switch {
	case cancelled || err == nil:
		if connected {
			log.Info("call cleared")
		}
		return
	case errors.Is(err, io.EOF):
		log.Info("the far end cleared the call")
		if s.caller() {
			trouble = "the far end cleared the call"
		} else if s.air == nil {
			s.wasOnAir = false
		}
	default:
		if trouble = err.Error(); connected {
			log.Warn("call lost", "error", err)
		} else if trouble != l.logged {
			log.Warn("no call; trying again", "error", err)
		}
	}
	if l.logged = trouble; !l.backup {
		s.trouble = trouble
	}
}

func (s *Station) otherCall(l *link) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, other := range s.links {
		if other != l && other.call != nil {
			return true
		}
	}
	return false
}

func sleep(ctx context.Context, d time.Duration) {
	t := time.NewTimer(d)
	defer t.Stop()
	select {
	case <-ctx.Done():
	case <-t.C:
	}
}
