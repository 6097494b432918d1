package layer3

import (
	"github.com/j52/j52/mpegaudio/internal/polyphase"
)

// A guard follows the level of one channel, and holds down implausible jumps.
type guard struct {
	peak polyphase.Slot
}

func (g *guard) inspect(s, other *spectrum, wary bool) {
	for sb, e := range s.energy {
		if limit := 8 * max(g.peak[sb], other.energy[sb]); wary && e > limit {
			scale := sqrt(limit / e)
			for k := range s.lines {
				s.lines[k][sb] *= scale
			}
		}
		g.peak[sb] = max(e, 0.98*g.peak[sb]+1e-12)
	}
}
