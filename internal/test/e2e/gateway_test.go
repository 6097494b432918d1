package e2e

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"math"
	"net"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/j52/j52/internal/test/shell"
	"github.com/j52/j52/internal/test/testenv"
	"github.com/j52/j52/mpegaudio"
)

// freeRTPPort returns an even port on loopback whose neighbour is free for RTCP.
func (d *desk) freeRTPPort() int {
	for range 100 {
		first, err := net.ListenUDP("udp", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1)})
		if err != nil {
			d.Fatal(err)
		}
		port := first.LocalAddr().(*net.UDPAddr).Port
		second, err := net.ListenUDP("udp", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1), Port: port ^ 1})
		first.Close()
		if err == nil {
			second.Close()
			return port &^ 1
		}
	}
	d.Fatal("no two ports are free")
	return 0
}

// ffmpegListening starts ffmpeg on a free port, and returns the line that reaches it.
func (d *desk) ffmpegListening(payloadType int, rtpmap, input, outputs string) (*shell.Process, string) {
	port := d.freeRTPPort()
	d.WriteFile("in.sdp", fmt.Appendf(nil, "v=0\no=- 0 0 IN IP4 127.0.0.1\ns=-\nc=IN IP4 127.0.0.1\nt=0 0\nm=audio %d RTP/AVP %d\na=rtpmap:%[2]d %s\n", port, payloadType, rtpmap))
	p := d.Start("ffmpeg -nostdin -v verbose -protocol_whitelist file,udp,rtp -localaddr 127.0.0.1 -analyzeduration 200000 %s -i in.sdp %s", input, outputs)
	p.Await("(jitter buffer size)")
	return p, fmt.Sprintf("rtp://127.0.0.1:%d", port)
}

func (d *desk) framesIn(name string) (frames []string) {
	var scanner mpegaudio.Scanner
	for data := d.ReadFile(name); len(data) > 0; {
		data = data[scanner.Feed(data):]
		for frame, ok := scanner.Next(); ok; frame, ok = scanner.Next() {
			frames = append(frames, string(frame))
		}
	}
	return frames
}

// longestRun returns where in a the longest stretch starts that b has too, and its length.
// A machine that stalls makes the gateway add frames, so a whole call cannot be demanded.
func longestRun(a, b []string) (start, length int) {
	for i := range a {
		j, n := slices.Index(b, a[i]), 0
		for j >= 0 && i+n < len(a) && j+n < len(b) && a[i+n] == b[j+n] {
			n++
		}
		if n > length {
			start, length = i, n
		}
	}
	return start, length
}

func TestGatewayGivesFFmpegTheSameSamples(t *testing.T) {
	testenv.Tool(t, "ffmpeg")
	for _, layer := range []int{2, 3} {
		t.Run(fmt.Sprint("Layer ", layer), func(t *testing.T) {
			t.Parallel()
			d, decoder := newDesk(t), fmt.Sprintf("-c:a mp%dfloat", layer)
			d.Tune("music.wav", 20, 1)
			ffmpeg, line := d.ffmpegListening(14, "MPA/90000", decoder, "-t 3 -f f32le rtp.raw -t 3 -map 0 -c copy -f data rtp.mp2")
			gateway := d.Start("j52dec -l udp://127.0.0.1:0 --gateway %s -o line.mp2 -o line.wav --bits 24 --once --report r.json", line)
			caller := d.Start("j52enc -i music.wav -l %s --layer %d", gateway.Await(`waiting for a call" leg=first line=(\S+)\n`), layer)
			gateway.Await(`(passing frames on)" direction=onward`)
			ffmpeg.MustEnd(nil)
			caller.MustEnd(syscall.SIGTERM)
			gateway.MustEnd(nil)

			left := d.framesIn("rtp.mp2")
			start, length := longestRun(d.framesIn("line.mp2"), left)
			t.Logf("%d of ffmpeg's %d frames are one run of the line's: %+v", length, len(left), d.Report("r.json").Gateway.Onward)
			if length < 25 {
				t.Fatalf("only %d frames in a row are the same", length)
			}
			// The first frames of the run still depend on those before it.
			const perFrame = 2 * mpegaudio.FrameSamples
			from, to := (start+4)*perFrame, (start+length-1)*perFrame
			theirs := []byte(d.Do("ffmpeg -v error %s -f mp3 -i line.mp2 -f f32le -", decoder))[4*from : 4*to]
			if !bytes.Contains(d.ReadFile("rtp.raw"), theirs) {
				t.Error("ffmpeg decodes the RTP differently from the line's frames")
			}
			_, ours := d.Audio("line.wav")
			var worst, peak float64
			for i, x := range ours[from:to] {
				y := math.Float32frombits(binary.LittleEndian.Uint32(theirs[4*i:]))
				worst, peak = max(worst, math.Abs(float64(x-y))), max(peak, float64(x))
			}
			t.Logf("ffmpeg and j52dec differ by at most %.3f of a 16-bit step", worst*32768)
			if worst*32768 > 0.5 || peak < 0.05 {
				t.Errorf("they differ by %g, with a peak of %g", worst, peak)
			}
		})
	}
}

func TestGatewayPassesFFmpegsFramesToJ52(t *testing.T) {
	testenv.Tool(t, "ffmpeg")
	for _, encoder := range []string{"mp2", "libmp3lame -write_xing 0 -id3v2_version 0"} {
		t.Run(strings.Fields(encoder)[0], func(t *testing.T) {
			t.Parallel()
			d := newDesk(t)
			d.Tune("music.wav", 5, 1)
			d.Do("ffmpeg -v error -i music.wav -b:a 128k -c:a %s -f %s sent", encoder, map[bool]string{true: "mp2", false: "mp3"}[encoder == "mp2"])
			studio := d.Start("j52dec -l udp://127.0.0.1:0 -o got.wav --bits 24 --once")
			line := fmt.Sprintf("rtp://127.0.0.1:%d", d.freeRTPPort())
			gateway := d.Start("j52dec -l %s --gateway %s", line, studio.Listening())
			gateway.Await("(waiting for a call)")
			d.Do("ffmpeg -v error -re -f mp3 -i sent -c copy -f rtp '%s?pkt_size=500&localaddr=127.0.0.1'", line)
			gateway.Await(`(passing frames on)" direction=onward`)
			gateway.MustEnd(syscall.SIGTERM)
			studio.MustEnd(nil)

			d.Do("j52dec -l file:sent --framing none -o sent.wav --bits 24")
			byFrame := func(name string) (frames []string) {
				_, samples := d.Audio(name)
				for frame := range slices.Chunk(samples, 2*mpegaudio.FrameSamples) {
					octets, _ := binary.Append(nil, binary.LittleEndian, frame)
					frames = append(frames, string(octets))
				}
				return frames
			}
			got := byFrame("got.wav")
			_, length := longestRun(byFrame("sent.wav"), got)
			t.Logf("%d of %d frames are one run of the same samples", length, len(got))
			if length < 25 {
				t.Errorf("only %d frames in a row decode the same", length)
			}
		})
	}
}

func TestGatewayRecodesForFFmpeg(t *testing.T) {
	testenv.Tool(t, "ffmpeg")
	for coding, c := range map[string]struct {
		payloadType int
		rtpmap      string
	}{"l24": {104, "L24/48000/2"}, "g722": {9, "G722/8000"}} {
		t.Run(coding, func(t *testing.T) {
			t.Parallel()
			d := newDesk(t)
			ffmpeg, line := d.ffmpegListening(c.payloadType, c.rtpmap, "", "-t 2 got.wav")
			gateway := d.Start("j52dec -l udp://127.0.0.1:0 --gateway %s --coding %s", line, coding)
			d.Start("j52enc -i tone:1000 -l %s", gateway.Await(`waiting for a call" leg=first line=(\S+)\n`))
			gateway.Await(`(recoding) direction=onward why="what leaves is not MPEG`)
			ffmpeg.MustEnd(nil)
			if seconds := d.ToneTime("got.wav", 1000); seconds < 1 {
				t.Errorf("ffmpeg has %.2f s of tone", seconds)
			}
		})
	}
}

// The two gateways stand back to back, so that each kind of call arrives at one.
func TestGatewaysJoinCallsOverSIP(t *testing.T) {
	d := newDesk(t)
	d.Tune("music.wav", 30, 1)
	const waiting = `waiting for a call" leg=first line=(\S+)\n`
	studio := d.Start("j52dec -l udp://127.0.0.1:0 -i tone:440 -o studio.mp2 --once")
	far := d.Start("j52dec -l sip:127.0.0.1:0 --gateway %s --once", studio.Listening())
	near := d.Start("j52dec -l udp://127.0.0.1:0 --gateway 'sip:studio@%s?first=ip' -o line.mp2 --once", strings.TrimPrefix(far.Await(waiting), "sip:"))
	caller := d.Start("j52enc -i music.wav -o return.wav --bitrate 112 -l %s", near.Await(waiting))
	d.Until("the same frames at the studio", func() bool {
		if !strings.Contains(studio.Text(), "on air") {
			return false
		}
		_, length := longestRun(d.framesIn("line.mp2"), d.framesIn("studio.mp2"))
		return length >= 25
	})
	d.Until("the return feed", func() bool { return d.ToneTime("return.wav", 440) >= 0.5 })
	// Clearing runs down the whole chain.
	studio.MustEnd(syscall.SIGTERM)
	far.MustEnd(nil)
	near.MustEnd(nil)
	caller.Await("(the far end cleared the call)")
}
