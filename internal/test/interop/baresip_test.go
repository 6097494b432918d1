//go:build interop && linux

package interop

import (
	"cmp"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/j52/j52/internal/audio/pcm"
	"github.com/j52/j52/internal/test/shell"
)

// A phone is how baresip is set up for one test.
type phone struct {
	codecs string
	ptime  int
	// format is that of its input, which must be the codec's own.
	format pcm.Format
	// account and config are added to those files.
	account, config string
	// provider, if not empty, is what follows the @ in the URIs of a phone that registers.
	provider string
}

var studioFormat = pcm.Format{Rate: 48000, Channels: 2}

const (
	phoneURI  = "sip:phone@127.0.0.1:5070"
	studioURI = "sip:studio@127.0.0.1:5060"
)

// baresip starts a phone that plays phone.wav. It answers, or with dials calls the studio.
func (d *desk) baresip(p phone, dials bool) *shell.Process {
	d.Helper()
	config := `sip_listen 127.0.0.1:5070
net_interface 127.0.0.1
dns_server 127.0.0.1:9
audio_source aufile,phone.wav
audio_player aubridge,nil
audio_alert aubridge,nil
snd_path .
module_path /usr/lib/baresip/modules
opus_bitrate 128000
mpa_samplerate 48000
mpa_bitrate 192000
mpa_mode stereo
ebuacip_jb_type fixed
` + p.config + "\n"
	for _, module := range strings.Fields("g711 g722 l16 opus mpa srtp ebuacip aufile aubridge sndfile") {
		config += "module " + module + ".so\n"
	}
	d.WriteFile("config", []byte(config+"module_tmp account.so\nmodule_app menu.so\n"))
	identity, studio := "<"+phoneURI+">;regint=0", studioURI
	if p.provider != "" {
		identity, studio = "<sip:phone@"+p.provider+">;regint=300;auth_pass=sesame", "sip:studio@"+p.provider
	}
	d.WriteFile("accounts", fmt.Appendf(nil, "%s;answermode=auto;audio_codecs=%s;ptime=%d%s\n", identity, p.codecs, cmp.Or(p.ptime, 20), p.account))
	command := "stdbuf -oL baresip -4 -s -f . </dev/null"
	if dials {
		command += " -e '/dial " + studio + "'"
	}
	started := d.Start("%s", command)
	started.Await("baresip is ready")
	return started
}

// phoneHeard names the files that hold what baresip has decoded, oldest first.
func (d *desk) phoneHeard() []string {
	names, _ := filepath.Glob(filepath.Join(d.Dir, "dump-*-dec.wav"))
	return names
}

// sound writes 16-bit audio: in each channel a line-up tone, and noise 40 dB below
// it that makes every stretch unlike the others.
func (d *desk) sound(name string, f pcm.Format, hz float64) {
	d.Helper()
	d.Do("sox -R -n -r %d -c %d -b 16 %s synth 40 whitenoise vol 0.01 synth sine mix %v vol 0.252", f.Rate, f.Channels, name, hz)
}

// heard returns the audio in a file that is still being written, whatever its header says.
func (d *desk) heard(name string, f pcm.Format) []float32 {
	const header = 44
	octets, err := os.ReadFile(name)
	if err != nil || len(octets) < header {
		return nil
	}
	samples := make([]float32, (len(octets)-header)/2/f.Channels*f.Channels)
	for i := range samples {
		samples[i] = float32(int16(octets[header+2*i])|int16(octets[header+2*i+1])<<8) / 32768
	}
	return samples
}

// exactRun returns the most seconds in a row for which got is the same as some of want.
func exactRun(want, got []float32) (seconds float64) {
	const probe = 64
	for at := 0; at+probe < len(got); at += 4800 {
		for from := 0; from+probe < len(want); from += 2 {
			if want[from] != got[at] || !slices.Equal(want[from:from+probe], got[at:at+probe]) {
				continue
			}
			n := probe
			for from+n < len(want) && at+n < len(got) && want[from+n] == got[at+n] {
				n++
			}
			seconds, at = max(seconds, float64(n)/2/48000), at+n
			break
		}
	}
	return seconds
}

// bothHear waits until the studio and the phone have each had the other's tone.
func (d *desk) bothHear(p phone) {
	d.Helper()
	d.hears("heard.wav", 700, 2)
	d.Until("the studio's tone at the phone", func() bool {
		return slices.ContainsFunc(d.phoneHeard(), func(name string) bool { return shell.ToneIn(p.format, d.heard(name, p.format), 1000) >= 2 })
	})
}

// callPhone joins a station to a phone. options follow the line's name.
func (d *desk) callPhone(p phone, phoneDials bool, options string) (station, far *shell.Process) {
	d.Helper()
	d.sound("phone.wav", p.format, 700)
	d.sound("studio.wav", studioFormat, 1000)
	// The deep buffer covers the machine's own stalls.
	const common = "-i studio.wav -o heard.wav --once --min-buffer 300ms"
	if phoneDials {
		station = d.Start("j52dec -l '%s%s' %s", studioURI, options, common)
		station.Listening()
		return station, d.baresip(p, true)
	}
	far = d.baresip(p, false)
	return d.Start("j52enc -l '%s%s' %s", phoneURI, options, common), far
}

func eitherWay(t *testing.T, name string, body func(d *desk, phoneDials bool)) {
	for way, phoneDials := range map[string]bool{"dialling": false, "answering": true} {
		t.Run(name+","+way, func(t *testing.T) {
			isolated(t, func(d *desk) { body(d, phoneDials) }, "baresip", "sox")
		})
	}
}

var (
	opusPhone   = phone{codecs: "opus/48000/2", format: studioFormat}
	linearPhone = phone{codecs: "L16/48000/2", format: studioFormat}
)

func TestBaresipInEachCoding(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		phone
		mode string
	}{
		"G722":   {phone{codecs: "G722/16000/1", format: pcm.Format{Rate: 16000, Channels: 1}}, `G\.722`},
		"L16":    {linearPhone, "L16"},
		"Opus":   {opusPhone, "Opus"},
		"Layer2": {phone{codecs: "MPA/48000/2", ptime: 24, format: studioFormat, config: "mpa_layer 2"}, "Layer II "},
		"Layer3": {phone{codecs: "MPA/48000/2", ptime: 24, format: studioFormat, config: "mpa_layer 3"}, "Layer III "},
	} {
		eitherWay(t, name, func(d *desk, phoneDials bool) {
			station, far := d.callPhone(c.phone, phoneDials, "")
			d.bothHear(c.phone)
			for _, way := range []string{"sending", "receiving"} {
				station.Rewind()
				station.Await(`msg=` + way + ` mode="?` + c.mode)
			}
			if name == "G722" { // a warning, though the call carries the programme
				station.Rewind()
				station.Await(`msg=degraded fault="voice call only`)
			}
			if name == "L16" {
				d.exactBothWays()
			}
			station.MustEnd(syscall.SIGTERM)
			far.Await("terminated")
		})
	}
}

func (d *desk) exactBothWays() {
	d.Helper()
	_, fromPhone := d.Audio("phone.wav")
	_, fromStudio := d.Audio("studio.wav")
	d.Until("an exact second each way", func() bool {
		_, heard := d.Audio("heard.wav")
		return exactRun(fromPhone, heard) >= 1 && slices.ContainsFunc(d.phoneHeard(), func(name string) bool {
			return exactRun(fromStudio, d.heard(name, studioFormat)) >= 1
		})
	})
}

func TestBaresipWithSRTP(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct{ mediaenc, options, cipher string }{
		"required": {"srtp-mand", "?srtp=required", "AES_CM_128_HMAC_SHA1_80"},
		"optional": {"srtp", "?srtp=offered", "AES_CM_128_HMAC_SHA1_80"},
		"declined": {"", "?srtp=offered", "none"},
	} {
		eitherWay(t, name, func(d *desk, phoneDials bool) {
			p := opusPhone
			if c.mediaenc != "" {
				p.account = ";mediaenc=" + c.mediaenc
			}
			station, far := d.callPhone(p, phoneDials, c.options)
			station.Await("srtp=" + c.cipher)
			d.bothHear(p)
			if c.mediaenc != "" {
				far.Await("SRTP is Enabled")
			}
			if strings.Contains(station.Text(), "inline:") {
				d.Error("a key is in the log")
			}
			station.MustEnd(syscall.SIGTERM)
		})
	}
}
