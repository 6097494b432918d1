package main

import (
	"fmt"
	"math"
	"os"
	"strings"
)

// drawPlot draws each mode's points, and its theory as a line, on log axes.
func drawPlot(path string, curves [4][]point) error {
	const left, top, width, height, decades = 70.0, 40.0, 520.0, 300.0, 6
	from, to := math.Log10(errorRates[0]), math.Log10(errorRates[len(errorRates)-1])
	x := func(ber float64) float64 { return left + width*(math.Log10(ber)-from)/(to-from) }
	y := func(share float64) float64 { return top - height*math.Log10(share)/decades }

	var svg strings.Builder
	put := func(format string, a ...any) { fmt.Fprintf(&svg, format+"\n", a...) }
	text := func(x, y float64, anchor, colour, words string) {
		put(`<text x="%.0f" y="%.0f" text-anchor="%s" fill="%s">%s</text>`, x, y, anchor, colour, words)
	}
	put(`<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 680 410" font-family="sans-serif" font-size="13">`)
	put(`<rect width="680" height="410" fill="white"/>`)
	text(left, 22, "start", "black", "Share of frames concealed, Layer II at 124.8 kbit/s: measured (dots) and theory (lines)")
	for d := range decades + 1 {
		put(`<path d="M%.0f %.0fh%.0f" stroke="#ddd"/>`, left, top+height*float64(d)/decades, width)
		text(left-8, top+4+height*float64(d)/decades, "end", "black", fmt.Sprintf("%.0e", math.Pow10(-d)))
	}
	for _, ber := range errorRates {
		put(`<path d="M%.0f %.0fv%.0f" stroke="#ddd"/>`, x(ber), top, height)
		text(x(ber), top+height+18, "middle", "black", fmt.Sprintf("%.0e", ber))
	}
	text(left+width/2, top+height+40, "middle", "black", "Bit error rate")
	text(left+width/2, top+height+60, "middle", "#555", "No dot: no frame was concealed in the run")
	for mode, curve := range curves {
		colour, line := []string{"#d55e00", "#cc79a7", "#0072b2", "#009e73"}[mode], ""
		for _, p := range curve {
			if p.theory > math.Pow10(-decades) {
				line += fmt.Sprintf("%.0f,%.0f ", x(p.ber), y(p.theory))
			}
			if p.measured > 0 {
				put(`<circle cx="%.0f" cy="%.0f" r="4" fill="%s"/>`, x(p.ber), y(p.measured), colour)
			}
		}
		put(`<polyline points="%s" fill="none" stroke="%s" stroke-width="2"/>`, line, colour)
		text(left+width+16, top+10+20*float64(mode), "start", colour, fmt.Sprint("Mode ", mode))
	}
	put("</svg>")
	return os.WriteFile(path, []byte(svg.String()), 0o666)
}
