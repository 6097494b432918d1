package terminal

import (
	"math/bits"

	"github.com/j52/j52/isdn"
)

// listening is how much signal, in octet times, must come with no framing
// before the far end is taken to have none.
const listening = 2 * second

// plain is the state of working without framing: by choice, on a speech bearer,
// or toward a far end that turns out to have none.
type plain struct {
	// far is what such a far end is taken to send, or Off.
	far Coding
	// Of the signal heard while waiting for a frame: octet times since it began,
	// octets that were not idle, and those of them that G.711 would play loud.
	heard, busy, loud int

	sent     uint32 // the channels being sent on
	out, in  septets
	markedIn bool // the octet that in has begun holds a lost bit
	buffer   []byte
	marks    []bool
}

// telephone says that the far end has no framing and is taken to send speech.
func (p *plain) telephone() bool { return p.far > MPEG }

// septets holds the bits between a restricted line's septets and whole octets.
type septets struct{ acc, n uint }

func (t *Terminal) steerPlain() {
	w := t.wish
	if coding := t.speech(); coding != Off && w.Coding != Off {
		w.Coding = coding
	}
	// The caller's channels are on their way; the other end uses what it has.
	if t.plain.sent = t.all(); !t.cfg.Caller && t.connected() != 0 {
		t.plain.sent = t.connected()
	}
	if w.Coding != MPEG {
		t.plain.sent = 1
	}
	t.switchSource(plainMode(bits.OnesCount32(t.plain.sent), t.restricted, w))
	t.send.ready = t.plain.sent&t.down == 0
}

func (t *Terminal) transmitPlain(tx []byte) {
	p, width, source := &t.plain, t.cfg.Channels, (*lineSource)(t)
	coding, used := t.send.mode.Coding, bits.OnesCount32(p.sent)
	if coding != Off && used == width && !t.restricted {
		source.ReadAudio(tx)
		return
	}
	fillIdle(tx)
	if coding == Off {
		return
	}
	packed := t.restricted && coding == MPEG
	audio := p.buffer[:len(tx)/width*used]
	if packed {
		audio = audio[:(7*len(audio)-int(p.out.n)+7)/8]
	}
	source.ReadAudio(audio)
	for i := range tx {
		switch {
		case p.sent>>(i%width)&1 == 0:
			continue
		case packed:
			if p.out.n < 7 {
				p.out, audio = septets{p.out.acc<<8 | uint(audio[0]), p.out.n + 8}, audio[1:]
			}
			p.out.n -= 7
			tx[i] = byte(p.out.acc>>p.out.n) << 1
		default:
			tx[i], audio = audio[0], audio[1:]
		}
		if t.restricted {
			tx[i] |= 1
		}
	}
}

// plainReceiveMode returns what a line with no framing is taken to carry, and
// on which channels.
func (t *Terminal) plainReceiveMode() (Mode, uint32) {
	coding, used := t.plain.far, t.connected()
	switch {
	case t.rx != nil:
	case t.speech() != Off:
		coding = t.speech()
	default:
		coding = max(t.wish.Coding, MPEG)
	}
	if coding != MPEG {
		used &= 1
		return Mode{Coding: coding, BitRate: channelRate(t.restricted)}, used
	}
	if used == 0 {
		return t.receive.mode, 0
	}
	return Mode{Coding: MPEG, BitRate: bits.OnesCount32(used) * channelRate(t.restricted), FEC: UnknownFEC}, used
}

func (t *Terminal) receivePlain(rx isdn.Block) {
	p, width := &t.plain, t.cfg.Channels
	mode, used := t.plainReceiveMode()
	t.switchSink(mode)
	switch {
	case t.cfg.Sink == nil:
		return
	case used == 0:
		t.cfg.Sink.Gap(len(rx.Octets) / width)
		return
	case bits.OnesCount32(used) == width && !t.restricted:
		t.cfg.Sink.Write(rx.Octets, rx.Lost)
		return
	}
	n, anyLost := 0, false
	for i, b := range rx.Octets {
		if used>>(i%width)&1 == 0 {
			continue
		}
		lost := i < len(rx.Lost) && rx.Lost[i]
		if t.restricted {
			b &^= 1
		}
		if t.restricted && mode.Coding == MPEG {
			if p.in = (septets{p.in.acc<<7 | uint(b>>1), p.in.n + 7}); p.in.n < 8 {
				p.markedIn = lost
				continue
			}
			p.in.n -= 8
			b, lost, p.markedIn = byte(p.in.acc>>p.in.n), lost || p.markedIn, lost
		}
		p.buffer[n], p.marks[n], anyLost = b, lost, anyLost || lost
		n++
	}
	if anyLost {
		t.cfg.Sink.Write(p.buffer[:n], p.marks[:n])
	} else if n > 0 {
		t.cfg.Sink.Write(p.buffer[:n], nil)
	}
}

// listen decides what a far end is that has shown no framing. Unless the wish
// names a speech coding, it is a telephone only if it sounds like one: coded
// audio played as G.711 is noise at full scale.
func (t *Terminal) listen(rx isdn.Block) {
	p := &t.plain
	if t.watch.framed {
		p.far, t.send.stale = Off, true
		// A real exchange can now take place.
		t.send.started, t.send.onAir, t.send.settledAt = false, false, 0
		t.tx.Force(t.opening().Multiplex)
		(*lineSink)(t).Switch(t.receive.multiplex)
		return
	}
	if p.telephone() {
		return
	}
	// The top two segments of either law; zeros are what MPEG is padded with.
	law, invert := t.wish.law(), byte(0x55)
	if law == MuLaw {
		invert = 0xFF
	}
	for i := 0; i < len(rx.Octets); i += t.cfg.Channels {
		b := rx.Octets[i]
		if b != isdn.Idle {
			if p.busy++; (b^invert)&0x60 == 0x60 || b == 0 {
				p.loud++
			}
		}
		if p.busy > 0 && (i >= len(rx.Lost) || !rx.Lost[i]) {
			p.heard++
		}
	}
	if p.heard < listening {
		return
	}
	far := t.wish.Coding
	if far <= MPEG {
		if far = law; p.loud > p.busy/8 { // random octets: a quarter
			far = MPEG
		}
	}
	if far != p.far && p.busy > listening/100 {
		p.far, t.send.stale = far, true
		t.tell(false, "the far end sends no framing")
	}
	p.heard, p.busy, p.loud = 0, 0, 0
}
