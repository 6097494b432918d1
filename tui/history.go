package tui

import (
	"math"
	"slices"
	"strings"
	"time"
)

// historySeconds bounds a graph, which has a column for each second.
const historySeconds = 600

// A history is how much a total grew in each recent second, oldest first.
type history struct {
	seconds []uint64
	total   uint64
	age     time.Duration // of the last entry
}

// growth is how far a total has risen. One that fell has started again.
func growth(now, before uint64) uint64 {
	if now < before {
		return now
	}
	return now - before
}

func (h *history) update(total uint64, dt time.Duration) {
	if h.seconds == nil { // What came before the screen has no known time.
		h.seconds, h.total = []uint64{0}, total
	}
	h.age += dt
	h.seconds = append(h.seconds, make([]uint64, min(h.age/time.Second, historySeconds))...)
	h.seconds = h.seconds[max(len(h.seconds)-historySeconds, 0):]
	h.age %= time.Second
	h.seconds[len(h.seconds)-1] += growth(total, h.total)
	h.total = total
}

// graph draws the last w seconds, and gives the highest of them. The scale is
// logarithmic, so that a single error shows beside a storm.
func (h *history) graph(w, height int, s style) (rows []row, top uint64) {
	shown := h.seconds[len(h.seconds)-min(max(w, 0), len(h.seconds)):]
	if len(shown) > 0 {
		top = slices.Max(shown)
	}
	full := math.Log1p(float64(max(top, 10)))
	for y := height - 1; y >= 0; y-- {
		r := gap(w - len(shown))
		if y == 0 {
			r = text(faint, strings.Repeat("·", max(w-len(shown), 0)))
		}
		for _, n := range shown {
			eighths := int(math.Ceil(math.Log1p(float64(n))/full*float64(8*height))) - 8*y
			switch {
			case eighths > 0:
				r = append(r, span{[...]string{"▁", "▂", "▃", "▄", "▅", "▆", "▇", "█"}[min(eighths, 8)-1], s})
			case y == 0:
				r = append(r, span{"·", faint})
			default:
				r = append(r, span{" ", normal})
			}
		}
		rows = append(rows, r)
	}
	return rows, top
}
