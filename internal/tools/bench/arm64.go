package main

import (
	_ "embed"
	"fmt"
	"os"
	"os/exec"
	"strconv"
	"strings"
)

// countLength is the seconds of audio in a job whose instructions are counted.
const countLength = 30

//go:embed testdata/count.c
var counter []byte

// arm64 counts the instructions that the commands execute on an emulator, whose
// time would say nothing of a real processor's.
func (b *bench) arm64() error {
	heading(fmt.Sprintf("Millions of arm64 instructions for each second of audio: whole command under QEMU, %d s, 2B, mode 3", countLength))
	// The static QEMU cannot load plugins.
	for _, program := range []string{"qemu-aarch64", "gcc"} {
		if _, err := exec.LookPath(program); err != nil {
			row("Not counted", program+" is not installed (Debian's qemu-user and gcc)")
			return nil
		}
	}
	if err := b.buildForCounting(); err != nil {
		return err
	}
	if err := b.writeMusic("music.wav", countLength); err != nil {
		return err
	}
	for _, c := range []struct{ what, command string }{
		{"Layer II encode", "j52enc " + encodeArgs + "2"},
		{"Layer II decode", "j52dec " + decodeArgs},
		{"Layer III encode", "j52enc " + encodeArgs + "3"},
		{"Layer III decode", "j52dec " + decodeArgs},
		{"Layer II encode, resampled to 44.1 kHz", "j52enc --sample-rate 44100 " + encodeArgs + "2"},
	} {
		plain, err := b.count("plain/" + c.command)
		if err != nil {
			return err
		}
		neon, err := b.count("neon/" + c.command)
		if err != nil {
			return err
		}
		b.judged(c.what, fmt.Sprintf("NEON %.1f, plain Go %.1f: %.2f", neon, plain, neon/plain), "0.5", neon <= plain/2)
	}
	return nil
}

// buildForCounting builds QEMU's plugin, and the commands with and without NEON.
func (b *bench) buildForCounting() error {
	if err := os.WriteFile(b.path("count.c"), counter, 0o600); err != nil {
		return err
	}
	if err := complete(b.command("gcc", "-O2 -shared -fPIC -o count.so count.c")); err != nil {
		return err
	}
	for dir, tags := range map[string]string{"neon": "", "plain": "purego"} {
		cmd := exec.Command("go", "build", "-tags="+tags, "-o", b.path(dir)+"/", "./cmd/...")
		cmd.Env = append(os.Environ(), "GOOS=linux", "GOARCH=arm64", "CGO_ENABLED=0")
		if err := complete(cmd); err != nil {
			return err
		}
	}
	return nil
}

// count returns the millions of instructions that a command takes for each second of audio.
func (b *bench) count(command string) (float64, error) {
	if err := complete(b.command("qemu-aarch64", "-plugin ./count.so,out=counts "+command)); err != nil {
		return 0, err
	}
	blocks, err := os.ReadFile(b.path("counts"))
	if err != nil {
		return 0, err
	}
	var total uint64
	for line := range strings.Lines(string(blocks)) {
		field, _, _ := strings.Cut(line, " ")
		n, err := strconv.ParseUint(field, 10, 64)
		if err != nil {
			return 0, err
		}
		total += n
	}
	if total == 0 {
		return 0, fmt.Errorf("QEMU counted nothing in %s", command)
	}
	return float64(total) / 1e6 / countLength, nil
}
