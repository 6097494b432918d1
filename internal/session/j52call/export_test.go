package j52call

import (
	"github.com/j52/j52/internal/network/transport"
	"github.com/j52/j52/internal/session"
)

// SetTransport gives a call on a line in memory a Control, and a lines.Config.LowestRate.
func SetTransport(c session.Call, t transport.Control, lowestRate int) {
	own := c.(*call)
	own.line.Transport, own.settings.LowestRate = t, lowestRate
}
