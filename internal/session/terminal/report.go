package terminal

import (
	"fmt"
	"math/bits"

	"github.com/j52/j52/h221"
	"github.com/j52/j52/h221/h242"
)

// Status fills s. It does not allocate.
func (t *Terminal) Status(s *Status) {
	w := &t.watch
	*s = Status{
		Phase: t.phase(), Framing: t.framing, Restricted: t.restricted,
		Send: t.send.mode, Receive: t.receive.mode, In: w.in.total, Out: w.out.total,
		FarCaps: t.receive.listener.Far(), FarAlarm: w.alarm, Loop: t.looped(), FarLoop: t.loop.asked,
		SendLSD: t.send.current.DataRate(), ReceiveLSD: t.receive.multiplex.DataRate(), Fault: t.fault(),
		Narrowed: t.send.narrowed,
	}
	if s.Send.Coding != Off {
		s.SendChannels = t.send.current.AudioChannels()
		if t.sendsPlain() {
			s.SendChannels = bits.OnesCount32(t.plain.sent)
			s.SendSense = t.plainSense()
		}
	}
	if s.Receive.Coding != Off {
		s.ReceiveChannels = t.receive.multiplex.AudioChannels()
		if s.Phase == Plain {
			s.ReceiveChannels = (s.Receive.BitRate-1)/channelRate(t.restricted) + 1
		}
	}
	if t.session != nil {
		s.FarCaps = t.session.Far()
	}
	if t.rx == nil {
		return
	}
	if heard := t.rx.Multiplex(); heard.Rate != 0 {
		s.Restricted = heard.Restricted
		if heard.Rate != h221.Rate1B || t.session == nil {
			s.Framing = framingOf(heard)
		}
	}
	s.Talkback = t.receive.talkback
	if t.rx.RepeatsSpeech() {
		s.RepeatedSpeech = t.rx.Multiplex().Speech
	}
	s.Channels = w.count
	for i := range t.cfg.Channels {
		c := t.rx.Channel((w.first + i) % t.cfg.Channels)
		s.CRC4Blocks += c.Blocks
		s.CRC4Errors += c.Errors
		s.FarErrors += c.FarErrors
		s.BASCorrected += c.BASCorrected
		s.BASRejected += c.BASRejected
		if i < w.count {
			s.Channel[i] = ChannelStatus{
				Connected: c.Connected, Number: c.Number, Frame: c.Frame, Multiframe: c.Aligned, InSync: c.InSync,
				Skew: c.Skew, BitOffset: c.BitOffset, CRC4Blocks: c.Blocks, CRC4Errors: c.Errors,
				FarErrors: c.FarErrors, Losses: c.Losses, FarAligned: c.FarAligned,
			}
		}
	}
}

func (t *Terminal) phase() Phase {
	switch {
	case t.tx == nil && t.rx == nil, t.plain.far != Off:
		return Plain
	case t.rx != nil && (!t.watch.framed || t.watch.missingFrom == 1):
		return Searching
	case t.tx == nil && t.receive.multiplex.Audio == 0,
		t.session != nil && (!t.send.started || t.send.startUp),
		t.rx == nil && t.send.time < leadIn:
		return Negotiating
	}
	return Running
}

// perChannel holds a sentence ready for each channel, so that Status need not
// build one.
type perChannel [MaxB]string

func eachChannel(format string) (p perChannel) {
	for i := range p {
		p[i] = fmt.Sprintf(format, i+1)
	}
	return p
}

var (
	faultMissing  = eachChannel("the audio needs channel %d, which is not arriving from the far end")
	faultDown     = eachChannel("line channel %d is not connected")
	faultIncoming = eachChannel("line channel %d brings no framing: the fault is on the way from the far end")
	faultOutgoing = eachChannel("the far end is not receiving line channel %d: the fault is on the way there")
)

// fault names the worst thing that is wrong.
func (t *Terminal) fault() string {
	w := &t.watch
	switch {
	case t.rx == nil:
		return ""
	case t.plain.far == MPEG && t.listener.codec.channels == 0:
		return "the far end sends no framing, and does not sound like a telephone"
	case t.plain.far != Off:
		return ""
	case !w.framed && t.receive.time < listening:
		return ""
	case !w.framed:
		return "no framing has arrived from the far end"
	case w.missingFrom == 1:
		return "frame alignment is lost: the fault is on the way from the far end"
	case w.missingFrom > 1 && (t.receive.played || t.receive.time > listening):
		return faultMissing[w.missingFrom-1]
	case w.alarm:
		return "the far end reports a fault in its own equipment"
	case t.looped() != NoLoop:
		return "the far end has put this end in a loop"
	case w.inBad:
		return "severe errors on the way from the far end"
	case w.outBad:
		return "severe errors on the way to the far end"
	case t.session == nil || t.send.time < listening+h221.MaxSkew && !t.send.started:
		return ""
	}
	return t.callFault()
}

// callFault names what keeps a call from the mode that it should have.
func (t *Terminal) callFault() string {
	s, w := &t.send, &t.watch
	short := s.started && s.room.channels < s.wanted
	for i, c := range w.now[:w.count] {
		switch needed := t.sendsOn(i); {
		case !t.rx.Multiplex().Framed() || !needed && (!short || !c.Connected && !t.cfg.Caller):
		case !c.Connected:
			return faultDown[i]
		case !c.Aligned:
			return faultIncoming[i]
		case !c.FarAligned:
			return faultOutgoing[i]
		}
	}
	switch {
	case !s.started || s.stale:
	case t.session.Far() == h242.Caps{}:
		return "the far end has not said what it can receive"
	case s.target.mode().Coding != t.wish.Coding:
		return "the far end cannot receive the coding that was asked for"
	}
	return ""
}
