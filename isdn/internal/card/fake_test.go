package card

import (
	"encoding/hex"
	"errors"
	"log/slog"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/j52/j52/internal/test/cardbed/exchange"
	"github.com/j52/j52/internal/test/testenv"
	"github.com/j52/j52/isdn"
	"github.com/j52/j52/isdn/internal/q931"
)

var (
	errTestSpec = errors.New("bad line")
	errRemoved  = errors.New("no such device")
)

// A network is simulated cards, for a synctest bubble. Span n is leg n of a
// libpri exchange; with no exchange, spans 0 and 1 are back to back.
type network struct {
	t       *testing.T
	x       *exchange.Exchange
	start   time.Time
	primary bool
	slots   q931.Slots
	aligned bool

	mu    sync.Mutex
	spans [8]fakeSpan
	// drop decides the fate of each D-channel frame.
	drop func() bool
}

func newNetwork(t *testing.T, slots q931.Slots) *network {
	n := &network{t: t, start: time.Now(), primary: slots > briSlots, slots: slots, aligned: true}
	for i := range n.spans {
		n.spans[i] = fakeSpan{n: n, leg: i, frames: make(chan []byte, 256), wake: make(chan struct{}, 1)}
	}
	return n
}

const (
	briSlots q931.Slots = 0b110
	t1Slots  q931.Slots = 1<<24 - 2
	e1Slots  q931.Slots = 1<<32 - 2 - 1<<16
)

// newExchange takes the arguments of exchange.c.
func newExchange(t *testing.T, kind, access string, numbers ...string) *network {
	slots := briSlots
	if access == "pri" {
		slots = map[string]q931.Slots{"euro": e1Slots, "ni2": t1Slots}[kind]
	}
	n := newNetwork(t, slots)
	n.x = exchange.Start(t, exchangeProgram, n.toUser, append([]string{kind, access}, numbers...)...)
	return n
}

var (
	exchangeProgram string
	compileOnce     sync.Once
)

// needLibpri compiles the exchange. Call it outside the bubble.
func needLibpri(t *testing.T) {
	t.Helper()
	gcc := testenv.Tool(t, "gcc")
	if _, err := os.Stat("/usr/include/libpri.h"); err != nil {
		testenv.Missing(t, "libpri-dev")
	}
	compileOnce.Do(func() {
		source := filepath.Join(testenv.Root(t), "internal/test/cardbed/exchange/testdata/exchange.c")
		if out, err := exec.Command(gcc, "-Wall", "-o", exchangeProgram, source, "-lpri").CombinedOutput(); err != nil {
			t.Fatalf("%v\n%s", err, out)
		}
	})
}

func TestMain(m *testing.M) {
	dir, err := os.MkdirTemp("", "exchange")
	if err != nil {
		panic(err)
	}
	defer os.RemoveAll(dir)
	exchangeProgram = filepath.Join(dir, "exchange")
	m.Run()
}

// set changes the simulation while it runs.
func (n *network) set(change func()) {
	n.mu.Lock()
	defer n.mu.Unlock()
	change()
}

func (n *network) dropped() (drop bool) {
	n.set(func() { drop = n.drop != nil && n.drop() })
	return drop
}

func (n *network) toUser(leg int, frame []byte) {
	if n.dropped() {
		return
	}
	select {
	case n.spans[leg].frames <- frame:
	default:
	}
	select {
	case n.spans[leg].wake <- struct{}{}:
	default:
	}
}

// inject sends span 0 a frame written in hexadecimal, and lets it act.
func (n *network) inject(frame string) {
	b, err := hex.DecodeString(strings.ReplaceAll(frame, " ", ""))
	if err != nil {
		n.t.Fatal(err)
	}
	n.toUser(0, b)
	time.Sleep(tick)
}

func (n *network) driver() Driver {
	return Driver{Scheme: "card", Last: len(n.spans) - 1, Aligned: n.aligned, ErrSpec: errTestSpec, Open: func(number int, _ bool) (Span, error) {
		s := &n.spans[number]
		if s.isRemoved() {
			return nil, errRemoved
		}
		for len(s.frames) > 0 {
			<-s.frames
		}
		return s, nil
	}}
}

func (n *network) open(spec string, o Options) isdn.Port {
	n.t.Helper()
	o.Log = slog.New(slog.NewTextHandler(n.t.Output(), nil)).With("line", spec)
	p, err := Open(n.driver(), spec, o)
	if err != nil {
		n.t.Fatal(err)
	}
	if n.x != nil {
		time.Sleep(2500 * time.Millisecond) // for the link to come up
	}
	n.t.Cleanup(func() {
		if err := p.Close(); err != nil {
			n.t.Error(err)
		}
	})
	return p
}

type fakeSpan struct {
	n      *network
	leg    int
	frames chan []byte
	wake   chan struct{}

	// The network's lock guards these.
	alarm            string
	removed, stopped bool
	ppm              int // the error of its receive clock
	streams          [isdn.MaxChannels]*fakeStream
	sent             [isdn.MaxChannels]*[wireMemory]byte // inverted, by octet time
}

const wireMemory = 1 << 14

func (s *fakeSpan) Primary() bool     { return s.n.primary }
func (s *fakeSpan) Slots() q931.Slots { return s.n.slots }
func (s *fakeSpan) Close() error      { return nil }

func (s *fakeSpan) isRemoved() (removed bool) {
	s.n.set(func() { removed = s.removed })
	return removed
}

func (s *fakeSpan) Alarm() (alarm string) {
	s.n.set(func() { alarm = s.alarm })
	return alarm
}

func (s *fakeSpan) Wait(d time.Duration) {
	select {
	case <-s.wake:
	case <-time.After(d):
	}
}

func (s *fakeSpan) ReadFrame() ([]byte, error) {
	if s.isRemoved() {
		return nil, errRemoved
	}
	select {
	case frame := <-s.frames:
		return frame, nil
	default:
		return nil, nil
	}
}

func (s *fakeSpan) WriteFrame(frame []byte) error {
	if s.isRemoved() {
		return errRemoved
	}
	if s.n.x != nil && !s.n.dropped() {
		s.n.x.Frame(s.leg, frame)
	}
	return nil
}

func (s *fakeSpan) Stream(slots []int) (Stream, error) {
	s.n.mu.Lock()
	defer s.n.mu.Unlock()
	st := &fakeStream{span: s, slots: slots, peers: make([]exchange.Slot, len(slots))}
	for _, slot := range slots {
		if s.streams[slot] != nil {
			return nil, errors.New("in use")
		}
	}
	for _, slot := range slots {
		s.streams[slot], s.sent[slot] = st, new([wireMemory]byte)
	}
	return st, nil
}

// A fakeStream behaves like DAHDI: it has blocks of 10 ms, and holds 32.
type fakeStream struct {
	span   *fakeSpan
	slots  []int
	peers  []exchange.Slot
	rx, tx int // the octet times of the next octets
}

const (
	fakeBlock    = 80
	fakeCapacity = 32 * fakeBlock
)

func (st *fakeStream) now() int {
	t := int(time.Since(st.span.n.start) / isdn.OctetTime)
	return t + t*st.span.ppm/1e6
}

func (st *fakeStream) Start(lead int, flush bool) error {
	st.span.n.mu.Lock()
	defer st.span.n.mu.Unlock()
	if flush {
		st.rx = st.now()
	}
	st.tx = st.now() + lead
	for _, slot := range st.slots {
		for t := st.now(); t < st.now()+wireMemory/2; t++ {
			st.span.sent[slot][t%wireMemory] = 0
		}
	}
	return nil
}

func (st *fakeStream) Wait(d time.Duration) {
	st.span.n.set(func() { d = min(d, time.Duration(max(st.rx+fakeBlock-st.now(), 1))*isdn.OctetTime) })
	time.Sleep(d)
}

func (st *fakeStream) Read(p []byte) (n int, err error) {
	net := st.span.n
	for i, slot := range st.slots {
		st.peers[i] = exchange.Slot{Leg: st.span.leg ^ 1, Slot: slot}
		if net.x != nil {
			st.peers[i], _ = net.x.Peer(exchange.Slot{Leg: st.span.leg, Slot: slot})
		}
	}
	net.mu.Lock()
	defer net.mu.Unlock()
	now := st.now()
	switch {
	case st.span.removed:
		return 0, errRemoved
	case st.span.stopped:
		st.rx = now
		return 0, nil
	case now-st.rx > fakeCapacity:
		return 0, ErrOverrun
	}
	for now-st.rx >= fakeBlock && len(p)-n >= fakeBlock*len(st.slots) {
		for range fakeBlock {
			for _, peer := range st.peers {
				p[n] = isdn.Idle
				if wire := net.spans[peer.Leg].sent[peer.Slot]; wire != nil {
					p[n], wire[st.rx%wireMemory] = ^wire[st.rx%wireMemory], 0
				}
				n++
			}
			st.rx++
		}
	}
	if st.tx < now {
		err = ErrUnderrun
	}
	return n, err
}

func (st *fakeStream) Write(p []byte) (int, error) {
	st.span.n.mu.Lock()
	defer st.span.n.mu.Unlock()
	for i, o := range p {
		st.span.sent[st.slots[i%len(st.slots)]][(st.tx+i/len(st.slots))%wireMemory] = ^o
	}
	st.tx += len(p) / len(st.slots)
	return len(p), nil
}

func (st *fakeStream) Close() error {
	st.span.n.mu.Lock()
	defer st.span.n.mu.Unlock()
	for _, slot := range st.slots {
		if st.span.streams[slot] != st {
			st.span.n.t.Errorf("slot %d was closed twice", slot)
		}
		st.span.streams[slot] = nil
	}
	return nil
}

// openStreams counts the time slots that are open.
func (n *network) openStreams() (count int) {
	n.set(func() {
		for i := range n.spans {
			for _, st := range n.spans[i].streams {
				if st != nil {
					count++
				}
			}
		}
	})
	return count
}
