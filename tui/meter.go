package tui

import (
	"fmt"
	"math"
	"strconv"
	"time"
)

const (
	// The scale in dBFS. Yellow starts at the line-up level of EBU R 68, and red
	// at its permitted maximum.
	floorDB, lineUpDB, loudDB = -60.0, -18.0, -9.0
	// fallRate is how fast the peak bar drops, in dB a second.
	fallRate = 20.0
	// rmsTime is the time constant of the RMS bar.
	rmsTime = 300 * time.Millisecond
	// holdTime keeps the highest peak, and clipTime the clip warning, in view.
	holdTime, clipTime = 2 * time.Second, 3 * time.Second
	// clipLevel takes in the positive full scale of 16-bit samples.
	clipLevel = 0.999
	// A channel is silent after silenceTime with no peak above silenceDB.
	silenceDB, silenceTime = -50.0, 5 * time.Second
	// quietDB stands for no signal, and keeps infinities out of the arithmetic.
	quietDB = -99.0
)

// A needle is the ballistics of one audio channel. Levels are in dB above
// quietDB, so that the zero value is at rest.
type needle struct {
	peak, hold, power       float64
	holdFor, clipFor, quiet time.Duration
}

// A meter is the one or two needles of a direction.
type meter struct {
	needles [2]needle
	mono    bool
}

// sane bounds a level, and makes NaN nothing.
func sane(level float64) float64 {
	if level > 0 {
		return min(level, 10)
	}
	return 0
}

func decibels(level float64) float64 { return max(20*math.Log10(level), quietDB) }

func (m *meter) update(d Direction, dt time.Duration) {
	if len(d.Levels) > 0 {
		m.mono = len(d.Levels) == 1
	}
	for i := range m.needles {
		n := &m.needles[i]
		if len(d.Levels) > 0 {
			n.update(d.Levels[min(i, len(d.Levels)-1)], dt)
			continue
		}
		n.update(Level{}, dt)
		if d.Mode == "" { // No audio is expected, so none is missing.
			n.quiet = 0
		}
	}
}

func (n *needle) update(l Level, dt time.Duration) {
	peak, rms := decibels(sane(l.Peak)), sane(l.RMS)
	n.peak = max(peak-quietDB, n.peak-fallRate*dt.Seconds())
	n.power += (rms*rms - n.power) * (1 - math.Exp(-dt.Seconds()/rmsTime.Seconds()))
	if n.holdFor -= dt; peak-quietDB >= n.hold {
		n.hold, n.holdFor = peak-quietDB, holdTime
	} else if n.holdFor <= 0 {
		n.hold = n.peak
	}
	if n.clipFor -= dt; l.Peak >= clipLevel {
		n.clipFor = clipTime
	}
	if n.quiet += dt; peak > silenceDB {
		n.quiet = 0
	}
}

func (n needle) rmsDB() float64 { return min(decibels(math.Sqrt(n.power)), n.peak+quietDB) }

// loudest joins the needles into one, for a row with room for one bar.
func (m meter) loudest() needle {
	a, b := m.needles[0], m.needles[1]
	return needle{
		peak: max(a.peak, b.peak), hold: max(a.hold, b.hold), power: max(a.power, b.power),
		clipFor: max(a.clipFor, b.clipFor), quiet: min(a.quiet, b.quiet),
	}
}

// cells gives how many of a bar's w cells a level lights.
func cells(db float64, w int) int {
	return min(max(int(math.Round((1-db/floorDB)*float64(w))), 0), w)
}

// bar is solid up to the RMS level and shaded up to the peak, with a mark at
// the held peak. The three differ in shape, so they need no colour.
func (n needle) bar(w int) row {
	rms, peak, hold := cells(n.rmsDB(), w), cells(n.peak+quietDB, w), cells(n.hold+quietDB, w)
	var r row
	for x := range w {
		s := span{"·", green}
		if x >= cells(loudDB, w) {
			s.style = red
		} else if x >= cells(lineUpDB, w) {
			s.style = yellow
		}
		switch {
		case x < rms:
			s.text = "█"
		case x < peak:
			s.text = "▒"
		case x == hold-1:
			s.text = "▌"
		default:
			s.style = faint
		}
		if last := len(r) - 1; last >= 0 && r[last].style == s.style {
			r[last].text += s.text
		} else {
			r = append(r, s)
		}
	}
	return r
}

const warningWidth = 6

func (n needle) warning(muted bool) row {
	switch {
	case muted:
		return text(yellow|bold|reverse, "MUTED").left(warningWidth)
	case n.clipFor > 0:
		return text(red|bold|reverse, " CLIP ")
	case n.quiet >= silenceTime:
		return text(yellow|bold|reverse, "SILENT")
	}
	return gap(warningWidth)
}

func reading(db float64) row {
	if db <= quietDB+9 {
		return text(faint, "-").right(6)
	}
	if math.Abs(db) < 0.05 {
		db = 0 // and not -0.0
	}
	return text(normal, fmt.Sprintf("%6.1f", db))
}

// meterMargin is the width of all that a meter's row holds beside its bar.
const meterMargin = 2 + 6 + 6 + 1 + warningWidth

// rows draws both needles, each thick rows high. Mono is one bar across both.
func (m meter) rows(w, thick int, muted bool) []row {
	var rows []row
	for i, n := range m.needles {
		bar := n.bar(w - meterMargin)
		for y := range thick {
			if y > 0 || m.mono && i > 0 {
				rows = append(rows, join(gap(2), bar))
				continue
			}
			name := [...]string{"L ", "R "}[i]
			if m.mono {
				name = "M "
			}
			rows = append(rows, join(text(bold, name), bar, reading(n.hold+quietDB), reading(n.rmsDB()), gap(1), n.warning(muted)))
		}
	}
	return rows
}

// scale labels the meters of width w. Each label ends under the last cell that
// its level lights.
func scale(w int) row {
	w -= meterMargin
	r := text(faint, "  -60")
	for _, db := range []int{-48, -36, -24, -18, -12, -9, -6, 0} {
		label := strconv.Itoa(db)
		if space := 2 + cells(float64(db), w) - len(label) - r.width(); space > 0 {
			r = join(r, gap(space), text(faint, label))
		}
	}
	return join(r.left(w+2), text(faint, "  peak   RMS dBFS"))
}
