package h221

import (
	"bytes"
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

func randomOctets(random *rand.Rand, n int) []byte {
	p := make([]byte, n)
	for i := range p {
		p[i] = byte(random.Uint32())
	}
	return p
}

// A supply is a Source that goes round and round its octets.
type supply struct {
	audio, data     []byte
	audioAt, dataAt int
}

func cycle(p, from []byte, at *int) {
	for len(p) > 0 {
		n := copy(p, from[*at%len(from):])
		p, *at = p[n:], *at+n
	}
}

func (s *supply) ReadAudio(p []byte) { cycle(p, s.audio, &s.audioAt) }
func (s *supply) ReadData(p []byte)  { cycle(p, s.data, &s.dataAt) }
func (s *supply) Sent(Signal)        {}

func newSupply() *supply {
	random := rand.New(rand.NewPCG(9, 9))
	return &supply{audio: randomOctets(random, 100003), data: randomOctets(random, 30011)}
}

// A record is a Sink that keeps everything.
type record struct {
	audio, data []byte
	lost        []int // indexes in audio
	modes       []Multiplex
	signals     []Signal
	gaps        int
}

func (r *record) Switch(m Multiplex)           { r.modes = append(r.modes, m) }
func (r *record) Gap(n int)                    { r.gaps += n }
func (r *record) WriteData(p []byte, _ []bool) { r.data = append(r.data, p...) }

func (r *record) WriteAudio(p []byte, lost []bool) {
	for i, l := range lost {
		if l {
			r.lost = append(r.lost, len(r.audio)+i)
		}
	}
	r.audio = append(r.audio, p...)
}

func (r *record) Heard(s Signal) {
	s.Message = slices.Clone(s.Message)
	r.signals = append(r.signals, s)
}

func newTransmitter(tb testing.TB, width int, m Multiplex, src Source) *Transmitter {
	tb.Helper()
	tx, err := NewTransmitter(width, m, src)
	if err != nil {
		tb.Fatal(err)
	}
	return tx
}

func transmit(tx *Transmitter, n int) []byte {
	p := make([]byte, n*tx.width)
	tx.Transmit(p)
	return p
}

func receive(tb testing.TB, width int, line []byte, lost []bool) (*Receiver, *record) {
	tb.Helper()
	rec := &record{}
	rx, err := NewReceiver(width, rec)
	if err != nil {
		tb.Fatal(err)
	}
	for at := 0; at < len(line); at += 50 * width {
		end := min(at+50*width, len(line))
		rx.Receive(line[at:end], lost[min(at, len(lost)):min(end, len(lost))], 0)
	}
	return rx, rec
}

func long(t *testing.T) {
	if testing.Short() {
		t.Skip("takes ten minutes of line or more")
	}
}

var (
	oneB = Multiplex{Rate: Rate1B, Audio: ISO32k + 4, Protection: Protection0}
	twoB = Multiplex{Rate: Rate1B + 1, Audio: ISO32k + 9, Protection: Protection0 + 2, Data: LSDOff}
)

// flipBAS inverts bits of the BAS word in a sub-multiframe of the first channel.
func flipBAS(line []byte, width, smf int, e uint16) {
	for i := range 16 {
		line[(smf*SubMultiframe+i/8*frameOctets+8+i%8)*width] ^= byte(e >> (15 - i) & 1)
	}
}

func TestEveryMultiplexRoundTrips(t *testing.T) {
	random, src := rand.New(rand.NewPCG(2, 2)), newSupply()
	audio := []Code{ALawFramed, MuLawF6, G722Mode3, AudioOff}
	for c := range ISO374k - ISOOff + 5 {
		audio = append(audio, [...]Code{ISO32k + c, isoSlots64 + c - 22}[c/22])
	}
	for _, rate := range []Code{Rate1B + 5, RateH11} {
		for _, restricted := range []bool{false, true} {
			for _, c := range audio {
				for _, data := range []Code{lsdVariable, LSD300 + Code(random.IntN(14))} {
					m := Multiplex{Rate: rate, Audio: c, Protection: Protection0, Data: data, Compat: NotCompat6BH0, Restricted: restricted}
					if m.Framed() && m.With(LSDOff).With(data).With(AudioOff).With(c) == m {
						roundTrip(t, m, src, random)
					}
				}
			}
		}
	}
}

func roundTrip(t *testing.T, m Multiplex, src *supply, random *rand.Rand) {
	src.audioAt, src.dataAt = 0, 0
	width := max(m.Slots(), MaxChannels)
	tx := newTransmitter(t, width, m, src)
	var line []byte
	for left := 3 * Multiframe; left > 0; left = 3*Multiframe - int(tx.Time()) {
		line = append(line, transmit(tx, min(left, 1+random.IntN(200)))...)
	}
	rx, rec := receive(t, width, line, nil)
	want := slices.Clone(src.audio[:src.audioAt])
	for i := 0; i < len(want) && !m.IsISO(); i++ {
		want[i] &= m.audio().bits
	}
	if !bytes.HasSuffix(want, rec.audio) || len(rec.audio) < m.AudioRate()/50 {
		t.Errorf("%+v: %d octets of audio, not those sent", m, len(rec.audio))
	}
	// Data need not begin on an octet at the point of joining.
	if m.DataRate()%400 == 0 && (!bytes.HasSuffix(src.data[:src.dataAt], rec.data) || len(rec.data) < m.DataRate()/100) {
		t.Errorf("%+v: %d octets of data, not those sent", m, len(rec.data))
	}
	if c := rx.Channel(0); rx.Multiplex() != m || c.Errors > 0 || c.Blocks < 10 {
		t.Errorf("%+v heard as %+v: %+v", m, rx.Multiplex(), c)
	}
}

// Table 1 prints 70%, 12% and 1.2%.
func TestShareOfErroredBlocks(t *testing.T) {
	long(t)
	random := rand.New(rand.NewPCG(3, 3))
	clean := transmit(newTransmitter(t, 1, oneB, newSupply()), 40000*SubMultiframe)
	for _, c := range []struct{ ber, share, within float64 }{{1e-3, 0.70, 0.02}, {1e-4, 0.12, 0.006}, {1e-5, 0.012, 0.002}} {
		line := slices.Clone(clean)
		for at := 0.0; at < float64(8*len(line)); at += 1 + math.Floor(random.ExpFloat64()/c.ber) {
			line[int(at)/8] ^= 1 << (int(at) % 8)
		}
		rx, _ := receive(t, 1, line, nil)
		got := rx.Channel(0)
		if share := float64(got.Errors) / float64(got.Blocks); math.Abs(share-c.share) > c.within {
			t.Errorf("at %g, %.4f of blocks are errored; want %g", c.ber, share, c.share)
		} else {
			t.Logf("at %g: %.4f", c.ber, share)
		}
	}
}

func TestCommandTakesEffectAtTheNextSubMultiframe(t *testing.T) {
	src := newSupply()
	tx := newTransmitter(t, 1, oneB, src)
	line := transmit(tx, 20*SubMultiframe)
	if err := tx.Send(ISO32k); err != nil {
		t.Fatal(err)
	}
	line = append(line, transmit(tx, 10*SubMultiframe)...)
	// Two more at 62.4 kbit/s, for the escape and the code, then 32 kbit/s.
	if _, rec := receive(t, 1, line, nil); src.audioAt != 22*156+8*80 || !bytes.HasSuffix(src.audio[:src.audioAt], rec.audio) {
		t.Errorf("%d octets sent", src.audioAt)
	}
}

func TestTwoErrorsInEveryBASWord(t *testing.T) {
	random, src := rand.New(rand.NewPCG(4, 4)), newSupply()
	line := transmit(newTransmitter(t, 2, twoB, src), 200*SubMultiframe)
	for smf := range 200 {
		bit := random.Perm(16)
		flipBAS(line, 2, smf, 1<<bit[0]|1<<bit[1])
	}
	rx, rec := receive(t, 2, line, nil)
	if c := rx.Channel(0); rx.Multiplex() != twoB || c.BASCorrected < 195 || rec.gaps > 2*Multiframe || !bytes.HasSuffix(src.audio[:src.audioAt], rec.audio) {
		t.Errorf("%+v, gaps of %d, %+v", rx.Multiplex(), rec.gaps, c)
	}
}

// Three errors may be miscorrected, and four may make a word unreadable: the
// escape before it or the code after then stands alone. None may cost any audio.
func TestMiscorrectedBASCostsNothing(t *testing.T) {
	long(t)
	var patterns []uint16
	for i := range 16 {
		for j := range i {
			for k := range j {
				patterns = append(patterns, 1<<i|1<<j|1<<k)
			}
		}
	}
	src := newSupply()
	const apart = 13 // prime to the six words of the cycle, so that each is hit
	line := transmit(newTransmitter(t, 2, twoB, src), (20+6*apart*len(patterns))*SubMultiframe)
	for i := range 6 * len(patterns) {
		flipBAS(line, 2, 20+i*apart, patterns[i/6])
	}
	_, rec := receive(t, 2, line, nil)
	if len(rec.modes) != 1 || rec.gaps > 2*Multiframe {
		t.Errorf("gaps of %d in modes %+v", rec.gaps, rec.modes)
	}
}

func TestBurstsSeldomChangeTheMode(t *testing.T) {
	long(t)
	random := rand.New(rand.NewPCG(5, 5))
	line := transmit(newTransmitter(t, 1, oneB, newSupply()), 30000*SubMultiframe)
	for at := 3 * Multiframe; at < len(line)-300; at += 1000 + random.IntN(1000) {
		if burst := line[at : at+random.IntN(120)]; random.IntN(2) == 0 {
			fillOnes(burst)
		} else {
			copy(burst, randomOctets(random, len(burst)))
		}
	}
	// Of some 3,000 bursts, a few fit a BAS word so neatly as to leave no other
	// trace. Each gives a wrong mode until the right one is repeated.
	if rx, rec := receive(t, 1, line, nil); len(rec.modes) > 1+2*10 || rx.Multiplex().Audio != oneB.Audio {
		t.Errorf("%d modes", len(rec.modes))
	}
}

func TestOtherCodesAreShownAndIgnored(t *testing.T) {
	tx := newTransmitter(t, 2, twoB, newSupply())
	line := transmit(tx, 24*SubMultiframe)
	body := []byte{0x08, 0x32, 0x32, 0xF0, 0x21, 0x04, 0x54} // look like commands
	codes := []Code{otherCommands | 1, audioCommands | 8, tableISO | 3<<5 | 17, tableH230 | 4, 19<<8 | 0x21, dataCommands | 17, CapMark, dataCaps | 31}
	var err error
	for _, c := range codes {
		err = errors.Join(err, tx.Send(c))
	}
	for _, start := range []Code{StartMBE, NSCap, NSComm} {
		err = errors.Join(err, tx.SendMessage(start, body), tx.SendMessage(start, nil))
		codes = append(codes, start, start)
	}
	// Another class: its codes mean nothing here.
	err = errors.Join(err, tx.Send(escapes|2), tx.Send(ALawUnframed), tx.Send(escapes))
	if codes = append(codes, escapes|2, 0, escapes); err != nil {
		t.Fatal(err)
	}
	_, rec := receive(t, 2, append(line, transmit(tx, 80*SubMultiframe)...), nil)
	rest := slices.DeleteFunc(rec.signals, func(s Signal) bool { return s.Time < 24*SubMultiframe })
	for i, c := range codes {
		if rest[i].Code != c || c >= StartMBE && c <= NSComm && i%2 == 0 && !bytes.Equal(rest[i].Message, body) {
			t.Errorf("heard %+v, want %v", rest[i], c)
		}
	}
	if len(rec.modes) != 1 || rec.gaps > 2*Multiframe {
		t.Errorf("gaps of %d in modes %+v", rec.gaps, rec.modes)
	}
}

func TestLimits(t *testing.T) {
	for _, width := range []int{0, MaxWidth + 1} {
		_, err1 := NewTransmitter(width, oneB, nil)
		_, err2 := NewReceiver(width, nil)
		if err1 == nil || err2 == nil {
			t.Errorf("a width of %d is accepted", width)
		}
	}
	tx := newTransmitter(t, 1, oneB, newSupply())
	long := make([]byte, MaxMessage+1)
	for i, err := range []error{tx.Send(0), tx.Send(StartMBE), tx.Send(escapes | 16), tx.SendMessage(CapMark, nil), tx.SendMessage(StartMBE, long)} {
		if err == nil {
			t.Errorf("call %d is accepted", i)
		}
	}
	if tx.SendMessage(StartMBE, long[1:]) != nil || !errors.Is(tx.SendMessage(StartMBE, long[1:]), ErrQueueFull) || tx.Pending() != 257 {
		t.Error("the queue has the wrong bound")
	}
}

func TestLostOctetsAreMarked(t *testing.T) {
	src := newSupply()
	line := transmit(newTransmitter(t, 2, twoB, src), 40*SubMultiframe)
	lost := make([]bool, len(line))
	// Bits 8 to 14 of the frame, and bits 233 to 240 (Figure 5o).
	lost[2*30*SubMultiframe+1], lost[2*(30*SubMultiframe+16)+1] = true, true
	_, rec := receive(t, 2, line, lost)
	frame := len(rec.audio) - 10*312
	if want := []int{frame, frame + 1, frame + 29}; !slices.Equal(rec.lost, want) {
		t.Errorf("lost %v, want %v", rec.lost, want)
	}
}

// A second frame, hidden in bit 1 with no CRC4 of its own to match, is found first.
func TestCRC4EndsAFalseAlignment(t *testing.T) {
	const smfs, early = 400, 30
	decoy := transmit(newTransmitter(t, 1, oneB, newSupply()), smfs*SubMultiframe)
	src := &supply{audio: randomOctets(rand.New(rand.NewPCG(6, 6)), len(decoy))}
	for i := range src.audio[:len(decoy)-early] {
		src.audio[i] = src.audio[i]&0x7F | decoy[i+early]<<7
	}
	line := transmit(newTransmitter(t, 1, Multiplex{Rate: Rate1B, Audio: ALawFramed}, src), smfs*SubMultiframe)
	if rx, _ := receive(t, 1, line[5:100*SubMultiframe], nil); rx.Multiplex().Audio != oneB.Audio {
		t.Fatalf("the decoy was not taken: %+v", rx.Multiplex())
	}
	if rx, _ := receive(t, 1, line[5:], nil); rx.Multiplex().Audio != ALawFramed || rx.Channel(0).BitOffset != 0 {
		t.Errorf("still on the decoy: %+v", rx.Channel(0))
	}
}

// 2.6.2.2: 89 errored blocks in a hundred call for a search, and 88 do not.
func TestCRC4ThresholdForASearch(t *testing.T) {
	for errored, want := range map[int]bool{88: false, 89: true} {
		line := transmit(newTransmitter(t, 1, oneB, newSupply()), 350*SubMultiframe)
		for block := range 350 {
			if block%100 < errored {
				line[block*SubMultiframe+40] ^= 0x80
			}
		}
		if rx, _ := receive(t, 1, line, nil); rx.lanes[0].check.suspect != want {
			t.Errorf("%d in a hundred: %+v", errored, rx.lanes[0].check)
		}
	}
}

// 2.3: alignment is lost at the third errored word in a row, and not before.
func TestThreeErroredWordsLoseAlignment(t *testing.T) {
	for words, losses := range []uint64{0, 0, 0, 1} {
		line := transmit(newTransmitter(t, 1, oneB, newSupply()), 60*SubMultiframe)
		for i := range words {
			line[(30+i)*SubMultiframe+3] ^= 1
		}
		if rx, _ := receive(t, 1, line, nil); rx.Channel(0).Losses != losses || !rx.Channel(0).Aligned {
			t.Errorf("%d words: %+v", words, rx.Channel(0))
		}
	}
}

// 2.4: likewise for the multiframe.
func TestThreeErroredMultiframesLoseAlignment(t *testing.T) {
	for signals, losses := range []uint64{0, 0, 0, 1} {
		line := transmit(newTransmitter(t, 1, oneB, newSupply()), 12*Multiframe)
		for i := range signals {
			line[(3+i)*Multiframe+9*frameOctets] ^= 1
		}
		if rx, _ := receive(t, 1, line, nil); rx.Channel(0).Losses != losses || !rx.Channel(0).Aligned {
			t.Errorf("%d signals: %+v", signals, rx.Channel(0))
		}
	}
}

// A simple terminal may send neither CRC4 (2.6) nor multiframe numbers (2.2).
func TestNoCRC4AndNoNumbering(t *testing.T) {
	src := newSupply()
	line := transmit(newTransmitter(t, 1, oneB, src), 40*Multiframe)
	for frame := range len(line) / frameOctets {
		p := line[frame*frameOctets:]
		if frame%2 == 1 {
			p[4], p[5], p[6], p[7] = p[4]|1, p[5]|1, p[6]|1, p[7]|1
		} else if frame%16 <= 8 {
			p[0] &^= 1
		}
	}
	rx, rec := receive(t, 1, line, nil)
	if c := rx.Channel(0); c.Blocks+c.Errors+c.Losses > 0 || rec.gaps > 2*Multiframe || !bytes.HasSuffix(src.audio[:src.audioAt], rec.audio) {
		t.Errorf("gaps of %d: %+v", rec.gaps, c)
	}
}

func TestTimePast32Bits(t *testing.T) {
	for _, start := range []int64{1<<31 - 5000, 1<<32 - 5000, 1 << 50} {
		src, rec := newSupply(), &record{}
		tx := newTransmitter(t, 3, twoB, src)
		rx, _ := NewReceiver(3, rec)
		tx.time, rx.line.now, rx.demux.time = start/SubMultiframe*SubMultiframe, start, start
		for i := range rx.lanes {
			rx.lanes[i].from = start
		}
		rx.Receive(transmit(tx, 10*Multiframe), nil, 0)
		if rec.gaps > 2*Multiframe || !bytes.HasSuffix(src.audio[:src.audioAt], rec.audio) {
			t.Errorf("from %d: gaps of %d", start, rec.gaps)
		}
	}
}
