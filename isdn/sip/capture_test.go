package sip

import (
	"encoding/binary"
	"fmt"
	"net/netip"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/j52/j52/internal/network/dgram"
	"github.com/j52/j52/internal/test/testenv"
)

// A capture is the system's network, with a record in pcap form of all that the
// sockets under test send and receive.
type capture struct {
	dgram.System
	mu      sync.Mutex
	records []byte
	count   int
}

type tap struct {
	dgram.Socket
	*capture
}

func (c *capture) Bind(a netip.AddrPort) (dgram.Socket, error) {
	if !a.Addr().IsLoopback() {
		return nil, fmt.Errorf("asked to bind %v", a)
	}
	s, err := c.System.Bind(a)
	return tap{s, c}, err
}

func (t tap) Read(p []byte) (int, dgram.Arrival, error) {
	n, from, err := t.Socket.Read(p)
	if err == nil {
		t.record(from.Remote, t.Addr(), p[:n])
	}
	return n, from, err
}

func (t tap) Writer(to dgram.Route) dgram.Writer {
	write := t.Socket.Writer(to)
	return func(p []byte, patience time.Duration) error {
		t.record(t.Addr(), to.Remote, p)
		return write(p, patience)
	}
}

func (c *capture) record(from, to netip.AddrPort, p []byte) {
	c.mu.Lock()
	defer c.mu.Unlock()
	now, size := time.Now(), uint32(28+len(p))
	c.records, _ = binary.Append(c.records, binary.BigEndian, struct {
		Seconds, Micros, Kept, Size uint32
		IP                          [3]uint32
		From, To                    [4]byte
		UDP                         [4]uint16
	}{
		uint32(now.Unix()), uint32(now.Nanosecond() / 1000), size, size,
		[3]uint32{0x45<<24 | size, 0, 64<<24 | 17<<16}, from.Addr().As4(), to.Addr().As4(),
		[4]uint16{from.Port(), to.Port(), uint16(size - 20)},
	})
	c.records = append(c.records, p...)
	c.count++
}

// dissect has tshark read the capture. Every packet must be SIP or RTP to it,
// with nothing malformed and no warning, and each wanted text must appear.
func (c *capture) dissect(t *testing.T, sipPort int, wanted ...string) {
	t.Helper()
	c.mu.Lock()
	defer c.mu.Unlock()
	const rawIP = 101
	file, _ := binary.Append(nil, binary.BigEndian, [6]uint32{0xA1B2C3D4, 2<<16 | 4, 0, 0, 65535, rawIP})
	path := filepath.Join(t.TempDir(), "call.pcap")
	if err := os.WriteFile(path, append(file, c.records...), 0o600); err != nil {
		t.Fatal(err)
	}
	out, err := exec.Command(testenv.Tool(t, "tshark"), "-n", "-r", path, "-d", fmt.Sprintf("udp.port==%d,sip", sipPort),
		"--disable-protocol", "h223", // which it would take any CLEARMODE payload to be
		"-Y", `(sip || rtp) && !_ws.malformed && !(_ws.expert.severity >= "Warning")`).Output()
	if n := strings.Count(string(out), "\n"); err != nil || n != c.count {
		t.Errorf("tshark passes %d of %d packets: %v\n%.3000s", n, c.count, err, out)
	}
	for _, w := range wanted {
		if !strings.Contains(string(out), w) {
			t.Errorf("tshark shows no %q in\n%.3000s", w, out)
		}
	}
}
