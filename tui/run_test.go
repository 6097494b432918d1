package tui

import (
	"bytes"
	"context"
	"io"
	"strings"
	"testing"
	"testing/synctest"
	"time"
)

func TestRunRestoresTheTerminal(t *testing.T) {
	for name, keys := range map[string]string{"quit": "m\x03y", "context": "m"} {
		synctest.Test(t, func(t *testing.T) {
			ctx, cancel := context.WithTimeout(t.Context(), time.Minute/10)
			defer cancel()
			in, typist := io.Pipe()
			defer typist.Close()
			time.AfterFunc(time.Second, func() { io.WriteString(typist, keys) }) //nolint:errcheck // Seen in got.
			var (
				out   bytes.Buffer
				got   []Command
				taken int
			)
			err := Run(ctx, Options{Input: in, Output: &out,
				Snapshot: func() Snapshot { taken++; return call(2) }, Send: func(c Command) { got = append(got, c) }})
			if err != nil || len(got) != 1 || got[0].Action != Mute || taken < 10 || (ctx.Err() != nil) != (name == "context") {
				t.Errorf("%s: %v after %d snapshots, with %+v", name, err, taken, got)
			}
			drawn, after, _ := strings.Cut(out.String(), "\x1b[?1049l")
			if !strings.Contains(drawn, "\x1b[?1049h") || !strings.Contains(drawn, "ON AIR") || !strings.Contains(after, "\x1b[?25h") {
				t.Errorf("%s: the output ends %q", name, after)
			}
			time.Sleep(refresh) // for the last tick
		})
	}
	if Run(t.Context(), Options{}) == nil {
		t.Error("empty Options were accepted")
	}
}

func TestProgress(t *testing.T) {
	t.Setenv("LC_ALL", "C.UTF-8")
	synctest.Test(t, func(t *testing.T) {
		var out strings.Builder
		expect := func(want string) {
			t.Helper()
			if out.String() != want {
				t.Errorf("got  %q\nwant %q", out.String(), want)
			}
			out.Reset()
		}
		dots := func(n int) string { return strings.Repeat("·", n) }
		p := NewProgress(&out, "a\x1b.wav")
		p.Update(time.Second, 0.01)
		p.Clear()
		expect("")

		time.Sleep(2 * time.Second)
		p.Update(10*time.Minute, 0.25)
		p.Update(11*time.Minute, 0.3)
		expect("\ra?.wav █████████" + dots(27) + "  25% 00:10:00   300x  00:00:06 left")

		time.Sleep(time.Second)
		p.Update(time.Minute, -1)
		expect("\ra?.wav " + dots(30) + "███" + dots(7) + " 00:01:00    20x" + strings.Repeat(" ", 16))
		p.Clear()
		expect("\r" + strings.Repeat(" ", 79) + "\r")
	})
}
