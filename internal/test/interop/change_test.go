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
	"github.com/j52/j52/internal/test/shell"
)

// sipp echoes the RTP, so the studio hears its own tone in each coding.
func TestSippChangesTheCoding(t *testing.T) {
	isolated(t, func(d *desk) {
		scenario, _ := filepath.Abs("testdata/change.xml")
		studio := d.Start("j52dec -l %s -i tone:1000 -o heard.wav --once --min-buffer 300ms", studioURI)
		studio.Listening()
		d.Do("sipp -sf %s -m 1 -i 127.0.0.1 -p 5070 -mi 127.0.0.1 -rtp_echo -nostdin 127.0.0.1:5060", scenario)
		studio.MustEnd(nil)
		for _, mode := range []string{`G\.722`, "Layer II ", "L24"} {
			studio.Await(`msg=receiving mode="?` + mode)
		}
		// No two of the three codings last so long.
		if seconds := d.ToneTime("heard.wav", 1000); seconds < 7 {
			d.Errorf("%v s of the tone came back", seconds)
		}
	}, "sipp")
}

// dialWithKeys is stationWithKeys for a caller whose presets are to change.
func (d *desk) dialWithKeys(line, preset string) (log *shell.Log, usePreset func(string)) {
	log, command := d.stationWithKeys(line, true, func(r *settings.Request) { r.Preset = preset })
	return log, func(name string) { command(control.Command{Action: control.UsePreset, Name: name}) }
}

// stationWithKeys runs a command's station within the test, which can then do as the
// screen's keys do. It sends 1 kHz, and records heard.wav.
func (d *desk) stationWithKeys(line string, dials bool, change func(*settings.Request)) (*shell.Log, func(control.Command)) {
	r := settings.Request{Dials: dials, Sends: dials}
	change(&r)
	r.Options.Line, r.Options.Input, r.Options.Once = line, "tone:1000", true
	r.Options.Output = append(r.Options.Output, filepath.Join(d.Dir, "heard.wav"))
	link, err := r.Resolve()
	if err != nil {
		d.Fatal(err)
	}
	log, done := d.NewLog(), make(chan struct{})
	station, err := rack.Open(link, rack.Options{Log: slog.New(slog.NewTextHandler(log, nil))})
	if err != nil {
		d.Fatal(err)
	}
	ctx, cancel := context.WithCancel(context.Background())
	go func() {
		defer close(done)
		_ = station.Run(ctx)
	}()
	d.Cleanup(func() {
		cancel()
		<-done
		if d.Failed() {
			d.Log(log.Text())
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
		log.Await(`msg=receiving mode="Opus`)
		d.bothHear(p)

		usePreset("plain-g722")
		log.Await("the coding stays as it was")
		usePreset("linear-ip")
		log.Await(`msg=receiving mode="L16`)
		far.Await("Set audio decoder: L16")
		atPhone := func() (seconds float64) {
			for _, name := range d.phoneHeard() {
				seconds += shell.ToneIn(p.format, d.heard(name, p.format), 1000)
			}
			return seconds
		}
		before := atPhone()
		d.hears("heard.wav", 700, d.ToneTime("heard.wav", 700)+2)
		d.Until("more of the tone at the phone", func() bool { return atPhone() >= before+1 })
	}, "baresip", "sox")
}

func TestAPresetChangesAStationsCoding(t *testing.T) {
	isolated(t, func(d *desk) {
		studio := d.Start("j52dec -l %s -i tone:700 -o studio.wav --once", studioURI)
		studio.Listening()
		log, usePreset := d.dialWithKeys(studioURI+"?first=ip&srtp=required", "")
		for _, step := range [][2]string{{"", "Layer II "}, {"linear-ip", "L24"}, {"reporter-ip", "Opus"}, {"plain-g722", `G\.722`}} {
			if step[0] != "" {
				usePreset(step[0])
			}
			log.Await(`msg=receiving mode="?` + step[1])
			studio.Await(`msg=receiving mode="?` + step[1])
			d.hears("studio.wav", 1000, 0.1)
			d.hears("studio.wav", 1000, d.ToneTime("studio.wav", 1000)+1)
		}
		studio.MustEnd(syscall.SIGTERM)
	})
}
