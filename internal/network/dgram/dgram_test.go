package dgram

import (
	"net"
	"net/netip"
	"os"
	"runtime"
	"testing"
	"testing/synctest"
	"time"

	"golang.org/x/net/ipv4"
)

func TestLoopback(t *testing.T) {
	addr, err := Lookup(t.Context(), "::ffff:127.0.0.1")
	if err != nil {
		t.Fatal(err)
	}
	s, err := System{}.Bind(netip.AddrPortFrom(addr, 0))
	if err != nil {
		t.Fatal(err)
	}
	if local, err := (System{}).Route(Local(s)); err != nil || local.String() != "127.0.0.1" {
		t.Errorf("routed from %v: %v", local, err)
	}
	SetDSCP(s, Expedited)
	if tos, err := ipv4.NewConn(s.(*net.UDPConn)).TOS(); tos != 0xB8 && runtime.GOOS != "windows" {
		t.Errorf("TOS %X: %v", tos, err)
	}
	new(Sender).Send(s, []byte("cells"), Local(s))
	Pump(s, 9, func(from netip.AddrPort, datagram []byte) {
		if from != Local(s) || string(datagram) != "cells" {
			t.Errorf("%q from %v", datagram, from)
		}
		s.Close()
	})
}

func TestLocalhostNeedsNoResolver(t *testing.T) {
	if addr, err := Lookup(t.Context(), "LocalHost"); err != nil || addr.String() != "127.0.0.1" {
		t.Error(addr, err)
	}
}

// A clogged socket takes so long to find room for each datagram.
type clogged struct {
	Socket
	takes    time.Duration
	deadline time.Time
}

func (c *clogged) SetWriteDeadline(t time.Time) error {
	c.deadline = t
	return nil
}

func (c *clogged) WriteToUDPAddrPort(p []byte, _ netip.AddrPort) (int, error) {
	if time.Sleep(min(c.takes, time.Until(c.deadline))); !time.Now().Before(c.deadline) {
		return 0, os.ErrDeadlineExceeded
	}
	return len(p), nil
}

func TestStalledInterfaceDoesNotHoldUpTheLine(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var w Sender
		s, began := &clogged{takes: time.Hour}, time.Now()
		for range 600 { // a second of six channels
			w.Send(s, nil, netip.AddrPort{})
		}
		if took := time.Since(began); took > time.Second/2 || !w.Failed() {
			t.Errorf("a second's datagrams took %v; failed is %v", took, w.Failed())
		}
		for _, s.takes = range []time.Duration{0, 20 * time.Millisecond} {
			if w.Send(s, nil, netip.AddrPort{}); w.Failed() {
				t.Errorf("with room after %v, a datagram was lost", s.takes)
			}
		}
	})
}
