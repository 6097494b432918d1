package e2e

import (
	"bytes"
	"encoding/json"
	"fmt"
	"path/filepath"
	"strings"
	"testing"

	"github.com/j52/j52/h221"
	"github.com/j52/j52/internal/cli/probe"
	"github.com/j52/j52/internal/test/testenv"
)

func (d *desk) findings(flags string) (f probe.Findings) {
	d.Helper()
	if err := json.Unmarshal([]byte(d.Do("j52dec probe --json %s", flags)), &f); err != nil {
		d.Fatal(err)
	}
	return f
}

func TestOtherMakersLines(t *testing.T) {
	t.Parallel()
	d, folder := newDesk(t), testenv.Shared(t, "dialects")
	for name, differs := range map[string]string{
		"audio-off-repeated": "(000)[31]", "words-fewer": "code words in a frame: 8", "words-more": "code words in a frame: 3",
		"parity-restarts": "parity restarts", "cut-by-bits": "whole bits", "inverted": "inverted",
		"lsb-first": "least significant bit first", "half-rate": "MPEG-2",
	} {
		path := filepath.Join(folder, name)
		d.Do("j52dec -l file:%s.line -o %s.mp2", path, name)
		if !bytes.Equal(d.ReadFile(name+".mp2"), d.ReadFile(path+".mp2")) {
			t.Errorf("%s does not give its frames", name)
		}
		f := d.findings("-l file:" + path + ".line")
		if len(f.Differences) != 1 || !strings.Contains(f.Differences[0], differs) || f.FramesConcealed > 0 || (f.OctetsCorrected > 0) != (f.CRC4Errors > 0) {
			t.Errorf("%s: %q; %d frames concealed, %d octets corrected", name, f.Differences, f.FramesConcealed, f.OctetsCorrected)
		}
	}
}

// What probe says to give an encoder is what that encoder was given.
func TestLayoutAndOctetsFlags(t *testing.T) {
	t.Parallel()
	d := newDesk(t)
	d.Tune("in.wav", 1, 3)
	for _, c := range []struct {
		coding, line, layout, octets string
		kbps                         float64
	}{
		{"--fec 3 --layer 3", "", "words=8,order=grouped,parity=after", "straight", 124.8},
		{"--fec 2 -B 1 --sample-rate 22050", "", "prefix=header,level=2,cut=bits", "straight", 62.4},
		{"--preset plain-mpeg", "", "ours", "inverted-lsb-first", 64},
		{"--bitrate 96", "--framing g704 --timeslots A1", "ours", "straight", 96},
		{"--bitrate 224 --fec 2", "--framing g704 --timeslots 2-5 --multiplex flexible", "ours", "straight", 224},
	} {
		d.Do("j52enc -i in.wav -l file:x.line %s %s --layout %s --octets %s", c.coding, c.line, c.layout, c.octets)
		f := d.findings("-l file:x.line " + c.line)
		if seconds := float64(f.Frames) * 1152 / float64(f.MPEG.SampleRate); f.MPEG.Layout != c.layout || f.MPEG.Octets != c.octets || f.Kbps != c.kbps || seconds < 1 || f.FramesConcealed > 0 {
			t.Errorf("%+v: %+v at %v kbit/s, %d frames and %d concealed", c, f.MPEG, f.Kbps, f.Frames, f.FramesConcealed)
		}
	}
	for flags, want := range map[string]string{
		"--layout word=8": "none of words", "--fec 3 --layout words=1": "more words", "--fec 2 --layout words=40": "at most 18",
		"--octets inverted": "no framing", "--sample-rate 24000 -B 3": "stops at 160",
	} {
		if status, _, errs := d.Try("j52enc -i in.wav -l file:y.line %s", flags); status != 2 || !strings.Contains(errs, want) {
			t.Errorf("%s: status %d, %s", flags, status, errs)
		}
	}
}

func TestCallFromACodecWithoutJ52(t *testing.T) {
	t.Parallel()
	const mpeg = "--preset plain-mpeg --sample-rate 24000 --octets lsb-first"
	// A udp:// call says that it has no framing. CLEARMODE, like ISDN, does not.
	for name, c := range map[string]struct{ line, flags string }{
		"MPEG on CLEARMODE": {"sip:" + freePort(t), mpeg}, "MPEG on UDP": {anyPort, mpeg}, "G.722": {anyPort, "--preset plain-g722"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			d := newDesk(t)
			studio := d.Start("j52dec -l %s -o studio.wav -i tone:700 --once %s", c.line, roomy)
			d.Do("j52enc -i tone:1000 --duration 5 -o back.wav -l %s %s %s", studio.Listening(), c.flags, roomy)
			studio.MustEnd(nil)
			if heard, back := d.ToneTime("studio.wav", 1000), d.ToneTime("back.wav", 700); heard < 3.5 || back < 1.5 {
				t.Errorf("%.2f s of programme, and %.2f s of return feed", heard, back)
			}
		})
	}
}

// A twoStreams is the source of a terminal that sends speech beside MPEG.
type twoStreams struct{ programme, speech *bytes.Reader }

func (s twoStreams) ReadAudio(p []byte)  { _, _ = s.programme.Read(p) }
func (s twoStreams) ReadSpeech(p []byte) { _, _ = s.speech.Read(p) }
func (twoStreams) ReadData([]byte)       {}
func (twoStreams) Sent(h221.Signal)      {}

func TestTalkbackBesideTheProgramme(t *testing.T) {
	t.Parallel()
	d := newDesk(t)
	ffmpeg := testenv.Tool(t, "ffmpeg") + " -v error -f lavfi -i sine=f=%d:d=3 %s"
	d.Do(ffmpeg, 1000, "-ar 48000 -b:a 128k in.mp2")
	d.Do(ffmpeg, 700, "-ar 16000 in.g722")
	const au128k = h221.ISO32k + 10
	mode := h221.Multiplex{Rate: h221.Rate1B + 2, Audio: au128k, Protection: h221.Protection0, Speech: h221.G722Mode2}
	tx, err := h221.NewTransmitter(3, mode, twoStreams{bytes.NewReader(d.ReadFile("in.mp2")), bytes.NewReader(d.ReadFile("in.g722"))})
	if err != nil {
		t.Fatal(err)
	}
	line := make([]byte, 3*3*8000)
	tx.Transmit(line)
	d.WriteFile("x.line", line)
	d.Do("j52dec -l file:x.line -o out.wav --talkback talk.wav")
	if programme, talk := d.ToneTime("out.wav", 1000), d.ToneTime("talk.wav", 700); programme < 2.5 || talk < 2.5 {
		t.Errorf("%.2f s of programme, and %.2f s of talkback", programme, talk)
	}
}

// In two slots, the first octet time of a frame is all ones, like idle line.
func TestPartFilledSlotsPlayFromTheFirstFrame(t *testing.T) {
	t.Parallel()
	d := newDesk(t)
	d.Tune("in.wav", 1, 3)
	d.Do("j52enc -i in.wav -l file:x.line --framing none -B 2")
	want := d.findings("-l file:x.line").Frames
	for kbps, slots := range map[int]int{80: 2, 96: 2, 112: 2, 160: 3, 224: 4} {
		line := fmt.Sprintf("-l file:x.line --framing none -B %d", slots)
		d.Do("j52enc -i in.wav %s --bitrate %d", line, kbps)
		if f := d.findings(line); f.Frames != want || f.FramesConcealed > 0 {
			t.Errorf("%d kbit/s: %d frames of %d, %d concealed", kbps, f.Frames, want, f.FramesConcealed)
		}
	}
}
