package j52call_test

import (
	"testing"

	"github.com/j52/j52/internal/coding"
	"github.com/j52/j52/internal/coding/coder"
	"github.com/j52/j52/internal/session/terminal"
	"github.com/j52/j52/internal/test/simlink"
)

// A spy keeps what a session says of each frame.
type spy struct {
	coding.Sink
	frames []coding.Frame
}

func (s *spy) Play(f coding.Frame) {
	s.frames = append(s.frames, coding.Frame{Kind: f.Kind, Time: f.Time, Condition: f.Condition, Risk: f.Risk})
	s.Sink.Play(f)
}

func (s *spy) count(risk coding.Risk) (n int) {
	for _, f := range s.frames {
		if f.Risk == risk {
			n++
		}
	}
	return n
}

func spiedRig(t *testing.T, w terminal.Wish, file bool) (*rig, *spy) {
	s := new(spy)
	r := newRigOf(t, simlink.Config{
		Wish: w, File: file, Send: coder.SenderConfig{Input: tune(4)},
		Tap: func(sink coding.Sink) coding.Sink { s.Sink = sink; return s },
	})
	r.run(0.5)
	s.frames = nil
	return r, s
}

func TestOneErrorWarnsTheDecoderOnce(t *testing.T) {
	for _, fec := range []int{0, 3} {
		r, s := spiedRig(t, mpeg(2, 2, fec), true)
		r.run(1)
		if s.count(coding.NoNews) != len(s.frames) {
			t.Errorf("mode %d: a clean file was doubted", fec)
		}
		at := r.ticks + 1
		r.damage = func(tick int, line []byte) {
			if tick == at {
				line[0] ^= 0x80
			}
		}
		r.run(2)
		// CRC4 finds it, and so does any parity.
		if got, want := s.count(coding.ErrorsSeen), 1+fec/3; got != want {
			t.Errorf("mode %d: %d warnings, want %d", fec, got, want)
		}
	}
}

func TestLiveLineMayMakeAnErrorAtAnyMoment(t *testing.T) {
	r, s := spiedRig(t, mpeg(2, 2, 0), false)
	r.run(1)
	if s.count(coding.ErrorsPossible) < 15 || s.count(coding.ErrorsSeen) > 0 {
		t.Errorf("%+v", s.frames)
	}
}

func TestFramesKeepTimeThroughABreak(t *testing.T) {
	for rate, w := range map[int64]terminal.Wish{48000: mpeg(2, 2, 0), 16000: {Coding: terminal.G722, Channels: 1}} {
		r, s := spiedRig(t, w, false)
		from := r.ticks + 50
		r.damage = func(tick int, line []byte) {
			if tick > from && tick < from+100 {
				clear(line)
			}
		}
		r.run(2)
		first, last := s.frames[0], s.frames[len(s.frames)-1]
		if length := last.Time - first.Time; length < 2*rate-2304 || length > 2*rate || last.Kind != w.Coding {
			t.Errorf("2 s at %d Hz went from %+v to %+v", rate, first, last)
		}
	}
}
