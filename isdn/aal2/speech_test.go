package aal2

import (
	"bytes"
	"math"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/j52/j52/internal/network/dgram/dgramtest"
	"github.com/j52/j52/internal/standard/g711"
	"github.com/j52/j52/isdn"
	"github.com/j52/j52/isdn/internal/sscs"
)

func TestVoiceCrosses(t *testing.T) {
	for options, bearer := range map[string]isdn.Bearer{
		"": isdn.SpeechALaw, "law=mu&profile=13": isdn.SpeechMuLaw, "profile=g722": isdn.SpeechG722, "marks=off": isdn.SpeechALaw,
	} {
		simulate(t, func(b *bed) {
			dec := b.listen(options, Options{})
			b.call(reporter, options, Options{Bearer: bearer})
			b.until(2200 * ms)
			got := dec.last()
			if got.info.Bearer != bearer || got.info.Channels != 1 || len(got.octets) < 1.5*isdn.OctetRate || slices.Contains(got.lost, true) {
				b.Fatalf("%s: %s, %d octets", options, dec.history(), len(got.octets))
			}
			if _, wrong := got.compare(); wrong != 0 {
				b.Errorf("%s: %d wrong", options, wrong)
			}
		})
	}
}

func TestDigitalSilenceGoesAsSIDAndKeepsTime(t *testing.T) {
	source := func(_, at int) byte {
		if at >= 4000 && at < 21020 {
			return 0xD5
		}
		return pattern(0, at)
	}
	for _, options := range []string{"profile=2", "profile=2&marks=off"} {
		simulate(t, func(b *bed) {
			dec, enc := b.listen(options+"&mode=voice", Options{}), b.call(reporter, options, Options{Bearer: isdn.SpeechALaw})
			enc.play(source)
			b.until(time.Second)
			var datagrams atomic.Int32
			b.SetPath(func(d *dgramtest.Datagram) {
				if d.To == studio {
					datagrams.Add(1)
				}
			})
			if b.expect(dec, 2*time.Second, ""); datagrams.Load() != 2 {
				b.Errorf("%d datagrams in a second of silence", datagrams.Load())
			}
			b.until(3 * time.Second)
			got := dec.last()
			var want []byte
			for at := range 3 * isdn.OctetRate {
				want = append(want, source(0, at))
			}
			if len(got.octets) < 23000 || !bytes.Contains(want, got.octets) || slices.Contains(got.lost, true) {
				b.Errorf("%s: the %d octets are not those sent", options, len(got.octets))
			}
		})
	}
}

func TestComfortNoiseHasItsLevel(t *testing.T) {
	simulate(t, func(b *bed) {
		dec, g := b.listen("mode=voice&profile=3", Options{}), b.gateway(reporter, studio)
		g.State, g.Profile = sscs.Voice, sscs.Profiles["3"]
		g.run(100*ms, g.circuit)
		g.SendAudio(20, &g.Profile[5], []byte{40})
		g.run(3*time.Second, nil)
		got, power := dec.last(), 0.0
		for _, o := range got.octets[4000:20000] {
			power += math.Pow(float64(g711.DecodeALaw(o)), 2) / 16000
		}
		// G.711's full-scale sine wave is at +3.14 dBm0.
		if level := 10*math.Log10(power/(32768*32768/2)) + 3.14; math.Abs(level+40) > 0.2 || got.Status().Alarm != "" {
			b.Errorf("noise at %.2f dBm0, alarm %q", level, got.Status().Alarm)
		}
		g.run(3100*ms, func(frame int64) { g.SendAudio(frame, &g.Profile[2], make([]byte, 20)) })
		b.expect(dec, b.now(), "the far end sends G.726-32, which this end cannot decode")
	})
}

func TestStateControlMovesBetweenCircuitModeAndVoice(t *testing.T) {
	simulate(t, func(b *bed) {
		g := b.gateway(studio, reporter)
		enc := b.call(reporter, "", Options{Channels: 2})
		for _, state := range []sscs.UserState{sscs.Fax, sscs.Voice, sscs.VoicebandData, sscs.Circuit} {
			g.run(b.now()+200*ms, g.circuit)
			g.Send(b.now(), sscs.StateControl{State: state}.Message())
		}
		g.run(b.now()+200*ms, g.circuit)
		want := []string{
			"request for circuit mode", "fax demodulation refused", "voice accepted", "request for voice",
			"voiceband data accepted", "circuit mode accepted", "request for circuit mode",
		}
		if enc.history() != "[2B: EOF][voice: EOF][2B: <nil>]" || !slices.Equal(g.messages, want) {
			b.Errorf("%s, sent %q", enc.history(), g.messages)
		}
		g.Send(b.now(), sscs.StateControl{Response: true, State: sscs.Circuit}.Message())
		g.run(b.now()+50*ms, g.circuit)
		b.expect(enc, b.now(), "the far end refuses circuit mode (CID 8)")
	})
}

func TestSignallingIsSentLoggedAndObeyed(t *testing.T) {
	simulate(t, func(b *bed) {
		dec := b.listen("change=7:g711&cas=0110", Options{})
		b.call(reporter, "change=7:g711&digits=1*d#&cas=1101", Options{Bearer: isdn.SpeechALaw})
		b.until(12 * time.Second)
		for text, count := range map[string]int{
			"digit 1 at -9 dBm0": 1, "digit *": 1, "digit D": 1, "digit #": 1, "tone off": 4,
			"ABCD = 1101": 1, "ABCD = 0110": 1, `operation 7" cid=8 outcome=obeyed`: 1, "\n": 11,
		} {
			if strings.Count(b.logged(), text) != count {
				b.Errorf("want %q %d times in\n%s", text, count, b.logged())
			}
		}
		if dec.stop(); len(dec.last().conns[0].entity.Profile) != 4 {
			b.Error("the profile did not change")
		}
	})
}

func TestRateControl(t *testing.T) {
	simulate(t, func(b *bed) {
		dec := b.listen("profile=g722&rate=2", Options{})
		b.call(reporter, "profile=g722&rate=9", Options{Bearer: isdn.SpeechG722})
		b.until(time.Second)
		for at, o := range dec.last().octets {
			if want := pattern(0, at); at < 40 && o != want || at > 400 && o != want|3 {
				b.Fatalf("octet %d is %08b, sent as %08b", at, o, want)
			}
		}
		if !strings.Contains(b.logged(), "cannot code that entry") {
			b.Error(b.logged())
		}
	})
}

func TestFloodOfMessagesIsNotAFloodOfLog(t *testing.T) {
	simulate(t, func(b *bed) {
		g := b.gateway(reporter, studio)
		b.listen("channels=1", Options{})
		g.run(2*time.Second, func(frame int64) {
			g.circuit(frame)
			g.Send(b.now(), sscs.Message{Type: sscs.TypeT30Data, Info: [4]byte{byte(frame & 15), 0x7E}})
		})
		if n := strings.Count(b.logged(), "fax T.30 octet 7E"); n != 2*maxLogged {
			b.Errorf("%d lines", n)
		}
	})
}
