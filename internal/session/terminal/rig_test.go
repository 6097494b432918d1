package terminal

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/j52/j52/isdn"
)

// A pattern is a test signal in which each octet follows from the ten before,
// so that a receiver can check it wherever it joins.
type pattern struct {
	past [16]byte
	n    uint
}

func (p *pattern) expect() byte {
	return p.past[(p.n-7)&15] ^ p.past[(p.n-10)&15] ^ (p.past[(p.n-1)&15]>>2*157 + 41)
}

func (p *pattern) push(b byte) { p.past[p.n&15], p.n = b, p.n+1 }

// A feed is a Source of the pattern.
type feed struct {
	pattern
	mode     Mode
	modes    []Mode
	switches []uint // octets read before each
}

func (f *feed) Switch(m Mode) {
	f.mode, f.modes, f.switches = m, append(f.modes, m), append(f.switches, f.n)
}

func (f *feed) Read(p []byte) {
	for i := range p {
		p[i] = f.expect()
		f.push(p[i])
	}
}

// An ear is a Sink that checks the pattern.
type ear struct {
	pattern
	mode     Mode
	modes    []Mode
	switches []uint
	run      int // right octets in a row
	wrong    int
	lost     int
	gaps     int
	time     float64 // accounted for
	silence  float64 // since audio was last right
	longest  float64
}

func (e *ear) Switch(m Mode) {
	e.mode, e.modes, e.switches = m, append(e.modes, m), append(e.switches, e.n)
}

func (e *ear) Gap(n int) {
	e.gaps += n
	e.pass(float64(n), false)
}

func (e *ear) pass(time float64, right bool) {
	e.time += time
	if e.silence += time; right {
		e.silence = 0
	}
	e.longest = max(e.longest, e.silence)
}

func (e *ear) Write(p []byte, lost []bool) {
	mask, each := byte(0xFF), 8.0*isdn.OctetRate/float64(e.mode.BitRate)
	if e.mode.Coding != MPEG {
		mask, each = 0xFF<<(8-e.mode.BitRate/8000), 1
	}
	for i, b := range p {
		if e.run++; b != e.expect()&mask {
			e.run, e.wrong = 0, e.wrong+1
		}
		if len(lost) > 0 && lost[i] {
			e.lost++
		}
		e.push(b)
		e.pass(each, e.run > 16)
	}
}

// forget starts the counts afresh.
func (e *ear) forget() { e.wrong, e.lost, e.gaps, e.longest, e.silence = 0, 0, 0, 0, 0 }

// The ways in which a channel can fail.
type failure int

const (
	working failure = iota
	idle
	noise
	erased
	down
)

// A route is one direction of one channel.
type route struct {
	delay int
	shift uint // bits
	fail  failure
	set   byte // bits that the network forces to 1
}

const wireOctets = 1 << 14

// A wire is one direction of a test line.
type wire struct {
	routes []route
	ber    float64
	toFlip float64 // bits until the next error
	past   []byte
	time   int
	random *rand.Rand
	out    []byte
	lost   []bool
}

func newWire(width int, seed uint64) *wire {
	w := &wire{
		routes: make([]route, width), past: make([]byte, width*wireOctets), random: rand.New(rand.NewPCG(seed, 52)),
		out: make([]byte, width*isdn.MaxBlock), lost: make([]bool, width*isdn.MaxBlock),
	}
	fillIdle(w.past)
	return w
}

func (w *wire) carry(p []byte) isdn.Block {
	width := len(w.routes)
	n := len(p) / width
	b := isdn.Block{Octets: w.out[:len(p)]}
	for c, r := range w.routes {
		past := (*[wireOctets]byte)(w.past[c*wireOctets:])
		for i := range n {
			past[uint(w.time+i)%wireOctets] = p[i*width+c]
			at := uint(w.time + i - r.delay)
			b.Octets[i*width+c] = byte((uint(past[(at-1)%wireOctets])<<8|uint(past[at%wireOctets]))>>(r.shift&7)) | r.set
		}
	}
	for w.ber > 0 && w.toFlip < float64(8*len(p)) {
		b.Octets[int(w.toFlip)/8] ^= 1 << (int(w.toFlip) % 8)
		w.toFlip += 1 + math.Floor(w.random.ExpFloat64()/w.ber)
	}
	w.toFlip = max(w.toFlip-float64(8*len(p)), 0)
	for c, r := range w.routes {
		if r.fail == erased && b.Lost == nil {
			b.Lost = w.lost[:len(p)]
			clear(b.Lost)
		}
		for i := c; i < len(p) && r.fail != working; i += width {
			switch b.Octets[i] = isdn.Idle; r.fail {
			case noise:
				b.Octets[i] = byte(w.random.Uint32())
			case erased:
				b.Lost[i] = true
			case down:
				b.Down |= 1 << c
			}
		}
	}
	w.time += n
	return b
}

// An end is a terminal with its test audio and the wire that it sends on.
type end struct {
	*Terminal
	feed   feed
	ear    ear
	wire   *wire
	events []Event
}

func (e *end) status() *Status {
	s := &Status{}
	e.Status(s)
	return s
}

func (e *end) told(text string) (n int) {
	for _, ev := range e.events {
		if strings.Contains(ev.Text, text) {
			n++
		}
	}
	return n
}

// A rig is two ends and the line between them.
type rig struct {
	tb     testing.TB
	a, b   *end // a calls
	block  int
	time   int
	buffer []byte
}

// cases returns n, or few in a short run.
func cases(n, few int) int {
	if testing.Short() {
		return few
	}
	return n
}

var programme = Wish{Coding: MPEG}

// newRig connects two terminals, both ways unless a only sends.
func newRig(tb testing.TB, width int, a, b Config) *rig {
	tb.Helper()
	r := &rig{tb: tb, a: &end{}, b: &end{}, block: 80, buffer: make([]byte, width*isdn.MaxBlock)}
	a.Caller = true
	if b.Receives = true; !a.Sends {
		a.Sends, a.Receives, b.Sends = true, true, true
	}
	for i, cfg := range []Config{a, b} {
		e := []*end{r.a, r.b}[i]
		cfg.Channels, cfg.Source, cfg.Sink = width, &e.feed, &e.ear
		cfg.Events = func(ev Event) { e.events = append(e.events, ev) }
		e.Terminal, e.wire = mustNew(tb, cfg), newWire(width, uint64(i))
	}
	return r
}

func (r *rig) tick() {
	p := r.buffer[:r.block*r.a.cfg.Channels]
	r.a.Transmit(p)
	toB := r.a.wire.carry(p)
	r.b.Transmit(p)
	r.a.Receive(r.b.wire.carry(p))
	r.b.Receive(toB)
	r.time += r.block
}

func (r *rig) run(seconds float64) {
	for stop := r.time + int(seconds*second); r.time < stop; {
		r.tick()
	}
}

// until runs until done, and fails the test if that takes more than limit seconds.
func (r *rig) until(limit float64, what string, done func() bool) {
	r.tb.Helper()
	start := r.time
	for !done() {
		if r.time-start > int(limit*second) {
			r.fatalf("no %s within %g s", what, limit)
		}
		r.tick()
	}
	if testing.Verbose() {
		r.tb.Logf("%s after %.2f s", what, float64(r.time-start)/second)
	}
}

// fail sets the state of a channel in both directions.
func (r *rig) fail(channel int, f failure) {
	r.a.wire.routes[channel].fail, r.b.wire.routes[channel].fail = f, f
}

func (r *rig) request(e *end, w Wish) {
	r.tb.Helper()
	if err := e.Request(w); err != nil {
		r.tb.Fatal(err)
	}
}

// hears says whether an end is getting right audio in the given mode.
func (e *end) hears(c Coding, rate int) func() bool {
	return func() bool {
		m := e.ear.mode
		return m.Coding == c && m.BitRate == rate && !m.StartUp && e.ear.silence == 0 &&
			e.ear.n-e.ear.switches[len(e.ear.switches)-1] > 32
	}
}

// clean checks that both ends get unbroken audio, if any, for a while.
func (r *rig) clean(seconds float64) {
	r.tb.Helper()
	r.a.ear.forget()
	r.b.ear.forget()
	r.run(seconds)
	for _, e := range []*end{r.a, r.b} {
		if e.ear.wrong > 0 || e.ear.gaps > 0 && e.ear.mode.Coding != Off {
			r.fatalf("%d wrong octets and %d octet times of gap", e.ear.wrong, e.ear.gaps)
		}
	}
}

func (r *rig) fatalf(format string, args ...any) {
	r.tb.Helper()
	var log strings.Builder
	for i, e := range []*end{r.a, r.b} {
		fmt.Fprintf(&log, "\nend %c: fault %q, ready %v, routes %v", 'a'+i, e.status().Fault, e.Ready(), e.wire.routes)
		for _, ev := range e.events[max(len(e.events)-40, 0):] {
			fmt.Fprintf(&log, "\n  %7.3f sent=%-5v %.90s", float64(ev.Time)/second, ev.Sent, ev.Text)
		}
	}
	r.tb.Fatalf("at %.3f s: %s%s", float64(r.time)/second, fmt.Sprintf(format, args...), &log)
}
