package misdn

import (
	"math/rand/v2"
	"testing"
	"testing/synctest"
	"time"

	"github.com/j52/j52/internal/test/cardbed/pattern"
	"github.com/j52/j52/isdn"
	"github.com/j52/j52/isdn/internal/card"
	"github.com/j52/j52/isdn/internal/q931"
)

// An hfcmulti models that driver as Linux 6.1 has it, on a line that is looped
// back. It runs inside the calls that are made to its streams.
type hfcmulti struct {
	card.Span // what a leased line does not call
	t         *testing.T
	poll      int // the module's setting: octets between interrupts
	rng       *rand.Rand
	channels  []*hfcChannel

	start                     time.Time
	now, interrupts, nextPoll int // now and nextPoll are octet times
}

type hfcChannel struct {
	card.Stream
	card   *hfcmulti
	ours   *socket
	driver driver

	fifo, received   []byte
	flying, pending  []byte
	length, position int // of the block in flight
}

func (h *hfcmulti) Slots() q931.Slots { return 1<<32 - 2 }
func (h *hfcmulti) Alarm() string     { return "" }

func (h *hfcmulti) Close() error {
	h.channels = nil
	return nil
}

func (h *hfcmulti) Stream([]int) (card.Stream, error) {
	ours, d := pair(h.t)
	c := &hfcChannel{Stream: newStream(ours, "hfc-4s.1-1"), card: h, ours: ours, driver: d}
	h.channels = append(h.channels, c)
	return c, nil
}

// run brings the card up to the present. Interrupts are served up to 2 ms late,
// so the blocks that they deliver differ in size.
func (h *hfcmulti) run() {
	for h.now < int(time.Since(h.start)/isdn.OctetTime) {
		h.now++
		for _, c := range h.channels {
			c.received = append(c.received, isdn.Idle)
			if len(c.fifo) > 0 {
				c.received[len(c.received)-1], c.fifo = c.fifo[0], c.fifo[1:]
			}
		}
		if h.now < h.nextPoll {
			continue
		}
		h.interrupts++
		h.nextPoll = h.interrupts*h.poll + h.rng.IntN(16)
		for _, c := range h.channels {
			c.transmit()
			if len(c.received) >= h.poll/2 {
				c.driver.say(phDataInd, c.received)
				c.received = nil
			}
		}
	}
}

// transmit is hfcmulti_tx, which keeps the old length when it takes the pending block.
func (c *hfcChannel) transmit() {
	for c.flying != nil && len(c.fifo) < 2*c.card.poll-4 {
		octet := byte(0) // from beyond the block's end
		if c.position < len(c.flying) {
			octet = c.flying[c.position]
		}
		c.fifo = append(c.fifo, octet)
		c.position++
		if c.position == c.length {
			c.flying, c.pending, c.position = c.pending, nil, 0
			if c.flying != nil {
				c.driver.say(phDataCnf, nil)
			}
		}
	}
}

// accept is bchannel_senddata.
func (c *hfcChannel) accept() {
	switch h, data, _ := c.driver.receive(); {
	case h.prim != phDataReq:
	case c.pending != nil:
		c.card.t.Error("a third block was sent")
	case c.flying != nil:
		c.pending = append(c.pending, data...)
	default:
		c.flying, c.length = append(c.flying, data...), len(data)
		c.driver.say(phDataCnf, nil)
		c.transmit()
	}
}

func (c *hfcChannel) Start(lead int, flush bool) error {
	defer c.accept()
	return c.Stream.Start(lead, flush)
}

func (c *hfcChannel) Read(p []byte) (int, error) {
	c.card.run()
	defer c.accept()
	return c.Stream.Read(p)
}

func (c *hfcChannel) Write(p []byte) (int, error) {
	defer c.accept()
	return c.Stream.Write(p)
}

func (c *hfcChannel) Wait(d time.Duration) {
	const readable = 1 // POLLIN
	for end := time.Now().Add(d); !c.ours.Ready(readable) && time.Now().Before(end); {
		time.Sleep(4 * isdn.OctetTime)
		c.card.run()
	}
}

func TestHFCMultiCarriesEveryOctet(t *testing.T) {
	for _, c := range []struct {
		poll   int
		buffer string
		late   time.Duration // is ridden out
	}{{128, "20ms", 0}, {128, "30ms", 10 * time.Millisecond}, {128, "60ms", 20 * time.Millisecond}, {32, "30ms", 0}, {256, "60ms", 0}} {
		synctest.Test(t, func(t *testing.T) {
			h := &hfcmulti{t: t, poll: c.poll, rng: rand.New(rand.NewPCG(1, 2)), start: time.Now()}
			d := card.Driver{Scheme: "misdn", ErrSpec: ErrSpec, Open: func(int, bool) (card.Span, error) { return h, nil }}
			port, err := card.Open(d, "0?slots=1-2&buffer="+c.buffer, card.Options{})
			if err != nil {
				t.Fatal(err)
			}
			l, err := port.Connect(t.Context())
			if err != nil {
				t.Fatal(err)
			}
			r := pattern.Run(t, l)
			time.Sleep(500 * time.Millisecond)
			for range 8 {
				r.Stall(c.late)
				pattern.Intact(t, 203*time.Millisecond, r)
			}
			_, got := r.Received()
			if s := r.Status(); r.Locked() != 2 || got[0].Breaks+got[1].Breaks != 0 || s.Underruns+s.Overruns != 0 {
				t.Errorf("%+v: %+v, %+v", c, got, s)
			}
		})
	}
}

func TestOnlyHFCMultiIsGivenEvenBlocks(t *testing.T) {
	for port, want := range map[string]bool{"hfc-e1.1": true, "hfc-8s.2-3": true, "xhfc.1-1": true, "hfc-pci.1": false, "HFC-S_USB.1": false, "l1oip.1": false} {
		if newStream(nil, port).even != want {
			t.Errorf("%s: not %v", port, want)
		}
	}
}
