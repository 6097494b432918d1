//go:build linux

package datapipe

import (
	"bytes"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"golang.org/x/sys/unix"
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func collect(t *testing.T, in *In, n int) []byte {
	t.Helper()
	got := make([]byte, n)
	for have, limit := 0, time.Now().Add(time.Minute); have < n; time.Sleep(time.Millisecond) {
		if have += in.Read(got[have:]); time.Now().After(limit) {
			t.Fatalf("%d of %d octets", have, n)
		}
	}
	return got
}

// A pseudo-terminal is a serial port as far as its user can tell.
func TestSerialPortBothWays(t *testing.T) {
	far := must(os.OpenFile("/dev/ptmx", os.O_RDWR|unix.O_NOCTTY, 0))
	defer far.Close()
	if err := unix.IoctlSetPointerInt(int(far.Fd()), unix.TIOCSPTLCK, 0); err != nil {
		t.Fatal(err)
	}
	spec := fmt.Sprintf("serial:/dev/pts/%d@19200", must(unix.IoctlGetInt(int(far.Fd()), unix.TIOCGPTN)))
	in, out := must(OpenIn(spec, true)), must(OpenOut(spec, true))
	every := make([]byte, 256)
	for i := range every {
		every[i] = byte(i)
	}
	must(far.Write(every))
	out.Write(every)
	back := make([]byte, 256)
	must(io.ReadFull(far, back))
	if !bytes.Equal(back, every) || !bytes.Equal(collect(t, in, 256), every) || in.Pending() {
		t.Error("the octets changed on the way")
	}
	if in.Close() != nil || out.Close() != nil || len(ports.open) != 0 {
		t.Error("the port did not close")
	}
}

func TestNamedPipeOutlivesItsWriters(t *testing.T) {
	path := filepath.Join(t.TempDir(), "titles")
	if err := unix.Mkfifo(path, 0o600); err != nil {
		t.Fatal(err)
	}
	in := must(OpenIn(path, true))
	defer in.Close()
	for i := range 50 {
		title := fmt.Sprint("title ", i)
		if err := os.WriteFile(path, []byte(title), 0); err != nil || string(collect(t, in, len(title))) != title {
			t.Fatalf("%s did not arrive: %v", title, err)
		}
	}
}

func TestReaderThatNeverComesCostsBoundedMemory(t *testing.T) {
	t.Parallel()
	path := filepath.Join(t.TempDir(), "nobody")
	if err := unix.Mkfifo(path, 0o600); err != nil {
		t.Fatal(err)
	}
	out := must(OpenOut(path, true))
	for range 100 {
		out.Write(make([]byte, 10_000))
	}
	if err := out.Close(); err == nil || out.dropped < 1e6-3*bufferSize {
		t.Errorf("%v, with %d dropped", err, out.dropped)
	}
}

func TestMistakes(t *testing.T) {
	for spec, want := range map[string]string{"serial:x@fast": "@9600", "serial:/nonexistent": "/nonexistent", "/nonexistent": "no such file"} {
		if _, err := OpenIn(spec, true); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: %v", spec, err)
		}
	}
}

func TestDataDroppedInABurstIsReportedAtTheEnd(t *testing.T) {
	out := must(OpenOut(filepath.Join(t.TempDir(), "data"), true))
	out.Write(make([]byte, bufferSize+7))
	if err := out.Close(); err == nil || !strings.Contains(err.Error(), "7 octets") {
		t.Error(err)
	}
}

func TestOutputLeavesNothingOfAnOlderFile(t *testing.T) {
	for _, live := range []bool{false, true} {
		path := filepath.Join(t.TempDir(), "data")
		if err := os.WriteFile(path, []byte("older and longer"), 0o600); err != nil {
			t.Fatal(err)
		}
		out := must(OpenOut(path, live))
		out.Write([]byte("new"))
		err := out.Close()
		if got := must(os.ReadFile(path)); err != nil || string(got) != "new" {
			t.Errorf("live %v: %q, %v", live, got, err)
		}
	}
}
