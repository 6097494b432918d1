package e2e

import (
	"net/http"
	"strings"
	"syscall"
	"testing"
)

func TestCuttingEitherPathDamagesNothing(t *testing.T) {
	t.Parallel()
	d := newDesk(t)
	studio := d.Start("j52dec -l %s -o studio.wav --once --report studio.json --metrics 0 %s", anyPort, roomy)
	monitor := "http://" + studio.Await(`address=(\S+)\n`)
	address := strings.TrimPrefix(studio.Listening(), "udp://")
	ways := []*relay{newRelay(t, address), newRelay(t, address)}
	field := d.Start("j52enc -i tone:1000 -l udp://%s --path udp://%s --report field.json %s", ways[0].address(), ways[1].address(), roomy)
	studio.Await("on air")
	shows := func(metric string) {
		d.Until(metric, func() bool { _, body := fetch(monitor + "/metrics"); return strings.Contains(body, metric) })
	}
	for i, n := range []string{"1", "2"} {
		shows(`j52_path_up{line="main",path="1"} 1` + "\n" + `j52_path_up{line="main",path="2"} 1`)
		ways[i].cutOut.Store(true)
		ways[i].cutBack.Store(true)
		field.Await(`a path is down" path=` + n)
		shows(`j52_path_up{line="main",path="` + n + `"} 0`)
		if code, body := fetch(monitor + "/healthz"); code != http.StatusOK || !strings.Contains(body, "path "+n+" is down") {
			t.Errorf("health: %d %s", code, body)
		}
		ways[i].cutOut.Store(false)
		ways[i].cutBack.Store(false)
		field.Await(`a path is back" path=` + n)
	}
	field.MustEnd(syscall.SIGTERM)
	studio.MustEnd(nil)
	near, far := d.Report("field.json"), d.Report("studio.json")
	if far.Calls != 1 || far.FramesConcealed > 0 || d.ToneTime("studio.wav", 1000) < 2 || len(near.Paths) != 2 || len(far.Paths) != 2 {
		t.Fatalf("in the field %+v\nat the studio %+v", near, far)
	}
	for i, p := range near.Paths {
		if got := far.Paths[i].OctetsReceived; p.Peer != ways[i].address() || got < 10_000 || got >= p.OctetsSent {
			t.Errorf("%+v, of which %d arrived", p, got)
		}
	}
}

func TestEitherEndCanHoldALineToVersion1(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		listener, caller string
		paths            int
	}{{"", "", 1}, {"?version=1", "", 0}, {"", "?version=1", 0}} {
		d := newDesk(t)
		studio := d.Start("j52dec -l '%s%s' -o studio.wav --once --report r.json %s", anyPort, c.listener, roomy)
		d.Do("j52enc -i tone:1000 --duration 0.5 -l '%s%s'", studio.Listening(), c.caller)
		studio.MustEnd(nil)
		// Only version 2 has paths to report.
		if r := d.Report("r.json"); len(r.Paths) != c.paths || d.ToneTime("studio.wav", 1000) < 0.4 {
			t.Errorf("%+v: %+v", c, r)
		}
	}
}
