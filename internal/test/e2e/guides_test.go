//go:build unix

package e2e

import (
	"net"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"github.com/j52/j52/internal/test/shell"
	"github.com/j52/j52/internal/test/testenv"
)

var fenced = regexp.MustCompile("(?s)```(sh|toml)\n(.*?)```")

func freePort(t *testing.T) string {
	t.Helper()
	c, err := net.ListenPacket("udp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer c.Close()
	return "127.0.0.1:" + strconv.Itoa(c.LocalAddr().(*net.UDPAddr).Port)
}

// onThisMachine moves a guide's hosts to loopback, and replaces its sound cards and
// its first modem. The second stays unplugged.
func onThisMachine(t *testing.T, text string) string {
	ports := map[string]string{}
	text = regexp.MustCompile(`udp://[a-z0-9.]*:(\d+)`).ReplaceAllStringFunc(text, func(line string) string {
		port := line[strings.LastIndex(line, ":"):]
		if ports[port] == "" {
			ports[port] = freePort(t)
		}
		return "udp://" + ports[port]
	})
	return strings.NewReplacer(
		"-i device:USB", "-i tone:440", `input = "device:USB"`, `input = "tone:440"`, "device:USB", "null",
		"via=wwan0", "via=127.0.0.1", "via=wwan1", "via=unplugged", "go run ./cmd/", "", `"9152"`, `"0"`, `"9153"`, `"0"`, "/etc/j52/", "", "/var/lib/j52/", "",
	).Replace(text)
}

// follow runs a page's commands in order. A decoder stays up until the next
// one; an encoder must get on air.
func (d *desk) follow(page string) {
	d.Tune("speech.wav", 0.5, 0)
	d.Tune("standby.wav", 0.5, 1)
	var decoder *shell.Process
	ran := 0
	for _, block := range fenced.FindAllStringSubmatch(onThisMachine(d.T, page), -1) {
		if block[1] == "toml" {
			name, _, _ := strings.Cut(strings.TrimPrefix(block[2], "# "), "\n")
			d.WriteFile(name, []byte(block[2]))
			continue
		}
		for line := range strings.Lines(block[2]) {
			line, _, _ = strings.Cut(strings.TrimSpace(line), " #")
			config := ""
			if m := regexp.MustCompile(`--config (\S+)`).FindStringSubmatch(line); m != nil {
				config = string(d.ReadFile(m[1]))
			}
			live := strings.Contains(line+config, "udp://") && !strings.Contains(line+config, "file:")
			switch ran++; {
			case strings.HasPrefix(line, "make"): // which is what runs this test
			case live && strings.HasPrefix(line, "j52dec"):
				if decoder != nil {
					decoder.MustEnd(syscall.SIGTERM)
				}
				decoder = d.Start("%s", line)
				decoder.Listening()
			case live && !strings.Contains(line, "speech.wav"):
				encoder := d.Start("%s", line)
				decoder.Await("on air")
				encoder.MustEnd(syscall.SIGTERM)
			default:
				d.Do("%s", line)
			}
		}
	}
	if ran < 2 {
		d.Errorf("only %d commands", ran)
	}
}

func TestGuides(t *testing.T) {
	t.Parallel()
	for _, page := range []string{"README.md", "docs/reporter.md", "docs/studio-link.md", "docs/lines.md", "docs/reference.md", "docs/other-makers.md"} {
		t.Run(page, func(t *testing.T) {
			t.Parallel()
			d := newDesk(t)
			d.follow(string(d.ReadFile(filepath.Join(testenv.Root(t), page))))
		})
	}
}

func TestPackagedExamples(t *testing.T) {
	t.Parallel()
	d := newDesk(t)
	page := ""
	for _, name := range []string{"studio.toml", "link-send.toml", "link-receive.toml"} {
		page += "```toml\n# " + name + "\n" + string(d.ReadFile(filepath.Join(testenv.Root(t), "packaging", "examples", name))) + "```"
	}
	d.WriteFile("studio.key", []byte("0123456789abcdef"))
	d.WriteFile("link.key", []byte("0123456789abcdef"))
	d.follow(page + "```sh\nj52dec --config studio.toml\nj52dec --config link-receive.toml\nj52enc --config link-send.toml\n```")
}
