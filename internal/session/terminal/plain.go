package terminal

import (
	"cmp"
	"math/bits"

	"github.com/j52/j52/internal/session/fit"
	"github.com/j52/j52/isdn"
)

// plain is the state of working without framing: by choice, on a speech bearer,
// or toward a far end that turns out to have none.
type plain struct {
	// far is what such a far end is taken to send, or Off.
	far Coding
	// inKind says that this end has given up its own framing for such a far end.
	inKind bool

	sent    uint32 // the channels being sent on
	out, in bitQueue
	survey  survey
	buffer  []byte
	marks   []bool
}

// telephone says that the far end has no framing and is taken to send speech.
func (p *plain) telephone() bool { return p.far > MPEG }

// sendsPlain says that what this end sends has no framing at all.
func (t *Terminal) sendsPlain() bool { return t.tx == nil || t.plain.inKind }

func (t *Terminal) steerPlain() {
	w, p := t.wish, &t.plain
	if coding := t.speech(); coding != Off && w.Coding != Off {
		w.Coding = coding
	}
	// The caller's channels are on their way; the other end uses what it has.
	p.sent = t.all()
	if !t.cfg.Caller && t.connected() != 0 {
		p.sent = t.connected()
	}
	if p.inKind {
		p.sent = t.listener.codec.channels
		if w.Coding != Off {
			w = t.listener.codec.wish
		}
	}
	if w.Coding != MPEG {
		p.sent = 1
	}
	t.switchSource(plainMode(bits.OnesCount32(p.sent), t.restricted, w))
	t.send.ready = p.sent&t.down == 0
}

// plainSense returns the sense in which to send: as wished, or else the far end's.
func (t *Terminal) plainSense() fit.Sense {
	if t.send.mode.Coding != MPEG {
		return fit.Straight
	}
	return cmp.Or(t.wish.Sense, t.listener.codec.wish.Sense)
}

func (t *Terminal) transmitPlain(tx []byte) {
	p, width, source, mode := &t.plain, t.cfg.Channels, (*lineSource)(t), t.send.mode
	if mode.Coding == Off {
		fillIdle(tx)
		return
	}
	sense := t.plainSense()
	l := wholeLanes(p.sent, t.restricted).lowered(mode.BitRate)
	if mode.Coding != MPEG {
		l = wholeLanes(p.sent, false) // whole code words
	}
	if l.rate() == width*channelRate(false) && p.out.n == 0 {
		source.ReadAudio(tx)
		sense.Turn(tx)
	} else {
		audio := p.buffer[:p.out.due(&l, len(tx)/width)]
		source.ReadAudio(audio)
		sense.Turn(audio)
		p.out.spread(tx, audio, l[:width])
	}
	for i := 0; t.restricted && i < len(tx); i++ {
		tx[i] |= 1
	}
}

// plainReceiveMode returns what a line with no framing is taken to carry, and where.
func (t *Terminal) plainReceiveMode() (Mode, lanes) {
	coding, used := t.plain.far, t.connected()
	switch {
	case t.rx != nil:
		used &= cmp.Or(t.listener.codec.channels, used)
	case t.speech() != Off:
		coding = t.speech()
	default:
		coding = max(t.wish.Coding, MPEG)
	}
	if coding != MPEG {
		return Mode{Coding: coding, BitRate: channelRate(t.restricted)}, wholeLanes(used&1, false)
	}
	l := wholeLanes(used, t.restricted)
	if used == 0 {
		return t.receive.mode, l
	}
	if t.surveys() {
		l = cmp.Or(t.plain.survey.found, l)
	}
	return Mode{Coding: MPEG, BitRate: l.rate(), FEC: UnknownFEC}, l
}

// surveys says that the line is one whose MPEG audio might not fill its channels.
func (t *Terminal) surveys() bool {
	return t.rx == nil && !t.restricted && t.down&t.all() == 0 && t.wish.Coding <= MPEG && partRates(t.cfg.Channels) != nil
}

func (t *Terminal) receivePlain(rx isdn.Block) {
	s, width := &t.plain.survey, t.cfg.Channels
	for t.surveys() && len(rx.Octets) > 0 {
		first := s.found == lanes{}
		n, news := s.take(rx.Octets, width)
		marked := min(n, len(rx.Lost))
		part := isdn.Block{Octets: rx.Octets[:n], Lost: rx.Lost[:marked]}
		rx.Octets, rx.Lost = rx.Octets[n:], rx.Lost[marked:]
		if news && first && s.found.rate() < width*channelRate(false) {
			// The Sink could make nothing of the start, and has it again.
			part = isdn.Block{Octets: s.again(width)}
		}
		t.deliverPlain(part)
	}
	if len(rx.Octets) > 0 {
		t.deliverPlain(rx)
	}
}

func (t *Terminal) deliverPlain(rx isdn.Block) {
	p, width := &t.plain, t.cfg.Channels
	mode, l := t.plainReceiveMode()
	if mode.BitRate != t.receive.mode.BitRate {
		p.in = bitQueue{}
	}
	t.switchSink(mode)
	switch rate := l.rate(); {
	case t.cfg.Sink == nil:
	case rate == 0:
		t.cfg.Sink.Gap(len(rx.Octets) / width)
	case rate == width*channelRate(false) && !t.restricted:
		t.cfg.Sink.Write(rx.Octets, rx.Lost)
	default:
		audio, lost := p.in.gather(rx, l[:width], p.buffer, p.marks)
		for i := 0; t.restricted && mode.Coding != MPEG && i < len(audio); i++ {
			audio[i] &^= 1
		}
		if len(audio) > 0 {
			t.cfg.Sink.Write(audio, lost)
		}
	}
}
