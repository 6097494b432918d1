package settings

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/j52/j52/internal/audio/soundcard"
	"github.com/j52/j52/internal/session/lines"
)

// Options are the flags that are not part of a preset. Each is also a key of a
// config file. A file tag marks one that may name a file to read ("in") or write
// ("out"), or a "line".
type Options struct {
	Input  string `toml:"input" file:"in" short:"i" placeholder:"SOURCE" help:"${input}: an audio file, a playlist, an http(s) stream, - (standard input), device:NAME or tone:HZ."`
	Output list   `toml:"output" file:"out" short:"o" placeholder:"SINK" help:"${output}: a .wav, .mp2 or .mp3 file, - (standard output), device:NAME or null. May be repeated."`
	Line   string `toml:"line" file:"line" short:"l" placeholder:"LINE" help:"file:PATH, file:-, udp://HOST:PORT, aal2://HOST:PORT, sip:USER@HOST, rtp://HOST:PORT, dahdi:SPAN/NUMBER, misdn:PORT/NUMBER, or a name in the phone book."`
	Once   bool   `toml:"once" help:"${once}"`
	Report string `toml:"report" file:"out" placeholder:"FILE" help:"Write totals as JSON at exit."`

	Raw            string   `toml:"raw" group:"Audio" placeholder:"FORMAT" help:"The input is PCM with no header, such as s16le:48000:2."`
	InputChannels  numbers  `toml:"input-channels" group:"Audio" placeholder:"N" help:"One or two channels of the input, counted from 1. Default: the first two."`
	Gain           float64  `toml:"gain" group:"Audio" placeholder:"DB" help:"Gain of the input."`
	Duration       duration `toml:"duration" group:"Audio" placeholder:"TIME" help:"${duration}"`
	OutputChannels numbers  `toml:"output-channels" group:"Audio" placeholder:"N" help:"Channels of the sound card to play on, counted from 1."`
	CardBuffer     duration `toml:"card-buffer" group:"Audio" placeholder:"TIME" help:"Buffer of each sound card, 2ms to 160ms. It grows if gaps recur. Default: 10ms, or what the driver advises."`
	OutputGain     float64  `toml:"output-gain" group:"Audio" placeholder:"DB" help:"Gain of the outputs."`
	OutputFormat   string   `toml:"output-format" group:"Audio" placeholder:"wav|raw|mpeg" help:"Format of an output whose name does not tell. Default: wav."`
	Bits           int      `toml:"bits" group:"Audio" placeholder:"16|24" help:"Sample size of WAV and raw outputs. Default: 16."`
	Talkback       string   `toml:"talkback" file:"out" group:"Audio" placeholder:"SINK" help:"Where speech that the far end sends beside its MPEG audio goes: a .wav file or device:NAME."`
	Continuous     bool     `toml:"continuous" group:"Audio" help:"Keep -o - and named pipes fed in real time, at 48 kHz in stereo, with silence or the fallback between calls."`

	Restricted bool   `toml:"restricted" group:"Line" help:"Work at 56 kbit/s a channel (H.221 Annex B)."`
	Unframed   bool   `toml:"unframed" group:"Line" help:"After set-up, drop the framing and give one channel's whole rate to the audio."`
	Compat6B   bool   `toml:"compat-6b" name:"compat-6b" group:"Line" help:"On H0, leave room for a far end on six B-channels."`
	Law        string `toml:"law" group:"Line" placeholder:"a|mu" help:"The G.711 law that calls start in and fall back to. Default: a."`
	Timeslots  string `toml:"timeslots" group:"Line" placeholder:"SLOTS" help:"With --framing g704: such as 1,17 or 2-7, or J.52's names A1 to E3 and Aa to Eb."`
	Circuit    string `toml:"circuit" group:"Line" placeholder:"e1|t1" help:"With --framing g704: 2048 (default) or 1544 kbit/s."`
	Multiplex  string `toml:"multiplex" group:"Line" placeholder:"fixed|flexible" help:"With --framing g704: flexible announces the time slots in slot 1. Default: fixed."`
	Loop       string `toml:"loop" group:"Line" placeholder:"audio|digital" help:"The loop that the loopback key asks of the far end. Default: audio."`
	Impair     string `toml:"impair" group:"Line" placeholder:"K=V,..." help:"Make a test line: ber=1e-4, burst=16, skew=40ms, slip=10s, drop=2@5s+3s, loss=1%, jitter=30ms, drift=200, seed=7. On udp:// also delay=20ms, outage=2%/60ms, cut=5s+3s, rate=100k, queue=1s and trace=FILE; for one path or direction, write path2.loss=5% or out.rate=100k."`

	Path       list     `toml:"path" group:"Network" placeholder:"LINE" help:"Another way to the listener that -l names, as udp://HOST:PORT. All paths carry the call at once. Here and on -l, ?via=INTERFACE or ?via=ADDRESS picks the way out. Up to three times."`
	MinBitrate rate     `toml:"min-bitrate" group:"Network" placeholder:"KBIT|keep" help:"The lowest rate, in kbit/s, to which this end steps its coding down on a congested udp:// line; keep forbids any change. Default: as low as the coding goes."`
	KeyFile    string   `toml:"key-file" file:"in" group:"Network" placeholder:"FILE" help:"Encrypt a UDP line with the secret in this file, the same at both ends."`
	Allow      list     `toml:"allow" group:"Network" placeholder:"NET" help:"Answer only this address or network, such as 192.0.2.0/24. May be repeated."`
	Open       bool     `toml:"open" group:"Network" help:"Listen beyond loopback with no key and no allow-list."`
	DSCP       *int     `toml:"dscp" group:"Network" placeholder:"N" help:"Mark the packets of a network line, 0 to 63. Default: 46, expedited forwarding."`
	Parity     *int     `toml:"parity" group:"Network" placeholder:"N" help:"The caller's parity packets in each span of a udp:// line; 0 turns them off. Default: as many as the measured loss and round trip call for."`
	ParitySpan duration `toml:"parity-span" group:"Network" placeholder:"TIME" help:"The time that each set of parity packets covers. Default: 30ms."`
	MinBuffer  duration `toml:"min-buffer" group:"Network" placeholder:"TIME" help:"Least depth of the jitter buffer, up to 10s. With the same --max-buffer, the delay is fixed."`
	MaxBuffer  duration `toml:"max-buffer" group:"Network" placeholder:"TIME" help:"Greatest depth of the jitter buffer, up to 10s. Default: 400ms for constant jitter, and 200ms for outages."`

	Backup        string   `toml:"backup" file:"line" group:"Staying on air" placeholder:"LINE" help:"A second line that takes over when the first fails."`
	BackupDial    string   `toml:"backup-dial" group:"Staying on air" placeholder:"always|on-demand" help:"Keep the backup connected, or dial it when the main line fails. Default: on-demand on SIP and dialled ISDN, else always."`
	BackupKeyFile string   `toml:"backup-key-file" file:"in" group:"Staying on air" placeholder:"FILE|none" help:"The backup line's own key, or none. Default: --key-file."`
	BackupHold    duration `toml:"backup-hold" group:"Staying on air" placeholder:"TIME" help:"How long the main line must be sound before it takes back. Default: 30s."`
	Fallback      string   `toml:"fallback" file:"in" group:"Staying on air" placeholder:"SOURCE" help:"${fallback}"`
	FallbackAfter duration `toml:"fallback-after" group:"Staying on air" placeholder:"TIME" help:"The silence that starts the fallback. Default: 10s."`
	InputWait     bool     `toml:"input-wait" group:"Staying on air" help:"Stay on air while a FIFO has no writer, or a web stream is down at the start. On j52enc, --fallback implies it."`
	ManualAnswer  bool     `toml:"manual-answer" group:"Staying on air" help:"j52dec: let each caller ring until the answer key is pressed."`

	Gateway        string `toml:"gateway" file:"line" group:"Gateway" placeholder:"LINE" help:"j52dec: dial this line when a call arrives on -l, and join the two. MPEG frames pass with no recoding where they can."`
	GatewayKeyFile string `toml:"gateway-key-file" file:"in" group:"Gateway" placeholder:"FILE|none" help:"The second leg's own key, or none. Default: --key-file."`

	PADIn    string `toml:"pad-in" file:"in" group:"Data" placeholder:"FROM" help:"Send data in the MPEG frames from a file, a pipe, - or serial:DEVICE@BAUD."`
	PADOut   string `toml:"pad-out" file:"out" group:"Data" placeholder:"TO" help:"Where data from the MPEG frames goes."`
	LSD      int    `toml:"lsd" group:"Data" placeholder:"BIT/S" help:"Rate of H.221's low-speed data channel. Default with --lsd-in: 1200."`
	LSDIn    string `toml:"lsd-in" file:"in" group:"Data" placeholder:"FROM" help:"Send data in the low-speed data channel."`
	LSDOut   string `toml:"lsd-out" file:"out" group:"Data" placeholder:"TO" help:"Where low-speed data goes."`
	FrameIn  string `toml:"frame-in" file:"in" group:"Data" placeholder:"FROM" help:"Send data in the frame mode of an aal2:// line."`
	FrameOut string `toml:"frame-out" file:"out" group:"Data" placeholder:"TO" help:"Where frame-mode data goes."`

	Headless     bool     `toml:"headless" group:"Monitoring" help:"Log plain lines, even on a terminal."`
	JSON         bool     `toml:"json" group:"Monitoring" help:"Write the log, and what probe finds, as JSON."`
	LogFile      string   `toml:"log-file" file:"out" group:"Monitoring" placeholder:"FILE" help:"Add the log to this file, instead of standard error."`
	Verbose      bool     `toml:"verbose" short:"v" group:"Monitoring" help:"Log BAS codes and other detail too."`
	SilenceAfter duration `toml:"silence-after" group:"Monitoring" placeholder:"TIME" help:"The silence that is logged and fails the health check. Default: 2s."`
	Metrics      string   `toml:"metrics" group:"Monitoring" placeholder:"ADDR" help:"Serve Prometheus /metrics and /healthz, on loopback unless ADDR names a host."`
}

// A list is a flag that may be repeated, and a key that is a string or an array.
type list []string

func (l *list) UnmarshalText(text []byte) error {
	*l = append(*l, string(text))
	return nil
}

// numbers is a list of whole numbers: one, several with commas between, or an array.
type numbers []int

func (l *numbers) UnmarshalText(text []byte) error {
	for item := range strings.SplitSeq(string(text), ",") {
		n, err := strconv.Atoi(strings.TrimSpace(item))
		if err != nil {
			return fmt.Errorf("%q is no whole number", item)
		}
		*l = append(*l, n)
	}
	return nil
}

// A duration is written with its unit, or as a number of seconds.
type duration struct{ time.Duration }

func (d *duration) UnmarshalText(text []byte) (err error) {
	written := strings.Replace(string(text), ",", ".", 1)
	d.Duration, err = time.ParseDuration(written)
	if err != nil {
		d.Duration, err = time.ParseDuration(written + "s")
	}
	if err != nil || d.Duration < 0 {
		return errors.New("give a time such as 30ms, 10s or 5m")
	}
	return nil
}

// A rate is a lines.Config.LowestRate, written in kbit/s or as "keep".
type rate struct{ bits int }

func (r *rate) UnmarshalText(text []byte) error {
	const most = 384
	written := strings.ToLower(strings.TrimSpace(string(text)))
	if written == "keep" {
		r.bits = lines.KeepRate
		return nil
	}
	for _, unit := range []string{"kbit/s", "kbit", "kbps", "k"} {
		written = strings.TrimSuffix(written, unit)
	}
	kbit, err := strconv.ParseFloat(strings.Replace(strings.TrimSpace(written), ",", ".", 1), 64)
	if err != nil || !(kbit >= 0 && kbit <= most) {
		return fmt.Errorf("give kbit/s up to %d, such as 64, or keep", most)
	}
	r.bits = int(math.Round(kbit * 1000))
	return nil
}

// Check tests each option on its own.
func (o *Options) Check() error {
	oneOf := func(flag, value string, allowed ...string) error {
		if value == "" || slices.Contains(allowed, value) {
			return nil
		}
		return fmt.Errorf("--%s %q is not possible: use %s", flag, value, strings.Join(allowed, " or "))
	}
	if o.DSCP != nil && (*o.DSCP < 0 || *o.DSCP > 63) {
		return fmt.Errorf("--dscp %d is not possible: give 0 to 63", *o.DSCP)
	}
	if o.Bits != 0 && o.Bits != 16 && o.Bits != 24 {
		return fmt.Errorf("--bits %d is not possible: use 16 or 24", o.Bits)
	}
	if b := o.CardBuffer.Duration; b != 0 && (b < soundcard.MinBuffer || b > soundcard.MaxBuffer) {
		return fmt.Errorf("--card-buffer %v is not possible: give %v to %v", b, soundcard.MinBuffer, soundcard.MaxBuffer)
	}
	return cmp.Or(
		oneOf("output-format", o.OutputFormat, "wav", "raw", "mpeg"), oneOf("law", o.Law, "a", "mu"),
		oneOf("circuit", o.Circuit, "e1", "t1"), oneOf("multiplex", o.Multiplex, "fixed", "flexible"),
		oneOf("loop", o.Loop, "audio", "digital"), oneOf("backup-dial", o.BackupDial, "always", "on-demand"),
		CheckGain("--gain", o.Gain), CheckGain("--output-gain", o.OutputGain),
	)
}

// CheckGain refuses a gain in dB that is out of range, or is not a number.
func CheckGain(name string, dB float64) error {
	if dB >= -60 && dB <= 40 {
		return nil
	}
	return fmt.Errorf("%s %v is not possible: give dB from -60 to 40", name, dB)
}
