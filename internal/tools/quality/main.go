// Command quality grades our encoders beside twolame and LAME with an outside
// meter of ITU-R BS.1387 (PEAQ), and prints the grades as Markdown tables.
//
//	go run ./internal/tools/quality -meter "peaq --basic"
//
// The meter is run with two more arguments, the reference and the aligned test
// signal as 48 kHz WAV files, and must print "Objective Difference Grade: N".
// ffmpeg, mpg123, twolame and lame must be installed.
package main

import (
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
)

func main() {
	if err := run(os.Args[1:], os.Stdout); err != nil && !errors.Is(err, flag.ErrHelp) {
		fmt.Fprintln(os.Stderr, "quality:", err)
		os.Exit(1)
	}
}

func run(args []string, out io.Writer) error {
	userCache, _ := os.UserCacheDir() // without one, the cache goes in the working folder
	flags := flag.NewFlagSet("quality", flag.ContinueOnError)
	var (
		command  = flags.String("meter", "", "the PEAQ `command`, with any flags of its own")
		audio    = flags.String("audio", "../shared/audio", "`folder` of FLAC or WAV recordings")
		layers   = flags.String("layer", "2,3", "layers to grade")
		cases    = flags.String("cases", "", "`list` such as mono:64,joint:128 of mono, stereo, joint, dual or fold (a stereo source sent as mono) and kbit/s (default by layer)")
		pattern  = flags.String("clips", "", "grade only the clips that match this `regexp`")
		material = flags.String("material", "plain", "plain, crowd (each clip over crowd noise) or twice (each clip through the coder twice)")
		cache    = flags.String("cache", filepath.Join(userCache, "j52-quality"), "`folder` that keeps converted clips and grades")
		brief    = flags.Bool("brief", false, "print only the mean and the worst")
	)
	if err := flags.Parse(args); err != nil {
		return err
	}
	if len(strings.Fields(*command)) == 0 {
		return errors.New("name a PEAQ meter with -meter")
	}
	if !slices.Contains([]string{"plain", "crowd", "twice"}, *material) {
		return fmt.Errorf("-material is %q, not plain, crowd or twice", *material)
	}
	wanted, err := regexp.Compile(*pattern)
	if err != nil {
		return fmt.Errorf("-clips: %w", err)
	}
	trials, err := parseTrials(*layers, *cases)
	if err != nil {
		return err
	}
	work, err := os.MkdirTemp("", "j52-quality")
	if err != nil {
		return err
	}
	defer os.RemoveAll(work)
	b := bench{meter: strings.Fields(*command), cache: store(*cache), work: work, material: *material}
	for _, t := range trials {
		rows, err := b.gradeAll(t, *audio, wanted)
		if err != nil {
			return fmt.Errorf("%v: %w", t, err)
		}
		printTable(out, t, rows, *brief)
	}
	return nil
}

// row is one clip's grades.
type row struct {
	name       string
	ours, peer float64
}

func printTable(out io.Writer, t trial, rows []row, brief bool) {
	line := func(r row) {
		fmt.Fprintf(out, "| %-32s | %5.2f | %7.2f | %+6.2f |\n", r.name, r.ours, r.peer, r.ours-r.peer)
	}
	fmt.Fprintf(out, "| %-32v | %5s | %7s | %6s |\n", t, "j52", t.peerName(), "lead")
	fmt.Fprintf(out, "|%s|------:|--------:|-------:|\n", strings.Repeat("-", 34))
	mean, worst, closest := row{name: fmt.Sprint("mean of ", len(rows))}, rows[0], rows[0]
	for _, r := range rows {
		if !brief {
			line(r)
		}
		mean.ours += r.ours / float64(len(rows))
		mean.peer += r.peer / float64(len(rows))
		worst = row{"worst", min(worst.ours, r.ours), min(worst.peer, r.peer)}
		if r.ours-r.peer < closest.ours-closest.peer {
			closest = r
		}
	}
	closest.name = "least lead: " + closest.name
	line(mean)
	line(worst)
	line(closest)
	fmt.Fprintln(out)
}
