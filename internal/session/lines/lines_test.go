package lines

import (
	"context"
	"fmt"
	"log/slog"
	"net"
	"net/netip"
	"sync"
	"testing"
	"time"

	"github.com/j52/j52/internal/session"
	"github.com/j52/j52/internal/session/terminal"
)

var quiet = slog.New(slog.DiscardHandler)

var packetLines = map[string]string{"udp": "udp://%s", "aal2": "aal2://%s", "sip": "sip:studio@%s"}

func freeAddress(t *testing.T) string {
	c, err := net.ListenPacket("udp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer c.Close()
	return c.LocalAddr().String()
}

func mustOpen(t *testing.T, s Config) *Endpoint {
	t.Helper()
	p, err := Open(s, quiet)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { p.Close() })
	return p
}

// admitted dials a listener from loopback, and counts the calls that it takes at once.
func admitted(t *testing.T, listener Config, callers int, patience time.Duration) (n int) {
	port := mustOpen(t, listener)
	ctx, cancel := context.WithTimeout(t.Context(), patience)
	var calls sync.WaitGroup
	defer calls.Wait()
	defer cancel()
	hold := func(c *Connection) {
		defer c.Close()
		for ctx.Err() == nil {
			_, due, err := c.Read()
			if err != nil || c.Write(make([]byte, due*c.Info().Channels)) != nil {
				return
			}
		}
	}
	for range callers {
		dialler := mustOpen(t, Config{Spec: listener.Spec, Dials: true, Shape: session.Shape{Channels: 1}})
		calls.Go(func() {
			if c, err := dialler.Connect(ctx); err == nil {
				hold(c)
			}
		})
		c, err := port.Connect(ctx)
		if err != nil {
			return n
		}
		calls.Go(func() { hold(c) })
		n++
	}
	return n
}

func TestEveryPacketLineAdmitsWhomItIsTold(t *testing.T) {
	for kind, form := range packetLines {
		t.Run(kind, func(t *testing.T) {
			t.Parallel()
			listener := func(network string) Config {
				return Config{Spec: fmt.Sprintf(form, freeAddress(t)), Calls: 2, Allow: []netip.Prefix{netip.MustParsePrefix(network)}}
			}
			if n := admitted(t, listener("127.0.0.0/8"), 2, time.Minute); n != 2 {
				t.Errorf("%d of two allowed callers are on at once", n)
			}
			if admitted(t, listener("192.0.2.0/24"), 1, time.Second) > 0 {
				t.Error("a caller from another network got in")
			}
		})
	}
}

// Each line refuses these values itself, which shows that they have reached it.
func TestTuningReachesEveryPacketLine(t *testing.T) {
	for _, form := range packetLines {
		for _, s := range []Config{{DSCP: 64}, {MinBuffer: time.Hour}, {MaxBuffer: time.Hour}} {
			s.Spec = fmt.Sprintf(form, freeAddress(t))
			if p, err := Open(s, quiet); err == nil {
				p.Close()
				t.Errorf("%+v was ignored", s)
			}
		}
	}
}

func TestUDPCallerNamesItsFraming(t *testing.T) {
	for profile, want := range []terminal.Framing{terminal.H221, terminal.H0, terminal.H11, terminal.H12, terminal.None} {
		if got, err := framingOf(uint8(profile), Config{}); got != want || err != nil {
			t.Errorf("profile %d is %v: %v", profile, got, err)
		}
	}
	for profile, s := range map[uint8]Config{0: {Circuit: &Circuit{}}, circuitProfile: {}, 6: {}} {
		if _, err := framingOf(profile, s); err == nil {
			t.Errorf("profile %d was taken by %+v", profile, s)
		}
	}
}

func TestCircuitOnACardIsLeasedTimeSlots(t *testing.T) {
	s := Config{Spec: "dahdi:1?x=y", Shape: session.Shape{Channels: 3}, Circuit: &Circuit{Slots: []int{14, 15, 17}}}
	if spec, shape := forCard("1?x=y", s); spec != "1?slots=14,15,17&x=y" || shape.Channels != 0 || s.Paid() {
		t.Errorf("%s, %+v", spec, shape)
	}
}

func TestListenerIsNamedWithThePortThatItGot(t *testing.T) {
	for _, form := range packetLines {
		s := Config{Spec: fmt.Sprintf(form, "127.0.0.1:0")}
		bound := mustOpen(t, s).Address()
		if got, want := s.At(bound), fmt.Sprintf(form, bound); got != want || bound.Port() == 0 {
			t.Errorf("%s, want %s", got, want)
		}
	}
}
