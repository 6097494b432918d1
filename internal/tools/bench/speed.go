package main

import (
	"fmt"
	"os"
	"os/exec"
	"time"
)

const (
	// A short job shows what a command costs to start, and a long one hides it. These are seconds of audio.
	shortJob, longJob = 90, 600

	encodeArgs = "-i music.wav -l file:x.line -B 2 --fec 3 --layer "
	decodeArgs = "-l file:x.line -o out.wav"
)

// A job is a command line.
type job struct{ program, args string }

// race runs jobs in turn, round after round, and returns each one's speed as a
// multiple of real time.
func (b *bench) race(seconds int, jobs ...job) ([]float64, error) {
	speeds := make([]float64, len(jobs))
	for range max(b.rounds, 1) {
		for i, j := range jobs {
			// No job pays for freeing what the last one wrote.
			_ = os.Remove(b.path("out.wav"))
			cmd := b.command(j.program, j.args)
			if err := complete(cmd); err != nil {
				return nil, err
			}
			speeds[i] = max(speeds[i], float64(seconds)/cpu(cmd).Seconds())
		}
	}
	return speeds, nil
}

// A contest is a job of ours, and a peer's that does the same.
type contest struct {
	what       string
	ours, peer job
	target     float64
	// prepare, if set, makes the peer's input.
	prepare job
}

// contests returns the contests in an order in which each makes the input of the next.
func (b *bench) contests() (all []contest) {
	for _, l := range []struct {
		name, number, peer string
		target             float64
	}{{"Layer II", "2", "twolame", 3}, {"Layer III", "3", "lame", 4}} {
		all = append(all, contest{
			what: l.name + " encode", target: l.target,
			ours: job{b.enc, encodeArgs + l.number}, peer: job{l.peer, "--quiet -p -m j -b 128 music.wav peer.mp3"},
		}, contest{
			what: l.name + " decode, our line", target: 1.2,
			ours: job{b.dec, decodeArgs}, peer: job{"mpg123", "-q -w out.wav x.mp3"}, prepare: job{b.dec, "-l file:x.line -o x.mp3"},
		}, contest{
			what: l.name + " decode, " + l.peer + "'s file", target: 1.2,
			ours: job{b.dec, "-l file:peer.mp3 --framing none -o out.wav"}, peer: job{"mpg123", "-q -w out.wav peer.mp3"},
		})
	}
	return all
}

func (b *bench) speed() error {
	for _, program := range []string{"twolame", "lame", "mpg123"} {
		if _, err := exec.LookPath(program); err != nil {
			heading("Speed is not compared, since " + program + " is not installed")
			return b.scaling()
		}
	}
	for _, seconds := range []int{shortJob, longJob} {
		heading(fmt.Sprintf("Speed as a multiple of real time: processor time of the whole command, %d s of audio, 2B, mode 3", seconds))
		if err := b.writeMusic("music.wav", seconds); err != nil {
			return err
		}
		for _, c := range b.contests() {
			if c.prepare != (job{}) {
				if err := complete(b.command(c.prepare.program, c.prepare.args)); err != nil {
					return err
				}
			}
			s, err := b.race(seconds, c.ours, c.peer)
			if err != nil {
				return err
			}
			figure := fmt.Sprintf("%.0fx, %s %.0fx: %.2f times", s[0], c.peer.program, s[1], s[0]/s[1])
			b.judged(c.what, figure, fmt.Sprint(c.target, " times"), s[0] >= c.target*s[1])
		}
	}
	return b.scaling()
}

// scaling compares a job with one ten times as long.
func (b *bench) scaling() error {
	var took [2]time.Duration
	var memory [2]float64
	for i, seconds := range []int{longJob / 2, longJob * 5} {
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
					running = false
					if err != nil {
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
