package tui

import "cmp"

// gateway says how the second leg stands, and how each direction crosses to it.
func (m *model) gateway(w int) []row {
	g := m.snap.Gateway
	if g == nil {
		return nil
	}
	label := func(name string) row { return text(bold, name).left(8) }
	crossing := func(name string, c Crossing) row {
		st := faint
		switch {
		case c.Passing:
			st = green
		case c.Recoding != "":
			st = yellow
		}
		return join(label(name), text(st, c.String()))
	}
	second := g.Second
	leg := join(label("Second"), text(stateStyle(second.State), second.State.String()), text(normal, "  "+cmp.Or(second.Peer, second.Line)))
	if second.Send.Mode != "" {
		leg = join(leg, text(faint, "  "+second.Send.Mode))
	}
	var right row
	if second.Encrypted {
		right = text(green, " encrypted")
	}
	return []row{spread(leg, right, w), crossing("Onward", g.Onward), crossing("Return", g.Return)}
}
