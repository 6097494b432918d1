package station

import (
	"cmp"
	"context"
	"errors"
	"net/netip"
	"sync"
	"sync/atomic"
	"time"
)

// errDone ends a Station whose work is complete.
var errDone = errors.New("done")

// A Station is safe for concurrent use once Open has returned.
type Station struct {
	config  Config
	strands []*strand
	// links has the main line and then, if there is one, the backup.
	links []*link
	// version moves on with each command, so that calls need not lock to notice.
	version atomic.Uint64
	// recorder is held while a recording is opened or closed.
	recorder sync.Mutex

	// mu guards what follows, the strands' Choice and past, and the fields of
	// links and calls that say so. It is never held across I/O.
	mu       sync.Mutex
	switches switches
	// air is the call that has the input and the outputs, if any.
	air *call
	// mainGood is when the main line last carried the programme.
	mainGood time.Time
	// trouble is why the last call failed or could not be made.
	trouble string
	// wasOnAir says that the programme has stopped without being asked to.
	wasOnAir bool
	// done says that the programme has all been sent.
	done   bool
	calls  uint64
	past   lineCounts
	last   LastCall
	delays delayCache
}

// switches are what the user has set by command.
type switches struct {
	muted, tone, loop bool
	gain              float64
	recording         string
	// hungUp stops a caller from calling, and makes an answerer ring.
	hungUp bool
}

// Open opens the inputs, then the lines, then the outputs, so that no file is
// overwritten for a link that cannot start.
func Open(c Config) (_ *Station, err error) {
	s := &Station{config: c, mainGood: time.Now().Add(startGrace)}
	defer func() {
		if err != nil {
			s.close()
		}
	}()
	for _, p := range c.Programmes {
		t := &strand{Programme: p, log: c.Log}
		if p.Name != "" {
			t.log = c.Log.With("programme", p.Name)
		}
		s.strands = append(s.strands, t)
		if err := t.openInputs(&c); err != nil {
			return nil, err
		}
	}
	s.links = []*link{{station: s, spec: c.Line}}
	if c.Backup != "" {
		s.links = append(s.links, &link{station: s, spec: c.Backup, backup: true})
	}
	for _, l := range s.links {
		if err := l.open(); err != nil {
			return nil, err
		}
	}
	for _, t := range s.strands {
		if err := t.openOutputs(&c); err != nil {
			return nil, err
		}
	}
	s.switches.hungUp = c.Line == ""
	if first := s.strands[0]; first.hasInput() {
		s.switches.gain = first.Input.Gain
	} else {
		s.switches.gain = first.Output.Gain
	}
	return s, nil
}

func (s *Station) caller() bool { return s.config.Lines.Call }

// Address returns where a UDP line listens. Call it before Run.
func (s *Station) Address() netip.AddrPort { return s.links[0].port.Address }

// Run keeps the link up until ctx ends or the work is done, then clears any
// call and finishes the outputs.
func (s *Station) Run(ctx context.Context) error {
	if first := s.strands[0]; s.config.Live && len(s.strands) == 1 && first.hasInput() {
		s.config.Log.Info("input", "source", first.feed.Describe())
	}
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	results := make(chan error, len(s.links))
	for _, l := range s.links {
		go func() {
			results <- l.run(ctx)
			stop()
		}()
	}
	var err error
	for range s.links {
		if e := <-results; !errors.Is(e, errDone) {
			err = cmp.Or(err, e)
		}
	}
	s.recorder.Lock()
	defer s.recorder.Unlock()
	return cmp.Or(err, s.close())
}

func (s *Station) close() (err error) {
	for _, l := range s.links {
		err = cmp.Or(err, l.closePort())
	}
	for _, t := range s.strands {
		err = cmp.Or(err, t.close())
	}
	return err
}

// Alive reports whether every call's loop is turning, for a watchdog.
func (s *Station) Alive() bool {
	const patience = 5 * time.Second
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, l := range s.links {
		if l.call != nil && s.config.Live && time.Since(l.call.view.at) > patience {
			return false
		}
	}
	return true
}
