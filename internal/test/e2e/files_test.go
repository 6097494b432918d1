package e2e

import (
	"bytes"
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"net"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/j52/j52/internal/cli/probe"
	"github.com/j52/j52/internal/test/testenv"
)

func TestEveryKindOfLineFileIsFoundOut(t *testing.T) {
	t.Parallel()
	d := newDesk(t)
	for _, c := range []struct {
		enc, dec string
		kbps     float64
	}{
		{"-B 1", "", 62.4}, {"--bitrate 112 --fec 1", "", 112}, {"--bitrate 64", "", 64}, {"-B 6 --impair skew=1.2s", "", 374.4},
		{"--framing h0", "", 382.4}, {"--framing h0 --compat-6b", "", 374.4}, {"--framing h0 --bitrate 126.4", "", 126.4},
		{"--framing h11", "", 382.4}, {"--framing h12 -B 2", "", 126.4}, {"-B 1 --restricted", "", 54.4},
		{"--coding g722", "", 56}, {"--coding mulaw", "", 56}, {"--coding alaw --unframed", "", 64},
		{"--framing none --coding g722", "--framing none --coding g722", 64},
		{"--framing none -B 4 --fec 1", "--framing none", 256}, {"--framing none --layer 3 --fit free", "--framing none", 128},
		{"--framing none --restricted", "--framing none --restricted -B 2", 112},
		{"--framing g704 --timeslots B2", "--framing g704 --timeslots 5,21", 128},
		{"--framing g704 --circuit t1 --timeslots 22-24 --fec 3", "--framing g704 --circuit t1 --timeslots 22-24", 192},
		{"--framing g704 --multiplex flexible --timeslots Cb --layer 3", "--framing g704 --multiplex flexible", 192},
		{"--preset reporter-1b", "", 62.4}, {"--preset stl-h0", "", 382.4}, {"--preset music-4b -B 3", "", 187.2},
	} {
		d.Do("j52enc -i tone:1000 --duration 1 -l file:- %s | j52dec -l file:- %s -o - --report r.json > x.wav", c.enc, c.dec)
		if r, heard := d.Report("r.json"), d.ToneTime("x.wav", 1000); r.Kbps != c.kbps || r.FramesConcealed > 0 || heard < 0.89 || heard > 1.01 {
			t.Errorf("%s: %.2f s of tone, %+v", c.enc, heard, r)
		}
	}
}

func TestLineFileEndsOnAMultiframe(t *testing.T) {
	t.Parallel()
	d := newDesk(t)
	for _, length := range []string{"1ms", "100ms", "170ms", "250ms"} {
		line := d.Do("j52enc -i tone:1000 --duration %s -B 3 -l file:-", length)
		if len(line)%(3*1280) != 0 || !strings.HasSuffix(line, strings.Repeat("\xff", 3*64)) {
			t.Errorf("%s: %d octets, ending % X", length, len(line), line[len(line)-8:])
		}
	}
}

func TestErrorsNeverChangeTheLength(t *testing.T) {
	t.Parallel()
	d := newDesk(t)
	d.Tune("in.wav", 6, 0)
	for _, flags := range []string{"--fec 0", "--fec 3", "--layer 3 --fec 2", "--layer 3 --fit free"} {
		d.Do("j52enc -i in.wav -l file:x.line %s && j52dec -l file:x.line -o clean.wav", flags)
		for _, impair := range []string{"ber=1e-3", "ber=1e-3,burst=200", "drop=2@3s+1s", "drop=all@2s+2s", "loss=1%", "skew=0/700ms,ber=1e-5"} {
			d.Do("j52dec -l file:x.line -o x.wav -o x.mp3 --report r.json --impair %s,seed=3", impair)
			r := d.Report("r.json")
			if got, want := len(d.ReadFile("x.wav")), len(d.ReadFile("clean.wav")); got != want || r.FramesConcealed+r.OctetsCorrected+r.CRC4Errors == 0 {
				t.Errorf("%s, %s: %d octets of %d, %+v", flags, impair, got, want, r.Totals)
			}
		}
	}
}

// Frames of silence are nearly all zeros, and so nearly a code word.
func TestSilenceIsNotTakenForProtection(t *testing.T) {
	t.Parallel()
	d := newDesk(t)
	d.Tune("in.wav", 0.5, 0)
	sound := d.ReadFile("in.wav")
	sound = sound[len(sound)-90_000:]
	d.WriteFile("gaps", bytes.Repeat(append(sound, make([]byte, 300_000)...), 3))
	for _, flags := range []string{"", "--framing none", "--framing none --fit free", "--framing none --layer 3 -B 4"} {
		d.Do("j52enc -i gaps --raw s16le:48000:2 -l file:- %s | j52dec -l file:- %[1]s -o null --report r.json", flags)
		if r := d.Report("r.json"); r.FramesConcealed+r.OctetsCorrected > 0 || !strings.HasSuffix(r.Mode, "FEC 0") {
			t.Errorf("%s: %s, %+v", flags, r.Mode, r.Totals)
		}
	}
}

// The ISO CRC does not reach the scale factors, and in mode 0 nothing else does.
func TestALoneBitErrorIsNeverLoud(t *testing.T) {
	t.Parallel()
	d := newDesk(t)
	d.Tune("in.wav", 1.5, 0)
	d.Do("j52enc -i in.wav --gain -20 -B 1 -l file:x.line && j52dec -l file:x.line -o x.wav")
	peak := func() float32 { _, p := d.Audio("x.wav"); return max(slices.Max(p), -slices.Min(p)) }
	line, clean := d.ReadFile("x.line"), peak()
	for at := 18_000; at < 18_192; at++ { // one frame's worth
		bad := bytes.Clone(line)
		bad[at] ^= 0x80 >> (at % 7)
		d.WriteFile("bad.line", bad)
		if d.Do("j52dec -l file:bad.line -o x.wav"); peak() > 1.5*clean {
			t.Errorf("an error in octet %d gave a peak of %.3f in a programme of %.3f", at, peak(), clean)
		}
	}
}

func TestDataPaths(t *testing.T) {
	t.Parallel()
	d := newDesk(t)
	data := make([]byte, 5000)
	_, _ = rand.NewChaCha8([32]byte{}).Read(data)
	d.WriteFile("pad", data)
	d.WriteFile("lsd", data[:1500])
	// Both outlast the audio.
	d.Do("cat pad | j52enc -i tone:1000 --duration 0.5 --pad-in - --lsd-in lsd --lsd 4800 -l file:x.line")
	pad := d.Do("j52dec -l file:x.line -o x.wav --pad-out - --lsd-out lsd.out")
	if lsd := d.ReadFile("lsd.out"); pad != string(data) || !bytes.Equal(lsd, data[:1500]) || d.ToneTime("x.wav", 1000) < 0.4 {
		t.Errorf("%d octets by PAD and %d by LSD", len(pad), len(lsd))
	}
}

func (d *desk) fifteen(input func(i int) string) {
	var config strings.Builder
	for i := range 15 {
		fmt.Fprintf(&config, "[[programmes]]\nname = 'p%d'\ntimeslots = '%c%d'\nlayer = %d\ninput = '%s'\noutput = 'p%[1]d.wav'\n",
			i, 'A'+i/3, 1+i%3, 2+i%2, input(i))
	}
	d.WriteFile("e1.toml", []byte(config.String()))
}

func TestFifteenProgrammesOnAnE1(t *testing.T) {
	t.Parallel()
	d := newDesk(t)
	pitch := func(i int) float64 { return float64(300 + 200*i) }
	d.fifteen(func(i int) string { return fmt.Sprint("tone:", pitch(i)) })
	d.Do("j52enc --config e1.toml --duration 1 -l file:e1.line && j52dec --config e1.toml -l file:e1.line --report r.json")
	for i := range 15 {
		name := fmt.Sprintf("p%d.wav", i)
		if f, _ := d.Audio(name); f.Channels != 2 || d.ToneTime(name, pitch(i)) < 0.89 {
			t.Errorf("%s: %+v with %.2f s of its own tone", name, f, d.ToneTime(name, pitch(i)))
		}
	}
	if r := d.Report("r.json"); len(r.Programmes) != 15 || r.FramesConcealed > 0 || r.CRC4Blocks == 0 {
		t.Errorf("%+v", r)
	}

	// One source is missing and one is cut short.
	d.Tune("whole.wav", 1, 0)
	d.WriteFile("cut.wav", d.ReadFile("whole.wav")[:30000])
	d.fifteen(func(i int) string {
		return append([]string{"gone.wav", "cut.wav"}, slices.Repeat([]string{"tone:500"}, 13)...)[i]
	})
	if status, _, said := d.Try("j52enc --config e1.toml --duration 1 -l file:e1.line"); status != 1 || !strings.Contains(said, "gone.wav") {
		t.Errorf("status %d: %s", status, said)
	}
	d.Do("j52dec --config e1.toml -l file:e1.line")
	if heard := d.ToneTime("p2.wav", 500); heard < 0.89 {
		t.Errorf("beside two failing sources, %.2f s of tone", heard)
	}
}

func TestBadInput(t *testing.T) {
	t.Parallel()
	d := newDesk(t)
	d.Tune("in.wav", 1, 0)
	whole := d.ReadFile("in.wav")
	d.WriteFile("cut.wav", whole[:20001])
	d.WriteFile("notes.txt", bytes.Repeat([]byte("not audio\n"), 3000))
	d.WriteFile("empty", nil)
	d.WriteFile("typo.toml", []byte("\nfce = 2\n"))
	d.WriteFile("book.toml", []byte("[[phonebook]]\nname = 'Studio'\nline = 'file:x'"))
	d.Tune("none.wav", 0, 0)
	d.Do("j52enc -i in.wav --coding g722 -l file:speech.line")
	d.WriteFile("short.key", []byte("secret\n"))
	d.Do("j52enc -i in.wav -l file:good.line && ln -s in.wav link.wav && head -c 9000 good.line > lead-in.line")
	busy, err := net.ListenPacket("udp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer busy.Close()

	type refusal struct {
		command string
		status  int
		says    string
	}
	cases := []refusal{
		{"j52enc", 2, "give -l"},
		{"j52enc --colour", 2, "--colour"},
		{"j52enc -l file:x", 2, "give -i"},
		{"j52dec -l file:good.line", 2, "give -o"},
		{"j52enc -i in.wav -l x.line", 2, "file:PATH"},
		{"j52enc -i in.wav -l udp://127.0.0.1:x", 2, "a host and a port"},
		{"j52enc -i in.wav -l file:x -B 7", 2, "1, 2, 3, 4, 5 or 6"},
		{"j52enc -i in.wav -l file:x --bitrate 120", 2, "124.8"},
		{"j52enc -i in.wav -l file:x -B 1 --bitrate 112", 2, "nearest rate is 64"},
		{"j52enc -i in.wav -l file:x --layer 3 --fec 1", 2, "mode 2"},
		{"j52enc -i in.wav -l file:x -B 4 --mode mono", 2, "192"},
		{"j52enc -i in.wav -l file:x -B 6 --layer 3", 2, "320"},
		{"j52enc -i in.wav -l file:x --clock async", 2, "device:"},
		{"j52enc -i in.wav -l file:x --impair bre=1", 2, "ber"},
		{"j52enc -i in.wav -l file:x --impair drop=5@1s", 2, "channel 5"},
		{"j52enc -i in.wav -l file:x --impair outage=2%", 2, "only udp://"},
		{"j52enc -i in.wav -l udp://127.0.0.1:9 --impair trace=in.wav", 2, "is no trace"},
		{"j52enc in.wav", 2, "with -i"},
		{"j52enc -i in.wav -l Studoi --config book.toml", 2, "which has Studio"},
		{"j52enc -i in.wav -l udp://127.0.0.1:9 --fallback none.wav", 1, "holds no audio"},
		{"j52dec -l file:speech.line -o x.mp2", 1, "no MPEG frames"},
		{"j52enc -i in.wav -l file:x --preset stl6b", 2, "stl-6b"},
		{"j52enc -i in.wav -l file:x --config typo.toml", 2, `line 2: unknown key "fce" (did you mean "fec"?)`},
		{"j52enc -i in.wav -l file:x --framing g704 --timeslots 16", 2, "16"},
		{"j52enc -i in.wav -l file:x -o back.wav", 2, "one way"},
		{"j52enc -i in.wav -l udp://127.0.0.1:9 --key-file short.key", 2, "16 to"},
		{"j52enc -i tone:99999 -l file:x", 2, "tone:1000"},
		{"j52enc -i in.wav -l file:in.wav", 2, "destroy"},
		{"j52enc -i in.wav -l file:x --report link.wav", 2, "destroy"},
		{"j52enc -i - -l file:in.wav < in.wav", 2, "destroy"},
		{"j52dec -l file:good.line -o ./good.line", 2, "destroy"},
		{"j52dec -l file:good.line -o x.wav -o x.wav", 2, "two outputs"},
		{"j52dec -l file:good.line -o x.flac", 2, "ffmpeg"},
		{"j52enc -i 'no\033[2Jsuch.wav' -l file:x", 1, "no such file"},
		{"j52enc -i notes.txt -l file:x", 1, "notes.txt"},
		{"j52enc -i cut.wav -l file:cut.line", 1, "truncated"},
		{"j52dec -l file:notes.txt -o in.wav", 1, "no H.221 framing"},
		{"j52dec -l file:in.wav -o x.wav", 1, "audio file"},
		{"j52dec -l file:empty -o x.wav", 1, "empty"},
		{"j52dec -l file:good.line -B 3 -o x.wav", 1, "-B"},
		{"j52dec -l file:lead-in.line -o x.wav", 1, "truncated"},
		{"j52dec -l file:notes.txt --framing none -o x.wav", 1, "no MPEG audio"},
		{"j52dec -o in.wav -l udp://" + busy.LocalAddr().String(), 1, "in use"},
	}
	if _, err := os.Stat("/dev/full"); err == nil {
		for _, command := range []string{"j52enc -i in.wav -l file:/dev/full", "j52dec -l file:good.line -o /dev/full", "j52dec -l file:good.line -o null --report /dev/full"} {
			cases = append(cases, refusal{command, 1, "no space left"})
		}
	}
	for _, c := range cases {
		status, _, said := d.Try("%s", c.command)
		if status != c.status || !strings.Contains(said, c.says) || strings.Count(said, "\n") != 1 || strings.Contains(said, "\033") {
			t.Errorf("%q: status %d, %q; want %d and one line with %q", c.command, status, said, c.status, c.says)
		}
	}
	if _, err := os.Stat(d.Dir + "/x"); err == nil || !bytes.Equal(d.ReadFile("in.wav"), whole) {
		t.Error("a refused command touched a file")
	}
	// What a truncated file held was sent all the same.
	if d.Do("j52dec -l file:cut.line -o null --report r.json"); d.Report("r.json").Frames < 5 {
		t.Errorf("%+v", d.Report("r.json"))
	}
}

func TestFlagsBeatTheFileAndTheFileBeatsThePreset(t *testing.T) {
	t.Parallel()
	d := newDesk(t)
	d.WriteFile("c.toml", []byte("preset = 'stl-6b'\nb-channels = 3\nfec = 2\ninput = 'tone:440'\nduration = '0.2s'\nline = 'Desk'\n"+
		"output = ['a.wav', 'b.mp2']\n[[phonebook]]\nname = 'desk'\nline = 'file:x.line'\n"))
	d.Do("j52enc --config c.toml --fec 0 --report r.json && j52dec --config c.toml")
	if r := d.Report("r.json"); r.Kbps != 187.2 || !strings.HasSuffix(r.Mode, "FEC 0") || len(d.ReadFile("b.mp2")) == 0 || d.ToneTime("a.wav", 440) == 0 {
		t.Errorf("%+v", r)
	}
}

func TestProbe(t *testing.T) {
	t.Parallel()
	d := newDesk(t)
	capture := testenv.Shared(t, "vectors/6b-l2-fec2-skewed.line")
	var f probe.Findings
	if err := json.Unmarshal([]byte(d.Do("j52dec probe --json -l file:%s", capture)), &f); err != nil {
		t.Fatal(err)
	}
	var got []int
	for _, c := range f.Channels {
		got = append(got, c.Number, c.SkewOctets)
	}
	// From the capture's README.
	if want := []int{4, 13, 1, 801, 6, 7999, 2, 0, 5, 2560, 3, 4337}; !slices.Equal(got, want) || f.Frames != 84 || *f.MPEG != (probe.MPEG{
		Layer: 2, SampleRate: 48000, Mode: "stereo", HeaderKbps: 384, CRC: true, Fit: "ancillary", FEC: 2, Layout: "ours", Octets: "straight",
	}) {
		t.Errorf("numbers and skews %v, %+v", got, f.MPEG)
	}
	text := d.Do("j52dec probe -l file:%s && j52dec probe -l file:%smp2", capture, strings.TrimSuffix(capture, "line"))
	for _, want := range []string{"Au-374.4k", "error mode 2", "skew 7999", "framing none"} {
		if !strings.Contains(text, want) {
			t.Errorf("no %q in\n%s", want, text)
		}
	}
}

func TestListsAndHelp(t *testing.T) {
	t.Parallel()
	d := newDesk(t)
	for command, wants := range map[string][]string{
		"j52enc presets":   {"reporter-1b", "stereo-2b", "music-4b", "stl-6b", "stl-h0", "talkback", "124.8", "kHz", "58 ms"},
		"j52enc --help":    {"j52enc demo", "--fec", "presets"},
		"j52dec --help":    {"probe", "return feed", "--once"},
		"j52dec --version": {"j52dec "},
	} {
		out := d.Do("%s", command)
		for _, want := range wants {
			if !strings.Contains(out, want) {
				t.Errorf("%s: no %q in\n%s", command, want, out)
			}
		}
	}
}
