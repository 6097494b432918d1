//go:build linux

package e2e

import (
	"flag"
	"math/rand/v2"
	"os"
	"syscall"
	"testing"
	"time"

	"golang.org/x/sys/unix"
)

var (
	mishapRounds = flag.Int("mishaps", 0, "rounds of the fault run, each of about four minutes")
	mishapSeed   = flag.Uint64("seed", 1, "seed of the fault run")
)

// restartTime is the pause of the systemd units before they restart a program.
const restartTime = time.Second

// A mishap befalls a link that is on air.
type mishap struct {
	name  string
	setup siteSetup
	// strike lasts for about length, and returns for how long it made audio impossible.
	strike func(s *site, length time.Duration) time.Duration
	// beyond bounds the dead air that comes on top of that.
	beyond time.Duration
}

// during holds something wrong for a time.
func during(set func(s *site, on bool), blocks bool) func(*site, time.Duration) time.Duration {
	return func(s *site, length time.Duration) time.Duration {
		set(s, true)
		time.Sleep(length)
		set(s, false)
		if blocks {
			return length
		}
		return 0
	}
}

func cutOut(s *site, on bool)    { s.main.cutOut.Store(on) }
func cutBack(s *site, on bool)   { s.main.cutBack.Store(on) }
func cutBoth(s *site, on bool)   { cutOut(s, on); cutBack(s, on) }
func stallLine(s *site, on bool) { s.main.stall(on) }

var mishaps = []mishap{
	{"encoder killed", siteSetup{}, func(s *site, _ time.Duration) time.Duration {
		s.encoder.End(os.Kill)
		time.Sleep(restartTime)
		s.startEncoder()
		return restartTime
		// The relay hides the closed port, as a firewall does, so the listener waits
		// its full 3 s before it gives the old call up.
	}, 4500 * time.Millisecond},
	{"decoder killed", siteSetup{}, func(s *site, _ time.Duration) time.Duration {
		s.decoder.End(os.Kill)
		time.Sleep(restartTime)
		s.startDecoder()
		return restartTime
	}, 3 * time.Second},
	{"way out cut", siteSetup{}, during(cutOut, true), 3 * time.Second},
	{"way back cut", siteSetup{}, during(cutBack, false), 0},
	{"line stalled", siteSetup{}, during(stallLine, true), 3 * time.Second},
	{"main line cut, backup held", siteSetup{backup: "always"}, during(cutBoth, false), 300 * time.Millisecond},
	{"main line stalled, backup held", siteSetup{backup: "always"}, during(stallLine, false), 300 * time.Millisecond},
	{"main line cut, backup on demand", siteSetup{backup: "on-demand"}, during(cutBoth, false), 4 * time.Second},
	{"input pipe stalled", siteSetup{}, during(func(s *site, on bool) { s.inputStalled.Store(on) }, true), time.Second},
	{"output pipe stalled", siteSetup{}, during(func(s *site, on bool) { s.outputStalled.Store(on) }, true), time.Second},
	{"sound cards hung", siteSetup{cards: true}, during(func(s *site, on bool) {
		s.cards.Signal(map[bool]os.Signal{true: syscall.SIGSTOP, false: syscall.SIGCONT}[on])
	}, true), 5 * time.Second},
	{"disk filled", siteSetup{}, func(s *site, length time.Duration) time.Duration {
		// A limit on the size of files fails a write as a full disk does.
		s.recordable = s.played.Load()
		limit := uint64(len(s.ReadFile("log.wav")) + 50_000)
		if err := unix.Prlimit(s.decoder.Cmd.Process.Pid, unix.RLIMIT_FSIZE, &unix.Rlimit{Cur: limit, Max: limit}, nil); err != nil {
			s.Fatal(err)
		}
		s.decoder.Await("an output has failed")
		time.Sleep(length)
		return 0
	}, 0},
}

// The fault run. docs/studio-link.md has its results.
func TestMishaps(t *testing.T) {
	if *mishapRounds == 0 {
		t.Skip("runs in make soak")
	}
	rng, worst := rand.New(rand.NewPCG(*mishapSeed, 0)), map[string]time.Duration{}
	for range *mishapRounds {
		for _, i := range rng.Perm(len(mishaps)) {
			m := mishaps[i]
			// Lengths fall on both sides of the 8 s after which a listener gives a call up.
			before, length := time.Duration(2000+rng.IntN(1000))*time.Millisecond, time.Duration(3000+rng.IntN(9000))*time.Millisecond
			t.Run(m.name, func(t *testing.T) {
				s := newSite(t, m.setup)
				time.Sleep(before)
				s.deadAir()
				blocked := m.strike(s, length)
				s.Until("recovery", s.healthy)
				time.Sleep(5 * time.Second)
				dead := s.deadAir()
				t.Logf("%v of dead air, with audio impossible for %v", dead.Round(10*time.Millisecond), blocked)
				worst[m.name] = max(worst[m.name], dead-blocked)
				if dead > blocked+m.beyond {
					t.Errorf("that is more than %v over", m.beyond)
				}
				s.checkRecordings()
			})
		}
	}
	for _, m := range mishaps {
		t.Logf("%-32s %.2f s of dead air beyond the mishap itself", m.name, worst[m.name].Seconds())
	}
}
