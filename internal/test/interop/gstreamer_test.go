//go:build interop && linux

package interop

import (
	"bytes"
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"
)

const gst = "gst-launch-1.0"

// A gstFormat is how GStreamer and j52 are told of one payload format.
type gstFormat struct {
	// file is what GStreamer sends, and parse reads it.
	file, parse, pay, depay, caps, flags string
}

var gstFormats = map[string]gstFormat{
	"L24": {
		"in.wav", "wavparse ! audioconvert dithering=none", "rtpL24pay pt=104", "rtpL24depay ! audioconvert dithering=none ! audio/x-raw,format=S24LE ! wavenc",
		"clock-rate=48000,encoding-name=L24,channels=2,payload=104", "--coding l24",
	},
	"Layer II": {"in.mp2", "mpegaudioparse", "rtpmpapay", "rtpmpadepay", "clock-rate=90000,encoding-name=MPA,payload=14", ""},
}

func (d *desk) gstFiles() {
	d.Env = append(d.Env, "GST_REGISTRY="+d.Dir+"/registry")
	d.Tune("in.wav", 2, 1)
	d.Do("ffmpeg -v error -i in.wav -b:a 128k in.mp2")
	d.WriteFile("in.sdp", []byte("m=audio 5004 RTP/AVPF 104 105\na=rtpmap:104 L24/48000/2\na=rtpmap:105 rtx/48000\na=fmtp:105 apt=104\n"))
}

func (d *desk) sameAudio(name, source string) {
	d.Helper()
	_, got := d.Audio(name)
	_, want := d.Audio(source)
	if len(want) == 0 || !slices.Equal(got, want) {
		d.Errorf("%s has %d samples, which are not the %d of %s", name, len(got), len(want), source)
	}
}

func TestFromGStreamer(t *testing.T) {
	for name, f := range gstFormats {
		t.Run(name, func(t *testing.T) {
			isolated(t, func(d *desk) {
				d.gstFiles()
				out := strings.Replace(f.file, "in", "out", 1)
				dec := d.Start("j52dec -l 'rtp://127.0.0.1:5004?sdp=in.sdp&timeout=900ms' --once -o %s", out)
				dec.Listening()
				d.Do("%s filesrc location=%s ! %s ! %s ! udpsink host=127.0.0.1 port=5004", gst, f.file, f.parse, f.pay)
				dec.MustEnd(nil)
				if name == "L24" {
					d.sameAudio(out, f.file)
				} else if !bytes.Equal(d.ReadFile(out), d.ReadFile(f.file)) {
					d.Errorf("%d octets, which are not the %d sent", len(d.ReadFile(out)), len(d.ReadFile(f.file)))
				}
			}, gst, "ffmpeg")
		})
	}
}

func TestToGStreamer(t *testing.T) {
	for name, f := range gstFormats {
		t.Run(name, func(t *testing.T) {
			isolated(t, func(d *desk) {
				d.gstFiles()
				out := strings.Replace(f.file, "in", "out", 1)
				far := d.Start("%s -e udpsrc address=127.0.0.1 port=5004 buffer-size=1000000 caps=application/x-rtp,media=audio,%s ! %s ! filesink location=%s", gst, f.caps, f.depay, out)
				far.Await("PLAYING")
				d.Do("j52enc -l rtp://127.0.0.1:5004 -i in.wav %s", f.flags)
				d.Until("GStreamer to read all", func() bool { return strings.Contains(d.Do("grep :138C /proc/net/udp"), " 00000000:00000000 ") })
				far.MustEnd(os.Interrupt)
				if name == "L24" {
					d.sameAudio(out, "in.wav")
					return
				}
				dec := d.Start("j52dec -l rtp://127.0.0.1:5004 --once -o own.mp2")
				dec.Listening()
				d.Do("j52enc -l rtp://127.0.0.1:5004 -i in.wav")
				dec.MustEnd(nil)
				d.sameAudio(out, "own.mp2")
			}, gst, "ffmpeg")
		})
	}
}

// rtxMap has GStreamer repair payload type 104 with another.
func rtxMap(resend int) string {
	return fmt.Sprintf(`payload-type-map="application/x-rtp-pt-map,104=(uint)%d"`, resend)
}

func TestGStreamerSendsAgainWhatWeAskFor(t *testing.T) {
	isolated(t, func(d *desk) {
		d.gstFiles()
		dec := d.Start("j52dec -l 'rtp://127.0.0.1:5004?sdp=in.sdp' --min-buffer 1s --once -o null --report report.json")
		dec.Listening()
		// Its reports must leave from the port that it listens on.
		d.Start(gst+" rtpsession name=s rtp-profile=avpf rtcp-min-interval=100000000"+
			" audiotestsrc is-live=true ! audioconvert ! audio/x-raw,rate=48000,channels=2 ! rtpL24pay pt=104 ! rtprtxsend %s ! s.send_rtp_sink"+
			" s.send_rtp_src ! identity drop-probability=0.03 ! udpsink host=127.0.0.1 port=5004"+
			" s.send_rtcp_src ! udpsink host=127.0.0.1 port=5005 bind-address=0.0.0.0 bind-port=6005 sync=false async=false"+
			" udpsrc address=127.0.0.1 port=6005 ! s.recv_rtcp_sink", rtxMap(105))
		dec.Await("on air")
		d.Do("sleep 4")
		dec.MustEnd(os.Interrupt)
		if r := d.Report("report.json"); r.PacketsRecovered < 5 {
			d.Errorf("%d recovered, %d lost", r.PacketsRecovered, r.PacketsLost)
		}
	}, gst, "ffmpeg")
}

func TestWeSendAgainWhatGStreamerAsksFor(t *testing.T) {
	isolated(t, func(d *desk) {
		d.gstFiles()
		d.Tune("long.wav", 5, 1)
		d.Env = append(d.Env, "GST_DEBUG=rtprtxreceive:6", "GST_DEBUG_NO_COLOR=1")
		far := d.Start(gst+" rtpsession name=s rtp-profile=avpf rtcp-min-interval=100000000"+
			" udpsrc address=127.0.0.1 port=5004 caps=application/x-rtp,media=audio,%s ! identity drop-probability=0.03 ! s.recv_rtp_sink"+
			" s.recv_rtp_src ! rtprtxreceive %s ! rtpssrcdemux ! rtpjitterbuffer do-retransmission=true latency=500 ! rtpL24depay ! fakesink"+
			" s.send_rtcp_src ! udpsink host=127.0.0.1 port=6005 sync=false async=false"+
			" udpsrc address=127.0.0.1 port=5005 ! s.recv_rtcp_sink", gstFormats["L24"].caps, rtxMap(124))
		far.Await("PLAYING")
		d.Do("j52enc -l 'rtp://127.0.0.1:5004?resend=on&local=6004' --coding l24 -i long.wav --report report.json")
		if r := d.Report("report.json"); r.PacketsResent < 5 || !strings.Contains(far.Text(), "associating retransmitted stream") {
			d.Errorf("%d sent again", r.PacketsResent)
		}
	}, gst, "ffmpeg")
}
