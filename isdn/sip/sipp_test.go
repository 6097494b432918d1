package sip

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"net/netip"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/j52/j52/internal/network/dgram"
	"github.com/j52/j52/internal/test/testenv"
	"github.com/j52/j52/isdn"
)

// patience is for a machine under heavy load; nothing should take this long.
const patience = time.Minute

func eventually(t *testing.T, what string, holds func() bool) {
	t.Helper()
	for start := time.Now(); !holds(); time.Sleep(10 * ms) {
		if time.Since(start) > patience {
			t.Fatalf("still waiting for %s", what)
		}
	}
}

func freePort(t *testing.T) int {
	s, err := dgram.System{}.Bind(netip.MustParseAddrPort("127.0.0.1:0"))
	if err != nil {
		t.Fatal(err)
	}
	defer s.Close()
	return int(s.Addr().Port())
}

// sipp runs a scenario on loopback, echoing RTP. wait fails the test unless
// every call went as the scenario says. What is sent before sipp has bound its
// port is sent again, as SIP does anyway.
func sipp(t *testing.T, scenario string, calls int, args ...string) (port int, wait func()) {
	if testing.Short() {
		t.Skip("runs sipp and tshark in real time")
	}
	t.Parallel()
	path, _ := filepath.Abs(filepath.Join("testdata", scenario))
	port = freePort(t)
	cmd := exec.CommandContext(t.Context(), testenv.Tool(t, "sipp"), append([]string{
		"-sf", path, "-m", fmt.Sprint(calls), "-nostdin", "-timeout", "60s", "-timeout_error", "-rtp_echo",
		"-i", "127.0.0.1", "-bind_local", "-p", fmt.Sprint(port),
		"-mi", "127.0.0.1", "-mp", fmt.Sprint(freePort(t)), "-ci", "127.0.0.1", "-cp", fmt.Sprint(freePort(t)),
	}, args...)...)
	var out bytes.Buffer
	cmd.Dir, cmd.Stdout, cmd.Stderr = t.TempDir(), &out, &out
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = cmd.Wait() })
	return port, func() {
		t.Helper()
		if err := cmd.Wait(); err != nil {
			t.Errorf("sipp: %v\n%s", err, &out)
		}
	}
}

func TestSippEchoesTwoChannels(t *testing.T) {
	port, wait := sipp(t, "gateway.xml", 2)
	wire, log := new(capture), new(logBook)
	u := use(t, log.open(t, fmt.Sprintf("sip:+4930123456@127.0.0.1:%d", port), Options{Call: true, Channels: 2}, wire), 2)
	eventually(t, "a second of each channel", func() bool { return len(u.now().channels[1]) > isdn.OctetRate || u.now().err != nil })
	u.stop()
	wait()
	got := u.now()
	for i, octets := range got.channels[:2] {
		if channel, at := run(octets); channel != i || got.lost > len(octets)/4 {
			t.Errorf("channel %d: pattern %d to %d, %d lost, %v", i, channel, at, got.lost, got.err)
		}
	}
	wire.dissect(t, port, "INVITE sip:+4930123456@", "PT=CLEARMODE", "BYE sip:gateway@")
}

func TestSippCallsIn(t *testing.T) {
	for _, c := range []struct {
		name, formats string
		calls         int
		want          isdn.Bearer
	}{{"CLEARMODE", "8 125", 2, isdn.Unrestricted}, {"G.711", "8", 1, isdn.SpeechALaw}} {
		t.Run(c.name, func(t *testing.T) {
			wire, log := new(capture), new(logBook)
			answering := log.open(t, "sip:studio@127.0.0.1:0?callers=+4930123456", Options{}, wire)
			u := use(t, answering, 0)
			port, wait := sipp(t, "caller.xml", c.calls, "-key", "formats", c.formats, "-l", "2", answering.(*answerer).Addr().String())
			wait()
			eventually(t, "the line to end", func() bool { return u.now().err != nil })
			got := u.now()
			if !errors.Is(got.err, io.EOF) || got.Info().Bearer != c.want || got.Info().Peer != "+4930123456@127.0.0.1" {
				t.Fatalf("%v\n%s", got.err, log.logged())
			}
			for i, octets := range got.channels[:c.calls] {
				if channel, _ := run(octets); channel != i {
					t.Errorf("channel %d: %d octets of pattern %d", i, len(octets), channel)
				}
			}
			wire.dissect(t, port, "200 OK (INVITE)", "200 OK (BYE)", c.name)
		})
	}
}

func TestSippChecksOurDigest(t *testing.T) {
	for name, secret := range map[string]string{"right": password, "wrong": "battery staple"} {
		t.Run(name, func(t *testing.T) {
			port, wait := sipp(t, "registrar.xml", 1)
			wire, log := new(capture), new(logBook)
			spec := fmt.Sprintf("sip:?registrar=127.0.0.1:%d&user=studio&password-file=%s", port, passwordFile(t, secret+"\n"))
			answering := log.open(t, spec, Options{}, wire)
			u := use(t, answering, 0)
			eventually(t, "an outcome", func() bool { return u.now().err != nil || strings.Contains(log.logged(), "sip: registered") })
			err := u.now().err
			if (secret == password) != (err == nil) || err != nil && !strings.HasSuffix(err.Error(), "403 Wrong Password") {
				t.Errorf("%v\n%s", err, log.logged())
			}
			answering.Close()
			wait()
			if wire.dissect(t, port, "401 Unauthorized", "REGISTER sip:127.0.0.1"); bytes.Contains(wire.records, []byte(secret)) {
				t.Error("the password went on the wire")
			}
		})
	}
}

func TestSippRefuses(t *testing.T) {
	port, wait := sipp(t, "refuse.xml", 1)
	wire := new(capture)
	_, err := new(logBook).open(t, fmt.Sprintf("sip:1@127.0.0.1:%d", port), Options{Call: true}, wire).Connect(t.Context())
	if !errors.Is(err, isdn.ErrRefused) || err.Error() != `sip: call refused: 486 Busy Here (Q.850;cause=17;text="User busy")` {
		t.Error(err)
	}
	wait()
	wire.dissect(t, port, "486 Busy Here", "ACK sip:1@")
}
