//go:build unix

package e2e

import (
	"fmt"
	"strings"
	"syscall"
	"testing"
)

func TestImpairActsOnOnePath(t *testing.T) {
	t.Parallel()
	d := newDesk(t)
	// This lets through 1.2 Mbit/s for 2 s, and then nothing for ten minutes.
	var trace strings.Builder
	for ms := 10; ms <= 2000; ms += 10 {
		fmt.Fprintf(&trace, "%d\r\n", ms)
	}
	d.WriteFile("LTE.up", []byte(trace.String()+"600000\r\n"))
	studio := d.Start("j52dec -l %s -o studio.wav --once --report r.json %s", anyPort, roomy)
	line := studio.Listening()
	field := d.Start("j52enc -i tone:1000 -l %s --path %s?via=127.0.0.1 %s --impair loss=100%%,path1.loss=0,path2.loss=0,path2.out.trace=LTE", line, line, roomy)
	field.Await(`a path is down" path=2`)
	studio.Await("on air")
	field.MustEnd(syscall.SIGTERM)
	studio.MustEnd(nil)
	if r := d.Report("r.json"); len(r.Paths) != 2 || r.Paths[1].OctetsReceived == 0 || r.Paths[1].OctetsReceived >= r.Paths[0].OctetsReceived {
		t.Errorf("%+v", r)
	}
}
