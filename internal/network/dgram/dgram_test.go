package dgram

import (
	"net/netip"
	"os"
	"strings"
	"testing"
	"testing/synctest"
	"time"
)

func TestLoopback(t *testing.T) {
	s := bind(t, "127.0.0.1:0")
	if local, err := (System{}).Source(s.Addr()); err != nil || local.String() != "127.0.0.1" {
		t.Errorf("routed from %v: %v", local, err)
	}
	if err := SendTo(s, nil, netip.MustParseAddrPort("[::1]:9")); err == nil {
		t.Error("an IPv4 socket sent to an IPv6 address")
	}
	if _, err := (System{}).Bind(s.Addr()); err == nil || !strings.Contains(err.Error(), "in use by another program") {
		t.Errorf("a busy port gave %v", err)
	}
	var p Path
	p.Aim(s, Route{Remote: s.Addr()})
	cells, buf := []byte("cells"), make([]byte, 9)
	allocations := testing.AllocsPerRun(20, func() {
		p.Send(cells)
		if n, from, err := s.Read(buf); err != nil || from.Remote != s.Addr() || string(buf[:n]) != "cells" {
			t.Errorf("%q from %v: %v", buf[:n], from, err)
		}
	})
	if allocations != 0 {
		t.Errorf("%v allocations for a datagram", allocations)
	}
}

// bind opens a socket, which closes by itself if a test waits on it in vain.
func bind(t *testing.T, address string) *socket {
	s, err := System{}.Bind(netip.MustParseAddrPort(address))
	if err != nil {
		t.Skipf("needs %s: %v", address, err)
	}
	limit := time.AfterFunc(time.Minute, func() { s.Close() })
	t.Cleanup(func() {
		limit.Stop()
		s.Close()
	})
	return s.(*socket)
}

func TestMappedAddressIsIPv4(t *testing.T) {
	if addr, err := new(System).Lookup(t.Context(), "::ffff:127.0.0.1"); err != nil || !addr.Is4() {
		t.Error(addr, err)
	}
}

func TestLocalhostNeedsNoResolver(t *testing.T) {
	if addr, err := new(System).Lookup(t.Context(), "LocalHost"); err != nil || addr.String() != "127.0.0.1" {
		t.Error(addr, err)
	}
}

// A clogged socket takes so long to find room for each datagram.
type clogged struct {
	Socket
	takes time.Duration
}

func (c *clogged) Writer(Route) Writer {
	return func(_ []byte, patience time.Duration) error {
		time.Sleep(min(c.takes, patience))
		if c.takes >= patience {
			return os.ErrDeadlineExceeded
		}
		return nil
	}
}

func TestStalledInterfaceDoesNotHoldUpTheLine(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var w Path
		s, began := &clogged{takes: time.Hour}, time.Now()
		w.Aim(s, Route{})
		for range 600 { // a second of six channels
			w.Send(nil)
		}
		if took := time.Since(began); took > time.Second/2 || !w.Failed() {
			t.Errorf("a second's datagrams took %v; failed is %v", took, w.Failed())
		}
		for _, s.takes = range []time.Duration{0, 20 * time.Millisecond} {
			w.Send(nil)
			if w.Failed() {
				t.Errorf("with room after %v, a datagram was lost", s.takes)
			}
		}
	})
}
