package card

import (
	"cmp"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/j52/j52/internal/network/admit"
	"github.com/j52/j52/internal/network/lineopt"
	"github.com/j52/j52/isdn"
)

const (
	// maxCalls is the most B-channels that H.221 binds into one programme.
	maxCalls = 6
	// maxSlot is the last time slot of an E1, and maxMultirate its B-channels.
	maxSlot      = 31
	maxMultirate = 30
	h0Slots      = 6

	minBuffer     = 20 * time.Millisecond
	defaultBuffer = 30 * time.Millisecond
	maxBuffer     = 250 * time.Millisecond
)

// config is a spec and its options, checked.
type config struct {
	driver Driver
	log    *slog.Logger
	call   bool
	calls  int // the most lines at once
	spans  []int
	buffer time.Duration
	// bearer stands for either law where it is SpeechALaw: the switch decides.
	bearer   isdn.Bearer
	channels int

	slots []int // of a leased line

	numbers    []string // to dial
	own        []string
	allow      []site
	ni2        bool
	mode       string // "ptp", "ptmp", or empty for what is usual on the span
	onlyBearer bool   // the spec names the bearer, so no other is answered
	trace      string
}

// name is how a user would write this span.
func (c *config) name(span int) string { return c.driver.Scheme + ":" + strconv.Itoa(span) }

// parseSpec reads SPANS[/NUMBERS][?KEY=VALUE&...]. It is not a URL: a + in it is a +.
func parseSpec(d Driver, spec string, o Options) (*config, error) {
	c := &config{driver: d, log: o.Log, call: o.Call, buffer: defaultBuffer, bearer: o.Bearer, channels: o.Channels}
	if c.log == nil {
		c.log = slog.New(slog.DiscardHandler)
	}
	address, query, _ := strings.Cut(strings.TrimPrefix(spec, "//"), "?")
	spans, numbers, _ := strings.Cut(address, "/")
	var err error
	c.calls, err = admit.Calls(o.Calls)
	if err != nil {
		return nil, err
	}
	c.spans, err = parseRanges(spans, d.First, d.Last)
	if err != nil {
		return nil, fmt.Errorf("it starts with the span that `devices` lists, as in %s/5551234: %w", c.name(d.First), err)
	}
	if numbers != "" {
		c.numbers, err = parseNumbers(numbers, ",")
		if err != nil {
			return nil, err
		}
	}
	keys, err := lineopt.ParseLiteral(query, c.options())
	if err != nil {
		return nil, err
	}
	if c.slots != nil {
		return c, c.checkLeased(keys)
	}
	return c, c.checkSwitched()
}

func (c *config) options() map[string]lineopt.Setter {
	switches := map[string]bool{"euro": false, "euroisdn": false, "dss1": false, "ni2": true, "ni-2": true, "national": true}
	modes := map[string]string{"ptp": "ptp", "ptmp": "ptmp"}
	return map[string]lineopt.Setter{
		"slots":  lineopt.List(&c.slots, "a list of time slots", func(v string) ([]int, error) { return parseRanges(v, 1, maxSlot) }),
		"number": lineopt.List(&c.own, "a list of numbers", func(v string) ([]string, error) { return parseNumbers(v, ",") }),
		"allow":  lineopt.List(&c.allow, "a list of numbers", parseSites),
		"switch": lineopt.Described(lineopt.Choice(&c.ni2, switches), "euro or ni2"),
		"mode":   lineopt.Described(lineopt.Choice(&c.mode, modes), "ptp (point-to-point) or ptmp (point-to-multipoint)"),
		"buffer": lineopt.Duration(&c.buffer, minBuffer, maxBuffer),
		"bearer": c.setBearer,
		"trace":  c.setTrace,
	}
}

func (c *config) setTrace(path string) error {
	if path == "" {
		return errors.New("a file, as in trace=call.pcap")
	}
	c.trace = path
	return nil
}

func (c *config) setBearer(word string) error {
	c.onlyBearer = true
	switch strings.ToLower(word) {
	case "64k":
		c.bearer = isdn.Unrestricted
	case "56k":
		c.bearer = isdn.Restricted
	case "speech":
		c.bearer = isdn.SpeechALaw
	case "multirate":
		c.bearer = isdn.Multirate
	case "h0":
		c.bearer, c.channels = isdn.Multirate, h0Slots
	default:
		return errors.New("64k, 56k, speech, h0 or multirate")
	}
	return nil
}

func (c *config) checkLeased(keys []string) error {
	for _, key := range keys {
		if key != "slots" && key != "bearer" && key != "buffer" {
			return fmt.Errorf("leased slots have no signalling: leave out either slots= or %s=", key)
		}
	}
	switch {
	case c.numbers != nil:
		return errors.New("leased slots are not dialled: leave out either slots= or the number")
	case len(c.spans) > 1:
		return errors.New("leased slots are on one span")
	case c.channels != 0 && c.channels != len(c.slots):
		return fmt.Errorf("slots= lists %d time slots, but %d channels are asked for", len(c.slots), c.channels)
	case speech(c.bearer):
		return errors.New("the bearer of leased slots is 64k, 56k, h0 or multirate")
	case c.bearer == isdn.Multirate && len(c.slots) > 1 && !c.driver.Aligned:
		return c.unaligned()
	}
	return nil
}

func (c *config) checkSwitched() error {
	limit := maxCalls
	switch {
	case c.bearer == isdn.SpeechG722:
		return errors.New("a speech call is G.711: use bearer=speech, or bearer=64k")
	case speech(c.bearer):
		c.bearer, c.channels = isdn.SpeechALaw, 1
	case c.bearer == isdn.Multirate && !c.driver.Aligned && (c.call || c.onlyBearer):
		return c.unaligned()
	case c.bearer == isdn.Multirate:
		c.channels, limit = cmp.Or(c.channels, h0Slots), maxMultirate
	}
	c.channels = cmp.Or(c.channels, 2)
	switch first := c.name(c.spans[0]); {
	case len(c.spans) > maxCalls:
		return fmt.Errorf("a line has at most %d spans", maxCalls)
	case !c.call && c.numbers != nil:
		return fmt.Errorf("this end answers, and dials nothing: write %s?number=%s to answer only that number", first, c.numbers[0])
	case !c.call:
	case c.numbers == nil:
		return fmt.Errorf("add the number to dial, as in %s/5551234, or leased slots, as in %s?slots=1-2", first, first)
	case len(c.numbers) > maxCalls:
		return fmt.Errorf("a line dials at most %d numbers", maxCalls)
	case c.allow != nil:
		return errors.New("allow= belongs at the end that answers")
	case c.channels < 1 || c.channels > limit:
		return fmt.Errorf("this bearer has 1 to %d channels, not %d", limit, c.channels)
	}
	return nil
}

func (c *config) unaligned() error {
	return fmt.Errorf("%s cannot keep time slots in step, as H0 and multirate need: use H.221 framing on 64k channels, or a DAHDI card", c.driver.Scheme)
}

func speech(b isdn.Bearer) bool { return b >= isdn.SpeechALaw }

// parseRanges reads "1-3,17", keeping its order.
func parseRanges(text string, lowest, highest int) ([]int, error) {
	var list []int
	for item := range strings.SplitSeq(text, ",") {
		from, to, isRange := strings.Cut(item, "-")
		if !isRange {
			to = from
		}
		first, err1 := strconv.Atoi(strings.TrimSpace(from))
		last, err2 := strconv.Atoi(strings.TrimSpace(to))
		if err1 != nil || err2 != nil || first < lowest || last > highest || first > last {
			return nil, fmt.Errorf("%q is not a number or a rising range within %d-%d", item, lowest, highest)
		}
		for n := first; n <= last; n++ {
			if slices.Contains(list, n) {
				return nil, fmt.Errorf("%d is listed twice", n)
			}
			list = append(list, n)
		}
	}
	return list, nil
}
