package e2e

import (
	"os"
	"strings"
	"testing"

	"github.com/j52/j52/internal/test/testenv"
)

// awaitPort waits until some program on the machine has UDP port 5004.
func (m machine) awaitPort() {
	m.Until("a listener", func() bool { return strings.Contains(m.Do("%s cat /proc/net/udp /proc/net/udp6", m.enter), ":138C ") })
}

func TestRTPToFFmpeg(t *testing.T) {
	for _, coding := range []string{"l24", "mpeg"} {
		t.Run(coding, func(t *testing.T) {
			t.Parallel()
			d := newDesk(t)
			d.noise("in.wav")
			m, _ := d.newMachines()
			send := m.enter + " j52enc -l 'rtp://127.0.0.1:5004?sdp=out.sdp' -i in.wav --coding " + coding
			// With nobody listening, the file still goes, and the SDP is written.
			d.Do("%s", send)
			ffmpeg := d.Start("%s ffmpeg -v warning -protocol_whitelist file,udp,rtp -i out.sdp -c:a pcm_s24le out.wav", m.enter)
			m.awaitPort()
			// At BYE ffmpeg drops what it has yet to read, which must not be the noise.
			d.Do("ffmpeg -v error -i in.wav -af apad=pad_dur=2 -c:a pcm_s24le long.wav")
			d.Do("%s", strings.Replace(send, "in.wav", "long.wav", 1))
			ffmpeg.MustEnd(nil)
			if coding == "l24" {
				d.mustHold("in.wav", true)
				return
			}
			dec := d.Start("%s j52dec -l rtp://127.0.0.1:5004 --once -o own.mp2", m.enter)
			dec.Listening()
			d.Do("%s", send)
			dec.MustEnd(nil)
			d.Do("ffmpeg -v error -i own.mp2 -c:a pcm_s24le own.wav")
			d.mustHold("own.wav", true)
		})
	}
}

func TestRTPMulticast(t *testing.T) {
	for name, groups := range map[string][2]string{"IPv4": {"239.1.2.3", "239.1.2.4"}, "IPv6": {"[ff15::1]", "[ff15::2]"}} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			d := newDesk(t)
			a, b := d.newMachines()
			a.plug("lan", b, 1)
			a.ip("addr add fd00::1/64 dev lan nodad")
			b.ip("addr add fd00::2/64 dev lan nodad")
			// Two receivers share the first group, and a third has another on the same port.
			for i, group := range []string{groups[0], groups[0], groups[1]} {
				d.Start("%s j52dec -l 'rtp://%s:5004?via=lan' --open -o out%d.wav", b.enter, group, i).Listening()
			}
			d.Start("%s j52enc -l 'rtp://%s:5004?via=lan&ttl=2' -i tone:440", a.enter, groups[0])
			heard := func(name string, hz float64) bool {
				_, err := os.Stat(d.Dir + "/" + name)
				return err == nil && d.ToneTime(name, hz) > 0.3
			}
			d.Until("the first group", func() bool { return heard("out0.wav", 440) && heard("out1.wav", 440) })
			d.Start("%s j52enc -l 'rtp://%s:5004?via=lan' -i tone:1000", a.enter, groups[1])
			d.Until("the second group", func() bool { return heard("out2.wav", 1000) })
			if d.ToneTime("out2.wav", 440) > 0 {
				t.Error("one group was heard in the other")
			}
		})
	}
}

func TestTsharkReadsOurRTP(t *testing.T) {
	t.Parallel()
	d := newDesk(t)
	testenv.Tool(d, "tshark")
	d.Tune("in.wav", 2, 1)
	m, _ := d.newMachines()
	capture := d.Start("%s dumpcap -i lo -f udp -w rtp.pcapng", m.enter)
	capture.Await("File: ")
	dec := d.Start("%s j52dec -l 'rtp://[::1]:5004' --once -o null", m.enter)
	dec.Listening()
	d.Do("%s j52enc -l 'rtp://[::1]:5004' -i in.wav", m.enter)
	dec.MustEnd(nil)
	const tshark = "tshark -r rtp.pcapng -d udp.port==5004,rtp -d udp.port==5005,rtcp"
	d.Until("BYE in the capture", func() bool {
		_, out, _ := d.Try(tshark)
		return strings.Contains(out, "Goodbye")
	})
	capture.End(os.Interrupt)
	all := d.Do(tshark)
	for _, want := range []string{"MPEG", "Sender Report", "Receiver Report", "Source description"} {
		if !strings.Contains(all, want) {
			t.Errorf("no %s in\n%s", want, all)
		}
	}
	if faults := d.Do(tshark + " -Y '_ws.malformed || _ws.expert.severity >= warning || !(rtp || rtcp)'"); faults != "" {
		t.Error(faults)
	}
}
