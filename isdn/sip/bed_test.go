package sip

import (
	"bytes"
	"context"
	"fmt"
	"log/slog"
	"net/netip"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	sipgo "github.com/emiago/sipgo/sip"

	"github.com/j52/j52/internal/network/dgram"
	"github.com/j52/j52/internal/network/dgram/dgramtest"
	"github.com/j52/j52/isdn"
)

const (
	ms       = time.Millisecond
	studio   = "127.0.0.1:5060"
	password = "correct horse"
)

// logBook keeps what is logged, at every level.
type logBook struct {
	mu   sync.Mutex
	text bytes.Buffer
}

func (b *logBook) Write(p []byte) (int, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.text.Write(p)
}

func (b *logBook) logged() string {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.text.String()
}

func (b *logBook) open(t *testing.T, spec string, o Options, n dgram.Network) isdn.Port {
	t.Helper()
	o.Log = slog.New(slog.NewTextHandler(b, &slog.HandlerOptions{Level: slog.LevelDebug}))
	port, err := open(spec, o, n)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		if port.Close(); strings.Contains(b.logged(), password) {
			t.Errorf("the password is in the log:\n%s", b.logged())
		}
	})
	return port
}

func passwordFile(t *testing.T, content string) string {
	path := filepath.Join(t.TempDir(), "password")
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

// A bed is a network in memory, on a simulated clock.
type bed struct {
	*testing.T
	dgramtest.Net
	logBook
	start time.Time
	peers int
}

func simulate(t *testing.T, f func(b *bed)) {
	t.Helper()
	synctest.Test(t, func(t *testing.T) {
		b := &bed{T: t, start: time.Now()}
		t.Cleanup(func() {
			if n := b.Open() - b.peers; n != 0 {
				t.Errorf("%d sockets left open", n)
			}
		})
		f(b)
	})
}

func (b *bed) now() time.Duration { return time.Since(b.start) }

func (b *bed) until(at time.Duration) {
	time.Sleep(at - b.now())
	synctest.Wait()
}

func (b *bed) answer(options string, o Options) *user {
	return use(b.T, b.open(b.T, "sip:studio@"+studio+"?"+options, o, b), 0)
}

func (b *bed) dial(options string, o Options) *user {
	o.Call = true
	return use(b.T, b.open(b.T, "sip:studio@"+studio+"?"+options, o, b), o.Channels)
}

// pattern is what a user sends in a channel at an octet time. Any four octets in
// a row give away the channel and the time.
func pattern(channel, at int) byte {
	return [4]byte{0x80 | byte(channel), byte(at >> 16 & 0x7F), byte(at >> 9 & 0x7F), byte(at >> 2 & 0x7F)}[at%4]
}

// A user drives one line as the commands do.
type user struct {
	stop func()
	done chan struct{}

	mu   sync.Mutex
	seen seen
}

type seen struct {
	isdn.Line
	channels [maxChannels][]byte // what came while each was up; lost octets are Idle
	lost     int
	down     uint32
	sent     int
	err      error
}

func use(t *testing.T, port isdn.Port, want int) *user {
	ctx, cancel := context.WithCancel(context.Background())
	u := &user{done: make(chan struct{})}
	u.stop = func() {
		cancel()
		<-u.done
	}
	t.Cleanup(u.stop)
	go func() {
		defer close(u.done)
		l, err := port.Connect(ctx)
		u.mu.Lock()
		u.seen.Line, u.seen.err = l, err
		u.mu.Unlock()
		if err != nil {
			return
		}
		defer l.Close()
		for l.Want(want); ctx.Err() == nil && u.step(l); {
		}
	}()
	return u
}

func (u *user) step(l isdn.Line) bool {
	block, due, err := l.Read()
	u.mu.Lock()
	defer u.mu.Unlock()
	s, width := &u.seen, l.Info().Channels
	if s.err = err; err != nil {
		return false
	}
	s.down = block.Down
	for i, o := range block.Octets {
		if block.Down>>(i%width)&1 == 0 {
			s.channels[i%width] = append(s.channels[i%width], o)
		}
		if len(block.Lost) > 0 && block.Lost[i] {
			s.lost++
		}
	}
	tx := make([]byte, due*width)
	for i := range tx {
		tx[i] = pattern(i%width, s.sent+i/width)
	}
	s.sent += due
	s.err = l.Write(tx)
	return s.err == nil
}

func (u *user) now() seen {
	u.mu.Lock()
	defer u.mu.Unlock()
	return u.seen
}

// run returns whose pattern the octets are and where in it they end, or -1 if
// any but those lost is out of place.
func run(octets []byte) (channel, end int) {
	i := 0
	for ; i+4 <= len(octets) && (octets[i]&0xF8 != 0x80 || bytes.Contains(octets[i:i+4], []byte{isdn.Idle})); i++ {
	}
	if i+4 > len(octets) {
		return -1, 0
	}
	channel = int(octets[i] & 7)
	start := int(octets[i+1])<<16 | int(octets[i+2])<<9 | int(octets[i+3])<<2 - i
	for j, o := range octets {
		if o != isdn.Idle && o != pattern(channel, start+j) {
			return -1, j
		}
	}
	return channel, start + len(octets)
}

func (b *bed) expect(u *user, at time.Duration, alarm string) {
	b.Helper()
	if b.until(at); u.now().Status().Alarm != alarm {
		b.Errorf("at %v the alarm is %q, want %q", at, u.now().Status().Alarm, alarm)
	}
}

// A peer is a far end whose every message a test writes out.
type peer struct {
	*bed
	sip, rtp *dgramtest.Socket
	addr     string
	to       netip.AddrPort // where its requests go
	tag      string         // ours, as it last saw it
	callID   string
	branch   int
}

func (b *bed) socket(at string) *dgramtest.Socket {
	s, err := b.Bind(netip.MustParseAddrPort(at))
	if err != nil {
		b.Fatal(err)
	}
	b.peers++
	return s.(*dgramtest.Socket)
}

func (b *bed) peer(at string) *peer {
	host, _, _ := strings.Cut(at, ":")
	return &peer{bed: b, sip: b.socket(at), rtp: b.socket(host + ":7000"), addr: at, to: netip.MustParseAddrPort(studio), callID: "call-1"}
}

func describe(host, media string) string {
	return "v=0\r\no=- 1 1 IN IP4 " + host + "\r\ns=-\r\nc=IN IP4 " + host + "\r\nt=0 0\r\n" + strings.ReplaceAll(media, "\n", "\r\n") + "\r\n"
}

const clearmode = "m=audio 7000 RTP/AVP 100\na=rtpmap:100 clearmode/8000"

func (p *peer) sdp(media string) string {
	host, _, _ := strings.Cut(p.addr, ":")
	return describe(host, media)
}

func (p *peer) write(text string) {
	_, _ = p.sip.WriteToUDPAddrPort([]byte(text), p.to)
	synctest.Wait()
}

func (p *peer) request(method string, cseq int, body string, headers ...string) {
	p.branch++
	p.write(fmt.Sprintf("%s sip:studio@%s SIP/2.0\r\nVia: SIP/2.0/UDP %s;branch=z9hG4bK%d\r\nFrom: <sip:ann@example.net>;tag=far\r\n"+
		"To: <sip:studio@%[2]s>%[5]s\r\nCall-ID: %s\r\nCSeq: %d %[1]s\r\nContact: <sip:ann@%[3]s>\r\n%[8]sContent-Length: %d\r\n\r\n%s",
		method, studio, p.addr, p.branch, p.tag, p.callID, cseq, strings.Join(append(headers, ""), "\r\n"), len(body), body))
}

// next returns the next message to arrive within a time, or fails the test. Its
// text must hold each of the wanted pieces.
func (p *peer) next(within time.Duration, wanted ...string) sipgo.Message {
	p.Helper()
	select {
	case d := <-p.sip.In:
		m, err := sipgo.ParseMessage(d.Data)
		if err != nil {
			p.Fatalf("%v in %q", err, d.Data)
		}
		for _, w := range wanted {
			if !bytes.Contains(d.Data, []byte(w)) {
				p.Fatalf("at %v, no %q in\n%s", p.now(), w, d.Data)
			}
		}
		p.to = d.From
		switch m := m.(type) {
		case *sipgo.Request:
			p.tag, p.callID = ";tag="+m.From().Params.GetOr("tag", ""), m.CallID().Value()
		case *sipgo.Response:
			if m.IsSuccess() && m.CSeq().MethodName == sipgo.INVITE {
				p.tag = ";tag=" + m.To().Params.GetOr("tag", "")
			} else if m.CSeq().MethodName == sipgo.INVITE {
				p.branch--
				p.request("ACK", int(m.CSeq().SeqNo), "")
			}
		}
		return m
	case <-time.After(within + time.Microsecond):
		p.Fatalf("at %v, still no %q", p.now(), wanted)
		return nil
	}
}

// quietUntil fails the test if anything arrives before the time.
func (p *peer) quietUntil(at time.Duration) {
	p.Helper()
	if p.until(at); len(p.sip.In) > 0 {
		p.Fatalf("before %v came\n%s", at, (<-p.sip.In).Data)
	}
}

func (p *peer) respond(req sipgo.Message, status, body string, headers ...string) {
	res := sipgo.NewResponseFromRequest(req.(*sipgo.Request), 0, "", nil)
	res.To().Params.Add("tag", "far")
	res.SetBody([]byte(body))
	_, rest, _ := strings.Cut(res.String(), "\r\n")
	p.write("SIP/2.0 " + status + "\r\n" + strings.Join(append(headers, rest), "\r\n"))
}

// call makes a call, and returns where its RTP should go.
func (p *peer) call(media string, headers ...string) netip.AddrPort {
	p.Helper()
	p.request("INVITE", 1, p.sdp(media), headers...)
	res := p.next(0, "SIP/2.0 200")
	p.request("ACK", 1, "")
	return p.mediaOf(res)
}

func (p *peer) mediaOf(m sipgo.Message) netip.AddrPort {
	s, err := parseSDP(m.Body(), terms{bearers: []isdn.Bearer{isdn.Unrestricted, isdn.SpeechG722, isdn.SpeechALaw, isdn.SpeechMuLaw, coded}, chooser: all})
	if err != nil {
		p.Fatal(err)
	}
	return s.addr
}

// packet is 20 ms of a channel's pattern in RTP.
func packet(payloadType, ssrc byte, stamp uint32, channel, at int) []byte {
	p := []byte{0x80, payloadType, byte(at / 160 >> 8), byte(at / 160), byte(stamp >> 24), byte(stamp >> 16), byte(stamp >> 8), byte(stamp), 0, 0, 0, ssrc}
	for i := range 160 {
		p = append(p, pattern(channel, at+i))
	}
	return p
}

// stream calls each every 20 ms with the octet time, until the given time.
func (b *bed) stream(until time.Duration, each func(at int)) {
	for ; b.now() < until; b.until(b.now() + 20*ms) {
		each(int(b.now()/(20*ms)) * 160)
	}
}
