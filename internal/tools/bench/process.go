package main

import (
	"bufio"
	"fmt"
	"os"
	"os/exec"
	"regexp"
	"strconv"
	"strings"
	"time"
)

// command makes a process of a program and arguments that hold no spaces.
func (b *bench) command(program, args string) *exec.Cmd {
	cmd := exec.Command(program, strings.Fields(args)...)
	cmd.Dir = b.dir
	return cmd
}

// complete runs a command, and puts its output in the error if it fails.
func complete(cmd *exec.Cmd) error {
	if out, err := cmd.CombinedOutput(); err != nil {
		return fmt.Errorf("%s: %w: %s", cmd, err, out)
	}
	return nil
}

// cpu returns the processor time, user and system, of a process that has ended.
func cpu(cmd *exec.Cmd) time.Duration {
	return cmd.ProcessState.UserTime() + cmd.ProcessState.SystemTime()
}

var peakLine = regexp.MustCompile(`VmHWM:\s*(\d+) kB`)

// peakMemory returns a running process's greatest resident size in MB, or 0
// where Linux's /proc is not to be had. The figure from wait(2) will not do,
// since it starts at the size of the parent.
func peakMemory(cmd *exec.Cmd) float64 {
	status, _ := os.ReadFile(fmt.Sprintf("/proc/%d/status", cmd.Process.Pid))
	m := peakLine.FindSubmatch(status)
	if m == nil {
		return 0
	}
	kB, _ := strconv.ParseFloat(string(m[1]), 64)
	return kB * 1024 / 1e6
}

// startUntil starts a command, and returns the rest of the first log line that
// holds a marker.
func startUntil(cmd *exec.Cmd, marker string) (string, error) {
	return startAndFollow(cmd, marker, func(string) {})
}

// startAndFollow is startUntil that gives follow each later line, from another goroutine.
func startAndFollow(cmd *exec.Cmd, marker string, follow func(line string)) (string, error) {
	log, err := cmd.StderrPipe()
	if err != nil {
		return "", err
	}
	if err := cmd.Start(); err != nil {
		return "", err
	}
	limit := time.AfterFunc(20*time.Second, func() { _ = cmd.Process.Kill() })
	defer limit.Stop()
	lines, last := bufio.NewScanner(log), ""
	for lines.Scan() {
		last = lines.Text()
		if _, rest, ok := strings.Cut(last, marker); ok {
			go func() {
				for lines.Scan() {
					follow(lines.Text())
				}
			}()
			return rest, nil
		}
	}
	_ = cmd.Wait()
	return "", fmt.Errorf("%s never said %q: %s", cmd, marker, last)
}

// stop ends processes in turn.
func stop(cmds ...*exec.Cmd) {
	for _, cmd := range cmds {
		if cmd.Process != nil && cmd.ProcessState == nil {
			_ = cmd.Process.Signal(os.Interrupt)
			_ = cmd.Wait()
		}
	}
}

// udpLine is where a decoder listens for J.52 on UDP.
const udpLine = "udp://127.0.0.1:0"

// connect starts a decoder on a loopback line and has an encoder call it. prepare may
// give them pipes first.
func (b *bench) connect(listen, encArgs, decArgs string, prepare func(enc, dec *exec.Cmd) error) (enc, dec *exec.Cmd, err error) {
	enc, dec = b.command(b.enc, encArgs), b.command(b.dec, decArgs+" -l "+listen)
	if prepare != nil {
		if err := prepare(enc, dec); err != nil {
			return nil, nil, err
		}
	}
	line, err := startUntil(dec, `waiting for a call" line=`)
	if err != nil {
		return nil, nil, err
	}
	line, _, _ = strings.Cut(strings.Trim(line, `"`), "?")
	if _, options, ok := strings.Cut(listen, "?"); ok {
		line += "?" + options
	}
	enc.Args = append(enc.Args, "-l", line)
	if _, err := startUntil(enc, "msg=sending"); err != nil {
		stop(dec)
		return nil, nil, err
	}
	return enc, dec, nil
}
