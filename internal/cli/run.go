package cli

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/term"

	"github.com/j52/j52/internal/audio/soundcard"
	"github.com/j52/j52/internal/control"
	"github.com/j52/j52/internal/control/journal"
	"github.com/j52/j52/internal/control/monitor"
	"github.com/j52/j52/internal/session"
	"github.com/j52/j52/internal/settings"
	"github.com/j52/j52/internal/station"
	"github.com/j52/j52/internal/station/rack"
	"github.com/j52/j52/internal/usage"
	"github.com/j52/j52/tui"
)

// stopTime bounds the wait for a station to stop: a call takes up to 2 s to
// clear and a stuck output 5 s to be given up.
const stopTime = 8 * time.Second

// An end is a station, or a gateway of two.
type end interface {
	Run(ctx context.Context) error
	Snapshot() control.Snapshot
	Command(c control.Command) error
	Report() station.Report
	Alive() bool
	Drain()
}

func openEnd(link *settings.Setup, o rack.Options) (end, error) {
	if link.Second != nil {
		return rack.OpenGateway(link, o)
	}
	return rack.Open(link, o)
}

var errInterrupted = errors.New("interrupted")

// onTerminal reports whether there is a person to draw for.
func (c *command) onTerminal() bool {
	return !c.Options.Headless && !c.Options.JSON && os.Getenv("TERM") != "dumb" && term.IsTerminal(int(os.Stderr.Fd()))
}

// link is the main job of both commands.
func (c *command) link() error {
	link, err := c.request().Resolve()
	if err != nil {
		return err
	}
	if err := cmp.Or(c.checkComplete(link), c.checkFiles(link)); err != nil {
		return err
	}
	link.Warnings = slices.Concat(c.warnings, link.Warnings, cardsTakenForFiles(link, soundcard.List))
	return c.run(link, false)
}

// checkComplete asks for what a link cannot do without.
func (c *command) checkComplete(link *settings.Setup) error {
	example := "j52dec -l udp://127.0.0.1:5252 -o studio.wav"
	if c.encoder {
		example = "j52enc -i speech.wav -l udp://127.0.0.1:5252, or j52enc demo"
	}
	if link.Lines[0].Spec == "" && (!c.encoder || !c.onTerminal() || c.Options.Input == "") {
		return usage.Errorf("no line: give -l, as in %s (see %s --help)", example, c.name)
	}
	if c.Options.ManualAnswer && !c.encoder && !c.onTerminal() {
		return usage.Errorf("--manual-answer needs the screen, for its answer key")
	}
	for _, p := range link.Programmes {
		switch {
		case c.encoder && p.Input.Input == "" && p.Name != "":
			return usage.Errorf("programme %q has no input", p.Name)
		case c.encoder && p.Input.Input == "":
			return usage.Errorf("nothing to send: give -i, as in %s", example)
		case !c.encoder && link.Second == nil && len(p.Output.Outputs) == 0 && p.Name == "" && p.PAD.Out == "" && p.LSD.Out == "":
			return usage.Errorf("nowhere to play: give -o, as in %s, or -o null", example)
		}
	}
	return nil
}

func (c *command) openJournal() (*journal.Journal, error) {
	level := slog.LevelInfo
	if c.Options.Verbose {
		level = slog.LevelDebug
	}
	if path := c.Options.LogFile; path != "" {
		return journal.Open(path, c.Options.JSON, level)
	}
	return journal.New(os.Stderr, c.Options.JSON, level), nil
}

// run opens a station and runs it to its end, with the screen, the progress bar
// or neither.
func (c *command) run(link *settings.Setup, demo bool) error {
	log, err := c.openJournal()
	if err != nil {
		return err
	}
	defer log.Close()
	options := rack.Options{Log: log.Logger}
	screen := link.Live && c.onTerminal()
	log.Quiet.Store(screen && c.Options.LogFile == "")
	var bar *tui.Progress
	if !link.Live && c.onTerminal() {
		bar = tui.NewProgress(os.Stderr, c.name)
		options.Progress = bar.Update
	}

	// The server comes first, so that a port that is taken costs no file.
	var opened atomic.Pointer[end]
	if c.Options.Metrics != "" {
		server, err := monitor.Listen(c.Options.Metrics, func() control.Snapshot {
			if st := opened.Load(); st != nil {
				return (*st).Snapshot()
			}
			return control.Snapshot{}
		})
		if err != nil {
			return err
		}
		defer server.Close()
		log.Logger.Info("serving metrics", "address", server.Addr().String())
	}
	st, err := openEnd(link, options)
	if err != nil {
		return err
	}
	opened.Store(&st)

	// SIGHUP stops a file job, as it does any command, and never a live call.
	var hangUps chan struct{}
	if link.Live {
		hangUps = make(chan struct{}, 1)
	}
	// Further signals are swallowed until the outputs have been finished.
	signals, release := stopSignals(hangUps)
	defer release()
	ctx, stop := context.WithCancel(signals)
	defer stop()
	var helpers sync.WaitGroup
	helpers.Go(func() {
		if err := monitor.Notify(ctx, st.Snapshot, st.Alive); err != nil {
			log.Logger.Warn("systemd is not being notified", "error", err)
		}
	})
	helpers.Go(func() {
		if screen && showScreen(ctx, screenOptions(c.name, link, st, log, demo), st, log, hangUps) {
			stop()
		}
		for {
			select {
			case <-ctx.Done():
				return
			case <-hangUps:
				log.Reopen()
			}
		}
	})

	err = runStation(ctx, st, link.Live)
	if ctx.Err() != nil && !link.Live {
		err = errInterrupted
	}
	stop()
	waitAtMost(2*time.Second, helpers.Wait)
	log.Quiet.Store(false)
	if errors.Is(err, errStuck) {
		return err
	}
	if bar != nil {
		bar.Clear()
	}
	report := st.Report()
	err = cmp.Or(err, writeReport(c.Options.Report, report))
	if err == nil {
		summarise(log.Logger, report, link.Sends && !demo)
	}
	return err
}

var errStuck = errors.New("stopped while waiting for a pipe or a device")

// runStation does not wait for ever for a station that has been told to stop.
func runStation(ctx context.Context, st end, live bool) error {
	result := make(chan error, 1)
	go func() { result <- st.Run(ctx) }()
	select {
	case err := <-result:
		return err
	case <-ctx.Done():
	}
	limit := stopTime
	if !live {
		limit = 2 * time.Second // it has no call to clear
	}
	select {
	case err := <-result:
		return err
	case <-time.After(limit):
	}
	return errStuck
}

func waitAtMost(limit time.Duration, wait func()) {
	done := make(chan struct{})
	go func() {
		wait()
		close(done)
	}()
	select {
	case <-done:
	case <-time.After(limit):
	}
}

func summarise(log *slog.Logger, r station.Report, sender bool) {
	log = log.With("mode", r.Mode, "kbps", r.Kbps, "frames", r.Frames)
	switch {
	case sender:
		log.Info("done", "source", r.Source)
	case r.Framing == session.RTP:
		log.Info("done", "concealed", r.FramesConcealed, "packets_recovered", r.PacketsRecovered, "packets_lost", r.PacketsLost)
	default:
		log.Info("done", "concealed", r.FramesConcealed, "corrected", r.OctetsCorrected, "crc4_errors", r.CRC4Errors)
	}
}

func writeReport(path string, r station.Report) error {
	if path == "" {
		return nil
	}
	data, err := json.MarshalIndent(r, "", "  ")
	if err != nil {
		return err
	}
	data = append(data, '\n')
	if path == "-" {
		_, err = os.Stdout.Write(data)
	} else {
		err = os.WriteFile(path, data, 0o666)
	}
	if err != nil {
		return fmt.Errorf("writing the report: %w", err)
	}
	return nil
}
