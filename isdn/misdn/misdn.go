// Package misdn is a line on a BRI or E1 card under Linux's mISDN drivers:
// dialled calls, or leased time slots. The card is the clock.
//
// A spec is PORTS[/NUMBERS][?KEY=VALUE&...], with ports numbered from 0:
//
//	0/5551234              dial on port 0
//	0,1/5551234?mode=ptp   dial on two point-to-point basic accesses
//	0?allow=5551000        answer one caller
//	0?slots=1-2            both channels of a leased basic access
//
// docs/isdn-cards.md describes every setting.
package misdn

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
	// Channels is the width of a dialled line, by default 2. For leased slots
	// it is 0 or their number.
	Channels int
	// Bearer is what to dial, or what leased slots carry, unless the spec says.
	// mISDN starts each slot on its own, so it cannot be isdn.Multirate.
	Bearer isdn.Bearer
	// Log, if not nil, is told of calls and alarms.
	Log *slog.Logger
	// Calls is the most callers that an answering port has at once, each with a
	// line of its own. Zero means one. Further callers get busy.
	Calls int
}

// lastPort is MAX_DEVICE_ID in the kernel's drivers/isdn/mISDN/core.c.
const lastPort = 63

// Open checks the spec, and then opens its ports.
func Open(spec string, o Options) (isdn.Port, error) {
	driver := card.Driver{Scheme: "misdn", Last: lastPort, ErrSpec: ErrSpec, Open: openSpan}
	return card.Open(driver, spec, card.Options(o))
}

// List describes each port in one line of text, which starts with its name.
func List() ([]string, error) { return list() }
