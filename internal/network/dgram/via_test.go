package dgram

import (
	"fmt"
	"net/netip"
	"slices"
	"testing"
)

func TestChooseWay(t *testing.T) {
	addrs := func(texts ...string) (list []netip.Addr) {
		for _, s := range texts {
			list = append(list, netip.MustParseAddr(s))
		}
		return list
	}
	all := []iface{
		{"lo", true, true, addrs("127.0.0.1", "::1")},
		{"wwan0", true, false, addrs("fe80::1", "10.0.0.2")},
		{"wwan1", true, false, addrs("fe80::2", "2001:db8::2")},
		{"wlan0", false, false, addrs("10.1.0.2")},
	}
	for _, c := range []struct{ via, remote, want string }{
		{"wwan0", "192.0.2.1", "wwan0 10.0.0.2 false"},
		{"10.0.0.2", "192.0.2.1", "wwan0 10.0.0.2 true"},
		{"wwan1", "2001:db8:1::1", "wwan1 2001:db8::2 false"},
		{"wwan1", "fe80::9", "wwan1 fe80::2%wwan1 false"},
		{"127.0.0.2", "127.0.0.1", " 127.0.0.2 true"},
		{"wwan0", "127.0.0.1", " 10.0.0.2 false"},
		{"wwan2", "192.0.2.1", "there is no interface wwan2"},
		{"wlan0", "192.0.2.1", "wlan0 is down"},
		{"10.1.0.2", "192.0.2.1", "wlan0 is down"},
		{"wwan1", "192.0.2.1", "wwan1 has no IPv4 address"},
		{"wwan0", "2001:db8:1::1", "wwan0 has no IPv6 address"},
		{"10.0.0.3", "192.0.2.1", "no interface has the address 10.0.0.3"},
		{"10.0.0.2", "2001:db8:1::1", "10.0.0.2 is an IPv4 address, and cannot reach 2001:db8:1::1"},
		{"lo", "192.0.2.1", "lo leads only to this machine, and not to 192.0.2.1"},
	} {
		w, err := chooseWay(all, c.via, netip.MustParseAddr(c.remote))
		got := fmt.Sprint(err)
		if err == nil {
			got = fmt.Sprintf("%s %v %v", w.device, w.local, w.fixed)
		}
		if got != c.want {
			t.Errorf("via %s to %s: got %q, want %q", c.via, c.remote, got, c.want)
		}
	}
}

func TestBindViaLoopback(t *testing.T) {
	far := bind(t, "127.0.0.1:0")
	all, err := interfaces()
	n := slices.IndexFunc(all, func(i iface) bool { return i.loopback })
	if n < 0 {
		t.Skip("needs a loopback interface:", err)
	}
	for _, via := range []string{all[n].name, "127.0.0.1"} {
		s, err := System{}.BindVia(via, far.Addr().Addr())
		if err != nil {
			t.Fatal(err)
		}
		defer s.Close()
		if err := SendTo(s, []byte("x"), far.Addr()); err != nil {
			t.Fatal(err)
		}
		if _, from, err := far.Read(make([]byte, 1)); err != nil || from.Remote != s.Addr() {
			t.Errorf("via %s: came from %v, not %v: %v", via, from, s.Addr(), err)
		}
	}
}
