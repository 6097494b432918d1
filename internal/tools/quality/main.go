// Command quality measures our encoders beside twolame, LAME or Opus, and prints
// Markdown tables: the grades of outside meters, the steadiness of each clip's
// side signal, and the distortion of line-up tones.
//
//	go run ./internal/tools/quality -meter "peaq --basic" -meter zimtohrli
//
// A meter is run with two more arguments, the reference and the aligned test
// signal as 48 kHz WAV files. It must print "Objective Difference Grade: N", or
// a number alone, where more is better. ffmpeg, mpg123, twolame and lame must be installed.
package main

import (
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"regexp"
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
	var b bench
	flags.Func("meter", "a meter's `command`, with any flags of its own; may be repeated", b.addMeter)
	flags.IntVar(&b.generations, "generations", 1, "code each clip this many `times` over")
	flags.BoolVar(&b.crowd, "crowd", false, "put crowd noise behind each clip")
	flags.BoolVar(&b.side, "side", false, "give the meters the side signal, L - R, in place of the clip")
	var (
		audio   = flags.String("audio", "../shared/audio", "`folder` of FLAC or WAV recordings")
		layers  = flags.String("layer", "2,3", "layers to grade")
		cases   = flags.String("cases", "", "`list` such as mono:64,joint:128 of mono, stereo, joint, dual or fold (a stereo source sent as mono) and kbit/s (default by layer)")
		rate    = flags.Int("rate", meterRate, "the coders' sampling rate, in `Hz`")
		opus    = flags.Bool("opus", false, "take Opus as the peer")
		tones   = flags.Bool("tones", false, "measure line-up tones in place of the clips")
		pattern = flags.String("clips", "", "grade only the clips that match this `regexp`")
		cache   = flags.String("cache", filepath.Join(userCache, "j52-quality"), "`folder` that keeps converted clips and grades")
		brief   = flags.Bool("brief", false, "print only the mean, the worst and the least lead")
	)
	if err := flags.Parse(args); err != nil {
		return err
	}
	if b.generations < 1 {
		return fmt.Errorf("-generations is %d, not 1 or more", b.generations)
	}
	wanted, err := regexp.Compile(*pattern)
	if err != nil {
		return fmt.Errorf("-clips: %w", err)
	}
	trials, err := parseTrials(*layers, *cases, *rate, *opus)
	if err != nil {
		return err
	}
	b.cache = store(*cache)
	b.work, err = os.MkdirTemp("", "j52-quality")
	if err != nil {
		return err
	}
	defer os.RemoveAll(b.work)
	for _, t := range trials {
		var results table
		if *tones {
			results, err = b.measureTones(t)
		} else {
			results, err = b.measureClips(t, *audio, wanted)
		}
		if err != nil {
			return fmt.Errorf("%v: %w", t, err)
		}
		results.print(out, *brief)
	}
	return nil
}
