package sip

import (
	"errors"
	"fmt"
	"io"
	"strings"
	"testing"

	"github.com/j52/j52/internal/network/dgram"
	"github.com/j52/j52/isdn"
)

func TestSippAnswersOverTCP(t *testing.T) {
	port, wait := sipp(t, "gateway.xml", 2, "-t", "t1")
	log := new(logBook)
	dialling := log.open(t, fmt.Sprintf("sip:1@127.0.0.1:%d;transport=tcp", port), Options{Call: true, Channels: 2}, dgram.System{})
	var u *user
	eventually(t, "half a second of the second channel", func() bool {
		if u == nil || strings.Contains(fmt.Sprint(u.now().err), "connection refused") { // sipp is still starting
			u = use(t, dialling, 2)
		}
		return len(u.now().channels[1]) > isdn.OctetRate/2
	})
	u.stop()
	wait()
	if channel, _ := run(u.now().channels[1]); channel != 1 {
		t.Errorf("pattern %d\n%s", channel, log.logged())
	}
}

func TestSippCallsInOverTCP(t *testing.T) {
	log := new(logBook)
	answering := log.open(t, "sip:studio@127.0.0.1:0;transport=tcp", Options{}, dgram.System{})
	u := use(t, answering, 0)
	_, wait := sipp(t, "caller.xml", 1, "-t", "t1", "-key", "formats", "8 125", answering.(*answerer).Addr().String())
	wait()
	eventually(t, "the line to end", func() bool { return u.now().err != nil })
	if channel, _ := run(u.now().channels[0]); channel != 0 || !errors.Is(u.now().err, io.EOF) {
		t.Errorf("pattern %d, %v\n%s", channel, u.now().err, log.logged())
	}
}
