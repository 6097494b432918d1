package main

import (
	"cmp"
	"crypto/rand"
	"errors"
	"flag"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/j52/j52/internal/network/netem"
)

const (
	usualLength, traceLength = 100 * time.Second, 135 * time.Second
	// srtUsual is the latency that SRT is also run at.
	srtUsual = 250 * time.Millisecond
	// stagger keeps a process from starting while another call is being anchored.
	stagger = 2 * time.Second
)

var (
	mobileRows = []string{"clean", "key", "outages", "verizon", "att", "tmobile", "both", "cut", "narrow", "loss"}
	traceFiles = map[string]string{"verizon": "Verizon-LTE-short", "att": "ATT-LTE-driving", "tmobile": "TMobile-UMTS-driving"}
)

// mobileOptions are the flags of the mobile part.
type mobileOptions struct {
	rows, traces          string
	seed                  uint64
	from, length, clean   time.Duration
	pauses, noSRT, detail bool
	together              int
}

func (o *mobileOptions) register() {
	flag.StringVar(&o.rows, "rows", strings.Join(mobileRows, ","), "mobile: rows to run")
	flag.StringVar(&o.traces, "traces", "../shared/traces", "mobile: folder of traces")
	flag.Uint64Var(&o.seed, "seed", 1, "mobile: seed of the outages and the loss")
	flag.DurationVar(&o.from, "from", 0, "mobile: where to start in the traces")
	flag.DurationVar(&o.length, "length", 0, "mobile: length of each row, in whole seconds; by default 100s, 135s for traces and 50s for narrow")
	flag.DurationVar(&o.clean, "clean-delay", 0, "mobile: the clean path's settled delay from an earlier run, to save measuring it")
	flag.BoolVar(&o.pauses, "pauses", false, "mobile: give the programme a pause of 1 s every 3 s")
	flag.BoolVar(&o.noSRT, "no-srt", false, "mobile: leave SRT out")
	flag.BoolVar(&o.detail, "detail", false, "mobile: list each spell of damage, and the course of the delay")
	flag.IntVar(&o.together, "together", 6, "mobile: calls that run at once")
}

func (o *mobileOptions) check() error {
	for name := range strings.SplitSeq(o.rows, ",") {
		if !slices.Contains(mobileRows, name) {
			return fmt.Errorf("-rows: there is no row %q: choose from %s", name, strings.Join(mobileRows, ","))
		}
	}
	if o.length < 0 || o.length%time.Second != 0 || o.from < 0 || o.clean < 0 || o.together < 1 {
		return errors.New("-length takes whole seconds, no time may be negative, and -together is at least 1")
	}
	return nil
}

func (o *mobileOptions) wants(row string) bool {
	return slices.Contains(strings.Split(o.rows, ","), row)
}

// A survey is one run of the mobile part.
type survey struct {
	*bench
	mobileOptions
	trials []*trial
	srt    []*srtTrial
}

func (b *bench) mobile() error {
	s := &survey{bench: b, mobileOptions: b.mobileOptions}
	heading(fmt.Sprintf("Mobile paths at 2B, %v each way; seed %d, traces from %v, pauses %v", pathDelay, s.seed, s.from, s.pauses))
	if s.length != 0 && s.length < time.Minute && s.clean == 0 {
		fmt.Println("  The clean path's delay may not settle in so short a run, and the others would then seem lower: see -clean-delay.")
	}
	if err := s.planTrials(); err != nil {
		return err
	}
	if s.wants("clean") {
		ms, err := b.pipeDelay(udpLine, "--layer 2", 1152)
		if err != nil {
			return err
		}
		b.judged("two processes, no relay", fmt.Sprintf("%.1f ms", ms), "85 ms", ms <= 85)
	}
	longestStall := watchStalls()
	// A call that fails does not cost the figures of the others.
	failures := s.runTrials()
	row("this machine's longest stall", fmt.Sprintf("%d ms; over about 10 shows below as damage or delay", longestStall().Milliseconds()))
	if err := s.judgeTrials(); err != nil {
		return errors.Join(failures, err)
	}
	s.planSRT()
	err := sideBySide(s.srt, 2*s.together, stagger/4, b.callSRT)
	for _, t := range s.trials {
		s.report(t)
	}
	return errors.Join(failures, err)
}

// planTrials lists the calls that the chosen rows need.
func (s *survey) planTrials() error {
	add := func(name string, length time.Duration, paths ...[2]netem.Faults) *trial {
		t := &trial{name: name, paths: len(paths), seed: s.seed, length: cmp.Or(s.length, length)}
		copy(t.plan[:], paths)
		if row, _, _ := strings.Cut(name, " "); s.wants(row) || row == "clean" && s.clean == 0 {
			s.trials = append(s.trials, t)
		}
		return t
	}
	bothWays := func(f netem.Faults) [2]netem.Faults { return [2]netem.Faults{f, f} }
	var good [2]netem.Faults

	add("clean", usualLength, good)
	add("key", usualLength, good).flags = "--key-file mobile.key"
	add("outages", usualLength, bothWays(netem.Faults{Outage: 60 * time.Millisecond, OutageShare: 0.02}))
	add("loss", usualLength, bothWays(netem.Faults{Loss: 0.01}))

	length := cmp.Or(s.length, usualLength)
	cut := bothWays(netem.Faults{Cut: netem.Window{From: length / 2, Until: length * 3 / 4}})
	add("cut 1 of 2", length, cut, good)
	add("cut 2 of 2", length, good, cut)

	length = cmp.Or(s.length, 50*time.Second)
	narrowed := netem.Window{From: length / 5, Until: length * 4 / 5}
	add("narrow", length, bothWays(netem.Faults{Rate: 100_000, Queue: time.Second, RateDuring: narrowed})).narrowedUntil = narrowed.Until

	traces, err := s.readTraces()
	switch {
	case errors.Is(err, fs.ErrNotExist):
		row("traces", "not run: "+err.Error())
	case err != nil:
		return err
	default:
		for _, name := range []string{"verizon", "att", "tmobile"} {
			add(name, traceLength, traces[name])
		}
		add("both", traceLength, traces["verizon"], traces["att"])
	}
	return os.WriteFile(s.path("mobile.key"), []byte(rand.Text()), 0o600)
}

// readTraces returns the paths of a caller on a phone, by their rows' names.
func (s *survey) readTraces() (map[string][2]netem.Faults, error) {
	paths := map[string][2]netem.Faults{}
	for name, file := range traceFiles {
		var path [2]netem.Faults
		for d, ending := range []string{netem.Out: ".up", netem.In: ".down"} {
			f, err := os.Open(filepath.Join(s.traces, file+ending))
			if err != nil {
				return nil, err
			}
			trace, err := netem.ReadTrace(f)
			f.Close()
			if err != nil {
				return nil, fmt.Errorf("%s: %w", f.Name(), err)
			}
			path[d] = netem.Faults{Trace: trace, TraceFrom: s.from}
		}
		paths[name] = path
	}
	return paths, nil
}

// runTrials makes j52's calls, and keeps the trials that ran to their end.
func (s *survey) runTrials() error {
	var longest time.Duration
	for _, t := range s.trials {
		longest = max(longest, t.duration())
	}
	chosen, paused := newProgramme(longest, s.pauses), newProgramme(longest, true)
	for _, t := range s.trials {
		t.programme = chosen
		if t.name == "clean" {
			// Pauses let the delay reach its least, which the others are measured from.
			t.programme = paused
		}
	}
	err := sideBySide(s.trials, s.together, stagger, func(t *trial) error {
		if err := s.call(t); err != nil {
			t.failed = true
			return fmt.Errorf("%s: %w", t.name, err)
		}
		return nil
	})
	s.trials = slices.DeleteFunc(s.trials, func(t *trial) bool { return t.failed })
	return err
}

// judgeTrials also finds the clean path's delay.
func (s *survey) judgeTrials() error {
	for _, t := range s.trials {
		t.verdict = t.programme.judge(playOnCard(t.bursts, t.duration()), warmUp, warmUp+t.length)
		t.bursts = nil
		if t.name == "clean" && len(t.delays) > 0 {
			s.clean = min(cmp.Or(s.clean, t.settled()), t.settled())
		}
	}
	if s.clean == 0 {
		return errors.New("no programme came through the clean path")
	}
	return nil
}

// extra returns a trial's mean delay beyond that of the clean path.
func (s *survey) extra(t *trial) time.Duration { return mean(t.delays) - s.clean }

func (s *survey) planSRT() {
	if s.noSRT {
		return
	}
	if _, err := exec.LookPath(srtProgram); err != nil {
		row("SRT", "not run: it needs "+srtProgram+", from Debian's srt-tools")
		return
	}
	for _, t := range s.trials {
		if t.paths > 1 || t.name == "key" || !s.wants(t.name) {
			continue
		}
		if traceFiles[t.name] != "" {
			s.srt = append(s.srt, &srtTrial{beside: t, matched: true, latency: max(s.extra(t).Round(time.Millisecond), time.Millisecond)})
		}
		s.srt = append(s.srt, &srtTrial{beside: t, latency: srtUsual})
	}
}

// watchStalls measures how late this process wakes, until longest is called.
func watchStalls() (longest func() time.Duration) {
	const nap = 5 * time.Millisecond
	result := make(chan time.Duration)
	go func() {
		var most time.Duration
		for {
			due := time.Now().Add(nap)
			select {
			case result <- most:
				return
			case <-time.After(nap):
				most = max(most, time.Since(due))
			}
		}
	}()
	return func() time.Duration { return <-result }
}

// sideBySide runs up to limit jobs at once, and starts them at least a gap apart.
func sideBySide[T any](jobs []T, limit int, gap time.Duration, run func(T) error) error {
	var running sync.WaitGroup
	places, errs := make(chan struct{}, limit), make([]error, len(jobs))
	for i, job := range jobs {
		places <- struct{}{}
		running.Go(func() {
			errs[i] = run(job)
			<-places
		})
		time.Sleep(gap)
	}
	running.Wait()
	return errors.Join(errs...)
}
