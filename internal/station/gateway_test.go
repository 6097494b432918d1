package station_test

import (
	"encoding/binary"
	"fmt"
	"log/slog"
	"math"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"github.com/j52/j52/internal/audio/mpegdec"
	"github.com/j52/j52/internal/audio/synth"
	"github.com/j52/j52/internal/control"
	"github.com/j52/j52/internal/settings"
	"github.com/j52/j52/internal/station/gateway"
	"github.com/j52/j52/internal/station/rack"
	"github.com/j52/j52/internal/test/simnet"
	"github.com/j52/j52/mpegaudio"
	"github.com/j52/j52/presets"
)

// A junction is a gateway that answers mainLine and dials backupLine.
type junction struct {
	*gateway.Gateway
	// run has its log and its result.
	run *end
}

func (b *bench) gateway(options ...option) junction {
	b.Helper()
	link := b.resolve(settings.Request{Options: settings.Options{Gateway: backupLine}}, options)
	e := &end{bench: b, log: new(logbook), done: make(chan struct{})}
	g, err := rack.OpenGateway(link, rack.Options{Network: b.open, Log: slog.New(slog.NewTextHandler(e.log, nil))})
	if err != nil {
		b.Fatal(err)
	}
	e.launch("the gateway", g.Run)
	return junction{g, e}
}

func (j junction) onward() control.Crossing { return j.Snapshot().Gateway.Onward }

func codedAs(s presets.Settings) option { return func(r *settings.Request) { r.Coding = s } }

func keepingFrames(name string) option {
	return func(r *settings.Request) { r.Options.Output = append(r.Options.Output, name) }
}

func playingMusic(r *settings.Request) { r.Options.Input, r.Generator = "", synth.New(1).Fill }

// decodedFrames returns the samples of each frame of a file, in a form that compares.
func (b *bench) decodedFrames(name string) (frames []string) {
	var scanner mpegaudio.Scanner
	decoder := mpegdec.New()
	for data := b.read(name); len(data) > 0; {
		data = data[scanner.Feed(data):]
		for frame, ok := scanner.Next(); ok; frame, ok = scanner.Next() {
			_, samples, _ := decoder.Decode(frame, false)
			octets, _ := binary.Append(nil, binary.LittleEndian, samples)
			frames = append(frames, string(octets))
		}
	}
	return frames
}

func TestGatewayPassesFramesBothWays(t *testing.T) {
	skipIfShort(t)
	for name, c := range map[string]struct {
		caller, gateway presets.Settings
		channels        int
	}{
		"Layer II cut":         {channels: 2},
		"Layer II mono 32 kHz": {caller: presets.Settings{BChannels: new(1), SampleRate: new(32000)}, channels: 1},
		"Layer II, parity on":  {caller: presets.Settings{SampleRate: new(44100), BChannels: new(3)}, gateway: presets.Settings{FEC: new(2)}, channels: 4},
		"Layer III switching":  {caller: presets.Settings{Layer: new(3)}, channels: 2},
		"Layer III at 24 kHz":  {caller: presets.Settings{Layer: new(3), BChannels: new(1), SampleRate: new(24000)}, channels: 1},
		"Layer III widened":    {caller: presets.Settings{Layer: new(3), Reservoir: new(4)}, gateway: presets.Settings{BChannels: new(3)}, channels: 3},
	} {
		t.Run(name, func(t *testing.T) {
			onBench(t, func(b *bench) {
				studio := b.studio(line(backupLine), keepingFrames("out.mp2"), input("tone:440"))
				g := b.gateway(codedAs(c.gateway), keepingFrames("in.mp2"))
				field := b.field(codedAs(c.caller), playingMusic)
				b.wait(10 * s)
				snap := g.Snapshot()
				if snap.State != control.OnAir || !snap.Gateway.Onward.Passing || len(snap.Gateway.Second.Channels) != c.channels {
					b.Errorf("%v (%s) on %d channels: %+v", snap.State, snap.Fault, len(snap.Gateway.Second.Channels), snap.Gateway.Onward)
				}
				// The return feed fills the second leg, which may be wider than the first.
				if !field.hears(440) || c.gateway.BChannels == nil && c.gateway.FEC == nil && !snap.Gateway.Return.Passing {
					b.Errorf("the return feed is at %.3f: %+v", field.ear.level(440), snap.Gateway.Return)
				}
				field.stop()
				b.wait(s)
				if n := b.backup.Calls(); n != 0 || g.Snapshot().State != control.Idle {
					b.Errorf("%d calls outlast the caller's, and the gateway is %v", n, g.Snapshot().State)
				}
				g.run.stop()
				studio.stop()
				in, out := b.decodedFrames("in.mp2"), b.decodedFrames("out.mp2")
				if stretch := in[len(in)-160 : len(in)-10]; !strings.Contains(strings.Join(out, ""), strings.Join(stretch, "")) {
					b.Errorf("the last seconds of %d frames do not decode the same among the %d that left", len(in), len(out))
				}
			})
		})
	}
}

func TestGatewayRecodesAndSaysWhy(t *testing.T) {
	for why, c := range map[string]struct{ caller, gateway presets.Settings }{
		"what leaves is not MPEG":            {gateway: presets.Settings{Coding: "g722"}},
		"what arrives is not MPEG":           {caller: presets.Settings{Coding: "g722"}},
		"Layer II stereo 48 kHz arrives, an": {gateway: presets.Settings{Layer: new(3)}},
		"do not fit the 124.8 kbit/s":        {caller: presets.Settings{BChannels: new(4)}, gateway: presets.Settings{BChannels: new(2)}},
	} {
		t.Run(why, func(t *testing.T) {
			onBench(t, func(b *bench) {
				studio, g := b.studio(line(backupLine)), b.gateway(codedAs(c.gateway))
				b.field(codedAs(c.caller), playingToneInNoise)
				b.wait(6 * s)
				if got := g.onward(); !studio.hears(1000) || !strings.Contains(got.Recoding, why) {
					b.Errorf("the tone is at %.3f: %+v", studio.ear.level(1000), got)
				}
				g.run.mustLog("recoding direction=onward why=.*" + why)
			})
		})
	}
}

// playingToneInNoise fills every frame, as a tone alone would not.
func playingToneInNoise(r *settings.Request) {
	random, n := rand.New(rand.NewPCG(1, 2)), 0.0
	r.Options.Input, r.Generator = "", func(p []float32) {
		for i := range p {
			p[i] = float32(lineUp*math.Sin(2*math.Pi*math.Floor(n/2)/48) + 0.01*random.NormFloat64())
			n++
		}
	}
}

func TestGatewayFollowsChangesWithoutAGlitch(t *testing.T) {
	onBench(t, func(b *bench) {
		studio, g := b.studio(line(backupLine)), b.gateway()
		field := b.field(func(r *settings.Request) {
			r.File.Presets = []presets.Preset{
				{Name: "two"}, {Name: "three", Settings: presets.Settings{Layer: new(3)}}, {Name: "speech", Settings: presets.Settings{Coding: "g722"}},
			}
		})
		b.wait(5 * s)
		for i, step := range []struct {
			to      interface{ Command(control.Command) error }
			command control.Command
			passing bool
		}{
			{g, control.Command{Action: control.SetGain, Value: 0.1}, false},
			{g, control.Command{Action: control.SetGain}, true},
			{field, control.Command{Action: control.UsePreset, Name: "three"}, true},
			{g, control.Command{Action: control.SetGain, Value: 0.1}, false},
			{g, control.Command{Action: control.SetGain}, true},
			{field, control.Command{Action: control.UsePreset, Name: "speech"}, false},
			{field, control.Command{Action: control.UsePreset, Name: "two"}, true},
		} {
			studio.ear.steepest()
			studio.ear.deadAir()
			if err := step.to.Command(step.command); err != nil {
				b.Fatal(err)
			}
			b.wait(3 * s)
			// The tone's own steepest step is 0.017.
			got, steepest, gap := g.onward(), studio.ear.steepest(), studio.ear.deadAir()
			b.Logf("step %d: %v, steepest %.3f, gap %v", i, got, steepest, gap)
			if got.Passing != step.passing || !studio.hears(1000) || steepest > 0.04 || gap > 300*ms {
				b.Errorf("step %d: %v with a step of %.3f and a gap of %v", i, got, steepest, gap)
			}
		}
	})
}

func TestGatewayRedialsAndClears(t *testing.T) {
	onBench(t, func(b *bench) {
		g := b.gateway()
		b.wait(s)
		if n := len(b.backup.Attempts()); n != 0 {
			b.Fatalf("%d calls were made before any arrived", n)
		}
		field := b.field()
		b.within(5*s, "the caller's pips", func() bool { return field.ear.level(425) > 0.01 })
		b.wait(s)
		if snap := g.Snapshot(); snap.State != control.Calling || !strings.Contains(snap.Fault, "second leg: ") {
			b.Errorf("with nobody to answer it is %v (%s)", snap.State, snap.Fault)
		}
		field.mustBe(control.Degraded)

		studio := b.studio(line(backupLine), once)
		b.within(8*s, "the redial", func() bool { return studio.hears(1000) })
		b.wait(s)
		field.mustBe(control.OnAir)

		b.backup.Set(simnet.Faults{Out: true, Back: true})
		b.within(7*s, "the pips on a dead line", func() bool { return field.ear.level(425) > 0.01 })
		b.backup.Set(simnet.Faults{})
		b.backup.Drop()
		<-studio.done
		studio = b.studio(line(backupLine))
		b.within(8*s, "the redial after a failure", func() bool { return studio.hears(1000) })
		if calls := field.Snapshot().Calls; calls != 1 {
			b.Errorf("the first leg has had %d calls", calls)
		}

		studio.stop()
		b.within(2*s, "clearing the first leg", func() bool { return field.logged("the far end cleared") == 1 })
		studio = b.studio(line(backupLine))
		b.within(10*s, "the next call", func() bool { return studio.hears(1000) })
	})
}

func TestGatewayOnceEndsWithItsCall(t *testing.T) {
	onBench(t, func(b *bench) {
		studio, g, field := b.studio(line(backupLine)), b.gateway(once), b.field()
		b.within(5*s, "going on air", func() bool { return studio.hears(1000) })
		field.stop()
		b.within(s, "the exit", g.run.ended)
		b.wait(s)
		if totals := g.Report().Gateway; g.run.err != nil || b.backup.Calls() != 0 || totals.Onward.Passed == 0 || totals.Second.Calls != 1 {
			b.Errorf("%v, with %d calls up: %+v", g.run.err, b.backup.Calls(), totals)
		}
	})
}

func TestGatewayPassesNoDamageOn(t *testing.T) {
	skipIfShort(t)
	for _, layer := range []int{2, 3} {
		for _, fault := range []string{"ber=3e-4", "drop=2@7s+100ms"} {
			t.Run(fmt.Sprint(layer, fault), func(t *testing.T) {
				onBench(t, func(b *bench) {
					studio := b.studio(line(backupLine))
					g := b.gateway(func(r *settings.Request) { r.Options.Impair = fault })
					b.field(codedAs(presets.Settings{Layer: &layer}))
					b.wait(12 * s)
					got := g.onward()
					if fault[0] == 'b' && !strings.Contains(got.Recoding, "bit errors") || g.Snapshot().Receive.Concealed == 0 {
						b.Errorf("%+v", got)
					}
					if steepest := studio.ear.steepest(); fault[0] == 'd' && (steepest > 0.04 || got.Replaced == 0 || !studio.hears(1000)) {
						b.Errorf("a step of %.3f: %+v", steepest, got)
					}
				})
			})
		}
	}
}

// The hour is for make soak, which gives -soak. Package relay tests it at every run.
func TestGatewaySoakOnTwoClocks(t *testing.T) {
	skipIfShort(t)
	length, ppm := 40*s, 1000.0
	if *soak >= time.Hour {
		length, ppm = time.Hour, 200
	}
	for _, coding := range []presets.Settings{{}, {Coding: "g722"}} {
		onBench(t, func(b *bench) {
			b.main.Set(simnet.Faults{Fast: ppm})
			studio, g := b.studio(line(backupLine), input("tone:440")), b.gateway(codedAs(coding))
			field := b.field()
			b.wait(5 * s)
			studio.ear.deadAir()
			field.ear.deadAir()
			b.wait(length)
			got := g.Snapshot().Gateway
			b.Logf("%+v onward and %+v back", g.Report().Gateway.Onward, g.Report().Gateway.Return)
			if gap := max(studio.ear.deadAir(), field.ear.deadAir()); gap > 45*ms || max(got.Onward.Delay, got.Return.Delay) > 100*ms {
				b.Errorf("a gap of %v", gap)
			}
			if slips := uint64(length.Seconds() * ppm / 24000); coding.Coding == "" &&
				(got.Onward.Added+got.Return.Dropped > 0 || got.Onward.Dropped > slips+2 || got.Return.Added > slips+2 || got.Onward.Dropped+got.Return.Added == 0) {
				b.Errorf("want about %d slips each way", slips)
			}
		})
	}
}
