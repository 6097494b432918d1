package impair_test

import (
	"os"
	"strings"
	"testing"
	"time"

	"github.com/j52/j52/internal/network/netem"
	"github.com/j52/j52/isdn/impair"
	"github.com/j52/j52/isdn/memory"
)

func TestParsePaths(t *testing.T) {
	const ms, s = time.Millisecond, time.Second
	spec := parse(t, "path2.out.delay=3ms, Path2.Delay=2ms,in.delay=1ms,delay=20ms,loss=1%,path1.down.loss=0,path3.outage=2%,"+
		"path4.outage=0.1/1s,out.path1.rate=1.5Mbit/s@10s+30s,path1.out.queue=1s,path2.in.cut=5s,path2.in.rate=100k")
	var want netem.Plan
	for path := range want {
		want[path] = [2]netem.Faults{netem.Out: {Loss: 0.01, Delay: 20 * ms}, netem.In: {Loss: 0.01, Delay: ms}}
	}
	want[0][netem.Out] = netem.Faults{Loss: 0.01, Delay: 20 * ms, Rate: 1_500_000, RateDuring: netem.Window{From: 10 * s, Until: 40 * s}, Queue: s}
	want[0][netem.In].Loss = 0
	want[1][netem.Out].Delay = 3 * ms
	want[1][netem.In] = netem.Faults{Loss: 0.01, Delay: 2 * ms, Rate: 100_000, Cut: netem.Window{From: 5 * s, Until: netem.Forever}}
	for d := range 2 {
		want[2][d].OutageShare, want[2][d].Outage = 0.02, 60*ms
		want[3][d].OutageShare, want[3][d].Outage = 0.1, s
	}
	if *spec.Paths != want {
		t.Errorf("got  %+v\nwant %+v", *spec.Paths, want)
	}
	line, _ := memory.Pair(2)
	if err := spec.Check(line.Info()); err == nil || !strings.Contains(err.Error(), "udp://") {
		t.Errorf("on a line with no paths: %v", err)
	}
}

func TestParseTraces(t *testing.T) {
	t.Chdir(t.TempDir())
	for name, text := range map[string]string{"LTE.up": "\ufeff1\r\n10\r\n\r\n", "LTE.down": "20", "me@Home": "30\n", "half.up": "1\n", "bad": "1\nx\n"} {
		if err := os.WriteFile(name, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	plan := parse(t, "trace=LTE@5s,path2.trace=me@Home,path3.out.trace=half").Paths
	for path, want := range [][2]int64{{10, 20}, {30, 30}, {1, 20}} {
		got := [2]int64{plan[path][netem.Out].Trace.Length().Milliseconds(), plan[path][netem.In].Trace.Length().Milliseconds()}
		if got != want {
			t.Errorf("path %d has traces of %v ms, want %v", path+1, got, want)
		}
	}
	if plan[0][netem.In].TraceFrom != 5*time.Second || plan[1][netem.In].TraceFrom != 0 {
		t.Errorf("the traces start at %v and %v", plan[0][netem.In].TraceFrom, plan[1][netem.In].TraceFrom)
	}
	for text, hint := range map[string]string{
		"trace": "needs a file", "trace=gone": `no trace "gone"`, "trace=half": `"half.down"`, "trace=bad": `"bad" is no trace: line 2`,
		"outages=2%": "did you mean outage", "outage=60ms": "outage=2%/500ms", "outage=2%/0s": "1ms to 1h",
		"rate=100": "rate=100k", "rate=nan": "rate=100k", "rate=1m@1s+0s": "@START+LENGTH", "in.loss=2": `in.loss cannot be "2"`,
		"path2.queue=1s,path1.rate=1m": "needs a rate", "path5.delay=1s": "path1 to path4", "in.out.delay=1s": `"out" has no place`,
		"path1.ber=0.1": "whole line", "up.delay=1s,out.delay=2s": "twice",
	} {
		if _, err := impair.Parse(text); err == nil || !strings.Contains(err.Error(), hint) {
			t.Errorf("%q: %v", text, err)
		}
	}
}
