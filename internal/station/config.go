// Package station is the policy of one end of a link: which calls to keep up,
// which of them has the air, and where each one's audio goes. Both commands are a
// station.
//
// One goroutine owns the state, and does no I/O. Each attempt to connect and each
// call has a goroutine of its own, which reports to it by channel. The clock, the
// ports, the inputs and the outputs are passed in: package rack opens the real ones.
package station

import (
	"cmp"
	"log/slog"
	"time"

	"github.com/j52/j52/internal/audio/feed"
	"github.com/j52/j52/internal/audio/output"
	"github.com/j52/j52/internal/session"
	"github.com/j52/j52/internal/session/lines"
	"github.com/j52/j52/internal/settings"
	"github.com/j52/j52/internal/station/datapipe"
	"github.com/j52/j52/internal/station/relay"
)

// Tick is how often a station looks at its state, and each call at its own.
const Tick = 50 * time.Millisecond

// Config is what a Station is made from. Run closes the Ports and the Edges.
type Config struct {
	Settings *settings.Setup
	Clock    Clock
	// Ports has one for each of the Settings' lines, or nil for a line with no name yet.
	Ports []session.Port
	// OpenPort opens a line that a command has changed.
	OpenPort func(lines.Config) (session.Port, error)
	// Edges has an entry for each of the Settings' programmes.
	Edges []Edges
	// OpenRecording starts a recording for the Record command, and names it.
	OpenRecording func() (*output.Bus, string, error)
	// Progress, if set, follows each call from its goroutine. fraction is negative
	// if unknown.
	Progress func(audio time.Duration, fraction float64)
	Log      *slog.Logger
}

// A Clock tells the time, and wakes the station at every Tick.
type Clock struct {
	Now   func() time.Time
	Ticks <-chan time.Time
}

// Edges are a programme's inputs and outputs.
type Edges struct {
	Feed *feed.Feed
	Bus  *output.Bus
	// TalkbackBus is nil unless there is an output for speech beside the programme.
	TalkbackBus         *output.Bus
	PAD, LSD, FrameMode Pipes
	// On a gateway's leg, Inbound also takes what is received, and Outbound is behind the Feed.
	Inbound, Outbound *relay.Relay
	// Failure is why the input or the outputs could not be opened, where other
	// programmes carry on. Feed or Bus is then a blank one.
	Failure error
	Log     *slog.Logger
}

// Pipes are the two ends of a data path. Either may be nil.
type Pipes struct {
	In  *datapipe.In
	Out *datapipe.Out
}

func (e *Edges) pipes() [3]Pipes { return [...]Pipes{e.PAD, e.LSD, e.FrameMode} }

// Close closes whichever are open, and returns the first thing that went wrong.
func (e *Edges) Close() error {
	err := e.Failure
	if e.Bus != nil {
		err = cmp.Or(err, e.Bus.Close())
	}
	if e.TalkbackBus != nil {
		err = cmp.Or(err, e.TalkbackBus.Close())
	}
	if e.Feed != nil {
		err = cmp.Or(err, e.Feed.Close())
	}
	for _, p := range e.pipes() {
		err = cmp.Or(err, p.In.Close(), p.Out.Close())
	}
	return err
}
