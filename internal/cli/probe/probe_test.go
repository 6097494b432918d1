package probe

import (
	"context"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/j52/j52/internal/session/j52call"
	"github.com/j52/j52/internal/settings"
	"github.com/j52/j52/internal/station/rack"
	"github.com/j52/j52/internal/test/simnet"
	"github.com/j52/j52/presets"
)

// On a live line the probe's own end sends codes too.
func TestTimelineHasOnlyWhatTheFarEndSent(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		ctx, cancel := context.WithTimeout(t.Context(), 3*time.Second)
		defer cancel()
		var net simnet.Network
		var ends sync.WaitGroup
		start := func(r settings.Request, fec int, probe j52call.Probe) {
			r.Options.Line, r.Options.Input, r.Coding = "udp://probe.test:1", "tone:1000", presets.Settings{FEC: &fec}
			link, err := r.Resolve()
			if err != nil {
				t.Fatal(err)
			}
			st, err := rack.Open(link, rack.Options{Network: net.Open, Probe: probe})
			if err != nil {
				t.Fatal(err)
			}
			ends.Go(func() {
				if err := st.Run(ctx); err != nil {
					t.Error(err)
				}
			})
		}
		var f Findings
		start(settings.Request{}, 3, j52call.Probe{Trace: f.Trace, Ended: f.Conclude})
		start(settings.Request{Dials: true, Sends: true}, 2, j52call.Probe{})
		ends.Wait()

		var commands []string
		for _, e := range f.Timeline {
			if e.BAS && !strings.HasPrefix(e.Text, "capabilities") {
				commands = append(commands, e.Text)
			}
		}
		text := strings.Join(commands, "\n")
		if f.MPEG == nil || f.MPEG.FEC != 2 || !strings.Contains(text, "error mode 2") || strings.Contains(text, "error mode 3") {
			t.Errorf("%+v, with the commands\n%s", f.MPEG, text)
		}
	})
}
