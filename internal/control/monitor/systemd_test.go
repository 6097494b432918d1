package monitor

import (
	"context"
	"errors"
	"net"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/j52/j52/internal/control"
)

func always() bool { return true }

func TestNotifyOverASocket(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("no datagram sockets in the file system")
	}
	dir, err := os.MkdirTemp("", "sd") // t.TempDir may be too long for a socket's name.
	if err != nil {
		t.Fatal(err)
	}
	defer os.RemoveAll(dir)
	name := filepath.Join(dir, "notify")
	t.Setenv("NOTIFY_SOCKET", name)
	t.Setenv("WATCHDOG_USEC", "30000000")
	t.Setenv("WATCHDOG_PID", "")
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	link := func() control.Snapshot { return control.Snapshot{State: control.Lost, Fault: "gone\nMAINPID=1"} }
	if err := Notify(ctx, link, always); err == nil {
		t.Error("no error for a missing socket")
	}

	socket, err := net.ListenPacket("unixgram", name)
	if err != nil {
		t.Fatal(err)
	}
	defer socket.Close()
	if err := errors.Join(Notify(ctx, link, always), socket.SetDeadline(time.Now().Add(time.Minute))); err != nil {
		t.Fatal(err)
	}
	for _, want := range []string{"READY=1", "WATCHDOG=1", "STATUS=lost: gone MAINPID=1", "STOPPING=1"} {
		p := make([]byte, 4096)
		if n, _, err := socket.ReadFrom(p); err != nil || string(p[:n]) != want {
			t.Fatalf("got %q, %v; want %q", p[:n], err, want)
		}
	}
}

func TestNotifyOutsideSystemd(t *testing.T) {
	t.Setenv("NOTIFY_SOCKET", "")
	if err := Notify(t.Context(), busy, always); err != nil {
		t.Error(err)
	}
}

// The program hangs from 2 s to 4 s. The link goes on air at 1 s, just as systemd
// is deaf for a tick.
func TestWatchdogIsFedOnlyWhileAlive(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		start := time.Now()
		now := func() float64 { return time.Since(start).Seconds() }
		ctx, cancel := context.WithTimeout(t.Context(), 4700*time.Millisecond)
		defer cancel()
		got := map[string][]float64{}
		err := notify(ctx,
			func() control.Snapshot {
				return control.Snapshot{State: map[bool]control.State{true: control.OnAir}[now() >= 1]}
			},
			func() bool { return now() < 2 || now() >= 4 },
			2*time.Second,
			func(message string) error {
				if now() == 1 {
					return net.ErrClosed
				}
				got[message] = append(got[message], now())
				return nil
			})
		for message, want := range map[string][]float64{
			"READY=1": {0}, "WATCHDOG=1": {0, 0.5, 1.5, 4, 4.5}, "STATUS=idle": {0}, "STATUS=on air": {1.5}, "STOPPING=1": {4.7},
		} {
			if err != nil || !slices.Equal(got[message], want) {
				t.Errorf("%s at %v, want %v (%v)", message, got[message], want, err)
			}
		}
	})
}
