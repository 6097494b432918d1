//go:build cardbed && linux

package cardbed

import (
	"errors"
	"fmt"
	"io"
	"log/slog"
	"os"
	"os/exec"
	"strings"
	"syscall"
	"testing"
	"time"
	"unsafe"

	"github.com/j52/j52/internal/test/cardbed/pattern"
	"github.com/j52/j52/isdn"
	"github.com/j52/j52/isdn/dahdi"
	"github.com/j52/j52/isdn/misdn"
)

const (
	reporter = "5551000"
	studio   = "5552000"
	// linkTime lets a data link come up, even if its first frame is lost.
	linkTime = 1200 * time.Millisecond
)

func TestMain(m *testing.M) {
	// The tests load kernel modules, which must never happen to a real machine.
	if _, err := os.Stat("/bed/arguments"); err != nil {
		fmt.Println("these tests run only in the virtual machine: use make test-cards")
		os.Exit(1)
	}
	m.Run()
}

func shell(t *testing.T, script string) {
	t.Helper()
	if out, err := exec.Command("sh", "-ec", script).CombinedOutput(); err != nil {
		t.Fatalf("%s: %v\n%s", script, err, out)
	}
}

func ioctl[T any](t *testing.T, fd int, request uintptr, arg *T) {
	t.Helper()
	if _, _, errno := syscall.Syscall(syscall.SYS_IOCTL, uintptr(fd), request, uintptr(unsafe.Pointer(arg))); errno != 0 {
		t.Fatal(errno)
	}
}

func tryOpen(t *testing.T, line string, call bool) (isdn.Port, error) {
	log := slog.New(slog.NewTextHandler(t.Output(), &slog.HandlerOptions{Level: slog.LevelWarn}))
	if spec, ok := strings.CutPrefix(line, "dahdi:"); ok {
		return dahdi.Open(spec, dahdi.Options{Call: call, Log: log})
	}
	return misdn.Open(strings.TrimPrefix(line, "misdn:"), misdn.Options{Call: call, Log: log})
}

func open(t *testing.T, line string, call bool) isdn.Port {
	t.Helper()
	p, err := tryOpen(t, line, call)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		if err := p.Close(); err != nil {
			t.Error(err)
		}
	})
	return p
}

// openBoth opens the two ends of a dialled line, and lets their links come up.
func openBoth(t *testing.T, calling, answering string) (caller, answerer isdn.Port) {
	t.Helper()
	answerer, caller = open(t, answering, false), open(t, calling, true)
	time.Sleep(linkTime)
	return caller, answerer
}

func wantRefusal(t *testing.T, line, words string) {
	t.Helper()
	if _, err := tryOpen(t, line, false); err == nil || !strings.Contains(err.Error(), words) {
		t.Errorf("%s: got error %v, want one with %q", line, err, words)
	}
}

func wantList(t *testing.T, list func() ([]string, error), want ...string) {
	t.Helper()
	lines, err := list()
	for _, line := range want {
		if !strings.Contains(strings.Join(lines, "\n"), line) {
			t.Errorf("no %s in\n%s\nerror %v", line, strings.Join(lines, "\n"), err)
		}
	}
}

// hangUp clears a call at a, and checks that b sees that.
func hangUp(t *testing.T, a, b *pattern.Runner) {
	t.Helper()
	a.Stop()
	if err := b.Ended(); !errors.Is(err, io.EOF) {
		t.Errorf("the far end read %v", err)
	}
}

// survivesStalls makes a late enough for an underrun and then for an overrun,
// and calls check once the line has recovered from each.
func survivesStalls(t *testing.T, a, b *pattern.Runner, check func()) {
	t.Helper()
	channels := a.Locked()
	for i, stall := range []time.Duration{150 * time.Millisecond, 700 * time.Millisecond} {
		a.Stall(stall)
		time.Sleep(stall + 300*time.Millisecond)
		_, got := a.Received()
		lost := time.Duration(got[0].Lost) * isdn.OctetTime
		if s := a.Status(); s.Underruns != 1 || s.Overruns != uint64(i) || (lost-time.Duration(i)*stall).Abs() > 40*time.Millisecond || got[0].Breaks != i {
			t.Errorf("after a stall of %v: %v lost, %d breaks, %+v", stall, lost, got[0].Breaks, s)
		}
		if a.Locked() != channels || b.Locked() != channels {
			t.Errorf("no recovery from a stall of %v", stall)
		}
		pattern.Intact(t, 200*time.Millisecond, a, b)
		check()
	}
}

// allocatesNothing steps a line by hand, while its far end is silent.
func allocatesNothing(t *testing.T, line string) {
	t.Helper()
	l, err := open(t, line, false).Connect(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	defer l.Close()
	end := pattern.New(l)
	if n := testing.AllocsPerRun(50, func() { err = end.Step() }); n != 0 || err != nil {
		t.Errorf("%v allocations a block; error %v", n, err)
	}
}
