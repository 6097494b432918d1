//go:build release && unix

package release

import (
	"io"
	"maps"
	"net/http"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"
)

var metricsAddress = regexp.MustCompile(`address=(127\.0\.0\.1:\d+)\s`)

// get fetches a page from the process's --metrics server. The status is 0 if
// there was no answer.
func (p *process) get(path string) (status int, body string) {
	address := metricsAddress.FindStringSubmatch(p.log())
	if address == nil {
		return 0, ""
	}
	client := http.Client{Timeout: patience}
	resp, err := client.Get("http://" + address[1] + path)
	if err != nil {
		return 0, ""
	}
	defer resp.Body.Close()
	text, _ := io.ReadAll(resp.Body)
	return resp.StatusCode, string(text)
}

// series is a set of metric names with their labels, and of TYPE lines.
type series map[string]bool

// scrape adds what a process serves now. Of the Prometheus library's own metrics
// only the prefixes count, since the names come and go with its version.
func (s series) scrape(p *process) {
	_, body := p.get("/metrics")
	for line := range strings.Lines(body) {
		switch {
		case strings.HasPrefix(line, "# TYPE j52_"):
			s[strings.TrimSpace(line)] = true
		case strings.HasPrefix(line, "j52_"):
			s[line[:strings.LastIndex(line, " ")]] = true
		case !strings.HasPrefix(line, "#"):
			prefix, _, _ := strings.Cut(line, "_")
			s[prefix+"_*"] = true
		}
	}
}

func (p *process) awaitHealth(status int) {
	p.Helper()
	p.until("/healthz to say "+http.StatusText(status), func() bool {
		got, _ := p.get("/healthz")
		return got == status
	})
}

// keepsMetrics waits for the process to serve all that the release's does in the
// same state of health. Some series appear only once the far end has been heard.
func (p *process) keepsMetrics(old *process, health int) {
	p.Helper()
	want, got := series{}, series{}
	old.awaitHealth(health)
	old.until("its metrics", func() bool {
		want.scrape(old)
		return want["# TYPE j52_state gauge"]
	})
	p.awaitHealth(health)
	for limit := time.Now().Add(patience / 3); len(want) > 0; time.Sleep(100 * time.Millisecond) {
		if time.Now().After(limit) {
			p.Fatalf("these metrics are gone:\n%s", strings.Join(slices.Sorted(maps.Keys(want)), "\n"))
		}
		got.scrape(p)
		maps.DeleteFunc(want, func(name string, _ bool) bool { return got[name] })
	}
}

// Each build calls itself, so that both ends are seen in the same conditions.
func TestMetricsAndLiveReports(t *testing.T) {
	eachRelease(t, func(t *testing.T, old build) {
		for name, config := range map[string]string{"call": "input = 'tone:1000'\noutput = 'null'\n", "circuit": circuitConfig} {
			t.Run(name, func(t *testing.T) {
				t.Parallel()
				const flags = "--config c.toml --metrics 127.0.0.1:0 --report report.json"
				end := func(b build) *folder {
					f := newFolder(t, b)
					f.write("c.toml", []byte(config))
					return f
				}
				oldDec, oldLine := end(old).listen(plainUDP, flags)
				dec, line := end(today).listen(plainUDP, flags)
				dec.keepsMetrics(oldDec, http.StatusServiceUnavailable)

				oldEnc := end(old).start("j52enc -l %s %s %s", oldLine, roomy, flags)
				enc := end(today).start("j52enc -l %s %s %s", line, roomy, flags)
				dec.keepsMetrics(oldDec, http.StatusOK)
				enc.keepsMetrics(oldEnc, http.StatusOK)

				for _, p := range []*process{oldEnc, enc, oldDec, dec} {
					p.stop()
				}
				enc.report().keeps(t, "j52enc's report", oldEnc.report())
				dec.report().keeps(t, "j52dec's report", oldDec.report())
			})
		}
	})
}
