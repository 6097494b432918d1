package main

import (
	"fmt"
	"os"
	"os/exec"
	"time"

	"github.com/j52/j52/internal/test/testenv"
)

const (
	// jobLength is the seconds of audio in a timed job.
	jobLength = 600
	// rounds is how often each job runs. The quickest counts.
	rounds = 5
)

// A job is a command line.
type job struct{ program, args string }

// race runs jobs in turn, round after round, and returns each one's speed as a
// multiple of real time. A program that is not installed gets 0.
func (b *bench) race(jobs ...job) ([]float64, error) {
	speeds := make([]float64, len(jobs))
	for range rounds {
		for i, j := range jobs {
			if _, err := exec.LookPath(j.program); err != nil {
				continue
			}
			cmd := b.command(j.program, j.args)
			if out, err := cmd.CombinedOutput(); err != nil {
				return nil, fmt.Errorf("%s: %w: %s", cmd, err, out)
			}
			speeds[i] = max(speeds[i], jobLength/cpu(cmd).Seconds())
		}
	}
	return speeds, nil
}

func (b *bench) speed() error {
	heading(fmt.Sprintf("Speed as a multiple of real time: processor time of the whole command, %d s of audio, 2B, mode 3", jobLength))
	if err := b.writeMusic("long.wav", jobLength); err != nil {
		return err
	}
	if err := os.Mkdir(b.path("purego"), 0o700); err != nil {
		return err
	}
	plainEnc, plainDec, err := testenv.Build(".", b.path("purego"), "purego")
	if err != nil {
		return err
	}
	const encode, decode = "-i long.wav -l file:x.line -B 2 --fec 3 --layer ", "-l file:x.line -o out.wav"
	// The decoders get the same frames: those that our encoder has just made.
	mpg123 := job{"mpg123", "-q -w out.wav x.mp3"}
	for _, c := range []struct {
		what, ours, plain, args string
		peer                    job
		target                  float64
	}{
		{"Layer II encode", b.enc, plainEnc, encode + "2", job{"twolame", "--quiet -p -m j -b 128 long.wav peer.mp2"}, 2},
		{"Layer II decode", b.dec, plainDec, decode, mpg123, 0.7},
		{"Layer III encode", b.enc, plainEnc, encode + "3", job{"lame", "--quiet -p -m j -b 128 long.wav peer.mp3"}, 1.5},
		{"Layer III decode", b.dec, plainDec, decode, mpg123, 0.7},
	} {
		if c.peer == mpg123 {
			if err := b.command(b.dec, "-l file:x.line -o x.mp3").Run(); err != nil {
				return err
			}
		}
		s, err := b.race(job{c.plain, c.args}, job{c.ours, c.args}, c.peer)
		if err != nil {
			return err
		}
		if s[2] == 0 {
			row(c.what, fmt.Sprintf("%.0fx; %s is not installed", s[1], c.peer.program))
			continue
		}
		b.judged(c.what, fmt.Sprintf("%.0fx, %s %.0fx: %.2f times", s[1], c.peer.program, s[2], s[1]/s[2]), fmt.Sprint(c.target, " times"), s[1] >= c.target*s[2])
		row("  with no assembly", fmt.Sprintf("%.0fx: %.2f times", s[0], s[0]/s[2]))
	}
	return b.scaling()
}

// scaling compares a job with one ten times as long.
func (b *bench) scaling() error {
	var took [2]time.Duration
	var memory [2]float64
	for i, seconds := range []int{jobLength / 2, jobLength * 5} {
		if err := b.writeMusic("long.wav", seconds); err != nil {
			return err
		}
		for _, j := range []job{{b.enc, "-i long.wav -l file:x.line --fec 3"}, {b.dec, "-l file:x.line -o null"}} {
			cmd := b.command(j.program, j.args)
			if err := cmd.Start(); err != nil {
				return err
			}
			done := make(chan error)
			go func() { done <- cmd.Wait() }()
			for running := true; running; {
				select {
				case err := <-done:
					if running = false; err != nil {
						return err
					}
				case <-time.After(10 * time.Millisecond):
					memory[i] = max(memory[i], peakMemory(cmd))
				}
			}
			took[i] += cpu(cmd)
		}
	}
	ratio := took[1].Seconds() / took[0].Seconds()
	b.judged("Ten times the input", fmt.Sprintf("%.1f times the time; %.1f MB, then %.1f MB", ratio, memory[0], memory[1]),
		"10 times, same memory", ratio < 11 && memory[1] < 1.15*memory[0]+0.1)
	return nil
}
