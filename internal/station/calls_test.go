package station_test

import (
	"errors"
	"strings"
	"testing"
	"time"

	"github.com/j52/j52/internal/control"
	"github.com/j52/j52/internal/settings"
	"github.com/j52/j52/internal/test/simnet"
	"github.com/j52/j52/internal/usage"
)

func TestRedialBacksOff(t *testing.T) {
	for name, c := range map[string]struct {
		line   string
		faults simnet.Faults
		want   []time.Duration
	}{
		"no answer": {mainLine, simnet.Faults{NoAnswer: true}, []time.Duration{100 * ms, 200 * ms, 400 * ms, 500 * ms, 500 * ms}},
		"refused":   {mainLine, simnet.Faults{Refuse: true}, []time.Duration{100 * ms, 200 * ms, 400 * ms, 800 * ms, 1600 * ms, 3200 * ms, 5 * s, 5 * s}},
		"SIP": {"sip:studio@a.test", simnet.Faults{NoAnswer: true},
			[]time.Duration{100 * ms, 200 * ms, 400 * ms, 800 * ms, 1600 * ms, 3200 * ms, 6400 * ms, 12800 * ms, 25600 * ms, 30 * s}},
	} {
		t.Run(name, func(t *testing.T) {
			onBench(t, func(b *bench) {
				route := b.net.Route(c.line)
				route.Set(c.faults)
				field := b.field(line(c.line))
				b.wait(90 * s)
				attempts := route.Attempts()
				for i, want := range c.want {
					if pause := attempts[i+1].Sub(attempts[i]); pause < want || pause > want+80*ms {
						t.Errorf("pause %d was %v, want %v", i+1, pause, want)
					}
				}
				if snap := field.mustBe(control.Calling); snap.Fault == "" || field.logged("trying again") != 1 {
					t.Errorf("fault %q, logged %d times", snap.Fault, field.logged("trying again"))
				}
			})
		})
	}
}

func TestLostCallIsRedialledAtOnce(t *testing.T) {
	onBench(t, func(b *bench) {
		// The back-off of a slow start must not outlast a sound call.
		field := b.field()
		b.wait(12 * s)
		studio := b.studio()
		b.within(7*s, "going on air", func() bool { return studio.hears(1000) })
		b.wait(3 * s)
		before := len(b.main.Attempts())
		b.main.Drop()
		b.within(70*ms, "the redial", func() bool { return len(b.main.Attempts()) > before })
		b.wait(3 * s)
		if snap := field.mustBe(control.OnAir); snap.Calls != 2 || snap.Fault != "" || !studio.hears(1000) {
			t.Errorf("%+v", snap)
		}
		field.mustLog("call lost.*dropped the call")
	})
}

func TestLostDiffersFromHungUp(t *testing.T) {
	onBench(t, func(b *bench) {
		field, studio := b.pair()
		b.main.Set(simnet.Faults{NoAnswer: true})
		b.main.Drop()
		b.wait(s)
		if snap := studio.mustBe(control.Lost); !strings.Contains(snap.Fault, "dropped") || snap.Stages.Line.Condition != control.Stopped {
			t.Errorf("%+v", snap)
		}
		field.mustBe(control.Lost)
		b.main.Set(simnet.Faults{})
		b.wait(3 * s)
		field.do(control.Command{Action: control.HangUp})
		attempts := len(b.main.Attempts())
		b.wait(10 * s)
		field.mustBe(control.Idle)
		studio.mustBe(control.Idle)
		if len(b.main.Attempts()) != attempts || b.main.Calls() != 0 {
			t.Error("it called again after hanging up")
		}
	})
}

func TestWriteErrorEndsTheCall(t *testing.T) {
	onBench(t, func(b *bench) {
		field, _ := b.pair()
		b.main.Set(simnet.Faults{WriteError: errors.New("the card has gone"), NoAnswer: true})
		b.wait(s)
		field.mustBe(control.Lost)
		field.mustLog("call lost.*the card has gone")
	})
}

func TestOnce(t *testing.T) {
	onBench(t, func(b *bench) {
		lonely := b.field(once)
		b.within(s, "giving up", lonely.ended)
		if lonely.err == nil || len(b.main.Attempts()) != 1 {
			t.Errorf("%v after %d attempts", lonely.err, len(b.main.Attempts()))
		}

		field, studio := b.pair(once)
		field.stop()
		b.within(s, "the studio's end", studio.ended)
		if field.err != nil || studio.err != nil {
			t.Error(field.err, studio.err)
		}

		field, studio = b.pair(once)
		studio.stop()
		b.within(s, "the field's end", field.ended)
		if field.err == nil || !strings.Contains(field.err.Error(), "cleared") {
			t.Error(field.err)
		}

		// A backup that does not answer is no reason to stop.
		studio, field = b.studio(), b.field(once, withBackup(backupLine, s))
		b.wait(5 * s)
		if field.ended() || !studio.hears(1000) {
			t.Errorf("with a dead backup: %v", field.err)
		}
	})
}

func lasting(d time.Duration) option {
	return func(r *settings.Request) { r.Options.Duration.Duration = d }
}

func TestProgrammeEndsTheLinkOnlyOnceItHasArrived(t *testing.T) {
	onBench(t, func(b *bench) {
		studio, field := b.studio(), b.field(lasting(2*s))
		b.within(5*s, "the end", field.ended)
		b.wait(s)
		if field.err != nil || !near(studio.ear.total(), 2*s, 60*ms) || field.logged("lost") > 0 {
			t.Errorf("%v, with %v played", field.err, studio.ear.total())
		}
		b.main.Set(simnet.Faults{CloseError: errors.New("not confirmed")})
		field = b.field(lasting(s))
		b.within(5*s, "the end", field.ended)
		if field.err == nil || !strings.Contains(field.err.Error(), "not confirmed") {
			t.Error(field.err)
		}
	})
}

func TestRecordingWaitsOutABreak(t *testing.T) {
	onBench(t, func(b *bench) {
		b.studio(func(r *settings.Request) { r.Options.Output = []string{"heard.wav"} })
		field := b.field(input(b.recording(6 * s)))
		b.wait(3 * s)
		b.main.Set(simnet.Faults{Out: true, Back: true})
		b.wait(20 * s)
		b.main.Set(simnet.Faults{})
		b.within(10*s, "the end", field.ended)
		b.wait(s)
		if _, tone := b.toneFile("heard.wav"); tone < 4*s {
			t.Errorf("%v of 6 s arrived", tone)
		}
		field.mustLog("missing from the recording")
	})
}

func TestOnceGivesUpOnlyAFileThatCannotBeSent(t *testing.T) {
	onBench(t, func(b *bench) {
		b.studio()
		b.studio(line(backupLine))
		file, tone := b.field(once, input(b.recording(6*s))), b.field(once, line(backupLine), lasting(time.Minute))
		b.wait(3 * s)
		b.main.Set(simnet.Faults{Back: true})
		b.backup.Set(simnet.Faults{Back: true})
		if took := b.within(9*s, "giving up", file.ended); took < 7*s || file.err == nil {
			t.Errorf("after %v: %v", took, file.err)
		}
		if frames := tone.Report().Frames; tone.ended() || frames < 380 {
			t.Errorf("a live source sent %d frames: %v", frames, tone.err)
		}
	})
}

func TestLosingOnlyTheWayBackCostsNoAudio(t *testing.T) {
	for _, framing := range []string{"h221", "none"} {
		t.Run(framing, func(t *testing.T) {
			onBench(t, func(b *bench) {
				field, studio := b.pair(func(r *settings.Request) { r.Coding.Framing = framing })
				before := studio.Snapshot().Receive
				studio.ear.deadAir()
				b.main.Set(simnet.Faults{Back: true})
				b.wait(60 * s)
				if snap := field.Snapshot(); snap.State == control.OnAir || snap.Network.Alarm == "" {
					t.Errorf("no alarm: %v, %q", snap.State, snap.Fault)
				}
				during := studio.Snapshot().Receive
				b.main.Set(simnet.Faults{})
				b.wait(15 * s)
				if gap := studio.ear.deadAir(); gap > 60*ms || field.mustBe(control.OnAir).Calls != 1 || during.Kbps != before.Kbps {
					t.Errorf("%v of dead air, from %+v to %+v", gap, before, during)
				}
			})
		})
	}
}

func TestRingingShowsAtBothEnds(t *testing.T) {
	onBench(t, func(b *bench) {
		studio, field := b.studio(func(r *settings.Request) { r.Options.ManualAnswer = true }), b.field()
		for range 30 {
			b.wait(s)
			if here, there := studio.mustBe(control.Ringing), field.mustBe(control.Ringing); here.Dialled || !there.Dialled || there.Fault != "" {
				t.Fatalf("%+v\n%+v", here, there)
			}
		}
		if studio.ear.total() > 0 {
			t.Error("a caller was played before the answer")
		}
		studio.do(control.Command{Action: control.Answer})
		b.within(3*s, "going on air", func() bool { return studio.hears(1000) })
		b.wait(s)
		field.mustBe(control.OnAir)
	})
}

func TestCallerWhoIsClearedRingsNextTime(t *testing.T) {
	onBench(t, func(b *bench) {
		_, studio := b.pair()
		studio.do(control.Command{Action: control.HangUp})
		b.wait(5 * s)
		if studio.mustBe(control.Ringing); studio.hears(1000) {
			t.Error("the caller came straight back on air")
		}
	})
}

func TestSecondCallerIsKeptOut(t *testing.T) {
	onBench(t, func(b *bench) {
		field, studio := b.pair()
		second := b.field(input("tone:3000"))
		b.wait(10 * s)
		if second.mustBe(control.Calling); !studio.hears(1000) {
			t.Error("the first caller was disturbed")
		}
		field.stop()
		b.within(8*s, "the second caller's turn", func() bool { return studio.hears(3000) })
	})
}

func TestEachOfSeveralCallersHasAProgramme(t *testing.T) {
	onBench(t, func(b *bench) {
		link := b.resolve(settings.Request{}, nil)
		second, other := link.Programmes[0], new(ear)
		second.Name, second.Output.Sink = "second", other
		link.Programmes, link.Lines[0].Calls = append(link.Programmes, second), 8
		studio := b.start(link)
		first := b.field()
		b.wait(3 * s)
		b.field(input("tone:2000"))
		b.wait(3 * s)
		third := b.field(input("tone:3000"))
		b.wait(3 * s)
		if third.mustBe(control.Calling); !studio.hears(1000) || other.level(2000) < 0.1 || len(studio.mustBe(control.OnAir).Programmes) != 2 {
			t.Fatal("two callers are not on at once")
		}
		other.deadAir()
		first.stop()
		b.within(8*s, "the third caller's turn", func() bool { return studio.hears(3000) })
		if gap := other.deadAir(); gap > 60*ms {
			t.Errorf("the other caller lost %v", gap)
		}
	})
}

func TestStudioCanDialAWaitingSender(t *testing.T) {
	onBench(t, func(b *bench) {
		field := b.field(func(r *settings.Request) { r.Dials = false })
		studio := b.studio(func(r *settings.Request) { r.Dials = true })
		b.within(3*s, "going on air", func() bool { return studio.hears(1000) })
		b.main.Drop()
		b.wait(4 * s)
		if !studio.hears(1000) || field.mustBe(control.OnAir).Dialled || !studio.mustBe(control.OnAir).Dialled || field.Report().Frames < 50 {
			t.Errorf("after a redial: %+v", field.Report())
		}
	})
}

func TestMistakeIsFatalOnlyInTheLineThatItStartedWith(t *testing.T) {
	impaired := func(r *settings.Request) { r.Options.Impair = "drop=2@1h" }
	onBench(t, func(b *bench) {
		b.main.Set(simnet.Faults{NoAnswer: true})
		b.studio()
		field := b.field(impaired, func(r *settings.Request) { r.Preset = "reporter-1b" })
		field.do(control.Command{Action: control.Mute, On: true})
		b.main.Set(simnet.Faults{})
		b.within(2*s, "the end", field.ended)
		if !usage.Is(field.err) {
			t.Error(field.err)
		}

		field = b.field(impaired)
		b.wait(3 * s)
		field.do(control.Command{Action: control.UsePreset, Name: "reporter-1b"})
		b.main.Drop()
		b.wait(3 * s)
		if field.ended() || field.logged("names channel 2") == 0 {
			t.Errorf("a command ended the program: %v", field.err)
		}
	})
}

func TestDrainKeepsTheCallAndMakesNoOther(t *testing.T) {
	onBench(t, func(b *bench) {
		field, studio := b.pair()
		field.Drain()
		b.wait(10 * s)
		if field.ended() || !studio.hears(1000) {
			t.Fatal("the call did not carry on")
		}
		b.main.Drop()
		b.within(s, "the end", field.ended)
		if field.Command(control.Command{Action: control.Mute}) == nil || field.Snapshot().Calls != 1 {
			t.Error("a station that has stopped took a command, or lost its counts")
		}
	})
}

func TestStalledCallIsSeen(t *testing.T) {
	onBench(t, func(b *bench) {
		field, _ := b.pair()
		b.main.Set(simnet.Faults{Stall: true})
		defer b.main.Set(simnet.Faults{})
		b.wait(2 * s)
		if field.mustBe(control.Lost); !field.Alive() {
			t.Error("the watchdog is too quick")
		}
		b.wait(4 * s)
		if field.Alive() {
			t.Error("the watchdog is still fed")
		}
	})
}

func TestLowSpeedDataWaitsOutABreak(t *testing.T) {
	onBench(t, func(b *bench) {
		const size = 1200 // about 10 s
		b.write("in", make([]byte, size))
		studio := b.studio(func(r *settings.Request) { r.Options.LSDOut = "out" })
		b.field(func(r *settings.Request) { r.Options.LSDIn = "in" })
		b.wait(3 * s)
		b.main.Set(simnet.Faults{Out: true})
		b.wait(5 * s)
		b.main.Set(simnet.Faults{})
		b.wait(12 * s)
		studio.stop()
		// What is sent before the far end's A-bit tells of the break is lost.
		if got := len(b.read("out")); got < size-100 {
			t.Errorf("%d octets arrived of %d", got, size)
		}
	})
}

func TestNoBurstIsPlayedInTheMiddleOfABreak(t *testing.T) {
	for _, coding := range []string{"mpeg", "g722"} {
		onBench(t, func(b *bench) {
			_, studio := b.pair(func(r *settings.Request) { r.Coding.Coding = coding })
			b.main.Set(simnet.Faults{Out: true, Patient: true})
			b.wait(3 * s)
			if silence := studio.mustBe(control.Lost).Receive.Silence[0]; silence < 2900*ms || studio.logged("on air") != 1 {
				t.Errorf("%s: silent for %v of 3 s", coding, silence)
			}
			b.main.Set(simnet.Faults{})
			b.within(2*s, "the return", func() bool { return studio.hears(1000) })
		})
	}
}

func TestReturnFeedThatEndsKeepsTheCall(t *testing.T) {
	onBench(t, func(b *bench) {
		studio, field := b.studio(input("tone:700"), lasting(2*s)), b.field()
		b.within(3*s, "the return feed", func() bool { return field.hears(700) })
		b.wait(4 * s)
		if studio.ended() || field.hears(700) || !studio.hears(1000) || field.Snapshot().Calls != 1 {
			t.Errorf("ended: %v, with %+v", studio.ended(), field.Snapshot())
		}
	})
}

// A far end that sends no framing gets G.711, which has no room for the data.
func TestDataThatSpeechCannotCarryDoesNotHoldTheCall(t *testing.T) {
	onBench(t, func(b *bench) {
		b.write("titles", make([]byte, 1<<20))
		studio := b.studio(func(r *settings.Request) { r.Coding.Framing, r.Coding.Coding = "none", "alaw" })
		field := b.field(input(b.recording(2*s)), func(r *settings.Request) { r.Coding.BChannels, r.Options.PADIn = new(1), "titles" })
		b.within(15*s, "going on air", func() bool { return field.Snapshot().State.Live() && studio.ear.level(1000) > lineUp/2 })
		b.within(4*s, "the end of the programme", field.ended)
	})
}
