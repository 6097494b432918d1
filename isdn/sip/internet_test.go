package sip

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/netip"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	sipgo "github.com/emiago/sipgo/sip"
	"github.com/miekg/dns"
)

// An internet is a bed that also has TCP and DNS in memory.
type internet struct {
	*bed
	// These are set before a line opens.
	hosts     map[string]string // addresses with spaces between
	services  map[string][]*net.SRV
	pointers  map[string][]*dns.NAPTR
	deafNAPTR bool

	tcpMu     sync.Mutex
	listeners map[netip.AddrPort]*memoryListener
	pipes     []net.Conn
	port      uint16
}

func simulateInternet(t *testing.T, f func(n *internet)) {
	t.Helper()
	simulate(t, func(b *bed) {
		n := &internet{bed: b, listeners: map[netip.AddrPort]*memoryListener{}}
		b.Cleanup(n.cut)
		f(n)
	})
}

func (n *internet) use(spec string, o Options) *user {
	return use(n.T, n.open(n.T, spec, o, n), o.Channels)
}

func (n *internet) Source(netip.AddrPort) (netip.Addr, error) {
	return netip.MustParseAddr("127.0.0.9"), nil
}

func (n *internet) naptr(ctx context.Context, domain string) []*dns.NAPTR {
	if n.deafNAPTR {
		<-ctx.Done()
	}
	return n.pointers[domain]
}

func (n *internet) srv(_ context.Context, name string) []*net.SRV { return n.services[name] }

func (n *internet) addresses(_ context.Context, host string) (addrs []netip.Addr, err error) {
	for text := range strings.FieldsSeq(n.hosts[host]) {
		addrs = append(addrs, netip.MustParseAddr(text))
	}
	if addrs == nil {
		return nil, errors.New("no such host")
	}
	return addrs, nil
}

type memoryListener struct {
	net.Listener
	waiting chan net.Conn
	ctx     context.Context
	close   func()
}

func (l *memoryListener) Accept() (net.Conn, error) {
	select {
	case conn := <-l.waiting:
		return conn, nil
	case <-l.ctx.Done():
		return nil, net.ErrClosed
	}
}

func (l *memoryListener) Close() error {
	l.close()
	return nil
}

func (n *internet) listenTCP(at netip.AddrPort) (net.Listener, error) {
	n.tcpMu.Lock()
	defer n.tcpMu.Unlock()
	l := &memoryListener{waiting: make(chan net.Conn, 16)}
	l.ctx, l.close = context.WithCancel(context.Background())
	n.listeners[at] = l
	return l, nil
}

type memoryConn struct {
	net.Conn
	local, remote netip.AddrPort
}

func (c memoryConn) LocalAddr() net.Addr  { return net.TCPAddrFromAddrPort(c.local) }
func (c memoryConn) RemoteAddr() net.Addr { return net.TCPAddrFromAddrPort(c.remote) }

// dialTCP joins two pipes by a relay, which gives each direction a little buffer.
// It never has the port that is asked for.
func (n *internet) dialTCP(_ context.Context, local, to netip.AddrPort) (net.Conn, error) {
	n.tcpMu.Lock()
	l := n.listeners[to]
	if l == nil || l.ctx.Err() != nil {
		n.tcpMu.Unlock()
		return nil, errors.New("connection refused")
	}
	n.port++
	from := netip.AddrPortFrom(local.Addr(), 50000+n.port)
	near, a := net.Pipe()
	b, far := net.Pipe()
	n.pipes = append(n.pipes, a, b)
	n.tcpMu.Unlock()
	relay := func(to, from net.Conn) {
		_, _ = io.Copy(to, from)
		to.Close()
	}
	go relay(a, b)
	go relay(b, a)
	l.waiting <- memoryConn{far, to, from}
	return memoryConn{near, from, to}, nil
}

// cut breaks every connection.
func (n *internet) cut() {
	n.tcpMu.Lock()
	defer n.tcpMu.Unlock()
	for _, p := range n.pipes {
		p.Close()
	}
}

// A talker is one end of a connection, whose every message a test writes out.
type talker struct {
	*internet
	net.Conn
	r *bufio.Reader
}

func (n *internet) connect(from string) *talker {
	conn, err := n.dialTCP(n.Context(), netip.MustParseAddrPort(from+":0"), netip.MustParseAddrPort(studio))
	if err != nil {
		n.Fatal(err)
	}
	synctest.Wait()
	return &talker{n, conn, bufio.NewReader(conn)}
}

// server listens, and returns what waits for a connection.
func (n *internet) server(at string) (accept func(within time.Duration) *talker) {
	l, _ := n.listenTCP(netip.MustParseAddrPort(at))
	return func(within time.Duration) *talker {
		n.Helper()
		select {
		case conn := <-l.(*memoryListener).waiting:
			return &talker{n, conn, bufio.NewReader(conn)}
		case <-time.After(within + time.Microsecond):
			n.Fatalf("at %v, still no connection to %s\n%s", n.now(), at, n.logged())
			return nil
		}
	}
}

func (k *talker) say(text string) {
	_, _ = io.WriteString(k.Conn, text)
	synctest.Wait()
}

// text writes out a request from ann.
func (k *talker) text(method, tag string, cseq int, body string) string {
	return fmt.Sprintf("%s sip:studio@%s SIP/2.0\r\nVia: SIP/2.0/TCP 127.0.0.2:5070;branch=z9hG4bK%[1]s%[3]d\r\nFrom: <sip:ann@example.net>;tag=far\r\n"+
		"To: <sip:studio@%[2]s>%[4]s\r\nCall-ID: call-1\r\nCSeq: %[3]d %[1]s\r\nContact: <sip:ann@127.0.0.2:5070;transport=tcp>\r\nl: %[5]d\r\n\r\n%[6]s",
		method, studio, cseq, tag, len(body), body)
}

// call makes a call with no media, and returns our tag.
func (k *talker) call() string {
	k.Helper()
	k.say(k.text("INVITE", "", 1, describe("127.0.0.2", held)))
	tag := ";tag=" + k.hear(0, "SIP/2.0 200", ";transport=tcp>").To().Params.GetOr("tag", "")
	k.say(k.text("ACK", tag, 1, ""))
	return tag
}

// hear returns the next message, which must come in time and hold each wanted piece.
func (k *talker) hear(within time.Duration, wanted ...string) sipgo.Message {
	k.Helper()
	_ = k.SetReadDeadline(time.Now().Add(within + time.Microsecond))
	for next, _ := k.r.Peek(2); string(next) == "\r\n"; next, _ = k.r.Peek(2) {
		_, _ = k.r.Discard(2)
	}
	text, err := readMessage(k.r)
	if err != nil {
		k.Fatalf("at %v, no %q: %v\n%s", k.now(), wanted, err, k.logged())
	}
	for _, w := range wanted {
		if !strings.Contains(string(text), w) {
			k.Fatalf("at %v, no %q in\n%s", k.now(), w, text)
		}
	}
	m, err := sipgo.ParseMessage(text)
	if err != nil {
		k.Fatal(err)
	}
	return m
}

func (k *talker) respond(req sipgo.Message, code int) {
	res := sipgo.NewResponseFromRequest(req.(*sipgo.Request), code, "Reason", nil)
	res.To().Params.Add("tag", "far")
	k.say(res.String())
}

// closedWithin reads on, and reports whether the other end closes in that time.
func (k *talker) closedWithin(d time.Duration) bool {
	_ = k.SetReadDeadline(time.Now().Add(d + time.Microsecond))
	_, err := io.Copy(io.Discard, k.r)
	return err == nil
}
