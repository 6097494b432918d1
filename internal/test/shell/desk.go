// Package shell runs the commands for the tests of whole programs, as a user would, and
// reads what they log and write.
package shell

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"testing"
	"time"

	"github.com/j52/j52/internal/station"
)

// Patience bounds every wait. It is no measure of speed.
const Patience = 90 * time.Second

// A Desk is a test's own folder, in which it runs shell commands.
type Desk struct {
	*testing.T
	Dir string
	Env []string
	bin string
}

// NewDesk returns a Desk whose commands are looked for in the folder bin first.
func NewDesk(t *testing.T, bin string) *Desk {
	return &Desk{T: t, Dir: t.TempDir(), Env: os.Environ(), bin: bin}
}

// Command prepares a line for the shell.
func (d *Desk) Command(line string) *exec.Cmd {
	ctx, cancel := context.WithTimeout(context.Background(), Patience)
	d.Cleanup(cancel)
	cmd := exec.CommandContext(ctx, "sh", "-c", line)
	cmd.Dir, cmd.WaitDelay = d.Dir, time.Second
	cmd.Env = append(d.Env[:len(d.Env):len(d.Env)], "PATH="+d.bin+string(os.PathListSeparator)+os.Getenv("PATH"))
	return cmd
}

// Try returns a command's exit status and its two outputs.
func (d *Desk) Try(format string, a ...any) (status int, stdout, stderr string) {
	var out, errs bytes.Buffer
	cmd := d.Command(fmt.Sprintf(format, a...))
	cmd.Stdout, cmd.Stderr = &out, &errs
	_ = cmd.Run()
	return cmd.ProcessState.ExitCode(), out.String(), errs.String()
}

// Do returns the standard output of a command that must succeed.
func (d *Desk) Do(format string, a ...any) string {
	d.Helper()
	status, out, errs := d.Try(format, a...)
	if status != 0 {
		d.Fatalf("%s: status %d\n%s", fmt.Sprintf(format, a...), status, errs)
	}
	return out
}

// ReadFile returns a file, which must exist.
func (d *Desk) ReadFile(name string) []byte {
	d.Helper()
	if !filepath.IsAbs(name) {
		name = filepath.Join(d.Dir, name)
	}
	b, err := os.ReadFile(name)
	if err != nil {
		d.Fatal(err)
	}
	return b
}

// WriteFile makes a file in the folder.
func (d *Desk) WriteFile(name string, data []byte) {
	d.Helper()
	if err := os.WriteFile(filepath.Join(d.Dir, name), data, 0o600); err != nil {
		d.Fatal(err)
	}
}

// Report reads a file that --report wrote.
func (d *Desk) Report(name string) (r station.Report) {
	d.Helper()
	if err := json.Unmarshal(d.ReadFile(name), &r); err != nil {
		d.Fatal(err)
	}
	return r
}

// Until waits for a condition, and ends the test if Patience runs out.
func (d *Desk) Until(what string, ok func() bool) {
	d.Helper()
	for limit := time.Now().Add(Patience); !ok(); time.Sleep(50 * time.Millisecond) {
		if time.Now().After(limit) {
			d.Fatalf("gave up waiting for %s", what)
		}
	}
}
