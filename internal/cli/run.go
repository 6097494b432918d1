package cli

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"os"
	"os/signal"
	"sync"
	"syscall"
	"time"

	"golang.org/x/term"

	"github.com/j52/j52/internal/control/journal"
	"github.com/j52/j52/internal/control/monitor"
	"github.com/j52/j52/internal/station"
	"github.com/j52/j52/internal/usage"
	"github.com/j52/j52/tui"
)

// stopTime bounds the wait for a station to stop: a call takes up to 2 s to
// clear and a stuck output 5 s to be given up.
const stopTime = 8 * time.Second

var errInterrupted = errors.New("interrupted")

// onTerminal reports whether there is a person to draw for.
func (c *command) onTerminal() bool {
	return !c.Options.Headless && !c.Options.JSON && os.Getenv("TERM") != "dumb" && term.IsTerminal(int(os.Stderr.Fd()))
}

// link is the main job of both commands.
func (c *command) link() error {
	config, err := c.assemble()
	if err != nil {
		return err
	}
	if err := cmp.Or(c.checkComplete(&config), c.checkFiles(&config)); err != nil {
		return err
	}
	return c.run(config, false)
}

// checkComplete asks for what a link cannot do without.
func (c *command) checkComplete(config *station.Config) error {
	example := "j52dec -l udp://127.0.0.1:5252 -o studio.wav"
	if c.caller {
		example = "j52enc -i speech.wav -l udp://127.0.0.1:5252, or j52enc demo"
	}
	if config.Line == "" && (!c.caller || !c.onTerminal() || c.Options.Input == "") {
		return usage.Errorf("no line: give -l, as in %s (see %s --help)", example, c.name)
	}
	if config.ManualAnswer && !c.caller && !c.onTerminal() {
		return usage.Errorf("--manual-answer needs the screen, for its answer key")
	}
	for _, p := range config.Programmes {
		switch {
		case c.caller && p.Input.Input == "" && p.Name != "":
			return usage.Errorf("programme %q has no input", p.Name)
		case c.caller && p.Input.Input == "":
			return usage.Errorf("nothing to send: give -i, as in %s", example)
		case !c.caller && len(p.Output.Outputs) == 0 && p.Name == "" && p.PAD.Out == "" && p.LSD.Out == "":
			return usage.Errorf("nowhere to play: give -o, as in %s, or -o null", example)
		}
	}
	return nil
}

func (c *command) openJournal() (*journal.Journal, error) {
	var w io.Writer = os.Stderr
	if path := c.Options.LogFile; path != "" {
		f, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o666)
		if err != nil {
			return nil, err
		}
		w = f
	}
	level := slog.LevelInfo
	if c.Options.Verbose {
		level = slog.LevelDebug
	}
	return journal.New(w, c.Options.JSON, level), nil
}

// stopSignals returns a context that ends when the process is asked to stop.
func stopSignals() (context.Context, context.CancelFunc) {
	// A reader that goes away must be an error to report, not a silent death.
	signal.Ignore(syscall.SIGPIPE)
	signals := []os.Signal{os.Interrupt, syscall.SIGTERM}
	if !signal.Ignored(syscall.SIGHUP) {
		signals = append(signals, syscall.SIGHUP)
	}
	return signal.NotifyContext(context.Background(), signals...)
}

// run opens a station and runs it to its end, with the screen, the progress bar
// or neither.
func (c *command) run(config station.Config, demo bool) error {
	log, err := c.openJournal()
	if err != nil {
		return err
	}
	defer log.Close()
	config.Log = log.Logger
	screen := config.Live && c.onTerminal()
	log.Quiet.Store(screen && c.Options.LogFile == "")
	var bar *tui.Progress
	if !config.Live && c.onTerminal() {
		bar = tui.NewProgress(os.Stderr, c.name)
		config.Progress = bar.Update
	}

	var meters sampler
	if c.Options.Metrics != "" {
		server, err := monitor.Listen(c.Options.Metrics, meters.peek)
		if err != nil {
			return err
		}
		defer server.Close()
		log.Logger.Info("serving metrics", "address", server.Addr().String())
	}
	st, err := station.Open(config)
	if err != nil {
		return err
	}
	meters.use(st)

	// Further signals are swallowed until the outputs have been finished.
	signals, release := stopSignals()
	defer release()
	ctx, stop := context.WithCancel(signals)
	defer stop()
	var helpers sync.WaitGroup
	helpers.Go(func() {
		if err := monitor.Notify(ctx, meters.peek, st.Alive); err != nil {
			log.Logger.Warn("systemd is not being notified", "error", err)
		}
	})
	if screen {
		helpers.Go(func() {
			if err := tui.Run(ctx, c.screenOptions(st, &meters, log, demo)); err != nil {
				log.Quiet.Store(false)
				log.Logger.Warn("carrying on without the screen", "error", err)
				return
			}
			stop()
		})
	}

	err = runStation(ctx, st, config.Live)
	if ctx.Err() != nil && !config.Live {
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
	if err = cmp.Or(err, writeReport(c.Options.Report, report)); err == nil {
		summarise(log.Logger, report, c.caller && !demo)
	}
	return err
}

var errStuck = errors.New("stopped while waiting for a pipe or a device")

// runStation does not wait for ever for a station that has been told to stop.
func runStation(ctx context.Context, st *station.Station, live bool) error {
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
	if sender {
		log.Info("done", "source", r.Source)
	} else {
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
	if data = append(data, '\n'); path == "-" {
		_, err = os.Stdout.Write(data)
	} else {
		err = os.WriteFile(path, data, 0o666)
	}
	if err != nil {
		return fmt.Errorf("writing the report: %w", err)
	}
	return nil
}
