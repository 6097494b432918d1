// Package dahdi is a line on a PRI or BRI card under Linux's DAHDI driver:
// dialled calls, or leased time slots. The card is the clock.
//
// A spec is SPANS[/NUMBERS][?KEY=VALUE&...], with spans numbered as in
// /etc/dahdi/system.conf:
//
//	1/5551234              dial on span 1
//	1,2/5551234?mode=ptp   dial on two point-to-point basic accesses
//	1?allow=5551000        answer one caller
//	1?slots=1-6            six leased time slots
//
// docs/isdn-cards.md describes every setting.
package dahdi

import (
	"errors"
	"log/slog"

	"github.com/j52/j52/isdn"
	"github.com/j52/j52/isdn/internal/card"
)

// ErrSpec is wrapped by Open when the spec or the options are wrong.
var ErrSpec = errors.New("bad line")

// Options are what a spec does not say.
type Options struct {
	// Call makes the port dial. Otherwise it answers.
	Call bool
	// Channels is the width of a dialled line: by default 2, or 6 if multirate.
	// For leased slots it is 0 or their number.
	Channels int
	// Bearer is what to dial, or what leased slots carry, unless the spec says.
	Bearer isdn.Bearer
	// Log, if not nil, is told of calls and alarms.
	Log *slog.Logger
	// Calls is the most callers that an answering port has at once, each with a
	// line of its own. Zero means one. Further callers get busy.
	Calls int
}

// maxSpans is DAHDI_MAX_SPANS.
const maxSpans = 128

// Open checks the spec, and then opens its spans.
func Open(spec string, o Options) (isdn.Port, error) {
	driver := card.Driver{Scheme: "dahdi", First: 1, Last: maxSpans, Aligned: true, ErrSpec: ErrSpec, Open: openSpan}
	return card.Open(driver, spec, card.Options(o))
}

// List describes each span in one line of text, which starts with its name.
func List() ([]string, error) { return list() }
