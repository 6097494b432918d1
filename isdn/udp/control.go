package udp

import (
	"time"

	"github.com/j52/j52/internal/network/dgram"
	"github.com/j52/j52/internal/network/transport"
)

// Transport is for this module's commands. It is nil on a call of version 1.
func (l *Line) Transport() transport.Control {
	if l.call.Version == 1 {
		return nil
	}
	return (*control)(l)
}

// A control is a Line of version 2 as a transport.Control.
type control Line

// A wayOut is what a caller knows of a path, and its transport does not.
type wayOut struct {
	via    string
	fault  string // why no socket could be opened
	astray bool   // it has never worked, and leads to a listener that does not know the call
}

// describe takes the news of a caller's path. The line may be nil.
func (l *Line) describe(g *leg) {
	if l == nil || l.call.Version == 1 {
		return
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	number := g.path.number
	l.waysOut[number].via, l.waysOut[number].fault = g.via, ""
	if g.err != nil {
		l.waysOut[number].fault = g.err.Error()
	}
	if g.way.sock != nil {
		l.second.Link().Open(l.edge.now(), number, dgram.Route{Remote: g.way.remote})
	}
}

func (c *control) Status() transport.Status {
	c.mu.Lock()
	defer c.mu.Unlock()
	status := c.second.Paths(c.edge.now())
	for i, p := range c.paths {
		if p == nil {
			continue
		}
		status.Paths = max(status.Paths, i+1)
		row := &status.Path[i]
		row.Via = c.waysOut[i].via
		switch {
		case row.Up:
		case c.waysOut[i].fault != "":
			row.Fault = c.waysOut[i].fault
		case p.Failed():
			row.Fault = "this end cannot send"
		case c.waysOut[i].astray && row.Received == 0:
			row.Fault = "it leads to another listener"
		}
	}
	return status
}

func (c *control) Shed(most time.Duration) time.Duration {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.second.Shed(most)
}

func (c *control) Whole() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.second.Whole()
}

func (c *control) Unconfirmed() time.Duration {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.second.Unconfirmed()
}

func (c *control) Pull(path int, out bool) { c.edge.pull(path, out) }
