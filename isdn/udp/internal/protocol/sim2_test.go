package protocol

import (
	"bytes"
	"cmp"
	"fmt"
	"net/netip"
	"os"
	"slices"
	"testing"
	"time"

	"github.com/j52/j52/internal/network/dgram"
	"github.com/j52/j52/internal/network/netem"
	"github.com/j52/j52/internal/network/transport"
	"github.com/j52/j52/internal/test/testenv"
	"github.com/j52/j52/isdn"
)

// A scene is what a call of version 2 is put through.
type scene struct {
	// paths holds the faults of each, from the caller and to it.
	paths [][2]netem.Faults
	terms Terms
	depth Depth
	keyed bool
	seed  uint64
	// keepsRate makes the caller ignore congestion.
	keepsRate bool
}

// wide is a path with 20 ms each way, and the same faults in both directions.
func wide(f netem.Faults) [2]netem.Faults {
	f.Delay = cmp.Or(f.Delay, 20*ms)
	return [2]netem.Faults{f, f}
}

func traced(t testing.TB, name string, from time.Duration) (path [2]netem.Faults) {
	for i, direction := range []string{".up", ".down"} {
		text, err := os.ReadFile(testenv.Shared(t, "traces/"+name+direction))
		if err != nil {
			t.Fatal(err)
		}
		trace, err := netem.ReadTrace(bytes.NewReader(text))
		if err != nil {
			t.Fatal(err)
		}
		path[i] = netem.Faults{Delay: 20 * ms, Trace: trace, TraceFrom: from}
	}
	return path
}

// A trial is a call of version 2 on a simulated clock. It has been set up.
type trial struct {
	testing.TB
	keyed    bool
	now      time.Duration
	enc, dec *party
	models   [][2]*netem.Model
	flights  []hop // by time of arrival
	// spy sees each datagram as it is sent, and may change it or lose it.
	spy func(*hop) (lost bool)
}

// A hop is a datagram on its way. The address is the caller's.
type hop struct {
	at      time.Duration
	to      *party
	address netip.AddrPort
	data    []byte
}

// A party is one end. It sends a pattern on as many bit positions as there is room
// for, and plays what it receives as a sound card would.
type party struct {
	*trial
	*Session2
	addresses [transport.MaxPaths]netip.AddrPort // the caller's own
	adapts    bool
	pauses    bool // the programme has pauses, in which the buffer is shed
	hangUp    bool
	ended     bool
	err       error

	// bits is how many of each octet time's bit positions are used, and bitsAt logs
	// that for each packet time.
	bits, nextBits int
	changeAt       time.Duration
	bitsAt         []uint8
	sent, got      int64 // octet times
	wire           int   // octets, with IP and UDP
	datagrams      int

	lost           int64         // octet times
	frameHit       int64         // just past the latest 24 ms frame with a loss
	card           time.Duration // when the card will have played all that it has
	waited, missed time.Duration
	gaps           int
	damaged        time.Duration
	delays         []time.Duration // of each block, at the card
	tx             []byte
}

const (
	frameOctets = 192
	// The card has cardSlack in hand, and cuts what is over cardExcess.
	cardSlack, cardExcess = 4 * ms, 30 * ms
	// switchTime is how long H.221 takes to change the rate.
	switchTime = 100 * ms
)

func begin(t testing.TB, s scene) *trial {
	tr := &trial{TB: t, keyed: s.keyed}
	for i, p := range s.paths {
		seed := s.seed*16 + uint64(i)
		tr.models = append(tr.models, [2]*netem.Model{netem.NewModel(p[0], seed), netem.NewModel(p[1], seed)})
	}
	call := Call{ID: NewID(0x12345678), Terms: s.terms, Version: 2, Secret: token{1, 2, 3}, Several: len(s.paths) > 1}
	if call.Channels == 0 {
		call.Terms = Terms{Channels: 2, Span: 3, Adaptive: true}
	}
	answered := call
	if s.keyed {
		psk := bytes.Repeat([]byte{7}, 32)
		offer := transport.NewOffer(psk, nil)
		answer, keys, err := transport.Answer(psk, nil, offer.Message())
		if err != nil {
			t.Fatal(err)
		}
		answered.Keys = keys
		call.Keys, err = offer.Accept(answer)
		if err != nil {
			t.Fatal(err)
		}
	}
	all := 8 * call.Channels
	tr.enc = &party{trial: tr, adapts: !s.keepsRate, bits: all, nextBits: all}
	tr.dec = &party{trial: tr, adapts: true, bits: all, nextBits: all}
	tr.enc.Session2 = NewSession2(0, call, false, s.depth, token{}, tr.enc.send)
	tr.dec.Session2 = NewSession2(3*ms, answered, true, s.depth, token{9}, tr.dec.send)
	tr.enc.Persist(time.Hour)
	for i := range s.paths {
		tr.enc.addresses[i] = netip.AddrPortFrom(reporter.Addr(), uint16(4000+i))
		tr.enc.Link().Open(0, i, dgram.Route{Remote: studio})
	}
	tr.dec.Link().Open(0, 0, dgram.Route{Remote: tr.enc.addresses[0]})
	return tr
}

func (p *party) far() *party {
	if p == p.enc {
		return p.dec
	}
	return p.enc
}

func (p *party) send(path int, to dgram.Route, b []byte) {
	h, direction := hop{to: p.far(), address: to.Remote, data: bytes.Clone(b)}, 1
	if p == p.enc {
		h.address, direction = p.addresses[path], 0
	}
	p.wire, p.datagrams = p.wire+len(b)+netem.Headers, p.datagrams+1
	if len(b) > transport.MaxDatagram {
		p.Fatalf("a datagram of %d octets", len(b))
	}
	delay, lost := p.models[path][direction].Pass(p.now, len(b))
	h.at = p.now + delay
	if p.spy != nil && p.spy(&h) || lost || h.address != p.enc.addresses[path] {
		return
	}
	p.inject(h)
}

func (t *trial) inject(h hop) {
	i := len(t.flights)
	for i > 0 && t.flights[i-1].at > h.at {
		i--
	}
	t.flights = slices.Insert(t.flights, i, h)
}

func (t *trial) run(d time.Duration) {
	end := t.now + d
	for {
		var next *party
		at := end
		for _, p := range []*party{t.enc, t.dec} {
			if !p.ended && p.Next() < at {
				next, at = p, p.Next()
			}
		}
		if len(t.flights) > 0 && t.flights[0].at <= at {
			h := t.flights[0]
			t.flights, t.now = t.flights[1:], max(t.now, h.at)
			h.to.Receive(t.now, dgram.Route{Remote: h.address}, h.data)
			continue
		}
		t.now = max(t.now, at)
		if next == nil {
			return
		}
		next.step()
	}
}

// until runs until done, and returns how long that took.
func (t *trial) until(what string, limit time.Duration, done func() bool) time.Duration {
	t.Helper()
	began := t.now
	for !done() {
		if t.now-began >= limit {
			t.Fatalf("%s took more than %v", what, limit)
		}
		t.run(10 * ms)
	}
	return t.now - began
}

// octet is what a party sends.
func (p *party) octet(pos int64, channel int) byte {
	used := min(max(int(p.bitsAt[pos/PacketOctets])+1-8*channel, 0), 8)
	return pattern(pos, channel) | 0xFF>>used
}

func (p *party) step() {
	if p.hangUp {
		p.ended, p.err = p.Clear(p.now)
		return
	}
	if p.pauses && p.now%(2*time.Second) < 200*ms {
		p.card -= p.Shed(2 * ms)
	}
	block, due, err := p.Tick(p.now)
	if err != nil {
		p.ended, p.err = true, err
		return
	}
	p.play(block)
	p.adapt()
	p.tx = p.tx[:0]
	for range due {
		if p.sent%PacketOctets == 0 {
			p.bitsAt = append(p.bitsAt, uint8(p.bits-1))
		}
		for c := range p.shape.channels {
			p.tx = append(p.tx, p.octet(p.sent, c))
		}
		p.sent++
	}
	if err := p.Write(p.now, p.tx); err != nil {
		p.Fatal(err)
	}
}

func (p *party) adapt() {
	want := 8 * p.shape.channels
	if room := p.Paths(p.now).Room; room > 0 && p.adapts {
		want = min(max(room/isdn.OctetRate, 4), want)
	}
	if want != p.nextBits {
		p.nextBits, p.changeAt = want, p.now+switchTime
	}
	if p.now >= p.changeAt {
		p.bits = p.nextBits
	}
}

// play checks a block, and judges the frames with a loss, the card's gaps, and what it cuts.
func (p *party) play(block isdn.Block) {
	n := p.shape.channels
	if len(block.Octets) == 0 {
		return
	}
	first := p.got
	var concealed time.Duration
	for i, o := range block.Octets {
		pos := first + int64(i/n)
		switch {
		case len(block.Lost) == 0 || !block.Lost[i]:
			if o != p.far().octet(pos, i%n) {
				p.Fatalf("octet time %d is wrong", pos)
			}
		case i%n == 0:
			p.lost++
			if frame := pos / frameOctets; frame >= p.frameHit {
				p.frameHit = frame + 1
				concealed += frameOctets * isdn.OctetTime
			}
		}
	}
	p.got += int64(len(block.Octets) / n)
	length := time.Duration(p.got-first) * isdn.OctetTime
	gap := max(p.now-p.card, 0)
	if gap > 0 {
		p.card = p.now + cardSlack
	}
	if p.card-p.now > cardSlack+PacketTime/2 {
		p.card -= length / 400 // it follows the line's clock
	}
	p.card += length
	cut := max(p.card-p.now-cardExcess-bundled, 0)
	if cut > 0 {
		p.card -= cut + cardExcess/2
	}
	// Between two stretches of programme, the damage is the wait or what was missed.
	p.waited += gap.Truncate(ms) + max(concealed-cut, 0)
	p.missed += max(concealed, cut)
	if cut == 0 && concealed == 0 && len(block.Lost) == 0 && length <= 4*PacketTime {
		if p.now > time.Second { // H.221 takes that long to start
			p.damaged += max(p.waited, p.missed)
			if max(p.waited, p.missed) > 0 {
				p.gaps++
			}
		}
		p.waited, p.missed = 0, 0
	}
	if p.now > time.Second && len(block.Lost) == 0 {
		p.delays = append(p.delays, p.now-time.Duration(first)*isdn.OctetTime)
	}
}

// bundled is the most that arrives at once in the ordinary way.
const bundled = PacketTime

// An outcome is what the programme's receiver got.
type outcome struct {
	damaged     float64       // per cent
	mean, most  time.Duration // delay; most is the 95th percentile
	kbit, dgram float64       // per second, from the caller
}

func (t *trial) outcome() outcome {
	delays := slices.Sorted(slices.Values(t.dec.delays))
	var sum time.Duration
	for _, d := range delays {
		sum += d
	}
	return outcome{
		damaged: 100 * float64(t.dec.damaged) / float64(t.now),
		mean:    sum / time.Duration(len(delays)), most: delays[len(delays)*95/100],
		kbit: float64(t.enc.wire) * 8 / 1000 / t.now.Seconds(), dgram: float64(t.enc.datagrams) / t.now.Seconds(),
	}
}

func (o outcome) String() string {
	return fmt.Sprintf("%.3f %% damaged, delay %v and up to %v, %.1f kbit/s in %.0f datagrams/s",
		o.damaged, o.mean.Round(ms), o.most.Round(ms), o.kbit, o.dgram)
}

func measure(t testing.TB, s scene, length time.Duration) outcome {
	tr := begin(t, s)
	tr.run(length)
	if tr.dec.ended || tr.enc.ended {
		t.Fatalf("the call ended: %v, %v", tr.enc.err, tr.dec.err)
	}
	return tr.outcome()
}
