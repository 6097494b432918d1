//go:build release && unix

package release

import (
	"cmp"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"
	"testing"
)

var commands = []string{"j52enc", "j52dec"}

// An option is a flag, as --help shows it.
type option struct{ short, long, placeholder string }

var optionLine = regexp.MustCompile(`(?m)^  (?:(-\w), |    )?(--[\w-]+)(?:=(\S+))?(?:  |$)`)

func (f *folder) options(command string) (all []option) {
	f.Helper()
	for _, m := range optionLine.FindAllStringSubmatch(f.run("%s --help", command), -1) {
		all = append(all, option{m[1], m[2], m[3]})
	}
	if !slices.Contains(all, option{"-l", "--line", "LINE"}) {
		f.Fatalf("the help of %s was not understood: %v", command, all)
	}
	return all
}

// samples has a value for each placeholder that does not list its own.
var samples = map[string]string{
	"ADDR": "127.0.0.1:0", "BIT/S": "300", "DB": "-3", "FILE": "any", "FORMAT": "s16le:48000:2", "FRAMES": "2",
	"FROM": "any", "K": "112", "K=V,...": "seed=7", "LINE": "file:y.line", "N": "1", "N,...": "1", "NAME": "music-4b",
	"NET": "127.0.0.0/8", "SINK": "other.wav", "SLOTS": "1,17", "SOURCE": "tone:440", "TIME": "100ms", "TO": "any",
}

// anyFile can serve as a key, as a config file and as data.
const anyFile = "# nothing but a comment\n"

// values returns those to try. A switch has one, which is empty.
func (o option) values(t *testing.T) []string {
	t.Helper()
	if o.placeholder == "" || strings.Contains(o.placeholder, "|") {
		return strings.Split(o.placeholder, "|")
	}
	if samples[o.placeholder] == "" {
		t.Fatalf("add a value for %s to samples", o.placeholder)
	}
	return []string{samples[o.placeholder]}
}

// ranLike checks that a run made the files that the release's did, and reported
// the same kind of line.
func (f *folder) ranLike(old *folder, what string) {
	f.Helper()
	if got, want := f.outputs(), old.outputs(); !slices.Equal(got, want) {
		f.Errorf("%s: left the files %v; the release leaves %v", what, got, want)
	} else if slices.Contains(want, "report.json") {
		f.report().keeps(f.T, what, old.report())
		f.report().agrees(f.T, what, old.report(), "kbps", "channels", "framing")
	}
}

// fileJob returns a short job for a command. It leaves out one flag, which the
// caller is going to give.
func fileJob(command, without string) string {
	flags := []string{"--input=tone:1000", "--duration=0.1", "--line=file:x.line", "--report=report.json"}
	if command == "j52dec" {
		flags = []string{"--output=out.wav", "--line=file:y.line", "--report=report.json"}
	}
	flags = slices.DeleteFunc(flags, func(flag string) bool { return strings.HasPrefix(flag, without+"=") })
	return command + " " + strings.Join(flags, " ")
}

// Each flag must parse. Where the release can do a file job with it, today's
// build must do the same job.
func TestFlags(t *testing.T) {
	eachRelease(t, func(t *testing.T, old build) {
		line := lineFile{}.encode(t, old)
		for _, command := range commands {
			for _, o := range newFolder(t, old).options(command) {
				t.Run(command+" "+o.long, func(t *testing.T) {
					t.Parallel()
					job := fileJob(command, o.long)
					for _, value := range o.values(t) {
						for _, name := range strings.Fields(o.long + " " + o.short) {
							then, now := newFolder(t, old), newFolder(t, today)
							for _, f := range []*folder{then, now} {
								f.write("any", []byte(anyFile))
								f.write("y.line", line)
							}
							now.run("%s %s %s --version", command, name, value)
							if then.try("%s %s %s", job, name, value).status == 0 {
								now.run("%s %s %s", job, name, value)
								now.ranLike(then, name+" "+value)
							}
						}
					}
				})
			}
		}
	})
}

// A flag is also a key. The release shows in which forms it takes the value.
func TestConfigKeys(t *testing.T) {
	eachRelease(t, func(t *testing.T, old build) {
		for _, o := range newFolder(t, old).options("j52enc") {
			if slices.Contains([]string{"--help", "--version", "--config"}, o.long) {
				continue
			}
			t.Run(o.long, func(t *testing.T) {
				t.Parallel()
				then, now := newFolder(t, old), newFolder(t, today)
				value, taken := cmp.Or(o.values(t)[0], "true"), false
				for _, form := range []string{value, "'" + value + "'", "[" + value + "]", "['" + value + "']"} {
					entry := o.long[2:] + " = " + form
					then.write("c.toml", []byte(entry))
					if then.try("j52enc presets --config c.toml").status != 0 {
						continue
					}
					taken = true
					if r := now.try("j52enc presets --config %s", then.path("c.toml")); r.status != 0 {
						t.Errorf("%s: %s", entry, r.stderr)
					}
				}
				if !taken {
					t.Errorf("the release takes %q in no form", value)
				}
			})
		}
	})
}

// firstWords returns the first word of each line, up to an empty line.
func firstWords(text string) (words []string) {
	text, _, _ = strings.Cut(text, "\n\n")
	for line := range strings.Lines(text) {
		words = append(words, strings.Fields(line)[0])
	}
	return words
}

func TestSubcommands(t *testing.T) {
	arguments := map[string]string{"demo": "--duration 0.2", "probe": "-l file:x.line"}
	eachRelease(t, func(t *testing.T, old build) {
		then, now := newFolder(t, old), newFolder(t, today)
		now.write("x.line", lineFile{}.encode(t, old))
		for _, command := range commands {
			_, list, found := strings.Cut(then.run("%s --help", command), "\nCommands:\n")
			if !found {
				t.Fatalf("the help of %s lists no commands", command)
			}
			for _, name := range firstWords(list) {
				if r := now.try("%s %s %s", command, name, arguments[name]); r.status != 0 || r.stdout+r.stderr == "" {
					t.Errorf("%s %s: %+v", command, name, r)
				}
			}
		}
	})
}

func TestPresets(t *testing.T) {
	eachRelease(t, func(t *testing.T, old build) {
		names := firstWords(newFolder(t, old).run("j52enc presets"))[1:]
		if len(names) == 0 {
			t.Fatal("the release lists no presets")
		}
		for _, name := range names {
			t.Run(name, func(t *testing.T) {
				t.Parallel()
				// The release describes what each build sends.
				format := func(b build) fields {
					f := newFolder(t, old)
					newFolder(t, b).run("j52enc -i tone:1000 --duration 0.5 --preset %s -l file:%s", name, f.path("x.line"))
					return f.probe("")
				}
				format(today).agrees(t, name, format(old), formatFields...)
			})
		}
	})
}

// outcomes are calls whose exit status no new feature should change.
var outcomes = []string{
	"j52enc -i tone:1000 --duration 0.1 -l file:x.line",
	"j52dec -l file:good.line -o null",
	"j52dec -l file:cut.line -o null",

	"j52enc",
	"j52dec",
	"j52enc --no-such-flag",
	"j52dec no-such-command",
	"j52dec probe",
	"j52enc -l file:x.line",
	"j52dec -l file:good.line",
	"j52enc -i tone:1000 --duration 0.1 -l x.line",
	"j52enc -i tone:1000 --duration soon -l file:x.line",
	"j52enc -i tone:1000 --duration 0.1 -l file:x.line --fec 9",
	"j52enc -i tone:1000 --duration 0.1 -l file:x.line -B 1 --bitrate 112",
	"j52enc -i tone:1000 --duration 0.1 -l file:x.line --preset no-such-preset",
	"j52enc -i tone:1000 --duration 0.1 -l file:x.line --config text",
	"j52dec -l file:good.line -o ./good.line",
	"j52dec -l file:good.line -o out.wav -o out.wav",

	"j52enc -i absent.wav -l file:x.line",
	"j52enc -i text -l file:x.line",
	"j52enc -i tone:1000 --duration 0.1 -l file:absent/x.line",
	"j52enc -i tone:1000 --duration 0.1 -l file:x.line --config absent.toml",
	"j52dec -l file:absent.line -o null",
	"j52dec -l file:text -o null",
	"j52dec -l file:good.line -o absent/out.wav",
	"j52dec -l file:good.line -o null --report absent/report.json",
	"j52dec probe -l file:text",
}

func TestExitStatuses(t *testing.T) {
	eachRelease(t, func(t *testing.T, old build) {
		line := lineFile{}.encode(t, old)
		then, now := newFolder(t, old), newFolder(t, today)
		for _, f := range []*folder{then, now} {
			f.write("good.line", line)
			f.write("cut.line", line[:len(line)-5001])
			f.write("text", []byte(strings.Repeat("neither audio nor a line\n", 1000)))
		}
		seen := map[string]bool{}
		for _, call := range outcomes {
			got, want := now.try("%s", call), then.try("%s", call)
			if got.status != want.status {
				t.Errorf("%s: status %d; the release's is %d\n%s", call, got.status, want.status, got.stderr)
			}
			seen[fmt.Sprint(strings.Fields(call)[0], want.status)] = true
		}
		for _, command := range commands {
			promise := regexp.MustCompile(`Exit status: [^.]*`).FindString(then.run("%s --help", command))
			for _, status := range regexp.MustCompile(`\d+`).FindAllString(promise, -1) {
				if !seen[command+status] {
					t.Errorf("add a call of %s that ends in status %s to outcomes", command, status)
				}
			}
		}
	})
}

// The messages may change, so only the fields that every record has are fixed.
func TestJSONLog(t *testing.T) {
	eachRelease(t, func(t *testing.T, old build) {
		records := func(b build) (all []fields) {
			for line := range strings.Lines(newFolder(t, b).try("%s --json", fileJob("j52enc", "")).stderr) {
				all = append(all, parseFields(t, line))
			}
			if len(all) == 0 {
				t.Fatalf("%s logs nothing", b.name)
			}
			return all
		}
		then := records(old)
		common := then[0]
		for _, record := range then {
			maps.DeleteFunc(common, func(path string, _ any) bool { return record[path] == nil })
		}
		for _, record := range records(today) {
			record.keeps(t, "log", common)
		}
	})
}
