package main

import (
	"net"
	"net/netip"
	"sync"
	"sync/atomic"
	"time"

	"github.com/j52/j52/internal/network/netem"
)

// pathDelay is each path's own delay, each way.
const pathDelay = 20 * time.Millisecond

// A relay stands between a caller and a listener on loopback, with a port for each
// path. Out is from the caller. The paths are clean until begin is called.
type relay struct {
	// addresses are what the caller dials.
	addresses []string
	sockets   []*net.UDPConn
	readers   sync.WaitGroup

	clean, faulty *netem.Network
	network       atomic.Pointer[netem.Network]
	// What has been sent in each direction, with headers, whether or not it arrived.
	octets, packets [2]atomic.Int64
}

// A traffic is a count of what was sent in each direction.
type traffic struct{ octets, packets [2]int64 }

func listenLoopback() (*net.UDPConn, error) {
	return net.ListenUDP("udp4", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1)})
}

func delayed(plan netem.Plan) netem.Plan {
	plan.Each(func(f *netem.Faults) { f.Delay = pathDelay })
	return plan
}

func newRelay(listener string, paths int) (*relay, error) {
	to, err := netip.ParseAddrPort(listener)
	if err != nil {
		return nil, err
	}
	r := &relay{clean: netem.NewNetwork(delayed(netem.Plan{}), 0)}
	r.network.Store(r.clean)
	for range 2 * paths {
		socket, err := listenLoopback()
		if err != nil {
			r.close()
			return nil, err
		}
		r.sockets = append(r.sockets, socket)
	}
	for path := range paths {
		front, back := r.sockets[2*path], r.sockets[2*path+1]
		var caller, called atomic.Pointer[netip.AddrPort]
		called.Store(&to)
		r.addresses = append(r.addresses, front.LocalAddr().String())
		r.readers.Go(func() { r.forward(path, netem.Out, front, back, &caller, &called) })
		r.readers.Go(func() { r.forward(path, netem.In, back, front, &called, &caller) })
	}
	return r, nil
}

// forward carries one direction of a path, and keeps the sender's latest address in source.
func (r *relay) forward(path int, d netem.Direction, from, to *net.UDPConn, source, target *atomic.Pointer[netip.AddrPort]) {
	deliver := func(datagram []byte) {
		if address := target.Load(); address != nil {
			_, _ = to.WriteToUDPAddrPort(datagram, *address) // fails only once the run is over
		}
	}
	buffer := make([]byte, 1<<16)
	for {
		n, sender, err := from.ReadFromUDPAddrPort(buffer)
		if err != nil {
			return
		}
		source.Store(&sender)
		r.octets[d].Add(int64(n + netem.Headers))
		r.packets[d].Add(1)
		r.network.Load().Carry(path, d, buffer[:n], deliver)
	}
}

// begin starts a plan's faults, with its time counted from now.
func (r *relay) begin(plan netem.Plan, seed uint64) {
	r.faulty = netem.NewNetwork(delayed(plan), seed)
	r.network.Store(r.faulty)
}

// take returns the traffic since it was last called.
func (r *relay) take() (t traffic) {
	for d := range t.octets {
		t.octets[d], t.packets[d] = r.octets[d].Swap(0), r.packets[d].Swap(0)
	}
	return t
}

func (r *relay) close() {
	for _, socket := range r.sockets {
		socket.Close()
	}
	r.readers.Wait()
	r.clean.Close()
	if r.faulty != nil {
		r.faulty.Close()
	}
}
