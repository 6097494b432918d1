package j52_test

import (
	"context"
	"io"
	"net/netip"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/j52/j52"
	"github.com/j52/j52/presets"
)

func TestListenerAdmitsOnlyWhomItIsTold(t *testing.T) {
	for name, o := range map[string]j52.Options{
		"key":   {Key: []byte("keep a long random key in a file")},
		"allow": {Allow: []netip.Prefix{netip.MustParsePrefix("192.0.2.0/24")}},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			var m meter
			o.Output = m.hear
			studio, err := j52.Listen("udp://127.0.0.1:0", o)
			if err != nil {
				t.Fatal(err)
			}
			ctx, stop := context.WithCancel(t.Context())
			ended := make(chan error, 1)
			go func() { ended <- studio.Run(ctx) }()
			stranger, err := j52.Dial("udp://"+studio.Addr().String(), j52.Options{Input: tone(), Once: true})
			if err == nil {
				patient, cancel := context.WithTimeout(ctx, time.Minute)
				defer cancel()
				if stranger.Run(patient) == nil {
					t.Error("the stranger's call did not fail")
				}
			}
			stop()
			if failure := <-ended; err != nil || failure != nil || m.seconds > 0 {
				t.Errorf("%v, %v, with %.1f s played", err, failure, m.seconds)
			}
		})
	}
}

func TestMistakesAreErrors(t *testing.T) {
	t.Chdir(t.TempDir())
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	link, err := j52.Listen("udp://127.0.0.1:0", j52.Options{})
	if err != nil || link.Run(ctx) != nil {
		t.Fatal(err)
	}
	for want, err := range map[string]error{
		"needs a Writer":   j52.Encode(t.Context(), nil, tone(), presets.Settings{}),
		"has no Read":      j52.Encode(t.Context(), io.Discard, j52.Input{}, presets.Settings{}),
		"needs a Reader":   j52.Decode(t.Context(), nil, new(meter).hear, presets.Settings{}),
		"needs an Output":  j52.Decode(t.Context(), strings.NewReader("x"), nil, presets.Settings{}),
		"already been run": link.Run(ctx),
	} {
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%v, want %s", err, want)
		}
	}
	if files, err := os.ReadDir("."); err != nil || len(files) > 0 {
		t.Error(files, err)
	}
}
