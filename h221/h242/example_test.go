package h242_test

import (
	"fmt"

	"github.com/j52/j52/h221"
	"github.com/j52/j52/h221/h242"
)

// An end is a terminal that negotiates, and has no use for the audio.
type end struct {
	tx      *h221.Transmitter
	rx      *h221.Receiver
	session *h242.Session
}

func (e *end) Heard(s h221.Signal)     { e.session.Heard(s) }
func (*end) Sent(h221.Signal)          {}
func (*end) ReadAudio(p []byte)        { clear(p) }
func (*end) ReadData(p []byte)         { clear(p) }
func (*end) Switch(h221.Multiplex)     {}
func (*end) WriteAudio([]byte, []bool) {}
func (*end) WriteData([]byte, []bool)  {}
func (*end) Gap(int)                   {}

func newEnd(caps ...h221.Code) *end {
	e := &end{}
	e.tx, _ = h221.NewTransmitter(2, h221.Multiplex{Rate: h221.Rate1B, Audio: h221.ALawFramed}, e)
	e.rx, _ = h221.NewReceiver(2, e)
	e.session = h242.NewSession(h242.Caps{}.With(caps...), 2, e.tx, e.rx)
	return e
}

// Two ends exchange capabilities on a 2B line.
func Example() {
	a, b := newEnd(h221.CapALaw, h221.Cap1B+1), newEnd(h221.CapALaw, h221.CapG722, h221.Cap1B+1)
	line := make([]byte, 2*h221.SubMultiframe)
	for !a.session.Settled() {
		for _, way := range [][2]*end{{a, b}, {b, a}} {
			way[0].session.Tick()
			way[0].session.Speak(0, false)
			way[0].tx.Transmit(line)
			way[1].rx.Receive(line, nil, 0)
		}
	}
	fmt.Printf("%d channels to an end with: %v\n", a.session.Usable(), a.session.Far())
	// Output: 2 channels to an end with: A-law, G.725-T2, 2B
}
