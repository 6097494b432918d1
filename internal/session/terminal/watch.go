package terminal

import (
	"fmt"

	"github.com/j52/j52/h221"
)

// Errored blocks in a second, of 50, that make it severely errored. A bit error
// rate of 1e-3 gives 70% on a B-channel (Table 1/H.221), and on an H channel
// all that CRC4 can detect, which is 94%.
const (
	severeB = 35
	severeH = 44
)

// A watch follows the framed channels, for events and for G.821.
type watch struct {
	framed       bool // the far end has shown framing
	first, count int  // of the line's channels that are framed
	now          [MaxB]h221.Channel
	start        [MaxB]h221.Channel // as the present second began
	alarm        bool
	loop         Loop
	second       int64 // when the present second ends

	in, out     meter
	inDefect    bool // a channel in use was missing during this second
	outDefect   bool // the far end said so of one
	outKnown    bool // the far end was heard
	inBad       bool // the last second was severely errored
	outBad      bool
	farAligned  bool // the far end has returned A = 0
	missingFrom int  // the first channel number that the audio lacks, or 0
}

// observe looks at the receiver, once in a sub-multiframe or a block.
func (t *Terminal) observe() {
	w, heard := &t.watch, t.rx.Multiplex()
	w.count = min(t.cfg.Channels, MaxB)
	if heard.Slots() > 0 {
		w.count = 1
	}
	// The first time slot of an H channel lies anywhere in a file that began in
	// the middle of an octet time.
	for i := 0; i < t.cfg.Channels && !w.now[0].Aligned; i++ {
		if (i >= MaxB || heard.Slots() > 0) && t.rx.Channel(i).InSync {
			w.first = i
		}
	}
	if heard.Slots() == 0 && heard.Rate != 0 {
		w.first = 0
	}
	var present uint
	alarm := false
	for i := range w.count {
		c := t.rx.Channel((w.first + i) % t.cfg.Channels)
		t.tellChannel(i, w.now[i], c, heard.Framed())
		w.now[i] = c
		if c.InSync {
			present |= 1 << c.Number
		}
		if c.Aligned && !w.framed {
			w.framed, w.second, w.start = true, t.receive.time+second, w.now
		}
		alarm = alarm || c.FarAlarm
		w.farAligned = w.farAligned || c.FarAligned
		if c.Aligned && t.sendsOn(i) {
			w.outKnown = true
			w.outDefect = w.outDefect || w.farAligned && !c.FarAligned && t.send.started
		}
	}
	w.missingFrom = 0
	for n := framedChannels(heard); n >= 1 && heard.Framed(); n-- {
		if present>>n&1 == 0 {
			w.missingFrom = n
		}
	}
	// The wait for a slow channel at the start is no defect.
	w.inDefect = w.inDefect || w.missingFrom > 0 && t.receive.played
	if alarm != w.alarm {
		w.alarm = alarm
		if alarm {
			t.tell(false, "the far end raises its equipment alarm")
		} else {
			t.tell(false, "the far end clears its equipment alarm")
		}
	}
	if loop := t.looped(); loop != w.loop {
		w.loop = loop
		t.tell(false, [...]string{"loop off", "audio loop on", "digital loop on"}[loop])
	}
	if w.framed && t.receive.time >= w.second {
		t.closeSecond(heard)
	}
}

func framedChannels(m h221.Multiplex) int {
	if m.Slots() > 0 {
		return 1
	}
	return m.AudioChannels()
}

// sendsOn says whether the framed audio that this end sends uses a line channel.
func (t *Terminal) sendsOn(channel int) bool {
	if t.session == nil || !t.send.current.Framed() {
		return false
	}
	for n := 1; n <= framedChannels(t.send.current.Multiplex); n++ {
		if t.tx.Channel(n) == channel {
			return true
		}
	}
	return false
}

func (t *Terminal) closeSecond(heard h221.Multiplex) {
	w := &t.watch
	severe := uint64(severeB)
	if heard.Slots() > 0 {
		severe = severeH
	}
	var in, out uint64 // errored blocks of the worst channel
	for i, c := range w.now[:w.count] {
		was := w.start[i]
		if c.Number >= 1 && c.Number <= framedChannels(heard) && (c.InSync || was.InSync) {
			in = max(in, max(c.Errors, was.Errors)-was.Errors)
			w.inDefect = w.inDefect || c.Losses > was.Losses
		}
		if t.sendsOn(i) {
			out = max(out, max(c.FarErrors, was.FarErrors)-was.FarErrors)
		}
	}
	w.inBad, w.outBad = in >= severe, out >= severe
	if heard.Framed() {
		w.in.add(in > 0, w.inBad || w.inDefect)
	}
	if w.outKnown {
		w.out.add(out > 0, w.outBad || w.outDefect)
	}
	w.start, w.second, w.inDefect, w.outDefect, w.outKnown = w.now, w.second+second, false, false, false
}

// tellChannel reports how one of the line's channels has changed.
func (t *Terminal) tellChannel(i int, was, c h221.Channel, framed bool) {
	if t.cfg.Events == nil {
		return
	}
	var text string
	switch {
	case was.Connected && !c.Connected:
		text = "is down"
	case c.Aligned && (!was.Aligned || c.Losses > was.Losses || c.Number != was.Number):
		text = fmt.Sprintf("is aligned, as channel %d", c.Number)
		if was.Aligned && c.Losses > was.Losses {
			text = fmt.Sprintf("has lost alignment and regained it, as channel %d", c.Number)
		}
		if c.Skew > 0 {
			text += fmt.Sprintf(", %d octets late", c.Skew)
		}
		if c.BitOffset > 0 {
			text += fmt.Sprintf(", %d bits out of step", c.BitOffset)
		}
	case was.Aligned && !c.Aligned && (framed || c.Number != 1):
		text = "has lost alignment"
	case c.InSync && was.InSync && c.Skew != was.Skew:
		text = fmt.Sprintf("is now %d octets late", c.Skew)
	case c.Aligned && t.session != nil && was.FarAligned && !c.FarAligned && t.send.current.Framed():
		text = "is out of alignment at the far end"
	case t.session != nil && !was.FarAligned && c.FarAligned:
		text = "is aligned at the far end"
	default:
		return
	}
	t.tell(false, fmt.Sprintf("line channel %d %s", i+1, text))
}
