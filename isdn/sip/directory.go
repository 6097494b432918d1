package sip

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"

	"github.com/miekg/dns"

	"github.com/j52/j52/internal/network/dgram"
)

// A directory has the DNS records of RFC 3263. A NAPTR or SRV look-up that fails
// gives no records, since the next step is the same either way.
type directory interface {
	naptr(ctx context.Context, domain string) []*dns.NAPTR
	// srv returns records in the order in which to try them (RFC 2782).
	srv(ctx context.Context, name string) []*net.SRV
	// addresses returns at least one, or an error.
	addresses(ctx context.Context, host string) ([]netip.Addr, error)
}

// nameServers is the directory of a real network.
type nameServers struct {
	resolver *net.Resolver
	// servers are asked for NAPTR, which the resolver does not know.
	servers func() []string
}

func systemDNS() nameServers {
	return nameServers{net.DefaultResolver, func() (servers []string) {
		conf, err := dns.ClientConfigFromFile("/etc/resolv.conf")
		if err != nil { // as on Windows
			return nil
		}
		for _, host := range conf.Servers {
			servers = append(servers, net.JoinHostPort(host, conf.Port))
		}
		return servers
	}}
}

// naptr asks all the servers at once, since there is no time to wait for a dead one.
func (n nameServers) naptr(ctx context.Context, domain string) (records []*dns.NAPTR) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	servers := n.servers()
	replies := make(chan *dns.Msg, len(servers))
	for _, server := range servers {
		go func() {
			reply := askNAPTR(ctx, "udp", server, domain)
			if reply != nil && reply.Truncated {
				reply = askNAPTR(ctx, "tcp", server, domain)
			}
			replies <- reply
		}()
	}
	for range servers {
		reply := <-replies
		if reply == nil || reply.Rcode != dns.RcodeSuccess && reply.Rcode != dns.RcodeNameError {
			continue
		}
		for _, rr := range reply.Answer {
			if record, ok := rr.(*dns.NAPTR); ok {
				records = append(records, record)
			}
		}
		break
	}
	return records
}

// askNAPTR returns a server's reply, or nil.
func askNAPTR(ctx context.Context, network, server, domain string) *dns.Msg {
	client := dns.Client{Net: network, Timeout: replyLimit}
	conn, err := client.DialContext(ctx, server)
	if err != nil {
		return nil
	}
	defer conn.Close()
	defer context.AfterFunc(ctx, func() { _ = conn.Close() })() // the library heeds only deadlines
	reply, _, _ := client.ExchangeWithConnContext(ctx, new(dns.Msg).SetQuestion(dns.Fqdn(domain), dns.TypeNAPTR), conn)
	return reply
}

func (n nameServers) srv(ctx context.Context, name string) []*net.SRV {
	_, records, _ := n.resolver.LookupSRV(ctx, "", "", name)
	return records
}

func (n nameServers) addresses(ctx context.Context, host string) ([]netip.Addr, error) {
	addrs, err := n.resolver.LookupNetIP(ctx, "ip", host)
	if len(addrs) == 0 {
		return nil, fmt.Errorf("cannot find the host %q: %w", host, cmp.Or(err, errors.New("it has no address")))
	}
	return addrs, nil
}

// hostsOnly is the directory of a network that knows one address for each name.
type hostsOnly struct{ network dgram.Network }

func (hostsOnly) naptr(context.Context, string) []*dns.NAPTR { return nil }

func (hostsOnly) srv(context.Context, string) []*net.SRV { return nil }

func (h hostsOnly) addresses(ctx context.Context, host string) ([]netip.Addr, error) {
	addr, err := h.network.Lookup(ctx, host)
	return []netip.Addr{addr}, err
}
