package sip

import (
	"cmp"
	"context"
	"net"
	"net/netip"
	"strings"
)

// resolve finds a place's address. A name with no port is first looked up as an
// SRV record (RFC 3263 4.2).
func (c *config) resolve(ctx context.Context, p place) (hop, error) {
	if _, literal := p.addr(); !literal && p.port == 0 && p.host != "localhost" {
		if _, records, _ := net.DefaultResolver.LookupSRV(ctx, "sip", "udp", p.host); len(records) > 0 {
			p = place{records[0].Target, int(records[0].Port)}
		}
	}
	addr, err := c.network.Lookup(ctx, strings.Trim(p.host, "[]"))
	return hop{AddrPort: netip.AddrPortFrom(addr, uint16(cmp.Or(p.port, defaultPort))), transport: overUDP}, err
}
