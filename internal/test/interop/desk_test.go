//go:build interop && linux

package interop

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/j52/j52/internal/audio/audiofile"
	"github.com/j52/j52/internal/audio/pcm"
	"github.com/j52/j52/internal/audio/synth"
	"github.com/j52/j52/internal/station"
)

// patience bounds every wait. It is no measure of speed.
const patience = 45 * time.Second

// A desk is a test's own folder, in which it runs shell commands.
type desk struct {
	*testing.T
	dir string
	env []string
}

func newDesk(t *testing.T) *desk {
	return &desk{T: t, dir: t.TempDir(), env: os.Environ()}
}

func (d *desk) command(line string) *exec.Cmd {
	ctx, cancel := context.WithTimeout(context.Background(), patience)
	d.Cleanup(cancel)
	cmd := exec.CommandContext(ctx, "sh", "-c", line)
	cmd.Dir, cmd.WaitDelay = d.dir, time.Second
	cmd.Env = append(d.env[:len(d.env):len(d.env)], "PATH="+bin+string(os.PathListSeparator)+os.Getenv("PATH"))
	return cmd
}

// try returns a command's exit status and its two outputs.
func (d *desk) try(format string, a ...any) (status int, stdout, stderr string) {
	var out, errs bytes.Buffer
	cmd := d.command(fmt.Sprintf(format, a...))
	cmd.Stdout, cmd.Stderr = &out, &errs
	_ = cmd.Run()
	return cmd.ProcessState.ExitCode(), out.String(), errs.String()
}

// run returns the standard output of a command that must succeed.
func (d *desk) run(format string, a ...any) string {
	d.Helper()
	status, out, errs := d.try(format, a...)
	if status != 0 {
		d.Fatalf("%s: status %d\n%s", fmt.Sprintf(format, a...), status, errs)
	}
	return out
}

func (d *desk) read(name string) []byte {
	d.Helper()
	if !filepath.IsAbs(name) {
		name = filepath.Join(d.dir, name)
	}
	b, err := os.ReadFile(name)
	if err != nil {
		d.Fatal(err)
	}
	return b
}

func (d *desk) write(name string, data []byte) {
	d.Helper()
	if err := os.WriteFile(filepath.Join(d.dir, name), data, 0o600); err != nil {
		d.Fatal(err)
	}
}

func (d *desk) report(name string) (r station.Report) {
	d.Helper()
	if err := json.Unmarshal(d.read(name), &r); err != nil {
		d.Fatal(err)
	}
	return r
}

// tune writes a WAV file of the synthesised programme.
func (d *desk) tune(name string, seconds float64, seed uint64) {
	d.Helper()
	p := make([]float32, 2*int(seconds*48000))
	synth.New(seed).Fill(p)
	f, err := os.Create(filepath.Join(d.dir, name))
	if err != nil {
		d.Fatal(err)
	}
	defer f.Close()
	w := audiofile.NewWriter(f, audiofile.WriterOptions{})
	if err := w.Write(synth.Format, p); err != nil || w.Close() != nil {
		d.Fatal(err)
	}
}

// audio reads a sound file, which may still be growing.
func (d *desk) audio(name string) (f pcm.Format, all []float32) {
	d.Helper()
	r, err := audiofile.Open(bytes.NewReader(d.read(name)), audiofile.Options{})
	if err != nil {
		return f, nil
	}
	for buf := make([]float32, 8192); err == nil; {
		var n int
		n, err = r.Read(buf)
		all = append(all, buf[:n]...)
	}
	return r.Format(), all
}

// level returns the amplitude of a frequency in the first channel of some audio.
func level(f pcm.Format, p []float32, hz float64) float64 {
	var re, im float64
	n := len(p) / f.Channels
	for i := range n {
		sin, cos := math.Sincos(2 * math.Pi * hz * float64(i) / float64(f.Rate))
		re, im = re+float64(p[i*f.Channels])*cos, im+float64(p[i*f.Channels])*sin
	}
	return 2 * math.Hypot(re, im) / float64(n)
}

// lineUp is the amplitude of tone:HZ.
const lineUp = 0.126

// toneTime returns for how many seconds a file holds a line-up tone.
func (d *desk) toneTime(name string, hz float64) (seconds float64) {
	d.Helper()
	f, p := d.audio(name)
	return toneIn(f, p, hz)
}

func toneIn(f pcm.Format, p []float32, hz float64) (seconds float64) {
	for n := f.Rate / 20 * f.Channels; n > 0 && len(p) >= n; p = p[n:] {
		if math.Abs(level(f, p[:n], hz)/lineUp-1) < 0.15 {
			seconds += 0.05
		}
	}
	return seconds
}

func (d *desk) until(what string, ok func() bool) {
	d.Helper()
	for limit := time.Now().Add(patience); !ok(); time.Sleep(50 * time.Millisecond) {
		if time.Now().After(limit) {
			d.Fatalf("gave up waiting for %s", what)
		}
	}
}

// A process is a command running in the background.
type process struct {
	desk *desk
	cmd  *exec.Cmd
	done chan struct{}
	mu   sync.Mutex
	log  bytes.Buffer
	// seen is how much of the log await has used up.
	seen int
}

func (p *process) Write(b []byte) (int, error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.log.Write(b)
}

func (p *process) text() string {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.log.String()
}

func (d *desk) start(format string, a ...any) *process {
	d.Helper()
	line := fmt.Sprintf(format, a...)
	p := &process{desk: d, cmd: d.command("exec " + line), done: make(chan struct{})}
	p.cmd.Stdout, p.cmd.Stderr = p, p
	if err := p.cmd.Start(); err != nil {
		d.Fatal(err)
	}
	go func() {
		_ = p.cmd.Wait()
		close(p.done)
	}()
	d.Cleanup(func() {
		p.end(os.Kill)
		if d.Failed() {
			d.Logf("%s\n%s", line, p.text())
		}
	})
	return p
}

// await waits for a pattern to be logged after the last one awaited, and returns
// its last group.
func (p *process) await(pattern string) (group string) {
	p.desk.Helper()
	re := regexp.MustCompile(pattern)
	p.desk.until(pattern, func() bool {
		text := p.text()[p.seen:]
		at := re.FindStringSubmatchIndex(text)
		if at != nil {
			group, p.seen = text[at[len(at)-2]:at[len(at)-1]], p.seen+at[1]
		}
		return at != nil
	})
	return group
}

// listening returns the line that a decoder waits on.
func (p *process) listening() string {
	p.desk.Helper()
	return p.await(`waiting for a call" line=(\S+)\n`)
}

// end sends a signal, unless that is nil, and returns the exit status.
func (p *process) end(signal os.Signal) int {
	if signal != nil {
		_ = p.cmd.Process.Signal(signal)
	}
	<-p.done
	return p.cmd.ProcessState.ExitCode()
}

func (p *process) mustEnd(signal os.Signal) {
	p.desk.Helper()
	if status := p.end(signal); status != 0 {
		p.desk.Fatalf("%s: status %d", strings.Join(p.cmd.Args, " "), status)
	}
}
