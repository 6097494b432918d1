package station

import (
	"cmp"
	"context"
	"fmt"
	"log/slog"
	"net/netip"
	"time"

	"github.com/j52/j52/internal/session"
	"github.com/j52/j52/internal/settings"
)

// A Station is one end of a link. Its methods may be called from any goroutine.
// Until Run has been called, all but Address wait for it.
type Station struct {
	config   Config
	settings *settings.Setup
	log      *slog.Logger
	address  netip.AddrPort

	// The other goroutines' messages.
	attempts   chan attemptResult
	reports    chan *report
	endings    chan ending
	recordings chan recordingResult
	requests   chan func()
	// stopped is closed once the state below will change no more.
	stopped chan struct{}

	// Only Run's goroutine touches the rest. now is the time of the present event.
	now        time.Time
	programmes []*programme
	airs       []*air
	// links has the main line and then, if there is one, the backup.
	links []*link
	// sending is the first programme's choice, which any line that is dialled must suit.
	sending  settings.Sending
	switches switches
	recorder recorder
	// workers counts the goroutines that have yet to send their last message.
	workers int
	// draining ends the station once it has no call.
	draining bool
	// stopping says that it is waiting for its workers, to return result.
	stopping bool
	result   error
	finish   finish

	// calls counts those connected, and farCleared is as in Standing.
	calls, farCleared uint64
	// lineCounts are those of calls that no longer have the air, and last is the
	// final report of the one that had it last.
	lineCounts session.Counts
	last       *report
	// standbyLogged is the condition of the standby line that the log has.
	standbyLogged standbyCondition
}

// New returns a Station that is ready to Run.
func New(c Config) *Station {
	s := &Station{
		config: c, settings: c.Settings, log: c.Log, now: c.Clock.Now(), sending: c.Settings.Programmes[0].Choice,
		attempts: make(chan attemptResult), endings: make(chan ending), recordings: make(chan recordingResult),
		requests: make(chan func()), stopped: make(chan struct{}),
	}
	for i, p := range c.Settings.Programmes {
		s.programmes = append(s.programmes, &programme{Chain: p, Edges: c.Edges[i], choice: p.Choice.Choice})
	}
	for _, p := range s.programmes {
		if len(s.airs) == 0 || c.Settings.Circuit == nil {
			s.airs = append(s.airs, &air{mainGood: s.now.Add(startGrace)})
		}
		p.air = s.airs[len(s.airs)-1]
		p.air.programmes = append(p.air.programmes, p)
	}
	for i, line := range c.Settings.Lines {
		s.links = append(s.links, &link{wanted: line, opened: line, port: c.Ports[i], backup: i > 0})
	}
	// There is room for every report that can be on its way at once.
	s.reports = make(chan *report, reportsPerCall*len(s.links)*len(s.airs))
	if port := c.Ports[0]; port != nil {
		s.address = port.Address()
	}
	s.switches = switches{gain: s.programmes[0].startGain(), hungUp: c.Settings.Lines[0].Spec == "" || s.isSecondLeg()}
	return s
}

// Address returns where the main line listens, if it is on a network.
func (s *Station) Address() netip.AddrPort { return s.address }

// Run keeps the link up until ctx ends or the work is done, then clears any
// call and finishes the outputs.
func (s *Station) Run(ctx context.Context) error {
	s.announce()
	cancelled := ctx.Done()
	for s.reconcile(); !s.stopping || s.workers > 0; s.reconcile() {
		// Each case reads the clock for itself, since the wait may have been long.
		select {
		case <-cancelled:
			cancelled = nil
			s.stop(nil)
		case <-s.config.Clock.Ticks:
			s.wake().onTick()
		case r := <-s.attempts:
			s.wake().onAttempt(r)
		case r := <-s.reports:
			s.wake().onReport(r)
		case e := <-s.endings:
			s.wake().onEnding(e)
		case r := <-s.recordings:
			s.wake().onRecording(r)
		case request := <-s.requests:
			s.wake()
			request()
		}
	}
	close(s.stopped)
	return cmp.Or(s.result, s.close())
}

func (s *Station) wake() *Station {
	s.now = s.config.Clock.Now()
	return s
}

func (s *Station) announce() {
	if first := s.programmes[0]; s.settings.Live && len(s.programmes) == 1 && first.Input.HasInput() && first.Outbound == nil {
		s.log.Info("input", "source", first.Feed.Describe())
	}
	if s.settings.Dials || s.settings.OnFile() {
		return
	}
	for _, l := range s.links {
		s.log.Info("waiting for a call", "line", l.opened.At(l.port.Address()))
	}
}

// reconcile starts and stops whatever the last event has made due.
func (s *Station) reconcile() {
	s.reconcileRecording()
	if s.draining && !s.hasCall() {
		s.stop(nil)
	}
	s.checkFinish()
	if s.stopping {
		return
	}
	for _, a := range s.airs {
		s.review(a)
	}
	for _, l := range s.links {
		if s.wantsCall(l) {
			s.startAttempt(l)
		}
	}
}

// stop clears every call. Run returns the first error that stop is given.
func (s *Station) stop(err error) {
	s.stopping, s.result = true, cmp.Or(s.result, err)
	s.interrupt()
}

// interrupt ends every call and attempt.
func (s *Station) interrupt() {
	for _, l := range s.links {
		if l.cancelAttempt != nil {
			l.attemptCancelled = true
			l.cancelAttempt()
		}
		for _, c := range l.calls {
			c.clear()
		}
	}
}

func (s *Station) hasCall() bool {
	for _, l := range s.links {
		if len(l.calls) > 0 {
			return true
		}
	}
	return false
}

func (s *Station) close() (err error) {
	for _, l := range s.links {
		if l.port != nil {
			err = cmp.Or(err, l.port.Close())
		}
	}
	for _, p := range s.programmes {
		failure := p.Close()
		if failure != nil && p.Name != "" {
			failure = fmt.Errorf("programme %q: %w", p.Name, failure)
		}
		err = cmp.Or(err, failure)
	}
	return cmp.Or(err, s.recorder.lastError)
}

// do runs a function on the station's goroutine. It reports false, having done
// nothing, if the station has stopped.
func (s *Station) do(f func()) bool {
	done := make(chan struct{})
	select {
	case s.requests <- func() { f(); close(done) }:
		<-done
		return true
	case <-s.stopped:
		return false
	}
}

// read is do for a function that changes nothing, and so can run after the stop too.
func (s *Station) read(f func()) {
	if !s.do(f) {
		f()
	}
}

// Drain lets the calls that are up carry on, and ends Run when there are none.
func (s *Station) Drain() { s.do(func() { s.draining = true }) }

// Alive reports whether every call's loop is turning, for a watchdog.
func (s *Station) Alive() bool {
	const patience = 5 * time.Second
	alive := true
	s.read(func() {
		for _, a := range s.airs {
			for _, c := range a.calls {
				alive = alive && (!s.settings.Live || s.now.Sub(c.reported) <= patience)
			}
		}
	})
	return alive
}
