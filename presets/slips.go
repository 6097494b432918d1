package presets

import "regexp"

var (
	// bareList is a list of numbers with no brackets or quotes.
	bareList = regexp.MustCompile(`(?m)^([ \t]*(?:timeslots|(?:in|out)put-channels)[ \t]*=[ \t]*)(\d+(?:[ \t]*[,-][ \t]*\d+)*)([ \t]*(?:#.*)?)$`)
	// decimalComma is a number where no list can be.
	decimalComma = regexp.MustCompile(`(?m)^([ \t]*[\w-]+[ \t]*=[ \t]*[-+]?\d+),(\d+[ \t]*(?:#.*)?)$`)
)

// forgive rewrites values that are not TOML of the right type, but can mean only one thing.
func forgive(text []byte) []byte {
	return decimalComma.ReplaceAll(bareList.ReplaceAll(text, []byte(`$1"$2"$3`)), []byte("$1.$2"))
}
