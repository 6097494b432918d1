package j52call

import (
	"cmp"
	"slices"
	"sync"
	"time"

	"github.com/j52/j52/internal/coding"
	"github.com/j52/j52/internal/control"
	"github.com/j52/j52/internal/session"
	"github.com/j52/j52/internal/session/fit"
	"github.com/j52/j52/internal/session/terminal"
	"github.com/j52/j52/isdn"
	"github.com/j52/j52/isdn/g704"
	"github.com/j52/j52/mpegaudio"
)

const (
	// damageTime is the octet times, 5 s, for which a concealed frame shows as damage.
	damageTime = 5 * isdn.OctetRate
	// fallTime is the octet times, 0.25 s, after a fall in rate in which a concealed
	// frame is put down to a sender that does not squeeze, and not to the line.
	fallTime = isdn.OctetRate / 4
)

// stock is a stream's condition at its last review.
type stock struct {
	status   terminal.Status
	settled  [terminal.MaxB]terminal.ChannelStatus
	received coding.Received
	// sending describes the audio sent, and was worked out from sent and sentSense.
	sending, sent string
	sentSense     fit.Sense
	// receiving describes the audio, and was worked out from described.
	receiving session.Way
	described reception
	// These are times on the call's clock.
	damagedUntil, excusedUntil int64
}

// A reception is all that decides how received audio is described.
type reception struct {
	text     string
	mode     terminal.Mode
	channels int
	dialect  fit.Dialect
	sense    fit.Sense
	talkback terminal.Coding
}

func (c *call) Review(o session.Orders, status *session.Status) error {
	c.held = o.Hold
	err := c.takeStock(status)
	for i, s := range c.streams {
		s.follow(o.Streams[i], o.Loop)
		s.moveFrameData()
	}
	if first := c.streams[0]; first.tx != nil && first.txTap == nil {
		c.line.Want(first.tx.WantChannels())
	}
	return err
}

// takeStock fills in a Status. Its error is a file job's that cannot be coded.
func (c *call) takeStock(status *session.Status) (err error) {
	line := c.line.Status()
	if c.slotOne != nil {
		line.Alarm = cmp.Or(line.Alarm, c.slotOne.Fault())
	}
	c.alarm, c.deaf = line.Alarm != "", line.Deaf
	for i, s := range c.streams {
		if s.rx != nil && c.line.Transport != nil {
			s.rx.SetDelay(int(line.Buffer / isdn.OctetTime))
		}
		s.takeStock()
		status.Streams[i] = s.report()
		if s.packer.err != nil && !c.info.RealTime {
			err = session.Fatal{Err: s.packer.err}
		}
	}
	status.Alarm, status.Jitter, status.Buffer, status.RoundTrip = line.Alarm, line.Jitter, line.Buffer, line.RoundTrip
	status.Counts = session.Counts{
		Packets: line.Packets, PacketsRecovered: line.PacketsRecovered, PacketsLost: line.PacketsLost,
		Underruns: line.Underruns, Overruns: line.Overruns,
	}
	if r, ok := c.line.Inner.(*g704.Reader); ok {
		counts := r.Counts()
		status.Counts.CRC4Blocks, status.Counts.CRC4Errors = counts.Blocks, counts.Errored
	}
	status.Deaf, status.Whole = line.Deaf, c.whole
	if c.line.Transport != nil {
		status.Transport = c.line.Transport.Status()
	}
	status.Ringing = !c.answered && !c.alarm && c.idleHeard >= ringTime
	first := c.streams[0]
	status.Framing = first.status.Framing.String()
	if c.settings.Circuit != nil {
		status.Framing = "g704"
	}
	c.describeChannels(status)
	status.Position, status.Fraction = c.Elapsed(), -1
	if first.plain != nil {
		status.Position = seconds(first.received.Samples, max(first.received.Header.SampleRate, 1))
	}
	if c.line.Fraction != nil {
		status.Fraction = c.line.Fraction()
	}
	return err
}

func (s *stream) takeStock() {
	c, t := s.call, &s.status
	crcErrors, rate, concealed := t.CRC4Errors, t.Receive.BitRate, s.received.Concealed
	s.received = s.Sink.Status()
	s.readTerminals()
	if inStep(t) {
		s.settled = t.Channel
	}
	if t.CRC4Errors > crcErrors && c.clock >= c.lossUntil {
		s.unpacker.warn(coding.ErrorsSeen)
	} else if c.info.RealTime && !c.line.Checked && s.plain == nil {
		// On a live line the first error comes unannounced.
		s.unpacker.warn(coding.ErrorsPossible)
	}
	if t.Receive.BitRate < rate {
		s.excusedUntil = c.clock + fallTime
	}
	if s.received.Concealed > concealed && c.clock >= s.excusedUntil {
		s.damagedUntil = c.clock + damageTime
	}
	receiving := s.receiving.Text
	s.describeReception()
	sending := s.sending
	s.describeSending()
	if c.info.RealTime && s.sending != sending && s.sending != "" && !t.Send.StartUp {
		s.Log.Info("sending", "mode", s.sending)
	}
	if c.info.RealTime && s.receiving.Text != receiving && s.receiving.Text != "" && !t.Receive.StartUp {
		s.Log.Info("receiving", "mode", s.receiving.Text)
	}
}

// readTerminals joins the status of both directions, however each is carried.
func (s *stream) readTerminals() {
	t := &s.status
	if h := s.received.Header; s.plain != nil {
		t.Framing, t.Receive.BitRate = terminal.None, cmp.Or(h.BitRate, 8*s.received.FrameSize*h.SampleRate/h.Samples())
	}
	if s.tx != nil {
		s.tx.Status(t)
	}
	if s.rx != nil && s.rx != s.tx {
		send, channels := t.Send, t.SendChannels
		s.rx.Status(t)
		t.Send, t.SendChannels = send, channels
	}
}

// describeSending adds the sense of the octets to what the packer says of the audio.
func (s *stream) describeSending() {
	text, sense := s.packer.text, s.status.SendSense
	if text == s.sent && sense == s.sentSense {
		return
	}
	s.sending, s.sent, s.sentSense = text, text, sense
	if text != "" && sense != fit.Straight {
		s.sending += " " + sense.String()
	}
}

// describeReception works out the text and the delay of the audio received, if
// what they depend on has changed.
func (s *stream) describeReception() {
	h, m := s.received.Header, s.status.Receive
	m.Layer, m.SampleRate, m.FEC = int(max(h.Layer, mpegaudio.LayerII)), h.SampleRate, int(s.unpacker.fec)
	now := reception{s.received.Text, m, h.Mode.Channels(), s.unpacker.dialect, s.unpacker.sense, s.status.Talkback.Coding}
	if now == s.described {
		return
	}
	s.described, s.receiving.Text = now, now.text
	if now.text != "" && !s.unpacker.mode.Coding.IsSpeech() {
		s.receiving.Text = describeMPEG(now.text, m.FEC, now.dialect)
		if now.sense != fit.Straight {
			s.receiving.Text += " " + now.sense.String()
		}
		if now.talkback != terminal.Off {
			s.receiving.Text += " + talkback"
		}
	}
	s.receiving.Delay = lazyDelay(now)
}

// lazyDelay leaves the cost of working a delay out to whoever asks for it.
func lazyDelay(r reception) func() time.Duration {
	return sync.OnceValue(func() time.Duration {
		summary, _ := Summarise(session.Fitting{}, r.mode, r.channels) // zero for a mode that this end would not send
		return summary.Delay
	})
}

func (s *stream) report() session.StreamStatus {
	c, t := s.call, &s.status
	taken := s.ready() && !s.cutOff() && s.packer.err == nil && (!c.whole || !c.deaf)
	r := session.StreamStatus{
		Send: session.Way{Text: s.sending, BitRate: t.Send.BitRate, Channels: t.SendChannels, Delay: s.packer.delay},
		Receive: session.Way{
			Text: s.receiving.Text, Off: t.Receive.Coding == terminal.Off && t.Phase == terminal.Running,
			BitRate: t.Receive.BitRate, Channels: t.ReceiveChannels, Delay: s.receiving.Delay,
		},
		Started: s.started, Taken: taken, Done: s.done() && !c.unconfirmed(), Fault: t.Fault, Narrowed: t.Narrowed,
		// A fault in the far end's own equipment is the same by any line.
		Clean:   !c.alarm && (t.Fault == "" || t.FarAlarm && inStep(t)),
		Damaged: c.clock < s.damagedUntil, FarAlarm: t.FarAlarm, Looped: t.Loop == terminal.AudioLoop,
		Frameless: s.received.Samples > 0 && t.Receive.Coding.IsSpeech(), Slots: s.rxSlots,
		Counts: session.Counts{
			FramesSent: s.packer.frames, FramesReceived: s.received.Frames, FramesConcealed: s.received.Concealed,
			OctetsCorrected: s.unpacker.corrected, DataLost: s.received.DataLost,
			CRC4Blocks: t.CRC4Blocks, CRC4Errors: t.CRC4Errors, FarErrors: t.FarErrors, BASCorrected: t.BASCorrected,
			In: control.Quality(t.In), Out: control.Quality(t.Out),
		},
	}
	if s.packer.err != nil {
		r.Fault = "this end: " + s.packer.err.Error()
	}
	for i, ch := range t.Channel {
		r.Counts.ChannelErrors[i], r.Counts.ChannelFarErrors[i] = ch.CRC4Errors, ch.FarErrors
	}
	return r
}

// inStep reports whether every connected channel is aligned and equalised.
func inStep(t *terminal.Status) bool {
	return !slices.ContainsFunc(t.Channel[:t.Channels], func(ch terminal.ChannelStatus) bool { return ch.Connected && !ch.InSync })
}
