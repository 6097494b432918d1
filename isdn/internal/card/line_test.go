package card

import (
	"log/slog"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/j52/j52/internal/test/cardbed/pattern"
	"github.com/j52/j52/isdn"
	"github.com/j52/j52/isdn/internal/q931"
)

// leased runs a test on four slots between two cards, once with a driver that
// keeps slots in step and once with one that starts each on its own.
func leased(t *testing.T, test func(t *testing.T, n *network, a, b *pattern.Runner)) {
	for name, aligned := range map[string]bool{"aligned": true, "separate": false} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				n := newNetwork(t, e1Slots)
				n.aligned = aligned
				a, b := pattern.Connect(t, n.open("0?slots=17,1-3", Options{Call: true}), n.open("1?slots=1-3,17", Options{}), 4)
				test(t, n, a, b)
				a.Stop()
				b.Stop()
				if open := n.openStreams(); open != 0 {
					t.Errorf("%d slots were left open", open)
				}
			})
		})
	}
}

// keepsTime checks that a line has delivered every octet time since start.
func keepsTime(t *testing.T, n *network, r *pattern.Runner) {
	t.Helper()
	got, _ := r.Received()
	if want := int(time.Since(n.start) / isdn.OctetTime); got > want || got < want-3*fakeBlock {
		t.Errorf("%d octet times delivered of %d", got, want)
	}
}

func TestLeasedSlotsKeepTheOrderGiven(t *testing.T) {
	leased(t, func(t *testing.T, n *network, a, b *pattern.Runner) {
		pattern.Intact(t, time.Second, a, b)
		_, channels := b.Received()
		for i, c := range channels {
			if c.From != (i+1)%4 || c.Delay != 240 {
				t.Errorf("channel %d carries %d, %d octets late", i, c.From, c.Delay)
			}
		}
		keepsTime(t, n, b)
		if s := b.Status(); s != (isdn.Status{Buffer: 30 * time.Millisecond}) {
			t.Errorf("%+v", s)
		}
	})
}

func TestUnderrun(t *testing.T) {
	leased(t, func(t *testing.T, n *network, a, b *pattern.Runner) {
		a.Stall(15 * time.Millisecond)
		pattern.Intact(t, 200*time.Millisecond, a, b)

		for i, buffer := range []time.Duration{45000, 67500, 101250, 125000, 125000} {
			a.Stall(250 * time.Millisecond)
			time.Sleep(500 * time.Millisecond)
			if s := a.Status(); s != (isdn.Status{Underruns: uint64(i + 1), Buffer: buffer * time.Microsecond}) {
				t.Errorf("after %d stalls: %+v", i+1, s)
			}
		}
		pattern.Intact(t, time.Second, a, b)
		keepsTime(t, n, a)
		if _, late := a.Received(); late[0].Breaks != 0 {
			t.Error("the late end lost some of what it received")
		}
		if _, far := b.Received(); !far[0].Locked || far[0].Delay > maxGrownLead+fakeBlock {
			t.Errorf("the stalls have added to the delay: %+v", far[0])
		}
	})
}

func TestOverrunIsDeliveredAsLost(t *testing.T) {
	leased(t, func(t *testing.T, n *network, a, b *pattern.Runner) {
		a.Stall(3 * time.Second)
		time.Sleep(3500 * time.Millisecond)
		_, channels := a.Received()
		if lost := channels[3].Lost; a.Status().Overruns != 1 || lost < 24000-fakeBlock || lost > 24000+fakeBlock {
			t.Errorf("%d octets lost; %+v", lost, a.Status())
		}
		if a.Locked() != 4 || b.Locked() != 4 {
			t.Error("the line has not recovered")
		}
		pattern.Intact(t, time.Second, a, b)
		keepsTime(t, n, a)
	})
}

func TestACardThatStopsDoesNotStopTheLine(t *testing.T) {
	leased(t, func(t *testing.T, n *network, a, b *pattern.Runner) {
		n.set(func() { n.spans[0].stopped = true })
		time.Sleep(200 * time.Millisecond)
		keepsTime(t, n, a)
		if alarm := a.Status().Alarm; !strings.Contains(alarm, "no clock") {
			t.Errorf("alarm %q", alarm)
		}
		n.set(func() { n.spans[0].alarm = "red alarm" })
		time.Sleep(time.Second)
		if alarm := a.Status().Alarm; alarm != "card:0: red alarm" {
			t.Errorf("alarm %q", alarm)
		}
		n.set(func() { n.spans[0].stopped, n.spans[0].alarm = false, "" })
		time.Sleep(time.Second)
		if a.Locked() != 4 || b.Locked() != 4 || a.Status().Alarm != "" {
			t.Errorf("the line has not recovered: %+v", a.Status())
		}
		pattern.Intact(t, time.Second, a, b)
		keepsTime(t, n, a)
	})
}

func TestCloseSendsWhatWasWritten(t *testing.T) {
	leased(t, func(t *testing.T, _ *network, a, b *pattern.Runner) {
		a.Stop()
		sent, _ := a.Received()
		if _, far := b.Received(); far[0].Good < sent-20 {
			t.Errorf("%d octets of %d had arrived when Close returned", far[0].Good, sent)
		}
	})
}

func TestLegsOnDifferentClocksStayBounded(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		n := newNetwork(t, briSlots)
		n.spans[2].ppm = 10000
		l := newLine(isdn.Info{Channels: 2}, maxBuffer, func() {})
		for i, span := range []int{0, 2} {
			s, _ := n.spans[span].Stream([]int{1})
			l.join(s, i, 1)
		}
		r := pattern.Run(t, l)
		time.Sleep(35 * time.Second) // the fast one gains 2,800 octets
		keepsTime(t, n, r)
		if s := r.Status(); s.Overruns != 3 {
			t.Errorf("%+v", s)
		}
	})
}

// A loopStream receives what it sends, and allocates nothing.
type loopStream struct{ last []byte }

func (*loopStream) Start(int, bool) error        { return nil }
func (*loopStream) Wait(time.Duration)           {}
func (*loopStream) Close() error                 { return nil }
func (s *loopStream) Read(p []byte) (int, error) { return copy(p, s.last), nil }

func (s *loopStream) Write(p []byte) (int, error) {
	copy(s.last, p)
	return len(p), nil
}

func TestRestrictedSetsBit8AndNothingAllocates(t *testing.T) {
	l := newLine(isdn.Info{Channels: 3, Bearer: isdn.Restricted}, defaultBuffer, func() {})
	l.join(&loopStream{make([]byte, 80)}, 0, 1)
	l.join(&loopStream{make([]byte, 80)}, 2, 1)
	var rx isdn.Block
	tx := make([]byte, 3*80)
	allocs := testing.AllocsPerRun(100, func() {
		rx, _, _ = l.Read()
		_ = l.Write(tx)
		_ = l.Status()
	})
	if allocs != 0 || string(rx.Octets[:3]) != "\x01\xff\x01" || rx.Down != 0b010 || len(rx.Lost) != 0 {
		t.Errorf("%v allocations; read % x, down %b, %d lost", allocs, rx.Octets[:3], rx.Down, len(rx.Lost))
	}
}

func TestWhatTheSpansCannotCarryIsRefusedAtOpen(t *testing.T) {
	for _, c := range []struct {
		primary bool
		spec    string
		o       Options
		words   string
	}{
		{true, "0?slots=15-17", Options{}, "card:0: time slot 16 is not set up as a clear channel; those that are: 1-15,17-31"},
		{true, "0?mode=ptmp", Options{}, "leave out mode=ptmp"},
		{false, "0/123", Options{Call: true, Channels: 3}, "as in card:0,1"},
		{false, "0-2/123?bearer=h0", Options{Call: true}, "one primary rate span"},
		{false, "0?trace=/dev/null", Options{}, "not a D-channel trace"},
	} {
		n := newNetwork(t, map[bool]q931.Slots{true: e1Slots, false: briSlots}[c.primary])
		_, err := Open(n.driver(), c.spec, c.o)
		wantError(t, err, c.words)
	}
}

func TestAnsweringAnyoneDrawsOneWarning(t *testing.T) {
	for _, c := range []struct {
		spec string
		call bool
		want int
	}{{"0", false, 1}, {"0,1?number=555", false, 1}, {"0?allow=555", false, 0}, {"0?slots=1", false, 0}, {"0/555", true, 0}} {
		synctest.Test(t, func(t *testing.T) {
			var log strings.Builder
			p, err := Open(newNetwork(t, e1Slots).driver(), c.spec, Options{Call: c.call, Log: slog.New(slog.NewTextHandler(&log, nil))})
			if err != nil {
				t.Fatal(err)
			}
			if err := p.Close(); err != nil || strings.Count(log.String(), `WARN msg="any caller`) != c.want {
				t.Errorf("%s: %v\n%s", c.spec, err, &log)
			}
		})
	}
}
