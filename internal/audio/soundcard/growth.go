package soundcard

import "time"

// The sizes that Config.Buffer may have.
const (
	MinBuffer = 2 * time.Millisecond
	MaxBuffer = 160 * time.Millisecond
)

const (
	// firstBuffer is tried unless the user asks for a size, or the card advises more.
	firstBuffer = 10 * time.Millisecond
	// A buffer that nobody asked for is doubled at its first gap while it is below safeBuffer.
	safeBuffer = 20 * time.Millisecond
	// Any buffer is doubled when lateLimit reports within latePeriod tell of gaps.
	lateLimit  = 3
	latePeriod = 30 * time.Second
)

// growth decides when a card's buffer is too small.
type growth struct {
	asked bool // the user chose the size
	late  int
	since time.Time
}

// afterGap returns the size that the buffer should have from now on.
func (g *growth) afterGap(now time.Time, buffer time.Duration) time.Duration {
	if now.Sub(g.since) > latePeriod {
		g.late, g.since = 0, now
	}
	g.late++
	if g.late < lateLimit && (g.asked || buffer >= safeBuffer) {
		return buffer
	}
	g.since = time.Time{}
	return max(buffer, min(2*buffer, MaxBuffer))
}
