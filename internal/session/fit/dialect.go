package fit

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/j52/j52/rsfec"
)

// A Dialect is how a codec's units differ from ours, where J.52 can be read in
// more than one way or our copy lacks the table. The zero Dialect is ours.
type Dialect struct {
	// Words is L, or 0 for our rule. Under Switching, WordsBelow is L for the
	// frames at the lower bit rate, or 0 for the same.
	Words, WordsBelow int
	// Covered is the octets that mode 1 protects, or 0 for our rule.
	Covered int
	Extent  Extent
	Order   rsfec.Order
	// After puts the parity after its frame (A.4.2.1) instead of before (A.4.3).
	After  bool
	Prefix Prefix
	// Level is the value of the prefix octet, which our copy does not give.
	Level byte
	// ByBits cuts frames to whole bits under Ancillary, instead of whole octets.
	ByBits bool
}

// Extent is what modes 2 and 3 protect of a frame that is cut. Octets that are
// not sent count as zeros.
type Extent uint8

// The extents.
const (
	AsSent     Extent = iota
	AudioOnly         // the octets that every frame has: floor(D) less the overhead
	LessParity        // the ISO frame less the overhead
	WholeFrame        // the ISO frame
)

// Prefix is the place of the prefix octet of A.4.2.
type Prefix uint8

// The places.
const (
	NoPrefix Prefix = iota
	BeforeParity
	BeforeHeader
	// InCode is before the header, as the first octet that modes 2 and 3 protect.
	InCode
)

// maxWords is the most code words that package rsfec interleaves, and wordData
// the most data octets in one.
const maxWords, wordData = 64, 251

// The values of each setting in a Dialect's text, the first being ours.
var (
	extentNames = []string{"sent", "audio", "less-parity", "frame"}
	orderNames  = []string{"run-on", "restart", "grouped"}
	parityNames = []string{"before", "after"}
	prefixNames = []string{"none", "parity", "header", "coded"}
	cutNames    = []string{"octets", "bits"}
)

// ParseDialect reads settings such as "words=8,order=restart", or "ours".
func ParseDialect(text string) (Dialect, error) {
	var d Dialect
	if text == "ours" {
		return d, nil
	}
	for setting := range strings.SplitSeq(text, ",") {
		key, value, _ := strings.Cut(strings.TrimSpace(setting), "=")
		if err := d.set(key, value); err != nil {
			return Dialect{}, fmt.Errorf("layout %q: %w", text, err)
		}
	}
	if d.Level != 0 && d.Prefix == NoPrefix {
		return Dialect{}, fmt.Errorf("layout %q: level is the value of the prefix octet, so it needs prefix", text)
	}
	return d, nil
}

func (d *Dialect) set(key, value string) (err error) {
	number := func(low, high int) int {
		n, bad := strconv.Atoi(value)
		if bad != nil || n < low || n > high {
			err = fmt.Errorf("%s is a number from %d to %d", key, low, high)
		}
		return n
	}
	choice := func(names []string) int {
		i := slices.Index(names, value)
		if i < 0 {
			err = fmt.Errorf("%s is one of %s", key, strings.Join(names, ", "))
		}
		return i
	}
	switch key {
	case "words":
		d.Words = number(1, maxWords)
	case "words-below":
		d.WordsBelow = number(1, maxWords)
	case "covered":
		d.Covered = number(1, 2*wordData)
	case "extent":
		d.Extent = Extent(choice(extentNames))
	case "order":
		d.Order = rsfec.Order(choice(orderNames))
	case "parity":
		d.After = choice(parityNames) == 1
	case "prefix":
		d.Prefix = Prefix(choice(prefixNames))
	case "level":
		d.Level = byte(number(0, 255))
	case "cut":
		d.ByBits = choice(cutNames) == 1
	default:
		return fmt.Errorf("%q is none of words, words-below, covered, extent, order, parity, prefix, level and cut", key)
	}
	return err
}

// A difference is one way in which a Dialect is not ours.
type difference struct {
	holds          bool
	setting, words string
}

func (d Dialect) differences() []difference {
	all := []difference{
		{d.Words > 0, fmt.Sprint("words=", d.Words), fmt.Sprint("code words in a frame: ", d.Words)},
		{d.WordsBelow > 0, fmt.Sprint("words-below=", d.WordsBelow), fmt.Sprint("code words at the lower bit rate: ", d.WordsBelow)},
		{d.Covered > 0, fmt.Sprint("covered=", d.Covered), fmt.Sprintf("mode 1 covers %d octets", d.Covered)},
		{d.Extent != AsSent, "extent=" + extentNames[d.Extent], "the code covers " +
			[...]string{AudioOnly: "only the octets that every frame has", LessParity: "the ISO frame less the parity", WholeFrame: "the whole ISO frame"}[d.Extent]},
		{d.Order != rsfec.RunOn, "order=" + orderNames[d.Order],
			[...]string{rsfec.Restart: "the parity restarts at the first word", rsfec.Grouped: "each word's parity is kept together"}[d.Order]},
		{d.After, "parity=after", "the parity follows its frame"},
		{d.Prefix != NoPrefix, fmt.Sprintf("prefix=%s,level=%d", prefixNames[d.Prefix], d.Level), fmt.Sprintf("a prefix octet of %d %s", d.Level,
			[...]string{BeforeParity: "before the parity", BeforeHeader: "before the header", InCode: "before the header, in the code"}[d.Prefix])},
		{d.ByBits, "cut=bits", "frames are cut to whole bits"},
	}
	return slices.DeleteFunc(all, func(d difference) bool { return !d.holds })
}

// String returns the text that ParseDialect reads.
func (d Dialect) String() string {
	var settings []string
	for _, diff := range d.differences() {
		settings = append(settings, diff.setting)
	}
	if settings == nil {
		return "ours"
	}
	return strings.Join(settings, ",")
}

// Describe says in plain words how the dialect differs from ours.
func (d Dialect) Describe() (phrases []string) {
	for _, diff := range d.differences() {
		phrases = append(phrases, diff.words)
	}
	return phrases
}

// style returns what a codec may be expected to keep at another rate or mode.
func (d Dialect) style() Dialect {
	d.Words, d.WordsBelow, d.Covered = 0, 0, 0
	return d
}
