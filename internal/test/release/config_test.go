//go:build release && unix

package release

import (
	"fmt"
	"io/fs"
	"os"
	"path"
	"regexp"
	"strings"
	"testing"
)

var tomlBlock = regexp.MustCompile("(?s)```toml\n(.*?)```")

// configFiles returns, by name, the config files that a release ships or prints
// in its manual.
func configFiles(t *testing.T, old build) map[string]string {
	t.Helper()
	source := os.DirFS(old.source)
	files := map[string]string{}
	for _, pattern := range []string{"packaging/examples/*.toml", "testdata/*.toml", "docs/*.md", "README.md"} {
		names, _ := fs.Glob(source, pattern)
		if len(names) == 0 {
			t.Fatalf("the release has no %s", pattern)
		}
		for _, name := range names {
			text, err := fs.ReadFile(source, name)
			if err != nil {
				t.Fatal(err)
			}
			if path.Ext(name) == ".toml" {
				files[name] = string(text)
			}
			for i, block := range tomlBlock.FindAllSubmatch(text, -1) {
				files[fmt.Sprint(name, " block ", i+1)] = string(block[1])
			}
		}
	}
	return files
}

// offline rewrites a config file to use a tone and a line file, in place of the
// hosts, ports, sound cards and system files that it names.
func offline(config string) string {
	for _, rule := range [][2]string{
		{`(?m)^(key-file|backup|fallback|metrics) *=.*$`, ``},
		{`(?m)^line *= *"[^"]*:[^"]*"`, `line = "file:x.line"`},
		{`(?m)^input *=.*$`, `input = "tone:1000"`},
		{`(?m)^output *=.*(device:|"/).*$`, `output = "out.wav"`},
	} {
		config = regexp.MustCompile(rule[0]).ReplaceAllString(config, rule[1])
	}
	return config
}

func TestConfigFiles(t *testing.T) {
	eachRelease(t, func(t *testing.T, old build) {
		for name, config := range configFiles(t, old) {
			t.Run(name, func(t *testing.T) {
				t.Parallel()
				// Listing the presets reads the whole file, and opens nothing that it names.
				now := newFolder(t, today)
				now.write("c.toml", []byte(config))
				now.run("j52enc presets --config c.toml")

				config := offline(config)
				encode, decode := "j52enc --duration 0.2", "j52dec"
				if !strings.Contains(config, "\ninput") {
					encode += " -i tone:1000"
				}
				if !strings.Contains(config, "\noutput") {
					decode += " -o out.wav"
				}
				then := newFolder(t, old)
				for _, command := range []string{encode, decode} {
					for _, f := range []*folder{then, now} {
						f.write("c.toml", []byte(config))
						f.run("%s --config c.toml -l file:x.line --report report.json", command)
					}
					now.ranLike(then, command)
				}
			})
		}
	})
}
