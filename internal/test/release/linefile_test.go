//go:build release && unix

package release

import (
	"bytes"
	"strings"
	"testing"
)

// A lineFile is the flags that make one kind of file.
type lineFile struct {
	// coding is for the encoder alone, and line for both ends.
	coding, line string
	lsd          bool
}

var lineFiles = []lineFile{
	{coding: "-B 1 --mode mono"},
	{coding: "-B 1 --layer 3 --sample-rate 32000", lsd: true},
	{coding: "-B 1 --restricted"},
	{coding: "-B 1 --unframed"},
	{coding: "-B 2 --fec 1 --bitrate 112"},
	{coding: "-B 2 --fec 2 --lsd 4800", lsd: true},
	{coding: "-B 2 --fec 3 --layer 3"},
	{coding: "-B 2 --fit switching --sample-rate 44100"},
	{coding: "-B 2 --layer 3 --fit ancillary --reservoir 0"},
	{coding: "-B 3 --layer 3 --fec 2 --fit free --reservoir 4"},
	{coding: "-B 4 --mode dual --fit free"},
	{coding: "-B 5 --layer 3 --mode stereo --sample-rate 44100"},
	{coding: "-B 6 --fec 3 --impair skew=300ms", lsd: true},
	{coding: "--framing h0 --fec 1", lsd: true},
	{coding: "--framing h0 --compat-6b"},
	{coding: "--framing h11 --fec 2"},
	{coding: "--framing h12 -B 2 --layer 3"},
	{coding: "-B 4 --fec 1", line: "--framing none"},
	{coding: "--layer 3 --fit free", line: "--framing none"},
	{line: "--framing none --restricted -B 2"},
	{line: "--framing g704 --timeslots B2"},
	{coding: "--fec 3", line: "--framing g704 --circuit t1 --timeslots 22-24"},
	{coding: "--timeslots Cb --layer 3", line: "--framing g704 --multiplex flexible"},
	{coding: "--coding g722", lsd: true},
	{coding: "--coding mulaw --law mu"},
	{coding: "--coding alaw --unframed"},
	{line: "--framing none --coding g722"},
	{line: "--framing none --coding alaw"},
}

const (
	padText = "data in frames \x00\x7e\xff"
	lsdText = "low speed \x00\x7e\xff"
)

func (l lineFile) mpeg() bool { return !strings.Contains(l.coding+l.line, "--coding") }

// encode returns the file that a build makes.
func (l lineFile) encode(t *testing.T, b build) []byte {
	t.Helper()
	f := newFolder(t, b)
	f.write("in.raw", programme())
	data := ""
	if l.mpeg() {
		f.write("pad", []byte(padText))
		data += " --pad-in pad"
	}
	if l.lsd {
		f.write("lsd", []byte(lsdText))
		data += " --lsd-in lsd"
	}
	f.run("j52enc -i in.raw --raw s16le:48000:2 -l file:x.line %s %s %s", l.coding, l.line, data)
	return f.read("x.line")
}

// decode checks that a build finds the tone and the data, and returns its outputs.
func (l lineFile) decode(t *testing.T, b build, file []byte) *folder {
	t.Helper()
	f := newFolder(t, b)
	f.write("x.line", file)
	outputs := "-o out.wav"
	if l.mpeg() {
		outputs += " -o out.mp2 --pad-out pad"
	}
	if l.lsd {
		outputs += " --lsd-out lsd"
	}
	f.run("j52dec -l file:x.line --report report.json %s %s", l.line, outputs)
	if heard, concealed := f.sound("out.wav").toneTime(1000), f.report()["frames_concealed"]; heard < 0.85 || concealed != 0.0 {
		t.Errorf("%s heard %.2f s of a second's tone, and concealed %v frames", b.name, heard, concealed)
	}
	if pad := f.read("pad"); l.mpeg() && string(pad) != padText {
		t.Errorf("%s found the PAD %q", b.name, pad)
	}
	if lsd := f.read("lsd"); l.lsd && string(lsd) != lsdText {
		t.Errorf("%s found the low-speed data %q", b.name, lsd)
	}
	return f
}

// probe describes the folder's x.line.
func (f *folder) probe(flags string) fields {
	f.Helper()
	return parseFields(f.T, f.run("j52dec probe --json -l file:x.line %s", flags))
}

// formatFields are the probe's findings that follow from the encoder's flags.
var formatFields = []string{"framing", "restricted", "kbps", "lsd_bps", "mpeg.layer", "mpeg.sample_rate", "mpeg.crc", "mpeg.fit", "mpeg.fec"}

func TestLineFiles(t *testing.T) {
	eachRelease(t, func(t *testing.T, old build) {
		for _, l := range lineFiles {
			t.Run(strings.TrimSpace(l.coding+" "+l.line), func(t *testing.T) {
				t.Parallel()
				file := l.encode(t, old)
				then, now := l.decode(t, old, file), l.decode(t, today, file)
				now.decodedLike(then)
				format, found := then.probe(l.line), now.probe(l.line)
				found.keeps(t, "probe", format)
				found.agrees(t, "probe", format, formatFields...)
				found.agrees(t, "probe", format, "mpeg.mode", "mpeg.header_kbps", "frames")

				// The encoders may improve, so only the format of today's file is fixed.
				made := l.decode(t, old, l.encode(t, today)).probe(l.line)
				made.agrees(t, "today's file", format, formatFields...)
				if strings.Contains(l.coding, "--mode") {
					made.agrees(t, "today's file", format, "mpeg.mode")
				}
			})
		}
	})
}

// decodedLike checks that today's decoder made of a file what the release's did.
func (f *folder) decodedLike(old *folder) {
	f.Helper()
	if got, want := f.read("out.mp2"), old.read("out.mp2"); !bytes.Equal(got, want) {
		f.Errorf("the %d octets of frames differ from the release's %d", len(got), len(want))
	}
	f.hearsLike(old, "out.wav")
	f.report().keeps(f.T, "report", old.report())
	f.report().agrees(f.T, "report", old.report(),
		"mode", "kbps", "channels", "framing", "calls", "frames", "frames_received", "octets_corrected", "pad_octets_lost", "crc4_errors")
}

func TestDamagedLineFileIsRepaired(t *testing.T) {
	eachRelease(t, func(t *testing.T, old build) {
		l := lineFile{coding: "-B 2 --fec 3"}
		file := l.encode(t, old)
		for at := len(file) - 8000; at < len(file)-4000; at += 1001 {
			file[at] ^= 0x10
		}
		then := l.decode(t, old, file)
		if then.report()["octets_corrected"] == 0.0 {
			t.Fatal("the damage missed the audio")
		}
		l.decode(t, today, file).decodedLike(then)
	})
}

// circuitConfig puts two programmes on an E1.
const circuitConfig = `
[[programmes]]
name = "one"
timeslots = "A1"
input = "tone:1000"
output = "one.wav"

[[programmes]]
name = "two"
timeslots = "B1"
layer = 3
input = "tone:700"
output = "two.wav"
`

func TestLineFileWithSeveralProgrammes(t *testing.T) {
	eachRelease(t, func(t *testing.T, old build) {
		then, now := newFolder(t, old), newFolder(t, today)
		both := func(command string) {
			t.Helper()
			for _, f := range []*folder{then, now} {
				f.write("e1.toml", []byte(circuitConfig))
				f.run("%s --config e1.toml --report report.json", command)
			}
			now.report().keeps(t, command, then.report())
		}
		both("j52enc -l file:x.line --duration 1")
		for _, maker := range []*folder{then, now} {
			both("j52dec -l file:" + maker.path("x.line"))
			for name, hz := range map[string]float64{"one.wav": 1000, "two.wav": 700} {
				if heard := then.sound(name).toneTime(hz); heard < 0.85 {
					t.Errorf("%s's file: %s has %.2f s of a second's tone", maker.build.name, name, heard)
				}
				now.hearsLike(then, name)
			}
		}
	})
}
