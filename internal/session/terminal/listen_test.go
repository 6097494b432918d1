package terminal

import (
	"bytes"
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/j52/j52/h221"
	"github.com/j52/j52/h221/h242"
	"github.com/j52/j52/internal/session/fit"
	"github.com/j52/j52/internal/standard/g711"
	"github.com/j52/j52/internal/test/testenv"
	"github.com/j52/j52/isdn"
)

var minutes = flag.Int("minutes", 2, "of each kind of signal, for TestTelephoneIsNeverACodec")

// ffmpeg returns a recording, or a source of its own, in some coding.
func ffmpeg(tb testing.TB, source, coding string) []byte {
	tb.Helper()
	args := []string{"-v", "error", "-f", "lavfi", "-t", "6", "-i", source}
	if !strings.Contains(source, "=") {
		args = []string{"-v", "error", "-i", testenv.Shared(tb, "audio/"+source)}
	}
	out, err := exec.Command(testenv.Tool(tb, "ffmpeg"), slices.Concat(args, strings.Fields(coding), []string{"-"})...).Output()
	if err != nil {
		tb.Fatal(err)
	}
	return out
}

// An answerer is a terminal that is called by something that is not one.
type answerer struct {
	*Terminal
	tape tape
	feed feed
	last []byte // the last block sent
}

func newAnswerer(tb testing.TB, cfg Config) *answerer {
	a := &answerer{last: make([]byte, 160*cfg.Channels)}
	cfg.Sends, cfg.Receives, cfg.Sink, cfg.Source = true, true, &a.tape, &a.feed
	a.Terminal = mustNew(tb, cfg)
	return a
}

func (a *answerer) hear(line []byte) {
	for p := range slices.Chunk(line, len(a.last)) {
		a.Receive(isdn.Block{Octets: p})
		a.Transmit(a.last)
	}
}

func TestPlainMPEGIsAnsweredInKind(t *testing.T) {
	for i, c := range []struct {
		width, channels, layer, hz int
		framing                    Framing
	}{
		{1, 1, 2, 24000, H221}, {2, 1, 3, 32000, H221}, {2, 2, 2, 44100, H221}, {1, 1, 3, 16000, H221}, {2, 2, 2, 48000, None},
	} {
		coding := fmt.Sprintf("-t 4 -ac 1 -ar %d -b:a %d -f mp%d", c.hz, 64000*c.channels, c.layer)
		for _, source := range []string{"speech_male.flac", "anullsrc=r=48000"} {
			sense, file := fit.Sense((i+1)%4), ffmpeg(t, source, coding)
			sense.Turn(file)
			line := file
			if c.channels < c.width {
				line = nil
				for _, b := range file {
					line = append(line, b, isdn.Idle)
				}
			}
			a := newAnswerer(t, Config{Channels: c.width, Framing: c.framing, Wish: programme})
			a.hear(line[:c.width*3*second])
			var s Status
			a.Status(&s)
			want := Mode{Coding: MPEG, BitRate: 64000 * c.channels, Layer: c.layer, SampleRate: c.hz}
			if s.Send != want || s.SendSense != sense || s.Phase != Plain || s.Fault != "" || !a.Ready() || s.Receive.BitRate != want.BitRate {
				t.Fatalf("%+v, %s: %+v", c, source, s)
			}
			if !bytes.HasSuffix(file[:c.channels*3*second], a.tape.audio) || len(a.tape.modes) != 1 || a.tape.gaps > second*3/4 {
				t.Errorf("%+v, %s: modes %+v after a gap of %d", c, source, a.tape.modes, a.tape.gaps)
			}
			sense.Turn(a.last)
			if a.last[len(a.last)-1-c.width+c.channels] != a.feed.past[(a.feed.n-1)&15] {
				t.Errorf("%+v: the answer is not %v", c, sense)
			}
		}
	}
}

// A J.52 terminal in its unframed mode is such a codec, until it frames again.
func TestFramingAfterPlainMPEG(t *testing.T) {
	r := newRig(t, 1, Config{Wish: programme}, Config{Wish: programme})
	for p := range slices.Chunk(ffmpeg(t, "speech_male.flac", "-t 3 -ac 1 -b:a 64k -f mp2"), 80) {
		r.b.Receive(isdn.Block{Octets: p})
		r.b.Transmit(r.buffer[:80])
	}
	if !r.b.plain.inKind {
		r.fatalf("no answer in kind")
	}
	r.until(4, "programme", r.b.hears(MPEG, 62400))
	r.until(2, "return feed", r.a.hears(MPEG, 62400))
}

func TestPlainG722IsAnsweredInKind(t *testing.T) {
	for _, source := range append(recordings(t), "anullsrc=r=16000", "anoisesrc=a=0.001", "sine=f=1000") {
		line := ffmpeg(t, source, "-t 3 -ac 1 -ar 16000 -f g722")
		a := newAnswerer(t, Config{Channels: 1, Wish: programme})
		for range 4 {
			a.hear(line[:len(line)/160*160])
		}
		if want := (Mode{Coding: G722, BitRate: 64000}); !slices.Equal(a.tape.modes, []Mode{want}) || a.feed.mode.Coding != G722 || a.tape.gaps > second*3/2 {
			t.Errorf("%s: received %+v after %d octet times, and sent %+v", source, a.tape.modes, a.tape.gaps, a.feed.modes)
		}
	}
}

func recordings(tb testing.TB) []string {
	names, _ := filepath.Glob(filepath.Join(testenv.Shared(tb, "audio"), "*.flac"))
	for i := range names {
		names[i] = filepath.Base(names[i])
	}
	return names[:cases(len(names), 2)]
}

// Each stretch has its own level, offset and hiss, down to the last bit of µ-law,
// where the octets are nearly all ones and look most like sync words.
func TestTelephoneIsNeverACodec(t *testing.T) {
	var sound []float64
	for _, name := range recordings(t) {
		for p := range slices.Chunk(ffmpeg(t, name, "-ac 1 -ar 8000 -f s16be"), 2) {
			sound = append(sound, float64(int16(p[0])<<8|int16(p[1])))
		}
	}
	laws := []func(int16) byte{g711.EncodeALaw, g711.EncodeMuLaw}
	for _, kind := range []string{"noise", "A-law", "mu-law", "tones"} {
		random := rand.New(rand.NewPCG(7, 7))
		a, line := newAnswerer(t, Config{Channels: 1, Wish: Wish{Coding: MPEG, MuLaw: kind == "mu-law"}}), make([]byte, 2*second)
		// An end that has dialled a codec, or been left in doubt, has no scout to guard it.
		sync := fit.NewSynchroniser(64000, fit.Unsignalled, func(f fit.Frame) { t.Fatalf("%s holds a frame: %+v", kind, f.Header) })
		for n := range 30 * *minutes {
			gain, hiss := math.Pow(10, -4*random.Float64()), math.Pow(10, 3*random.Float64()-1)*float64(random.IntN(2))
			offset, from := float64(random.IntN(2)*(random.IntN(80)-40)), random.IntN(len(sound)-len(line))
			hz, law := float64(25*(1+random.IntN(140))), laws[n%2]
			for i := range line {
				x := sound[from+i]
				switch kind {
				case "A-law":
					law = laws[0]
				case "mu-law":
					law = laws[1]
				case "tones":
					x = 30000 * math.Sin(2*math.Pi*hz*float64(i+from)/second)
				}
				line[i] = law(int16(max(-32768, min(32767, gain*x+offset+hiss*random.NormFloat64()))))
				if kind == "noise" {
					line[i] = byte(random.Uint32())
				}
			}
			a.hear(line)
			a.tape.audio = nil
			sync.Write(line, nil)
			if a.listener.codec.channels != 0 || a.plain.far == G722 {
				t.Fatalf("%s, stretch %d (gain %g, hiss %g, offset %g, %g Hz) is taken for %v", kind, n, gain, hiss, offset, hz, codingNames[a.plain.far])
			}
		}
	}
}

// J.52 Table A.2 gives these rates in whole time slots, and not the bits they use.
func TestRatesThatPartFillACircuit(t *testing.T) {
	for slots, rates := range tableA2 {
		for _, rate := range rates {
			cfg := Config{Framing: None, Sends: true, Wish: Wish{Coding: MPEG, BitRate: rate}}
			r := newRig(t, slots, cfg, Config{Framing: None})
			r.until(0.05, "audio", r.b.hears(MPEG, rate))
			if r.b.ear.n-r.b.ear.switches[1] != r.a.feed.n {
				r.fatalf("the start was lost")
			}
			r.clean(2)
			if s := r.b.status(); s.ReceiveChannels != slots {
				t.Errorf("%d bit/s: %+v", rate, s)
			}
			r.request(r.a, programme)
			r.until(1, "the whole circuit", func() bool { return r.b.ear.mode.BitRate == slots*64000 })
		}
	}
	// Another maker might share the rate evenly, as on two restricted channels.
	r := newRig(t, 2, Config{Framing: None, Sends: true, Restricted: true, Wish: programme}, Config{Framing: None})
	r.until(0.05, "audio", r.b.hears(MPEG, 112000))
}

func TestLowRatesOnlyWhereDeclared(t *testing.T) {
	released := h242.Caps{}.With(h221.CapALaw, h221.Cap1B, h221.CapISO1B, h221.CapLayer1+1, h221.Cap32kHz, h221.Cap44kHz, h221.Cap48kHz)
	for _, hz := range []int{16000, 22050, 24000} {
		for caps, want := range map[h242.Caps]int{{}: hz, released: 2 * hz} {
			r := newRig(t, 1, Config{Wish: Wish{Coding: MPEG, SampleRate: hz}}, Config{Caps: caps})
			r.until(2.5, "programme", r.a.Ready)
			if r.a.feed.mode.SampleRate != want {
				t.Errorf("%d Hz was sent as %d to an end with %v", hz, r.a.feed.mode.SampleRate, r.a.status().FarCaps)
			}
			if far := r.b.status().FarCaps; !far.Has(h221.CapAsync) || !far.Has(h221.CapLayer1) {
				t.Errorf("we declare %v", far)
			}
		}
	}
}

// A talker is the source of another maker's terminal, with speech beside its MPEG.
type talker struct{ programme, speech feed }

func (s *talker) ReadAudio(p []byte)  { s.programme.Read(p) }
func (s *talker) ReadSpeech(p []byte) { s.speech.Read(p) }
func (s *talker) ReadData([]byte)     {}
func (s *talker) Sent(h221.Signal)    {}

func TestTalkbackBesideMPEG(t *testing.T) {
	const au128k = h221.ISO32k + 10
	tx, err := h221.NewTransmitter(3, h221.Multiplex{Rate: h221.Rate1B + 2, Audio: au128k, Protection: h221.Protection0, Speech: h221.G722Mode2}, &talker{})
	if err != nil {
		t.Fatal(err)
	}
	line := make([]byte, 3*2*second)
	tx.Transmit(line)
	e, talkback := &end{}, &ear{}
	e.Terminal = mustNew(t, Config{Channels: 3, Receives: true, Sink: &e.ear, Talkback: talkback})
	e.Receive(isdn.Block{Octets: line})
	s := e.status()
	if !e.hears(MPEG, 128000)() || e.ear.wrong > 16 || s.Talkback != (Mode{Coding: G722, BitRate: 56000}) || s.RepeatedSpeech != h221.G722Mode2 {
		t.Errorf("%d wrong octets; %+v", e.ear.wrong, s)
	}
	if talkback.mode != s.Talkback || talkback.n < second*3/2 {
		t.Errorf("%d code words of %+v", talkback.n, talkback.mode)
	}
}

// Over a long telephone call, chance likenesses to G.722 must not add up.
func TestG722MustBeUnbroken(t *testing.T) {
	words := ffmpeg(t, "anoisesrc=a=0.1", "-ac 1 -ar 16000 -f g722")[second:]
	silence := bytes.Repeat([]byte{g711.EncodeALaw(0)}, censusTime)
	a := newAnswerer(t, Config{Channels: 1, Wish: programme})
	for range 6 {
		a.hear(slices.Concat(words[:(censuses-1)*censusTime], silence))
		if a.plain.far == G722 {
			t.Fatal("taken for G.722")
		}
	}
	a.hear(words[:censuses*censusTime])
	if a.plain.far != G722 {
		t.Errorf("an unbroken run is taken for %v", codingNames[a.plain.far])
	}
}
