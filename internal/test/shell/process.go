package shell

import (
	"fmt"
	"os"
	"os/exec"
	"strings"
)

// A Process is a command running in the background, with the Log of its two outputs.
type Process struct {
	*Log
	Cmd  *exec.Cmd
	done chan struct{}
}

// Start starts a command, which is killed at the end of the test.
func (d *Desk) Start(format string, a ...any) *Process {
	d.Helper()
	line := fmt.Sprintf(format, a...)
	p := &Process{Log: d.NewLog(), Cmd: d.Command("exec " + line), done: make(chan struct{})}
	p.Cmd.Stdout, p.Cmd.Stderr = p.Log, p.Log
	if err := p.Cmd.Start(); err != nil {
		d.Fatal(err)
	}
	go func() {
		_ = p.Cmd.Wait()
		close(p.done)
	}()
	d.Cleanup(func() {
		p.End(os.Kill)
		if strings.Contains(p.Text(), "DATA RACE") {
			d.Error("the race detector found something")
		}
		if d.Failed() {
			d.Logf("%s\n%s", line, p.Text())
		}
	})
	return p
}

// End sends a signal, unless that is nil, and returns the exit status.
func (p *Process) End(signal os.Signal) int {
	if signal != nil {
		_ = p.Cmd.Process.Signal(signal)
	}
	<-p.done
	return p.Cmd.ProcessState.ExitCode()
}

// MustEnd is End for a command that must succeed.
func (p *Process) MustEnd(signal os.Signal) {
	p.desk.Helper()
	if status := p.End(signal); status != 0 {
		p.desk.Fatalf("%s: status %d", strings.Join(p.Cmd.Args, " "), status)
	}
}
