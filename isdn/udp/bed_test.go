package udp

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/netip"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/j52/j52/isdn"
)

// patience bounds a wait for what should happen at once.
const patience = 30 * time.Second

var testKey = []byte("sixteen bytes or more")

// bothWays runs a test without a key and with one, in each version.
func bothWays(t *testing.T, test func(t *testing.T, key []byte)) {
	t.Parallel()
	for name, key := range map[string][]byte{"clear": nil, "keyed": testKey, "clear_v1": nil, "keyed_v1": testKey} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			test(t, key)
		})
	}
}

func inBothVersions(t *testing.T, test func(t *testing.T)) {
	bothWays(t, func(t *testing.T, key []byte) {
		if key != nil {
			test(t)
		}
	})
}

// held keeps a listener to version 1 where bothWays asks for that. Callers still offer 2.
func held(t testing.TB, cfg Config) Config {
	if strings.HasSuffix(t.Name(), "_v1") {
		cfg.Version = 1
	}
	return cfg
}

func listen(t testing.TB, cfg Config) *Listener {
	t.Helper()
	cfg = held(t, cfg)
	if cfg.Address == "" {
		cfg.Address = "127.0.0.1:0"
	}
	l, err := Listen(cfg)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { l.Close() })
	return l
}

func dial(t testing.TB, cfg Config) (isdn.Line, error) {
	port, err := Dial(cfg)
	if err != nil {
		return nil, err
	}
	defer port.Close()
	return port.Connect(t.Context())
}

// connect calls l, at cfg.Address if that is set.
func connect(t testing.TB, l *Listener, cfg Config) (caller, answerer *Line) {
	t.Helper()
	if cfg.Address == "" {
		cfg.Address = l.Addr().String()
	}
	ctx, cancel := context.WithTimeout(t.Context(), patience)
	defer cancel()
	var a isdn.Line
	var dialErr error
	var dialling sync.WaitGroup
	dialling.Go(func() {
		if a, dialErr = dial(t, cfg); dialErr != nil {
			cancel()
		}
	})
	b, err := l.Connect(ctx)
	dialling.Wait()
	if err := errors.Join(dialErr, err); err != nil {
		t.Fatal(err)
	}
	return a.(*Line), b.(*Line)
}

func pattern(i int) byte { return byte(i*7 + i>>8) }

// An end drives a line with the pattern, and checks what comes back.
type end struct {
	line            isdn.Line
	sent, got, lost int // octets
	tx              []byte
}

func (e *end) tick() error {
	rx, due, err := e.line.Read()
	if err != nil {
		return err
	}
	for i, o := range rx.Octets {
		if len(rx.Lost) > 0 && rx.Lost[i] {
			e.lost++
		} else if o != pattern(e.got) {
			return fmt.Errorf("octet %d is wrong", e.got)
		}
		e.got++
	}
	e.tx = e.tx[:0]
	for range due * e.line.Info().Channels {
		e.tx = append(e.tx, pattern(e.sent))
		e.sent++
	}
	return e.line.Write(e.tx)
}

// run ticks until the line ends or stop, if any, says so. Then it hangs up.
func (e *end) run(stop func() bool) error {
	var err error
	for began := time.Now(); err == nil && (stop == nil || !stop()); {
		if err = e.tick(); time.Since(began) > patience {
			err = errors.New("the call went on too long")
		}
	}
	if errors.Is(err, io.EOF) {
		err = nil
	}
	return errors.Join(err, e.line.Close())
}

// talk runs a call until a has sent and received for d, and checks that b heard
// every octet. Halfway, it calls event.
func talk(t *testing.T, a, b isdn.Line, d time.Duration, event func()) {
	t.Helper()
	near, far := &end{line: a}, &end{line: b}
	size := int(d/isdn.OctetTime) * a.Info().Channels
	done := make(chan error)
	go func() { done <- far.run(nil) }()
	err := near.run(func() bool {
		if event != nil && near.got >= size/2 {
			event()
			event = nil
		}
		return near.got >= size
	})
	err = errors.Join(err, <-done)
	if err != nil || near.got < size || far.got != near.sent || far.lost > 0 && !overloaded(a, b) {
		t.Errorf("sent %d, of which %d came and %d were lost; %d came back: %v", near.sent, far.got, far.lost, near.got, err)
	}
}

// overloaded reports whether the machine failed to run the call in real time, in
// which case the line may rightly give up on some octets.
func overloaded(a, b isdn.Line) bool { return a.Status().Underruns+b.Status().Underruns > 0 }

func loopback(t testing.TB) *net.UDPConn {
	t.Helper()
	c, err := net.ListenUDP("udp4", net.UDPAddrFromAddrPort(netip.MustParseAddrPort("127.0.0.1:0")))
	if err != nil {
		t.Fatal(err)
	}
	_ = c.SetReadBuffer(1 << 20)
	t.Cleanup(func() { c.Close() })
	return c
}

// A datagram is one that passed a relay.
type datagram struct {
	at         time.Duration
	fromCaller bool
	data       []byte
}

// A relay stands before a listener like a NAT, and records what passes.
type relay struct {
	t      testing.TB
	front  *net.UDPConn
	target netip.AddrPort
	began  time.Time

	mu     sync.Mutex
	back   *net.UDPConn
	caller netip.AddrPort
	seen   []datagram
}

func newRelay(t testing.TB, l *Listener) *relay {
	r := &relay{t: t, front: loopback(t), target: l.Addr(), began: time.Now()}
	r.rebind()
	go r.pump(r.front)
	return r
}

func (r *relay) address() string { return r.front.LocalAddr().String() }

// rebind gives the caller a new address, as the listener sees it.
func (r *relay) rebind() {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.back != nil {
		r.back.Close()
	}
	r.back = loopback(r.t)
	go r.pump(r.back)
}

func (r *relay) pump(c *net.UDPConn) {
	for {
		b := make([]byte, 1500)
		n, from, err := c.ReadFromUDPAddrPort(b)
		if err != nil {
			return
		}
		r.mu.Lock()
		r.seen = append(r.seen, datagram{time.Since(r.began), c == r.front, b[:n]})
		if c == r.front {
			r.caller = from
			_, _ = r.back.WriteToUDPAddrPort(b[:n], r.target)
		} else {
			_, _ = r.front.WriteToUDPAddrPort(b[:n], r.caller)
		}
		r.mu.Unlock()
	}
}

func (r *relay) record() []datagram {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.seen
}
