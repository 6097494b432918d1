package aal2

import (
	"bytes"
	"encoding/json"
	"math/rand/v2"
	"net/netip"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/j52/j52/internal/network/dgram"
	"github.com/j52/j52/internal/test/testenv"
	"github.com/j52/j52/isdn/internal/atm"
	"github.com/j52/j52/isdn/internal/cps"
	"github.com/j52/j52/isdn/internal/sscs"
)

// A process is a command whose log can be watched.
type process struct {
	*exec.Cmd
	t    *testing.T
	mu   sync.Mutex
	log  []byte
	read int
}

func start(t *testing.T, path string, args ...string) *process {
	p := &process{Cmd: exec.CommandContext(t.Context(), path, args...), t: t}
	p.Stderr = p
	if err := p.Start(); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		if _ = p.Wait(); t.Failed() {
			t.Logf("%s:\n%s", filepath.Base(path), p.log)
		}
	})
	return p
}

func (p *process) Write(b []byte) (int, error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.log = append(p.log, b...)
	return len(b), nil
}

// await waits for the text to come after whatever was last awaited.
func (p *process) await(text string) {
	p.t.Helper()
	for began := time.Now(); time.Since(began) < time.Minute; time.Sleep(10 * ms) {
		p.mu.Lock()
		i := bytes.Index(p.log[p.read:], []byte(text))
		p.mu.Unlock()
		if i >= 0 {
			p.read += i + len(text)
			return
		}
	}
	p.t.Fatalf("no %q in the log", text)
}

func (p *process) finish() {
	p.t.Helper()
	defer time.AfterFunc(time.Minute, func() { _ = p.Process.Kill() }).Stop()
	if err := p.Wait(); err != nil {
		p.t.Fatal(err)
	}
}

// A relay is the network between two processes.
type relay struct {
	socket  dgram.Socket
	decoder netip.AddrPort

	mu     sync.Mutex
	impair func(datagram []byte) ([]byte, time.Duration) // on the way to the decoder
}

func newRelay(t *testing.T) *relay {
	bind := func() dgram.Socket {
		s, err := dgram.System{}.Bind(netip.MustParseAddrPort("127.0.0.1:0"))
		if err != nil {
			t.Fatal(err)
		}
		t.Cleanup(func() { s.Close() })
		return s
	}
	r, spare := &relay{socket: bind()}, bind()
	r.decoder = spare.Addr()
	spare.Close()
	var encoder netip.AddrPort
	go dgram.Pump(r.socket, maxDatagram, func(from dgram.Arrival, datagram []byte) {
		if from.Remote == r.decoder {
			_ = dgram.SendTo(r.socket, datagram, encoder)
			return
		}
		r.mu.Lock()
		defer r.mu.Unlock()
		var delay time.Duration
		encoder, datagram = from.Remote, bytes.Clone(datagram)
		if r.impair != nil {
			datagram, delay = r.impair(datagram)
		}
		if send := func() { _ = dgram.SendTo(r.socket, datagram, r.decoder) }; delay > 0 {
			time.AfterFunc(delay, send)
		} else if len(datagram) > 0 {
			send()
		}
	})
	return r
}

func (r *relay) set(impair func([]byte) ([]byte, time.Duration)) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.impair = impair
}

func TestBetweenTwoProcesses(t *testing.T) {
	if testing.Short() {
		t.Skip("builds the commands and runs them in real time")
	}
	enc, dec := testenv.Commands(t)
	var running sync.WaitGroup // they mostly wait, so all may run at once
	for name, framing := range map[string]string{"2B": "h221", "H0": "h0"} {
		running.Go(func() { t.Run(name+"/lost and late cells", func(t *testing.T) { survive(t, enc, dec, framing) }) })
		running.Go(func() { t.Run(name+"/alarms", func(t *testing.T) { raiseAndClear(t, enc, dec, framing) }) })
	}
	running.Wait()
}

// survive compares the frames that cross a bad path with those through a file.
func survive(t *testing.T, enc, dec, framing string) {
	path := func(dir string) func(string) string {
		return func(name string) string { return filepath.Join(dir, name) }
	}(t.TempDir())
	programme := []string{"-i", "tone:997", "--duration", "4s", "--framing", framing, "--fec", "3"}
	start(t, enc, append(programme, "-l", "file:"+path("line"))...).finish()
	start(t, dec, "-l", "file:"+path("line"), "-o", path("want.mp2")).finish()

	r := newRelay(t)
	decoder := start(t, dec, "-l", "aal2://"+r.decoder.String(), "--once", "-o", path("got.mp2"), "--report", path("report"))
	decoder.await("waiting for a call")
	encoder := start(t, enc, append(programme, "--once", "-l", "aal2://"+r.socket.Addr().String())...)
	decoder.await("on air")
	random, count := rand.New(rand.NewPCG(1, 1)), 0
	r.set(func(datagram []byte) ([]byte, time.Duration) {
		switch count++; {
		case count > 500:
		case count%100 == 10:
			cell := random.IntN(len(datagram)/atm.CellSize) * atm.CellSize
			return slices.Delete(datagram, cell, cell+atm.CellSize), 0
		case count%200 == 50 || count%200 == 51: // at H0, a whole cycle of sequence numbers
			return nil, 0
		case count%200 == 170:
			return datagram, 80 * ms
		}
		return datagram, time.Duration(random.IntN(7000)) * time.Microsecond // enough to reorder
	})
	encoder.finish()
	decoder.finish()

	read := func(name string) []byte {
		b, err := os.ReadFile(path(name))
		if err != nil {
			t.Fatal(err)
		}
		return b
	}
	var report struct {
		Frames    int `json:"frames"`
		Concealed int `json:"frames_concealed"`
		Lost      int `json:"packets_lost"`
	}
	if err := json.Unmarshal(read("report"), &report); err != nil {
		t.Fatal(err)
	}
	size, got, whole, frames := map[string]int{"h221": 384, "h0": 1152}[framing], read("got.mp2"), 0, 0
	for frame := range slices.Chunk(read("want.mp2"), size) {
		if frames++; bytes.Contains(got, frame) {
			whole++
		}
	}
	t.Logf("%d of %d frames came whole; %+v", whole, frames, report)
	if report.Frames != frames || report.Lost < 5 || whole < frames*2/3 || whole+report.Concealed < frames {
		t.Fail()
	}
}

// raiseAndClear plays a switch that loses the connection. The timers themselves
// are tested on the simulated clock.
func raiseAndClear(t *testing.T, enc, dec, framing string) {
	r := newRelay(t)
	decoder := start(t, dec, "-l", "aal2://"+r.decoder.String(), "-o", "null")
	decoder.await("waiting for a call")
	encoder := start(t, enc, "-i", "tone:997", "--framing", framing, "-l", "aal2://"+r.socket.Addr().String())
	decoder.await("on air")
	encoder.await("on air")

	var cells []byte
	began, mux := time.Now(), cps.Mux{Channel: atm.Channel{VCI: 32}}
	point := sscs.Entity{Transmit: func(uui uint8, p []byte) {
		for cid := range uint8(2) {
			cells = mux.Append(cells, cps.Packet{CID: 8 + cid, UUI: uui, Payload: p})
		}
	}}
	point.SetAlarm(sscs.ConnectionAIS, true)
	r.set(func([]byte) ([]byte, time.Duration) {
		cells = nil
		point.Poll(time.Since(began))
		return mux.Flush(cells), 0
	})
	decoder.await(aisText)
	encoder.await(rdiText)
	r.set(nil)
	decoder.await("on air")
	encoder.await("on air")
	if took := time.Since(began); took < 3500*ms {
		t.Errorf("RDI cleared after %v", took)
	}
	if encoder.mu.Lock(); strings.Count(string(encoder.log), "msg=connected") != 1 {
		t.Error("the line did not stay up")
	}
	encoder.mu.Unlock()
}
