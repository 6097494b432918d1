package lineopt

import (
	"fmt"
	"testing"
)

func TestParse(t *testing.T) {
	for query, want := range map[string]string{
		"":                      `0 false "" <nil>`,
		"n=7&on=ON&text=+4%26#": `7 true "+4&#" <nil>`,
		"n=10":                  `0 false "" n must be a number from 1 to 9`,
		"on=yes":                `0 false "" on must be one of off, on`,
		"n=1&n=2":               `1 false "" n is given twice; an option that takes several values has commas between them`,
		"n":                     `0 false "" n must be a number from 1 to 9`,
		"text":                  `0 false "" options are written name=value and joined by &; the names are n, on, text`,
		"m=secret":              `0 false "" there is no option "m"; the options are n, on, text`,
		"secret":                `0 false "" options are written name=value and joined by &; the names are n, on, text`,
		"text=5%":               `0 false "" in text, write % as %25`,
	} {
		var (
			n    int
			on   bool
			text string
		)
		err := Parse(query, map[string]Setter{"n": Int(&n, 1, 9), "on": Switch(&on), "text": func(v string) error { text = v; return nil }})
		if got := fmt.Sprintf("%d %v %q %v", n, on, text, err); got != want {
			t.Errorf("%s: %s", query, got)
		}
	}
}
