//go:build unix

package e2e

import (
	"os/exec"
	"regexp"
	"strings"
	"testing"

	"github.com/j52/j52/internal/audio/soundcard/cardtest"
	"github.com/j52/j52/internal/test/testenv"
)

// PulseAudio shows the period that a client has asked for, which is a quarter of its buffer.
func TestCardBufferReachesTheSoundServer(t *testing.T) {
	cardtest.Start(t)
	t.Setenv("PULSE_SOURCE", "other.monitor")
	t.Setenv("LC_ALL", "C")
	pactl := testenv.Tool(t, "pactl")
	d := newDesk(t)
	player := d.Start("j52dec -l %s -o device:%s --card-buffer 72ms", anyPort, cardtest.Device)
	d.Start("j52enc -i device:%s -l %s --card-buffer 52ms", cardtest.Device, player.Listening())
	d.Until("both periods", func() bool {
		out, _ := exec.Command(pactl, "list", "sinks").Output()
		return regexp.MustCompile(`(?s)configured 1[78]\d{3} usec.*configured 1[23]\d{3} usec`).Match(out)
	})
}

func TestCardBufferWithNoUnitIsRefused(t *testing.T) {
	t.Parallel()
	status, _, said := newDesk(t).Try("j52dec -l %s -o null --card-buffer 10", anyPort)
	if status != 2 || !strings.Contains(said, "--card-buffer 10s is not possible: give 2ms to 160ms") {
		t.Errorf("status %d: %s", status, said)
	}
}
