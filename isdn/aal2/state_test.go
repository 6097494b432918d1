package aal2

import (
	"bytes"
	"slices"
	"testing"
	"time"

	"github.com/j52/j52/isdn/internal/cps"
	"github.com/j52/j52/isdn/internal/sscs"
)

// second returns a gateway's connection on CID 9. It runs with the first.
func (g *gateway) second() *gateway {
	next := &gateway{bed: g.bed, cid: 9}
	next.Entity = sscs.Entity{Audio: true, Slots: 1, State: sscs.Circuit, Profile: sscs.Profiles["1"], User: next}
	next.Transmit = func(uui uint8, p []byte) {
		g.cells = g.mux.Append(g.cells, cps.Packet{CID: 9, UUI: uui, Payload: p})
	}
	g.next = next
	return next
}

func (g *gateway) both(frame int64) {
	g.circuit(frame)
	g.next.circuit(frame)
	g.cells = g.mux.Flush(g.cells)
}

func (g *gateway) request(s sscs.UserState) {
	g.Send(g.bed.now(), sscs.StateControl{State: s}.Message())
}

func TestEachConnectionAsksForCircuitMode(t *testing.T) {
	simulate(t, func(b *bed) {
		first := b.gateway(studio, reporter)
		second := first.second()
		enc := b.call(reporter, "", Options{Channels: 2})
		first.run(5500*ms, first.both)
		want := []string{"request for circuit mode", "request for circuit mode"}
		if !slices.Equal(first.messages, want) || !slices.Equal(second.messages, want) {
			b.Errorf("%q and %q", first.messages, second.messages)
		}
		for accept, alarm := range []string{"the far end refuses circuit mode (CID 9)", ""} {
			second.Send(b.now(), sscs.StateControl{Response: true, State: sscs.Circuit, Accept: accept == 1}.Message())
			first.run(b.now()+100*ms, first.both)
			b.expect(enc, b.now(), alarm)
		}
	})
}

func TestLaterConnectionMovesToVoiceAndBack(t *testing.T) {
	simulate(t, func(b *bed) {
		dec, first := b.listen("channels=2", Options{}), b.gateway(reporter, studio)
		second := first.second()
		first.run(200*ms, first.both)
		second.request(sscs.Fax)
		first.run(300*ms, first.both)
		second.request(sscs.Voice)
		first.run(2*time.Second, func(frame int64) { // a pause in speech may be sent as nothing
			first.circuit(frame)
			first.cells = first.mux.Flush(first.cells)
		})
		b.expect(dec, b.now(), "the far end has moved a channel to the voice state (CID 9)")
		silence := bytes.Repeat([]byte{0xD5}, 40)
		if got := dec.last(); got.down != 0b10 || !bytes.Equal(second.units[len(second.units)-1].Payload, silence) || got.Status().PacketsLost > 1 {
			b.Errorf("down %02b, %+v", got.down, got.Status())
		}
		second.request(sscs.Circuit)
		first.run(3*time.Second, first.both)
		b.expect(dec, b.now(), "")
		got := dec.last()
		got.octets = got.octets[len(got.octets)-800:]
		var sent []byte
		for i := range 2 * 24000 {
			sent = append(sent, pattern(i%2, i/2))
		}
		if dec.history() != "[2B: <nil>]" || got.down != 0 || !bytes.Contains(sent, got.octets) {
			b.Errorf("%s, down %02b, % X", dec.history(), got.down, got.octets[:20])
		}
		if want := []string{"fax demodulation refused", "voice accepted", "circuit mode accepted"}; !slices.Equal(second.messages, want) || len(first.messages) > 0 {
			b.Errorf("%q and %q", first.messages, second.messages)
		}
	})
}

// A gateway's connections start in the voice state, and move as each call is set up.
func TestConnectionsComeToCircuitModeOneByOne(t *testing.T) {
	simulate(t, func(b *bed) {
		dec, first := b.listen("mode=voice", Options{}), b.gateway(reporter, studio)
		second := first.second()
		first.run(200*ms, first.circuit)
		first.request(sscs.Circuit)
		first.run(time.Second, first.circuit)
		second.request(sscs.Circuit)
		first.run(1100*ms, first.circuit)
		first.run(1500*ms, first.both)
		want := []string{"circuit mode accepted"}
		if dec.history() != "[voice: EOF][1B: EOF][2B: <nil>]" || !slices.Equal(first.messages, want) || !slices.Equal(second.messages, want) {
			b.Errorf("%s, %q and %q", dec.history(), first.messages, second.messages)
		}
	})
}
