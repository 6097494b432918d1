package feed

import (
	"time"

	"github.com/j52/j52/internal/audio/pcm"
)

const (
	// While no call draws on a monitored Feed, it draws on itself every pumpTick.
	pumpTick = 10 * time.Millisecond
	// callGap is longer than a call ever leaves between two draws.
	callGap = 100 * time.Millisecond
	// maxCatchUp bounds what is made up for after the process has been stalled.
	maxCatchUp = 400 * time.Millisecond
)

// A monitor hears the Feed. The Feed's lock guards it.
type monitor struct {
	hear func(f pcm.Format, p []float32)
	stop chan struct{}
	// until is the time up to which audio has been drawn, and pumping says that the
	// last of it was not drawn by a call.
	until   time.Time
	pumping bool
}

// Monitor has a function hear all that is sent or, with nil, ends that. A live
// source is heard whether or not a call takes it. One of known length waits for
// the call.
func (f *Feed) Monitor(hear func(f pcm.Format, p []float32)) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.monitor != nil {
		close(f.monitor.stop)
		f.monitor = nil
	}
	if hear == nil {
		return
	}
	f.monitor = &monitor{hear: hear, stop: make(chan struct{}), until: time.Now()}
	if f.length <= 0 {
		go f.pump(f.monitor)
	}
}

func (f *Feed) pump(m *monitor) {
	ticker := time.NewTicker(pumpTick)
	defer ticker.Stop()
	// 20 ms is a whole number of frames at every sampling rate but 11025 Hz.
	block := make([]float32, f.format.Rate/50*f.format.Channels)
	for {
		select {
		case <-m.stop:
			return
		case <-ticker.C:
			f.catchUp(m, block)
		}
	}
}

// catchUp draws the audio whose time has passed with no call to take it.
func (f *Feed) catchUp(m *monitor, block []float32) {
	f.mu.Lock()
	defer f.mu.Unlock()
	now, until := time.Now(), m.until
	if f.monitor != m || !m.pumping && now.Sub(until) < callGap {
		return
	}
	if now.Sub(until) > maxCatchUp {
		until = now.Add(-maxCatchUp)
	}
	length := time.Duration(len(block)/f.format.Channels) * time.Second / time.Duration(f.format.Rate)
	for now.Sub(until) >= length {
		f.give(block)
		until = until.Add(length)
	}
	m.until, m.pumping = until, true
}
