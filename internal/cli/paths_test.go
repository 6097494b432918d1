package cli

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/j52/j52/internal/session/lines"
)

func TestWhichLineAPathBelongsTo(t *testing.T) {
	const book = "\n[[phonebook]]\nname = 'One'\nline = 'udp://one'\npath = 'udp://one?via=b'" +
		"\n[[phonebook]]\nname = 'Two'\nline = 'udp://two'\npath = ['udp://x:1', 'udp://x:2']"
	for _, c := range []struct{ top, flags, want, warning string }{
		{"", "-l udp://a --path udp://a?via=b --path b:5000", "[[udp://a:5252?via=b udp://b:5000]]", ""},
		{"path = 'udp://p:1'", "-l udp://a", "[[udp://p:1]]", ""},
		{"path = ['udp://p:1', 'udp://p:2']", "-l udp://a --backup udp://b", "[[udp://p:1 udp://p:2] []]", ""},
		{"", "-l dahdi:1/5 --backup udp://b --path udp://p:1", "[[] [udp://p:1]]", ""},
		{"path = 'udp://p:1'", "-l one --backup two", "[[udp://one:5252?via=b] [udp://x:1 udp://x:2]]", ""},
		{"", "-l one --path udp://p:1", "[[udp://p:1]]", ""},
		{"line = 'udp://a'\npath = 'udp://p:1'", "-l a:5252", "[[udp://p:1]]", ""},
		{"line = 'udp://a'\npath = 'udp://p:1'", "-l udp://b", "[[]]", "path is not used"},
		{"", "-l udp://a --path udp://a:5252", "[[udp://a:5252]]", "path 2 goes the same way"},
	} {
		command, link, err := resolve(t, map[string]string{"c.toml": c.top + book}, "--config c.toml "+c.flags)
		if err != nil {
			t.Fatalf("%+v: %v", c, err)
		}
		var paths [][]string
		for _, line := range link.Lines {
			paths = append(paths, line.Paths)
		}
		warnings := strings.Join(slices.Concat(command.warnings, link.Warnings), "\n")
		if fmt.Sprint(paths) != c.want || !strings.Contains(warnings, c.warning) || (warnings == "") != (c.warning == "") {
			t.Errorf("%+v: %v, %q", c, paths, warnings)
		}
		// A call that is dialled later has the paths of its own line.
		if got := link.PathsTo(link.LookUp(link.Lines[0].Spec)); !slices.Equal(got, paths[0]) {
			t.Errorf("%+v: redialled by %v", c, got)
		}
		if other, entry := link.PathsTo(link.LookUp("udp://other")), link.PathsTo(link.LookUp("two")); other != nil || len(entry) != 2 {
			t.Errorf("%+v: %v to another line, and %v to an entry", c, other, entry)
		}
	}
	if _, _, err := resolve(t, nil, "--path udp://a"); err == nil || !strings.Contains(err.Error(), "give -l too") {
		t.Errorf("with no line: %v", err)
	}
}

func TestMinBitrate(t *testing.T) {
	for given, want := range map[string]int{"64": 64000, "62,4": 62400, "'56 kbit/s'": 56000, "'Keep'": lines.KeepRate} {
		_, link, err := resolve(t, map[string]string{"c.toml": "min-bitrate = " + given}, "--config c.toml -l udp://a")
		if err != nil || link.Lines[0].LowestRate != want {
			t.Errorf("%s: %+v, %v", given, link, err)
		}
	}
	for _, given := range []string{"64000", "-1", "NaN", "low"} {
		if _, _, err := resolve(t, nil, "-l udp://a --min-bitrate "+given); err == nil || !strings.Contains(err.Error(), "such as 64, or keep") {
			t.Errorf("%s: %v", given, err)
		}
	}
	if _, link, err := resolve(t, nil, "-l dahdi:1/5 --min-bitrate keep"); err != nil || len(link.Warnings) != 1 {
		t.Errorf("on a card: %+v, %v", link, err)
	}
}
