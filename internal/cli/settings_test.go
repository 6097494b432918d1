package cli

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/j52/j52/internal/audio/soundcard"
	"github.com/j52/j52/internal/settings"
	"github.com/j52/j52/internal/usage"
)

// resolve reads j52enc's command line, in a folder that holds some files. It opens no line.
func resolve(t *testing.T, files map[string]string, line string) (*command, *settings.Setup, error) {
	t.Helper()
	t.Chdir(t.TempDir())
	for name, text := range files {
		if err := os.MkdirAll(filepath.Dir(name), 0o700); err != nil {
			t.Fatal(err)
		}
		if err := os.WriteFile(name, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	c := newEncoder()
	if _, err := c.parse(strings.Fields(line)); err != nil {
		return c, nil, err
	}
	link, err := c.request().Resolve()
	return c, link, err
}

func TestOneValueForAListAndDecimalCommas(t *testing.T) {
	for _, line := range []string{
		"--config c.toml", "--input-channels 2 --output-channels 3,4 --gain -3,5 --bitrate 124,8 --duration 1,5s --impair loss=0,5%,seed=7",
	} {
		config := "input-channels = 2\noutput-channels = 3,4\ngain = -3,5 # dB\nbitrate = 124,8\nduration = 1,5\nimpair = 'loss=0,5%,seed=7'"
		_, link, err := resolve(t, map[string]string{"c.toml": config}, line+" -i TONE:997,5 -l UDP://127.0.0.1")
		if err != nil {
			t.Fatal(err)
		}
		p, main := link.Programmes[0], link.Lines[0]
		if !slices.Equal(p.Input.File.Channels, []int{2}) || !slices.Equal(p.Output.CardChannels, []int{3, 4}) || p.Input.Gain != -3.5 ||
			p.Choice.Wish.BitRate != 124800 || p.Input.Duration != 1500*time.Millisecond || p.Input.Input != "tone:997,5" ||
			main.Spec != "udp://127.0.0.1:5252" || main.Impair.Loss != 0.005 || main.Impair.Seed != 7 {
			t.Errorf("%s: %+v on %+v", line, p, main)
		}
	}
	_, link, err := resolve(t, map[string]string{"c.toml": "framing = 'g704'\ntimeslots = 5\ninput-channels = [2, 1]"}, "--config c.toml -l file:x")
	if err != nil || !slices.Equal(link.Programmes[0].Slots, []int{5}) || !slices.Equal(link.Programmes[0].Input.File.Channels, []int{2, 1}) {
		t.Errorf("%+v, %v", link, err)
	}
}

func TestWhereFilesAreLookedFor(t *testing.T) {
	home := t.TempDir()
	t.Setenv("HOME", home)
	t.Setenv("USERPROFILE", home)
	_, link, err := resolve(t, map[string]string{
		"etc/c.toml":   "input = 'a.wav'\nfallback = 'b.wav'\nkey-file = 'link.key'\noutput = ['~/back.wav', 'a.wav']",
		"etc/a.wav":    "",
		"etc/b.wav":    "",
		"b.wav":        "",
		"etc/link.key": "a key of more than sixteen letters",
	}, "--config etc/c.toml -l 127.0.0.1:5000 --report=~/r.json")
	if err != nil {
		t.Fatal(err)
	}
	p := link.Programmes[0]
	if p.Input.Input != filepath.Join("etc", "a.wav") || p.Input.Fallback != "b.wav" || link.Lines[0].Key == nil ||
		!slices.Equal(p.Output.Outputs, []string{home + "/back.wav", "a.wav"}) || link.Options.Report != home+"/r.json" {
		t.Errorf("%+v", link.Options)
	}
	if _, link, err = resolve(t, nil, "-l FILE:~/x.line"); err != nil || link.Lines[0].Spec != "file:"+home+"/x.line" {
		t.Errorf("%+v, %v", link, err)
	}
}

func TestAWindowsPathInDoubleQuotesIsRefused(t *testing.T) {
	for _, text := range []string{`report = "D:\news\today.json"`, `output = ["D:\temp.wav"]`, "[[programmes]]\nname = 'a'\ninput = \"D:\\news.wav\""} {
		if _, _, err := resolve(t, map[string]string{"c.toml": text}, "--config c.toml"); !usage.Is(err) || !strings.Contains(err.Error(), "single quotes") {
			t.Errorf("%s: %v", text, err)
		}
	}
}

func TestDroppedValuesAreNamed(t *testing.T) {
	key := strings.Repeat("k", 20)
	c, link, err := resolve(t, map[string]string{"a.key": key, "b.key": key},
		"-i http://me:secret@127.0.0.1/live?key=secret -i b.wav -i b.wav -l sip:me:secret@127.0.0.1 -l udp://127.0.0.1 --key-file a.key --key-file b.key")
	if err != nil {
		t.Fatal(err)
	}
	said := strings.Join(c.warnings, "\n")
	for _, dropped := range []string{`"http://me@127.0.0.1/live"`, `"sip:me@127.0.0.1"`, `"a.key"`} {
		if !strings.Contains(said, dropped) || len(c.warnings) != 3 || link.Options.Input != "b.wav" {
			t.Errorf("want %s in %s", dropped, said)
		}
	}
}

func TestAFileWithACardsName(t *testing.T) {
	_, link, err := resolve(t, nil, "-l udp://127.0.0.1 -o pulse -o usb -o hw:1,0 -o out -o ./pulse -o pulse.wav -o device:pulse -o mic")
	if err != nil {
		t.Fatal(err)
	}
	said := cardsTakenForFiles(link, func() ([]soundcard.Device, error) {
		return []soundcard.Device{{Name: "pulse", Outputs: 2}, {Name: "USB Audio: Line Out (hw:1,0)", Outputs: 2}, {Name: "Mic", Inputs: 1}}, nil
	})
	if len(said) != 3 || !strings.Contains(said[0], "device:pulse") || !strings.Contains(said[2], "device:hw:1,0") {
		t.Errorf("%q", said)
	}
}

func TestNoFileThatIsReadMayBeWritten(t *testing.T) {
	for _, flag := range []string{"--config", "--key-file", "--backup-key-file", "--fallback", "--pad-in", "--lsd-in"} {
		files := map[string]string{"precious": "# a comment, and long enough for a key"}
		c, link, err := resolve(t, files, "-i tone:1000 -l udp://127.0.0.1:1 --backup udp://127.0.0.1:2 --report ./precious "+flag+" precious")
		if err != nil {
			t.Fatal(flag, err)
		}
		if err := c.checkFiles(link); !usage.Is(err) || !strings.Contains(err.Error(), "would destroy") {
			t.Errorf("%s: %v", flag, err)
		}
	}
}

func TestAFileInAPlaylistIsNotOverwritten(t *testing.T) {
	files := map[string]string{"a.m3u": "a.m3u\nsub/b.pls\n", "sub/b.pls": "[playlist]\nFile1=show.wav", "sub/show.wav": "RIFF"}
	for line, refused := range map[string]bool{
		"-i a.m3u -l file:sub/show.wav":                                  true,
		"-i tone:440 --fallback a.m3u -l 127.0.0.1:5000 -o sub/show.wav": true,
		"-i a.m3u -l file:show.wav":                                      false,
	} {
		c, link, err := resolve(t, files, line)
		if err != nil {
			t.Fatal(err)
		}
		if err := c.checkFiles(link); usage.Is(err) != refused {
			t.Errorf("%s: %v", line, err)
		}
	}
}

func TestNoOutputMayOverwriteTheInput(t *testing.T) {
	for _, flag := range []string{"--output", "--talkback", "--pad-out", "--lsd-out", "--report", "--log-file"} {
		c, link, err := resolve(t, map[string]string{"show.wav": "RIFF"}, "-i show.wav -l udp://127.0.0.1:1 "+flag+" ./show.wav")
		if err != nil {
			t.Fatal(flag, err)
		}
		if err := c.checkFiles(link); !usage.Is(err) || !strings.Contains(err.Error(), "would destroy") {
			t.Errorf("%s: %v", flag, err)
		}
	}
}
