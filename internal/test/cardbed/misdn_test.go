//go:build cardbed && linux

package cardbed

import (
	"bytes"
	"encoding/binary"
	"math/bits"
	"net"
	"sync"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/j52/j52/internal/test/cardbed/exchange"
	"github.com/j52/j52/internal/test/cardbed/pattern"
	"github.com/j52/j52/isdn/misdn"
)

// Ports 0 and 1 are BRIs that send to the relay. Ports 2 and 3 are E1s back to back.
const loadL1oIP = `insmod l1oip.ko type=1,1,2,2 id=1,1,1,1 codec=0,0,0,0 \
	ip=127,0,0,1,127,0,0,1,127,0,0,1,127,0,0,1 port=9310,9311,9312,9313 remoteport=9320,9321,9313,9312`

func TestMISDN(t *testing.T) {
	wantRefusal(t, "misdn:0", "mISDN is not loaded")
	shell(t, "insmod mISDN_core.ko")
	wantRefusal(t, "misdn:0", "no such port")
	shell(t, loadL1oIP)
	// Under other names the two are driven as real cards are, on the relay's clock.
	rename(t, 0, "reporter")
	rename(t, 1, "studio")

	t.Run("devices", func(t *testing.T) {
		wantList(t, misdn.List, `misdn:0  "reporter"; BRI; B-channels 1-2`, `misdn:3  "l1oip-e1.4"; E1; B-channels 1-15,17-31`)
		wantRefusal(t, "misdn:0?slots=3", "those that are: 1-2")
	})

	t.Run("BRI call", func(t *testing.T) {
		r := startRelay(t)
		caller, answerer := openBoth(t, "misdn:0/"+studio, "misdn:1?number="+studio)
		a, b := pattern.Connect(t, caller, answerer, 2)
		pattern.Intact(t, time.Second, a, b)
		if x, y := a.Status(), b.Status(); x.Underruns+y.Underruns != 0 || x.Alarm+y.Alarm != "" {
			t.Errorf("%+v, %+v", x, y)
		}

		// l1oip copies what a card would shift out, low bit first. Bit 1 goes
		// first, so each datagram must hold the pattern with its octets reversed.
		var plain, reversed []byte
		for time := range 8000 * 10 {
			o := pattern.Octet(0, time)
			plain, reversed = append(plain, o), append(reversed, bits.Reverse8(o))
		}
		if sent := r.lastSent(exchange.Slot{Leg: 0, Slot: 1}); len(sent) < 64 || !bytes.Contains(reversed, sent) || bytes.Contains(plain, sent) {
			t.Errorf("B1 carries % x", sent)
		}

		survivesStalls(t, a, b, func() {})
		wantRefusal(t, "misdn:0?slots=1", "time slot 1: in use")
		hangUp(t, b, a)
	})

	t.Run("BRI programme", func(t *testing.T) {
		startRelay(t)
		carriesProgramme(t, "misdn:0/"+studio, "misdn:1", false)
	})

	t.Run("leased slots on l1oip itself", func(t *testing.T) {
		a, b := pattern.Connect(t, open(t, "misdn:2?slots=15,17", true), open(t, "misdn:3?slots=15,17", false), 2)
		pattern.Intact(t, time.Second, a, b)
		pattern.Await(t, "layer 1", func() bool { return a.Status().Alarm == "" })
	})

	t.Run("no allocation", func(t *testing.T) { allocatesNothing(t, "misdn:2?slots=1-2") })
}

func rename(t *testing.T, port uint32, name string) {
	const setDeviceName = 0x80184947
	fd, err := unix.Socket(unix.AF_ISDN, unix.SOCK_RAW, 0)
	if err != nil {
		t.Fatal(err)
	}
	defer unix.Close(fd)
	var request [24]byte
	binary.NativeEndian.PutUint32(request[:], port)
	copy(request[4:], name)
	ioctl(t, fd, setDeviceName, &request)
}

// A relay is the network between two l1oip BRIs. libpri serves their D-channels.
// Their B-channels get 128 octets every 16 ms, as an HFC card's do: whatever the
// other end of the call has sent, or idle.
type relay struct {
	conns [2]*net.UDPConn

	mu     sync.Mutex
	queues map[exchange.Slot][]byte
	last   map[exchange.Slot][]byte
}

// An l1oip datagram is: version and flags, an identity of 1, the channel, the
// position of the first octet, and the octets.
const (
	datagramStart  = "\x10\x00\x00\x00\x01"
	datagramHeader = len(datagramStart) + 3
	dChannel       = 3
	relayBlock     = 128
)

func startRelay(t *testing.T) *relay {
	r := &relay{queues: map[exchange.Slot][]byte{}, last: map[exchange.Slot][]byte{}}
	for leg := range r.conns {
		loopback := net.IPv4(127, 0, 0, 1)
		var err error
		if r.conns[leg], err = net.DialUDP("udp4", &net.UDPAddr{IP: loopback, Port: 9320 + leg}, &net.UDPAddr{IP: loopback, Port: 9310 + leg}); err != nil {
			t.Fatal(err)
		}
		t.Cleanup(func() { r.conns[leg].Close() })
	}
	x := exchange.Start(t, "exchange", func(leg int, frame []byte) { r.send(exchange.Slot{Leg: leg, Slot: dChannel}, frame) }, "euro", "ptmp", reporter, studio)
	for leg := range r.conns {
		go r.receive(leg, x)
	}
	go func() {
		for next := time.Now(); t.Context().Err() == nil; next = next.Add(16 * time.Millisecond) {
			time.Sleep(time.Until(next))
			for i := range 4 {
				to := exchange.Slot{Leg: i / 2, Slot: 1 + i%2}
				from, _ := x.Peer(to)
				r.send(to, r.take(from))
			}
		}
	}()
	return r
}

func (r *relay) send(to exchange.Slot, octets []byte) {
	_, _ = r.conns[to.Leg].Write(append(append([]byte(datagramStart), byte(to.Slot), 0, 0), octets...))
}

func (r *relay) receive(leg int, x *exchange.Exchange) {
	for {
		b := make([]byte, 512)
		n, err := r.conns[leg].Read(b)
		if err != nil {
			return
		}
		if n <= datagramHeader {
			continue
		}
		from, octets := exchange.Slot{Leg: leg, Slot: int(b[len(datagramStart)])}, b[datagramHeader:n]
		if from.Slot == dChannel {
			x.Frame(leg, octets)
			continue
		}
		r.mu.Lock()
		if len(r.queues[from]) == 0 {
			// l1oip does not send the idle in front, so put some back.
			r.queues[from] = bytes.Repeat([]byte{0xFF}, 2*relayBlock)
		}
		r.queues[from], r.last[from] = append(r.queues[from], octets...), octets
		r.mu.Unlock()
	}
}

func (r *relay) take(from exchange.Slot) []byte {
	r.mu.Lock()
	defer r.mu.Unlock()
	block := bytes.Repeat([]byte{0xFF}, relayBlock)
	r.queues[from] = r.queues[from][copy(block, r.queues[from]):]
	return block
}

func (r *relay) lastSent(from exchange.Slot) []byte {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.last[from]
}
