//go:build unix

package source

import (
	"bytes"
	"errors"
	"io"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"
)

func TestFIFOOutlivesItsWriters(t *testing.T) {
	t.Parallel()
	path := filepath.Join(t.TempDir(), "fifo")
	must(t, syscall.Mkfifo(path, 0o600))
	var j journal
	s, err := Open(path, Config{Live: true, Patient: true, Format: stereo48, Log: j.log()})
	must(t, err)
	q := s.Spool()
	defer q.Close()
	waiting := func() {
		for began := time.Now(); !strings.Contains(s.Fault(), "waiting for"); time.Sleep(time.Millisecond) {
			if q.Take(make([]float32, 4096)); time.Since(began) > time.Minute {
				t.Fatalf("the fault is %q", s.Fault())
			}
		}
	}
	for i, b := range [][]byte{wav(t, stereo48, 500, 0.3)[:50001], wav(t, mono8, 1000, 0.3), wav(t, stereo48, 1500, 0.3)} {
		waiting()
		if i == 2 { // a writer that makes the FIFO anew
			must(t, os.Remove(path))
			must(t, syscall.Mkfifo(path, 0o600))
		}
		write(t, path, b)
		await(t, q, stereo48, 500*float64(i+1))
	}
	if strings.Count(j.String(), "waiting for the next writer") != 1 {
		t.Error(&j)
	}
}

func TestFIFOEndsUnlessPatient(t *testing.T) {
	path := filepath.Join(t.TempDir(), "fifo")
	must(t, syscall.Mkfifo(path, 0o600))
	b := wav(t, mono8, 500, 1)
	go func() { _ = os.WriteFile(path, b, 0o600) }() // the length is checked
	s, err := Open(path, Config{Live: true})
	must(t, err)
	defer s.Close()
	if got, err := take(s, 2); !errors.Is(err, io.EOF) || len(got) != 8000 {
		t.Errorf("%d values, %v", len(got), err)
	}
}

func TestTheRestOfARefusedWriterIsDropped(t *testing.T) {
	t.Parallel()
	path := filepath.Join(t.TempDir(), "fifo")
	must(t, syscall.Mkfifo(path, 0o600))
	s, err := Open(path, Config{Live: true, Patient: true, Format: stereo48})
	must(t, err)
	defer s.Close()
	refused := wav(t, stereo48, 500, 2)
	clear(refused[bytes.Index(refused, []byte("fmt "))+12:][:4]) // its sampling rate
	first, second := append(refused, wav(t, stereo48, 500, 0.3)...), wav(t, stereo48, 1000, 0.3)
	go func() {
		_ = os.WriteFile(path, first, 0o600) // the tone is checked
		for !strings.Contains(s.Fault(), "next writer") && s.ctx.Err() == nil {
			time.Sleep(time.Millisecond)
		}
		_ = os.WriteFile(path, second, 0o600)
	}()
	if got, err := take(s, 0.2); err != nil || !holds(got, stereo48, 1000, 0.1) {
		t.Errorf("the first to be heard is not the second writer: %v", err)
	}
}
