package presets

import (
	"bytes"
	"fmt"
	"regexp"
	"strings"

	"github.com/pelletier/go-toml/v2"
)

// codingArray is the key coding with an array for its value, in a table of either kind.
var codingArray = regexp.MustCompile(`(?m)((?:^|[{,])[ \t]*coding[ \t]*=[ \t]*)(\[(?:[^\]#]|#.*\n)*\])`)

// joinCodings rewrites each array of codings as the text that Settings.Coding holds.
// Later lines keep their numbers.
func joinCodings(text []byte) []byte {
	return codingArray.ReplaceAllFunc(text, func(match []byte) []byte {
		parts := codingArray.FindSubmatch(match)
		key, array := parts[1], parts[2]
		var value struct{ Names []string }
		if toml.Unmarshal(append([]byte("names = "), array...), &value) != nil {
			return match
		}
		return fmt.Appendf(nil, "%s%q%s", key, strings.Join(value.Names, ","), strings.Repeat("\n", bytes.Count(array, []byte("\n"))))
	})
}
