package drift

import (
	"fmt"
	"math"
	"slices"
	"testing"
	"time"

	"github.com/j52/j52/internal/audio/pcm"
	"github.com/j52/j52/internal/audio/pcm/pcmtest"
)

// A card works in 5 ms blocks. The line brings or takes a frame in blocks of 10 ms.
var (
	card = side{frames: 240, jitter: 0.001}
	line = side{frames: 1152, jitter: 0.002, block: 480}
	// Frames that slide against the blocks make the lateness itself wander.
	sliding = side{frames: 1152, jitter: 0.002, tick: 0.010}
)

type direction struct {
	name           string
	writer, reader side
	async          bool
}

var directions = []direction{
	{"capture", card, line, false},
	{"playback", line, card, false},
	{"asynchronous capture", card, sliding, true},
	{"playback of asynchronous frames", sliding, card, false},
	{"playback in clumps", side{frames: 48, jitter: 0.0001, block: 960}, card, false},
}

func (d direction) sim(ppm float64, signal func(int) float32) *sim {
	d.writer.ppm = ppm
	return newSim(d.writer, d.reader, d.async, signal)
}

func long(t *testing.T) {
	if testing.Short() {
		t.Skip("simulates hours")
	}
}

const toneHz = 997

func tone(frame int) float32 {
	return float32(0.5 * math.Sin(2*math.Pi*toneHz*float64(frame)/float64(format.Rate)))
}

func checkNoClick(t *testing.T, p []float32) {
	t.Helper()
	own := 0.5 * 2 * math.Pi * toneHz / float64(format.Rate)
	if step := pcmtest.MaxStep(p); step > 1.15*own {
		t.Errorf("a step of %.3f, where the tone's own are %.3f", step, own)
	}
}

func TestADayAt200ppm(t *testing.T) {
	hours := 24.0
	if testing.Short() {
		hours = 0.02
	}
	for _, d := range directions[:2] {
		for _, ppm := range []float64{-200, 200} {
			s := d.sim(ppm, nil)
			first, _ := s.run(90)
			delay, speed := s.run(hours * 3600)
			t.Logf("%s, %+g ppm: delay %.2f ms (%.2f at first), speed %.0f ppm", d.name, ppm, delay, first, speed)
			if s.Dropouts() != 0 || delay.width() > 2 || delay.hi > 50 {
				t.Errorf("%s, %+g ppm: %d dropouts, delay %.2f ms", d.name, ppm, s.Dropouts(), delay)
			}
			// Delay leaves out the frame.
			if told := s.Delay().Seconds()*1000 + 24; math.Abs(told-delay.hi) > 8 {
				t.Errorf("%s: Delay implies %.1f ms, but it is %.1f", d.name, told, delay.hi)
			}
		}
	}
}

func TestLocksWithNoDropout(t *testing.T) {
	long(t)
	for _, d := range directions {
		for _, ppm := range []float64{-1000, -37, 0, 1000} {
			for _, offset := range []float64{0, 0.0031, 0.0077, 3.0142} {
				s := d.sim(ppm, nil)
				s.reader.due, s.reader.at = offset, offset
				s.run(120)
				delay, speed := s.run(120)
				ms, off := 1.0, 100.0
				if d.reader.tick+d.writer.tick > 0 {
					ms, off = 5, maxPull*1e6
				}
				if s.Dropouts() != 0 || delay.width() > ms || speed.lo < ppm-off || speed.hi > ppm+off {
					t.Errorf("%s, %+g ppm, from %g s: %d dropouts, delay %.2f ms, speed %.0f ppm", d.name, ppm, offset, s.Dropouts(), delay, speed)
				}
			}
		}
	}
}

// Wow is measured on the audio itself: the tone's frequency over each 50 ms,
// against its mean over the two seconds around.
func TestNoWowAt1000ppm(t *testing.T) {
	seconds := 40.0
	if testing.Short() {
		seconds = 3
	}
	for _, d := range directions[:2] {
		for _, ppm := range []float64{-1000, 1000} {
			s := d.sim(ppm, tone)
			s.run(seconds)
			checkNoClick(t, s.heard)
			const block = 2400
			frequency := float64(toneHz) / float64(format.Rate)
			var pitch []float64
			last := 0.0
			for i := 4 * block; i+block <= len(s.heard); i += block {
				amplitude, phase, _ := pcmtest.Fit(s.heard[i:i+block/4], frequency)
				if math.Abs(amplitude-0.5) > 0.005 {
					t.Fatalf("%s: the level is %.3f at sample %d", d.name, amplitude, i)
				}
				turn := 2 * math.Pi * frequency * block
				pitch, last = append(pitch, math.Remainder(phase-last-turn, 2*math.Pi)/turn), phase
			}
			pitch = pitch[1:]
			var locking, locked float64
			for i := 20; i+20 < len(pitch); i++ {
				mean := 0.0
				for _, x := range pitch[i-20 : i+21] {
					mean += x / 41
				}
				if wow := 100 * math.Abs(pitch[i]-mean); i < 200 {
					locking = max(locking, wow)
				} else {
					locked = max(locked, wow)
				}
			}
			t.Logf("%s, %+g ppm: peak wow %.4f %% in the first 10 s, then %.4f %%", d.name, ppm, locking, locked)
			if s.Dropouts() != 0 || locking > 0.03 || locked > 0.01 {
				t.Errorf("%s, %+g ppm: %d dropouts, or too much wow", d.name, ppm, s.Dropouts())
			}
		}
	}
}

// A side that stalls either catches up afterwards, or has lost that time.
func TestDelayReturnsAfterAStall(t *testing.T) {
	long(t)
	for _, d := range directions[:3] {
		for _, stall := range []float64{0.1, 0.3, 0.8, 5} {
			for kind := range 4 {
				writer, lost := kind&1 == 1, kind&2 == 2
				t.Run(fmt.Sprintf("%s/%gs/writer=%t/lost=%t", d.name, stall, writer, lost), func(t *testing.T) {
					s := d.sim(200, nil)
					s.run(120)
					before, _ := s.run(1)
					stalled := &s.reader
					if writer {
						stalled = &s.writer
					}
					if stalled.at += stall; lost {
						stalled.due += stall
					}
					s.run(stall + 2)
					soon, _ := s.run(1)
					dropouts := s.Dropouts()
					s.run(60)
					after, _ := s.run(10)
					if soon.hi > before.hi+1000*maxExcess+10 || math.Abs(after.hi-before.hi) > 3 {
						t.Errorf("delay %.1f ms, then %.1f, then %.1f", before.hi, soon.hi, after.hi)
					}
					want := uint64(0)
					if writer && stall < 2 || !writer && !lost && stall > pause.Seconds() {
						want = 1
					}
					if dropouts != want || s.Dropouts() != want {
						t.Errorf("%d dropouts, then %d; want %d", dropouts, s.Dropouts(), want)
					}
				})
			}
		}
	}
}

func TestStallsMakeNoClick(t *testing.T) {
	for _, d := range directions[:2] {
		s := d.sim(100, tone)
		for i, stall := range []float64{0.04, 0.15, 0.33, 0.7, 1.5, 0.25} {
			s.run(1.2)
			if i%2 == 0 {
				s.writer.at += stall
			} else {
				s.reader.at, s.reader.due = s.reader.at+stall, s.reader.due+stall
			}
			s.run(stall)
		}
		s.run(1)
		checkNoClick(t, s.heard)
		if level, _, _ := pcmtest.Fit(s.heard[len(s.heard)-480:], toneHz/48000.0); s.Dropouts() < 3 || level < 0.49 {
			t.Errorf("%s: %d dropouts, and the level ends at %.2f", d.name, s.Dropouts(), level)
		}
	}
}

func TestDelayRisesForLatenessThatRecursAndFallsAfter(t *testing.T) {
	long(t)
	for _, late := range []float64{0.035, 0.120} {
		s := directions[1].sim(0, nil)
		s.run(120)
		before, _ := s.run(1)
		for range 50 {
			s.writer.at += late
			s.run(10)
		}
		during, _ := s.run(1)
		s.run(3600)
		after, _ := s.run(1)
		if n := s.Dropouts(); n == 0 || n > 2 || during.hi > before.hi+1500*late || after.hi > before.hi+2 {
			t.Errorf("%g s late: %d dropouts; delay %.1f ms, then %.1f, then %.1f", late, n, before.hi, during.hi, after.hi)
		}
	}
}

func TestRareLatenessIsRememberedLongerEachTime(t *testing.T) {
	long(t)
	s := directions[1].sim(0, nil)
	for range 24 {
		s.run(600)
		s.writer.at += 0.035
	}
	if n := s.Dropouts(); n < 2 || n > 5 {
		t.Errorf("%d dropouts", n)
	}
}

func TestFollowsAClockThatChanges(t *testing.T) {
	s := directions[1].sim(-100, nil)
	s.run(600)
	before, _ := s.run(1)
	s.writer.ppm = 100
	s.run(300)
	if after, _ := s.run(60); s.Dropouts() != 0 || math.Abs(after.hi-before.hi) > 2 {
		t.Errorf("%d dropouts; delay %.1f ms, then %.1f", s.Dropouts(), before.hi, after.hi)
	}
}

// A packet line changes its pace while its jitter buffer grows or shrinks.
func TestRidesOutAChangeOfPace(t *testing.T) {
	long(t)
	for _, d := range []direction{directions[1], directions[4], {"quiet", side{frames: 1152, jitter: 0.0002}, card, false}} {
		for _, ppm := range []float64{-2000, -500, 2000} {
			for _, seconds := range []float64{2, 10, 40} {
				s := d.sim(100, nil)
				s.run(200)
				before, _ := s.run(1)
				s.writer.ppm += ppm
				during, _ := s.run(seconds)
				s.writer.ppm -= ppm
				after, _ := s.run(30)
				lo, hi := min(during.lo, after.lo)-before.lo, max(during.hi, after.hi)-before.hi
				if s.Dropouts() != 0 || hi > 8 {
					t.Errorf("%s, %+g ppm for %g s: %d dropouts; delay moved by %.1f to %.1f ms", d.name, ppm, seconds, s.Dropouts(), lo, hi)
				}
			}
		}
	}
}

func TestAsynchronousModePassesSamplesUnchanged(t *testing.T) {
	s := directions[2].sim(500, func(frame int) float32 { return float32(frame) })
	s.reader.due, s.reader.at = 3, 3
	s.run(3)
	heard := s.heard[format.Rate/fadeRate:]
	if age := 3 - heard[0]/48000; age > 0.05 {
		t.Errorf("the first read is %.3f s old", age)
	}
	for i, x := range heard {
		if x != heard[0]+float32(i) {
			t.Fatalf("sample %d is %g, after a start at %g", i, x, heard[0])
		}
	}
}

func TestEndIsNoDropoutAndLeavesNothingStale(t *testing.T) {
	s := directions[1].sim(0, tone)
	s.run(1)
	s.End()
	s.writer.at, s.writer.due = s.writer.at+1, s.writer.due+1
	s.run(0.5)
	s.signal, s.heard = func(int) float32 { return 0 }, nil
	if s.run(2); s.Dropouts() != 0 || slices.Max(s.heard) > 1e-3 {
		t.Errorf("%d dropouts, and old audio at %g", s.Dropouts(), slices.Max(s.heard))
	}
}

func TestBoundedAndNoAllocation(t *testing.T) {
	b, p := New(pcm.Format{Rate: 8000, Channels: 2}, false), make([]float32, 2*20000)
	var now time.Duration
	if n := testing.AllocsPerRun(10, func() {
		for i := range 100 {
			now += 10 * time.Millisecond
			b.Write(now, p[:2*(i*i*37%20000)])
			b.Read(now, p[:160])
			if held := b.tape.Buffered(); held > capacity*8000+1 {
				t.Fatalf("holds %g frames", held)
			}
		}
	}); n != 0 {
		t.Errorf("%g allocations", n)
	}
}
