package sip

import (
	"cmp"
	"context"
	"fmt"
	"net"
	"net/netip"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/miekg/dns"
)

const (
	// stragglerLimit is how long other look-ups may go on once there is enough to
	// call with. Some routers never answer a NAPTR query.
	stragglerLimit = 500 * time.Millisecond
	// maxTargets bounds the records of each kind that are followed, and the hops tried.
	maxTargets = 8
)

// A service is a transport's names in DNS (RFC 3263 4.1).
type service struct {
	transport  transport
	naptr, srv string
}

// services is in the order to use where a domain states none.
var services = []service{
	{overUDP, "SIP+D2U", "_sip._udp."},
	{overTCP, "SIP+D2T", "_sip._tcp."},
	{overTLS, "SIPS+D2T", "_sips._tcp."},
}

// A server is a host that takes SIP for a domain.
type server struct {
	place
	transport transport
}

// resolve returns the hops to a place, best first (RFC 3263 4). There is at least
// one, or an error.
func (c *config) resolve(ctx context.Context, p place) ([]hop, error) {
	usual := cmp.Or(c.transport, overUDP)
	servers := []server{{place{p.host, cmp.Or(p.port, usual.defaultPort())}, usual}}
	if _, literal := p.addr(); !literal && p.port == 0 && !strings.EqualFold(p.host, "localhost") {
		listed := c.serversOf(ctx, p.host)
		if slices.ContainsFunc(listed, func(s server) bool { return s.transport == usual }) {
			servers = nil
		}
		servers = slices.DeleteFunc(append(listed, servers...), func(s server) bool { return s.host == "." })
		if len(servers) == 0 {
			return nil, fmt.Errorf("the SRV record of %s says that it takes no SIP over %s", p.host, usual)
		}
		servers = servers[:min(len(servers), maxTargets)]
	}

	addrs, errs := make([][]netip.Addr, len(servers)), make([]error, len(servers))
	together(ctx, len(servers), func(ctx context.Context, i int) bool {
		addrs[i], errs[i] = c.addressesOf(ctx, servers[i].place)
		return errs[i] == nil
	})
	var hops []hop
	for i, s := range servers {
		for _, addr := range addrs[i] {
			h := hop{AddrPort: netip.AddrPortFrom(addr, uint16(s.port)), transport: s.transport}
			if h.transport == overTLS {
				h.name = certifiedName(p.host) // not the SRV target, which a forged reply could choose (RFC 5922)
			}
			if !slices.Contains(hops, h) {
				hops = append(hops, h)
			}
		}
	}
	if len(hops) == 0 {
		return nil, errs[0]
	}
	return hops, nil
}

// serversOf returns what a domain's NAPTR and SRV records list. It asks for the
// usual SRV names along with NAPTR, which saves a round trip.
func (c *config) serversOf(ctx context.Context, domain string) (servers []server) {
	dir := c.directory()
	wanted := slices.DeleteFunc(slices.Clone(services), func(s service) bool { return c.transport != "" && s.transport != c.transport })
	var pointers []*dns.NAPTR
	records := make([][]*net.SRV, len(wanted))
	together(ctx, len(wanted)+1, func(ctx context.Context, i int) bool {
		if i < len(wanted) {
			records[i] = dir.srv(ctx, wanted[i].srv+domain)
		} else if c.transport == "" {
			pointers = dir.naptr(ctx, domain)
		}
		return i == 0
	})
	known := map[string][]*net.SRV{}
	for i, s := range wanted {
		known[dns.CanonicalName(s.srv+domain)] = records[i]
		servers = append(servers, serversIn(records[i], s.transport)...)
	}
	if chosen := follow(ctx, dir, pointers, known); len(chosen) > 0 {
		return chosen
	}
	return servers
}

// follow returns the servers that NAPTR records lead to. known has the SRV records
// that have been fetched already.
func follow(ctx context.Context, dir directory, pointers []*dns.NAPTR, known map[string][]*net.SRV) []server {
	serviceOf := func(p *dns.NAPTR) int {
		return slices.IndexFunc(services, func(s service) bool { return strings.EqualFold(s.naptr, p.Service) })
	}
	pointers = slices.DeleteFunc(slices.Clone(pointers), func(p *dns.NAPTR) bool { return serviceOf(p) < 0 || !strings.EqualFold(p.Flags, "s") })
	slices.SortStableFunc(pointers, func(a, b *dns.NAPTR) int {
		return cmp.Or(cmp.Compare(a.Order, b.Order), cmp.Compare(a.Preference, b.Preference))
	})
	servers := make([][]server, min(len(pointers), maxTargets))
	together(ctx, len(servers), func(ctx context.Context, i int) bool {
		records := known[dns.CanonicalName(pointers[i].Replacement)]
		if len(records) == 0 {
			records = dir.srv(ctx, pointers[i].Replacement)
		}
		servers[i] = serversIn(records, services[serviceOf(pointers[i])].transport)
		return len(records) > 0
	})
	return slices.Concat(servers...)
}

func serversIn(records []*net.SRV, t transport) (servers []server) {
	for _, r := range records {
		servers = append(servers, server{place{r.Target, int(r.Port)}, t})
	}
	return servers
}

// addressesOf puts IPv4 first, which every gateway has, so that both ends choose alike.
func (c *config) addressesOf(ctx context.Context, p place) ([]netip.Addr, error) {
	if addr, literal := p.addr(); literal {
		return []netip.Addr{addr}, nil
	}
	if strings.EqualFold(p.host, "localhost") { // RFC 6761 6.3
		return []netip.Addr{netip.AddrFrom4([4]byte{127, 0, 0, 1})}, nil
	}
	found, err := c.directory().addresses(ctx, p.host)
	if err != nil {
		return nil, err
	}
	var v4, v6 []netip.Addr
	for _, addr := range found {
		if addr.Unmap().Is4() {
			v4 = append(v4, addr.Unmap())
		} else {
			v6 = append(v6, addr)
		}
	}
	return slices.Concat(v4[:min(len(v4), maxTargets)], v6[:min(len(v6), maxTargets)]), nil
}

// together runs n look-ups at once. When one reports that it has found enough, the
// others have stragglerLimit left.
func together(ctx context.Context, n int, lookUp func(ctx context.Context, i int) (enough bool)) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	var all sync.WaitGroup
	for i := range n {
		all.Go(func() {
			if lookUp(ctx, i) {
				time.AfterFunc(stragglerLimit, cancel)
			}
		})
	}
	all.Wait()
}
