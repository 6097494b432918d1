package cli

import (
	"io/fs"
	"os"
	"path/filepath"
	"slices"

	"golang.org/x/term"

	"github.com/j52/j52/internal/audio/feed"
	"github.com/j52/j52/internal/audio/output"
	"github.com/j52/j52/internal/audio/source"
	"github.com/j52/j52/internal/session/lines"
	"github.com/j52/j52/internal/settings"
	"github.com/j52/j52/internal/station/datapipe"
	"github.com/j52/j52/internal/usage"
)

// A use is a file that a run reads or writes.
type use struct {
	path   string
	writes bool
	// text says that it is fit to be written to a terminal.
	text bool
}

func (u use) stat() (fs.FileInfo, error) {
	switch {
	case u.path != "-":
		return os.Stat(u.path)
	case u.writes:
		return os.Stdout.Stat()
	}
	return os.Stdin.Stat()
}

// clashes reports whether two uses would spoil each other.
func (u use) clashes(v use) bool {
	if u.path == "-" && v.path == "-" && u.writes == v.writes {
		return true
	}
	if !u.writes && !v.writes {
		return false
	}
	a, errA := u.stat()
	b, errB := v.stat()
	if errA == nil && errB == nil {
		return a.Mode().IsRegular() && os.SameFile(a, b)
	}
	// Neither may exist yet.
	absA, _ := filepath.Abs(u.path)
	absB, _ := filepath.Abs(v.path)
	return absA == absB
}

// checkFiles refuses a run that would overwrite what it reads, write two things
// to one file, or pour audio onto a terminal.
func (c *command) checkFiles(link *settings.Setup) error {
	o := &link.Options
	all := []use{
		{path: c.Config}, {path: c.Options.KeyFile}, {path: o.BackupKeyFile}, {path: c.Options.Fallback}, {path: lines.Path(link.Lines[0].Spec), writes: link.Sends},
		{path: c.Options.GatewayKeyFile}, {o.Report, true, true}, {o.LogFile, true, true},
	}
	for _, p := range link.Programmes {
		all = append(all, use{path: feed.Path(p.Input.Input)})
		for _, out := range slices.Concat(p.Output.Outputs, p.Talkback.Outputs) {
			all = append(all, use{path: output.Path(out), writes: true})
		}
		for _, d := range []settings.DataPath{p.PAD, p.LSD, p.FrameMode} {
			all = append(all, use{path: datapipe.Path(d.In)}, use{datapipe.Path(d.Out), true, true})
		}
	}
	for i, u := range all {
		if u.path == "-" && u.writes && !u.text && term.IsTerminal(int(os.Stdout.Fd())) {
			return usage.Errorf("standard output is a terminal: redirect it, or name a file")
		}
		for _, v := range all[:i] {
			if u.path != "" && v.path != "" && u.clashes(v) {
				return clash(u, v)
			}
		}
	}
	return checkPlaylists(link, all)
}

// checkPlaylists refuses to write to a file that a playlist names.
func checkPlaylists(link *settings.Setup, all []use) error {
	paths := source.Files(link.Options.Fallback)
	for _, p := range link.Programmes {
		paths = append(paths, source.Files(feed.Path(p.Input.Input))...)
	}
	for _, u := range all {
		if !u.writes || u.path == "" {
			continue
		}
		for _, path := range paths {
			if v := (use{path: path}); path != "" && u.clashes(v) {
				return clash(u, v)
			}
		}
	}
	return nil
}

func clash(u, v use) error {
	name := u.path
	if name == "-" {
		name = v.path
	}
	switch {
	case name == "-":
		return usage.Errorf("only one thing can use standard input, and only one standard output")
	case u.writes && v.writes:
		return usage.Errorf("%s is named as two outputs: give each its own file", name)
	}
	return usage.Errorf("%s is an input, and writing to it would destroy it: choose another name for the output", name)
}
