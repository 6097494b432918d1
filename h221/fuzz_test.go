package h221

import "testing"

// A clock is a Sink that adds up the time accounted for, in bits of audio.
type clock struct {
	mode Multiplex
	time float64
}

func (c *clock) Switch(m Multiplex)       { c.mode = m }
func (c *clock) Gap(n int)                { c.time += float64(n) }
func (c *clock) WriteData([]byte, []bool) {}
func (c *clock) Heard(s Signal)           { _ = s.Code.String() }

func (c *clock) WriteAudio(p []byte, _ []bool) {
	if c.mode.IsISO() {
		c.time += float64(len(p)) * 64000 / float64(c.mode.AudioRate())
	} else {
		c.time += float64(len(p))
	}
}

// FuzzReceiver scripts a framed line, since random octets never align: each
// step sends one BAS octet of any value, and may damage the line.
func FuzzReceiver(f *testing.F) {
	f.Add(uint8(1), []byte("\xF0\x00\x2A\x00\x21\x00\x00\x01\x00\x42\xF9\x00\x03\x03\x31\x00\x06\x00\xF0\x05\x26\x00\x26\x07"))
	f.Add(uint8(5), []byte("\x26\x00\xF0\x00\x36\x00\x7F\x00\x11\x00\x5B\x04\x2B\x00\x00\x16\x00\x00\x04\x00\x00\x00"))
	f.Fuzz(func(t *testing.T, width uint8, script []byte) {
		w, sink := 1+int(width)%8, &clock{}
		tx := newTransmitter(t, w, oneB, &supply{audio: script, data: script})
		rx, _ := NewReceiver(w, sink)
		if len(script) == 0 {
			return
		}
		rx.Receive(transmit(tx, Multiframe), nil, 0)
		for ; len(script) >= 2; script = script[2:] {
			tx.push(script[0])
			line, how := transmit(tx, SubMultiframe*(1+int(script[1]>>7)*9)), int(script[1]>>3&15)
			var lost []bool
			var down uint32
			switch script[1] & 7 {
			case 1:
				line = line[how*w:]
			case 2:
				lost = make([]bool, len(line))
				lost[how*w], lost[len(lost)-1-how] = true, true
			case 3:
				down = uint32(how)
			case 4:
				tx.Force(Multiplex{Rate: tx.next.Rate, Audio: tx.next.Audio, Restricted: how&1 != 0})
			case 5:
				tx.Promote(1+how%MaxChannels, 1+how/MaxChannels)
			case 6:
				flipBAS(line, w, 0, uint16(script[0])<<how)
			case 7:
				line = line[:0]
			}
			rx.Receive(line, lost, down)
		}
		for i := range w {
			rx.Channel(i)
		}
		// A part of a frame is not at the mean rate, nor are its octets whole.
		if d := sink.time - float64(rx.Time()); d < -16 || d > 16 {
			t.Fatalf("%g octet times accounted for, of %d", sink.time, rx.Time())
		}
		rx.Flush()
	})
}

func FuzzParser(f *testing.F) {
	f.Add([]byte("\xF9\x02ab\xF0\x2A\xFE\x00\xE1\x04\xE0\xF8\xC0\xF9\xC0"))
	f.Fuzz(func(t *testing.T, words []byte) {
		var p parser
		var m Multiplex
		for _, b := range words {
			var s Signal
			var ok bool
			if b == 0xC0 {
				s, ok = p.hole()
			} else {
				s, ok = p.word(b, b == 0xC1)
			}
			if !ok {
				continue
			}
			m = m.With(s.Code)
			if s.Code.String() == "" || len(s.Message) > MaxMessage || m.AudioRate()+m.DataRate() > 64000*m.AudioChannels() {
				t.Fatalf("%+v gives %+v", s, m)
			}
		}
	})
}
