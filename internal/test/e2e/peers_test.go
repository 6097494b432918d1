package e2e

import (
	"bytes"
	"fmt"
	"io"
	"path/filepath"
	"strings"
	"testing"

	"github.com/hajimehoshi/go-mp3"

	"github.com/j52/j52/internal/audio/mpegdec"
	"github.com/j52/j52/internal/audio/pcm"
	"github.com/j52/j52/internal/audio/pcm/pcmtest"
	"github.com/j52/j52/internal/test/testenv"
	"github.com/j52/j52/mpegaudio"
)

func TestVectors(t *testing.T) {
	t.Parallel()
	d := newDesk(t)
	captures, _ := filepath.Glob(filepath.Join(testenv.Shared(t, "vectors"), "*.mp[23]"))
	if len(captures) != 10 {
		t.Fatalf("%d captures", len(captures))
	}
	for _, frames := range captures {
		line := frames[:len(frames)-3] + "line"
		d.Do("j52dec -l file:%s -o got.mp2 --report r.json", line)
		r := d.Report("r.json")
		if !bytes.Equal(d.ReadFile("got.mp2"), d.ReadFile(frames)) || r.FramesConcealed != 0 || (r.OctetsCorrected > 0) != strings.Contains(line, "errors") {
			t.Errorf("%s: %+v", line, r)
		}
		// A receiver may join at any octet, and has the rest.
		d.Do("tail -c +%d %s | j52dec -l file:- -o late.mp2", len(d.ReadFile(line))/2+2, line)
		if late := d.ReadFile("late.mp2"); len(late) == 0 || !bytes.HasSuffix(d.ReadFile(frames), late) {
			t.Errorf("%s, joined halfway: %d octets that do not end the stream", line, len(late))
		}
	}
}

// worst returns the greatest difference where two runs of 16-bit samples overlap.
func worst(a, b []byte) (lsb int) {
	x, y := pcmtest.Int16s(a), pcmtest.Int16s(b)
	for i := range min(len(x), len(y)) {
		lsb = max(lsb, int(x[i])-int(y[i]), int(y[i])-int(x[i]))
	}
	return lsb
}

// deemphasised filters 16-bit audio as the headers of its stream ask.
func deemphasised(raw, stream []byte) []byte {
	samples := make([]float32, len(raw)/2)
	pcm.UnpackInt16(samples, raw)
	var filter mpegdec.Deemphasis
	for rest := samples; len(rest) > 0; {
		h, _ := mpegaudio.ParseHeader(stream)
		n := h.Samples() * h.Mode.Channels()
		filter.Apply(rest[:n], pcm.Format{Rate: h.SampleRate, Channels: h.Mode.Channels()}, h.Emphasis)
		rest, stream = rest[n:], stream[h.FrameSize():]
	}
	pcm.PackInt16(raw, samples)
	return raw
}

func TestConformanceStreamsAsUnframedLines(t *testing.T) {
	t.Parallel()
	d := newDesk(t)
	streams, _ := filepath.Glob(filepath.Join(testenv.Shared(t, "conformance"), "*.bit"))
	if len(streams) != 26 {
		t.Fatalf("%d streams", len(streams))
	}
	for _, stream := range streams {
		name, bound := strings.TrimSuffix(filepath.Base(stream), ".bit"), 1
		got, want := []byte(d.Do("j52dec -l file:%s --framing none -o - --output-format raw", stream)), d.ReadFile(stream[:len(stream)-3]+"pcm")
		switch name {
		case "l3-he_mode": // an output has one channel count, so only the opening mono frames compare
			want = want[:10*1152*2]
		case "l3-sin1k0db": // the reference leaves out the two frames that reach back before the stream
			got, bound = got[2*1152*4:], 2
		case "l3-hecommon": // the references leave emphasis as it is
			want, bound = deemphasised(want, d.ReadFile(stream)), 5 // J.17 lifts their rounding by 12 dB
		case "l3-si_huff":
			bound = 2
		}
		if lsb := worst(got, want); lsb > bound || len(got) < len(want)/2 {
			t.Errorf("%s: %d LSB off over %d of %d octets", name, lsb, len(got), len(want))
		}
	}
}

// agree checks that outside decoders play the frames of a line as we do.
func (d *desk) agree(flags string, layer3, free bool) {
	d.Helper()
	d.Do("j52enc -i in.wav -l file:x.line %s", flags)
	framing := ""
	if strings.Contains(flags, "--framing none") {
		framing = "--framing none"
	}
	d.Do("j52dec -l file:x.line %s -o x.mp3 -o x.raw --report r.json", framing)
	ours, r := d.ReadFile("x.raw"), d.Report("r.json")
	if r.Frames < 8 || r.FramesConcealed+r.OctetsCorrected+r.CRC4Errors > 0 {
		d.Errorf("%s: %+v", flags, r)
	}
	peers := []string{"mpg123 --no-gapless -s x.mp3", "ffmpeg -v warning -err_detect crccheck+bitstream+buffer+explode -f mp3 -i x.mp3 -f s16le -"}
	if free {
		peers = peers[:1]
	}
	for _, peer := range peers {
		status, theirs, said := d.Try("%s", peer)
		for line := range strings.Lines(said) {
			if l := strings.ToLower(line); strings.Contains(l, "error") || strings.Contains(l, "note") || strings.Contains(l, "warning") || strings.Contains(l, "@") && !strings.Contains(l, "estimating duration") {
				d.Errorf("%s: %s", flags, line)
			}
		}
		// ffmpeg decodes Layer II in fixed point.
		if lsb := worst([]byte(theirs), ours); status != 0 || len(theirs) != len(ours) || lsb > 3 {
			d.Errorf("%s, %.6s: status %d, %d octets to our %d, %d LSB apart", flags, peer, status, len(theirs), len(ours), lsb)
		}
	}
	if !layer3 || free {
		return
	}
	peer, err := mp3.NewDecoder(bytes.NewReader(d.ReadFile("x.mp3")))
	if err != nil {
		d.Fatal(err)
	}
	theirs, _ := io.ReadAll(peer)
	if strings.Contains(r.Mode, "mono") {
		for i := range len(theirs) / 4 {
			copy(theirs[2*i:2*i+2], theirs[4*i:])
		}
		theirs = theirs[:len(theirs)/2]
	}
	if lsb := worst(theirs, ours); len(theirs) != len(ours) || lsb > 3 {
		d.Errorf("%s, go-mp3: %d octets to our %d, %d LSB apart", flags, len(theirs), len(ours), lsb)
	}
}

func peerDesk(t *testing.T) *desk {
	t.Parallel()
	testenv.Tool(t, "mpg123")
	testenv.Tool(t, "ffmpeg")
	d := newDesk(t)
	d.Tune("in.wav", 0.4, 0)
	return d
}

func TestPeersPlayLayerII(t *testing.T) {
	d := peerDesk(t)
	for channels := 1; channels <= 6; channels++ {
		for fec := range 4 {
			for _, rate := range []int{32000, 44100, 48000} {
				d.agree(fmt.Sprintf("-B %d --fec %d --sample-rate %d", channels, fec, rate), false, false)
			}
		}
	}
	for _, flags := range []string{"--fit switching --fec 3", "--framing h0", "--framing none --sample-rate 44100", "--mode dual", "--bitrate 32 --mode stereo"} {
		d.agree(flags, false, false)
	}
	d.agree("--fit free --fec 2", false, true)
}

func TestPeersPlayLayerIIIAtEveryLineRate(t *testing.T) {
	d := peerDesk(t)
	rates := strings.Fields("32 40 48 56 62.4 64 80 96 112 124.8 128 160 187.2 192 224 249.6 256 288 312 320")
	for i, rate := range rates {
		flags := fmt.Sprintf("--layer 3 --bitrate %s --fec %d --sample-rate %d", rate, []int{0, 2, 3}[i%3], []int{48000, 44100, 32000, 48000}[i%4])
		d.agree(flags, true, false)
		if i%2 == 0 {
			d.agree(flags+" --fit ancillary", true, false)
		} else {
			d.agree(flags+" --fit free", true, true)
		}
	}
	for _, flags := range []string{"-B 1 --restricted", "--framing h0 -B 3", "--framing none -B 3 --fec 3"} {
		d.agree("--layer 3 "+flags, true, false)
	}
}

func TestUnprotectedUnframedLineIsAnMPEGFile(t *testing.T) {
	d := peerDesk(t)
	for _, flags := range []string{"--layer 2", "--layer 3", "--layer 3 --sample-rate 44100 -B 5", "--sample-rate 44100 -B 3"} {
		d.Do("j52enc -i in.wav -l file:x.mp3 --framing none %s && j52dec -l file:x.mp3 --framing none -o y.mp3", flags)
		if !bytes.Equal(d.ReadFile("x.mp3"), d.ReadFile("y.mp3")) {
			t.Errorf("%s: the line is more than its frames", flags)
		}
	}
}

func TestOtherEncodersFilesDecode(t *testing.T) {
	d := peerDesk(t)
	testenv.Tool(t, "lame")
	testenv.Tool(t, "twolame")
	for _, encoder := range []string{"lame -t -V 4 --tt title --add-id3v2", "lame -t -p -b 128", "lame -t --freeformat -b 150", "twolame -b 160", "twolame -p -b 192"} {
		d.Do("%s --quiet in.wav x.mp3 && j52dec -l file:x.mp3 --framing none -o x.raw", encoder)
		ours, theirs := d.ReadFile("x.raw"), d.Do("mpg123 -q --no-gapless -e s16 -s x.mp3")
		if lsb := worst([]byte(theirs), ours); lsb > 1 || len(theirs) != len(ours) {
			t.Errorf("%s: %d LSB from mpg123, %d octets to its %d", encoder, lsb, len(ours), len(theirs))
		}
	}
}
