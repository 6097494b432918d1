package tui

import (
	"fmt"
	"strconv"
	"strings"
	"time"
)

// count gives n in at most six cells, however long the link has run.
func count(n uint64) string {
	if n < 1e6 {
		return strconv.FormatUint(n, 10)
	}
	v, unit := float64(n)/1e6, 0
	for ; v >= 999.95; unit++ {
		v /= 1000
	}
	return fmt.Sprintf("%.1f%c", v, "MGTPE"[unit])
}

// octets gives an amount of data in at most eight cells, in a phone tariff's units.
func octets(n uint64) string {
	v, unit := float64(n)/1e3, 0
	for ; v >= 999.95; unit++ {
		v /= 1000
	}
	return fmt.Sprintf("%.1f %cB", v, "kMGTPE"[unit])
}

// tally is a count of faults, which stands out unless it is zero.
func tally(n uint64, s style) row {
	if n == 0 {
		s = normal
	}
	return text(s, count(n))
}

func clock(d time.Duration) string {
	s := int64(max(d, 0) / time.Second)
	t := fmt.Sprintf("%02d:%02d:%02d", s/3600%24, s/60%60, s%60)
	if days := s / 86400; days > 0 {
		return fmt.Sprintf("%dd %s", days, t)
	}
	return t
}

func millis(d time.Duration) string {
	ms := d.Seconds() * 1000
	if d != 0 && d.Abs() < 10*time.Millisecond {
		return fmt.Sprintf("%.1f ms", ms)
	}
	return fmt.Sprintf("%.0f ms", ms)
}

func kbps(v float64) string { return strings.TrimSuffix(fmt.Sprintf("%.1f", v), ".0") }

// percent never rounds a loss down to none.
func percent(part, whole uint64) string {
	if part == 0 || whole == 0 {
		return "0%"
	}
	p := 100 * float64(part) / float64(whole)
	if p < 0.01 {
		return "<0.01%"
	}
	return fmt.Sprintf("%.2f%%", p)
}
