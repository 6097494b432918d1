package monitor

import (
	"context"
	"fmt"
	"os"
	"time"

	"github.com/coreos/go-systemd/v22/daemon"

	"github.com/j52/j52/internal/control"
)

// Notify tells systemd that the service is ready, keeps its status line up to
// date, and says that it is stopping when ctx ends. It feeds the watchdog only
// while alive holds, which should mean that the program is working, and not that
// there is a call: a restart does not mend a broken line.
//
// Outside systemd it returns nil at once.
func Notify(ctx context.Context, snapshot func() control.Snapshot, alive func() bool) error {
	if os.Getenv("NOTIFY_SOCKET") == "" {
		return nil
	}
	watchdog, err := daemon.SdWatchdogEnabled(false)
	if err == nil {
		err = notify(ctx, snapshot, alive, watchdog, func(message string) error {
			_, err := daemon.SdNotify(false, message)
			return err
		})
	}
	if err != nil {
		return fmt.Errorf("notifying systemd: %w", err)
	}
	return nil
}

func notify(ctx context.Context, snapshot func() control.Snapshot, alive func() bool, watchdog time.Duration, send func(string) error) error {
	if err := send(daemon.SdNotifyReady); err != nil {
		return err
	}
	period := time.Second
	if watchdog > 0 {
		period = min(period, max(watchdog/4, time.Millisecond))
	}
	ticker := time.NewTicker(period)
	defer ticker.Stop()
	// A later message may fail while systemd reloads. Giving up then would starve
	// the watchdog and take the link off air, so the next tick tries again.
	for told := ""; ; {
		if watchdog > 0 && alive() {
			_ = send(daemon.SdNotifyWatchdog)
		}
		if _, status := health(snapshot()); status != told && send("STATUS="+status) == nil {
			told = status
		}
		select {
		case <-ctx.Done():
			return send(daemon.SdNotifyStopping)
		case <-ticker.C:
		}
	}
}
