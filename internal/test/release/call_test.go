//go:build release && unix

package release

import (
	"bytes"
	"fmt"
	"net"
	"strings"
	"testing"
)

// A network is a kind of line that two commands can share over loopback.
type network struct {
	name string
	// answer and dial come before HOST:PORT in the two ends' lines.
	answer, dial string
	flags        string
	// data names its data paths, as their flags do.
	data []string
}

// roomy keeps a busy test machine from passing for a bad network.
const roomy = "--min-buffer 300ms --max-buffer 1s"

var (
	plainUDP = network{"UDP", "udp://", "udp://", roomy, []string{"pad", "lsd"}}
	keyedUDP = network{"UDP with a key", "udp://", "udp://", roomy + " --key-file key", []string{"pad", "lsd"}}
	networks = []network{
		plainUDP,
		keyedUDP,
		{"AAL2", "aal2://", "aal2://", "", []string{"pad", "lsd", "frame"}},
		{"SIP", "sip:", "sip:studio@", "", []string{"pad", "lsd"}},
	}
)

const key = "a secret that both ends share\n"

// listen starts a decoder, and returns it with the line that reaches it. The
// first release cannot choose its own port on every kind of line, so a port that
// is taken in the meantime is tried anew.
func (f *folder) listen(n network, flags string) (*process, string) {
	f.Helper()
	for range 3 {
		socket, err := net.ListenPacket("udp", "127.0.0.1:0")
		if err != nil {
			f.Fatal(err)
		}
		address := socket.LocalAddr().String()
		socket.Close()
		p := f.start("j52dec -l %s%s %s %s", n.answer, address, n.flags, flags)
		listening := func() bool { return strings.Contains(p.log(), "line="+n.answer+address) }
		p.until("the decoder to listen", func() bool { return listening() || p.ended() })
		if listening() {
			return p, n.dial + address
		}
	}
	f.Fatalf("%s: the decoder does not listen", f.build.name)
	return nil, ""
}

// message is what one end sends on one data path.
func message(from *folder, path string) []byte {
	return fmt.Appendf(nil, "%s from %s \x00\x7e\xff\n", path, from.build.name)
}

// prepare gives an end its key and its data, and returns the flags for the data.
// A busy machine loses packets and nothing is sent again, so each message is
// repeated for longer than the test can last.
func (f *folder) prepare(n network) (flags string) {
	f.Helper()
	f.write("key", []byte(key))
	for _, path := range n.data {
		f.write(path+".in", bytes.Repeat(message(f, path), 50_000))
		flags += fmt.Sprintf(" --%[1]s-in %[1]s.in --%[1]s-out %[1]s.out", path)
	}
	return flags
}

func (p *process) receives(from *process, n network, hz float64) {
	p.Helper()
	p.until("the far end's tone", func() bool { return p.sound("out.wav").toneTime(hz) > 0.5 })
	for _, path := range n.data {
		p.until("the far end's "+path+" data", func() bool {
			return bytes.Contains(p.read(path+".out"), message(from.folder, path))
		})
	}
}

// bothWays runs a check with the release calling today's build, and the reverse.
func bothWays(t *testing.T, name string, old build, check func(t *testing.T, field, studio *folder)) {
	for _, ends := range [][2]build{{old, today}, {today, old}} {
		t.Run(fmt.Sprintf("%s, %s calls %s", name, ends[0].name, ends[1].name), func(t *testing.T) {
			t.Parallel()
			check(t, newFolder(t, ends[0]), newFolder(t, ends[1]))
		})
	}
}

func TestCalls(t *testing.T) {
	eachRelease(t, func(t *testing.T, old build) {
		for _, n := range networks {
			bothWays(t, n.name, old, func(_ *testing.T, field, studio *folder) {
				dec, line := studio.listen(n, "-i tone:700 -o out.wav"+studio.prepare(n))
				enc := field.start("j52enc -l %s -i tone:1000 -o out.wav -B 2 --fec 2 %s %s", line, n.flags, field.prepare(n))
				dec.receives(enc, n, 1000)
				enc.receives(dec, n, 700)
				enc.stop()
				dec.stop()
			})
		}
	})
}

// A decoder with --once succeeds only if it is told that the call is over. A busy
// machine can lose a call first, so there are three tries.
func TestHangingUp(t *testing.T) {
	eachRelease(t, func(t *testing.T, old build) {
		for _, n := range networks {
			bothWays(t, n.name, old, func(t *testing.T, field, studio *folder) {
				field.write("key", []byte(key))
				studio.write("key", []byte(key))
				for try := range 3 {
					out := fmt.Sprint(try, ".wav")
					dec, line := studio.listen(n, "--once -o "+out)
					enc := field.start("j52enc -l %s -i tone:1000 %s", line, n.flags)
					dec.until("the tone", func() bool { return dec.sound(out).toneTime(1000) > 0 || dec.ended() })
					enc.stop()
					if dec.wait() == 0 {
						return
					}
				}
				t.Error("the decoder did not see the call cleared")
			})
		}
	})
}

// The line loses a tenth of its packets and the frames have no protection, so a
// second of data arrives whole only if the parity packets are understood.
func TestParityRepairsLoss(t *testing.T) {
	eachRelease(t, func(t *testing.T, old build) {
		bothWays(t, plainUDP.name, old, func(_ *testing.T, field, studio *folder) {
			var data []byte
			for i := range 400 {
				data = fmt.Appendf(data, "%04d ", i)
			}
			field.write("pad", bytes.Repeat(data, 500))
			dec, line := studio.listen(plainUDP, "--pad-out pad --impair loss=10% --report report.json")
			enc := field.start("j52enc -l %s -i tone:1000 --fec 0 --pad-in pad --parity 6 %s", line, roomy)
			dec.until("a second of unbroken data", func() bool { return bytes.Contains(dec.read("pad"), data) })
			enc.stop()
			dec.stop()
			if dec.report()["packets_recovered"] == 0.0 {
				dec.Error("no packet needed repair")
			}
		})
	})
}

func TestWrongKeyIsRefused(t *testing.T) {
	eachRelease(t, func(t *testing.T, old build) {
		bothWays(t, keyedUDP.name, old, func(t *testing.T, field, studio *folder) {
			studio.write("key", []byte(key))
			field.write("key", []byte("not "+key))
			dec, line := studio.listen(keyedUDP, "-o null --report report.json")
			r := field.try("j52enc -l %s -i tone:1000 --duration 1 --once %s", line, keyedUDP.flags)
			dec.stop()
			if calls := studio.report()["calls"]; r.status != 1 || calls != 0.0 {
				t.Errorf("status %d, and %v calls connected\n%s", r.status, calls, r.stderr)
			}
		})
	})
}
