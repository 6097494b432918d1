package udp

import (
	"bytes"
	"encoding/binary"
	"errors"
	"flag"
	"fmt"
	"io"
	"net/netip"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/j52/j52/internal/network/admit"
	"github.com/j52/j52/internal/network/dgram"
	"github.com/j52/j52/internal/test/testenv"
	"github.com/j52/j52/isdn"
	"github.com/j52/j52/isdn/udp/internal/protocol"
)

// The kept exchange is a whole 2B call in version 1 of the protocol, with profile
// 7, carrying the pattern. It must never be recorded again: a new version adds a
// file of its own.
const (
	keptFile       = "../../testdata/udp-v1.pcap"
	keptOctetTimes = 1000
)

var recordTo = flag.String("record", "", "also write the call that a test records to this pcap file")

// A pcap file of raw IPv4 packets, between two ports on loopback.
const (
	pcapHeader, recordHeader, ipAndUDP = 24, 16, 28
	callerPort, listenerPort           = 40000, 5252
)

func toPcap(datagrams []datagram) []byte {
	be := binary.BigEndian
	b, _ := binary.Append(nil, be, []uint32{0xA1B2C3D4, 2<<16 | 4, 0, 0, 65535, 228})
	for _, d := range datagrams {
		size, ports := uint32(ipAndUDP+len(d.data)), uint32(listenerPort<<16|callerPort)
		if d.fromCaller {
			ports = callerPort<<16 | listenerPort
		}
		b, _ = binary.Append(b, be, []uint32{
			uint32(d.at / time.Second), uint32(d.at % time.Second / time.Microsecond), size, size,
			0x45<<24 | size, 0, 64<<24 | 17<<16, 0x7F000001, 0x7F000001, ports, (size - 20) << 16,
		})
		b = append(b, d.data...)
	}
	return b
}

func readKept(t *testing.T, path string) (datagrams []datagram) {
	b, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	be := binary.BigEndian
	for b = b[pcapHeader:]; len(b) > 0; {
		at := time.Duration(be.Uint32(b))*time.Second + time.Duration(be.Uint32(b[4:]))*time.Microsecond
		packet := b[recordHeader:][:be.Uint32(b[8:])]
		datagrams = append(datagrams, datagram{at, be.Uint16(packet[20:]) == callerPort, packet[ipAndUDP:]})
		b = b[recordHeader+len(packet):]
	}
	return datagrams
}

func TestKeptExchangeIsStillUnderstood(t *testing.T) {
	kept := readKept(t, keptFile)
	// The recorded setup is answered, once it carries this gate's cookie.
	from := netip.MustParseAddrPort("127.0.0.1:40000")
	gate, ready := protocol.NewGate(admit.Policy{}, nil, [32]byte{}, 1, 2), protocol.State{Ready: true}
	setup := bytes.Clone(kept[0].data)
	copy(setup[36:52], gate.Receive(0, from, setup, ready).Reply[16:])
	call := gate.Receive(0, from, setup, ready).Call
	if want := (protocol.Terms{Channels: 2, Profile: 7, Span: 3, Parity: 3}); call.Terms != want {
		t.Fatalf("the terms are %+v", call.Terms)
	}

	// A caller says what the recorded one said, and understands the replies.
	var said []byte
	caller := protocol.NewCaller(0, call, 1, nil, func(_ int, b []byte) { said = bytes.Clone(b) })
	for _, d := range kept {
		if answered, _ := caller.Result(); !d.fromCaller && !answered {
			caller.Receive(d.at, 0, d.data)
		}
	}
	answered, _ := caller.Result()
	if !answered || !slices.ContainsFunc(kept, func(d datagram) bool { return bytes.Equal(d.data, said) }) {
		t.Errorf("answered: %v, after % X", answered, said)
	}

	// The programme comes out whole, though parity must rebuild part of it.
	session := protocol.NewSession(0, call, true, protocol.Depth{}, func([]byte) {})
	var got []byte
	var err error
	for now := time.Duration(0); err == nil; now += 10 * ms {
		for ; len(kept) > 0 && kept[0].at <= now; kept = kept[1:] {
			d := kept[0]
			dropped := d.data[1] == 96 && binary.BigEndian.Uint16(d.data[2:])%3 == 1
			if d.fromCaller && !dropped && gate.Receive(now, from, d.data, ready).Action == protocol.Deliver {
				session.Receive(d.at, d.data)
			}
		}
		var rx isdn.Block
		rx, _, err = session.Tick(now)
		got = append(got, rx.Octets...)
	}
	if !errors.Is(err, io.EOF) || !bytes.Equal(got, keptProgramme()) || session.Status().PacketsRecovered != 8 {
		t.Errorf("%d octets, %v, %+v", len(got), err, session.Status())
	}
}

func keptProgramme() []byte {
	b := make([]byte, 2*keptOctetTimes)
	for i := range b {
		b[i] = pattern(i)
	}
	return b
}

// recordCall returns the path of a pcap file of a call like the kept one.
func recordCall(t *testing.T, cfg Config) string {
	l := listen(t, Config{Key: cfg.Key})
	r := newRelay(t, l)
	cfg.Address, cfg.Profile = r.address(), 7
	a, b := connect(t, l, cfg)
	done := make(chan error)
	go func() { done <- (&end{line: b}).run(nil) }()
	for rest := keptProgramme(); len(rest) > 0; {
		_, due, err := a.Read()
		n := min(2*due, len(rest))
		if err := errors.Join(err, a.Write(rest[:n])); err != nil {
			t.Fatal(err)
		}
		rest = rest[n:]
	}
	path := filepath.Join(t.TempDir(), "call.pcap")
	if *recordTo != "" && cfg.Key == nil {
		path = *recordTo
	}
	if err := errors.Join(a.Close(), <-done, os.WriteFile(path, toPcap(withoutRepeatedFlights(r.record())), 0o644)); err != nil {
		t.Fatal(err)
	}
	return path
}

// withoutRepeatedFlights leaves out the parts of a DTLS handshake that a slow
// machine sends again, since tshark derives the wrong keys from them.
func withoutRepeatedFlights(datagrams []datagram) []datagram {
	const changeCipherSpec, handshake, recordHeader = 20, 22, 13
	seen := map[string]bool{}
	return slices.DeleteFunc(slices.Clone(datagrams), func(d datagram) bool {
		if d.data[0] != changeCipherSpec && d.data[0] != handshake {
			return false
		}
		flight := fmt.Sprint(d.fromCaller, d.data[0], d.data[recordHeader]) // by its first message's type
		repeated := seen[flight]
		seen[flight] = true
		return repeated
	})
}

// dissect returns the fields of each packet, as tshark sees them.
func dissect(t *testing.T, path string, options []string, fields ...string) (packets [][]string) {
	args := append([]string{"-n", "-r", path, "-T", "fields", "-e", "_ws.malformed"}, options...)
	for _, f := range fields {
		args = append(args, "-e", f)
	}
	out, err := exec.Command(testenv.Tool(t, "tshark"), args...).Output()
	if err != nil {
		t.Fatal(err)
	}
	for line := range strings.Lines(string(out)) {
		values := strings.Split(strings.TrimSuffix(line, "\n"), "\t")
		if values[0] != "" {
			t.Errorf("malformed: %s", line)
		}
		packets = append(packets, values[1:])
	}
	return packets
}

func TestTsharkFindsEachChannelInItsRTPStream(t *testing.T) {
	if testing.Short() {
		t.Skip("starts tshark")
	}
	t.Parallel()
	var channels [2]string
	for _, p := range dissect(t, recordCall(t, Config{Version: 1}), []string{"-d", "udp.port==5252,rtp"},
		"udp.srcport", "rtp.p_type", "rtp.ssrc", "rtp.seq", "rtp.payload", "rtcp.app.name") {
		var ssrc uint32
		var seq int
		_, _ = fmt.Sscan(p[2]+" "+p[3], &ssrc, &seq) // RTCP has neither
		switch {
		case p[1] == "" && p[5] != "J52U":
			t.Errorf("neither RTP nor RTCP: %q", p)
		case p[0] == "40000" && p[1] == "96" && len(channels[ssrc&1]) == 2*80*seq:
			channels[ssrc&1] += strings.ReplaceAll(p[4], ":", "")
		}
	}
	var want [2]string
	for i, o := range keptProgramme() {
		want[i%2] += fmt.Sprintf("%02x", o)
	}
	if channels != want {
		t.Errorf("the channels hold %q", channels)
	}
}

func TestTsharkDecryptsAKeyedCall(t *testing.T) {
	if testing.Short() {
		t.Skip("starts tshark")
	}
	t.Parallel()
	keys, err := protocol.NewKeys(testKey)
	if err != nil {
		t.Fatal(err)
	}
	var first string
	for i := range 80 {
		first += fmt.Sprintf("%02x", pattern(2*i))
	}
	options := []string{"-d", "udp.port==5252,dtls", "-o", fmt.Sprintf("dtls.psk:%x", keys.PSK), "-Y", "dtls.record.connection_id"}
	packets := dissect(t, recordCall(t, Config{Key: testKey, Version: 1}), options, "data.data")
	if !slices.ContainsFunc(packets, func(p []string) bool { return strings.HasSuffix(p[0], first) }) {
		t.Errorf("the first packet is not among %q", packets)
	}
}

// The kept call of version 2 is like the other, but has one parity packet in each
// group. It must never be recorded again either.
func TestKeptCallOfVersion2IsStillUnderstood(t *testing.T) {
	if *recordTo != "" {
		recordCall(t, Config{Parity: 1})
	}
	kept := readKept(t, "../../testdata/udp-v2.pcap")
	from := netip.MustParseAddrPort("127.0.0.1:40000")
	gate, ready := protocol.NewGate(admit.Policy{}, nil, [32]byte{}, 1, 2), protocol.State{Ready: true}
	setup := bytes.Clone(kept[0].data)
	copy(setup[36:52], gate.Receive(0, from, setup, ready).Reply[16:])
	v := gate.Receive(0, from, setup, ready)
	if !slices.ContainsFunc(kept, func(d datagram) bool { return bytes.Equal(d.data, v.Reply) }) {
		t.Errorf("the answer is % X", v.Reply)
	}
	session := protocol.NewSession2(0, v.Call, true, protocol.Depth{}, [16]byte{}, func(int, dgram.Route, []byte) {})
	session.Link().Open(0, 0, dgram.Route{Remote: from})
	var got []byte
	var err error
	for now := time.Duration(0); err == nil; now += 10 * ms {
		for ; len(kept) > 0 && kept[0].at <= now; kept = kept[1:] {
			// Parity must rebuild the second cell of each group.
			const cellChunk = 1
			if d := kept[0]; d.fromCaller && (d.data[9]>>3 != cellChunk || d.data[13]%3 != 1) {
				session.Receive(d.at, dgram.Route{Remote: from}, d.data)
			}
		}
		var rx isdn.Block
		rx, _, err = session.Tick(now)
		got = append(got, rx.Octets...)
	}
	if !errors.Is(err, io.EOF) || !bytes.Equal(got, keptProgramme()) || session.Status().PacketsRecovered != 4 {
		t.Errorf("%d octets, %v, %+v", len(got), err, session.Status())
	}
}
