package settings_test

import (
	"os"
	"strings"
	"testing"

	"github.com/j52/j52/internal/coding"
	"github.com/j52/j52/internal/session"
	"github.com/j52/j52/internal/settings"
	"github.com/j52/j52/internal/usage"
	"github.com/j52/j52/mpegaudio"
	"github.com/j52/j52/presets"
)

const (
	answered = "udp://127.0.0.1:5252"
	dialled  = "udp://127.0.0.1:5253"
)

func TestGatewayRefusals(t *testing.T) {
	for want, o := range map[string]settings.Options{
		"give -l too":           {Gateway: dialled},
		"a file is none":        {Line: "file:a", Gateway: dialled},
		"would call itself":     {Line: answered, Gateway: answered},
		"takes no --input":      {Line: answered, Gateway: dialled, Input: "tone:1000"},
		"no backup line":        {Line: answered, Gateway: dialled, Backup: "sip:a@127.0.0.1"},
		`--gateway: "studio"`:   {Line: answered, Gateway: "studio"},
		"no use for --gateway-": {Line: answered, Gateway: "sip:a@127.0.0.1", GatewayKeyFile: "key"},
	} {
		if _, err := (settings.Request{Options: o}).Resolve(); !usage.Is(err) || !strings.Contains(err.Error(), want) {
			t.Errorf("%v, want %q", err, want)
		}
	}
}

func TestGatewayGuardsEachLeg(t *testing.T) {
	t.Chdir(t.TempDir())
	for _, name := range []string{"a", "b"} {
		if err := os.WriteFile(name, []byte(strings.Repeat(name, 16)), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	for _, c := range []struct{ line, gateway, own, first, second string }{
		{answered, dialled, "", "a", "a"},
		{answered, dialled, "b", "a", "b"},
		{answered, dialled, "none", "a", ""},
		{answered, "sip:a@127.0.0.1", "", "a", ""},
		{"sip:a@127.0.0.1", dialled, "", "", "a"},
	} {
		o := settings.Options{Line: c.line, Gateway: c.gateway, KeyFile: "a", GatewayKeyFile: c.own, Allow: []string{"192.0.2.0/24"}}
		link, err := settings.Request{Options: o}.Resolve()
		if err != nil {
			t.Fatal(err)
		}
		first, second := link.Lines[0], link.Second.Lines[0]
		if string(first.Key) != strings.Repeat(c.first, 16) || string(second.Key) != strings.Repeat(c.second, 16) || len(first.Allow) != 1 || first.Dials || !second.Dials {
			t.Errorf("%+v gives %+v and %+v", c, first, second)
		}
	}
}

func TestGatewayAsksForWhatIsBrought(t *testing.T) {
	for _, c := range []struct {
		fixed                presets.Settings
		rate                 int
		unprotected, packets bool
		channels, wantRate   int
	}{
		{rate: 124800, channels: 2},
		{rate: 96000, channels: 2, wantRate: 96000},
		{rate: 128000, channels: 3, wantRate: 128000},
		{rate: 128000, unprotected: true, channels: 3, wantRate: 160000},
		{rate: 384000, channels: 6},
		{rate: 256000, fixed: presets.Settings{BChannels: new(2)}, channels: 2},
		{rate: 124800, packets: true, channels: 2, wantRate: 128000},
	} {
		link, err := settings.Request{Options: settings.Options{Line: answered, Gateway: dialled}, Coding: c.fixed}.Resolve()
		if err != nil {
			t.Fatal(err)
		}
		b := session.Brought{Kind: coding.MPEG, Layer: 2, SampleRate: 44100, Mode: mpegaudio.DualChannel, BitRate: c.rate, Unprotected: c.unprotected}
		got := link.Second.Matching(b, c.packets)
		if got.Shape.Channels != c.channels || got.Wish.BitRate != c.wantRate || got.Wish.SampleRate != 44100 || got.Fitting.Mode != b.Mode {
			t.Errorf("%+v gives %+v", c, got)
		}
	}
}
