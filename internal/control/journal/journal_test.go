package journal

import (
	"bytes"
	"errors"
	"io"
	"log/slog"
	"strings"
	"testing"
	"testing/synctest"
)

func TestFarEndTextStaysOneLine(t *testing.T) {
	for _, json := range []bool{false, true} {
		var out bytes.Buffer
		j := New(&out, json, slog.LevelInfo)
		j.Logger.With("programme", "news").Warn("call lost", "peer", "a\nlevel=INFO \x1b[2J", "error", errors.New("gone"), "backup", false)
		j.Logger.Debug("detail")
		j.Close()
		if text := out.String(); strings.Count(text, "\n") != 1 || strings.Contains(text, "\x1b") {
			t.Errorf("%q", text)
		}
		if e := j.Events(); len(e) != 1 || !e[0].Warning || !strings.HasSuffix(e[0].Text, "gone, news") {
			t.Errorf("%+v", e)
		}
	}
}

func TestStuckLogHoldsNobodyUp(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r, w := io.Pipe()
		j := New(w, false, slog.LevelInfo)
		for range 3 * backlog {
			j.Logger.Info("event")
		}
		go func() {
			j.Close()
			w.Close()
		}()
		text, _ := io.ReadAll(r)
		if n := bytes.Count(text, []byte("msg=event")); n > backlog+1 || !bytes.Contains(text, []byte("lines_dropped=")) || len(j.Events()) != kept {
			t.Errorf("%d lines and %d events", n, len(j.Events()))
		}
	})
}
