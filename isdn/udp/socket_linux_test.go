package udp

import (
	"net/netip"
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
		raw.Control(func(fd uintptr) { unix.SetsockoptInt(int(fd), option[0], option[1], 1) })
		s.path(route{remote: s.addr()}).send([]byte{1})
		control := make([]byte, 64)
		s.conn.SetReadDeadline(time.Now().Add(patience))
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
		if err := s.learnLocalAddresses(); err != nil {
			t.Fatal(err)
		}
		routes := make(chan route, 1)
		s.serve(func(r route, _ []byte) { routes <- r })
		p := s.path(route{s.addr(), netip.MustParseAddr(source)})
		if p.send([]byte{1}); p.failed.Load() {
			t.Fatalf("cannot send from %s", source)
		}
		if r := <-routes; r.remote.Addr().String() != source || r.local != s.addr().Addr() {
			t.Errorf("from %s to %s came as %v", source, bound, r)
		}
	}
}
