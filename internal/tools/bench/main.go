// Command bench measures j52's delay, speed, memory and behaviour on bad lines,
// beside its peers and its targets. Run it from the top of the checkout, on a
// machine with nothing else to do. docs/performance.md explains each figure.
package main

import (
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/j52/j52/internal/test/testenv"
)

// A bench is one run.
type bench struct {
	// dir is scratch space, and enc and dec the commands in it.
	dir, enc, dec string
	audio, plot   string
	// music is the programme: 48 kHz stereo.
	music  []float32
	misses int
	rounds int

	mobileOptions mobileOptions
}

func main() {
	b := new(bench)
	flag.StringVar(&b.audio, "audio", "../shared/audio", "folder of recordings; without it a synthesised programme is used")
	flag.StringVar(&b.plot, "plot", "docs/concealment.svg", "where to draw concealed frames against error rate")
	flag.IntVar(&b.rounds, "rounds", 5, "how often each timed job runs; the quickest counts")
	only := flag.String("only", "", "parts to run, of delay,speed,arm64,load,rtp,errors,recovery,loudness,mobile")
	b.mobileOptions.register()
	flag.Parse()
	if err := b.run(*only); err != nil {
		fmt.Fprintln(os.Stderr, "bench:", err)
		os.Exit(1)
	}
}

func (b *bench) run(only string) (err error) {
	if err := b.mobileOptions.check(); err != nil {
		return err
	}
	b.dir, err = os.MkdirTemp("", "j52-bench")
	if err != nil {
		return err
	}
	defer os.RemoveAll(b.dir)
	b.enc, b.dec, err = testenv.Build(".", b.dir)
	if err != nil {
		return err
	}
	if err := b.loadMusic(); err != nil {
		return err
	}
	for _, part := range []struct {
		name string
		run  func() error
	}{
		{"delay", b.delay}, {"speed", b.speed}, {"arm64", b.arm64}, {"load", b.load}, {"rtp", b.rtp},
		{"errors", b.errors}, {"recovery", b.recovery}, {"loudness", b.loudness}, {"mobile", b.mobile},
	} {
		if only != "" && !strings.Contains(only, part.name) {
			continue
		}
		if err := part.run(); err != nil {
			return fmt.Errorf("%s: %w", part.name, err)
		}
	}
	fmt.Printf("\n%d targets missed\n", b.misses)
	return nil
}

func (b *bench) path(name string) string { return filepath.Join(b.dir, name) }

func heading(text string) { fmt.Printf("\n%s\n", text) }

// row prints a figure that has no target.
func row(what, figure string) { fmt.Printf("  %-44s %s\n", what, figure) }

// judged prints a figure beside its target.
func (b *bench) judged(what, figure, target string, met bool) {
	verdict := "met"
	if !met {
		verdict = "MISSED"
		b.misses++
	}
	row(what, fmt.Sprintf("%-44s target %s: %s", figure, target, verdict))
}
