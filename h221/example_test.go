package h221_test

import (
	"fmt"

	"github.com/j52/j52/h221"
)

type silence struct{}

func (silence) ReadAudio(p []byte) { clear(p) }
func (silence) ReadData(p []byte)  { clear(p) }
func (silence) Sent(h221.Signal)   {}

type printer struct{}

func (printer) Switch(m h221.Multiplex) {
	fmt.Printf("%v in %d channels, %v\n", m.Audio, m.AudioChannels(), m.Protection)
}

func (printer) Heard(s h221.Signal) {
	if s.Code == h221.StartMBE {
		fmt.Printf("%v % X\n", s.Code, s.Message)
	}
}

func (printer) WriteAudio([]byte, []bool) {}
func (printer) WriteData([]byte, []bool)  {}
func (printer) Gap(int)                   {}

// A receiver joins a 2B line late, learns its mode, and gets a message.
func Example() {
	mode := h221.Multiplex{Rate: h221.Rate1B + 1, Audio: h221.ISO32k + 9, Protection: h221.Protection0 + 2}
	tx, err := h221.NewTransmitter(2, mode, silence{})
	if err != nil {
		panic(err)
	}
	rx, err := h221.NewReceiver(2, printer{})
	if err != nil {
		panic(err)
	}
	line := make([]byte, 2*8000) // one second
	tx.Transmit(line)
	rx.Receive(line[2*1234:], nil, 0)

	if err := tx.SendMessage(h221.StartMBE, []byte{0x09, 0x42}); err != nil {
		panic(err)
	}
	tx.Transmit(line)
	rx.Receive(line, nil, 0)
	// Output:
	// Au-124.8k in 2 channels, error mode 2
	// start-MBE 09 42
}
