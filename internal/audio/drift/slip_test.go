package drift

import (
	"math"
	"testing"
	"time"

	"github.com/j52/j52/internal/audio/pcm/pcmtest"
)

// slip moves the writer's timing, and tells the Buffer.
func (s *sim) slip(seconds float64) {
	s.writer.at, s.writer.due = max(s.writer.at+seconds, s.reader.at), s.writer.due+seconds
	s.Slip(time.Duration(seconds * 1e9))
}

// stall holds the writer up, and then has it catch up.
func (s *sim) stall(seconds float64) {
	s.writer.at += seconds
	s.Slip(time.Duration(seconds * 1e9))
	s.Slip(-time.Duration(seconds * 1e9))
}

// hurt returns the seconds in which the tone is not at its level.
func hurt(p []float32) (seconds float64) {
	for ; len(p) >= 96; p = p[96:] {
		if level, _, _ := pcmtest.Fit(p[:96], toneHz/48000.0); math.Abs(level-0.5) > 0.05 {
			seconds += 0.002
		}
	}
	return seconds
}

func TestAnnouncedStallsLeaveNoAllowanceAndCostOnlyTheirLength(t *testing.T) {
	for _, length := range []float64{0.008, 0.03, 0.06, 0.15, 0.4} {
		for _, catchesUp := range []bool{false, true} {
			s := directions[1].sim(100, nil)
			s.run(120)
			before, _ := s.run(1)
			const stalls = 8
			for range stalls {
				if catchesUp {
					s.stall(length)
				} else {
					s.slip(length)
				}
				s.run(10.007)
			}
			after, speed := s.run(1)
			if math.Abs(after.hi-before.hi) > 2 || s.Dropouts() > stalls || math.Abs(speed.hi-100) > 400 {
				t.Errorf("%g s, catching up %t: delay %.1f ms, then %.1f; %d dropouts; %.0f ppm", length, catchesUp, before.hi, after.hi, s.Dropouts(), speed.hi)
			}

			s = directions[1].sim(100, tone)
			s.run(1)
			s.heard = nil
			if catchesUp {
				s.stall(length)
			} else {
				s.slip(length)
			}
			s.run(1.5)
			checkNoClick(t, s.heard)
			if got := hurt(s.heard); got > length+0.01 {
				t.Errorf("%g s, catching up %t: %.3f s are damaged", length, catchesUp, got)
			}
		}
	}
}

func TestShortStallIsNotSilent(t *testing.T) {
	s := directions[1].sim(0, tone)
	s.run(1)
	s.heard = nil
	s.slip(s.servo.margin + 0.015)
	s.run(0.3)
	silent := 0
	for i := 0; i+48 <= len(s.heard); i += 48 {
		if level, _, _ := pcmtest.Fit(s.heard[i:i+48], toneHz/48000.0); level < 0.01 {
			silent++
		}
	}
	if s.Dropouts() != 1 || silent > 5 {
		t.Errorf("%d dropouts, and %d ms of silence", s.Dropouts(), silent)
	}
}

func TestWhatComesEarlyIsCutAndTheClockKept(t *testing.T) {
	hum := func(frame int) float32 { return float32(0.01 * math.Sin(2*math.Pi*110*float64(frame)/48000)) }
	s := directions[1].sim(150, hum)
	s.run(50)
	before, _ := s.run(1)
	drift := s.servo.drift
	s.heard = nil
	for range 40 {
		s.slip(-0.005)
		s.run(0.01)
	}
	s.run(0.1)
	// The sim's delay counts from the writer's new timing, so 200 ms have gone if it is unchanged.
	after, speed := s.run(3)
	if math.Abs(after.hi-before.hi) > 3 || s.Dropouts() != 0 || math.Abs(s.servo.drift-drift) > 20e-6 {
		t.Errorf("delay %.1f ms, then %.1f; %d dropouts; drift %.0f ppm, then %.0f at %.0f", before.hi, after.hi, s.Dropouts(), drift*1e6, s.servo.drift*1e6, speed)
	}
	if step := pcmtest.MaxStep(s.heard); step > 0.0004 {
		t.Errorf("a step of %.5f, where the hum's own are 0.00014", step)
	}
}
