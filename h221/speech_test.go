package h221

import (
	"bytes"
	"slices"
	"testing"
)

// A talker also supplies speech, and a hearer records it.
type (
	talker struct {
		*supply
		said []byte
	}
	hearer struct {
		record
		speech []byte
	}
)

func (s *talker) ReadSpeech(p []byte) {
	for i := range p {
		p[i] = byte(len(s.said) * 37)
		s.said = append(s.said, p[i])
	}
}

func (h *hearer) WriteSpeech(p []byte, _ []bool) { h.speech = append(h.speech, p...) }

func hear(t *testing.T, width int, line []byte) (*Receiver, *hearer) {
	t.Helper()
	h := &hearer{}
	rx, err := NewReceiver(width, h)
	if err != nil {
		t.Fatal(err)
	}
	for p := range slices.Chunk(line, 50*width) {
		rx.Receive(p, nil, 0)
	}
	return rx, h
}

func TestSpeechCommandBesideAuISO(t *testing.T) {
	// J.52 Appendix I leaves bits 1 to 7 of the initial channel free at these rates.
	free := []int{128000, 192000, 256000}
	for audio := ISO32k; audio <= ISO374k; audio++ {
		for speech, bits := range map[Code]byte{AudioOff: 0, audioCommands: 0, G722Mode2: 0xFE, G722Mode3: 0xFC, ALawFramed: 0xFE} {
			m := Multiplex{Rate: Rate1B + 5, Audio: audio, Protection: Protection0, Data: LSDOff, Speech: speech}
			if !m.Framed() {
				continue
			}
			src := &talker{supply: newSupply()}
			rx, h := hear(t, 6, transmit(newTransmitter(t, 6, m, src), 10*Multiframe))
			if h.gaps > 2*Multiframe || !bytes.HasSuffix(src.audio[:src.audioAt], h.audio) || rx.Multiplex() != m || !rx.RepeatsSpeech() {
				t.Fatalf("%v beside %v: %d octet times of gap, in modes %v", speech, audio, h.gaps, h.modes)
			}
			if bits == 0 || !slices.Contains(free, m.AudioRate()) {
				if len(h.speech)+len(src.said)+m.SpeechRate() > 0 {
					t.Fatalf("%v is carried beside %v", speech, audio)
				}
				continue
			}
			for i := range src.said {
				src.said[i] &= bits
			}
			if len(h.speech) < 8*Multiframe || !bytes.HasSuffix(src.said, h.speech) {
				t.Fatalf("%v beside %v: %d code words, not those sent", speech, audio, len(h.speech))
			}
		}
	}
}

// A sender that does not keep the two apart leaves MPEG by a speech command alone.
func TestSpeechCommandInsteadOfAuISO(t *testing.T) {
	threeB := Multiplex{Rate: Rate1B + 2, Audio: ISO32k + 10, Protection: Protection0, Data: LSDOff}
	for _, c := range []struct {
		from   Multiplex
		after  int // multiframes
		send   []Code
		within int // sub-multiframes
	}{
		{twoB, 10, []Code{G722Mode2}, 1},
		{twoB, 2, []Code{G722Mode2}, 2},
		{twoB, 2, []Code{G722Mode1}, 1},
		{twoB, 10, []Code{AudioOff}, 2 * patience},
		{twoB, 10, []Code{AudioOff, LSD62k}, 2},
		{threeB, 10, []Code{G722Mode2, Rate1B}, 2},
		{threeB, 10, []Code{G722Mode2}, 2 * patience},
	} {
		tx := newTransmitter(t, 3, c.from, newSupply())
		line := transmit(tx, c.after*Multiframe)
		for tx.Pending() > 0 {
			line = append(line, transmit(tx, SubMultiframe)...)
		}
		for _, code := range c.send {
			if err := tx.Send(code); err != nil {
				t.Fatal(err)
			}
		}
		rx, _ := hear(t, 3, append(line, transmit(tx, c.within*SubMultiframe)...))
		if got := rx.Multiplex(); got != tx.Multiplex() || got.Audio != c.send[0] || rx.RepeatsSpeech() {
			t.Errorf("%v after %d multiframes gave %+v", c.send, c.after, got)
		}
	}
}

func TestAuISOOffLeavesTheSpeech(t *testing.T) {
	m := twoB
	m.Speech = G722Mode2
	tx := newTransmitter(t, 2, m, newSupply())
	line := transmit(tx, 4*Multiframe)
	if err := tx.Send(ISOOff); err != nil {
		t.Fatal(err)
	}
	rx, _ := hear(t, 2, append(line, transmit(tx, 3*SubMultiframe)...))
	if got := rx.Multiplex(); got.Audio != G722Mode2 || got.Speech != 0 {
		t.Errorf("%+v", got)
	}
}

// Data at 8,000 bit/s has bit 7 of the initial channel (A.4), which G.722 needs at
// 56 kbit/s and not at 48.
func TestSpeechBesideMPEGGivesWayToData(t *testing.T) {
	const au128k, lsd8000 = ISO32k + 10, LSD300 + 4
	for speech, want := range map[Code]int{G722Mode2: 0, G722Mode3: 48000} {
		m := Multiplex{Rate: Rate1B + 2, Audio: au128k, Speech: speech, Data: lsd8000}
		if m.SpeechRate() != want || m.DataRate() != 8000 {
			t.Errorf("%v has %d bit/s beside data at %d, want %d", speech, m.SpeechRate(), m.DataRate(), want)
		}
	}
}
