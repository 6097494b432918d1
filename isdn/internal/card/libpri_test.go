package card

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/j52/j52/internal/test/cardbed/exchange"
	"github.com/j52/j52/internal/test/cardbed/pattern"
	"github.com/j52/j52/internal/test/testenv"
	"github.com/j52/j52/isdn"
)

const (
	reporter = "5551000"
	studio   = "5552000"
	stranger = "5553000"
)

// A variant is a kind of line.
type variant struct{ kind, access string }

var (
	euroPRI  = variant{"euro", "pri"}
	euroBus  = variant{"euro", "ptmp"}
	variants = []variant{euroPRI, {"euro", "ptp"}, euroBus, {"ni2", "pri"}, {"ni2", "ptp"}, {"ni2", "ptmp"}}
)

// settings are those that a spec needs on this kind of line.
func (v variant) settings() string {
	if v.access == "ptp" {
		return "?switch=" + v.kind + "&mode=ptp"
	}
	return "?switch=" + v.kind
}

// with runs a test in a bubble, on an exchange that has a leg for each number.
func (v variant) with(t *testing.T, numbers []string, test func(*testing.T, *network)) {
	needLibpri(t)
	synctest.Test(t, func(t *testing.T) {
		n := newExchange(t, v.kind, v.access, numbers...)
		t.Cleanup(func() {
			if open := n.openStreams(); open != 0 {
				t.Errorf("%d time slots were left open", open)
			}
		})
		test(t, n)
	})
}

// eachVariant runs a test on every kind of line, with the reporter on span 0
// and the studio on span 1.
func eachVariant(t *testing.T, test func(*testing.T, *network, variant)) {
	for _, v := range variants {
		t.Run(v.kind+"-"+v.access, func(t *testing.T) {
			v.with(t, []string{reporter, studio}, func(t *testing.T, n *network) { test(t, n, v) })
		})
	}
}

func (n *network) awaitCleared() {
	n.t.Helper()
	pattern.Await(n.t, "the exchange to have no calls", func() bool { return len(n.x.Connected(0))+len(n.x.Connected(1)) == 0 })
}

func wantError(t *testing.T, err error, words string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), words) {
		t.Errorf("got error %v, want one with %q", err, words)
	}
}

// listen keeps a port answering, for tests that expect no call to get through.
func listen(t *testing.T, p isdn.Port) {
	go func() {
		if l, err := p.Connect(t.Context()); err == nil {
			t.Errorf("answered %s", l.Info().Peer)
			l.Close()
		}
	}()
}

func TestCallsConnectAndClearFromEitherEnd(t *testing.T) {
	eachVariant(t, func(t *testing.T, n *network, v variant) {
		caller := n.open("0/"+studio+v.settings(), Options{Call: true})
		answerer := n.open("1"+v.settings(), Options{})
		for round := range 2 {
			a, b := pattern.Connect(t, caller, answerer, 2)
			if got := a.Info(); got != (isdn.Info{Channels: 2, Sends: true, Receives: true, RealTime: true, Peer: studio}) {
				t.Errorf("caller: %+v", got)
			}
			if got := b.Info(); got.Channels != 6 || got.Peer != reporter {
				t.Errorf("answerer: %+v", got)
			}
			pattern.Intact(t, 200*time.Millisecond, a, b)
			if _, channels := b.Received(); channels[1].Down || !channels[2].Down || channels[1].From != 1 {
				t.Errorf("answerer's channels: %+v", channels)
			}
			if round == 1 {
				a, b = b, a
			}
			start := time.Now()
			a.Stop()
			if err := b.Ended(); err != io.EOF || time.Since(start) > time.Second { //nolint:errorlint // the contract is io.EOF itself
				t.Errorf("after %v the far end read %v", time.Since(start), err)
			}
			n.awaitCleared()
		}
		if setups := n.x.Notes("setup"); len(setups) != 4 {
			t.Errorf("calls placed: %q", setups)
		}
		if complaints := n.x.Notes("libpri"); len(complaints) != 0 {
			t.Errorf("libpri complained: %q", complaints)
		}
	})
}

func TestCallsSurviveDroppedFrames(t *testing.T) {
	eachVariant(t, func(t *testing.T, n *network, v variant) {
		caller := n.open("0/"+studio+v.settings(), Options{Call: true})
		answerer := n.open("1"+v.settings(), Options{})
		drops := 0
		// lose drops one frame on either leg: the one after the next skip.
		lose := func(skip int) {
			n.set(func() {
				n.drop = func() bool {
					if skip--; skip != -1 {
						return false
					}
					drops++
					return true
				}
			})
		}
		// Setting up a call takes some 16 frames, and clearing one 12.
		const rounds = 16
		for round := range rounds {
			lose(round)
			a, b := pattern.Connect(t, caller, answerer, 1)
			time.Sleep(1100 * time.Millisecond) // in case the last frame was lost
			if round%2 == 1 {
				a, b = b, a
			}
			lose(round % 11)
			a.Stop()
			if err := b.Ended(); !errors.Is(err, io.EOF) {
				t.Errorf("round %d: the far end read %v", round, err)
			}
			n.awaitCleared()
			caller.(*switchedPort).do(func() { clear(caller.(*switchedPort).pacers[:]) })
			time.Sleep(1100 * time.Millisecond)
		}
		n.set(func() { n.drop = nil })
		if calls := len(n.x.Notes("setup")); drops < 2*rounds-4 || calls != rounds {
			t.Errorf("%d frames dropped, and %d calls placed", drops, calls)
		}
	})
}

func TestRefusalsAreReportedByCause(t *testing.T) {
	eachVariant(t, func(t *testing.T, n *network, v variant) {
		for number, words := range map[string]string{
			exchange.Busy: "calling 5550017: the number is busy (cause 17)",
			"5559999":     "calling 5559999: no such number (cause 1)",
		} {
			p := n.open("0/"+number+v.settings(), Options{Call: true})
			_, err := p.Connect(t.Context())
			if wantError(t, err, words); !errors.Is(err, isdn.ErrRefused) {
				t.Errorf("%v is not ErrRefused", err)
			}
			p.Close()
		}
	})
}

func TestNobodyThereIsNoRefusal(t *testing.T) {
	euroBus.with(t, []string{reporter, studio}, func(t *testing.T, n *network) {
		_, err := n.open("0/"+studio, Options{Call: true}).Connect(t.Context())
		if wantError(t, err, "no equipment responds"); errors.Is(err, isdn.ErrRefused) {
			t.Errorf("%v is ErrRefused", err)
		}
	})
}

func TestBearersAsLibpriReadsThem(t *testing.T) {
	for _, c := range []struct {
		v               variant
		bearer, note    string
		dialled, answer isdn.Bearer
		widths          [2]int
	}{
		{euroPRI, "64k", "capability=0x8 layer1=0", isdn.Unrestricted, isdn.Unrestricted, [2]int{2, 6}},
		// libpri reads the rate adaption, but does not pass it on.
		{variant{"ni2", "pri"}, "56k", "capability=0x8 layer1=0x21", isdn.Restricted, isdn.Unrestricted, [2]int{2, 6}},
		{euroBus, "speech", "capability=0 layer1=0x23", isdn.SpeechALaw, isdn.SpeechALaw, [2]int{1, 1}},
		{variant{"ni2", "pri"}, "speech", "capability=0 layer1=0x22", isdn.SpeechMuLaw, isdn.SpeechMuLaw, [2]int{1, 1}},
	} {
		c.v.with(t, []string{reporter, studio}, func(t *testing.T, n *network) {
			caller := n.open("0/"+studio+c.v.settings()+"&number=555-1000&bearer="+c.bearer, Options{Call: true})
			a, b := pattern.Connect(t, caller, n.open("1"+c.v.settings(), Options{}), 1)
			if len(n.x.Notes("from=5551000 "+c.note)) != 1 {
				t.Errorf("%s: libpri read %q", c.bearer, n.x.Notes("setup"))
			}
			if x, y := a.Info(), b.Info(); x.Bearer != c.dialled || y.Bearer != c.answer || [2]int{x.Channels, y.Channels} != c.widths {
				t.Errorf("%s: caller %+v, answerer %+v", c.bearer, x, y)
			}
		})
	}
}

func TestSixCallsAcrossThreeBasicAccesses(t *testing.T) {
	for name, c := range map[string]struct {
		legs          []string
		dial, allowed string
	}{
		"one number":      {[]string{reporter, reporter, reporter, studio, studio, studio}, studio, reporter},
		"several numbers": {[]string{"11", "12", "13", "21", "22", "23"}, "21,22,23", "11/12/13"},
	} {
		t.Run(name, func(t *testing.T) {
			euroBus.with(t, c.legs, func(t *testing.T, n *network) {
				a, b := pattern.Connect(t, n.open("0-2/"+c.dial, Options{Call: true, Channels: 6}), n.open("3,4,5?allow="+c.allowed, Options{}), 6)
				pattern.Intact(t, 200*time.Millisecond, a, b)
				a.Want(3)
				pattern.Await(t, "three channels", func() bool { return a.Locked() == 3 && b.Locked() == 3 })
				pattern.Intact(t, 200*time.Millisecond, a, b)
				if n.openStreams() != 6 || len(n.x.Notes("setup")) != 6 || b.Status().Alarm != "" {
					t.Errorf("%d slots open after %q; %+v", n.openStreams(), n.x.Notes("setup"), b.Status())
				}
			})
		})
	}
}

func TestADeadSpanIsPassedOver(t *testing.T) {
	variant{"euro", "ptp"}.with(t, []string{reporter, studio}, func(t *testing.T, n *network) {
		n.spans[2].n = newNetwork(t, briSlots) // plugged into nothing
		answerer, caller := n.open("1?mode=ptp", Options{}), n.open("2,0/"+studio+"?mode=ptp", Options{Call: true})
		_, err := caller.Connect(t.Context())
		wantError(t, err, "card:2: the exchange does not answer on the D-channel")
		pattern.Connect(t, caller, answerer, 2)
	})
}

func TestADroppedChannelIsRedialled(t *testing.T) {
	eachVariant(t, func(t *testing.T, n *network, v variant) {
		a, b := pattern.Connect(t, n.open("0/"+studio+v.settings(), Options{Call: true}), n.open("1"+v.settings(), Options{}), 2)
		faults := map[string]func(exchange.Slot){"temporary failure": func(s exchange.Slot) { n.x.Clear(s, 41) }}
		if v.access != "ptmp" {
			faults["reset the channel"] = n.x.Restart
		}
		for words, fault := range faults {
			_, before := a.Received()
			fault(n.x.Connected(0)[0])
			pattern.Await(t, "one channel", func() bool { return a.Locked() == 1 })
			time.Sleep(100 * time.Millisecond)
			if alarm := a.Status().Alarm; !strings.Contains(alarm, words) {
				t.Errorf("alarm %q lacks %q", alarm, words)
			}
			pattern.Await(t, "two channels", func() bool { return a.Locked() == 2 && b.Locked() == 2 })
			_, after := a.Received()
			if breaks := after[0].Breaks + after[1].Breaks - before[0].Breaks - before[1].Breaks; breaks != 1 {
				t.Errorf("%d breaks: the other channel was disturbed", breaks)
			}
			if x, y := a.Status(), b.Status(); x.Alarm != "" || y.Alarm != "" || x.Underruns+y.Underruns != 0 {
				t.Errorf("afterwards: %+v, %+v", x, y)
			}
		}
		if acks := n.x.Notes("restart acknowledged"); len(acks) != len(faults)-1 {
			t.Errorf("libpri saw %q", acks)
		}
		for _, s := range n.x.Connected(0) {
			n.x.Clear(s, 38)
		}
		wantError(t, a.Ended(), "call with 5552000 lost: the network is out of order (cause 38)")
	})
}

func TestACallOutlivesAShortLinkFailureButNotALongOne(t *testing.T) {
	euroPRI.with(t, []string{reporter, studio}, func(t *testing.T, n *network) {
		a, b := pattern.Connect(t, n.open("0/"+studio, Options{Call: true}), n.open("1", Options{}), 1)
		n.set(func() { n.drop = func() bool { return true } })
		pattern.Await(t, "the alarm", func() bool { return strings.Contains(a.Status().Alarm, "does not answer") })
		n.set(func() { n.drop = nil })
		pattern.Intact(t, 12*time.Second, a, b)
		if alarm := a.Status().Alarm; alarm != "" {
			t.Errorf("alarm %q", alarm)
		}
		n.set(func() { n.drop = func() bool { return true } })
		wantError(t, a.Ended(), "the exchange does not answer on the D-channel")
	})
}

func TestStrangers(t *testing.T) {
	dial := func(n *network, leg int, settings string) error {
		p := n.open(fmt.Sprintf("%d/%s%s", leg, studio, settings), Options{Call: true, Channels: 1})
		defer p.Close()
		_, err := p.Connect(n.t.Context())
		return err
	}
	legs := []string{reporter, studio, stranger, "-"}
	for _, v := range []variant{euroPRI, euroBus} {
		v.with(t, legs, func(t *testing.T, n *network) {
			listen(t, n.open("1?allow="+reporter, Options{}))
			wantError(t, dial(n, 2, ""), "rejected")
			wantError(t, dial(n, 2, "?number="+reporter), "rejected")
			wantError(t, dial(n, 3, ""), "rejected")
		})
		for _, settings := range []string{"", "?allow=" + reporter + "," + stranger} {
			v.with(t, legs, func(t *testing.T, n *network) {
				a, b := pattern.Connect(t, n.open("0/"+studio, Options{Call: true}), n.open("1"+settings, Options{}), 1)
				wantError(t, dial(n, 2, ""), "busy")
				wantError(t, dial(n, 3, ""), "calling")
				pattern.Intact(t, 100*time.Millisecond, a, b)
				if n.openStreams() != 2 {
					t.Error("a stranger joined the call")
				}
			})
		}
	}
}

func TestSeveralCallersOnOneSpan(t *testing.T) {
	euroPRI.with(t, []string{reporter, studio, stranger, "5554000"}, func(t *testing.T, n *network) {
		answerer := n.open("1", Options{Calls: 2})
		a, b := pattern.Connect(t, n.open("0/"+studio, Options{Call: true}), answerer, 2)
		c, d := pattern.Connect(t, n.open("2/"+studio, Options{Call: true, Channels: 3}), answerer, 3)
		if b.Info().Peer != reporter || d.Info().Peer != stranger {
			t.Errorf("%+v and %+v", b.Info(), d.Info())
		}
		third := n.open("3/"+studio, Options{Call: true, Channels: 1})
		_, err := third.Connect(t.Context())
		wantError(t, err, "busy")
		pattern.Intact(t, 100*time.Millisecond, a, b, c, d)

		start := time.Now()
		d.Stop()
		if err := c.Ended(); !errors.Is(err, io.EOF) || time.Since(start) > time.Second {
			t.Errorf("after %v the far end read %v", time.Since(start), err)
		}
		e, f := pattern.Connect(t, third, answerer, 1)
		pattern.Intact(t, 100*time.Millisecond, a, b, e, f)
	})
}

func TestOwnNumberAndBearerFilter(t *testing.T) {
	for _, c := range []struct {
		v              variant
		setting, words string
	}{
		{euroPRI, "number=5552001", "no such number"},
		{euroBus, "number=5552001", "no equipment responds"}, // left for another terminal
		{euroPRI, "bearer=speech", "does not take this kind of call (cause 88); try bearer=56k or bearer=speech"},
	} {
		c.v.with(t, []string{reporter, studio}, func(t *testing.T, n *network) {
			listen(t, n.open("1?"+c.setting, Options{}))
			_, err := n.open("0/"+studio, Options{Call: true}).Connect(t.Context())
			wantError(t, err, c.words)
		})
	}
	euroBus.with(t, []string{reporter, studio}, func(t *testing.T, n *network) {
		pattern.Connect(t, n.open("0/"+studio, Options{Call: true}), n.open("1?number=999,020 555 2000", Options{}), 1)
	})
}

func TestRedialIsRateLimited(t *testing.T) {
	const period = 10 * time.Minute
	euroPRI.with(t, []string{reporter, studio}, func(t *testing.T, n *network) {
		p := n.open("0/"+exchange.Busy, Options{Call: true})
		ctx, cancel := context.WithTimeout(t.Context(), period)
		defer cancel()
		for ctx.Err() == nil {
			_, _ = p.Connect(ctx)
		}
		// At 0, 1, 3, 8, 18 and 48 s, and then each minute.
		if calls := len(n.x.Notes("setup")); calls != 15 {
			t.Errorf("%d calls in %v", calls, period)
		}
	})
}

func TestPacerSlowsForCallsThatAreChargedFor(t *testing.T) {
	var p pacer
	now, calls := time.Unix(0, 0), 0
	for end := now.Add(24 * time.Hour); now.Before(end); now = p.next {
		p.note(now.Add(time.Second), now)
		calls++
	}
	if calls > 300 {
		t.Errorf("%d charged calls in a day", calls)
	}
	if p.note(now.Add(steadyCall), now); p.next.Sub(now) != steadyCall+time.Second {
		t.Errorf("a steady call is followed by a pause of %v", p.next.Sub(now)-steadyCall)
	}
}

func TestAnOfferWaitsForTheNextConnect(t *testing.T) {
	euroPRI.with(t, []string{reporter, studio}, func(t *testing.T, n *network) {
		caller, answerer := n.open("0/"+studio, Options{Call: true}), n.open("1", Options{})
		_, err := caller.Connect(t.Context())
		wantError(t, err, "busy")
		pattern.Connect(t, caller, slowPort{answerer}, 1)
		if calls := len(n.x.Notes("setup")); calls != 2 {
			t.Errorf("%d calls", calls)
		}
	})
}

type slowPort struct{ isdn.Port }

func (p slowPort) Connect(ctx context.Context) (isdn.Line, error) {
	time.Sleep(3 * time.Second)
	return p.Port.Connect(ctx)
}

func TestGivingUpClearsTheCall(t *testing.T) {
	euroPRI.with(t, []string{reporter, studio}, func(t *testing.T, n *network) {
		caller, answerer := n.open("0/"+studio, Options{Call: true}), n.open("1", Options{})
		ctx, cancel := context.WithTimeout(t.Context(), time.Second)
		defer cancel()
		if _, err := caller.Connect(ctx); !errors.Is(err, context.DeadlineExceeded) {
			t.Fatal(err)
		}
		time.Sleep(100 * time.Millisecond)
		if len(n.x.Notes("hangup leg=0 cause=16")) == 0 {
			t.Error("the call was left ringing")
		}
		// Closing a port ends its Connect, or its line.
		a, b := pattern.Connect(t, caller, answerer, 2)
		caller.Close()
		wantError(t, a.Ended(), "closed")
		wantError(t, b.Ended(), "EOF")
		time.AfterFunc(time.Second, func() { answerer.Close() })
		for range 2 {
			_, err := answerer.Connect(t.Context())
			wantError(t, err, "closed")
		}
		time.Sleep(time.Second)
	})
}

func TestARemovedCardIsFoundAgain(t *testing.T) {
	euroPRI.with(t, []string{reporter, studio}, func(t *testing.T, n *network) {
		caller, answerer := n.open("0/"+studio, Options{Call: true}), n.open("1", Options{})
		a, b := pattern.Connect(t, caller, answerer, 2)
		n.set(func() { n.spans[0].removed = true })
		wantError(t, a.Ended(), "no such device")
		_, err := caller.Connect(t.Context())
		wantError(t, err, "card:0: the card has gone")
		n.set(func() { n.spans[0].removed = false })
		// The restart on reopening clears the calls that the exchange still held.
		wantError(t, b.Ended(), "temporary failure")
		pattern.Connect(t, caller, answerer, 2)
	})
}

// libpri has no H0, so the network's side of this call is written out.
// Each SETUP has the called number 12 and does not say "sending complete".
func TestAShortDirectDialNumberIsAnsweredSoon(t *testing.T) {
	for _, c := range []struct {
		own, more   string // a further digit comes after a second
		least, most time.Duration
	}{
		{"12", "", 0, 100 * time.Millisecond},
		{"555012", "", time.Second, 2100 * time.Millisecond},
		{"555012,555123", "3", 3 * time.Second, 3100 * time.Millisecond},
		{"555012", "3", 15 * time.Second, time.Hour},
	} {
		synctest.Test(t, func(t *testing.T) {
			n := newNetwork(t, e1Slots)
			p := n.open("0?number="+c.own, Options{}).(*switchedPort)
			go func() { _, _ = p.Connect(t.Context()) }() // the network never confirms the call
			n.inject("0001 73")
			n.inject("0201 0002  08 02 8000 4e 790187")
			start := time.Now()
			n.inject("0201 0202  08 02 0007 05 04028890 1803a98381 7003813132")
			n.inject("0001 0104") // RR
			if c.more != "" {
				time.Sleep(time.Second)
				n.inject("0201 0404  08 02 0007 7b 7002813" + c.more)
			}
			for offered := true; offered; time.Sleep(tick) {
				p.mu.Lock()
				offered = len(p.accesses[0].endpoint.Offers()) > 0
				p.mu.Unlock()
			}
			p.mu.Lock()
			defer p.mu.Unlock()
			if took, answered := time.Since(start), p.bundles[0].taken(); took < c.least || took > c.most || answered != (c.most < time.Hour) {
				t.Errorf("%+v: answered is %v after %v", c, answered, took)
			}
		})
	}
}

func TestIncomingH0(t *testing.T) {
	synctest.Test(t, func(t *testing.T) { answerH0(t, "0") })
}

func answerH0(t *testing.T, spec string) {
	n := newNetwork(t, e1Slots)
	p := n.open(spec, Options{})
	go func() {
		n.inject("0001 73")                                                    // UA
		n.inject("0201 0002  08 02 8000 4e 790187")                            // RESTART ACKNOWLEDGE
		n.inject("0201 0202  08 02 0007 05 04028893 1808a983 010203111293 a1") // SETUP
		n.inject("0201 0406  08 02 0007 0f")                                   // CONNECT ACKNOWLEDGE
	}()
	l, err := p.Connect(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	defer l.Close()
	if got := l.Info(); got.Channels != 6 || got.Bearer != isdn.Multirate || got.Peer != "an unknown number" {
		t.Errorf("%+v", got)
	}
	n.set(func() {
		if got := fmt.Sprint(n.spans[0].streams[1].slots); got != "[1 2 3 17 18 19]" {
			t.Errorf("slots %s", got)
		}
	})
}

func TestTsharkReadsOurTraces(t *testing.T) {
	tshark := testenv.Tool(t, "tshark")
	dir := t.TempDir()
	trace := func(name string) string { return "&trace=" + filepath.Join(dir, name+".pcap") }
	for i, v := range variants {
		bearer := []string{"64k", "56k", "speech"}[i%3]
		v.with(t, []string{reporter, studio}, func(t *testing.T, n *network) {
			caller := n.open("0/"+studio+v.settings()+"&number=+15551000&bearer="+bearer+trace(fmt.Sprint("out", i)), Options{Call: true})
			a, b := pattern.Connect(t, caller, n.open("1"+v.settings()+trace(fmt.Sprint("in", i)), Options{}), 1)
			a.Stop()
			b.Stop()
		})
		if v.access != "pri" {
			continue
		}
		for _, width := range []int{6, 4} {
			v.with(t, []string{reporter, studio}, func(t *testing.T, n *network) {
				o := Options{Call: true, Bearer: isdn.Multirate, Channels: width}
				_, err := n.open("0/"+studio+v.settings()+trace(fmt.Sprint("wide", i, width)), o).Connect(t.Context())
				wantError(t, err, "(cause 65); try separate 64k calls")
			})
		}
	}
	synctest.Test(t, func(t *testing.T) { answerH0(t, "0?"+trace("h0")) })

	// tshark is slow to start, so it gets all the traces as one.
	const fileHeader = 24
	files, _ := filepath.Glob(filepath.Join(dir, "*.pcap"))
	var all []byte
	for _, file := range files {
		b, err := os.ReadFile(file)
		if err != nil {
			t.Fatal(err)
		}
		all = append(all, b[min(len(all), fileHeader):]...)
	}
	merged := filepath.Join(dir, "all")
	if err := os.WriteFile(merged, all, 0o600); err != nil {
		t.Fatal(err)
	}
	out, err := exec.Command(tshark, "-n", "-V", "-r", merged).Output()
	if err != nil {
		t.Fatal(err)
	}
	for line := range strings.Lines(string(out)) {
		if strings.Contains(line, "Malformed") || strings.Contains(line, "Expert Info") || strings.Contains(line, "Unknown (0x") && !strings.Contains(line, "Number") {
			t.Errorf("tshark: %s", line)
		}
	}
	for _, want := range []string{
		"Identity Request", "Identity Assigned", "SABME", "User->Network", "Network->User",
		"SETUP (0x05)", "CALL PROCEEDING", "CONNECT ACKNOWLEDGE", "DISCONNECT", "RELEASE COMPLETE", "RESTART (0x46)",
		"Called party number: '5552000'", "Calling party number: '15551000'", "International number",
		"384 kbit/s", "Multirate", "Rate multiplier: 4", "56 kbit/s", "A-law", "u-law",
		"Channel number: 26", "Channel number: 19", "Slot map: 0x7e",
	} {
		if !strings.Contains(string(out), want) {
			t.Errorf("tshark did not find %q", want)
		}
	}
}
