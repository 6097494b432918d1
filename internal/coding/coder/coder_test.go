package coder

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/j52/j52/internal/audio/pcm"
	"github.com/j52/j52/internal/coding"
	"github.com/j52/j52/mpegaudio"
)

// A recording is an Input in memory.
type recording struct {
	format pcm.Format
	rest   []float32
}

func (r *recording) Format() pcm.Format { return r.format }

func (r *recording) Fill(p []float32) int {
	n := copy(p, r.rest)
	r.rest = r.rest[n:]
	return n
}

// chord is a second of two tones that share no short period.
func chord(f pcm.Format) *recording {
	r := &recording{format: f}
	for i := range f.Rate * f.Channels {
		turn := 2 * math.Pi * float64(i/f.Channels) / float64(f.Rate)
		r.rest = append(r.rest, float32(0.3*math.Sin(173*turn)+0.2*math.Sin(311*turn)))
	}
	return r
}

// A link joins a Sender to a Receiver as a packet session does.
type link struct {
	tb       testing.TB
	format   coding.Format
	sender   *Sender
	receiver *Receiver
	heard    []float32
}

func newLink(tb testing.TB, f coding.Format, in Input) *link {
	l := &link{tb: tb, sender: NewSender(SenderConfig{Input: in})}
	l.receiver = NewReceiver(ReceiverConfig{Live: true, Audio: func(_ pcm.Format, p []float32, _ bool) { l.heard = append(l.heard, p...) }})
	l.start(f)
	return l
}

func (l *link) start(f coding.Format) {
	if _, err := l.sender.Start(f, nil, true); err != nil {
		l.tb.Fatal(err)
	}
	l.format = f
	l.receiver.Switch(f)
}

func (l *link) carry(lost bool) {
	frame, err := l.sender.Next(nil, false)
	if err != nil {
		l.tb.Fatal(err)
	}
	if lost {
		frame.Octets, frame.Condition, frame.Samples = nil, coding.Missing, l.format.FrameSamples
	}
	l.receiver.Play(frame)
}

func TestLinearAudioIsExact(t *testing.T) {
	for kind, bits := range map[coding.Kind]int{coding.L16: 16, coding.L20: 20, coding.L24: 24} {
		for _, rate := range []int{32000, 44100, 48000} {
			for _, mode := range []mpegaudio.Mode{mpegaudio.SingleChannel, mpegaudio.Stereo} {
				random, scale := rand.New(rand.NewPCG(1, 2)), 1<<(bits-1)
				want := []float32{-1, float32(scale-1) / float32(scale)}
				for range 5000 {
					want = append(want, float32(random.IntN(2*scale)-scale)/float32(scale))
				}
				f := coding.Format{Kind: kind, SampleRate: rate, Mode: mode, FrameSamples: 1111}
				l := newLink(t, f, &recording{pcm.Format{Rate: rate, Channels: mode.Channels()}, want})
				for !l.sender.Done() {
					l.carry(false)
				}
				if len(l.heard) < len(want) || !slices.Equal(l.heard[:len(want)], want) {
					t.Errorf("%s: the audio was changed", l.receiver.Status().Text)
				}
			}
		}
	}
}

// packetCodings has each coding that is not MPEG, in its usual format.
var packetCodings = map[string]coding.Format{
	"alaw":  {Kind: coding.ALaw, SampleRate: 8000, Mode: mpegaudio.SingleChannel},
	"mulaw": {Kind: coding.MuLaw, SampleRate: 8000, Mode: mpegaudio.SingleChannel},
	"g722":  {Kind: coding.G722, SampleRate: 16000, Mode: mpegaudio.SingleChannel},
	"l16":   {Kind: coding.L16, SampleRate: 32000, Mode: mpegaudio.SingleChannel},
	"l24":   {Kind: coding.L24, SampleRate: 48000},
	"opus":  {Kind: coding.Opus, SampleRate: 48000},
}

func audioOf(f coding.Format) pcm.Format {
	return pcm.Format{Rate: f.SampleRate, Channels: f.Mode.Channels()}
}

// measure returns the peak, and the largest step between a channel's samples.
func measure(p []float32, channels int) (peak, step float64) {
	for i := channels; i < len(p); i++ {
		peak, step = max(peak, math.Abs(float64(p[i]))), max(step, math.Abs(float64(p[i]-p[i-channels])))
	}
	return peak, step
}

func TestLossIsConcealed(t *testing.T) {
	for name, f := range packetCodings {
		for _, millis := range []int{5, 10, 20, 60} {
			t.Run(fmt.Sprint(name, "/", millis, "ms"), func(t *testing.T) {
				f.FrameSamples = f.SampleRate * millis / 1000
				audio := audioOf(f)
				l := newLink(t, f, chord(audio))
				span := func(from, to int) []float32 {
					perMilli := audio.Rate / 1000 * audio.Channels
					return l.heard[from*perMilli : to*perMilli]
				}
				var concealed uint64
				for now := 0; now < 960; now += millis {
					lost := now == 120 || now == 240 || now >= 420 && now < 720
					l.carry(lost)
					if lost {
						concealed++
					}
					if absent := l.receiver.Status().Absent; lost != (absent > 0) {
						t.Fatalf("at %d ms the audio has been absent for %v s", now, absent)
					}
				}
				if s := l.receiver.Status(); s.Frames != uint64(960/millis) || s.Concealed != concealed || s.Samples != uint64(audio.Rate*960/1000) {
					t.Errorf("with %d frames lost, the status is %+v", concealed, s)
				}
				cleanPeak, cleanStep := measure(span(40, 120), audio.Channels)
				if peak, step := measure(span(40, 960), audio.Channels); peak > 1.5*cleanPeak || step > 2*cleanStep {
					t.Errorf("the peak is %.3f and the largest step %.3f; with no loss, %.3f and %.3f", peak, step, cleanPeak, cleanStep)
				}
				if peak, _ := measure(span(122, 130), audio.Channels); peak < cleanPeak/4 {
					t.Errorf("a lost packet left a hole, with a peak of %.3f", peak)
				}
				if peak, _ := measure(span(560, 720), audio.Channels); peak != 0 {
					t.Errorf("a long loss did not fade out: its peak is %v", peak)
				}
				if peak, _ := measure(span(900, 960), audio.Channels); math.Abs(peak-cleanPeak) > 0.05 {
					t.Errorf("the audio came back with a peak of %.3f, not %.3f", peak, cleanPeak)
				}
			})
		}
	}
}

func TestChangeOfChannelsIsFaded(t *testing.T) {
	for _, name := range []string{"l24", "opus"} {
		f := packetCodings[name]
		l := newLink(t, f, chord(audioOf(f)))
		for range 7 {
			l.carry(false)
		}
		f.Mode = mpegaudio.SingleChannel
		l.start(f)
		join := len(l.heard)
		l.carry(false)
		if peak, _ := measure(l.heard[join-4:join+4], 1); peak > 0.01 {
			t.Errorf("%s: the join has a peak of %.3f", name, peak)
		}
	}
}

func TestImpossibleFramesAreRefused(t *testing.T) {
	for _, f := range []coding.Format{
		{Kind: coding.L16}, {Kind: coding.L24, SampleRate: 48000, FrameSamples: 48000}, {Kind: coding.ALaw, FrameSamples: -1},
		{Kind: coding.G722, FrameSamples: 321}, {Kind: coding.Opus, FrameSamples: 1000}, {Kind: coding.Opus, BitRate: 1000},
	} {
		if _, err := NewSender(SenderConfig{Input: &recording{}}).Start(f, nil, false); err == nil {
			t.Errorf("%+v was taken", f)
		}
	}
}

func TestNoAllocationPerFrame(t *testing.T) {
	for name, f := range packetCodings {
		f.FrameSamples = f.SampleRate / 100
		l := newLink(t, f, chord(audioOf(f)))
		round := func() {
			l.heard = l.heard[:0]
			for i := range 5 {
				l.carry(i == 3)
			}
		}
		for range 4 {
			round()
		}
		if n := testing.AllocsPerRun(10, round); n > 0 {
			t.Errorf("%s: %v allocations in five frames", name, n)
		}
	}
}
