// Package j52call is the J.52 session: frames fitted to a line, protected by
// Reed-Solomon parity and carried in H.221 frames or a circuit's time slots.
package j52call

import (
	"bytes"
	"context"
	"time"

	"github.com/j52/j52/internal/coding"
	"github.com/j52/j52/internal/session"
	"github.com/j52/j52/internal/session/fit"
	"github.com/j52/j52/internal/session/lines"
	"github.com/j52/j52/internal/session/terminal"
	"github.com/j52/j52/isdn"
	"github.com/j52/j52/rsfec"
)

// A Probe looks into calls, on their goroutines. Either function may be nil.
type Probe struct {
	// Trace is told all that happens on the line.
	Trace func(terminal.Event)
	// Ended is told how each call's first stream ended.
	Ended func(Outcome)
}

// An Outcome is the condition in which a stream ended.
type Outcome struct {
	Terminal terminal.Status
	// Settled is the channels as they last were with all of them in step.
	Settled  [terminal.MaxB]terminal.ChannelStatus
	Received coding.Received
	// Audio describes the last audio, and FEC, Method, Dialect and Sense are how its frames came.
	Audio   string
	FEC     rsfec.Mode
	Method  fit.Method
	Dialect fit.Dialect
	Sense   fit.Sense
	// Corrected counts the octets that parity repaired.
	Corrected uint64
	// Length is by the line's clock.
	Length time.Duration
}

type port struct {
	*lines.Endpoint
	probe Probe
}

// NewPort runs J.52 on each call of a line.
func NewPort(p *lines.Endpoint, probe Probe) session.Port { return port{p, probe} }

func (p port) Connect(ctx context.Context) (session.Call, error) {
	line, err := p.Endpoint.Connect(ctx)
	if err != nil {
		return nil, err
	}
	return New(line, p.Config(), p.probe), nil
}

// New runs J.52 on one call.
func New(line *lines.Connection, settings lines.Config, probe Probe) session.Call {
	c := &call{line: line, settings: settings, probe: probe, info: line.Info()}
	began := time.Now()
	c.now = func() time.Duration { return time.Since(began) }
	c.idle = bytes.Repeat([]byte{isdn.Idle}, isdn.MaxBlock*c.info.Channels)
	c.tx = bytes.Clone(c.idle)
	return c
}
