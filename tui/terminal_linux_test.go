package tui

import (
	"bytes"
	"fmt"
	"io"
	"os"
	"os/exec"
	"strings"
	"syscall"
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

// TestChild is the program that the next test runs: a screen that copies its
// standard input to its standard output.
func TestChild(t *testing.T) {
	if os.Getenv("TUI_CHILD") == "" {
		t.Skip("run by TestOnARealTerminal")
	}
	err := Run(t.Context(), Options{Title: os.Getenv("TERM"), Snapshot: func() Snapshot { return Snapshot{} }, Send: func(Command) {}})
	if _, copied := io.Copy(os.Stdout, os.Stdin); err != nil || copied != nil {
		t.Fatal(err, copied)
	}
	syscall.Exit(0) // before the test's own report
}

// The terminal here answers no question, like a serial console.
func TestOnARealTerminal(t *testing.T) {
	const audio = "q\x03 is audio"
	for _, piped := range []bool{false, true} {
		master, err := os.OpenFile("/dev/ptmx", os.O_RDWR|unix.O_NOCTTY, 0)
		if err != nil {
			t.Skip("no pseudo-terminals:", err)
		}
		defer master.Close()
		var number int
		if err := must(master.SyscallConn()).Control(func(fd uintptr) {
			must(0, unix.IoctlSetPointerInt(int(fd), unix.TIOCSPTLCK, 0))
			number = must(unix.IoctlGetInt(int(fd), unix.TIOCGPTN))
		}); err != nil {
			t.Fatal(err)
		}
		terminal := must(os.OpenFile(fmt.Sprint("/dev/pts/", number), os.O_RDWR|unix.O_NOCTTY, 0))
		defer terminal.Close()
		modes := func() unix.Termios { return *must(unix.IoctlGetTermios(int(terminal.Fd()), unix.TCGETS)) }
		before := modes()

		var stdout bytes.Buffer
		child := exec.CommandContext(t.Context(), must(os.Executable()), "-test.run=^TestChild$")
		child.Env = []string{"TUI_CHILD=1", "TERM=xterm-test"}
		child.Stdin, child.Stdout, child.Stderr = strings.NewReader(audio), terminal, terminal
		if piped {
			child.Stdout = &stdout
		}
		child.SysProcAttr = &syscall.SysProcAttr{Setsid: true, Setctty: true, Ctty: 2}
		must(0, child.Start())
		must(0, master.SetDeadline(time.Now().Add(time.Minute)))
		var shown []byte
		await := func(text string) {
			for p := make([]byte, 4096); !bytes.Contains(shown, []byte(text)); {
				n, err := master.Read(p)
				if shown = append(shown, p[:n]...); err != nil {
					t.Fatalf("no %q in %q: %v", text, shown, err)
				}
			}
		}
		await("xterm-test")
		must(master.WriteString("q"))
		await("\x1b[?1049l")
		if err := child.Wait(); err != nil || piped && stdout.String() != audio {
			t.Errorf("%v, with standard output %q", err, stdout.String())
		}
		if bytes.Contains(shown, []byte("\x1b]11;?")) {
			t.Error("the terminal was asked for its background colour")
		}
		if modes() != before {
			t.Error("the terminal's modes were not restored")
		}
	}
}
