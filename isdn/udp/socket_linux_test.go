package udp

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
		s, err := bind(netip.MustParseAddrPort(address), settings{Config: Config{DSCP: 46}})
		if err != nil {
			t.Skipf("needs %s: %v", address, err)
		}
		defer s.close()
		raw, _ := s.conn.SyscallConn()
		_ = raw.Control(func(fd uintptr) {
			_ = unix.SetsockoptInt(int(fd), unix.SOL_SOCKET, unix.SO_TIMESTAMPNS, 0)
			_ = unix.SetsockoptInt(int(fd), option[0], option[1], 1)
		})
		s.path(route{remote: s.addr()}).send([]byte{1})
		control := make([]byte, 64)
		_ = s.conn.SetReadDeadline(time.Now().Add(patience))
		if _, _, _, _, err := s.conn.ReadMsgUDPAddrPort(make([]byte, 1), control); err != nil || control[unix.CmsgLen(0)] != 46<<2 {
			t.Errorf("%s: % X, %v", address, control, err)
		}
	}
}

func TestRepliesCanChooseTheirSource(t *testing.T) {
	for bound, source := range map[string]string{"127.0.0.1:0": "127.0.0.2", "[::1]:0": "::1"} {
		s, err := bind(netip.MustParseAddrPort(bound), settings{})
		if err != nil {
			t.Skipf("needs %s: %v", bound, err)
		}
		defer s.close()
		sendToSelf(t, s, source)
	}
}

func TestArrivalIsTimedByTheKernel(t *testing.T) {
	s, err := bind(netip.MustParseAddrPort("127.0.0.1:0"), settings{})
	if err != nil {
		t.Fatal(err)
	}
	defer s.close()
	// Each datagram waits in the kernel while the one before is handled. The
	// kernel takes a moment to begin stamping.
	p, waited := s.path(route{remote: s.addr()}), make(chan time.Duration, 1)
	s.serve(func(_ route, at time.Duration, _ []byte) {
		if wait := s.now() - at; wait >= 20*ms || at > patience {
			waited <- wait
			return
		}
		p.send([]byte{1})
		time.Sleep(20 * ms)
	})
	p.send([]byte{1})
	if wait := <-waited; wait < 20*ms {
		t.Errorf("a datagram seems to have waited %v", wait)
	}
}

// A listener on every interface meets IPv4 callers on an IPv6 socket.
func TestIPv4OnAnIPv6Socket(t *testing.T) {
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
	s := &socket{conn: conn.(*net.UDPConn), is6: true}
	defer s.close()
	sendToSelf(t, s, "127.0.0.2")
}

func sendToSelf(t *testing.T, s *socket, source string) {
	if err := s.learnLocalAddresses(); err != nil {
		t.Fatal(err)
	}
	routes := make(chan route, 1)
	s.serve(func(r route, _ time.Duration, _ []byte) { routes <- r })
	p := s.path(route{s.addr(), netip.MustParseAddr(source)})
	if p.send([]byte{1}); p.failed.Load() {
		t.Fatalf("cannot send from %s", source)
	}
	if r := <-routes; r.remote.Addr().String() != source || r.local.Unmap() != s.addr().Addr() {
		t.Errorf("from %s to %v came as %v", source, s.addr(), r)
	}
}
