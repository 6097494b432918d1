package card

import (
	"fmt"
	"slices"
	"strings"

	"github.com/j52/j52/isdn/internal/q931"
)

// parseNumbers reads telephone numbers as people write them, and returns their
// digits, after a + if they had one.
func parseNumbers(text, separator string) ([]string, error) {
	var numbers []string
	for item := range strings.SplitSeq(text, separator) {
		number := strings.TrimSpace(item)
		if strings.HasPrefix(number, "+") {
			number = strings.Replace(number, "(0)", "", 1) // a trunk prefix, not dialled from abroad
		}
		number = strings.NewReplacer(" ", "", "-", "", ".", "", "(", "", ")", "").Replace(number)
		digits := strings.TrimPrefix(number, "+")
		if digits == "" || len(digits) > q931.MaxDigits || strings.Trim(digits, "0123456789*#") != "" {
			return nil, fmt.Errorf("%q is not a telephone number of 1 to %d digits, such as 5551234 or +44 20 7946 0000", item, q931.MaxDigits)
		}
		numbers = append(numbers, number)
	}
	return numbers, nil
}

// A site is one entry of the allow-list: the numbers from which one far end
// calls. One that ends in * stands for all that start with it.
type site []string

func parseSites(text string) ([]site, error) {
	var sites []site
	for item := range strings.SplitSeq(text, ",") {
		numbers, err := parseNumbers(item, "/")
		if err != nil {
			return nil, err
		}
		sites = append(sites, numbers)
	}
	return sites, nil
}

// has compares whole numbers, never their tails: a stranger in another town may
// share a tail.
func (s site) has(caller string) bool {
	return caller != "" && slices.ContainsFunc(s, func(number string) bool {
		start, wild := strings.CutSuffix(canonical(number), "*")
		return start == canonical(caller) || wild && strings.HasPrefix(canonical(caller), start)
	})
}

// canonical removes what networks add or leave out as they please: it writes
// the international prefix 00 as +, and drops the trunk prefix 0.
func canonical(number string) string {
	if rest, ok := strings.CutPrefix(number, "00"); ok {
		return "+" + rest
	}
	if number == "0" || number == "0*" {
		return number // or it would stand for no number, or for every one
	}
	return strings.TrimPrefix(number, "0")
}

func (c *config) allows(caller string) bool {
	return c.allow == nil || slices.ContainsFunc(c.allow, func(s site) bool { return s.has(caller) })
}

// sameSite reports whether a caller may add a channel to the call that first
// made. Two callers whom the network does not name cannot be told apart.
func (c *config) sameSite(first, caller string) bool {
	return canonical(first) == canonical(caller) ||
		slices.ContainsFunc(c.allow, func(s site) bool { return s.has(first) && s.has(caller) })
}

// owns reports whether a call is for this end. Networks send as much of the
// called number as they like, so the tails are compared; but until the number
// is complete, a few digits may be the start of another.
func (c *config) owns(called string, complete bool) bool {
	const telling = 4 // digits
	hasTail := func(number, tail string) bool {
		return strings.HasSuffix(number, tail) || len(tail) > telling && strings.HasSuffix(number, strings.TrimLeft(tail, "+0"))
	}
	return c.own == nil || slices.ContainsFunc(c.own, func(own string) bool {
		return hasTail(called, own) || hasTail(own, called) && (complete || len(called) >= telling)
	})
}
