package dgram

import (
	"net"
	"net/netip"
	"runtime"
	"testing"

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
	Send(s, []byte("cells"), Local(s))
	Pump(s, 9, func(from netip.AddrPort, datagram []byte) {
		if from != Local(s) || string(datagram) != "cells" {
			t.Errorf("%q from %v", datagram, from)
		}
		s.Close()
	})
}
