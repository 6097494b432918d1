package terminal

import (
	"errors"
	"fmt"
	"math/bits"

	"github.com/j52/j52/h221"
	"github.com/j52/j52/h221/h242"
	"github.com/j52/j52/isdn"
)

const second = isdn.OctetRate

// A Terminal is one end of a call. It is not safe for concurrent use.
type Terminal struct {
	cfg  Config
	wish Wish
	down uint32 // as the last block had it
	// framing and restricted are the transmitter's. They follow the far end.
	framing    Framing
	restricted bool

	// Each of these is nil where the line has no use for it.
	tx      *h221.Transmitter
	rx      *h221.Receiver
	session *h242.Session

	send     sender
	receive  receiver
	plain    plain
	listener listener
	loop     loop
	watch    watch
}

// New returns a terminal at the start of a call.
func New(cfg Config) (*Terminal, error) {
	t := &Terminal{cfg: cfg, framing: cfg.Framing, restricted: cfg.Restricted || cfg.Bearer == isdn.Restricted}
	if !cfg.Sends && !cfg.Receives {
		return nil, errors.New("a line must send or receive")
	}
	if t.speech() != Off {
		t.framing = None
	}
	if cfg.Bearer == isdn.Multirate && t.framing == H221 {
		for f := H0; f <= H12 && hChannels[f].slots <= cfg.Channels; f++ {
			t.framing = f
		}
	}
	if err := checkLine(t.framing, cfg.Channels); err != nil {
		return nil, err
	}
	if err := t.Request(cfg.Wish); err != nil {
		return nil, err
	}
	t.plain.buffer = make([]byte, cfg.Channels*isdn.MaxBlock)
	t.plain.marks = make([]bool, cfg.Channels*isdn.MaxBlock)
	if t.framing == None {
		t.plain.survey.block = make([]byte, 0, surveyTimes*min(cfg.Channels, len(tableA2)))
		return t, nil
	}
	var err error
	if cfg.Receives {
		t.rx, err = h221.NewReceiver(cfg.Channels, (*lineSink)(t))
		if err != nil {
			return nil, err
		}
		t.rx.Restricted = t.restricted
		t.receive.settled = !cfg.Sends
	}
	if cfg.Sends {
		t.send.current = t.opening()
		t.tx, err = h221.NewTransmitter(cfg.Channels, t.send.current.Multiplex, (*lineSource)(t))
		if err != nil {
			return nil, err
		}
	}
	if cfg.Sends && cfg.Receives {
		t.session = h242.NewSession(t.caps(), cfg.Channels, t.tx, t.rx)
		t.loop.ring = make([]byte, cfg.Channels*loopOctets)
	}
	return t, nil
}

// speech returns the coding that the bearer imposes, or Off.
func (t *Terminal) speech() Coding {
	switch t.cfg.Bearer {
	case isdn.SpeechALaw:
		return ALaw
	case isdn.SpeechMuLaw:
		return MuLaw
	case isdn.SpeechG722:
		return G722
	}
	return Off
}

// caps returns the capabilities to declare. A caller declares one kind of
// channel, and so tells the other end which kind the call is.
func (t *Terminal) caps() h242.Caps {
	c := t.cfg.Caps
	if c == (h242.Caps{}) {
		n := h221.Code(min(t.cfg.Channels, MaxB))
		c = audioCaps.With(h221.CapISO1B + n - 1)
		if t.framing != H221 && (t.cfg.Caller || t.cfg.Bearer == isdn.Multirate) {
			n = 1
		}
		c = c.With(h221.Cap1B + n - 1)
		for f := H0; f <= H12; f++ {
			if f == t.framing || !t.cfg.Caller && hChannels[f].slots <= t.cfg.Channels {
				c = c.With(hChannels[f].cap, h221.CapCompat6BH0)
			}
		}
	}
	if t.restricted {
		c = c.With(h221.CapRestrict)
	}
	return c
}

// Request changes what this end would like to send. The change follows within
// a few sub-multiframes. An end that answers calls cannot know what the next
// will carry, so it is refused only what no line could do.
func (t *Terminal) Request(w Wish) error {
	err := checkWish(w)
	if t.cfg.Sends && (t.cfg.Caller || !t.cfg.Receives) && t.speech() == Off {
		// The line's own limits: what the far end imposes is no error.
		_, err = Resolve(t.framing, t.cfg.Channels, t.cfg.Restricted || t.cfg.Bearer == isdn.Restricted, w)
	}
	if err != nil {
		return err
	}
	t.wish, t.send.stale = w, true
	t.send.ownCompat = t.send.ownCompat || w.Compat6B
	return nil
}

// Transmit fills tx with the next octet times, laid out like isdn.Block.Octets.
func (t *Terminal) Transmit(tx []byte) {
	width := t.cfg.Channels
	if !t.cfg.Sends {
		fillIdle(tx)
		return
	}
	for len(tx) >= width {
		into := int(t.send.time % h221.SubMultiframe)
		if into == 0 {
			t.steer()
		}
		n := min(len(tx)/width, h221.SubMultiframe-into)
		part := tx[:n*width]
		if t.sendsPlain() {
			t.transmitPlain(part)
		} else {
			t.tx.Transmit(part)
		}
		if t.looped() == DigitalLoop {
			t.loop.read(part)
		}
		tx, t.send.time = tx[len(part):], t.send.time+int64(n)
	}
}

// Receive takes the next octet times from the line.
func (t *Terminal) Receive(rx isdn.Block) {
	if !t.cfg.Receives {
		return
	}
	t.down = rx.Down
	for width := t.cfg.Channels; len(rx.Octets) >= width; {
		n := min(len(rx.Octets)/width, isdn.MaxBlock) * width
		marked := min(n, len(rx.Lost))
		t.receiveBlock(isdn.Block{Octets: rx.Octets[:n], Lost: rx.Lost[:marked], Down: rx.Down})
		rx.Octets, rx.Lost = rx.Octets[n:], rx.Lost[marked:]
	}
}

// Flush delivers what channel equalisation still holds, at the end of a line,
// and counts the seconds whose availability was still open.
func (t *Terminal) Flush() {
	t.watch.in.settle()
	t.watch.out.settle()
	if t.rx != nil {
		t.rx.Flush()
	}
}

// SetAlarm sets the terminal equipment alarm (TEA).
func (t *Terminal) SetAlarm(on bool) {
	if t.tx != nil {
		t.tx.SetAlarm(on)
	}
}

// WantChannels returns the number of channels to keep connected: one until the
// capabilities are known, then as many as either direction has a use for.
func (t *Terminal) WantChannels() int {
	if t.session == nil || t.framing != H221 {
		return t.cfg.Channels
	}
	return max(bits.OnesCount32(t.listener.codec.channels), t.send.wanted, t.send.current.AudioChannels(), t.receive.multiplex.AudioChannels())
}

// Ready says that the programme mode is in force and that the far end is
// receiving it or, on a one-way line, has had time to. It stays true through
// changes of mode, and is false from half a second after the far end has stopped
// confirming that it receives until it does so again.
func (t *Terminal) Ready() bool { return t.send.ready }

// MultiframeRemaining returns the octet times until the transmitter's next
// multiframe boundary: 0 if it is on one, or sends no framing.
func (t *Terminal) MultiframeRemaining() int {
	if t.sendsPlain() {
		return 0
	}
	return int(-t.send.time%h221.Multiframe+h221.Multiframe) % h221.Multiframe
}

// all returns the mask of the line's channels, and connected of those not down.
func (t *Terminal) all() uint32       { return uint32(uint64(1)<<t.cfg.Channels - 1) }
func (t *Terminal) connected() uint32 { return t.all() &^ t.down }

// tell reports an event in plain words. Callers with words to build check
// t.cfg.Events first.
func (t *Terminal) tell(sent bool, text string) {
	if t.cfg.Events == nil {
		return
	}
	e := Event{Time: t.receive.time, Sent: sent, Text: text}
	if sent {
		e.Time = t.send.time
	}
	t.cfg.Events(e)
}

func (t *Terminal) tellMode(sent bool, verb string, m Mode) {
	if t.cfg.Events == nil {
		return
	}
	text := verb + " " + codingNames[m.Coding]
	if m.Layer != 0 {
		text += fmt.Sprintf(" Layer %s, %d Hz,", "III"[:m.Layer], m.SampleRate)
	}
	if m.Coding != Off {
		text += " at " + kbit(m.BitRate)
	}
	if m.Coding == MPEG && m.FEC != UnknownFEC {
		text += fmt.Sprintf(", protection mode %d", m.FEC)
	}
	if m.StartUp {
		text += " while the call starts"
	}
	t.tell(sent, text)
}

func fillIdle(p []byte) {
	for i := range p {
		p[i] = isdn.Idle
	}
}
