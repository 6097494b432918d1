// Command manual writes what is derived from the commands' flags: manual pages
// and shell completions into a folder, or the table in docs/flags.md.
package main

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/alecthomas/kong"

	"github.com/j52/j52/internal/cli"
)

func main() {
	var err error
	if len(os.Args) == 2 {
		err = writeAll(os.Args[1])
	} else {
		_, err = fmt.Print(markdown(cli.Models()))
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, "manual:", err)
		os.Exit(1)
	}
}

// writeAll lays the files out as under /usr/share.
func writeAll(dir string) error {
	for _, app := range cli.Models() {
		for pattern, text := range map[string]string{
			"man/man1/%s.1": manPage(app), "bash-completion/completions/%s": bash(app),
			"zsh/vendor-completions/_%s": zsh(app), "fish/vendor_completions.d/%s.fish": fish(app),
		} {
			path := filepath.Join(dir, fmt.Sprintf(pattern, app.Name))
			if err := os.MkdirAll(filepath.Dir(path), 0o755); err != nil {
				return err
			}
			if err := os.WriteFile(path, []byte(text), 0o644); err != nil {
				return err
			}
		}
	}
	return nil
}

func commands(app *kong.Application) (shown []*kong.Node) {
	for _, c := range app.Children {
		if !c.Hidden {
			shown = append(shown, c)
		}
	}
	return shown
}

// spelling returns a flag as it is typed, such as "-i, --input SOURCE".
func spelling(f *kong.Flag) string {
	s := "--" + f.Name
	if f.Short != 0 {
		s = fmt.Sprintf("-%c, %s", f.Short, s)
	}
	return strings.TrimSpace(s + " " + f.PlaceHolder)
}

// grouped calls visit for each flag, those of no group first, with the group's
// title wherever a new one starts.
func grouped(app *kong.Application, visit func(title string, index int)) {
	titleOf := func(f *kong.Flag) string {
		if f.Group == nil {
			return "General"
		}
		return f.Group.Title
	}
	done := map[string]bool{}
	for _, first := range app.Flags {
		title := titleOf(first)
		for i, f := range app.Flags {
			if titleOf(f) == titleOf(first) && !done[titleOf(first)] {
				visit(title, i)
				title = ""
			}
		}
		done[titleOf(first)] = true
	}
}
