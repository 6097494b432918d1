package udp

import (
	"bytes"
	"context"
	"errors"
	"log/slog"
	"math"
	"net"
	"net/netip"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/j52/j52/internal/network/dgram"
	"github.com/j52/j52/isdn"
	"github.com/j52/j52/isdn/udp/internal/protocol"
)

const ms = time.Millisecond

func TestCallsFollowOneAnother(t *testing.T) {
	bothWays(t, func(t *testing.T, key []byte) {
		l := listen(t, Config{Key: key})
		a, b := connect(t, l, Config{Key: key, Channels: 6, Bearer: isdn.Multirate, Profile: 9})
		info := b.Info()
		if info.Channels != 6 || info.Bearer != isdn.Multirate || b.Profile() != 9 || info.Encrypted != (key != nil) || !info.RealTime {
			t.Errorf("%+v, profile %d", info, b.Profile())
		}
		talk(t, a, b, 200*ms, nil)
		a, b = connect(t, l, Config{Key: key, Parity: NoParity})
		talk(t, b, a, 200*ms, nil)
		if _, _, err := a.Read(); !errors.Is(err, net.ErrClosed) {
			t.Errorf("a closed line gave %v", err)
		}
	})
}

func TestIPv6(t *testing.T) {
	t.Parallel()
	l, err := Listen(Config{Address: "[::1]:0"})
	if err != nil {
		t.Skipf("needs IPv6 loopback: %v", err)
	}
	defer l.Close()
	a, b := connect(t, l, Config{})
	talk(t, a, b, 100*ms, nil)
}

func TestLossIsRepaired(t *testing.T) {
	bothWays(t, func(t *testing.T, key []byte) {
		l := listen(t, Config{Key: key})
		a, b := connect(t, l, Config{Key: key, Channels: 1, Parity: 6, Impair: Impairment{Loss: 0.1}})
		talk(t, a, b, 1500*ms, nil)
		if s := b.Status(); s.PacketsRecovered == 0 && !overloaded(a, b) || s.Packets < 100 {
			t.Errorf("%+v", s)
		}
	})
}

func TestImpairmentOfDatagramsAndClock(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := newEdge(Impairment{Loss: 0.2, Jitter: 40 * ms, Drift: 1000})
		passed := make(chan time.Duration, 1000)
		for range cap(passed) {
			s.mangle(s.faults.Load(), 0, dgram.Route{}, 0, nil, func(_ dgram.Route, at time.Duration, _ []byte) { passed <- at })
		}
		time.Sleep(20 * ms)
		synctest.Wait()
		half := len(passed)
		time.Sleep(20 * ms)
		synctest.Wait()
		if all := len(passed); half < 350 || half > 450 || all < 750 || all > 850 || s.now() != 40*ms+40*time.Microsecond {
			t.Errorf("%d passed in 20 ms and %d in 40; the clock reads %v", half, all, s.now())
		}
	})
}

func TestCallerChangesAddress(t *testing.T) {
	bothWays(t, func(t *testing.T, key []byte) {
		l := listen(t, Config{Key: key})
		r := newRelay(t, l)
		a, b := connect(t, l, Config{Key: key, Address: r.address()})
		talk(t, a, b, 600*ms, r.rebind)
		if a.Status().Alarm != "" && !overloaded(a, b) {
			t.Errorf("the return path did not follow: %+v", a.Status())
		}
	})
}

func TestKeyedCallIsPrivateAndIgnoresForgeries(t *testing.T) {
	inBothVersions(t, testKeyedCallIsPrivateAndIgnoresForgeries)
}

func testKeyedCallIsPrivateAndIgnoresForgeries(t *testing.T) {
	l := listen(t, Config{Key: testKey})
	r := newRelay(t, l)
	a, b := connect(t, l, Config{Key: testKey, Address: r.address(), Channels: 1})
	forge := func(b []byte) {
		if _, err := r.back.WriteToUDPAddrPort(b, r.target); err != nil {
			t.Error(err)
		}
	}
	talk(t, a, b, 400*ms, func() {
		// All from the caller's own address: a clear-text end of the call, a fatal
		// alert, and everything so far both as it was and with a bit changed.
		_, _ = protocol.NewSession(0, a.call, false, protocol.Depth{}, forge).Clear(0)
		forge([]byte{21, 0xFE, 0xFD, 0, 0, 0, 0, 0, 0, 0, 99, 0, 2, 2, 40})
		for _, d := range r.record() {
			forge(d.data)
			changed := bytes.Clone(d.data)
			changed[9] ^= 1
			forge(changed)
		}
	})
	plain := []byte{pattern(0), pattern(1), pattern(2), pattern(3), pattern(4), pattern(5)}
	for _, d := range r.record() {
		if bytes.Contains(d.data, plain) || bytes.Contains(d.data, testKey) {
			t.Fatalf("in the clear: % X", d.data)
		}
	}
}

func TestReplayedRecordsAreNotHeard(t *testing.T) { inBothVersions(t, testReplayedRecordsAreNotHeard) }

func testReplayedRecordsAreNotHeard(t *testing.T) {
	l := listen(t, Config{Key: testKey})
	r := newRelay(t, l)
	a, b := connect(t, l, Config{Key: testKey, Address: r.address()})
	near, far := &end{line: a}, &end{line: b}
	tickUntil := func(done func() bool) {
		for !done() {
			if err := far.tick(); err != nil {
				t.Fatal(err)
			}
		}
	}
	if err := near.tick(); err != nil {
		t.Fatal(err)
	}
	tickUntil(func() bool { return far.got > 0 && b.Status().Alarm != "" })
	for _, d := range r.record() {
		if d.fromCaller {
			_, _ = r.back.WriteToUDPAddrPort(d.data, r.target)
		}
	}
	ticks := 0
	tickUntil(func() bool { ticks++; return ticks > 10 })
	if b.Status().Alarm == "" {
		t.Error("a replay passed for a sign of life")
	}
	if err := near.tick(); err != nil {
		t.Fatal(err)
	}
	tickUntil(func() bool { return b.Status().Alarm == "" })
	l.Close()
	a.release()
	a.Close()
	b.Close()
}

// logLines passes on what is logged.
type logLines chan string

func (c logLines) Write(b []byte) (int, error) {
	c <- string(b)
	return len(b), nil
}

func TestRefusalsAreExplainedAtBothEnds(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		ours         Config
		key          []byte
		told, logged string
	}{
		{Config{Key: testKey}, nil, "needs a key", "it has no key"},
		{Config{Key: testKey}, []byte("some other long key"), "different keys", "wrong key"},
		{Config{Key: []byte("first line\nsecond line")}, []byte("first line\r\nsecond line"), "end in CRLF, and the line endings", "end in LF, and the line endings"},
		{Config{}, testKey, "far end has none", "this end has none"},
		{Config{Allow: []netip.Prefix{netip.MustParsePrefix("192.0.2.0/24")}}, nil, "does not allow", "not allowed"},
	} {
		lines := make(logLines)
		c.ours.Log = slog.New(slog.NewTextHandler(lines, nil))
		l := listen(t, c.ours)
		_, err := dial(t, Config{Address: l.Addr().String(), Key: c.key})
		if !errors.Is(err, isdn.ErrRefused) || !strings.Contains(err.Error(), c.told) {
			t.Fatalf("got %v, want %q", err, c.told)
		}
		if line := <-lines; !strings.Contains(line, c.logged) {
			t.Errorf("logged %q, want %q", line, c.logged)
		}
	}
}

func TestRestartedCallerGetsBackIn(t *testing.T) {
	bothWays(t, func(t *testing.T, key []byte) {
		l := listen(t, Config{Key: key})
		a, b := connect(t, l, Config{Key: key})
		a.release() // as if killed
		a.Close()
		ended := make(chan error, 1)
		go func() { ended <- (&end{line: b}).run(nil) }()
		// A loaded machine may take longer than one attempt allows.
		redialled := make(chan isdn.Line)
		go func() {
			for t.Context().Err() == nil {
				if line, err := dial(t, Config{Address: l.Addr().String(), Key: key}); err == nil {
					redialled <- line
					return
				}
			}
		}()
		if err := <-ended; !errors.Is(err, protocol.ErrDisplaced) {
			t.Fatal(err)
		}
		answered, err := l.Connect(t.Context())
		if err != nil {
			t.Fatal(err)
		}
		talk(t, <-redialled, answered, 100*ms, nil)
	})
}

func TestRestartedListenerEndsTheOldCall(t *testing.T) {
	bothWays(t, func(t *testing.T, key []byte) {
		l := listen(t, Config{Key: key})
		r := newRelay(t, l)
		a, b := connect(t, l, Config{Key: key, Address: r.address()})
		fresh := listen(t, Config{Key: key})
		r.mu.Lock()
		r.target = fresh.Addr()
		r.mu.Unlock()
		l.Close()
		if err := (&end{line: b}).run(nil); !errors.Is(err, net.ErrClosed) {
			t.Error(err)
		}
		if err := (&end{line: a}).run(nil); !errors.Is(err, protocol.ErrGone) {
			t.Error(err)
		}
	})
}

func TestConnectEndsWithItsContextOrPort(t *testing.T) {
	t.Parallel()
	caller, err := Dial(Config{Address: loopback(t).LocalAddr().String()})
	if err != nil {
		t.Fatal(err)
	}
	for _, port := range []isdn.Port{caller, listen(t, Config{})} {
		ctx, cancel := context.WithTimeout(t.Context(), 20*ms)
		line, err := port.Connect(ctx)
		cancel()
		if line != nil || !errors.Is(err, context.DeadlineExceeded) {
			t.Errorf("%T: %v", port, err)
		}
		time.AfterFunc(20*ms, func() { port.Close() })
		for range 2 {
			if line, err := port.Connect(t.Context()); line != nil || !errors.Is(err, net.ErrClosed) {
				t.Errorf("%T: %v", port, err)
			}
		}
	}
}

func TestBadConfigurations(t *testing.T) {
	const to = "127.0.0.1:5252"
	for want, cfg := range map[string]Config{
		"is not HOST:PORT":   {Address: "::1:5252"},
		"up to 65535":        {Address: "127.0.0.1:70000"},
		"host and port":      {Address: ":5252"},
		"1 to 32 channels":   {Address: to, Channels: 33},
		"at least 16":        {Address: to, Key: []byte("secret")},
		"0 bytes long":       {Address: to, Key: []byte{}},
		"0 to 63":            {Address: to, DSCP: 64},
		"1 to 1024 calls":    {Address: to, Calls: -1},
		"multiple of 10ms":   {Address: to, ParitySpan: 25 * ms},
		"10ms to 160ms":      {Address: to, ParitySpan: -time.Second},
		"at most 32 parity":  {Address: to, Parity: 33},
		"shorten the parity": {Address: to, Channels: 32, ParitySpan: 160 * ms},
		"0 to 10s":           {Address: to, MaxBuffer: time.Minute},
		"above its maximum":  {Address: to, MinBuffer: 50 * ms, MaxBuffer: 40 * ms},
		"out of range":       {Address: to, Impair: Impairment{Loss: math.NaN()}},
	} {
		if _, err := Dial(cfg); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
	if _, err := Listen(Config{Address: listen(t, Config{}).Addr().String()}); err == nil || !strings.Contains(err.Error(), "in use by another program") {
		t.Errorf("a busy port gave %v", err)
	}
}

func TestExposureNeedsProtection(t *testing.T) {
	allow := []netip.Prefix{netip.MustParsePrefix("192.0.2.0/24")}
	for i, cfg := range []Config{{}, {Key: testKey}, {Allow: allow}, {Open: true}} {
		cfg.Address = ":5252"
		s, err := cfg.check()
		if err != nil {
			t.Fatal(err)
		}
		if _, err := s.policy(netip.Addr{}); errors.Is(err, ErrExposed) != (i == 0) {
			t.Errorf("%+v: %v", cfg, err)
		}
	}
}

func TestNoAllocationOnTheClearPath(t *testing.T) {
	a, b := connect(t, listen(t, Config{}), Config{Channels: 6})
	near, far := &end{line: a}, &end{line: b}
	// The count covers the whole process, sockets' goroutines included.
	if n := testing.AllocsPerRun(30, func() { _, _ = near.tick(), far.tick() }); n > 0 || far.got == 0 {
		t.Errorf("%v allocations a tick, with %d octets received", n, far.got)
	}
	a.release()
}
