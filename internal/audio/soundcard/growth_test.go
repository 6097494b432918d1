package soundcard

import (
	"bytes"
	"log/slog"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"
)

const ms = time.Millisecond

func TestTheCardsBufferGrowsUntilItKeepsUp(t *testing.T) {
	for name, c := range map[string]struct {
		asked, advised, needs time.Duration
		rareGaps              int
		want                  []time.Duration
	}{
		"a prompt machine":       {want: []time.Duration{10 * ms}},
		"a slow one":             {needs: 50 * ms, want: []time.Duration{10 * ms, 20 * ms, 40 * ms, 80 * ms}},
		"a hopeless one":         {asked: 100 * ms, needs: time.Second, want: []time.Duration{100 * ms, MaxBuffer}},
		"rare gaps":              {rareGaps: 4, want: []time.Duration{10 * ms, 20 * ms}},
		"rare gaps, as asked":    {asked: 4 * ms, rareGaps: 4, want: []time.Duration{4 * ms}},
		"too little asked":       {asked: 4 * ms, needs: 5 * ms, want: []time.Duration{4 * ms, 8 * ms}},
		"the card's advice":      {advised: 90 * ms, want: []time.Duration{90 * ms}},
		"asked, against advice ": {asked: 30 * ms, advised: 90 * ms, want: []time.Duration{30 * ms}},
	} {
		simulate(t, func(t *testing.T, r *rack, s *soundSystem) {
			r.set(func(s *rackState) { s.needs, s.advised = c.needs, c.advised })
			var log bytes.Buffer
			capture := mustCapture(t, s, Config{Buffer: c.asked, Log: slog.New(slog.NewTextHandler(&log, nil))}, stereo, false)
			time.Sleep(3 * time.Second)
			for range c.rareGaps {
				r.set(func(s *rackState) { s.gaps = 1 })
				time.Sleep(latePeriod * 2 / 3)
			}
			if got := r.get().buffers; !slices.Equal(got, c.want) || capture.Dropouts() < uint64(max(c.rareGaps, len(got)-1)) {
				t.Errorf("%s: buffers %v, %d dropouts", name, got, capture.Dropouts())
			}

			// What was learnt outlives the worker.
			r.set(func(s *rackState) { s.crashed = true })
			time.Sleep(10 * ms)
			r.set(func(s *rackState) { s.crashed, s.buffers = false, nil })
			time.Sleep(time.Second)
			if got := r.get().buffers; !slices.Equal(got, c.want[len(c.want)-1:]) {
				t.Errorf("%s: reopened with %v", name, got)
			}
			capture.Close()
			synctest.Wait()
			if text := log.String(); strings.Count(text, "buffer grows") != len(c.want)-1 || strings.Count(text, "reopening") != 1 {
				t.Errorf("%s: the log:\n%s", name, &log)
			}
		})
	}
}

func TestABufferOutOfRangeIsRefused(t *testing.T) {
	_, s := newRack()
	for _, buffer := range []time.Duration{-ms, MinBuffer - 1, MaxBuffer + 1} {
		if _, err := s.openPlayback(Config{Buffer: buffer}); err == nil || !strings.Contains(err.Error(), "from 2ms to 160ms") {
			t.Errorf("%v: %v", buffer, err)
		}
	}
}

// JACK's periods, for one, are whatever its server was started with.
func TestPeriodsOfAnyLengthRunClean(t *testing.T) {
	for _, period := range []time.Duration{ms, 2500 * time.Microsecond, 21 * ms, 43 * ms} {
		simulate(t, func(t *testing.T, r *rack, s *soundSystem) {
			r.set(func(s *rackState) { s.period = period })
			c := mustCapture(t, s, Config{}, stereo, false)
			defer c.Close()
			p, err := s.openPlayback(Config{})
			if err != nil {
				t.Fatal(err)
			}
			defer p.Close()
			audio := make([]float32, 2*1152)
			for range 3 * time.Second / frameTime {
				c.Fill(audio)
				if err := p.Write(stereo, audio); err != nil {
					t.Fatal(err)
				}
				time.Sleep(frameTime)
			}
			played := r.get().played
			if _, rms := c.Level(); c.Dropouts()+p.Dropouts() != 0 || !near(played[len(played)-2:], 0.01, 0.02) || !near(rms[:], 0.01, 0.02) {
				t.Errorf("%v: %d and %d dropouts; RMS %v", period, c.Dropouts(), p.Dropouts(), rms)
			}
		})
	}
}

func TestEachSizeOfBufferGetsItsOwnThreeGaps(t *testing.T) {
	g, buffer := growth{asked: true}, 4*ms
	var sizes []time.Duration
	for i := range 6 {
		buffer = g.afterGap(time.Unix(int64(i), 0), buffer)
		sizes = append(sizes, buffer)
	}
	if want := []time.Duration{4 * ms, 4 * ms, 8 * ms, 8 * ms, 8 * ms, 16 * ms}; !slices.Equal(sizes, want) {
		t.Errorf("buffers %v, want %v", sizes, want)
	}
}
