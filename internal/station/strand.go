package station

import (
	"cmp"
	"fmt"
	"log/slog"
	"sync/atomic"

	"github.com/j52/j52/internal/audio/feed"
	"github.com/j52/j52/internal/audio/output"
	"github.com/j52/j52/internal/audio/pcm"
	"github.com/j52/j52/internal/station/datapipe"
)

// The data paths.
const (
	padPath = iota
	lsdPath
	framePath
	dataPaths
)

// A strand is the part of a programme that outlasts calls.
type strand struct {
	Programme
	log  *slog.Logger
	feed *feed.Feed
	bus  *output.Bus
	in   [dataPaths]*datapipe.In
	out  [dataPaths]*datapipe.Out
	// failure is why the input or outputs could not be opened, on a circuit
	// whose other programmes carry on.
	failure error
	// recorder, if set, records the direction that this end is for.
	recorder atomic.Pointer[output.Bus]
	// past holds the counts of the calls that have ended.
	past counts
}

func (t *strand) paths() [dataPaths]DataPath { return [...]DataPath{t.PAD, t.LSD, t.FrameMode} }

// hasInput reports whether there is a source, and not just silence.
func (t *strand) hasInput() bool { return t.Input.Input != "" || t.Input.Generator != nil }

// hasAudio reports whether frames are to be sent, if only to carry data.
func (t *strand) hasAudio() bool { return t.hasInput() || t.PAD.In != "" }

func (t *strand) record(f pcm.Format, p []float32) {
	if r := t.recorder.Load(); r != nil {
		r.Audio(f, p, false)
	}
}

func (t *strand) openInputs(c *Config) (err error) {
	t.Input.Live, t.Input.Async, t.Input.Log = c.Live, t.Choice.Settings.Async, t.log
	if c.Lines.Call && c.Live {
		t.Input.Monitor = t.record
	}
	if t.feed, err = feed.Open(t.Input); err != nil && len(c.Programmes) > 1 {
		t.fail(err)
		t.Input = feed.Config{Format: t.Input.Format, Log: t.log}
		t.feed, err = feed.Open(t.Input)
	}
	if err != nil {
		return err
	}
	if t.Check != nil && t.hasInput() {
		if err := t.Check(t.feed.Format().Channels); err != nil {
			return err
		}
	}
	for i, p := range t.paths() {
		if t.in[i], err = datapipe.OpenIn(p.In, c.Live); err != nil {
			return err
		}
	}
	return nil
}

func (t *strand) openOutputs(c *Config) (err error) {
	t.Output.Live, t.Output.Log = c.Live, t.log
	if t.bus, err = output.Open(t.Output); err != nil && len(c.Programmes) > 1 {
		t.fail(err)
		t.bus, err = output.Open(output.Config{Log: t.log})
	}
	if err != nil {
		return err
	}
	for i, p := range t.paths() {
		if t.out[i], err = datapipe.OpenOut(p.Out, c.Live); err != nil {
			return err
		}
	}
	return nil
}

func (t *strand) fail(err error) {
	t.failure = cmp.Or(t.failure, err)
	t.log.Error("this programme is off; the others carry on", "error", err)
}

// close returns the first thing that went wrong with an input or output.
func (t *strand) close() error {
	err := t.failure
	if t.bus != nil {
		err = cmp.Or(err, t.bus.Close())
	}
	if t.feed != nil {
		err = cmp.Or(err, t.feed.Close())
	}
	if r := t.recorder.Swap(nil); r != nil {
		err = cmp.Or(err, r.Close())
	}
	for i := range dataPaths {
		err = cmp.Or(err, t.in[i].Close(), t.out[i].Close())
	}
	if err != nil && t.Name != "" {
		return fmt.Errorf("programme %q: %w", t.Name, err)
	}
	return err
}
