//go:build linux

package e2e

import (
	"encoding/binary"
	"fmt"
	"io"
	"math"
	"net"
	"net/http"
	"net/netip"
	"os"
	"path/filepath"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/j52/j52/internal/audio/soundcard"
	"github.com/j52/j52/internal/audio/soundcard/cardtest"
	"github.com/j52/j52/internal/test/shell"
)

// siteSetup says how a site differs from one line between two pipes.
type siteSetup struct {
	// backup is the --backup-dial of a second line, if there is one.
	backup string
	// cards puts a link that plays to a sound card before the input, which then
	// captures from that card.
	cards bool
}

// A site is a link of real processes, with a listener on its output and a monitor
// on its health.
type site struct {
	*desk
	encoder, decoder           *shell.Process
	encoderFlags, decoderFlags string
	main                       *relay
	cards                      *cardtest.Server
	// health has the check of each decoder.
	health                      []string
	inputStalled, outputStalled atomic.Bool
	// played counts the loud samples heard. recordable, unless zero, is the number
	// that there was disk for.
	played     atomic.Int64
	recordable int64
	starts     int

	mu sync.Mutex
	// sound is when the listener last heard any, and dead the silence since last asked.
	sound time.Time
	dead  time.Duration
}

const (
	// loud is a level that a line-up tone is above for most of its cycle.
	loud = 0.03
	// burstGap is the longest wait between a live pipe's bursts that a listener's
	// buffer covers. Any longer counts, whole, as dead air.
	burstGap = 80 * time.Millisecond
)

func newSite(t *testing.T, setup siteSetup) *site {
	s := new(site)
	if setup.cards {
		if !soundcard.Available {
			t.Skip("needs the portaudio build tag")
		}
		s.cards = cardtest.Start(t)
	}
	s.desk = newDesk(t)
	stop := make(chan struct{})
	var helpers sync.WaitGroup
	defer t.Cleanup(func() { close(stop); helpers.Wait() })

	main, metrics := freePort(t), freeTCPPort(t)
	s.main, s.health = newRelay(t, main), []string{metrics}
	s.decoderFlags = fmt.Sprintf("-l udp://%s --metrics %s", main, metrics)
	s.encoderFlags = "-l udp://" + s.main.address()
	if setup.backup != "" {
		backup := freePort(t)
		s.decoderFlags += fmt.Sprintf(" --backup udp://%s --backup-hold 2s", backup)
		s.encoderFlags += fmt.Sprintf(" --backup udp://%s --backup-hold 2s --backup-dial %s", backup, setup.backup)
	}
	if setup.cards {
		s.health = append(s.health, freeTCPPort(t))
		player := s.Start("j52dec -l %s -o device:%s --metrics %s", anyPort, cardtest.Device, s.health[1])
		s.Start("j52enc -i tone:1000 -l %s", player.Listening())
		s.encoderFlags += " -i device:" + cardtest.Device
	} else {
		s.encoderFlags += " -i - --raw s16le:48000:2 < in"
		go s.speak(s.fifo("in"))
	}
	go s.listen(s.fifo("out"))
	s.startDecoder()
	s.startEncoder()
	s.Until("going on air", s.healthy)
	helpers.Go(func() { s.monitor(stop) })
	return s
}

func freeTCPPort(t *testing.T) string {
	l, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer l.Close()
	return l.Addr().String()
}

func (s *site) startEncoder() { s.encoder = s.Start("j52enc %s", s.encoderFlags) }

func (s *site) startDecoder() {
	s.starts++
	s.decoder = s.Start("j52dec %s -o - --output-format raw --continuous -o log.wav > out", s.decoderFlags)
}

// speak writes line-up tone in real time, a tenth of a second ahead, until the pipe is closed.
func (s *site) speak(w io.Writer) {
	const period = 10 * time.Millisecond
	var block []byte
	for i := range 480 {
		sample := uint16(int16(32768 * shell.LineUp * math.Sin(2*math.Pi*float64(i)/48)))
		block = binary.LittleEndian.AppendUint16(binary.LittleEndian.AppendUint16(block, sample), sample)
	}
	for next := time.Now(); ; next = next.Add(period) {
		for ; s.inputStalled.Load(); next = time.Now() {
			time.Sleep(period)
		}
		time.Sleep(time.Until(next.Add(-10 * period)))
		if _, err := w.Write(block); err != nil {
			return
		}
	}
}

// listen times the silences of the output until its pipe is closed.
func (s *site) listen(r io.Reader) {
	block := make([]byte, 4*96)
	for {
		for s.outputStalled.Load() {
			time.Sleep(10 * time.Millisecond)
		}
		if _, err := io.ReadFull(r, block); err != nil {
			return
		}
		var n int64
		for i := 0; i < len(block); i += 4 {
			if math.Abs(float64(int16(binary.LittleEndian.Uint16(block[i:])))/32768) > loud {
				n++
			}
		}
		if n == 0 {
			continue
		}
		s.played.Add(n)
		s.mu.Lock()
		if gap := time.Since(s.sound); gap > burstGap && !s.sound.IsZero() {
			s.dead += gap
		}
		s.sound = time.Now()
		s.mu.Unlock()
	}
}

func (s *site) silence() time.Duration {
	s.mu.Lock()
	defer s.mu.Unlock()
	return time.Since(s.sound)
}

// deadAir returns the total since it was last asked.
func (s *site) deadAir() (dead time.Duration) {
	s.mu.Lock()
	defer s.mu.Unlock()
	dead, s.dead = s.dead, 0
	if gap := time.Since(s.sound); gap > burstGap {
		dead += gap
	}
	return dead
}

func passes(address string) (bool, string) {
	status, why := fetch("http://" + address + "/healthz")
	return status == http.StatusOK, why
}

func (s *site) healthy() bool {
	for _, address := range s.health {
		if ok, _ := passes(address); !ok {
			return false
		}
	}
	return s.silence() < burstGap
}

// monitor checks that health is false whenever the output has been silent for 2 s.
func (s *site) monitor(stop <-chan struct{}) {
	// Sound that has made a check pass may still be on its way to the listener,
	// through a second link if it is that of the sound card.
	onItsWay := []time.Duration{100 * time.Millisecond, 3 * time.Second}
	for {
		select {
		case <-stop:
			return
		case <-time.After(50 * time.Millisecond):
		}
		for i, address := range s.health {
			silence := s.silence()
			if ok, why := passes(address); ok && silence >= 2*time.Second {
				time.Sleep(onItsWay[i])
				if s.silence() > silence {
					s.Errorf("after %v of silence, decoder %d says %q", silence, i+1, why)
				}
			}
		}
	}
}

// checkRecordings checks that every recording opens, and that they hold all that was played.
func (s *site) checkRecordings() {
	want := s.played.Load()
	if s.recordable > 0 {
		want = s.recordable
	}
	// A process that is killed may have played a frame that it has yet to record.
	want -= int64(s.starts-1) * 1152
	s.encoder.End(syscall.SIGTERM)
	s.decoder.End(syscall.SIGTERM)
	names, _ := filepath.Glob(filepath.Join(s.Dir, "log*.wav"))
	var recorded int64
	for _, name := range names {
		f, p := s.Audio(name)
		if len(p) == 0 {
			s.Fatalf("%s does not open", name)
		}
		for i := 0; i < len(p); i += f.Channels {
			if math.Abs(float64(p[i])) > loud {
				recorded++
			}
		}
	}
	if len(names) != s.starts || recorded < want {
		s.Errorf("%d files hold %d loud samples of the %d played in %d runs", len(names), recorded, want, s.starts)
	}
}

// A relay passes datagrams between callers and a listener, unless told not to.
type relay struct {
	front           *net.UDPConn
	cutOut, cutBack atomic.Bool

	mu      sync.Mutex
	stalled bool
	// held are the sends that a stall has put off.
	held []func()
}

// maxHeld is the queue of a stalled relay, in datagrams: some 3 s of a call.
const maxHeld = 2000

func newRelay(t *testing.T, target string) *relay {
	front, err := net.ListenUDP("udp", net.UDPAddrFromAddrPort(netip.MustParseAddrPort("127.0.0.1:0")))
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { front.Close() })
	r := &relay{front: front}
	go r.serve(netip.MustParseAddrPort(target))
	return r
}

func (r *relay) address() string { return r.front.LocalAddr().String() }

// serve gives each caller a socket of its own, as a NAT does.
func (r *relay) serve(target netip.AddrPort) {
	backs := map[netip.AddrPort]*net.UDPConn{}
	r.pump(r.front, &r.cutOut, func(caller netip.AddrPort) (*net.UDPConn, netip.AddrPort) {
		if backs[caller] == nil {
			back, err := net.ListenUDP("udp", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1)})
			if err != nil {
				fmt.Fprintln(os.Stderr, "relay:", err)
				return nil, target
			}
			backs[caller] = back
			go r.pump(back, &r.cutBack, func(netip.AddrPort) (*net.UDPConn, netip.AddrPort) { return r.front, caller })
		}
		return backs[caller], target
	})
	for _, back := range backs {
		back.Close()
	}
}

func (r *relay) pump(in *net.UDPConn, cut *atomic.Bool, route func(from netip.AddrPort) (*net.UDPConn, netip.AddrPort)) {
	for {
		datagram := make([]byte, 1500)
		n, from, err := in.ReadFromUDPAddrPort(datagram)
		if err != nil {
			return
		}
		out, to := route(from)
		if out == nil || cut.Load() {
			continue
		}
		send := func() { _, _ = out.WriteToUDPAddrPort(datagram[:n], to) }
		r.mu.Lock()
		if !r.stalled {
			send()
		} else if len(r.held) < maxHeld {
			r.held = append(r.held, send)
		}
		r.mu.Unlock()
	}
}

// stall holds every datagram, or lets them all go.
func (r *relay) stall(on bool) {
	r.mu.Lock()
	defer r.mu.Unlock()
	for _, send := range r.held {
		send()
	}
	r.stalled, r.held = on, nil
}
