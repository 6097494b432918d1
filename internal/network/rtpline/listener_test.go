package rtpline

import (
	"log/slog"
	"net/netip"
	"testing"
	"testing/synctest"
	"time"

	"github.com/j52/j52/internal/network/admit"
	"github.com/j52/j52/internal/network/dgram"
	"github.com/j52/j52/internal/network/media"
)

// unbound returns a listener for payload type 0 that has no real socket.
func unbound(policy admit.Policy) *listener {
	return &listener{
		spec: spec{timeout: defaultTimeout}, options: Options{Policy: policy, Log: slog.New(slog.DiscardHandler)},
		agreement: media.Agreement{Receive: []media.Format{{}}}, sockets: []dgram.Socket{nil},
	}
}

// kept gives a listener a packet, and reports whether it is to be played.
func kept(l *listener, from string) bool {
	before := 0
	if l.source != nil {
		before = l.source.backlog.Len()
	}
	l.hear(nil, dgram.Arrival{Route: dgram.Route{Remote: netip.MustParseAddrPort(from)}}, []byte{0: 0x80, 12: 0xFF})
	return l.source != nil && l.source.backlog.Len() != before
}

func TestOnlyAllowedSourcesAreHeard(t *testing.T) {
	l := unbound(admit.Policy{Allow: []netip.Prefix{netip.MustParsePrefix("192.0.2.7/32")}})
	if kept(l, "192.0.2.8:4000") || !kept(l, "192.0.2.7:4000") {
		t.Errorf("the source is %+v", l.source)
	}
}

func TestARestartCarriesOnButARivalWaits(t *testing.T) {
	const first, second = "127.0.0.1:4000", "127.0.0.1:4002"
	for _, rival := range []bool{false, true} {
		synctest.Test(t, func(t *testing.T) {
			l := unbound(admit.Policy{})
			kept(l, first)
			if rival && kept(l, second) {
				t.Error("a second source is mixed in")
			}
			if !kept(l, first) || l.claim() == nil {
				t.Fatal("the first source is not played")
			}
			time.Sleep(2 * restartTime)
			if kept(l, second) == rival {
				t.Errorf("after a pause, with rival %v, the source is %v", rival, l.source.from)
			}
		})
	}
}
