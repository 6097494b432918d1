package main

import (
	"fmt"
	"strings"
	"sync"
	"time"
)

// A slipLog gathers from a decoder's verbose log what it tells a sound card of
// stalls and of delay given back, since a pipe carries only the audio.
type slipLog struct {
	mu    sync.Mutex
	lines []string
}

func (l *slipLog) read(line string) {
	if _, rest, ok := strings.Cut(line, " msg=slip "); ok {
		l.mu.Lock()
		defer l.mu.Unlock()
		l.lines = append(l.lines, rest)
	}
}

// mark gives each slip to the burst that it came before.
func (l *slipLog) mark(bursts []burst) error {
	l.mu.Lock()
	defer l.mu.Unlock()
	passed := 0
	for _, line := range l.lines {
		var text string
		var stalled bool
		var samples int // up to the end of the audio that followed
		_, err := fmt.Sscanf(line, "by=%s stalled=%t samples=%d", &text, &stalled, &samples)
		by, badTime := time.ParseDuration(text)
		if err != nil || badTime != nil {
			return fmt.Errorf("the decoder logs a slip in an unknown form: %q", line)
		}
		for len(bursts) > 0 && passed+len(bursts[0].audio) < samples {
			passed += len(bursts[0].audio)
			bursts = bursts[1:]
		}
		if len(bursts) == 0 {
			break
		}
		next := &bursts[0]
		if stalled && by <= 0 {
			// The log has only the sum, and any late slip marks a stall.
			next.slips = append(next.slips, time.Nanosecond)
		}
		next.slips = append(next.slips, by)
	}
	return nil
}
