package rtpcall

import (
	"bytes"
	"encoding/binary"
	"errors"
	"io"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/pion/rtp"

	"github.com/j52/j52/internal/coding"
	"github.com/j52/j52/internal/network/media"
	"github.com/j52/j52/internal/network/rtpflow"
	"github.com/j52/j52/internal/session"
	"github.com/j52/j52/internal/session/lines"
)

const ms = time.Millisecond

func mpa(fmtp string) media.Format {
	return media.Format{PayloadType: 96, Name: "mpa", ClockRate: 90000, Parameters: fmtp}
}

func simulate(t *testing.T, name string, body func(t *testing.T)) {
	t.Run(name, func(t *testing.T) { synctest.Test(t, body) })
}

func TestEveryFormatCrossesAndKeepsItsTimeThroughLoss(t *testing.T) {
	for text, f := range map[string]media.Format{
		"G.711 mu-law":                    {PayloadType: 0},
		"G.711 A-law":                     {PayloadType: 8, PacketTime: 30 * ms},
		"G.722":                           {PayloadType: 9, PacketTime: 10 * ms},
		"Layer II joint stereo 48 kHz":    {PayloadType: 14},
		"Layer II mono 16 kHz":            mpa("layer=2; samplerate=16000; bitrate=32000; mode=single_channel"),
		"Layer II stereo 32 kHz":          mpa("layer=2;samplerate=32000;bitrate=384000;mode=stereo"), // in fragments
		"Layer III joint stereo 44.1 kHz": mpa("layer=3;samplerate=44100"),
		"Layer III mono 24 kHz":           mpa("LAYER=3;samplerate=24000;bitrate=48;mode=mono"),
		"L16 stereo 44.1 kHz":             {PayloadType: 10},
		"L20 mono 32 kHz":                 {PayloadType: 100, Name: "L20", ClockRate: 32000},
		"L24 stereo 96 kHz":               {PayloadType: 100, Name: "L24", ClockRate: 96000, Channels: 2, PacketTime: 20 * ms},
		"Opus stereo 48 kHz":              offerOf(coding.Opus),
	} {
		simulate(t, text, func(t *testing.T) {
			a, b := newPair(t, f, tone(1500*ms), lines.Config{})
			a.wire.path = func(n int, packet []byte) time.Duration {
				if len(packet) > rtpflow.HeaderSize+rtpflow.MaxPayload {
					t.Errorf("a packet of %d octets", len(packet))
				}
				if n == 8 {
					return -1
				}
				return 0
			}
			runAll(a, b)
			if !errors.Is(a.err, session.ErrDone) || !errors.Is(b.err, io.EOF) {
				t.Fatal(a.err, b.err)
			}
			// Layer III may send plain stereo frames.
			if got := a.status.Streams[0].Send.Text; got != text || !strings.HasSuffix(b.status.Streams[0].Receive.Text, text[len(text)-5:]) {
				t.Errorf("sent %q, received %q", got, b.status.Streams[0].Receive.Text)
			}
			if b.status.Counts.PacketsLost != 1 || b.concealed() == 0 || b.seconds < 1.499 || b.seconds > 1.9 {
				t.Errorf("%d lost, %d concealed, %.3f s", b.status.Counts.PacketsLost, b.concealed(), b.seconds)
			}
			if got := b.loudness(1, 1.4); math.Abs(got/toneLoudness-1) > 0.05 {
				t.Errorf("loudness %v", got)
			}
		})
	}
}

func TestLinearArrivesExact(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	resent := offerOf(coding.L24)
	resent.Resend = 125
	for name, c := range map[string]struct {
		format media.Format
		least  time.Duration
		path   func(n int, _ []byte) time.Duration
	}{
		"L16": {format: offerOf(coding.L16)},
		"L20": {format: offerOf(coding.L20)},
		"through a stall": {format: offerOf(coding.L24), path: func(n int, _ []byte) time.Duration {
			if n >= 400 && n < 500 {
				return time.Duration(500-n) * 3990 * time.Microsecond
			}
			return 0
		}},
		"out of order": {offerOf(coding.L24), 40 * ms, func(int, []byte) time.Duration { return time.Duration(random.IntN(30)) * ms }},
		"sent again": {resent, 0, func(n int, _ []byte) time.Duration {
			if n%37 == 20 && n < 700 {
				return -1
			}
			return 0
		}},
	} {
		simulate(t, name, func(t *testing.T) {
			want := tone(3001 * ms)
			a, b := newPair(t, c.format, want, lines.Config{MinBuffer: c.least})
			a.wire.path = c.path
			runAll(a, b)
			if !slices.Equal(b.heard, want) {
				t.Errorf("%d samples for %d, %d concealed, %+v", len(b.heard), len(want), b.concealed(), b.status.Counts)
			}
			if got := b.status.Counts.PacketsRecovered; (got > 0) != (c.format.Resend != 0) || got != a.status.Transport.Resent {
				t.Errorf("%d recovered, %d resent", got, a.status.Transport.Resent)
			}
		})
	}
}

func TestReportsTellTheSenderOfLossAndRoundTrip(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		a, b := newPair(t, offerOf(coding.L16), tone(6*time.Second), lines.Config{})
		a.wire.path = func(n int, _ []byte) time.Duration { return -time.Duration(n % 10 / 9) }
		runAll(a, b)
		path := a.status.Transport.Path[0]
		if math.Abs(path.LossOut-0.1) > 0.02 || (path.RoundTrip-20*ms).Abs() > ms || a.status.RoundTrip != path.RoundTrip {
			t.Errorf("%+v", path)
		}
	})
}

func TestDepthIsSmallAndFollowsTheFarClock(t *testing.T) {
	for name, ppm := range map[string]float64{"fast": 300, "slow": -300} {
		simulate(t, name, func(t *testing.T) {
			a, b := newPair(t, media.Format{PayloadType: 10, PacketTime: 5 * ms}, tone(40*time.Second), lines.Config{})
			a.orders.Streams[0].Steer = ppm
			runAll(a, b)
			if b.concealed() != 0 || b.status.Buffer > 7*ms || b.status.Buffer < 2*ms {
				t.Errorf("%d concealed, with a depth of %v", b.concealed(), b.status.Buffer)
			}
		})
	}
}

func TestBufferKeepsWithinItsBounds(t *testing.T) {
	for name, c := range map[string]struct {
		config      lines.Config
		least, most time.Duration
	}{
		"open": {lines.Config{}, 50 * ms, 90 * ms},
		"min":  {lines.Config{MinBuffer: 200 * ms}, 195 * ms, 205 * ms},
		"max":  {lines.Config{MaxBuffer: 30 * ms}, 0, 35 * ms},
	} {
		simulate(t, name, func(t *testing.T) {
			random := rand.New(rand.NewPCG(3, 4))
			a, b := newPair(t, offerOf(coding.ALaw), tone(10*time.Second), c.config)
			a.wire.path = func(int, []byte) time.Duration { return time.Duration(random.IntN(60)) * ms }
			runAll(a, b)
			if b.status.Buffer < c.least || b.status.Buffer > c.most || math.Abs(b.seconds-10) > 0.3 {
				t.Errorf("a depth of %v, and %.2f s", b.status.Buffer, b.seconds)
			}
		})
	}
}

func TestCallFollowsOnThroughChanges(t *testing.T) {
	rewrite := func(change func(packet []byte)) func(a, b *end) {
		return func(a, _ *end) {
			a.wire.path = func(n int, packet []byte) time.Duration {
				if n >= 300 {
					change(packet)
				}
				return 0
			}
		}
	}
	add32 := func(p []byte, n uint32) { binary.BigEndian.PutUint32(p, binary.BigEndian.Uint32(p)+n) }
	for name, change := range map[string]func(a, b *end){
		"a new SSRC":       rewrite(func(p []byte) { p[2] += 0x55; add32(p[4:], 99999); p[8]++ }),
		"new numbers":      rewrite(func(p []byte) { p[2] += 0x40 }),
		"a jump in both":   rewrite(func(p []byte) { p[2] += 4; add32(p[4:], 1024*192) }),
		"a jump ahead":     rewrite(func(p []byte) { add32(p[4:], 1<<30) }),
		"a jump backwards": rewrite(func(p []byte) { add32(p[4:], 1<<32-48000) }),
	} {
		simulate(t, name, func(t *testing.T) {
			want := tone(2 * time.Second)
			a, b := newPair(t, offerOf(coding.L24), want, lines.Config{})
			change(a, b)
			runAll(a, b)
			if !slices.Equal(b.heard, want) {
				t.Errorf("%d samples for %d, %d concealed", len(b.heard), len(want), b.concealed())
			}
		})
	}
	simulate(t, "an outage", func(t *testing.T) {
		a, b := newPair(t, offerOf(coding.L24), tone(6*time.Second), lines.Config{})
		a.wire.path = func(n int, _ []byte) time.Duration {
			if n > 250 && n < 1000 {
				return -1
			}
			return 0
		}
		b.each = func(now time.Duration) {
			if now > 2200*ms && now < 4*time.Second && now-b.lastHeard > 10*ms {
				t.Errorf("no frames at %v", now)
			}
		}
		runAll(a, b)
		if got, want := b.heard[5*96000:6*96000], tone(6 * time.Second)[5*96000:]; !slices.Equal(got, want) {
			t.Error("the audio after it is out of place")
		}
	})
	simulate(t, "a clock that stops", func(t *testing.T) {
		a, b := newPair(t, offerOf(coding.L24), tone(2*time.Second), lines.Config{})
		a.wire.path = func(n int, _ []byte) time.Duration { return time.Duration(min(n/250, 1)) * 3 * time.Second }
		a.wire.linger = 3 * time.Second
		runAll(a, b)
		// After a gap, the wait for BYE is concealed too.
		if math.Abs(b.seconds-5-tailTime.Seconds()) > 0.1 || b.loudness(4.2, 4.9) < 0.99*toneLoudness {
			t.Errorf("%.3f s", b.seconds)
		}
	})
	simulate(t, "hold", func(t *testing.T) {
		a, b := newPair(t, offerOf(coding.L24), tone(2*time.Second), lines.Config{})
		sends, receives := a.wire.Agreement(), b.wire.Agreement()
		time.AfterFunc(time.Second, func() {
			a.wire.agreement.Store(&media.Agreement{})
			time.Sleep(20 * ms)
			b.wire.agreement.Store(&media.Agreement{})
			time.Sleep(3 * time.Second)
			a.wire.agreement.Store(sends)
			b.wire.agreement.Store(receives)
		})
		runAll(a, b)
		if math.Abs(b.seconds-5) > 0.1 || b.loudness(2, 3) != 0 || b.loudness(4.2, 4.9) < 0.99*toneLoudness || b.concealed() != 0 {
			t.Errorf("%.3f s, %d concealed", b.seconds, b.concealed())
		}
	})
	simulate(t, "a new choice", func(t *testing.T) {
		a, b := newPair(t, offerOf(coding.MPEG), tone(2*time.Second), lines.Config{})
		a.each = func(now time.Duration) {
			if now > time.Second {
				a.orders.Streams[0].Choice = choiceOf(coding.L16)
			}
		}
		runAll(a, b)
		if a.wire.changes != 1 || b.status.Streams[0].Receive.Text != "L16 stereo 48 kHz" || b.concealed() != 0 || math.Abs(b.seconds-2) > 0.05 {
			t.Errorf("%d changes, %.3f s, %+v", a.wire.changes, b.seconds, b.status.Streams[0])
		}
	})
}

// listen runs a receiver while another maker's sender does as it likes.
func listen(t *testing.T, script func(send func(p rtp.Packet))) *end {
	_, b := newPair(t, media.Format{PayloadType: 8}, nil, lines.Config{})
	go func() {
		script(func(p rtp.Packet) {
			p.Version = 2
			octets, err := p.Marshal()
			if err != nil {
				t.Error(err)
			}
			b.wire.take(media.Packet{Octets: octets})
		})
		b.wire.cleared.Store(true)
	}()
	runAll(b)
	return b
}

func TestWhatIsNotAudioDoesNoHarm(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		words := bytes.Repeat([]byte{0xAA}, 160)
		b := listen(t, func(send func(rtp.Packet)) {
			sequence := uint16(65500)
			next := func(payloadType uint8, i int) rtp.Header {
				sequence++
				return rtp.Header{PayloadType: payloadType, SequenceNumber: sequence, Timestamp: uint32(160*i - 8000), SSRC: 1, CSRC: []uint32{7, 8}}
			}
			for i := range 150 {
				switch {
				case i == 50:
					send(rtp.Packet{Header: next(13, i), Payload: []byte{70}})
				case i < 50 || i >= 120:
					p := rtp.Packet{Header: next(8, i), Payload: words}
					p.Padding, p.Header.PaddingSize = true, 4
					_ = p.SetExtension(1, []byte{1, 2, 3})
					send(p)
					send(p)
					send(rtp.Packet{Header: next(101, i), Payload: []byte{1, 10, 0, 160}})
					send(rtp.Packet{Header: rtp.Header{PayloadType: 98, SSRC: 2, SequenceNumber: uint16(i)}, Payload: words})
					send(rtp.Packet{Header: rtp.Header{PayloadType: 8, SSRC: 3, SequenceNumber: uint16(i) * 500}, Payload: words[:7]})
				}
				time.Sleep(20 * ms)
			}
		})
		if len(b.heard) != 150*160 || b.concealed() != 0 || b.status.Counts.PacketsLost != 0 || b.loudness(1.1, 2.3) > 0.001 || b.loudness(2.4, 3) < 0.9 {
			t.Errorf("%d samples, %d concealed, %+v", len(b.heard), b.concealed(), b.status.Counts)
		}
	})
}

func TestChooser(t *testing.T) {
	var got []string
	for _, f := range NewChooser(session.Choice{}, 2).Offer() {
		got = append(got, f.Name)
	}
	if want := "MPA MPA opus L24 L20 L16 G722 PCMA PCMU"; strings.Join(got, " ") != want {
		t.Errorf("offers %v", got)
	}
	offered := []media.Format{
		{PayloadType: 0}, {PayloadType: 18}, {PayloadType: 97, Name: "L16", ClockRate: 48000, Channels: 6}, mpa("layer=1"),
		{PayloadType: 14, Parameters: "layer=3;bitrate=200000;mode=stereo"},
	}
	want := []media.Format{
		{PayloadType: 14, Name: "MPA", ClockRate: 90000, Parameters: "layer=3;samplerate=48000;bitrate=192000;mode=stereo"},
		{PayloadType: 0, Name: "PCMU", ClockRate: 8000},
	}
	if got := NewChooser(session.Choice{}, 2).Choose(offered); !slices.Equal(got, want) {
		t.Errorf("chooses %+v", got)
	}
	if got := NewChooser(choiceOf(coding.MuLaw), 2).Choose(offered); !slices.Equal(got, want[1:]) {
		t.Errorf("with an order, chooses %+v", got)
	}
}

// loop is a Channel whose RTP comes straight back.
type loop struct{ wire }

func (l *loop) SendRTP(packet []byte) { l.take(media.Packet{Octets: packet}) }

func TestPacketsDoNotAllocate(t *testing.T) {
	for _, kind := range []coding.Kind{coding.L24, coding.MPEG} {
		f, l := offerOf(kind), &loop{}
		l.agreement.Store(&media.Agreement{Send: f, Receive: []media.Format{f}, Sends: true, Receives: true})
		synctest.Test(t, func(t *testing.T) {
			c := New(l, lines.Config{}).(*call)
			if err := c.Start([]session.Stream{quietStream()}, session.Orders{Streams: make([]session.StreamOrders, 1)}); err != nil {
				t.Fatal(err)
			}
			// Without its wait and its reports, which come once a second.
			now := time.Duration(0)
			c.inbox.now = func() time.Duration { return now }
			step := func() {
				now += 24 * ms
				c.send(now)
				c.read()
				c.play(now, false)
			}
			for range 20 {
				step()
			}
			if n := testing.AllocsPerRun(50, step); n != 0 || c.stream.Sink.Status().Frames < 60 {
				t.Errorf("%v allocations, %+v", n, c.stream.Sink.Status())
			}
		})
	}
}

func TestOpusGainsFECWhenTheFarEndReportsLoss(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		f := offerOf(coding.Opus)
		f.Parameters = "stereo=0"
		a, b := newPair(t, f, tone(4*time.Second), lines.Config{})
		var hybrid []bool
		a.wire.path = func(n int, packet []byte) time.Duration {
			const firstCELT = 16 // the configurations below it can have FEC
			hybrid = append(hybrid, packet[rtpflow.HeaderSize]>>3 < firstCELT)
			if n%10 == 5 {
				return -1
			}
			return 0
		}
		runAll(a, b)
		if hybrid[0] || !hybrid[len(hybrid)-10] {
			t.Errorf("packet %d is the first that can have FEC", slices.Index(hybrid, true))
		}
	})
}
