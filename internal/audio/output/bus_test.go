//go:build linux

package output

import (
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/j52/j52/internal/audio/pcm"
	"github.com/j52/j52/internal/audio/pcm/pcmtest"
)

var (
	quiet = slog.New(slog.DiscardHandler)
	sound = pcmtest.Sine(ownFormat, 1000, 0, 960)
)

func mustOpen(t *testing.T, c Config) *Bus {
	t.Helper()
	c.Log = quiet
	b, err := Open(c)
	if err != nil {
		t.Fatal(err)
	}
	return b
}

func size(t *testing.T, path string) int {
	t.Helper()
	info, err := os.Stat(path)
	if err != nil {
		t.Fatal(err)
	}
	return int(info.Size())
}

func TestOneFullDiskLeavesTheOtherOutput(t *testing.T) {
	path := filepath.Join(t.TempDir(), "good.raw")
	b := mustOpen(t, Config{Outputs: []string{"/dev/full", path}})
	b.Audio(pcm.Format{Rate: 8000, Channels: 1}, sound, true)
	for range 200 {
		b.Audio(ownFormat, sound, false)
	}
	status := b.Status()
	if err := b.Close(); err == nil || status.Dead != nil || !strings.Contains(status.Fault, "no space") || size(t, path) != 200*2*len(sound) {
		t.Errorf("%v, %+v, %d octets", err, status, size(t, path))
	}
}

func TestStuckPipeNeverHoldsUpALiveLine(t *testing.T) {
	r, w, err := os.Pipe()
	if err != nil {
		t.Fatal(err)
	}
	defer w.Close()
	b := mustOpen(t, Config{Outputs: []string{fmt.Sprint("/proc/self/fd/", w.Fd())}, Live: true})
	for range 2 * queueLength {
		b.Audio(ownFormat, sound, false)
	}
	if dropped := b.Status().Dropouts; dropped < queueLength/2 {
		t.Errorf("%d blocks dropped", dropped)
	}
	r.Close()
	if err := b.Close(); err == nil || !strings.Contains(err.Error(), "broken pipe") {
		t.Errorf("closing gave %v", err)
	}
}

func TestFallbackKeepsTime(t *testing.T) {
	dir := t.TempDir()
	file, out := filepath.Join(dir, "fallback.wav"), filepath.Join(dir, "out.raw")
	maker := mustOpen(t, Config{Outputs: []string{file}})
	if maker.Audio(ownFormat, sound, false); maker.Close() != nil {
		t.Fatal("cannot make the fallback file")
	}
	synctest.Test(t, func(t *testing.T) {
		b := mustOpen(t, Config{Outputs: []string{out}, Live: true, Fallback: file, FallbackAfter: 2 * time.Second})
		receive := func(p []float32, blocks int) bool {
			for range blocks {
				b.Audio(ownFormat, p, false)
				time.Sleep(tick)
				synctest.Wait()
			}
			return b.Status().Fallback
		}
		silence := make([]float32, len(sound))
		if receive(sound, 200) || receive(silence, 95) || !receive(silence, 10) || !receive(nil, 195) || receive(sound, 100) {
			t.Error("the fallback played at the wrong time")
		}
		if err := b.Close(); err != nil {
			t.Error(err)
		}
	})
	if blocks := size(t, out) / (2 * len(sound)); blocks < 599 || blocks > 602 {
		t.Errorf("%d blocks in the time of 600", blocks)
	}
}
