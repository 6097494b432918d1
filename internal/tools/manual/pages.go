package main

import (
	"fmt"
	"strings"

	"github.com/alecthomas/kong"
)

func markdown(apps []*kong.Application) string {
	var b strings.Builder
	b.WriteString("# Flags\n\nBoth commands take the same flags. [Commands and config files](reference.md) explains how they combine.\n" +
		"`make docs` writes this page from the commands' own help.\n")
	cell := strings.NewReplacer("|", `\|`).Replace
	grouped(apps[0], func(title string, i int) {
		if title != "" {
			fmt.Fprintf(&b, "\n## %s\n\n| flag | meaning |\n|---|---|\n", title)
		}
		help := apps[0].Flags[i].Help
		if other := apps[1].Flags[i].Help; other != help {
			help = fmt.Sprintf("`j52enc`: %s<br>`j52dec`: %s", help, other)
		}
		fmt.Fprintf(&b, "| `%s` | %s |\n", cell(spelling(apps[0].Flags[i])), cell(help))
	})
	return b.String()
}

func manPage(app *kong.Application) string {
	roff := strings.NewReplacer(`\`, `\e`, "-", `\-`, "'", `\(aq`).Replace
	parts := strings.Split(app.Help, "\n\n") // the description, the examples, the exit status
	summary, _, _ := strings.Cut(parts[0], " (")
	var b strings.Builder
	fmt.Fprintf(&b, ".TH %s 1 \"\" j52 \"User Commands\"\n.SH NAME\n%s \\- %s\n", strings.ToUpper(app.Name), app.Name, strings.ToLower(summary[:1])+summary[1:])
	fmt.Fprintf(&b, ".SH SYNOPSIS\n.B %s\n.RI [ command ]\n.RI [ flags ]\n.SH DESCRIPTION\n%s\n.SH COMMANDS\n", app.Name, roff(parts[0]))
	for _, c := range commands(app) {
		fmt.Fprintf(&b, ".TP\n.B %s\n%s\n", c.Name, roff(c.Help))
	}
	b.WriteString(".SH OPTIONS\n")
	grouped(app, func(title string, i int) {
		if title != "" {
			fmt.Fprintf(&b, ".SS %s\n", title)
		}
		fmt.Fprintf(&b, ".TP\n.B %s\n%s\n", roff(spelling(app.Flags[i])), roff(app.Flags[i].Help))
	})
	fmt.Fprintf(&b, ".SH EXAMPLES\n.nf\n%s\n.fi\n.SH EXIT STATUS\n%s\n", roff(parts[1]), strings.TrimPrefix(parts[2], "Exit status: "))
	b.WriteString(".SH SEE ALSO\n.BR j52enc (1),\n.BR j52dec (1),\nand the manual in /usr/share/doc/j52.\n")
	return b.String()
}
