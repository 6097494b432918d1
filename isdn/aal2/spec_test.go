package aal2

import (
	"context"
	"errors"
	"net"
	"strings"
	"testing"

	"github.com/j52/j52/isdn"
)

func TestMistakesNameWhatWouldWork(t *testing.T) {
	const at = "aal2://127.0.0.1:9"
	for _, c := range []struct {
		spec string
		o    Options
		want string
	}{
		{"aal2:127.0.0.1:9", Options{}, "write aal2://HOST:PORT"},
		{"aal2://127.0.0.1", Options{}, "write aal2://HOST:PORT"},
		{"aal2://127.0.0.1:70000", Options{}, "write aal2://HOST:PORT"},
		{"aal2://:9", Options{Call: true}, "write aal2://HOST:PORT"},
		{"aal2://:9", Options{}, "--allow"},
		{at + "?vcc=1", Options{}, "vci, vpi"},
		{at + "?vci=5", Options{}, "from 32 to 65535"},
		{at + "?cid=7", Options{}, "from 8 to 255"},
		{at + "?cid=255", Options{Call: true}, "at most 254"},
		{at, Options{Channels: 32}, "1 to 31"},
		{at, Options{DSCP: 64}, "0 to 63"},
		{at, Options{MinBuffer: 50 * ms, MaxBuffer: 40 * ms}, "above its maximum"},
		{at + "?profile=14", Options{}, "one of 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, g711, g722"},
		{at + "?digits=12x", Options{}, "0123456789*#ABCD"},
		{at + "?cas=12", Options{}, "such as 1101"},
		{at + "?cas=1101&mode=multirate", Options{}, "mode=b"},
		{at + "?change=7", Options{}, "ID:PROFILE"},
		{at + "?change=7:g722", Options{}, "same coder"},
		{at + "?local=here", Options{Call: true}, "address and port"},
		{at + "?local=127.0.0.1:8", Options{}, "calling end"},
		{at, Options{Bearer: isdn.SpeechG722}, "profile=g722"},
		{at, Options{Bearer: isdn.SpeechMuLaw}, "law=mu"},
	} {
		if _, err := Open(c.spec, c.o); !errors.Is(err, ErrSpec) || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s: %v", c.spec, err)
		}
	}
}

func TestConnectEndsWithItsContextOrPort(t *testing.T) {
	port, err := Open("aal2://127.0.0.1:0", Options{})
	if err != nil {
		t.Fatal(err)
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := port.Connect(ctx); !errors.Is(err, context.Canceled) {
		t.Error(err)
	}
	port.Close()
	if _, err := port.Connect(t.Context()); !errors.Is(err, net.ErrClosed) {
		t.Error(err)
	}
}

func FuzzSpec(f *testing.F) {
	f.Add("aal2://[::1]:5366/?vpi=1&vci=40&cid=9&mode=voice&profile=2&change=1:3&digits=1%23&cas=0101&rate=0", true)
	f.Fuzz(func(t *testing.T, spec string, call bool) {
		cfg, err := parse(spec, Options{Call: call})
		if err != nil {
			if !errors.Is(err, ErrSpec) {
				t.Error(err)
			}
			return
		}
		if count, _ := cfg.layout().connections(); int(cfg.cid)+count > 256 || call && count == 0 {
			t.Errorf("CID %d, %v", cfg.cid, cfg.layout())
		}
	})
}
