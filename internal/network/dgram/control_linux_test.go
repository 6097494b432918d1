package dgram

import (
	"net"
	"net/netip"
	"os"
	"testing"
	"time"

	"golang.org/x/sys/unix"
)

func TestDSCPIsOnTheDatagrams(t *testing.T) {
	for address, option := range map[string][2]int{
		"127.0.0.1:0": {unix.IPPROTO_IP, unix.IP_RECVTOS},
		"[::1]:0":     {unix.IPPROTO_IPV6, unix.IPV6_RECVTCLASS},
	} {
		s := bind(t, address)
		_ = s.raw.Control(func(fd uintptr) { _ = unix.SetsockoptInt(int(fd), unix.SOL_SOCKET, unix.SO_TIMESTAMPNS, 0) })
		s.enable(option[0], option[1])
		if err := s.SetDSCP(Expedited); err != nil {
			t.Fatal(err)
		}
		_ = SendTo(s, []byte{1}, s.Addr())
		control := make([]byte, 64)
		if _, _, _, _, err := s.conn.ReadMsgUDPAddrPort(make([]byte, 1), control); err != nil || control[unix.CmsgLen(0)] != 46<<2 {
			t.Errorf("%s: % X, %v", address, control, err)
		}
	}
}

func TestRepliesCanChooseTheirSource(t *testing.T) {
	sendToSelf(t, bind(t, "127.0.0.1:0"), "127.0.0.2")
	sendToSelf(t, bind(t, "[::1]:0"), "::1")
}

func TestArrivalIsTimedByTheKernel(t *testing.T) {
	const wait = 20 * time.Millisecond
	s := bind(t, "127.0.0.1:0")
	for { // the kernel takes a moment to begin stamping
		_ = SendTo(s, []byte{1}, s.Addr())
		time.Sleep(wait)
		_, from, err := s.Read(make([]byte, 1))
		if err != nil {
			t.Fatal("no datagram seemed to have waited")
		}
		if from.Age >= wait {
			return
		}
	}
}

// mapped returns an IPv6 socket that meets IPv4 callers, as one on every interface does.
func mapped(t *testing.T) *socket {
	fd, err := unix.Socket(unix.AF_INET6, unix.SOCK_DGRAM, 0)
	if err != nil {
		t.Skipf("needs IPv6: %v", err)
	}
	f := os.NewFile(uintptr(fd), "socket")
	defer f.Close()
	_ = unix.SetsockoptInt(fd, unix.IPPROTO_IPV6, unix.IPV6_V6ONLY, 0)
	if err := unix.Bind(fd, &unix.SockaddrInet6{Addr: netip.MustParseAddr("127.0.0.1").As16()}); err != nil {
		t.Fatal(err)
	}
	conn, err := net.FilePacketConn(f)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { conn.Close() })
	return newSocket(conn.(*net.UDPConn))
}

func TestIPv4OnAnIPv6Socket(t *testing.T) { sendToSelf(t, mapped(t), "127.0.0.2") }

func sendToSelf(t *testing.T, s *socket, source string) {
	s.learnLocalAddresses()
	if err := s.Writer(Route{s.Addr(), netip.MustParseAddr(source)})([]byte{1}, 0); err != nil {
		t.Fatalf("cannot send from %s: %v", source, err)
	}
	if _, r, err := s.Read(make([]byte, 1)); err != nil || r.Remote.Addr().String() != source || r.Local.Unmap() != s.Addr().Addr() {
		t.Errorf("from %s to %v came as %v: %v", source, s.Addr(), r, err)
	}
}

func TestARefusalIsSeenAndCostsNoOtherDatagram(t *testing.T) {
	for _, s := range []*socket{bind(t, "127.0.0.1:0"), bind(t, "[::1]:0"), mapped(t)} {
		s.WatchRefusals()
		host := netip.AddrPortFrom(s.Addr().Addr(), 0).String()
		live, dead := bind(t, host), bind(t, host)
		dead.Close()
		for i := 0; i < 100 || !s.Refused(dead.Addr(), time.Minute); i++ {
			_ = SendTo(s, []byte{1}, dead.Addr())
			if err := SendTo(s, []byte{2}, live.Addr()); err != nil {
				t.Fatal(err)
			}
			if _, _, err := live.Read(make([]byte, 1)); err != nil {
				t.Fatalf("%v: no refusal, or a datagram lost", s.Addr())
			}
		}
		if s.Refused(live.Addr(), time.Minute) || s.Refused(dead.Addr(), 0) {
			t.Errorf("%v: a refusal that is another's, or too old, was reported", s.Addr())
		}
	}
}
