//go:build cardbed && linux

package cardbed

import (
	"bytes"
	"context"
	"encoding/binary"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"testing"
	"time"
)

// sweep returns a stereo WAV file of 48 kHz in which no two frames are alike.
func sweep(samples int) []byte {
	b, _ := binary.Append([]byte("RIFF"), binary.LittleEndian, uint32(36+4*samples))
	b, _ = binary.Append(append(b, "WAVEfmt "...), binary.LittleEndian, []uint32{16, 2<<16 | 1, 48000, 4 * 48000, 16<<16 | 4})
	b = binary.LittleEndian.AppendUint32(append(b, "data"...), uint32(4*samples))
	for i := range samples {
		phase := float64(i) * float64(i) * 2e-6
		b = binary.LittleEndian.AppendUint16(b, uint16(int16(9000*math.Sin(phase))))
		b = binary.LittleEndian.AppendUint16(b, uint16(int16(5000*math.Sin(phase/3))))
	}
	return b
}

// start runs a command in dir, and shows its log if the test fails.
func start(t *testing.T, dir string, args ...string) *exec.Cmd {
	ctx, cancel := context.WithTimeout(t.Context(), 30*time.Second)
	var log bytes.Buffer
	cmd := exec.CommandContext(ctx, args[0], args[1:]...)
	cmd.Dir, cmd.Stderr = dir, &log
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		if cancel(); t.Failed() {
			t.Logf("%q logged:\n%s", args, &log)
		}
	})
	return cmd
}

func wait(t *testing.T, cmd *exec.Cmd) {
	t.Helper()
	if err := cmd.Wait(); err != nil {
		t.Errorf("%q: %v", cmd.Args, err)
	}
}

// carriesProgramme sends a file from j52enc to j52dec, and checks that every MPEG
// frame arrives, just as it does through a line file. Both commands get the
// flags. If the line is leased, nothing tells j52dec that the programme is over.
func carriesProgramme(t *testing.T, from, to string, leased bool, flags ...string) {
	const frames = 60
	dir := t.TempDir()
	if err := os.WriteFile(filepath.Join(dir, "in.wav"), sweep(frames*1152), 0o600); err != nil {
		t.Fatal(err)
	}
	encode := slices.Concat([]string{"j52enc", "-i", "in.wav"}, flags)
	decode := slices.Concat([]string{"j52dec", "--once"}, flags)
	wait(t, start(t, dir, append(encode, "-l", "file:ref.line")...))
	wait(t, start(t, dir, append(decode, "-l", "file:ref.line", "-o", "ref.mp2")...))

	decoder := start(t, dir, append(decode, "-l", to, "-o", "out.mp2")...)
	time.Sleep(linkTime)
	wait(t, start(t, dir, append(encode, "-l", from)...))
	if leased {
		_ = decoder.Process.Signal(os.Interrupt)
	}
	wait(t, decoder)

	want, _ := os.ReadFile(filepath.Join(dir, "ref.mp2"))
	got, _ := os.ReadFile(filepath.Join(dir, "out.mp2"))
	const frameLen = 384 // at 128 kbit/s
	if len(want) < frames*frameLen || !bytes.HasPrefix(got, want) || !leased && len(got) != len(want) {
		t.Errorf("the %d octets of MPEG that arrived are not the %d that were sent", len(got), len(want))
	}
}
