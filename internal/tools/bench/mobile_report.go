package main

import (
	"fmt"
	"slices"
	"time"

	"github.com/j52/j52/internal/network/netem"
)

var rowTitles = map[string]string{
	"clean":      "Clean",
	"key":        "Clean, with a key",
	"outages":    "Outages of 60 ms on average, 2 % of the time",
	"loss":       "1 % random loss",
	"cut 1 of 2": "Two good paths, the first cut for a quarter of the time",
	"cut 2 of 2": "Two good paths, the second cut for a quarter of the time",
	"narrow":     "Narrowed to 100 kbit/s for three fifths of the time, behind a 1 s queue",
	"verizon":    "Verizon LTE",
	"att":        "ATT LTE",
	"tmobile":    "T-Mobile UMTS",
	"both":       "Verizon and ATT together",
}

func percent(share float64) string { return fmt.Sprintf("%.3f %%", 100*share) }

func (t traffic) kbits(d netem.Direction, length time.Duration) float64 {
	return float64(t.octets[d]) * 8 / 1000 / length.Seconds()
}

func (t traffic) describe(length time.Duration) string {
	return fmt.Sprintf("%.1f kbit/s, %.0f packets/s; %.1f back",
		t.kbits(netem.Out, length), float64(t.packets[netem.Out])/length.Seconds(), t.kbits(netem.In, length))
}

// report prints a trial, and SRT's beside it.
func (s *survey) report(t *trial) {
	heading(fmt.Sprintf("%s; %.0f s", rowTitles[t.name], t.length.Seconds()))
	var peers []*srtTrial
	for _, peer := range s.srt {
		if peer.beside == t && peer.finished {
			peers = append(peers, peer)
		}
	}
	s.reportDamage(t, peers)
	s.reportDelay(t)

	wire := t.describe(t.length)
	if most, limited := map[string]float64{"clean": 165, "key": 180}[t.name]; limited {
		s.judged("on the wire", wire, fmt.Sprint(most, " kbit/s"), t.kbits(netem.Out, t.length) <= most)
	} else {
		row("on the wire", wire)
	}
	concealed := fmt.Sprintf("%s (%.0f of %.0f)", percent(t.concealed/max(t.frames, 1)), t.concealed, t.frames)
	if t.name == "loss" {
		s.judged("frames concealed", concealed, "under 0.05 %", t.concealed < 0.0005*t.frames)
	} else {
		row("frames concealed", concealed)
	}
	if t.narrowedUntil > 0 {
		s.reportRecovery(t)
	}
	for _, peer := range peers {
		row(fmt.Sprintf("SRT at %d ms: missing or late", peer.latency.Milliseconds()), percent(peer.damaged)+", in "+peer.describe(t.length))
	}
	if s.detail {
		s.reportDetail(t)
	}
}

func (s *survey) reportDetail(t *trial) {
	var course []int64
	for part := range slices.Chunk(t.delays, 5*sampleRate/piece) {
		course = append(course, (mean(part) - s.clean).Milliseconds())
	}
	row("extra delay, for each 5 s heard", fmt.Sprint(course))
	for _, h := range t.harms {
		row(fmt.Sprintf("damage at %.3f s", h.at.Seconds()), fmt.Sprintf("waited %d ms, missed %d", h.waited.Milliseconds(), h.missed.Milliseconds()))
	}
}

func (s *survey) reportDamage(t *trial, peers []*srtTrial) {
	const what = "damaged"
	figure := percent(t.damaged)
	limit, limited := map[string]float64{"outages": 0.25, "both": 0.1, "narrow": 3}[t.name]
	switch {
	case limited:
		s.judged(what, figure, fmt.Sprintf("under %g %%", limit), 100*t.damaged < limit)
	case t.paths > 1:
		s.judged(what, figure, "none", t.damaged == 0)
	case traceFiles[t.name] != "" && len(peers) > 0 && peers[0].matched:
		s.judged(what, figure, "SRT's at the same delay, "+percent(peers[0].damaged), t.damaged <= peers[0].damaged)
	default:
		row(what, figure)
	}
}

func (s *survey) reportDelay(t *trial) {
	const what = "delay beyond the clean path's"
	if len(t.delays) == 0 {
		row(what, "unknown: nothing was heard")
		return
	}
	if t.name == "clean" {
		row("least settled delay", fmt.Sprintf("%d ms", s.clean.Milliseconds()))
	}
	figure := fmt.Sprintf("mean %d ms, 95 %% within %d, most %d", s.extra(t).Milliseconds(),
		(percentile(t.delays, 95) - s.clean).Milliseconds(), (percentile(t.delays, 100) - s.clean).Milliseconds())
	if most, limited := map[string]int64{"outages": 210, "both": 130}[t.name]; limited {
		s.judged(what, figure, fmt.Sprintf("a mean of %d ms", most), s.extra(t) <= time.Duration(most)*time.Millisecond)
	} else {
		row(what, figure)
	}
}

func (s *survey) reportRecovery(t *trial) {
	const what = "back at full rate"
	after := max(0, t.lowUntil-t.narrowedUntil)
	figure := fmt.Sprintf("after %.1f s, from %.1f kbit/s", after.Seconds(), t.lowestRate/1000)
	switch {
	case t.lowUntil == 0:
		figure = "the rate never fell"
	case after > recoveryWatch:
		figure = fmt.Sprintf("not after %v", recoveryWatch)
	}
	s.judged(what, figure, "15 s", after <= 15*time.Second)
}
