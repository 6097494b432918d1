package e2e

import (
	"bytes"
	"fmt"
	"net"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/j52/j52/internal/test/shell"
	"github.com/j52/j52/internal/test/testenv"
)

// takeRTP starts a decoder, and returns the address that it listens on.
func (d *desk) takeRTP(options, flags string) (p *shell.Process, line string) {
	d.Helper()
	// The port above a free one is seldom taken, but the tests that await BYE need it.
	for {
		p = d.Start("j52dec -l 'rtp://127.0.0.1:0%s' %s", options, flags)
		line, _, _ = strings.Cut(strings.Trim(p.Listening(), `"`), "?")
		if !strings.Contains(p.Text(), "no RTCP") {
			return p, line
		}
		p.End(os.Interrupt)
	}
}

// noise writes 24-bit noise whose length is no whole number of packets.
func (d *desk) noise(name string) {
	testenv.Tool(d, "ffmpeg")
	d.Do("ffmpeg -v error -f lavfi -i anoisesrc=d=1.013:r=48000:a=0.2:seed=1 -af 'pan=stereo|c0=c0|c1=-0.7*c0' -c:a pcm_s24le %s", name)
}

// mustHold checks that out.wav has just a file's samples or, with more, starts with them.
func (d *desk) mustHold(source string, more bool) {
	const name = "out.wav"
	d.Helper()
	_, got := d.Audio(name)
	_, want := d.Audio(source)
	if more {
		got = got[:min(len(got), len(want))]
	}
	if len(want) == 0 || !slices.Equal(got, want) {
		d.Errorf("%s has %d samples, which are not the %d of %s", name, len(got), len(want), source)
	}
}

const l24SDP = "\ufeffm=audio 5004 RTP/AVP 97 104\r\na=rtpmap:97 L24/48000/2\r\na=rtpmap:104 L24/48000/2\r\n"

func TestRTPCarriesAFileExactly(t *testing.T) {
	t.Parallel()
	d := newDesk(t)
	d.noise("in.wav")
	d.WriteFile("in.sdp", []byte(l24SDP))
	dec, line := d.takeRTP("?sdp=in.sdp", "--once --bits 24 -o out.wav")
	d.Do("j52enc -l %s --coding l24 -i in.wav", line)
	dec.MustEnd(nil)
	d.mustHold("in.wav", false)
}

func TestRTPFromFFmpeg(t *testing.T) {
	t.Parallel()
	d := newDesk(t)
	d.noise("in.wav")
	d.WriteFile("in.sdp", []byte(l24SDP))
	dec, line := d.takeRTP("?sdp=in.sdp", "--once --bits 24 -o out.wav")
	d.Do("ffmpeg -v error -re -i in.wav -c:a pcm_s24be -f rtp -rtpflags send_bye %s", line)
	dec.MustEnd(nil)
	d.mustHold("in.wav", false)

	// Three frames to a packet, then each frame in fragments. With no BYE, silence ends it.
	d.Do("ffmpeg -v error -i in.wav -b:a 128k in.mp2")
	for _, size := range []int{1400, 200} {
		dec, line = d.takeRTP("?timeout=900ms", fmt.Sprintf("--once -o out%d.mp2", size))
		d.Do("ffmpeg -v error -re -i in.mp2 -c copy -f rtp '%s?pkt_size=%d'", line, size)
		dec.MustEnd(nil)
		// ffmpeg never sends its last packet.
		got, want := d.ReadFile(fmt.Sprintf("out%d.mp2", size)), d.ReadFile("in.mp2")
		if len(got) < len(want)-3*384 || !bytes.HasPrefix(want, got) {
			t.Errorf("in packets of %d: %d octets, which are not those of the %d sent", size, len(got), len(want))
		}
	}
}

func TestRTPSaysWhatIsWrong(t *testing.T) {
	t.Parallel()
	d := newDesk(t)
	d.WriteFile("aac.sdp", []byte("m=audio 5004 RTP/AVP 96\na=rtpmap:96 MPEG4-GENERIC/48000/2"))
	for command, want := range map[string]string{
		"j52dec -o null -l rtp://0.0.0.0:0":                         "--allow or --open",
		"j52dec -o null -l rtp://127.0.0.1:0?sdp=none.sdp":          "none.sdp",
		"j52dec -o null -l rtp://127.0.0.1:0?sdp=aac.sdp":           "MPEG4-GENERIC",
		"j52dec -o null -l rtp://127.0.0.1:0?ttl=3":                 "as a listener",
		"j52enc -i tone:440 -l rtp://127.0.0.1":                     "needs a host and a port",
		"j52enc -i tone:440 -l rtp://127.0.0.1:0 --impair ber=1e-5": "--impair",
	} {
		if status, _, said := d.Try("%s", command); status != 2 || !strings.Contains(said, want) {
			t.Errorf("%s: status %d, %s", command, status, said)
		}
	}
	dec, line := d.takeRTP("", "-o null")
	d.Start("j52enc -l %s --coding opus -i tone:440", line)
	dec.Await(`payload type 104, whose coding only its SDP can tell: add \?sdp=FILE`)
}

func TestRTPKeepsASecondSourceOutAndLetsARestartIn(t *testing.T) {
	t.Parallel()
	d := newDesk(t)
	dec, line := d.takeRTP("?timeout=1m", "-o out.wav")
	first := d.Start("j52enc -l %s -i tone:440", line)
	dec.Await("on air")
	// It is a packet of silence, from a source that keeps sending.
	second, err := net.Dial("udp", strings.TrimPrefix(line, "rtp://"))
	if err != nil {
		t.Fatal(err)
	}
	defer second.Close()
	sequence := byte(0)
	d.Until("the second source to be noticed", func() bool {
		sequence++
		_, _ = second.Write(append([]byte{0x80, 8, 0, sequence, 0, 0, sequence, 0, 0, 0, 0, 1}, make([]byte, 256)...))
		return strings.Contains(dec.Text(), "ignoring a second source") && d.ToneTime("out.wav", 440) > 1
	})
	before := d.ToneTime("out.wav", 440)
	d.Until("the second source to be forgotten", func() bool { return d.ToneTime("out.wav", 440) > before+3 })
	first.End(os.Kill)
	d.Start("j52enc -l %s -i tone:1000", line)
	d.Until("the restarted sender", func() bool { return d.ToneTime("out.wav", 1000) > 0.3 })
	if log := dec.Text(); strings.Contains(log, "G.711") || strings.Count(log, "msg=connected") != 1 {
		t.Error(log)
	}
}

func TestRTPFallsBackToItsBackup(t *testing.T) {
	t.Parallel()
	d := newDesk(t)
	main, mainLine := d.takeRTP("", "-o null")
	_, backupLine := d.takeRTP("", "-o out.wav")
	enc := d.Start("j52enc -l %s --backup %s -i tone:440", mainLine, backupLine)
	main.Await("on air")
	main.End(os.Kill)
	enc.Await("the backup line has taken over")
	d.Until("audio by the backup", func() bool { return d.ToneTime("out.wav", 440) > 0.3 })
}
