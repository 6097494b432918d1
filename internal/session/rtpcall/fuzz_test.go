package rtpcall

import (
	"bytes"
	"log/slog"
	"testing"
	"time"

	"github.com/j52/j52/internal/audio/pcm"
	"github.com/j52/j52/internal/coding/coder"
	"github.com/j52/j52/internal/network/media"
	"github.com/j52/j52/internal/network/rtpflow"
	"github.com/j52/j52/internal/session"
)

func quietStream() session.Stream {
	return session.Stream{
		Source: coder.NewSender(coder.SenderConfig{Input: &tape{}}), Log: slog.New(slog.DiscardHandler),
		Sink: coder.NewReceiver(coder.ReceiverConfig{Audio: func(pcm.Format, []float32, bool) {}}),
	}
}

// FuzzPackets takes datagrams, each behind its length and the milliseconds before it.
func FuzzPackets(f *testing.F) {
	formats := NewChooser(session.Choice{}, 2).Offer()
	for _, format := range formats {
		var seed []byte
		for i := range byte(4) {
			seed = append(seed, 116, 20, 0x80, format.PayloadType, 0, i+i/2, 0, 0, 8*i, 0, 0, 0, 0, 1, 0, 0, 0, 0, 0xFF, 0xFD, 0x14, 0xC0)
			seed = append(seed, make([]byte, 96)...)
		}
		f.Add(append(seed, 16, 1, 0x80, format.Resend, 0, 0, 0, 0, 16, 0, 0, 0, 0, 2, 0, 2, 1, 1))
	}
	f.Add(append([]byte{52, 0, 0x81, 200, 0, 12}, bytes.Repeat([]byte{1}, 48)...))
	f.Add([]byte{24, 0, 0x81, 205, 0, 3, 0, 0, 0, 1, 0, 0, 0, 2, 0, 1, 255, 255, 0x81, 203, 0, 1, 0, 0, 0, 1})
	reporter := rtpflow.NewReporter(rtpflow.NewOutbox(func([]byte) {}), time.Time{}, func([]byte) {})
	f.Fuzz(func(t *testing.T, data []byte) {
		p := player{receiver: newReceiver(0, 0), sink: quietStream().Sink}
		p.accept(formats)
		var now time.Duration
		for len(data) > 2 {
			datagram := data[2:min(2+int(data[0]), len(data))]
			now += time.Duration(data[1]) * ms
			data = data[2+len(datagram):]
			reporter.Read(now, datagram)
			p.take(now, datagram)
			p.playDue(now, false)
		}
		p.flush(now)
		if h, _ := p.head(); h != nil {
			t.Error("a packet is left")
		}
	})
}

func FuzzFormat(f *testing.F) {
	f.Add("MPA", 90000, 0, "layer=2,3;samplerate=24000;bitrate=64000;mode=stereo", int64(0))
	f.Add("opus", 48000, 2, "stereo=1;maxaveragebitrate=9000", int64(40*ms))
	f.Add("L20", 44100, 1, "", int64(ms))
	f.Add("G722", 8000, 1, "", int64(-1))
	f.Fuzz(func(t *testing.T, name string, rate, channels int, fmtp string, packetTime int64) {
		c := newChooser(session.Choice{}, 2)
		offered := media.Format{PayloadType: 96, Name: name, ClockRate: rate, Channels: channels, Parameters: fmtp, PacketTime: time.Duration(packetTime)}
		if len(c.Choose([]media.Format{offered})) == 0 {
			return
		}
		p, err := c.sendAs(offered)
		if err != nil {
			t.Fatal(err)
		}
		s := newSender(quietStream().Source, rtpflow.NewOutbox(func(packet []byte) {
			if len(packet) > rtpflow.HeaderSize+rtpflow.MaxPayload {
				t.Errorf("a packet of %d octets", len(packet))
			}
		}))
		s.use(offered, p)
		s.run(0, true)
		s.sendDue(0, false)
		if s.err != nil || s.frames == 0 {
			t.Errorf("%+v was chosen, and cannot be sent: %v", offered, s.err)
		}
	})
}
