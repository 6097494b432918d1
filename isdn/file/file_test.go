package file_test

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"log"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/j52/j52/isdn"
	"github.com/j52/j52/isdn/file"
)

func Example() {
	var disk bytes.Buffer
	out := file.Writer(&disk, 2)
	if err := out.Write([]byte{0xA1, 0xB1, 0xA2, 0xB2}); err != nil {
		log.Fatal(err)
	}
	if err := out.Close(); err != nil {
		fmt.Println(err)
	}
	rx, _, _ := file.Reader(&disk, 2).Read()
	fmt.Printf("% X\n", rx.Octets)
	// Output: A1 B1 A2 B2
}

func readAll(t *testing.T, l isdn.Line) ([]byte, error) {
	var all []byte
	for {
		rx, due, err := l.Read()
		if err != nil {
			return all, err
		}
		if n := l.Info().Channels; due != 0 || len(rx.Octets)%n != 0 || len(rx.Octets) > n*isdn.MaxBlock {
			t.Fatalf("%d octets, %d due", len(rx.Octets), due)
		}
		all = append(all, rx.Octets...)
	}
}

func TestRoundTripPadsTheLastOctetTime(t *testing.T) {
	data := make([]byte, 150_001)
	_, _ = rand.NewChaCha8([32]byte{}).Read(data)
	for _, n := range []int{1, 2, 6, 31, 32} {
		want := append(bytes.Clone(data), bytes.Repeat([]byte{isdn.Idle}, (n-len(data)%n)%n)...)
		f, err := os.Create(filepath.Join(t.TempDir(), "line"))
		if err != nil {
			t.Fatal(err)
		}
		w := file.Writer(f, n)
		if err := errors.Join(w.Write(data[:n*7]), w.Write(data[n*7:]), w.Close(), f.Close()); err != nil {
			t.Fatal(err)
		}
		if got, _ := os.ReadFile(f.Name()); !bytes.Equal(got, want) {
			t.Errorf("%d channels: wrote %d octets, want %d", n, len(got), len(want))
		}
		for _, wrap := range []func(io.Reader) io.Reader{iotest.OneByteReader, iotest.HalfReader, iotest.DataErrReader} {
			got, err := readAll(t, file.Reader(wrap(bytes.NewReader(data)), n))
			if !errors.Is(err, io.EOF) || !bytes.Equal(got, want) {
				t.Errorf("%d channels: read %d octets, want %d: %v", n, len(got), len(want), err)
			}
		}
	}
}

func TestPipeIsNotHeldBack(t *testing.T) {
	r, w := io.Pipe()
	go func() { _ = file.Writer(w, 2).Write([]byte{1, 2, 3}) }()
	if rx, _, err := file.Reader(r, 2).Read(); err != nil || !bytes.Equal(rx.Octets, []byte{1, 2}) {
		t.Errorf("%v, %v", rx.Octets, err)
	}
}

type stuck struct{}

func (stuck) Read([]byte) (int, error) { return 0, nil }

func TestFailuresAreReported(t *testing.T) {
	broken := errors.New("broken")
	got, err := readAll(t, file.Reader(io.MultiReader(strings.NewReader("ab"), iotest.ErrReader(broken)), 2))
	if string(got) != "ab" || !errors.Is(err, broken) {
		t.Errorf("%q, %v", got, err)
	}
	if _, err := readAll(t, file.Reader(stuck{}, 2)); !errors.Is(err, io.ErrNoProgress) {
		t.Error(err)
	}
	for _, l := range []isdn.Line{file.Reader(stuck{}, 0), file.Writer(io.Discard, 33)} {
		if _, _, err := l.Read(); err == nil || !strings.Contains(err.Error(), "1 to 32 channels") {
			t.Error(err)
		}
	}

	f, err := os.Create(filepath.Join(t.TempDir(), "line"))
	if err != nil {
		t.Fatal(err)
	}
	w := file.Writer(f, 1)
	_ = w.Write([]byte{1})
	f.Close()
	if err := w.Close(); !errors.Is(err, os.ErrClosed) {
		t.Errorf("a failed flush gave %v", err)
	}
}

func TestNoAllocation(t *testing.T) {
	r, w := file.Reader(rand.NewChaCha8([32]byte{}), 6), file.Writer(io.Discard, 6)
	if n := testing.AllocsPerRun(100, func() {
		rx, _, _ := r.Read()
		_ = w.Write(rx.Octets)
	}); n > 0 {
		t.Errorf("%v allocations", n)
	}
}
