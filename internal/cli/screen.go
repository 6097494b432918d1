package cli

import (
	"context"
	"os"
	"time"

	"golang.org/x/term"

	"github.com/j52/j52/internal/control"
	"github.com/j52/j52/internal/control/journal"
	"github.com/j52/j52/internal/settings"
	"github.com/j52/j52/tui"
)

func screenOptions(title string, link *settings.Setup, st end, log *journal.Journal, demo bool) tui.Options {
	o := tui.Options{Title: title, Answers: !link.Dials, Demo: demo}
	o.Snapshot = func() control.Snapshot {
		s := st.Snapshot()
		s.Events = log.Events()
		return s
	}
	o.Send = func(c control.Command) { _ = st.Command(c) } // a refusal shows among the events
	for _, contact := range link.File.PhoneBook {
		o.PhoneBook = append(o.PhoneBook, tui.Entry{Name: contact.Name, Detail: contact.Line})
	}
	for _, p := range link.File.All() {
		o.Presets = append(o.Presets, tui.Entry{Name: p.Name, Detail: p.Description})
	}
	return o
}

// showScreen runs the screen until the user quits, which it reports, or ctx ends.
// A link outlives a screen that fails. If the terminal itself has gone, nobody is
// left to stop the link, so it ends with its call.
func showScreen(ctx context.Context, o tui.Options, st end, log *journal.Journal, hangUps <-chan struct{}) (quit bool) {
	screen, closeScreen := context.WithCancel(ctx)
	defer closeScreen()
	ended := make(chan error, 1)
	go func() { ended <- tui.Run(screen, o) }()
	select {
	case err := <-ended:
		if err == nil {
			return true
		}
		log.Quiet.Store(false)
		log.Logger.Warn("carrying on without the screen", "error", err)
		if term.IsTerminal(int(os.Stderr.Fd())) {
			select {
			case <-ctx.Done():
				return false
			case <-hangUps:
			}
		}
	case <-hangUps:
		closeScreen()
		select {
		case err := <-ended:
			log.Logger.Debug("the screen has closed", "error", err)
		case <-time.After(time.Second):
		}
		log.Quiet.Store(false)
	}
	log.Logger.Warn("the terminal has gone: the program ends as soon as it has no call")
	st.Drain()
	return false
}
