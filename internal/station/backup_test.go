package station_test

import (
	"bytes"
	"errors"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"github.com/j52/j52/internal/control"
	"github.com/j52/j52/internal/settings"
	"github.com/j52/j52/internal/test/simnet"
)

var cut = simnet.Faults{Out: true, Back: true}

func TestHeldBackupTakesOverWithinAThirdOfASecond(t *testing.T) {
	for name, fail := range map[string]func(main *simnet.Route){
		"cut":         func(main *simnet.Route) { main.Set(cut) },
		"cut outward": func(main *simnet.Route) { main.Set(simnet.Faults{Out: true}) },
		"stalled":     func(main *simnet.Route) { main.Set(simnet.Faults{Stall: true}) },
		"dropped":     func(main *simnet.Route) { main.Set(simnet.Faults{NoAnswer: true}); main.Drop() },
	} {
		t.Run(name, func(t *testing.T) {
			onBench(t, func(b *bench) {
				const hold = 10 * s
				b.backup.Set(simnet.Faults{Delay: 150 * ms})
				field, studio := b.pair(withBackup(backupLine, hold))
				defer b.main.Set(simnet.Faults{})
				b.wait(3 * s)
				for _, e := range []*end{field, studio} {
					if snap := e.mustBe(control.OnAir); snap.Backup || snap.Standby != (control.Standby{Line: backupLine, Ready: true}) {
						t.Fatalf("at the start: %+v", snap.Standby)
					}
				}
				studio.ear.deadAir()
				fail(b.main)
				b.wait(5 * s)
				if gap := studio.ear.deadAir(); gap > 300*ms || !studio.hears(1000) {
					t.Errorf("%v of dead air", gap)
				}
				for _, e := range []*end{field, studio} {
					if snap := e.mustBe(control.Degraded); !snap.Backup || snap.Line != backupLine || snap.Standby.Line != mainLine || snap.Standby.Fault == "" {
						t.Errorf("on the backup: %+v", snap)
					}
					e.mustLog("the backup line has taken over")
				}

				b.main.Set(simnet.Faults{})
				b.wait(hold - 100*ms)
				if !field.Snapshot().Backup || !studio.Snapshot().Backup {
					t.Error("the main line took back before it had been sound for the hold")
				}
				b.within(4*s, "the hand-back", func() bool { return !field.Snapshot().Backup && !studio.Snapshot().Backup })
				b.wait(5 * s)
				if gap := studio.ear.deadAir(); gap > 60*ms || !field.Snapshot().Standby.Ready || len(b.backup.Attempts()) != 1 {
					t.Errorf("the hand-back cost %v, and left %+v", gap, field.Snapshot().Standby)
				}
				field.mustLog("back on the main line")
			})
		})
	}
}

func TestHoldStartsAgainAtEachFault(t *testing.T) {
	onBench(t, func(b *bench) {
		field, studio := b.pair(withBackup(backupLine, 10*s))
		for range 5 {
			b.main.Set(cut)
			b.wait(2 * s)
			b.main.Set(simnet.Faults{})
			b.wait(8 * s)
		}
		if field.logged("back on the main")+studio.logged("back on the main") > 0 {
			t.Error("a flapping line got the air")
		}
	})
}

func TestMainLineTakesBackAtOnceFromABackupThatFails(t *testing.T) {
	onBench(t, func(b *bench) {
		_, studio := b.pair(withBackup(backupLine, time.Hour))
		b.main.Set(cut)
		b.wait(2 * s)
		b.main.Set(simnet.Faults{})
		b.wait(5 * s)
		studio.ear.deadAir()
		b.backup.Set(cut)
		b.wait(2 * s)
		if gap := studio.ear.deadAir(); gap > 300*ms || studio.Snapshot().Backup {
			t.Errorf("%v of dead air", gap)
		}
	})
}

func TestDeadBackupIsNoticedBeforeItIsNeeded(t *testing.T) {
	onBench(t, func(b *bench) {
		field, studio := b.pair(withBackup(backupLine, s))
		before := studio.Snapshot()
		b.backup.Set(cut)
		b.wait(2 * s)
		for _, e := range []*end{field, studio} {
			if standby := e.mustBe(control.OnAir).Standby; standby.Ready || standby.Fault == "" {
				t.Errorf("%+v", standby)
			}
			e.mustLog("standby line is ready", "standby line is down")
		}
		// What befalls the standby line is not heard, so it is not counted.
		if now := studio.Snapshot(); now.Receive.Concealed > 0 || now.Network.Lost > 0 || now.Receive.Frames-before.Receive.Frames > 90 {
			t.Errorf("from %+v to %+v", before.Receive, now.Receive)
		}
	})
}

func TestPaidBackupIsDialledOnDemand(t *testing.T) {
	onBench(t, func(b *bench) {
		const hold = 10 * s
		paid := b.net.Route(paidLine)
		field, studio := b.pair(withBackup(paidLine, hold))
		b.main.Set(cut)
		b.wait(300 * ms)
		b.main.Set(simnet.Faults{})
		b.wait(time.Minute)
		if len(paid.Attempts()) > 0 || field.Snapshot().Standby != (control.Standby{Line: paidLine}) {
			t.Fatalf("dialled with no need: %+v", field.Snapshot().Standby)
		}
		studio.ear.deadAir()
		b.main.Set(cut)
		b.wait(10 * s)
		// The backup is dialled after 1 s and takes 1.6 s to be heard. Concealment may hide none of that.
		if gap := studio.ear.deadAir(); gap > 2650*ms || !studio.hears(1000) {
			t.Errorf("%v of dead air", gap)
		}
		b.main.Set(simnet.Faults{})
		took := b.within(hold+5*s, "clearing the backup", func() bool { return paid.Calls() == 0 })
		b.wait(5 * s)
		if gap := studio.ear.deadAir(); took < hold || gap > 60*ms || len(paid.Attempts()) != 1 || studio.mustBe(control.OnAir).Backup {
			t.Errorf("cleared after %v, with %v of dead air", took, gap)
		}
	})
}

func TestBackupDialOverridesTheKindOfLine(t *testing.T) {
	for _, c := range []struct {
		line, dial string
		calls      int
	}{{paidLine, "always", 1}, {backupLine, "on-demand", 0}, {"dahdi:1?slots=1,2", "", 1}, {"sip:a@b.test", "", 0}} {
		onBench(t, func(b *bench) {
			b.pair(withBackup(c.line, s), func(r *settings.Request) { r.Options.BackupDial = c.dial })
			b.wait(10 * s)
			if calls := b.net.Route(c.line).Calls(); calls != c.calls {
				t.Errorf("%+v: %d calls", c, calls)
			}
		})
	}
}

func TestBackupServesWhenTheMainLineNeverComesUp(t *testing.T) {
	for spec, limit := range map[string]time.Duration{backupLine: 2 * s, paidLine: 7 * s} {
		onBench(t, func(b *bench) {
			b.main.Set(simnet.Faults{NoAnswer: true})
			studio := b.studio(withBackup(spec, s))
			b.field(withBackup(spec, s))
			if took := b.within(limit, "going on air", func() bool { return studio.hears(1000) }); took < limit-2*s {
				t.Errorf("%s was on air after %v, before the main line had had its chance", spec, took)
			}
		})
	}
}

func TestOnlyTheCallOnAirIsPlayed(t *testing.T) {
	onBench(t, func(b *bench) {
		studio := b.studio(withBackup(backupLine, s), func(r *settings.Request) { r.Options.Output = []string{"heard.mp2"} })
		b.field()
		b.wait(3 * s)
		b.field(line(backupLine), input("tone:3000"))
		played, size := studio.ear.total(), len(b.read("heard.mp2"))
		b.wait(10 * s)
		played, size = studio.ear.total()-played, len(b.read("heard.mp2"))-size
		if !studio.hears(1000) || studio.ear.level(3000) > 0.001 || !near(played, 10*s, 50*ms) || size > 161_000 {
			t.Errorf("%v and %d octets in 10 s, with the other call at %.3f", played, size, studio.ear.level(3000))
		}
	})
}

// The first release carries the programme on one line, and silence on the other.
func TestStudioKeepsToTheCallWithTheSound(t *testing.T) {
	onBench(t, func(b *bench) {
		studio := b.studio(withBackup(backupLine, s))
		onMain, onBackup := b.field(), b.field(line(backupLine), input("tone:3000"))
		onMain.do(control.Command{Action: control.Mute, On: true})
		b.within(3*s, "the move to the sound", func() bool { return studio.hears(3000) })
		studio.ear.deadAir()
		b.wait(10 * s)
		if gap := studio.ear.deadAir(); gap > 60*ms {
			t.Errorf("a silent main line took %v", gap)
		}
		onMain.do(control.Command{Action: control.Mute})
		onBackup.do(control.Command{Action: control.Mute, On: true})
		b.wait(2 * s)
		if gap := studio.ear.deadAir(); gap > 300*ms || !studio.hears(1000) {
			t.Errorf("the hand-back took %v", gap)
		}
	})
}

func TestPausesDoNotMoveTheAir(t *testing.T) {
	onBench(t, func(b *bench) {
		b.backup.Set(simnet.Faults{Delay: 400 * ms})
		field, studio := b.pair(withBackup(backupLine, time.Hour))
		speak := func() {
			for i := range 12 {
				field.do(control.Command{Action: control.Mute, On: i%2 == 0})
				b.wait(time.Duration(1+i%3) * s)
			}
		}
		speak()
		b.main.Set(cut)
		b.wait(2 * s)
		b.main.Set(simnet.Faults{})
		b.wait(5 * s)
		speak()
		if moves := studio.logged("has taken over|back on the main"); moves != 1 || !studio.Snapshot().Backup {
			t.Errorf("%d moves", moves)
		}
	})
}

func TestRecordingEndsWholeOnBothLines(t *testing.T) {
	onBench(t, func(b *bench) {
		b.main.Set(simnet.Faults{Delay: 100 * ms})
		studio := b.studio(withBackup(backupLine, s), once, func(r *settings.Request) { r.Options.Output = []string{"heard.wav"} })
		field := b.field(withBackup(backupLine, s), lasting(3*s))
		b.within(8*s, "the end", func() bool { return field.ended() && studio.ended() })
		if _, tone := b.toneFile("heard.wav"); field.err != nil || studio.err != nil || !near(tone, 3*s, 40*ms) {
			t.Errorf("%v, %v, with %v of tone", field.err, studio.err, tone)
		}
		if field.logged("WARN")+studio.logged("WARN") > 0 {
			t.Error("an orderly end drew a warning")
		}
		if r := field.Report(); r.Frames < 125 || r.Frames > 140 {
			t.Errorf("%d frames for 125", r.Frames)
		}
	})
}

func TestDataKeepsItsOrderWhenTheBackupHandsBack(t *testing.T) {
	for _, path := range []string{"pad", "lsd"} {
		t.Run(path, func(t *testing.T) {
			onBench(t, func(b *bench) {
				want := make([]byte, map[string]int{"pad": 20_000, "lsd": 2000}[path])
				_, _ = rand.NewChaCha8([32]byte{}).Read(want)
				b.write("in", want)
				b.main.Set(simnet.Faults{NoAnswer: true})
				b.backup.Set(simnet.Faults{Delay: 300 * ms})
				field, studio := b.pair(withBackup(backupLine, 2*s), func(r *settings.Request) {
					o := &r.Options
					switch {
					case path == "pad" && r.Sends:
						o.PADIn = "in"
					case path == "pad":
						o.PADOut = "out"
					case r.Sends:
						o.LSDIn = "in"
					default:
						o.LSDOut = "out"
					}
				})
				b.main.Set(simnet.Faults{})
				b.within(6*s, "the hand-back", func() bool { return !field.Snapshot().Backup })
				if len(b.read("out")) > len(want)*2/3 {
					t.Fatal("too little data was left to cross the hand-back")
				}
				b.wait(25 * s)
				studio.stop()
				if got := b.read("out"); !bytes.Equal(got, want) {
					t.Errorf("%d octets arrived of %d, or in another order", len(got), len(want))
				}
			})
		})
	}
}

// A switched call can take so long to connect that the need for it has passed.
func TestBackupThatConnectsTooLateIsCleared(t *testing.T) {
	onBench(t, func(b *bench) {
		paid := b.net.Route(paidLine)
		paid.Set(simnet.Faults{SetUp: 6 * s})
		field, studio := b.pair(withBackup(paidLine, s))
		b.main.Set(cut)
		b.wait(2 * s)
		b.main.Set(simnet.Faults{})
		b.wait(3 * s)
		studio.ear.deadAir()
		b.wait(5 * s)
		if gap := studio.ear.deadAir(); gap > 60*ms || len(paid.Attempts()) != 1 || paid.Calls() != 0 || field.Snapshot().Backup {
			t.Errorf("%v of dead air, and %d calls left of %d", gap, paid.Calls(), len(paid.Attempts()))
		}
	})
}

func TestHandBackDoesNotClick(t *testing.T) {
	onBench(t, func(b *bench) {
		b.main.Set(simnet.Faults{NoAnswer: true})
		b.backup.Set(simnet.Faults{Delay: 150 * ms})
		studio := b.studio(withBackup(backupLine, s))
		b.field(withBackup(backupLine, s), input("tone:73"))
		b.wait(3 * s)
		studio.ear.steepest()
		b.main.Set(simnet.Faults{})
		b.wait(4 * s)
		// The tone's own steps are a hundredth of its amplitude.
		if step := studio.ear.steepest(); step > lineUp/20 || studio.logged("back on the main line") != 1 {
			t.Errorf("a step of %.4f", step)
		}
	})
}

func TestBackupFinishesTheDataOfAProgrammeThatHasEnded(t *testing.T) {
	onBench(t, func(b *bench) {
		b.write("in", make([]byte, 1500))
		studio := b.studio(withBackup(backupLine, s), func(r *settings.Request) { r.Options.LSDOut = "out" })
		field := b.field(withBackup(backupLine, s), lasting(s), func(r *settings.Request) { r.Options.LSDIn = "in" })
		b.wait(5 * s)
		b.main.Set(simnet.Faults{NoAnswer: true})
		b.main.Drop()
		b.within(20*s, "the end", field.ended)
		studio.stop()
		if got := len(b.read("out")); field.err != nil || got < 1450 {
			t.Errorf("%v, with %d octets", field.err, got)
		}
	})
}

func TestProgrammeEndsEvenIfTheMainLineFailsAtItsLastMoment(t *testing.T) {
	for before := time.Duration(0); before < 300*ms; before += 60 * ms {
		onBench(t, func(b *bench) {
			studio := b.studio(withBackup(backupLine, s))
			field := b.field(withBackup(backupLine, s), lasting(s))
			b.within(3*s, "going on air", func() bool { return studio.ear.total() > 0 })
			b.wait(s - before)
			b.main.Set(simnet.Faults{Stall: true, NoAnswer: true})
			b.wait(s)
			b.main.Drop()
			b.main.Set(simnet.Faults{NoAnswer: true})
			b.within(3*s, "the end", field.ended)
			if field.err != nil {
				t.Errorf("%v before the end: %v", before, field.err)
			}
		})
	}
}

func TestStudioMissesABackupThatShouldBeHeld(t *testing.T) {
	for dial, missed := range map[string]bool{"always": true, "on-demand": false} {
		onBench(t, func(b *bench) {
			b.backup.Set(simnet.Faults{NoAnswer: true})
			_, studio := b.pair(withBackup(backupLine, s), func(r *settings.Request) { r.Options.BackupDial = dial })
			early := studio.Snapshot().Standby.Fault
			b.wait(10 * s)
			if late := studio.Snapshot().Standby.Fault; early != "" || (late != "") != missed {
				t.Errorf("%s: %q, then %q", dial, early, late)
			}
		})
	}
}

func TestFarEndsOwnFaultDoesNotDelayTheHandBack(t *testing.T) {
	onBench(t, func(b *bench) {
		studio := b.studio(withBackup(backupLine, s), outputs("other.wav"))
		field := b.field(withBackup(backupLine, s))
		b.wait(3 * s)
		studio.ear.set(func(e *ear) { e.fail = errors.New("no space left") })
		b.within(2*s, "the alarm", func() bool { return strings.Contains(field.Snapshot().Fault, "equipment") })
		b.main.Set(cut)
		b.within(2*s, "the take-over", func() bool { return field.Snapshot().Backup })
		b.main.Set(simnet.Faults{})
		b.within(5*s, "the hand-back", func() bool { return !field.Snapshot().Backup })
	})
}
