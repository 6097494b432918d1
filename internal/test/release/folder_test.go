//go:build release && unix

package release

import (
	"bytes"
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"
)

// patience bounds every wait. It is no measure of speed.
const patience = 90 * time.Second

// A folder is where a test runs the commands of one build. Command lines are
// split at spaces, with no shell.
type folder struct {
	*testing.T
	build build
	dir   string
}

func newFolder(t *testing.T, b build) *folder {
	return &folder{T: t, build: b, dir: t.TempDir()}
}

func (f *folder) path(name string) string { return filepath.Join(f.dir, name) }

// read returns nothing for a file that does not exist.
func (f *folder) read(name string) []byte {
	data, _ := os.ReadFile(f.path(name))
	return data
}

func (f *folder) write(name string, data []byte) {
	f.Helper()
	if err := os.WriteFile(f.path(name), data, 0o600); err != nil {
		f.Fatal(err)
	}
}

// outputs lists the files that hold something.
func (f *folder) outputs() (names []string) {
	entries, _ := os.ReadDir(f.dir)
	for _, e := range entries {
		if info, err := e.Info(); err == nil && info.Size() > 0 {
			names = append(names, e.Name())
		}
	}
	return names
}

func (f *folder) command(ctx context.Context, line string) *exec.Cmd {
	words := strings.Fields(line)
	cmd := exec.CommandContext(ctx, filepath.Join(f.build.bin, words[0]), words[1:]...)
	cmd.Dir = f.dir
	return cmd
}

// A result is how a command ended.
type result struct {
	status         int
	stdout, stderr string
}

func (f *folder) try(format string, a ...any) result {
	f.Helper()
	ctx, cancel := context.WithTimeout(f.Context(), patience)
	defer cancel()
	var stdout, stderr bytes.Buffer
	line := fmt.Sprintf(format, a...)
	cmd := f.command(ctx, line)
	cmd.Stdout, cmd.Stderr = &stdout, &stderr
	if err := cmd.Run(); cmd.ProcessState == nil || !cmd.ProcessState.Exited() {
		f.Fatalf("%s: %s: %v\n%s", f.build.name, line, err, &stderr)
	}
	return result{cmd.ProcessState.ExitCode(), stdout.String(), stderr.String()}
}

// run returns the standard output of a command that must succeed.
func (f *folder) run(format string, a ...any) string {
	f.Helper()
	r := f.try(format, a...)
	if r.status != 0 {
		f.Fatalf("%s: %s: status %d\n%s", f.build.name, fmt.Sprintf(format, a...), r.status, r.stderr)
	}
	return r.stdout
}

// A process is a command running in the background.
type process struct {
	*folder
	cmd     *exec.Cmd
	logPath string
	done    chan struct{}
}

func (f *folder) start(format string, a ...any) *process {
	f.Helper()
	log, err := os.CreateTemp(f.dir, "log")
	if err != nil {
		f.Fatal(err)
	}
	defer log.Close()
	line := fmt.Sprintf(format, a...)
	p := &process{folder: f, cmd: f.command(f.Context(), line), logPath: log.Name(), done: make(chan struct{})}
	p.cmd.Stderr = log
	if err := p.cmd.Start(); err != nil {
		f.Fatal(err)
	}
	go func() {
		_ = p.cmd.Wait()
		close(p.done)
	}()
	f.Cleanup(func() {
		<-p.done
		if f.Failed() {
			f.Logf("%s: %s\n%s", f.build.name, line, p.log())
		}
	})
	return p
}

func (p *process) log() string {
	text, _ := os.ReadFile(p.logPath)
	return string(text)
}

func (p *process) ended() bool {
	select {
	case <-p.done:
		return true
	default:
		return false
	}
}

// until waits for something that needs the process to be running.
func (p *process) until(what string, ok func() bool) {
	p.Helper()
	for limit := time.Now().Add(patience); !ok(); time.Sleep(100 * time.Millisecond) {
		if p.ended() || time.Now().After(limit) {
			p.Fatalf("%s: gave up waiting for %s", p.build.name, what)
		}
	}
}

// wait returns the exit status.
func (p *process) wait() int {
	p.Helper()
	select {
	case <-p.done:
	case <-time.After(patience):
		p.Fatalf("%s: the command does not end", p.build.name)
	}
	return p.cmd.ProcessState.ExitCode()
}

// stop ends a live link, which counts as success.
func (p *process) stop() {
	p.Helper()
	_ = p.cmd.Process.Signal(syscall.SIGTERM)
	if status := p.wait(); status != 0 {
		p.Errorf("%s: status %d after SIGTERM", p.build.name, status)
	}
}
