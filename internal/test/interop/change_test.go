//go:build interop && linux

package interop

import (
	"context"
	"log/slog"
	"path/filepath"
	"syscall"
	"testing"

	"github.com/j52/j52/internal/control"
	"github.com/j52/j52/internal/settings"
	"github.com/j52/j52/internal/station/rack"
)

// sipp echoes the RTP, so the studio hears its own tone in each coding.
func TestSippChangesTheCoding(t *testing.T) {
	isolated(t, func(d *desk) {
		scenario, _ := filepath.Abs("testdata/change.xml")
		studio := d.start("j52dec -l %s -i tone:1000 -o heard.wav --once --min-buffer 300ms", studioURI)
		studio.listening()
		d.run("sipp -sf %s -m 1 -i 127.0.0.1 -p 5070 -mi 127.0.0.1 -rtp_echo -nostdin 127.0.0.1:5060", scenario)
		studio.mustEnd(nil)
		for _, mode := range []string{`G\.722`, "Layer II ", "L24"} {
			studio.await(`msg=receiving mode="?` + mode)
		}
		// No two of the three codings last so long.
		if seconds := d.toneTime("heard.wav", 1000); seconds < 7 {
			d.Errorf("%v s of the tone came back", seconds)
		}
	}, "sipp")
}

// dialWithKeys is stationWithKeys for a caller whose presets are to change.
func (d *desk) dialWithKeys(line, preset string) (log *process, usePreset func(string)) {
	log, command := d.stationWithKeys(line, true, func(r *settings.Request) { r.Preset = preset })
	return log, func(name string) { command(control.Command{Action: control.UsePreset, Name: name}) }
}

// stationWithKeys runs a command's station within the test, which can then do as the
// screen's keys do. It sends 1 kHz, and records heard.wav.
func (d *desk) stationWithKeys(line string, dials bool, change func(*settings.Request)) (log *process, command func(control.Command)) {
	r := settings.Request{Dials: dials, Sends: dials}
	change(&r)
	r.Options.Line, r.Options.Input, r.Options.Once = line, "tone:1000", true
	r.Options.Output = append(r.Options.Output, filepath.Join(d.dir, "heard.wav"))
	link, err := r.Resolve()
	if err != nil {
		d.Fatal(err)
	}
	log = &process{desk: d, done: make(chan struct{})}
	station, err := rack.Open(link, rack.Options{Log: slog.New(slog.NewTextHandler(log, nil))})
	if err != nil {
		d.Fatal(err)
	}
	ctx, cancel := context.WithCancel(context.Background())
	go func() {
		defer close(log.done)
		_ = station.Run(ctx)
	}()
	d.Cleanup(func() {
		cancel()
		<-log.done
		if d.Failed() {
			d.Log(log.text())
		}
	})
	return log, func(c control.Command) {
		if err := station.Command(c); err != nil {
			d.Fatal(err)
		}
	}
}

func TestAPresetChangesBaresipsCoding(t *testing.T) {
	isolated(t, func(d *desk) {
		p := phone{codecs: "opus/48000/2,L16/48000/2", format: studioFormat}
		d.sound("phone.wav", p.format, 700)
		far := d.baresip(p, false)
		log, usePreset := d.dialWithKeys(phoneURI, "music-ip")
		log.await(`msg=receiving mode="Opus`)
		d.bothHear(p)

		usePreset("plain-g722")
		log.await("the coding stays as it was")
		usePreset("linear-ip")
		log.await(`msg=receiving mode="L16`)
		far.await("Set audio decoder: L16")
		atPhone := func() (seconds float64) {
			for _, name := range d.phoneHeard() {
				seconds += toneIn(p.format, d.heard(name, p.format), 1000)
			}
			return seconds
		}
		before := atPhone()
		d.hears("heard.wav", 700, d.toneTime("heard.wav", 700)+2)
		d.until("more of the tone at the phone", func() bool { return atPhone() >= before+1 })
	}, "baresip", "sox")
}

func TestAPresetChangesAStationsCoding(t *testing.T) {
	isolated(t, func(d *desk) {
		studio := d.start("j52dec -l %s -i tone:700 -o studio.wav --once", studioURI)
		studio.listening()
		log, usePreset := d.dialWithKeys(studioURI+"?first=ip&srtp=required", "")
		for _, step := range [][2]string{{"", "Layer II "}, {"linear-ip", "L24"}, {"reporter-ip", "Opus"}, {"plain-g722", `G\.722`}} {
			if step[0] != "" {
				usePreset(step[0])
			}
			log.await(`msg=receiving mode="?` + step[1])
			studio.await(`msg=receiving mode="?` + step[1])
			d.hears("studio.wav", 1000, 0.1)
			d.hears("studio.wav", 1000, d.toneTime("studio.wav", 1000)+1)
		}
		studio.mustEnd(syscall.SIGTERM)
	})
}
