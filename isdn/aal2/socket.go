package aal2

import (
	"context"
	"fmt"
	"net/netip"
	"slices"

	"github.com/j52/j52/internal/network/dgram"
	"github.com/j52/j52/isdn/internal/atm"
	"github.com/j52/j52/isdn/internal/cps"
)

// maxDatagram bounds what is read: a jumbo frame of cells.
const maxDatagram = 170 * atm.CellSize

// resolve finds the address in the line's name. With no host it is every
// interface.
func (c *config) resolve(ctx context.Context) (netip.AddrPort, error) {
	if c.host == "" {
		return netip.AddrPortFrom(netip.IPv4Unspecified(), c.port), nil
	}
	addr, err := dgram.Lookup(ctx, c.host)
	if err != nil {
		return netip.AddrPort{}, fmt.Errorf("aal2: %w", err)
	}
	return netip.AddrPortFrom(addr, c.port), nil
}

// unpack gives deliver the packets in a datagram's cells of one channel, and
// reports whether there was any such cell.
func unpack(datagram []byte, channel atm.Channel, d *cps.Demux, deliver func(cps.Packet)) (ours bool) {
	for cell := range slices.Chunk(datagram, atm.CellSize) {
		if c, payload, err := atm.Parse(cell); err == nil && c == channel {
			d.Cell(payload, deliver)
			ours = true
		}
	}
	return ours
}
