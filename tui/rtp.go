package tui

// rtp stands for the channels and the line's figures in a call over RTP.
func (m *model) rtp(w int) []row {
	n, z := m.snap.Network, m.zero.Network
	packets, lost := growth(n.Packets, z.Packets), growth(n.Lost, z.Lost)
	loss := text(normal, percent(lost, packets))
	if lost > 0 {
		loss[0].style = yellow
	}
	farLoss, trip := text(faint, "-"), text(faint, "-")
	for _, p := range m.snap.Paths {
		if p.Backup == m.snap.Backup && farEndReports(p) {
			farLoss = share(p.LossOut)
		}
	}
	if n.RoundTrip > 0 {
		trip = text(normal, millis(n.RoundTrip))
	}
	figures := []struct {
		name  string
		value row
	}{
		{"Loss here", loss}, {"Far end loss", farLoss}, {"Round trip", trip},
		{"Jitter", text(normal, millis(n.Jitter))}, {"Buffer", text(normal, millis(n.Buffer))},
		{"Recovered", tally(growth(n.Recovered, z.Recovered), normal)}, {"Resent", tally(growth(n.Resent, z.Resent), normal)},
		{"Underruns", tally(growth(n.Underruns, z.Underruns), yellow)}, {"Overruns", tally(growth(n.Overruns, z.Overruns), yellow)},
	}
	const nameWidth, leastWidth = 13, 24
	across := min(max(w/leastWidth, 1), 3)
	rows := []row{rule(text(bold, "RTP"), text(faint, count(packets)+" packets"), w)}
	for i, f := range figures {
		if i%across == 0 {
			rows = append(rows, nil)
		}
		last := &rows[len(rows)-1]
		*last = join(*last, join(text(faint, f.name).left(nameWidth), f.value).left(w/across))
	}
	return rows
}

// farEndReports tells whether RTCP has said anything of what this end sends. Without
// it, the far end's loss is unknown, not nil.
func farEndReports(p Path) bool { return p.RoundTrip > 0 || p.LossOut > 0 }
