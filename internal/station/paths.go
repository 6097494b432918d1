package station

import (
	"cmp"
	"slices"
	"time"

	"github.com/j52/j52/internal/control"
	"github.com/j52/j52/internal/network/transport"
)

// pathGrace is how long a path is down before the log is told. It covers a path's
// joining at the start of a call, and a phone network's everyday stalls.
const pathGrace = time.Second

// traffic is what a link's calls have put on the network. A call that stands by
// uses data too, so this counts with or without the air.
type traffic struct {
	// path[:paths] have the octets of all calls, and otherwise describe the latest
	// that had that path. The first inUse of them are in a call now.
	paths, inUse   int
	path           [transport.MaxPaths]transport.PathStatus
	resent, parity uint64
}

func (t *traffic) add(call *transport.Status) {
	t.paths = max(t.paths, call.Paths)
	t.resent += call.Resent
	t.parity += call.Parity
	for i, p := range call.Path[:call.Paths] {
		p.Sent += t.path[i].Sent
		p.Received += t.path[i].Received
		t.path[i] = p
	}
}

func (t *traffic) rows(backup bool) (rows []control.Path) {
	for i, p := range t.path[:t.paths] {
		row := control.Path{
			Number: i + 1, Backup: backup, Via: p.Via, Up: p.Up, Fault: pathFault(p),
			LossOut: p.LossOut, LossIn: p.LossIn, RoundTrip: p.RoundTrip, Sent: p.Sent, Received: p.Received,
		}
		if p.Remote.IsValid() {
			row.Remote = p.Remote.String()
		}
		rows = append(rows, row)
	}
	return rows
}

// traffic returns the totals of the link's calls, past and present.
func (l *link) traffic() traffic {
	t := l.past
	for _, c := range l.calls {
		if !c.over {
			t.add(&c.latest.status.Transport)
			t.inUse = max(t.inUse, c.latest.status.Transport.Paths)
		}
	}
	return t
}

// describePaths gives a Snapshot its paths, and the repair that was sent on them.
func (s *Station) describePaths(snap *control.Snapshot) {
	for _, l := range s.links {
		t := l.traffic()
		snap.Network.Resent += t.resent
		snap.Network.Parity += t.parity
		for i, p := range t.rows(l.backup) {
			if i >= t.inUse {
				p = control.Path{Number: p.Number, Backup: p.Backup, Via: p.Via, Sent: p.Sent, Received: p.Received}
			}
			snap.Paths = append(snap.Paths, p)
		}
	}
}

func pathFault(p transport.PathStatus) string {
	if p.Up {
		return ""
	}
	return cmp.Or(p.Fault, "nothing is getting through")
}

// A pathNews is what the log has been told of one path of a call.
type pathNews struct {
	up, down bool
	// since is when the path went down, or zero while it is up.
	since time.Time
}

// logPaths logs each path's coming and going.
func (s *Station) logPaths(c *call) {
	status := &c.latest.status.Transport
	// The state of the line says all that there is to say of one plain path.
	if c.cleared || status.Paths == 1 && status.Path[0].Via == "" {
		return
	}
	// A listener cannot tell why all have stopped, and a deep buffer plays on for
	// seconds after the caller has hung up.
	if !s.settings.Dials && !slices.ContainsFunc(status.Path[:status.Paths], func(p transport.PathStatus) bool { return p.Up }) {
		return
	}
	for i, p := range status.Path[:status.Paths] {
		told := &c.pathsLogged[i]
		switch {
		case p.Up && !told.up:
			s.log.Info("a path is up", c.pathAttributes(i)...)
		case p.Up && told.down:
			s.log.Info("a path is back", append(c.pathAttributes(i), "after", s.now.Sub(told.since).Round(100*time.Millisecond))...)
		case p.Up:
		case told.since.IsZero():
			told.since = s.now
		case !told.down && s.now.Sub(told.since) >= pathGrace:
			told.down = true
			s.log.Warn("a path is down", append(c.pathAttributes(i), "fault", pathFault(p))...)
		}
		if p.Up {
			*told = pathNews{up: true}
		}
	}
}

// pathAttributes names a path in the log.
func (c *call) pathAttributes(i int) []any {
	p, attributes := c.latest.status.Transport.Path[i], []any{"path", i + 1}
	if p.Via != "" {
		attributes = append(attributes, "via", p.Via)
	}
	if p.Remote.IsValid() {
		attributes = append(attributes, "peer", p.Remote.String())
	}
	if c.link.backup {
		attributes = append(attributes, "backup", true)
	}
	return attributes
}
