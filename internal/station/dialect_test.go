package station_test

import (
	"strings"
	"testing"

	"github.com/j52/j52/internal/control"
	"github.com/j52/j52/internal/settings"
)

func TestCallThatNeverBringsAudioIsLoggedOnce(t *testing.T) {
	onBench(t, func(b *bench) {
		b.field()
		studio := b.studio(func(r *settings.Request) { r.Options.Impair = "ber=0.4" })
		b.wait(7 * s)
		studio.mustBe(control.Negotiating)
		if n := studio.logged(`no audio yet" fault="the far end sends no framing`); n != 1 {
			t.Errorf("the cause was logged %d times", n)
		}
	})
}

func TestSenseIsShownInBothDirections(t *testing.T) {
	onBench(t, func(b *bench) {
		field, studio := b.pair(func(r *settings.Request) { r.Coding.Framing, r.Coding.Octets = "none", "inverted" })
		b.wait(s)
		for _, mode := range []string{field.Snapshot().Send.Mode, studio.Snapshot().Receive.Mode} {
			if !strings.HasSuffix(mode, " inverted") {
				t.Errorf("the mode is %q", mode)
			}
		}
	})
}
