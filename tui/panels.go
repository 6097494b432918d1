package tui

import (
	"fmt"
	"slices"
	"strings"
	"time"
)

func (m *model) meters(w int) []row {
	thick := 1
	if m.size() == large {
		thick = 2
	}
	heading := func(name string, d Direction) []row {
		title, rate := join(text(bold, name).left(8), text(faint, "no audio")), row(nil)
		if d.Mode != "" {
			title = join(text(bold, name).left(8), text(normal, d.Mode))
		}
		if d.Kbps > 0 {
			rate = text(bold, kbps(d.Kbps)+" kbit/s")
		}
		if d.Narrowed {
			rate = text(yellow|bold, "reduced to "+kbps(d.Kbps)+" kbit/s")
		}
		return []row{rule(title, rate, w)}
	}
	// An end with nothing to send mutes what it plays.
	listens := m.snap.Send.Mode == "" && m.snap.Receive.Mode != ""
	// One scale serves both meters, between them.
	return slices.Concat(
		heading("Send", m.snap.Send), m.send.rows(w, thick, m.snap.Muted && !listens), []row{scale(w)},
		heading("Receive", m.snap.Receive), m.receive.rows(w, thick, m.snap.Muted && listens))
}

// link is the channels, with the figures beside them if there is room.
func (m *model) link(w int) []row {
	if m.snap.RTP {
		return m.rtp(w)
	}
	left := channelsWidth
	switch m.size() {
	case small:
		return append(m.channels(w), m.figures(w)...)
	case large:
		left = w/2 - 2
	}
	return beside(m.channels(left), left+3, m.figures(w-left-3))
}

const channelsWidth = 43

func alignmentRow(a Alignment) row {
	switch a {
	case Down:
		return text(red|bold, "DOWN")
	case Searching:
		return text(yellow|bold, "NO SYNC")
	case Framed:
		return text(yellow, "framed")
	case Aligned:
		return text(green, "aligned")
	case Unframed:
		return text(normal, "no FAS")
	}
	return text(faint, "-")
}

func (m *model) channels(w int) []row {
	pad := max(w-channelsWidth, 0) / 5
	line := func(name, near, nearErrors, far, farErrors, skew row) row {
		return join(name.left(4+pad), near.left(7), nearErrors.right(7+pad), gap(2+2*pad), far.left(7), farErrors.right(7+pad), skew.right(9))
	}
	head := func(t string) row { return text(faint, t) }
	if len(m.snap.Channels) == 0 {
		return []row{rule(text(bold, "Channels"), nil, w), head("none connected")}
	}
	rows := []row{line(text(bold, "Ch"), text(bold, "Here"), head("errors"), text(bold, "Far end"), head("errors"), head("skew"))}
	if m.size() == large || len(m.snap.Channels) <= 3 {
		rows = slices.Insert(rows, 0, rule(text(bold, "Channels"), nil, w))
		rows[1] = line(nil, head("here"), head("errors"), head("far end"), head("errors"), head("skew"))
	}
	for i, c := range m.snap.Channels {
		var zero Channel
		if i < len(m.zero.Channels) {
			zero = m.zero.Channels[i]
		}
		far, skew := tally(growth(c.FarErrors, zero.FarErrors), yellow), text(normal, millis(c.Skew))
		if c.Far == Unknown {
			far = head("-")
		}
		if c.Near != Aligned {
			skew = head("-")
		}
		rows = append(rows, line(text(bold, c.Name), alignmentRow(c.Near), tally(growth(c.NearErrors, zero.NearErrors), yellow), alignmentRow(c.Far), far, skew))
	}
	return rows
}

// figures is the network's condition and both directions' G.821 seconds.
func (m *model) figures(w int) []row {
	n, z, wide := m.snap.Network, m.zero.Network, m.size() == large
	label := func(t string) row { return text(faint, t) }
	pair := func(a string, av row, b string, bv row) row {
		half := min(w/2, 24)
		if wide {
			return join(label(a).left(12), av.left(half-12), label(b).left(12), bv)
		}
		return join(label(a).left(7), av.left(half-7), label(b).left(9), bv)
	}
	rows := []row{rule(text(bold, "Line"), nil, w)}
	if packets, lost := growth(n.Packets, z.Packets), growth(n.Lost, z.Lost); n.Packets > 0 || n.Buffer > 0 {
		loss := text(normal, percent(lost, packets))
		if lost > 0 {
			loss[0].style = yellow
		}
		rows = append(rows,
			pair("Loss", loss, "Rebuilt", tally(growth(n.Recovered, z.Recovered), normal)),
			pair("Jitter", text(normal, millis(n.Jitter)), "Buffer", text(normal, millis(n.Buffer))))
		if wide && n.RoundTrip > 0 {
			rows = append(rows, pair("Packets", text(normal, count(packets)), "Round trip", text(normal, millis(n.RoundTrip))))
		}
	}
	resent, parity := text(normal, count(growth(n.Resent, z.Resent))), text(normal, count(growth(n.Parity, z.Parity)))
	if wide && len(m.snap.Paths) > 0 {
		rows = append(rows, pair("Resent", resent, "Parity sent", parity))
	} else if len(m.snap.Paths) > 0 {
		rows[0] = rule(text(bold, "Line"), join(label("resent "), resent, label(" parity "), parity), w)
	}
	under, over := growth(n.Underruns, z.Underruns), growth(n.Overruns, z.Overruns)
	if wide {
		rows = append(rows, pair("Underruns", tally(under, yellow), "Overruns", tally(over, yellow)))
	} else if under+over > 0 {
		rows[0] = rule(text(bold, "Line"), join(label("underruns "), tally(under, yellow), label(" over "), tally(over, yellow)), w)
	}
	names, column := [...]string{"ES", "SES", "UAS"}, 7
	if wide {
		names, column = [...]string{"errored", "severely", "unavailable"}, 13
	}
	line := func(name string, a, b, c row) row {
		return join(label(name).left(column+2), a.right(column), b.right(column), c.right(column))
	}
	seconds := func(name string, q, zero Quality) row {
		if q.Seconds == 0 {
			return line(name, label("-"), label("-"), label("-"))
		}
		return line(name, tally(growth(q.Errored, zero.Errored), yellow),
			tally(growth(q.SeverelyErrored, zero.SeverelyErrored), red), tally(growth(q.Unavailable, zero.Unavailable), red))
	}
	title := "G.821"
	if wide {
		title += " seconds"
	}
	return append(rows, line(title, label(names[0]), label(names[1]), label(names[2])),
		seconds("Here", m.snap.Receive.Quality, m.zero.Receive.Quality),
		seconds("Far end", m.snap.Send.Quality, m.zero.Send.Quality))
}

// graphs shows what was corrected and concealed: on a row each, or side by
// side and 2*spare rows high where there is room.
func (m *model) graphs(w, spare int) []row {
	r, z := m.snap.Receive, m.zero.Receive
	type series struct {
		name, unit string
		total      uint64
		history    *history
		style      style
	}
	all := []series{
		{"Corrected", "octets", growth(r.Corrected, z.Corrected), &m.corrected, yellow},
		{"Concealed", "of " + count(growth(r.Frames, z.Frames)) + " frames", growth(r.Concealed, z.Concealed), &m.concealed, red},
	}
	lost := series{"Lost", "packets", growth(m.snap.Network.Lost, m.zero.Network.Lost), &m.lost, magenta}
	if m.snap.RTP {
		all[0] = lost
	}
	var rows []row
	if spare < 1 {
		for _, s := range all {
			label := join(text(bold, s.name).left(9), tally(s.total, s.style).right(7), text(faint, " "+s.unit)).left(34)
			graph, _ := s.history.graph(w-34, 1, s.style)
			rows = append(rows, join(label, graph[0]))
		}
		return rows
	}
	if m.size() == large && m.snap.Network.Packets > 0 && !m.snap.RTP {
		all = append(all, lost)
	}
	each := (w+3)/len(all) - 3
	for i, s := range all {
		graph, top := s.history.graph(each, min(2*spare, 8), s.style)
		title := join(text(bold, s.name+" "), tally(s.total, s.style), text(faint, " "+s.unit))
		axis := spread(text(faint, fmt.Sprintf("%d s ago", min(each, historySeconds))), text(faint, "worst "+count(top)+"/s   now"), each)
		rows = beside(rows, i*(each+3), slices.Concat([]row{rule(title, nil, each)}, graph, []row{axis}))
	}
	return rows
}

// programmeTable has at most h rows. If some programmes must be left out, it
// keeps those in trouble.
func (m *model) programmeTable(w, h int) []row {
	all := m.snap.Programmes
	shown, live := make([]int, len(all)), 0
	nameWidth, slotsWidth := len("Programme"), len("slots")
	for i, p := range all {
		shown[i] = i
		nameWidth, slotsWidth = max(nameWidth, text(normal, p.Name).width()), max(slotsWidth, len(p.Slots))
		if p.State.Live() {
			live++
		}
	}
	if room := max(h-2, 0); room < len(all) {
		well := func(i int) int {
			if all[i].State == OnAir {
				return 1
			}
			return 0
		}
		slices.SortStableFunc(shown, func(a, b int) int { return well(a) - well(b) })
		shown = shown[:room]
		slices.Sort(shown)
	}
	nameWidth, slotsWidth = min(nameWidth, w/5), min(slotsWidth, w/8)
	modeWidth := 0
	if m.size() == large {
		modeWidth = 42
	}
	levelWidth := w - nameWidth - slotsWidth - modeWidth - 31
	line := func(name, slots, state, rest row) row {
		return join(name.left(nameWidth), gap(1), slots.left(slotsWidth), gap(1), state.left(11), rest)
	}
	audio := func(mode, rate, concealed, level row) row {
		return join(mode.left(modeWidth), rate.right(6), concealed.right(10), gap(2), level)
	}
	head := func(t string) row { return text(faint, t) }
	note := fmt.Sprintf("%d of %d on air", live, len(all))
	if len(shown) < len(all) {
		note += fmt.Sprintf(", %d not shown", len(all)-len(shown))
	}
	rows := []row{
		rule(text(bold, "Programmes"), text(bold, note), w),
		line(head("name"), head("slots"), head("state"), audio(head("mode"), head("kbit/s"), head("concealed"), head("level"))),
	}
	for _, i := range shown {
		p, n, concealed := all[i], m.programmes[i].loudest(), all[i].Audio.Concealed
		if i < len(m.zero.Programmes) {
			concealed = growth(concealed, m.zero.Programmes[i].Audio.Concealed)
		}
		state := text(stateStyle(p.State), p.State.String())
		if p.State == Lost || p.State == Degraded {
			state = text(stateStyle(p.State)|bold|reverse, stateWord(p.State))
		}
		rest := text(yellow, p.Fault) // A fault needs the room more than the figures do.
		if p.Fault == "" {
			rest = audio(text(normal, p.Audio.Mode), text(normal, kbps(p.Audio.Kbps)), tally(concealed, red),
				join(n.bar(levelWidth-warningWidth-1), gap(1), n.warning(false)))
		}
		rows = append(rows, line(text(bold, p.Name), text(normal, p.Slots), state, rest))
	}
	return rows
}

// eventRows draws e on at most n rows.
func (m *model) eventRows(e Event, w, n int) []row {
	stamp, mark, s := e.Time.Format(time.TimeOnly), "   ", normal
	if m.now.Sub(e.Time) > 20*time.Hour { // The time alone would mislead.
		stamp = e.Time.Format(time.Stamp)
	}
	if e.Warning {
		mark, s = " ! ", yellow
	}
	rows := wrap(s, e.Text, w-len(stamp)-len(mark), n)
	for i := range rows {
		rows[i] = join(text(faint, stamp), text(s|bold, mark), rows[i])
		stamp, mark = strings.Repeat(" ", len(stamp)), "   "
	}
	return rows
}

// recentEvents fills h rows with the latest events, oldest first.
func (m *model) recentEvents(w, h int) []row {
	var rows []row
	if h > 1 {
		rows = append(rows, rule(text(bold, "Events"), nil, w))
	}
	events := m.snap.Events
	for _, e := range events[len(events)-min(max(h-len(rows), 0), len(events)):] {
		rows = append(rows, m.eventRows(e, w, 1)...)
	}
	return rows
}

func (m *model) eventLog(w int) []row {
	var rows []row
	for _, e := range slices.Backward(m.snap.Events) {
		rows = append(rows, m.eventRows(e, w, 8)...)
	}
	return rows
}
