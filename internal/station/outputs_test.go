package station_test

import (
	"errors"
	"io"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/j52/j52/internal/audio/pcm"
	"github.com/j52/j52/internal/audio/pcm/pcmtest"
	"github.com/j52/j52/internal/control"
	"github.com/j52/j52/internal/settings"
	"github.com/j52/j52/internal/station/rack"
	"github.com/j52/j52/internal/test/simnet"
)

func outputs(names ...string) option {
	return func(r *settings.Request) { r.Options.Output = names }
}

func TestStalledOutputIsNotOnAir(t *testing.T) {
	onBench(t, func(b *bench) {
		field, studio := b.pair()
		if stages := studio.mustBe(control.OnAir).Stages; stages != (control.Stages{Line: control.Stage{Condition: control.Up}, Output: control.Stage{Condition: control.Up}}) {
			t.Errorf("%+v", stages)
		}
		stall := make(chan struct{})
		studio.ear.set(func(e *ear) { e.stall = stall })
		b.wait(1500 * ms)
		stages, farFault := studio.Snapshot().Stages, field.Snapshot().Fault
		state := studio.Snapshot().State
		close(stall)
		if state != control.Lost || stages.Output.Condition != control.Stopped || stages.Line.Condition != control.Up || !strings.Contains(farFault, "equipment") {
			t.Errorf("%v: %+v; the far end says %q", state, stages, farFault)
		}
		b.wait(2 * s)
		studio.mustBe(control.OnAir)
		studio.mustLog("msg=lost.*not taking audio")
	})
}

func TestFailedOutputEndsTheLinkOnlyIfItWasTheLast(t *testing.T) {
	full := errors.New("no space left")
	onBench(t, func(b *bench) {
		field, studio := b.pair(func(r *settings.Request) {
			if !r.Sends {
				r.Options.Output = []string{"other.wav"}
			}
		})
		studio.ear.set(func(e *ear) { e.fail = full })
		b.wait(s)
		if snap := studio.mustBe(control.Degraded); snap.Stages.Output.Condition != control.Impaired || !strings.Contains(snap.Fault, "no space") {
			t.Errorf("%+v", snap)
		}
		studio.stop()
		if !errors.Is(studio.err, full) {
			t.Errorf("the exit status hides it: %v", studio.err)
		}
		field.stop()

		_, studio = b.pair()
		studio.ear.set(func(e *ear) { e.fail = full })
		b.within(s, "the end", studio.ended)
		if !errors.Is(studio.err, full) {
			t.Error(studio.err)
		}
	})
}

func TestFailedDataOutputIsShown(t *testing.T) {
	if _, err := os.Stat("/dev/full"); err != nil {
		t.Skip("needs /dev/full")
	}
	onBench(t, func(b *bench) {
		b.write("text", []byte("now playing"))
		studio := b.studio(func(r *settings.Request) { r.Options.PADOut = "/dev/full" })
		b.field(func(r *settings.Request) { r.Options.PADIn = "text" })
		b.wait(3 * s)
		if snap := studio.mustBe(control.Degraded); !strings.Contains(snap.Stages.Output.Fault, "no space") {
			t.Errorf("%+v", snap.Stages)
		}
	})
}

// A pipe is a live source that gives a tone on its left channel until it is stalled.
type pipe struct{ stall, closed chan struct{} }

func (pipe) Format() pcm.Format { return pcm.Format{Rate: 48000, Channels: 2} }
func (pipe) Close() error       { return nil }

func (p pipe) Read(samples []float32) (int, error) {
	select {
	case <-p.stall:
		<-p.closed
		return 0, io.EOF
	default:
	}
	n := copy(samples, pcmtest.Sine(p.Format(), 1000, 0, 960))
	for i := 1; i < n; i += 2 {
		samples[i] = 0
	}
	return n, nil
}

func TestStalledInputIsNotOnAir(t *testing.T) {
	onBench(t, func(b *bench) {
		source := pipe{make(chan struct{}), make(chan struct{})}
		defer close(source.closed)
		studio := b.studio()
		field := b.field(input(""), func(r *settings.Request) { r.Source, r.Coding.Mode = source, "stereo" })
		b.wait(5 * s)
		snap := studio.mustBe(control.OnAir)
		if silence := snap.Receive.Silence; snap.Silent || silence[0] > 50*ms || silence[1] < 3*s || field.Snapshot().Send.Silence[1] < 3*s {
			t.Errorf("with one dead channel: %+v", snap.Receive)
		}
		studio.mustLog(`silence has begun" channels=right`)
		close(source.stall)
		// A second has been read ahead, and the alarm cuts the wait for silence to another.
		b.wait(2300 * ms)
		if stages := field.mustBe(control.Lost).Stages; stages.Input.Condition != control.Stopped || stages.Line.Condition != control.Up {
			t.Errorf("%+v", stages)
		}
		if !studio.Snapshot().Silent {
			t.Error("the studio does not call that silence")
		}
	})
}

func TestSilenceIsTimedAndLogged(t *testing.T) {
	for after, want := range map[time.Duration]time.Duration{0: 2 * s, 5 * s: 5 * s} {
		onBench(t, func(b *bench) {
			field, studio := b.pair(func(r *settings.Request) { r.Options.SilenceAfter.Duration = after })
			field.do(on(control.Mute))
			if took := b.within(10*s, "silence", func() bool { return studio.Snapshot().Silent }); !near(took, want, 200*ms) || !field.Snapshot().Silent {
				t.Errorf("silent after %v, want %v", took, want)
			}
			b.wait(7*s - want)
			field.do(off(control.Mute))
			b.wait(s)
			for _, e := range []*end{field, studio} {
				if e.Snapshot().Silent || e.logged(`silence has begun" channels=all`) != 1 || e.logged(`silence has ended" channels=all after=7(\.[0-3])?s`) != 1 {
					t.Error("the silence was not logged once, with its length")
				}
			}
		})
	}
}

func TestRestartKeepsTheRecording(t *testing.T) {
	onBench(t, func(b *bench) {
		b.field()
		for range 3 {
			studio := b.studio(outputs("show.wav", "show.mp2"))
			b.within(8*s, "going on air", func() bool { return studio.hears(1000) })
			b.wait(s)
			studio.stop()
		}
		// A run that recorded nothing leaves nothing to keep.
		for range 2 {
			b.studio(line(backupLine), outputs("show.wav", "show.mp2")).stop()
		}
		waves, _ := filepath.Glob("show-*.wav")
		frames, _ := filepath.Glob("show-*.mp2")
		if len(waves) != 3 || len(frames) != 3 {
			t.Fatal(waves, frames)
		}
		for _, name := range append(waves, frames...) {
			if _, tone := b.toneFile(name); tone < s {
				t.Errorf("%s has %v of tone", name, tone)
			}
		}
	})
}

func TestBetterCallAlsoGetsAFileOfItsOwn(t *testing.T) {
	onBench(t, func(b *bench) {
		studio := b.studio(outputs("calls.wav"))
		for i, coding := range []string{"g722", "mpeg", "alaw", "mpeg"} {
			field := b.field(lasting(time.Duration(i+1)*s), func(r *settings.Request) { r.Coding.Coding = coding })
			b.within(10*s, "the call", field.ended)
			b.wait(s)
		}
		own, _ := filepath.Glob("calls-*.wav")
		if len(own) != 2 {
			t.Fatal(own)
		}
		for i, name := range own {
			if f, tone := b.toneFile(name); f != (pcm.Format{Rate: 48000, Channels: 2}) || !near(tone, time.Duration(2*i+2)*s, 60*ms) {
				t.Errorf("%s: %+v, %v", name, f, tone)
			}
		}
		studio.stop()
		if f, tone := b.toneFile("calls.wav"); f.Rate != 16000 || !near(tone, 10*s, 200*ms) {
			t.Errorf("the named file: %+v, %v", f, tone)
		}
		studio.mustLog("a file of its own")
	})
}

func TestRestartKeepsTheData(t *testing.T) {
	onBench(t, func(b *bench) {
		b.write("titles.txt", []byte("an earlier title"))
		b.studio(func(r *settings.Request) { r.Options.PADOut = "titles.txt" }).stop()
		kept, _ := filepath.Glob("titles-*.txt")
		if len(kept) != 1 || string(b.read(kept[0])) != "an earlier title" {
			t.Errorf("kept %v", kept)
		}
	})
}

func TestFallbackWaitsForAsLongAsItIsTold(t *testing.T) {
	for name, sends := range map[string]bool{"field": true, "studio": false} {
		t.Run(name, func(t *testing.T) {
			onBench(t, func(b *bench) {
				maker, tone := b.studio(outputs("standby.wav"), once), b.field(input("tone:3000"), lasting(s))
				b.within(5*s, "making the file", func() bool { return maker.ended() && tone.ended() })
				fallback := func(r *settings.Request) {
					if r.Sends == sends {
						r.Options.Fallback, r.Options.FallbackAfter.Duration = "standby.wav", 3*s
					}
				}
				studio := b.studio(fallback)
				quiet := time.Now().Add(2500 * ms)
				b.field(fallback, input(""), func(r *settings.Request) {
					r.Generator = func(p []float32) {
						for i := range p {
							p[i] = 0
							if time.Now().Before(quiet) {
								p[i] = lineUp
							}
						}
					}
				})
				b.wait(time.Until(quiet))
				if took := b.within(5*s, "the fallback", func() bool { return studio.hears(3000) }); !near(took, 3200*ms, 200*ms) {
					t.Errorf("it began after %v", took)
				}
			})
		})
	}
}

func TestFallbackPlaysUntilTheProgrammeDoes(t *testing.T) {
	onBench(t, func(b *bench) {
		studio := b.studio(func(r *settings.Request) {
			r.Options.Fallback, r.Options.FallbackAfter.Duration = b.recording(s), s
		})
		b.wait(3 * s)
		studio.ear.deadAir()
		b.field(input("tone:700"))
		// With no way back the call never gets past its start-up G.711.
		b.wait(30 * ms)
		b.main.Set(simnet.Faults{Back: true})
		b.wait(1500 * ms)
		if !studio.Snapshot().Fallback {
			t.Error("the fallback stopped for audio that is not played")
		}
		b.main.Set(simnet.Faults{})
		b.within(10*s, "the programme", func() bool { return studio.hears(700) })
		if gap := studio.ear.deadAir(); gap > 150*ms || studio.Snapshot().Fallback {
			t.Errorf("%v of dead air", gap)
		}
	})
}

func TestOneSilentChannelIsLoggedButIsNotSilence(t *testing.T) {
	onBench(t, func(b *bench) {
		studio := b.studio()
		var frames float64
		field := b.field(input(""), func(r *settings.Request) {
			r.Coding.Mode = "dual"
			r.Generator = func(p []float32) {
				for i := 0; i < len(p); i += 2 {
					p[i], p[i+1] = float32(lineUp*math.Sin(2*math.Pi*frames/48)), 0
					frames++
				}
			}
		})
		b.wait(5 * s)
		for _, e := range []*end{field, studio} {
			e.mustLog(`silence has begun" channels=right`)
			if e.mustBe(control.OnAir).Silent {
				t.Error("a programme with sound on the left counts as silent")
			}
		}
	})
}

func TestFileJobOverwritesItsData(t *testing.T) {
	t.Chdir(t.TempDir())
	b := &bench{T: t, outer: t}
	run := func(r settings.Request, options ...option) {
		st, err := rack.Open(b.resolve(r, append(options, line("file:show.line"))), rack.Options{})
		if err == nil {
			err = st.Run(t.Context())
		}
		if err != nil {
			t.Fatal(err)
		}
	}
	b.write("in.txt", []byte("now playing"))
	b.write("titles.txt", []byte("an earlier, longer title"))
	run(settings.Request{Dials: true, Sends: true}, input("tone:1000"), lasting(s), func(r *settings.Request) { r.Options.PADIn = "in.txt" })
	run(settings.Request{}, func(r *settings.Request) { r.Options.PADOut = "titles.txt" })
	kept, _ := filepath.Glob("titles-*")
	if got := string(b.read("titles.txt")); got != "now playing" || len(kept) > 0 {
		t.Errorf("%q, with %v beside it", got, kept)
	}
}
