package main

import (
	"fmt"
	"strings"

	"github.com/alecthomas/kong"

	"github.com/j52/j52/presets"
)

// values returns the words that a flag takes, or "" where a file name may do.
func values(f *kong.Flag) string {
	if f.Name == "preset" {
		var names []string
		for _, p := range new(presets.File).All() {
			names = append(names, p.Name)
		}
		return strings.Join(names, " ")
	}
	if strings.Contains(f.PlaceHolder, "|") {
		return strings.ReplaceAll(f.PlaceHolder, "|", " ")
	}
	return ""
}

func bash(app *kong.Application) string {
	var flags, words []string
	var cases strings.Builder
	for _, f := range app.Flags {
		flags = append(flags, "--"+f.Name)
		if values(f) != "" {
			fmt.Fprintf(&cases, "\t--%s) words=%q ;;\n", f.Name, values(f))
		}
	}
	for _, c := range commands(app) {
		words = append(words, c.Name)
	}
	return fmt.Sprintf(`_%[1]s() {
	local words=
	[[ $COMP_CWORD = 1 ]] && words=%[2]q
	[[ $2 = -* ]] && words=%[3]q
	case $3 in
%[4]s	esac
	mapfile -t COMPREPLY < <(compgen -W "$words" -- "$2")
}
complete -o default -F _%[1]s %[1]s
`, app.Name, strings.Join(words, " "), strings.Join(flags, " "), cases.String())
}

// brief returns the start of a flag's help, with nothing that a shell would act on.
func brief(help string) string {
	help, _, _ = strings.Cut(help, ". ")
	return strings.NewReplacer("'", "", "[", "(", "]", ")", ":", `\:`).Replace(strings.TrimSuffix(help, "."))
}

func zsh(app *kong.Application) string {
	var b strings.Builder
	fmt.Fprintf(&b, "#compdef %s\n_arguments \\\n", app.Name)
	for _, f := range app.Flags {
		argument := ":value:_files"
		switch {
		case f.PlaceHolder == "":
			argument = ""
		case values(f) != "":
			argument = ":value:(" + values(f) + ")"
		}
		fmt.Fprintf(&b, "  '*--%s[%s]%s' \\\n", f.Name, brief(f.Help), argument)
		if f.Short != 0 {
			fmt.Fprintf(&b, "  '*-%c[%s]%s' \\\n", f.Short, brief(f.Help), argument)
		}
	}
	b.WriteString("  '1::command:(")
	for _, c := range commands(app) {
		b.WriteString(c.Name + " ")
	}
	b.WriteString(")'\n")
	return b.String()
}

func fish(app *kong.Application) string {
	var b strings.Builder
	describe := func(help string) { fmt.Fprintf(&b, " -d '%s'\n", strings.ReplaceAll(brief(help), `\`, "")) }
	for _, c := range commands(app) {
		fmt.Fprintf(&b, "complete -c %s -f -n __fish_use_subcommand -a %s", app.Name, c.Name)
		describe(c.Help)
	}
	for _, f := range app.Flags {
		fmt.Fprintf(&b, "complete -c %s -l %s", app.Name, f.Name)
		if f.Short != 0 {
			fmt.Fprintf(&b, " -s %c", f.Short)
		}
		if values(f) != "" {
			fmt.Fprintf(&b, " -x -a '%s'", values(f))
		} else if f.PlaceHolder != "" {
			b.WriteString(" -r")
		}
		describe(f.Help)
	}
	return b.String()
}
