package sip

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net/netip"
	"os"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"

	sipgo "github.com/emiago/sipgo/sip"

	"github.com/j52/j52/internal/network/admit"
	"github.com/j52/j52/internal/network/dgram"
	"github.com/j52/j52/internal/network/lineopt"
	"github.com/j52/j52/internal/network/media"
	"github.com/j52/j52/internal/network/playout"
	"github.com/j52/j52/isdn"
)

const (
	defaultPort  = 5060
	defaultPtime = 10 // ms
	maxPassword  = 1024
)

// A place is a host, with IPv6 in brackets, and a port or zero.
type place struct {
	host string
	port int
}

func placeOf(a netip.AddrPort) place {
	if addr := a.Addr().WithZone(""); addr.Is6() {
		return place{"[" + addr.String() + "]", int(a.Port())}
	}
	return place{a.Addr().String(), int(a.Port())}
}

func (p place) uri(user string) sipgo.Uri {
	return sipgo.Uri{Scheme: "sip", User: user, Host: p.host, Port: p.port}
}

// addr returns the host if it is written as an address.
func (p place) addr() (netip.Addr, bool) {
	a, err := netip.ParseAddr(strings.Trim(p.host, "[]"))
	return a.Unmap(), err == nil
}

type config struct {
	network     dgram.Network
	log         *slog.Logger
	policy      admit.Policy
	calls       int
	keepSending bool

	at       place    // whom to call, or where to listen
	anyPort  bool     // to listen on
	numbers  []string // the user to call for each channel; the last serves for the rest
	params   sipgo.HeaderParams
	channels int
	data     isdn.Bearer   // what a CLEARMODE call is to the user
	offers   []isdn.Bearer // for a line's first call, best first; CLEARMODE is Unrestricted
	chooser  media.Chooser // for the bearer coded
	noVoice  bool
	secrecy  secrecy

	user, login      string
	password         func() string // so that printing a config cannot show it
	registrar, proxy place
	callers          []string

	transport    transport
	sips         bool
	listens      bool // for connections
	certificates certificates
	favourites   favourites

	local, public    place
	dscp             int
	depth            playout.Config // the bounds of a jitter buffer
	rtpFrom, rtpTo   int
	ptime            int // ms, or zero if not given
	session, renewal time.Duration
}

// What goes into a header is held to these, so that it cannot break out of it.
var (
	userPattern  = lazily(`^[\w\-.!~*'()+#$=/]{1,64}$`)
	loginPattern = lazily(`^[\w\-.!~*'()+#$=/@]{1,128}$`)
	placePattern = lazily(`^([\w\-.]{1,253}|\[[0-9A-Fa-f:.]{2,40}\])(?::(\d{1,5}))?$`)
	paramPattern = lazily(`^[\w\-.+]{1,32}(=[\w\-.+]{1,64})?$`)
)

// lazily spares the milliseconds of compiling to commands that use no SIP.
func lazily(pattern string) func() *regexp.Regexp {
	return sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(pattern) })
}

func parse(spec string, o Options) (*config, error) {
	c := &config{
		log:    cmp.Or(o.Log, slog.New(slog.DiscardHandler)),
		policy: admit.Policy{Allow: o.Allow, Open: o.Open}, channels: cmp.Or(o.Channels, maxChannels),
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
	scheme, rest, _ := strings.Cut(spec, ":")
	if scheme != "sip" && scheme != "sips" {
		return errors.New("write sip:USER@HOST:PORT, or sips: for TLS")
	}
	c.sips = scheme == "sips"
	uri, query, _ := strings.Cut(strings.TrimPrefix(rest, "//"), "?")
	if err := c.readURI(uri, o.Call); err != nil {
		return err
	}
	var more []string
	voice, session, renewal := true, 1800, 300
	codedFirst := o.Codings.First
	err := lineopt.Parse(query, map[string]lineopt.Setter{
		"user":          word(&c.user, userPattern),
		"login":         word(&c.login, loginPattern),
		"password-file": c.readPassword,
		"registrar":     c.registrar.set,
		"proxy":         c.proxy.set,
		"transport":     c.setTransport,
		"tls-ca":        c.certificates.readRoots,
		"tls-cert":      path(&c.certificates.certPath),
		"tls-key":       path(&c.certificates.keyPath),
		"local":         c.local.setAddress,
		"public":        c.public.setAddress,
		"callers":       words(&c.callers, loginPattern),
		"numbers":       words(&more, userPattern),
		"rtp":           c.setPorts,
		"ptime":         lineopt.Choice(&c.ptime, map[string]int{"5": 5, "10": 10, "20": 20, "30": 30, "40": 40}),
		"dscp":          lineopt.Int(&c.dscp, 0, dgram.MaxDSCP),
		"voice":         lineopt.Switch(&voice),
		"first":         lineopt.Choice(&codedFirst, map[string]bool{"clearmode": false, "ip": true}),
		"srtp":          lineopt.Choice(&c.secrecy, map[string]secrecy{"off": srtpOff, "offered": srtpOffered, "required": srtpRequired}),
		"session":       lineopt.Int(&session, int(minSession.Seconds()), 86400),
		"expires":       lineopt.Int(&renewal, 10, 86400),
	})
	if err != nil {
		return err
	}
	if err := c.settleTransport(o.Call); err != nil {
		return err
	}
	c.session, c.renewal = time.Duration(session)*time.Second, time.Duration(renewal)*time.Second
	if !o.Call {
		c.user = cmp.Or(c.user, c.numbers[0])
	}
	named := c.user != ""
	c.user = cmp.Or(c.user, "j52")
	c.login, c.numbers = cmp.Or(c.login, c.user), append(c.numbers, more...)

	c.offers = []isdn.Bearer{isdn.Unrestricted, isdn.SpeechG722, isdn.SpeechALaw, isdn.SpeechMuLaw}
	if i := slices.Index(c.offers, o.Bearer); i > 0 {
		c.offers = append([]isdn.Bearer{o.Bearer}, slices.Delete(c.offers, i, i+1)[1:]...)
	} else {
		c.data = o.Bearer
		if !voice {
			c.offers = c.offers[:1]
		}
	}
	if o.Codings.Chooser != nil {
		c.offerCodings(o.Codings, codedFirst, voice)
	}

	switch registers := c.registrar.host != ""; {
	case o.Bearer == isdn.Multirate:
		return errors.New("SIP has no multirate calls: use B-channels, or aal2:// for H0")
	case c.channels < 1 || c.channels > maxChannels:
		return fmt.Errorf("it carries 1 to %d channels, not %d", maxChannels, c.channels)
	case registers && !named:
		return errors.New("a registrar needs user=NAME")
	case o.Call && c.callers != nil:
		return errors.New("callers is for the end that answers")
	case !o.Call && (more != nil || c.local.host != ""):
		return errors.New("numbers and local are for the end that dials; the end that answers binds its HOST:PORT")
	case !o.Call && c.at == place{} && !registers:
		return errors.New("write where to listen, such as sip:127.0.0.1:5060, or name a registrar")
	}
	return nil
}

// offerCodings puts a menu's formats in the place of the speech bearers.
func (c *config) offerCodings(menu media.Menu, first, voice bool) {
	speech := c.offers[0] != isdn.Unrestricted
	c.chooser, c.noVoice = menu.Chooser, !voice && !speech
	switch {
	case speech || menu.Only:
		c.offers = []isdn.Bearer{coded}
	case first:
		c.offers = []isdn.Bearer{coded, isdn.Unrestricted}
	case voice:
		c.offers = []isdn.Bearer{isdn.Unrestricted, coded}
	}
}

func (c *config) readURI(uri string, call bool) error {
	user, host, found := strings.Cut(uri, "@")
	if !found {
		user, host = "", uri
	}
	if strings.Contains(user, ":") {
		return errors.New("a password in the line's name shows in process lists: use password-file=PATH")
	}
	host, params, _ := strings.Cut(host, ";")
	everywhere := !call && strings.HasPrefix(host, ":")
	if everywhere {
		host = "0.0.0.0" + host
	}
	if found && !userPattern().MatchString(user) || (call || host != "") && c.at.set(host) != nil {
		return errors.New("write sip:USER@HOST:PORT, such as sip:+4930123456@gateway.example or sip:127.0.0.1:5060")
	}
	c.numbers = []string{user}
	c.anyPort = strings.HasSuffix(host, ":0")
	for p := range strings.FieldsFuncSeq(params, func(r rune) bool { return r == ';' }) {
		name, value, _ := strings.Cut(p, "=")
		if !paramPattern().MatchString(p) || strings.EqualFold(name, "transport") && c.setTransport(value) != nil {
			return errors.New("after a ; may come URI parameters such as user=phone, and one transport: udp, tcp or tls")
		}
		c.params.Add(name, value)
	}
	return nil
}

func (p *place) set(v string) error {
	m := placePattern().FindStringSubmatch(v)
	if m != nil {
		p.host = m[1]
		p.port, _ = strconv.Atoi(m[2])
	}
	if _, literal := p.addr(); m == nil || p.port > 65535 || p.host[0] == '[' && !literal {
		return errors.New("HOST or HOST:PORT, with an IPv6 address in brackets")
	}
	return nil
}

func (p *place) setAddress(v string) error {
	err := p.set(v)
	if a, ok := p.addr(); err != nil || !ok || a.IsUnspecified() {
		return errors.New("an address, such as 192.0.2.7, 192.0.2.7:5060 or [2001:db8::7]")
	}
	return nil
}

func word(p *string, pattern func() *regexp.Regexp) lineopt.Setter {
	return func(v string) error {
		if *p = v; !pattern().MatchString(v) {
			return errors.New("a name or number with no spaces, such as studio1 or +4930123456")
		}
		return nil
	}
}

func words(p *[]string, pattern func() *regexp.Regexp) lineopt.Setter {
	return func(v string) error {
		*p = strings.Split(v, ",")
		if slices.ContainsFunc(*p, func(w string) bool { return !pattern().MatchString(w) }) {
			return errors.New("names or numbers with commas between, such as +4930123456,+4930123457")
		}
		return nil
	}
}

func (c *config) setPorts(v string) error {
	from, to, _ := strings.Cut(v, "-")
	if lineopt.Int(&c.rtpFrom, 1024, 65535)(from) != nil || lineopt.Int(&c.rtpTo, c.rtpFrom+2*maxChannels-1, 65535)(to) != nil {
		return fmt.Errorf("a range of at least %d ports from 1024 up, such as 16384-16403", 2*maxChannels)
	}
	return nil
}

// readPassword takes the first line of a file, however its editor saved it.
func (c *config) readPassword(path string) error {
	f, err := os.Open(path)
	if err != nil {
		return fmt.Errorf("a file that can be read: %w", err)
	}
	defer f.Close()
	b, err := io.ReadAll(io.LimitReader(f, maxPassword+1))
	if err != nil {
		return fmt.Errorf("a file that can be read: %w", err)
	}
	line, _, _ := strings.Cut(strings.TrimPrefix(string(b), "\uFEFF"), "\n")
	line = strings.TrimSuffix(line, "\r")
	if line == "" || len(b) > maxPassword || strings.Contains(line, "\x00") {
		return fmt.Errorf("a UTF-8 file of at most %d bytes, with the password on its first line", maxPassword)
	}
	c.password = func() string { return line }
	return nil
}
