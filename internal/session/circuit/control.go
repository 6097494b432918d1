package circuit

import (
	"bytes"
	"fmt"

	"github.com/j52/j52/h221"
	"github.com/j52/j52/isdn"
)

// Times, in octet times.
const (
	// lockTime is ample for a receiver to align from the start of a line.
	lockTime = 3 * h221.Multiframe
	// patience is how long a silent far end is waited for. After that it is sent
	// to as on a one-way circuit.
	patience = 3 * isdn.OctetRate
)

// Config describes one end of a flexibly multiplexed circuit.
type Config struct {
	E1 bool
	// TwoWay says that this end both transmits and receives.
	TwoWay bool
	// Send is the programmes that this end sends, in the order of the far end's
	// outputs, and Outputs the number that it can receive.
	Send    []Claim
	Outputs int
}

// A Control runs time slot 1 under flexible multiplexing (J.52 A.3.2.1). It
// repeats Au_COM for ever, so that a receiver may join at any time, and on a
// two-way circuit Au_MAP too. It is for one goroutine, and allocates only when
// what the far end says has changed.
type Control struct {
	config Config
	tap    *Tap
	tx     *h221.Transmitter
	rx     *h221.Receiver
	narrow [h221.SubMultiframe]byte

	// ourMAP and ourCOM are the bodies to send.
	ourMAP, ourCOM []byte
	// readyAt is when the far end will have had a whole Au_COM, or 0 if not known.
	readyAt int64
	errors  uint64 // CRC4 errors reported so far

	farMAP, farCOM heard
	slots          [][]int
	changed        bool
	// refused and unusable explain what is wrong with farMAP and farCOM.
	refused, unusable string
}

// NewControl returns a Control at the start of a multiframe.
func NewControl(config Config) (*Control, error) {
	if err := Check(config.Send, config.E1, true); err != nil {
		return nil, err
	}
	if config.Outputs < 0 || config.Outputs > MaxProgrammes {
		return nil, fmt.Errorf("%d outputs: a circuit carries up to %d programmes", config.Outputs, MaxProgrammes)
	}
	c := &Control{config: config, tap: NewTap([]int{controlSlot}, config.E1), ourCOM: []byte{auCOM}}
	c.ourMAP = append([]byte{auMAP}, bytes.Repeat([]byte{ourDecoder}, config.Outputs)...)
	for _, p := range config.Send {
		c.ourCOM = append(c.ourCOM, command(p.Slots))
	}
	var err error
	if c.tx, err = h221.NewTransmitter(1, h221.Multiplex{Rate: h221.Rate1B, Audio: h221.AudioOff}, signals{c}); err != nil {
		return nil, err
	}
	if c.rx, err = h221.NewReceiver(1, signals{c}); err != nil {
		return nil, err
	}
	return c, nil
}

// Transmit fills time slot 1 of whole octet times of the circuit.
func (c *Control) Transmit(wide []byte) {
	for len(wide) >= c.tap.width {
		done := int(c.tx.Time() % h221.SubMultiframe)
		if done == 0 && c.tx.Pending() == 0 {
			c.queue()
		}
		narrow := c.narrow[:min(len(wide)/c.tap.width, h221.SubMultiframe-done)]
		c.tx.Transmit(narrow)
		c.tap.Scatter(wide, narrow)
		wide = wide[len(narrow)*c.tap.width:]
	}
}

// queue lines up one round of BAS, which is too short to fill the queue.
func (c *Control) queue() {
	now := c.tx.Time()
	// A receiver that joins inside a message takes the rest for commands, so the
	// true ones follow each round.
	_ = c.tx.Send(h221.AudioOff)
	_ = c.tx.Send(h221.Rate1B)
	if c.config.TwoWay {
		_ = c.tx.SendMessage(h221.StartMBE, c.ourMAP)
	}
	answered := c.farMAP.body != nil && c.rx.Channel(0).FarAligned
	if len(c.config.Send) == 0 || c.config.TwoWay && c.farMAP.body == nil && now < patience {
		return
	}
	_ = c.tx.SendMessage(h221.StartMBE, c.ourCOM)
	if c.readyAt == 0 && (answered || now >= patience || !c.config.TwoWay && now >= lockTime) {
		c.readyAt = now + int64(c.tx.Pending()+1)*h221.SubMultiframe
	}
}

// Ready reports that the far end has had time to learn the time slots. Audio
// sent before that would be missed.
func (c *Control) Ready() bool {
	return len(c.config.Send) == 0 || c.readyAt > 0 && c.tx.Time() >= c.readyAt
}

// Receive takes a block of the circuit, and reports whether Slots has changed.
func (c *Control) Receive(wide isdn.Block) (changed bool) {
	c.changed = false
	b := c.tap.Gather(wide)
	c.rx.Receive(b.Octets, b.Lost, b.Down)
	if ch := c.rx.Channel(0); c.config.TwoWay {
		c.tx.Report(0, ch.Aligned, int(max(ch.Errors, c.errors)-c.errors))
		c.errors = ch.Errors
	}
	return c.changed
}

// Slots gives the time slots that the far end has announced for an output, from
// 0, or nil. They stand while time slot 1 is broken: the audio may not be.
func (c *Control) Slots(output int) []int {
	if output < 0 || output >= len(c.slots) {
		return nil
	}
	return c.slots[output]
}

// Fault says in plain words what is wrong, or is empty. It allows the far end
// three seconds to be heard.
func (c *Control) Fault() string {
	switch ch, due := c.rx.Channel(0), c.rx.Time() >= patience; {
	case due && !ch.Aligned:
		return "no H.221 framing arrives in time slot 1: is the far end set to flexible multiplexing?"
	case c.unusable != "":
		return c.unusable
	case due && len(c.config.Send) == 0 && c.farCOM.body == nil: // A sender need get nothing back.
		return "the far end announces no programmes in time slot 1"
	case due && c.config.TwoWay && len(c.config.Send) > 0 && !ch.FarAligned:
		return "the far end does not receive time slot 1 from this end"
	}
	return c.refused
}

// heard is what the far end is taken to say in one kind of message.
type heard struct{ body, last []byte }

// confirms reports whether body is news to act on. A message has no check of its
// own and a false one would move programmes, so only the first is believed at
// once, and then only if it came in clean.
func (h *heard) confirms(body []byte, doubtful bool) bool {
	twice := bytes.Equal(body, h.last)
	h.last = append(h.last[:0], body...)
	if bytes.Equal(body, h.body) || !twice && (doubtful || h.body != nil) {
		return false
	}
	h.body = bytes.Clone(body)
	return true
}

func (c *Control) hear(body []byte, doubtful bool) {
	switch {
	case len(body) == 0:
	case body[0] == auMAP && c.farMAP.confirms(body, doubtful):
		c.fit(body[1:])
	case body[0] == auCOM && c.farCOM.confirms(body, doubtful):
		slots, ok := parseCommand(body[1:], c.config.E1)
		if !ok {
			c.unusable = fmt.Sprintf("the far end announces time slots that this circuit cannot have (Au_COM % .16X)", body[1:])
			return
		}
		c.slots, c.changed, c.unusable = slots, true, ""
		if len(slots) > c.config.Outputs && c.config.Outputs > 0 {
			c.unusable = fmt.Sprintf("the far end sends %d programmes, and this end has outputs for %d", len(slots), c.config.Outputs)
		}
	}
}

// fit keeps Au_COM within the far end's decoders.
func (c *Control) fit(decoders []byte) {
	c.ourCOM, c.refused = c.ourCOM[:1], ""
	for i, p := range c.config.Send {
		switch {
		case i >= len(decoders):
			c.refused = fmt.Sprintf("this end sends %d programmes, and the far end has outputs for %d", len(c.config.Send), len(decoders))
			return
		case p.needs()&^decoders[i] != 0:
			c.refused = fmt.Sprintf("the far end cannot decode the layer or sample rate of programme %d", i+1)
			c.ourCOM = append(c.ourCOM, 0)
		default:
			c.ourCOM = append(c.ourCOM, command(p.Slots))
		}
	}
}

// signals is the h221.Source and h221.Sink of a time slot that carries only BAS.
type signals struct{ c *Control }

func (s signals) Heard(signal h221.Signal) {
	if signal.Code == h221.StartMBE {
		s.c.hear(signal.Message, signal.Doubtful)
	}
}

func (signals) Switch(h221.Multiplex)     {}
func (signals) Sent(h221.Signal)          {}
func (signals) ReadAudio([]byte)          {}
func (signals) ReadData([]byte)           {}
func (signals) WriteAudio([]byte, []bool) {}
func (signals) WriteData([]byte, []bool)  {}
func (signals) Gap(int)                   {}
