package j52call

import (
	"time"

	"github.com/j52/j52/internal/network/transport"
	"github.com/j52/j52/internal/session"
	"github.com/j52/j52/isdn"
)

// SetTransport gives a call on a line in memory a Control, a lines.Config.LowestRate
// and a clock that counts octet times.
func SetTransport(c session.Call, t transport.Control, lowestRate int, clock *int64) {
	own := c.(*call)
	own.now = func() time.Duration { return time.Duration(*clock) * isdn.OctetTime }
	own.readAt = own.now()
	own.line.Transport, own.settings.LowestRate = t, lowestRate
}
