package sip

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/j52/j52/internal/test/testenv"
)

func TestCommandsWithSipp(t *testing.T) {
	if testing.Short() {
		t.Skip("builds the commands and runs them in real time")
	}
	enc, dec := testenv.Commands(t)
	command := func(t *testing.T, path string, args ...string) (string, error) {
		ctx, cancel := context.WithTimeout(t.Context(), patience)
		defer cancel()
		out, err := exec.CommandContext(ctx, path, args...).CombinedOutput()
		return string(out), err
	}

	t.Run("the echo is the programme", func(t *testing.T) {
		port, wait := sipp(t, "gateway.xml", 2)
		dir := t.TempDir()
		line, sent, echoed := "file:"+filepath.Join(dir, "line"), filepath.Join(dir, "sent.mp2"), filepath.Join(dir, "echoed.mp2")
		for _, args := range [][]string{
			{enc, "-i", "tone:997", "--duration", "3s", "-B", "2", "-l", line},
			{dec, "-l", line, "-o", sent},
			{enc, "-i", "tone:997", "--duration", "3s", "-B", "2", "-l", fmt.Sprintf("sip:1@127.0.0.1:%d", port), "--once", "-o", echoed},
		} {
			if out, err := command(t, args[0], args[1:]...); err != nil {
				t.Fatalf("%v\n%s", err, out)
			}
		}
		wait()
		// mpg123 decodes both. The caller hangs up before the last echoes are back.
		var pcm [2][]byte
		for i, path := range []string{sent, echoed} {
			if out, err := command(t, testenv.Tool(t, "mpg123"), "-q", "-O", path+".pcm", path); err != nil {
				t.Fatalf("%v\n%s", err, out)
			}
			pcm[i], _ = os.ReadFile(path + ".pcm")
		}
		if len(pcm[1]) < 2*48000*4 || !bytes.HasPrefix(pcm[0], pcm[1]) {
			t.Errorf("%d bytes of sound came back, and are not the start of the %d sent", len(pcm[1]), len(pcm[0]))
		}
	})

	t.Run("a refusal is shown", func(t *testing.T) {
		port, wait := sipp(t, "refuse.xml", 1)
		out, err := command(t, enc, "-i", "tone:997", "-l", fmt.Sprintf("sip:1@127.0.0.1:%d", port), "--once")
		if exit, ok := errors.AsType[*exec.ExitError](err); !ok || exit.ExitCode() != 1 || !strings.Contains(out, "486 Busy Here") || !strings.Contains(out, "User busy") {
			t.Errorf("%v\n%s", err, out)
		}
		wait()
	})
}
