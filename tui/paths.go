package tui

import (
	"fmt"
	"strings"
)

// paths has a row for each path of the line in use. The rows name their own
// figures, since a standard window has no room for a heading.
func (m *model) paths(w int) []row {
	var rows []row
	for _, p := range m.snap.Paths {
		if p.Backup == m.snap.Backup {
			rows = append(rows, m.path(p, w))
		}
	}
	if len(rows) > 0 && m.height >= 32 {
		return append([]row{rule(text(bold, "Paths"), nil, w)}, rows...)
	}
	return rows
}

func (m *model) path(p Path, w int) row {
	label := func(t string) row { return text(faint, t) }
	var zero Path
	for _, z := range m.zero.Paths {
		if z.Number == p.Number && z.Backup == p.Backup {
			zero = z
		}
	}
	sent, received := growth(p.Sent, zero.Sent), growth(p.Received, zero.Received)
	way := strings.TrimSpace(p.Via + " " + p.Remote)
	out, time := share(p.LossOut), text(normal, millis(p.RoundTrip))
	if m.snap.RTP && !farEndReports(p) {
		out, time = label("-"), label("-")
	}
	loss := join(label("loss out "), out.left(5), label("in "), share(p.LossIn).left(4))
	trip, data := time.right(8), text(normal, octets(sent+received)).right(9)
	switch {
	case m.size() == large:
		if p.Via != "" {
			way = strings.TrimSpace(p.Remote + " via " + p.Via)
		}
		trip = join(label("  round trip"), trip)
		data = join(label("   sent"), text(normal, octets(sent)).right(9), label("  received"), text(normal, octets(received)).right(9))
	case w < 70:
		loss = join(out.right(4), label("/"), share(p.LossIn).left(4))
	}
	name, figures := text(bold, fmt.Sprintf("Path %d ", p.Number)), join(gap(1), loss, trip, data)
	switch {
	case p.Up:
		return spread(join(name, text(green, "up").left(5), text(normal, way)), figures, w)
	case p.Fault == "":
		return spread(join(name, label("idle "), text(normal, way)), data, w)
	case m.size() != large && p.Via != "": // the fault needs the room more than the address does
		way = p.Via
	}
	if way != "" {
		way += ": "
	}
	return spread(join(name, text(red|bold, "DOWN "), text(yellow, way+p.Fault)), data, w)
}

// share gives a loss in at most four cells, and never rounds it down to none.
func share(loss float64) row {
	switch {
	case !(loss > 0):
		return text(normal, "0%")
	case loss < 0.0995:
		return text(yellow, fmt.Sprintf("%.1f%%", max(100*loss, 0.1)))
	}
	return text(yellow, fmt.Sprintf("%.0f%%", 100*min(loss, 1)))
}
