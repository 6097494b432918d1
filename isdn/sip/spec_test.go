package sip

import (
	"errors"
	"fmt"
	"strings"
	"testing"

	sipgo "github.com/emiago/sipgo/sip"

	"github.com/j52/j52/internal/network/dgram/dgramtest"
	"github.com/j52/j52/isdn"
)

func TestMistakesNameWhatWouldWork(t *testing.T) {
	const at = "sip:9@127.0.0.1"
	dial := Options{Call: true}
	for _, c := range []struct {
		spec string
		o    Options
		want string
	}{
		{"tel:1", dial, "or sips:"},
		{"sip:", dial, "write sip:USER@HOST:PORT"},
		{"sip:", Options{}, "where to listen"},
		{"sip:a b@127.0.0.1", dial, "write sip:USER@HOST:PORT"},
		{"sip:a@::1", dial, "write sip:USER@HOST:PORT"},
		{"sip:a@127.0.0.1:99999", dial, "write sip:USER@HOST:PORT"},
		{"sip:a:" + password + "@127.0.0.1", dial, "password-file=PATH"},
		{at + "?password=" + password, dial, "password-file"},
		{at + "?password-file=" + passwordFile(t, "\n"+password), dial, "first line"},
		{at + "?password-file=" + passwordFile(t, strings.Repeat(password, 99)), dial, "at most 1024 bytes"},
		{at + "?password-file=" + t.TempDir(), dial, "a file that can be read"},
		{at + ";transport=sctp", dial, "udp, tcp or tls"},
		{at + "?user=a%0D%0AVia:x", dial, "no spaces"},
		{at + "?registrar=127.0.0.1", dial, "user=NAME"},
		{at + "?local=here", dial, "an address"},
		{at + "?rtp=5000-5004", dial, "at least 12 ports"},
		{at + "?session=30", dial, "from 90"},
		{at + "?callers=1", dial, "end that answers"},
		{at + "?numbers=1", Options{}, "end that dials"},
		{at, Options{Bearer: isdn.Multirate}, "aal2://"},
		{at, Options{Channels: 7}, "1 to 6"},
		{at, Options{DSCP: -2}, "0 to 63"},
		{at, Options{MaxBuffer: 20000 * ms}, "0 to 10s"},
		{"sip::5060", Options{}, "--allow"},
		{"sip:192.0.2.1?callers=1", Options{}, "--allow"},
		{"sip:a@192.0.2.1?registrar=192.0.2.2", Options{}, "callers="},
	} {
		_, err := open(c.spec, c.o, new(dgramtest.Net))
		if !errors.Is(err, ErrSpec) || !strings.Contains(err.Error(), c.want) || strings.Contains(err.Error(), password) {
			t.Errorf("%s: %v", c.spec, err)
		}
	}
}

func TestPrintingAConfigHidesThePassword(t *testing.T) {
	cfg, err := parse("sip:a@b?password-file="+passwordFile(t, password), Options{Call: true})
	if err != nil || cfg.password() != password || strings.Contains(fmt.Sprintf("%+v %#v", cfg, cfg), password) {
		t.Error(err)
	}
}

func TestIPv6(t *testing.T) {
	simulate(t, func(b *bed) {
		dec := use(b.T, b.open(b.T, "sip:[::1]", Options{}, b), 0)
		use(b.T, b.open(b.T, "sip://*1#@[::1]:5060;user=phone", Options{Call: true}, b), 2)
		b.until(500 * ms)
		if channel, _ := run(dec.now().channels[1]); channel != 1 {
			b.Error(b.logged())
		}
	})
}

func FuzzSpec(f *testing.F) {
	f.Add("sip:+49@[::1]:5060;user=phone?user=a&numbers=1,2&proxy=p.example:1&public=192.0.2.1&rtp=2000-2100", true)
	f.Fuzz(func(t *testing.T, spec string, call bool) {
		if strings.Contains(spec, "password-file") {
			t.Skip("it would read files")
		}
		cfg, err := parse(spec, Options{Call: call})
		if err != nil {
			if !errors.Is(err, ErrSpec) {
				t.Error(err)
			}
			return
		}
		for _, number := range cfg.numbers {
			var back sipgo.Uri
			if u := cfg.at.uri(number); call && (sipgo.ParseUri(u.String(), &back) != nil || back.User != number || back.Port != u.Port) {
				t.Errorf("%v reads back as %v", u, back)
			}
		}
	})
}

// FuzzSDP checks that whatever offer we accept gets an answer that we accept too.
