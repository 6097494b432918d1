package station_test

import (
	"context"
	"errors"
	"log/slog"
	"testing"
	"time"

	"github.com/j52/j52/internal/audio/feed"
	"github.com/j52/j52/internal/audio/output"
	"github.com/j52/j52/internal/control"
	"github.com/j52/j52/internal/session"
	"github.com/j52/j52/internal/settings"
	"github.com/j52/j52/internal/station"
)

// recorder starts a field end with no line that records to an ear. The rack
// records only to a new file, which a test cannot make fail.
func (b *bench) recorder(disk *ear) *end {
	b.Helper()
	link := b.resolve(settings.Request{Dials: true, Sends: true}, []option{line(""), input("tone:1000")})
	e := &end{bench: b, log: new(logbook), done: make(chan struct{})}
	log, p := slog.New(slog.NewTextHandler(e.log, nil)), link.Programmes[0]
	p.Input.Log, p.Output.Log = log, log
	in, inErr := feed.Open(p.Input)
	out, outErr := output.Open(p.Output)
	if err := errors.Join(inErr, outErr); err != nil {
		b.Fatal(err)
	}
	e.Station = station.New(station.Config{
		Settings: link, Clock: station.Clock{Now: time.Now, Ticks: time.Tick(station.Tick)}, Log: log,
		Ports: make([]session.Port, 1), Edges: []station.Edges{{Feed: in, Bus: out, Log: log}},
		OpenRecording: func() (*output.Bus, string, error) {
			bus, err := output.Open(output.Config{Sink: disk, Live: true, Log: log})
			return bus, "disk", err
		},
	})
	var ctx context.Context
	ctx, e.cancel = context.WithCancel(context.Background())
	go func() {
		defer close(e.done)
		e.err = e.Run(ctx)
	}()
	b.Cleanup(e.stop)
	return e
}

func TestRecordingThatFailsIsOffAndCanStartAgain(t *testing.T) {
	onBench(t, func(b *bench) {
		disk := new(ear)
		field := b.recorder(disk)
		field.do(on(control.Record))
		b.within(s, "recording", func() bool { return disk.total() > 0 && field.Snapshot().Recording != "" })
		disk.set(func(e *ear) { e.fail = errors.New("no space left") })
		b.within(s, "giving the recording up", func() bool { return field.Snapshot().Recording == "" })
		b.wait(s)
		field.mustLog("the recording is incomplete.*no space left")

		disk.set(func(e *ear) { e.fail = nil })
		before := disk.total()
		field.do(on(control.Record))
		b.wait(s)
		if got := disk.total() - before; !near(got, s, 100*ms) {
			t.Errorf("%v of the next second was recorded", got)
		}
	})
}
