package aal2

import (
	"cmp"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/netip"
	"strconv"
	"strings"
	"time"

	"github.com/j52/j52/internal/network/admit"
	"github.com/j52/j52/internal/network/dgram"
	"github.com/j52/j52/internal/network/lineopt"
	"github.com/j52/j52/internal/network/playout"
	"github.com/j52/j52/isdn"
	"github.com/j52/j52/isdn/internal/atm"
	"github.com/j52/j52/isdn/internal/cps"
	"github.com/j52/j52/isdn/internal/sscs"
)

// A kind is a way of using the connections. Its value goes in marks.
type kind uint8

const (
	separate   kind = iota // a connection of the audio service for each channel, in circuit mode
	restricted             // the same, for a user who keeps to seven bits
	multirate              // one connection of the multirate service
	voice                  // one connection of the audio service, in the voice state
)

// A layout is what a line carries. No channels means not yet known.
type layout struct {
	kind     kind
	channels int
}

// connections returns how many there are, and N for each.
func (y layout) connections() (count, slots int) {
	if y.kind == multirate {
		return 1, y.channels
	}
	return y.channels, 1
}

func (y layout) String() string {
	switch y.kind {
	case voice:
		return "voice"
	case multirate:
		return fmt.Sprintf("one connection of %d x 64 kbit/s", y.channels)
	}
	return fmt.Sprintf("%dB", y.channels)
}

// config is the parameters of clause 18, and ours.
type config struct {
	call        bool
	network     dgram.Network
	host        string
	port        uint16
	local       netip.AddrPort
	dscp        int
	depth       playout.Config // the bounds of the jitter buffer
	log         *slog.Logger
	calls       int
	keepSending bool
	// epoch is shared by a port's lines, so that time stamps run on from one to the next.
	epoch time.Time

	channel atm.Channel
	cid     uint8
	circuit layout              // what to carry when not in the voice state
	voice   bool                // the first connection's user state, which outlasts a line
	parked  [sscs.MaxSlots]bool // and those of the later connections, true for voice
	profile sscs.Profile
	muLaw   bool
	marks   bool

	monitor  bool
	digits   string
	signals  []sscs.Message // sent when the far end is first heard
	changeID uint8
	changeTo sscs.Profile
}

func (c *config) layout() layout {
	if c.voice {
		return layout{voice, 1}
	}
	return c.circuit
}

func (c *config) bearer(y layout) isdn.Bearer {
	switch {
	case y.kind != voice:
		return [...]isdn.Bearer{isdn.Unrestricted, isdn.Restricted, isdn.Multirate}[y.kind]
	case isG722(c.profile):
		return isdn.SpeechG722
	case c.muLaw:
		return isdn.SpeechMuLaw
	}
	return isdn.SpeechALaw
}

func isG722(p sscs.Profile) bool { return p[0].Format.Coder == sscs.G722 }

func parse(spec string, o Options) (*config, error) {
	c := &config{
		call: o.Call, epoch: time.Now(), log: cmp.Or(o.Log, slog.New(slog.DiscardHandler)),
		channel: atm.Channel{VCI: 32}, cid: cps.FirstCID, profile: sscs.Profiles["1"], marks: true,
	}
	if err := cmp.Or(c.tune(o), c.read(spec, o)); err != nil {
		return nil, fmt.Errorf("%w: %w", ErrSpec, err)
	}
	return c, nil
}

// tune takes the options that the line's name may then override.
func (c *config) tune(o Options) (err error) {
	c.depth = playout.Config{Min: o.MinBuffer, Max: o.MaxBuffer}
	c.keepSending = o.KeepSending
	c.calls, err = admit.Calls(o.Calls)
	if err != nil {
		return err
	}
	c.dscp, err = dgram.ChooseDSCP(o.DSCP)
	return cmp.Or(err, playout.CheckDepth(o.MinBuffer, o.MaxBuffer))
}

func (c *config) read(spec string, o Options) error {
	rest, ok := strings.CutPrefix(spec, "aal2://")
	address, query, _ := strings.Cut(rest, "?")
	host, port, err := net.SplitHostPort(strings.TrimSuffix(address, "/"))
	number, portErr := strconv.ParseUint(port, 10, 16)
	if !ok || err != nil || portErr != nil || o.Call && (host == "" || number == 0) {
		return errors.New("write aal2://HOST:PORT, such as aal2://127.0.0.1:5366 or aal2://[::1]:5366")
	}
	c.host, c.port = host, uint16(number)

	mode := map[isdn.Bearer]kind{
		isdn.Restricted: restricted, isdn.Multirate: multirate,
		isdn.SpeechALaw: voice, isdn.SpeechMuLaw: voice, isdn.SpeechG722: voice,
	}[o.Bearer]
	channels, rate := o.Channels, -1
	err = lineopt.Parse(query, map[string]lineopt.Setter{
		"vpi":      lineopt.Int(&c.channel.VPI, 0, 255),
		"vci":      lineopt.Int(&c.channel.VCI, 32, 65535), // those below are ATM's own
		"cid":      lineopt.Int(&c.cid, cps.FirstCID, 255),
		"channels": lineopt.Int(&channels, 1, sscs.MaxSlots),
		"mode":     lineopt.Choice(&mode, map[string]kind{"b": separate, "multirate": multirate, "voice": voice}),
		"profile":  lineopt.Choice(&c.profile, sscs.Profiles),
		"law":      lineopt.Choice(&c.muLaw, map[string]bool{"a": false, "mu": true}),
		"marks":    lineopt.Switch(&c.marks),
		"loopback": lineopt.Switch(&c.monitor),
		"rate":     lineopt.Int(&rate, 0, 255),
		"dscp":     lineopt.Int(&c.dscp, 0, dgram.MaxDSCP),
		"local":    c.setLocal,
		"digits":   c.setDigits,
		"cas":      c.setCAS,
		"change":   c.setChange,
	})
	if err != nil {
		return err
	}
	if rate >= 0 {
		c.signals = append(c.signals, sscs.Message{Type: sscs.TypeRate, Info: [4]byte{byte(rate)}})
	}
	if o.Call && channels == 0 {
		channels = map[kind]int{separate: 2, restricted: 2, multirate: 6, voice: 1}[mode]
	}
	c.voice = mode == voice
	if c.voice {
		mode = separate
	}
	c.circuit = layout{mode, channels}
	return c.check(o)
}

func (c *config) check(o Options) error {
	count, _ := c.circuit.connections()
	switch {
	case c.circuit.channels < 0 || c.circuit.channels > sscs.MaxSlots:
		return fmt.Errorf("it carries 1 to %d channels, not %d", sscs.MaxSlots, c.circuit.channels)
	case int(c.cid)+count > 256:
		return fmt.Errorf("%d channels need cid to be at most %d", count, 256-count)
	case c.local.IsValid() && !o.Call:
		return errors.New("local is for the calling end; a listener binds its HOST:PORT")
	case c.circuit.kind == multirate && (c.digits != "" || c.signals != nil || c.changeTo != nil):
		return errors.New("digits, cas, rate and change need the audio service: use mode=b or mode=voice")
	case c.changeTo != nil && isG722(c.changeTo) != isG722(c.profile):
		return errors.New("change cannot move between G.722 and G.711: name a profile with the same coder")
	// Nothing on the wire tells these apart, and the wrong one is loud.
	case o.Bearer == isdn.SpeechG722 && !isG722(c.profile):
		return errors.New("G.722 needs profile=g722 at both ends")
	case o.Bearer == isdn.SpeechMuLaw && !c.muLaw:
		return errors.New("mu-law needs law=mu at both ends")
	}
	return nil
}

func (c *config) setLocal(v string) (err error) {
	c.local, err = netip.ParseAddrPort(v)
	if err != nil {
		return errors.New("an address and port, such as 192.0.2.7:5366")
	}
	return nil
}

func (c *config) setDigits(v string) error {
	const most = 32
	c.digits = strings.ToUpper(v)
	if len(v) > most || strings.Trim(c.digits, sscs.DTMFKeys) != "" {
		return fmt.Errorf("at most %d of %s", most, sscs.DTMFKeys)
	}
	return nil
}

func (c *config) setCAS(v string) error {
	bits, err := strconv.ParseUint(v, 2, 4)
	if err != nil || len(v) != 4 {
		return errors.New("the four bits ABCD, such as 1101")
	}
	c.signals = append(c.signals, sscs.Message{Type: sscs.TypeCAS, Info: [4]byte{byte(bits)}})
	return nil
}

func (c *config) setChange(v string) error {
	id, profile, _ := strings.Cut(v, ":")
	if err := cmp.Or(lineopt.Int(&c.changeID, 0, 255)(id), lineopt.Choice(&c.changeTo, sscs.Profiles)(profile)); err != nil {
		return fmt.Errorf("ID:PROFILE, such as 7:2 (wanted %w)", err)
	}
	return nil
}
