package sip

import (
	"context"
	"net"
	"net/netip"
	"testing"
	"time"

	"golang.org/x/net/ipv4"
)

func TestDSCPIsSetOnBothEndsSockets(t *testing.T) {
	for _, c := range []struct {
		option int
		query  string
		want   int
	}{{0, "", 46}, {NoDSCP, "", 0}, {34, "", 34}, {34, "?dscp=0", 0}, {NoDSCP, "?dscp=10", 10}} {
		ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
		defer cancel()
		answering, err := Open("sip:127.0.0.1:0"+c.query, Options{DSCP: c.option})
		if err != nil {
			t.Fatal(err)
		}
		defer answering.Close()
		at := answering.(interface{ Addr() netip.AddrPort }).Addr()
		calling, err := Open("sip:"+at.String()+c.query, Options{Call: true, DSCP: c.option})
		if err != nil {
			t.Fatal(err)
		}
		defer calling.Close()
		near, err := calling.Connect(ctx)
		if err != nil {
			t.Fatal(err)
		}
		defer near.Close()
		far, err := answering.Connect(ctx)
		if err != nil {
			t.Fatal(err)
		}
		defer far.Close()
		for _, s := range []any{near.(*line).channels[0].call.media.socket, far.(*line).channels[0].call.media.socket} {
			if tos, err := ipv4.NewConn(s.(*net.UDPConn)).TOS(); tos != c.want<<2 {
				t.Errorf("%+v: TOS %d, %v", c, tos, err)
			}
		}
	}
}
