package rtpcall

import (
	"encoding/binary"
	"math/rand/v2"
	"time"

	"github.com/j52/j52/internal/coding"
	"github.com/j52/j52/internal/coding/linear"
	"github.com/j52/j52/internal/network/media"
	"github.com/j52/j52/internal/network/playout"
	"github.com/j52/j52/internal/network/rtpflow"
	"github.com/j52/j52/internal/session"
	"github.com/j52/j52/mpegaudio"
)

// burst bounds the frames coded in one step, so that a backlog does not hold up
// what is being received.
const burst = 8

// A sender asks its Source for each frame when it is due, and sends it.
type sender struct {
	source coding.Source
	out    *rtpflow.Outbox
	// pacer is nil while nothing is being sent.
	pacer *playout.Pacer
	// underruns are those of earlier pacers.
	underruns uint64
	// steer is as in session.StreamOrders.
	steer float64
	// early is as in coding.Source's Next.
	early bool

	payload payload
	label   rtpflow.Label
	rooms   mpegRooms
	// The next timestamp is origin, and elapsed after it. It is that of the time at.
	origin      uint32
	elapsed, at time.Duration

	way    session.Way
	frames uint64
	// err is why the format in force cannot be coded.
	err error
}

func newSender(source coding.Source, out *rtpflow.Outbox) *sender {
	return &sender{source: source, out: out, origin: rand.Uint32()}
}

// timestamp returns that of a moment.
func (s *sender) timestamp(now time.Duration) uint32 {
	return s.origin + uint32(countIn(s.elapsed+now-s.at, s.payload.clock))
}

// use changes the format from the next frame on.
func (s *sender) use(f media.Format, p payload) {
	s.label.Type, s.label.Resend = f.PayloadType, f.Resend
	if p == s.payload && s.err == nil {
		return
	}
	s.origin, s.elapsed, s.payload = s.timestamp(s.at), 0, p
	format := p.format
	s.rooms = mpegRooms{header: mpegaudio.Header{Layer: format.Layer, SampleRate: format.SampleRate, BitRate: format.BitRate}}
	traits, err := s.source.Start(format, &s.rooms, true)
	s.err = err
	if err != nil {
		return
	}
	samples := format.FrameSamples
	if format.Kind == coding.MPEG {
		samples = s.rooms.header.Samples()
	}
	delay := lasts(int64(samples+traits.Delay), format.SampleRate)
	s.way = session.Way{Text: traits.Text, BitRate: bitRate(format), Delay: func() time.Duration { return delay }}
}

func bitRate(f coding.Format) int {
	if f.Kind.IsLinear() {
		return f.SampleRate * f.Mode.Channels() * linear.Bits(f.Kind)
	}
	return f.BitRate
}

// followLoss has Opus spend bits on FEC in step with the far end's loss.
func (s *sender) followLoss(share float64) {
	const step = 5
	format := &s.payload.format
	percent := (int(share*100) + step - 1) / step * step
	if format.Kind != coding.Opus || s.err != nil || percent == format.Loss {
		return
	}
	format.Loss = percent
	_, s.err = s.source.Start(*format, &s.rooms, true)
}

// run starts or stops the stream. Its timestamps go on through a pause.
func (s *sender) run(now time.Duration, on bool) {
	switch {
	case on && s.pacer == nil:
		s.elapsed += max(now-s.at, 0)
		s.at, s.pacer = max(now, s.at), playout.NewPacer(max(now, s.at), 1)
		s.label.Marker = true
	case !on && s.pacer != nil:
		s.underruns += s.pacer.Underruns()
		s.pacer = nil
	}
}

func (s *sender) running() bool { return s.pacer != nil && s.err == nil }

// sendDue sends what is due. With untilDone it sends nothing past the end of the audio.
func (s *sender) sendDue(now time.Duration, untilDone bool) {
	for range burst {
		if !s.running() || untilDone && s.source.Done() || !s.pacer.Ready(now) {
			return
		}
		var frame coding.Frame
		frame, s.err = s.source.Next(&s.rooms, s.early)
		if s.err != nil {
			return
		}
		length := s.send(frame, untilDone)
		s.elapsed += length
		s.pacer.Sent(length - time.Duration(float64(length)*s.steer/1e6))
		s.at = s.pacer.Next()
	}
}

// send returns the frame's duration.
func (s *sender) send(frame coding.Frame, trim bool) time.Duration {
	format, octets := s.payload.format, frame.Octets
	s.label.Timestamp = s.timestamp(s.at)
	length := lasts(int64(format.FrameSamples), format.SampleRate)
	if format.Kind == coding.MPEG {
		length = frameLength(s.rooms.header)
	}
	if trim && format.Kind.IsLinear() {
		octets = octets[:min(linear.Size(format, max(format.FrameSamples-frame.Filler, 0)), len(octets))]
	}
	if len(octets) == 0 {
		return length
	}
	s.frames++
	if format.Kind == coding.MPEG {
		s.sendMPEG(octets)
	} else {
		s.out.Send(s.label, nil, octets)
	}
	s.label.Marker = false
	s.keepExact(length)
	return length
}

// keepExact makes up for the fraction of a nanosecond that a length was cut by.
func (s *sender) keepExact(length time.Duration) {
	if s.payload.clock == s.payload.format.SampleRate {
		s.origin += uint32(countIn(length, s.payload.clock))
		s.elapsed -= length
	}
}

// sendMPEG sends a frame in one packet, unless it is too long for any.
func (s *sender) sendMPEG(frame []byte) {
	const most = rtpflow.MaxPayload - mpegHead
	var head [mpegHead]byte
	for at := 0; at < len(frame); at += most {
		binary.BigEndian.PutUint16(head[2:], uint16(at))
		s.out.Send(s.label, head[:], frame[at:min(at+most, len(frame))])
		s.label.Marker = false
	}
}
