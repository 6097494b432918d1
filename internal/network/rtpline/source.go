package rtpline

import (
	"fmt"
	"io"
	"net/netip"
	"time"

	"github.com/j52/j52/internal/network/dgram"
	"github.com/j52/j52/internal/network/media"
	"github.com/j52/j52/internal/network/rtpflow"
)

const (
	// byeTime is the wait for audio that BYE has overtaken.
	byeTime = 50 * time.Millisecond
	// rivalMemory is how long two sources count as sending side by side.
	rivalMemory = time.Second
	// strangeTime of nothing but unknown payload types raises the alarm.
	strangeTime = 500 * time.Millisecond
)

// A source is a listener's Channel: one sender, until it says BYE or falls silent.
type source struct {
	listener *listener
	peer     string
	from     netip.AddrPort
	ssrc     uint32
	claimed  bool
	backlog  media.Backlog
	// reports is aimed at where the sender's reports come from, once reportsTo is valid.
	reports   dgram.Path
	reportsTo dgram.Route

	// heard is the time of its last packet, and understood that of the last of a known type.
	heard, understood time.Time
	lastType          uint8
	// rivalHeard is when another source last sent, and shared when this one sent beside it.
	rivalHeard, shared time.Time
	left               bool
	err                error
}

func (s *source) hearAudio(now time.Time, ssrc uint32, known bool, p media.Packet) {
	s.heard, s.lastType = now, p.Octets[1]&0x7F
	if known {
		s.ssrc, s.understood = ssrc, now
	}
	if now.Sub(s.rivalHeard) < rivalMemory {
		s.shared = now
	}
	s.backlog.Pass(p)
}

func (s *source) hearReport(now time.Time, socket dgram.Socket, from dgram.Arrival, datagram []byte) {
	// A group's receivers could be thousands, so they do not report.
	if from.Route != s.reportsTo && !s.listener.address.Addr().IsMulticast() {
		s.reportsTo = from.Route
		s.reports.Aim(socket, from.Route)
	}
	if rtpflow.SaysGoodbye(datagram, s.ssrc) {
		s.left, s.heard = true, now
	}
	s.backlog.Pass(media.Packet{Octets: datagram, RTCP: true, Age: from.Age})
}

// contested reports whether another source was sending while this one last did.
func (s *source) contested() bool { return !s.shared.IsZero() && s.heard.Sub(s.shared) < rivalMemory }

// mayRestartAs reports whether a new source is most likely this one, started again.
// Any other must wait for this one's end.
func (s *source) mayRestartAs(now time.Time, from netip.AddrPort) bool {
	return from.Addr() == s.from.Addr() && now.Sub(s.heard) > restartTime && !s.contested()
}

func (s *source) finish() {
	if s.err == nil {
		s.err = io.EOF
	}
}

func (s *source) ended(now time.Time) error {
	l := s.listener
	switch silence := now.Sub(s.heard); {
	case s.err != nil:
	case s.left && silence > byeTime, l.options.Once && silence > l.spec.timeout:
		s.finish()
	case silence > l.spec.timeout:
		s.err = fmt.Errorf("nothing has come from %v for %v", s.from, l.spec.timeout)
	}
	return s.err
}

func (s *source) Peer() string                { return s.peer }
func (s *source) Encrypted() bool             { return false }
func (s *source) Agreement() *media.Agreement { return &s.listener.agreement }
func (s *source) SendRTP([]byte)              {}
func (s *source) Change(media.Chooser)        {}

func (s *source) Remote() netip.AddrPort {
	s.listener.mu.Lock()
	defer s.listener.mu.Unlock()
	return s.from
}

func (s *source) Listen(take func(media.Packet)) {
	s.listener.mu.Lock()
	defer s.listener.mu.Unlock()
	s.backlog.Listen(take)
}

func (s *source) SendRTCP(packet []byte) {
	s.listener.mu.Lock()
	defer s.listener.mu.Unlock()
	if s.reportsTo.Remote.IsValid() {
		s.reports.SendNow(packet)
	}
}

func (s *source) Alarm() string {
	s.listener.mu.Lock()
	defer s.listener.mu.Unlock()
	const comfortNoise = 13
	if s.left || s.lastType == comfortNoise || s.heard.Sub(s.understood) < strangeTime {
		return ""
	}
	return s.listener.unknown(s.from, s.lastType)
}

func (s *source) Err() error {
	s.listener.mu.Lock()
	defer s.listener.mu.Unlock()
	return s.ended(time.Now())
}

func (s *source) Close() error {
	s.listener.mu.Lock()
	defer s.listener.mu.Unlock()
	s.finish()
	return nil
}
