package admit

import (
	"errors"
	"net/netip"
	"testing"
)

func allow(networks ...string) (p Policy) {
	for _, n := range networks {
		p.Allow = append(p.Allow, netip.MustParsePrefix(n))
	}
	return p
}

func TestListeningBeyondLoopbackNeedsProtection(t *testing.T) {
	for text, exposed := range map[string]bool{
		"127.0.0.1": false, "127.9.9.9": false, "::1": false, "::ffff:127.0.0.1": false,
		"": true, "0.0.0.0": true, "::": true, "192.0.2.1": true, "2001:db8::1": true, "fe80::1%eth0": true,
	} {
		local, _ := netip.ParseAddr(text)
		if err := (Policy{}).CheckListen(local); errors.Is(err, ErrExposed) != exposed {
			t.Errorf("%q with no protection: %v", text, err)
		}
		for _, p := range []Policy{{Keyed: true}, {Open: true}, allow("192.0.2.0/24")} {
			if err := p.CheckListen(local); err != nil {
				t.Errorf("%q with %+v: %v", text, p, err)
			}
		}
	}
	if (Policy{Allow: []netip.Prefix{{}}}).CheckListen(netip.IPv6Loopback()) == nil {
		t.Error("an invalid network passed")
	}
}

func TestAdmits(t *testing.T) {
	narrowed := allow("192.0.2.0/24")
	narrowed.Open, narrowed.Keyed = true, true
	for _, c := range []struct {
		policy Policy
		remote string
		want   bool
	}{
		{Policy{}, "127.0.0.1", true},
		{Policy{}, "192.0.2.1", false},
		{Policy{Open: true}, "192.0.2.1", true},
		{Policy{Keyed: true}, "192.0.2.1", true},
		{narrowed, "192.0.2.1", true},
		{narrowed, "::ffff:192.0.2.1", true},
		{narrowed, "192.0.3.1", false},
		{narrowed, "127.0.0.1", false},
		{allow("::ffff:192.0.2.0/120"), "192.0.2.7", true},
		{allow("192.0.2.0/24", "fe80::/10"), "fe80::1%eth0", true},
	} {
		if got := c.policy.Admits(netip.MustParseAddr(c.remote)); got != c.want {
			t.Errorf("%+v admits %s: %v", c.policy, c.remote, got)
		}
	}
}
