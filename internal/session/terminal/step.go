package terminal

import "github.com/j52/j52/h221"

// step returns the next command on the way from one setting to another, or 0
// if no command is needed, and the setting that it leads to. BAS carries one
// command at a time, and each takes effect by itself, so the order matters: the
// transfer rate always covers the audio, data never collides with it, and the
// modes on the way pass fits if any order allows.
func step(from, to setting, fits func(Mode) bool) (h221.Code, setting) {
	if from.Multiplex == to.Multiplex {
		return 0, from
	}
	after := func(c h221.Code) setting { return setting{from.With(c), from.format} }
	if !from.Framed() && from.Audio != to.Audio {
		// BAS is overwriting the audio until this is in force.
		next := after(to.Audio)
		if next.AudioChannels() == 1 || from.Rate == to.Rate {
			return to.Audio, withFormat(next, to, fits)
		}
	}
	if from.Data != to.Data && from.Data != h221.LSDOff {
		if after(to.Data).DataRate() > 0 {
			return to.Data, after(to.Data)
		}
		return h221.LSDOff, after(h221.LSDOff)
	}
	if from.Rate != to.Rate && (to.Slots() > 0 || to.AudioChannels() >= from.AudioChannels()) {
		return to.Rate, after(to.Rate)
	}
	// Before MPEG starts, its other commands change nothing. Once it runs, the
	// rate goes first, for a channel may have been lost.
	order := [...]h221.Code{to.Protection, to.Compat, to.Audio}
	if from.IsISO() {
		order = [...]h221.Code{to.Audio, to.Compat, to.Protection}
	}
	var first h221.Code
	for _, c := range order {
		next := after(c)
		if c == 0 || next == from {
			continue
		}
		next = withFormat(next, to, fits)
		if passes(next, fits) {
			return c, next
		}
		if first == 0 {
			first = c
		}
	}
	if first != 0 {
		return first, withFormat(after(first), to, fits)
	}
	for _, c := range [...]h221.Code{to.Rate, to.Data, to.Loop} {
		if next := after(c); c != 0 && next != from {
			return c, next
		}
	}
	return 0, from
}

// withFormat gives s the layer and sampling rate of to, unless only its own fit.
func withFormat(s, to setting, fits func(Mode) bool) setting {
	own := s
	s.format = to.format
	if !passes(s, fits) && own.format != (format{}) && passes(own, fits) {
		return own
	}
	return s
}

func passes(s setting, fits func(Mode) bool) bool {
	m := s.mode()
	return m.Coding != MPEG || (m.FEC != 1 || m.Layer == 2) && (fits == nil || fits(m))
}
