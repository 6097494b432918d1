package station_test

import (
	"math"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"github.com/j52/j52/internal/control"
	"github.com/j52/j52/internal/settings"
	"github.com/j52/j52/internal/test/simnet"
	"github.com/j52/j52/presets"
)

func on(a control.Action) control.Command  { return control.Command{Action: a, On: true} }
func off(a control.Action) control.Command { return control.Command{Action: a} }
func gain(dB float64) control.Command      { return control.Command{Action: control.SetGain, Value: dB} }

func TestGainMuteAndTone(t *testing.T) {
	onBench(t, func(b *bench) {
		studio := b.studio(func(r *settings.Request) { r.Options.OutputGain = -6 })
		field := b.field(input("tone:500"), func(r *settings.Request) { r.Options.Gain = 12 })
		b.wait(3 * s)
		if field.Snapshot().Gain != 12 || studio.Snapshot().Gain != -6 {
			t.Error("the gains do not start as they were given")
		}
		for _, step := range []struct {
			end     *end
			command control.Command
			hz, dB  float64
		}{
			{field, off(control.Mute), 500, 6}, {studio, off(control.Mute), 500, 6}, {field, gain(0), 500, -6}, {studio, gain(3), 500, 3},
			{studio, on(control.Mute), 500, -200}, {studio, off(control.Mute), 500, 3},
			{field, on(control.Mute), 500, -200}, {field, on(control.Tone), 1000, 3}, {field, off(control.Tone), 1000, -200},
			{field, off(control.Mute), 500, 3},
		} {
			step.end.do(step.command)
			b.wait(s)
			if got, want := studio.ear.level(step.hz), lineUp*math.Pow(10, step.dB/20); math.Abs(got-want) > 0.003 {
				t.Errorf("after %+v: %.3f at %v Hz, want %.3f", step.command, got, step.hz, want)
			}
			snap := step.end.Snapshot()
			shown := map[control.Action]bool{control.Mute: snap.Muted, control.Tone: snap.Tone}
			if shown[step.command.Action] != step.command.On || step.command.Action == control.SetGain && snap.Gain != step.command.Value {
				t.Errorf("after %+v: %+v", step.command, snap)
			}
		}
		field.mustLog(`action=gain to="\+0 dB"`, "action=mute to=on", "action=tone to=on", "action=tone to=off")
		if n := field.logged("action=mute to=off"); n != 1 {
			t.Errorf("a command that changed nothing was logged: %d lines", n)
		}
	})
}

func TestStudioWithNoInputCanSendTone(t *testing.T) {
	onBench(t, func(b *bench) {
		field, studio := b.pair()
		if mode := field.Snapshot().Receive.Mode; mode != "" {
			t.Errorf("%s comes back from a studio with nothing to send", mode)
		}
		studio.do(on(control.Tone))
		b.within(2*s, "the tone", func() bool { return field.hears(1000) })
	})
}

func TestRefusedCommandsChangeNothing(t *testing.T) {
	onBench(t, func(b *bench) {
		field, studio := b.pair()
		for _, c := range []control.Command{
			gain(math.NaN()), gain(math.Inf(1)), gain(41), gain(-61), {}, {Action: 200}, {Action: control.Answer},
			{Action: control.Dial}, {Action: control.Dial, Text: "nonsense"}, {Action: control.Dial, Text: "file:x"},
			{Action: control.UsePreset, Name: "none such"}, {Action: control.UsePreset, Name: "music-ip"}, {Action: control.BitErrors, Value: math.NaN()},
			{Action: control.PullChannel}, {Action: control.PullChannel, Channel: 3},
		} {
			if err := field.Command(c); err == nil || !strings.Contains(field.log.String(), "level=WARN") {
				t.Errorf("%+v was taken", c)
			}
		}
		if studio.Command(control.Command{Action: control.Dial, Text: backupLine}) == nil {
			t.Error("the end that answers dialled")
		}
		b.wait(s)
		if snap := field.mustBe(control.OnAir); !studio.hears(1000) || snap.Gain != 0 || snap.Calls != 1 || field.logged("operator") > 0 {
			t.Errorf("%+v", snap)
		}
	})
}

func TestDial(t *testing.T) {
	onBench(t, func(b *bench) {
		first, second := b.studio(), b.studio(line(backupLine))
		field := b.field(line(""), func(r *settings.Request) {
			r.File.PhoneBook = []presets.Contact{{Name: "Second", Line: backupLine, Preset: "reporter-1b"}}
		})
		for _, a := range []control.Action{control.Answer, control.BitErrors} {
			if field.Command(control.Command{Action: a}) == nil {
				t.Errorf("command %d was taken with no line", a)
			}
		}
		b.wait(s)
		field.mustBe(control.Idle)
		field.do(control.Command{Action: control.Dial, Text: mainLine})
		b.within(3*s, "the first call", func() bool { return first.hears(1000) })
		field.do(control.Command{Action: control.Dial, Text: "second"})
		b.within(3*s, "the second call", func() bool { return second.hears(1000) })
		b.wait(s)
		if snap := field.mustBe(control.OnAir); snap.Line != backupLine || snap.Preset != "reporter-1b" || len(snap.Channels) != 1 || b.main.Calls() != 0 {
			t.Errorf("%+v", snap)
		}
		field.do(control.Command{Action: control.HangUp})
		field.mustLog("action=dial", `action="hang up"`)
	})
}

func TestDialRefusesALineThatCannotCarryTheCoding(t *testing.T) {
	onBench(t, func(b *bench) {
		studio := b.studio(line(backupLine))
		field := b.field(line(""), func(r *settings.Request) {
			r.Coding.Coding = "opus"
			r.File.PhoneBook = []presets.Contact{{Name: "Second", Line: backupLine, Preset: "reporter-1b"}}
		})
		if err := field.Command(control.Command{Action: control.Dial, Text: backupLine}); err == nil || !strings.Contains(err.Error(), "needs a call over RTP") {
			t.Errorf("Opus on a udp:// line: %v", err)
		}
		field.do(control.Command{Action: control.Dial, Name: "Second"})
		b.within(3*s, "the call in the contact's preset", func() bool { return studio.hears(1000) })
	})
}

func TestPresetChangesTheCallAndTheNext(t *testing.T) {
	onBench(t, func(b *bench) {
		field, studio := b.pair()
		field.do(control.Command{Action: control.UsePreset, Name: "talkback"})
		b.wait(2 * s)
		if sent, got := field.Snapshot().Send, studio.Snapshot().Receive; got.Mode != "G.722" || sent.Mode != got.Mode || !studio.hears(1000) {
			t.Errorf("%+v, %+v", sent, got)
		}
		field.do(control.Command{Action: control.UsePreset, Name: "music-4b"})
		b.wait(2 * s)
		if got := studio.Snapshot().Receive; got.Kbps != 124.8 || !studio.hears(1000) {
			t.Errorf("on the same line: %+v", got)
		}
		b.main.Drop()
		b.wait(4 * s)
		if got := studio.Snapshot().Receive; got.Kbps != 249.6 {
			t.Errorf("on the next call: %+v", got)
		}
		field.mustLog("action=preset to=music-4b", "applies in full from the next call")
	})
}

func TestLoopback(t *testing.T) {
	for _, loop := range []string{"audio", "digital"} {
		onBench(t, func(b *bench) {
			studio := b.studio(input("tone:700"))
			field := b.field(func(r *settings.Request) { r.Options.Loop = loop })
			b.within(3*s, "the return feed", func() bool { return field.hears(700) })
			field.do(on(control.Loopback))
			b.within(3*s, loop+" loop", func() bool { return field.hears(1000) && field.Snapshot().Loopback })
			field.do(off(control.Loopback))
			b.within(3*s, "the return feed again", func() bool { return field.hears(700) })
			field.mustLog("action=loopback to=on")
			studio.mustLog(loop + " loop on")
		})
	}
}

func TestDemoDamageIsCounted(t *testing.T) {
	onBench(t, func(b *bench) {
		field, studio := b.pair(func(r *settings.Request) {
			r.Coding.FEC = new(3)
			if !r.Sends {
				r.Options.Impair = "seed=1"
			}
		})
		clean := studio.Report()
		studio.do(control.Command{Action: control.BitErrors, Value: 2e-4})
		b.wait(20 * s)
		studio.do(control.Command{Action: control.BitErrors})
		b.wait(12 * s)
		sent, got, snap := field.Report(), studio.Report(), studio.mustBe(control.OnAir)
		// The bits that report errors can be hit too.
		about := func(a, b uint64) bool { return max(a, b)-min(a, b) <= 5 }
		// 2e-4 of 2.5 million bits is 512 errors, nearly each in an octet and a block of its own.
		if got.OctetsCorrected < 400 || got.OctetsCorrected > 600 || got.CRC4Errors < 300 || got.CRC4Errors > 520 || clean.CRC4Errors != 0 {
			t.Errorf("%+v", got)
		}
		if !about(sent.FarCRC4Errors, got.CRC4Errors) || !about(got.FarCRC4Errors, sent.CRC4Errors) || got.G821In.Errored < 19 || got.G821In.Errored > 22 || got.BASCorrected == 0 {
			t.Errorf("sent %+v\nreceived %+v", sent, got)
		}
		if snap.Channels[0].NearErrors+snap.Channels[1].NearErrors != got.CRC4Errors || snap.Receive.Corrected != got.OctetsCorrected ||
			!about(field.Snapshot().Channels[1].FarErrors, snap.Channels[1].NearErrors) || !about(got.CRC4Blocks-clean.CRC4Blocks, 32*100) {
			t.Errorf("%+v\n%+v", snap, got)
		}

		studio.do(control.Command{Action: control.PullChannel, Channel: 2, On: true})
		b.wait(4 * s)
		if snap := studio.mustBe(control.Degraded); snap.Receive.Kbps != 62.4 || !studio.hears(1000) {
			t.Errorf("on one channel: %+v", snap.Receive)
		}
	})
}

func TestCountsRunOnAcrossCalls(t *testing.T) {
	onBench(t, func(b *bench) {
		field, studio := b.pair()
		b.main.Set(simnet.Faults{Out: true})
		b.wait(200 * ms)
		b.main.Set(simnet.Faults{})
		b.wait(2 * s)
		first := studio.mustBe(control.Degraded)
		b.main.Drop()
		b.wait(4 * s)
		field.stop()
		b.wait(s)
		sent, got := field.Report(), studio.Report()
		if first.Receive.Concealed < 8 || got.FramesConcealed < first.Receive.Concealed || got.PacketsLost != 10 || first.Network.Lost != 10 ||
			got.Packets < first.Network.Packets+190 || got.Calls != 2 {
			t.Errorf("from %+v to %+v", first, got)
		}
		played := uint64(studio.ear.total() / (24 * ms))
		if got.Frames != played || got.FramesSent != 0 || sent.Frames != sent.FramesSent || sent.Frames < played-5 || sent.Frames > played+12 {
			t.Errorf("%d frames played\nsent %+v\nreceived %+v", played, sent.Totals, got.Totals)
		}
		const mode = "Layer II joint stereo 48 kHz FEC 0"
		if sent.Mode != mode || !strings.HasSuffix(got.Mode, "stereo 48 kHz FEC 0") || got.Kbps != 124.8 || sent.Channels != 2 || got.Framing != "h221" {
			t.Errorf("sent %+v\nreceived %+v", sent, got)
		}
	})
}

func TestSnapshotChangesNothing(t *testing.T) {
	onBench(t, func(b *bench) {
		field, studio := b.pair()
		for _, e := range []*end{field, studio} {
			first := e.Snapshot()
			levels := append(first.Send.Levels, first.Receive.Levels...)
			if !reflect.DeepEqual(first, e.Snapshot()) || math.Abs(levels[0].Peak-lineUp) > 0.02 || !near(first.Delay, 58*ms, 2*ms) {
				t.Errorf("%+v, then %+v", first, e.Snapshot())
			}
		}
	})
}

func recordings(b *bench) []string {
	names, err := filepath.Glob("j52-*.wav")
	if err != nil {
		b.Fatal(err)
	}
	return names
}

func TestRecordOnThenOffIsOff(t *testing.T) {
	onBench(t, func(b *bench) {
		_, studio := b.pair()
		for range 20 {
			studio.do(on(control.Record))
			studio.do(off(control.Record))
		}
		b.wait(s)
		if name := studio.Snapshot().Recording; name != "" {
			t.Errorf("still recording to %s", name)
		}
		studio.do(on(control.Record))
		b.wait(2 * s)
		name := studio.Snapshot().Recording
		studio.stop()
		if _, tone := b.toneFile(name); !near(tone, 2*s, 100*ms) {
			t.Errorf("%v of tone in %s", tone, name)
		}
		studio.mustLog("action=record to=on", "action=record to=off")
	})
}

func TestReporterRecordsWhateverTheLineDoes(t *testing.T) {
	onBench(t, func(b *bench) {
		field := b.field()
		field.do(on(control.Record))
		b.wait(2 * s)
		b.studio()
		b.wait(6 * s)
		b.main.Set(cut)
		b.wait(2 * s)
		b.main.Drop()
		b.wait(2 * s)
		field.do(off(control.Record))
		b.wait(s)
		if _, tone := b.toneFile(recordings(b)[0]); len(recordings(b)) != 1 || !near(tone, 12*s, 120*ms) {
			t.Errorf("%v of 12 s, in %v", tone, recordings(b))
		}
	})
}

func TestRecordingThatCannotStartIsOff(t *testing.T) {
	onBench(t, func(b *bench) {
		field := b.field()
		if dir, err := os.Getwd(); err != nil || os.Remove(dir) != nil {
			t.Skip("the working directory cannot be removed here")
		}
		field.do(on(control.Record))
		b.wait(s)
		if field.Snapshot().Recording != "" || field.logged("cannot record") != 1 {
			t.Error("the failure was not reported once")
		}
	})
}

func TestMuteActsOnEveryProgrammeOfACircuit(t *testing.T) {
	onBench(t, func(b *bench) {
		circuit := func(r *settings.Request) {
			r.Options.Input, r.Sink = "", nil
			r.File.Programmes = []presets.Programme{{Name: "one", Timeslots: "1,2"}, {Name: "two", Timeslots: "3,4"}}
			for i := range r.File.Programmes {
				if p := &r.File.Programmes[i]; r.Sends {
					p.Input = "tone:1000"
				} else {
					p.Output = p.Name + ".wav"
				}
			}
		}
		studio, field := b.studio(circuit), b.field(circuit)
		b.wait(2 * s)
		studio.do(on(control.Mute))
		b.wait(3 * s)
		if snap := studio.Snapshot(); !snap.Silent || !snap.Programmes[1].Silent || snap.Programmes[1].Slots != "3-4" && snap.Programmes[1].Slots != "3,4" {
			t.Errorf("%+v", snap.Programmes)
		}
		if field.Command(gain(3)) == nil || field.Command(control.Command{Action: control.UsePreset, Name: "talkback"}) == nil {
			t.Error("a circuit took a common gain or preset")
		}
		studio.stop()
		for _, name := range []string{"one.wav", "two.wav"} {
			if _, tone := b.toneFile(name); tone < s || tone > 2*s {
				t.Errorf("%s has %v of tone", name, tone)
			}
		}
		if r := studio.Report(); len(r.Programmes) != 2 || r.Frames != r.Programmes[0].Frames+r.Programmes[1].Frames || r.Framing != "g704" {
			t.Errorf("%+v", r)
		}
	})
}

func TestDialTakesALineAsTheFlagDoes(t *testing.T) {
	for _, typed := range []string{"udp://main.test", "UDP://main.test:5252", "main.test:5252"} {
		onBench(t, func(b *bench) {
			studio, field := b.studio(line(typed)), b.field(line(""))
			field.do(control.Command{Action: control.Dial, Text: typed})
			b.within(3*s, "the call to "+typed, func() bool { return studio.hears(1000) })
		})
	}
}

func TestDialledLineThatIsAMistakeDoesNotEndTheLink(t *testing.T) {
	onBench(t, func(b *bench) {
		b.studio()
		field := b.field(line(""), func(r *settings.Request) { r.Preset, r.Options.Impair = "reporter-1b", "drop=2@1h" })
		field.do(control.Command{Action: control.Dial, Text: mainLine})
		b.wait(s)
		if field.ended() || field.logged("names channel 2") == 0 {
			t.Errorf("ended: %v, with %v", field.ended(), field.err)
		}
	})
}

func TestDelayCountsTheLineOneWay(t *testing.T) {
	onBench(t, func(b *bench) {
		b.main.Set(simnet.Faults{Delay: 100 * ms})
		field, studio := b.pair()
		for _, e := range []*end{field, studio} {
			// The coding takes 58 ms.
			if snap := e.Snapshot(); snap.Network.RoundTrip != 200*ms || !near(snap.Delay, 158*ms, 2*ms) {
				t.Errorf("a delay of %v, with a round trip of %v", snap.Delay, snap.Network.RoundTrip)
			}
		}
	})
}

func TestPresetFlagBeatsThatOfADialledContact(t *testing.T) {
	onBench(t, func(b *bench) {
		studio := b.studio()
		field := b.field(line(""), func(r *settings.Request) {
			r.Preset, r.File.PhoneBook = "talkback", []presets.Contact{{Name: "Studio", Line: mainLine, Preset: "music-4b"}}
		})
		field.do(control.Command{Action: control.Dial, Text: "Studio"})
		b.within(3*s, "the call", func() bool { return studio.hears(1000) })
		b.wait(s)
		if preset, mode := field.Snapshot().Preset, studio.Snapshot().Receive.Mode; preset != "talkback" || mode != "G.722" {
			t.Errorf("the preset is %s, and %s arrives", preset, mode)
		}
	})
}
