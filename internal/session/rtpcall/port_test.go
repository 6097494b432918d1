package rtpcall

import (
	"log/slog"
	"net"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/j52/j52/internal/coding"
	"github.com/j52/j52/internal/session/lines"
)

// writeSDP starts an rtp:// sender, which is never run, and returns its log.
func writeSDP(t *testing.T, kind coding.Kind, options string) (string, error) {
	receiver, err := net.ListenPacket("udp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer receiver.Close()
	var log strings.Builder
	config := lines.Config{Spec: "rtp://" + receiver.LocalAddr().String() + "?" + options, Dials: true, Sends: true, Choice: choiceOf(kind)}
	p, err := Open(config, slog.New(slog.NewTextHandler(&log, nil)))
	if err != nil {
		t.Fatal(err)
	}
	c, err := p.Connect(t.Context())
	if err == nil {
		err = c.Close()
	}
	return log.String(), err
}

func TestSDPHasThePacketTimeThatIsUsed(t *testing.T) {
	path := filepath.Join(t.TempDir(), "s.sdp")
	for kind, want := range map[coding.Kind]string{coding.MPEG: "24", coding.Opus: "20", coding.L24: "4", coding.G722: "33"} {
		log, err := writeSDP(t, kind, "ptime=33ms&sdp="+path)
		text, _ := os.ReadFile(path)
		if err != nil || !strings.Contains(string(text), "a=ptime:"+want+"\r") || strings.Contains(log, "cannot use that ptime") == (want == "33") {
			t.Errorf("want %s ms: %v\n%s%s", want, err, text, log)
		}
	}
}

func TestSDPIsNotWrittenOverARecording(t *testing.T) {
	path := filepath.Join(t.TempDir(), "show.wav")
	for _, content := range []string{"RIFF", strings.Repeat("RIFF", 20000)} {
		if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
			t.Fatal(err)
		}
		_, err := writeSDP(t, coding.MPEG, "sdp="+path)
		if after, _ := os.ReadFile(path); err == nil || !strings.Contains(err.Error(), "is not SDP") || string(after) != content {
			t.Errorf("%v, and the file has %d of its %d octets", err, len(after), len(content))
		}
	}
}
