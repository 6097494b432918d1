package aal2

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"maps"
	"math/rand/v2"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/j52/j52/internal/network/dgram"
	"github.com/j52/j52/internal/network/dgram/dgramtest"
	"github.com/j52/j52/isdn"
	"github.com/j52/j52/isdn/internal/atm"
	"github.com/j52/j52/isdn/internal/cps"
	"github.com/j52/j52/isdn/internal/sscs"
)

func TestEveryWidthCrossesWholeAndEndsInOrder(t *testing.T) {
	for _, bearer := range []isdn.Bearer{isdn.Unrestricted, isdn.Restricted, isdn.Multirate} {
		for n := 1; n <= 31; n++ {
			if (bearer != isdn.Multirate || testing.Short()) && n > 2 && n != 6 && n != 31 {
				continue
			}
			simulate(t, func(b *bed) {
				dec := b.listen("vpi=3&vci=99&cid=200", Options{})
				enc := b.call(reporter, "vpi=3&vci=99&cid=200", Options{Channels: n, Bearer: bearer})
				b.until(100 * ms)
				enc.stop()
				b.until(time.Second)
				sent, got := enc.last(), dec.last()
				lost, wrong := got.compare()
				if got.info.Bearer != bearer || len(got.octets) != sent.sent*n || lost+wrong != 0 || !errors.Is(got.err, io.EOF) || len(dec.calls) != 1 {
					b.Errorf("%v: %s, %d of %d octets, %d lost, %d wrong", sent.layout, dec.history(), len(got.octets), sent.sent*n, lost, wrong)
				}
				if lost, wrong := sent.compare(); len(sent.octets) < 600*n || lost+wrong != 0 {
					b.Errorf("%v, return: %d octets, %d lost, %d wrong", sent.layout, len(sent.octets), lost, wrong)
				}
			})
		}
	}
}

// The octets are read here by their offsets, with none of the package's parsers.
func TestCellsOnTheWire(t *testing.T) {
	simulate(t, func(b *bed) {
		tap := b.socket(studio)
		b.call(reporter, "marks=off&vpi=1&vci=50&cid=77", Options{Channels: 6, Bearer: isdn.Multirate})
		b.until(11 * ms)
		for frame := range 3 {
			var stream []byte
			for cell := range slices.Chunk((<-tap.In).Data, 53) {
				if !bytes.Equal(cell[:4], []byte{0x00, 0x10, 0x03, 0x20}) {
					b.Fatalf("cell header % X", cell[:5])
				}
				stream = append(stream, cell[6:]...)
			}
			for i := range 8 { // Table J.1: eight packets of M = 5 in 5 ms
				p, step := stream[33*i:], 8*frame+i
				if cid, li, uui := p[0], p[1]>>2, int(p[1]&3<<3|p[2]>>5); cid != 77 || li != 29 || uui != step%16 {
					b.Errorf("packet %d: CID %d, LI %d, UUI %d", step, cid, li, uui)
				}
				for j, o := range p[3:33] { // Figure J.1
					if o != pattern(j%6, 5*step+j/6) {
						b.Fatalf("packet %d, octet %d", step, j)
					}
				}
			}
			if !bytes.Equal(stream[8*33:], make([]byte, 6*47-8*33)) {
				b.Errorf("padding % X", stream[8*33:])
			}
		}
	})
}

func TestLostAndLateCellsBecomeErasuresInPlace(t *testing.T) {
	for _, o := range []Options{{Channels: 2}, {Channels: 6, Bearer: isdn.Multirate}, {Channels: 30, Bearer: isdn.Multirate}} {
		simulate(t, func(b *bed) {
			dec, enc := b.listen("", Options{}), b.call(reporter, "", o)
			b.until(100 * ms)
			r := rand.New(rand.NewPCG(1, 2))
			b.SetPath(func(d *dgramtest.Datagram) {
				if d.To != studio {
					return
				}
				switch n := r.IntN(100); {
				case n < 2 || b.now()%time.Second/(10*ms) == 50: // the latter is 16 packets of H0
					d.Data = nil
				case n < 4:
					cell := r.IntN(len(d.Data)/atm.CellSize) * atm.CellSize
					d.Data = slices.Delete(d.Data, cell, cell+atm.CellSize)
				case n < 5:
					d.Delay = time.Duration(r.IntN(60)) * ms
				default:
					d.Delay = time.Duration(r.IntN(3000)) * time.Microsecond
				}
			})
			b.until(4 * time.Second)
			b.SetPath(nil)
			b.until(4100 * ms)
			enc.stop()
			b.until(6 * time.Second)
			got := dec.last()
			lost, wrong := got.compare()
			if len(got.octets) != enc.last().sent*o.Channels || wrong != 0 || lost < len(got.octets)/50 || lost > len(got.octets)/15 {
				b.Errorf("%v: %d octets, %d lost, %d wrong", got.layout, len(got.octets), lost, wrong)
			}
			if s := got.Status(); s.Packets != uint64(enc.last().sent/40*map[int]int{2: 2, 6: 8, 30: 40}[o.Channels]) || s.PacketsLost != uint64(lost)*s.Packets/uint64(len(got.octets)) {
				b.Errorf("%v: %+v", got.layout, s)
			}
		})
	}
}

func TestListenerWorksOutAnUnmarkedSender(t *testing.T) {
	for n := 1; n <= 31; n++ {
		if testing.Short() && n > 6 {
			break
		}
		simulate(t, func(b *bed) {
			dec, g := b.listen("", Options{}), b.gateway(reporter, studio)
			g.Slots = n
			g.run(600*ms, func(frame int64) {
				g.circuit(frame)
				g.cells = g.mux.Flush(g.cells)
			})
			got := dec.last()
			if lost, wrong := got.compare(); got.info.Channels != n || len(got.octets) < 1000*n || lost+wrong != 0 {
				b.Errorf("N = %d: %s, %d octets, %d lost, %d wrong", n, dec.history(), len(got.octets), lost, wrong)
			}
		})
	}
}

func TestOneFailedConnectionIsADownChannel(t *testing.T) {
	simulate(t, func(b *bed) {
		dec, g := b.listen("", Options{}), b.gateway(reporter, studio)
		send := func(cids ...uint8) func(int64) {
			return func(frame int64) {
				for _, g.cid = range cids {
					g.circuit(frame)
				}
				g.cells = g.mux.Flush(g.cells)
			}
		}
		g.run(time.Second, send(8, 9, 10))
		g.run(2100*ms, send(8, 10))
		if b.expect(dec, b.now(), "no cells from the far end (CID 9)"); dec.last().down != 0b010 {
			b.Errorf("down %03b", dec.last().down)
		}
		g.run(3*time.Second, send(8, 9, 10))
		got := dec.last()
		if lost, wrong := got.compare(); got.info.Channels != 3 || got.down != 0 || lost != 1100*8 || wrong > 3*frameOctets {
			b.Errorf("%s, down %03b, %d lost, %d wrong", dec.history(), got.down, lost, wrong)
		}
	})
}

const (
	aisText     = "AIS: the network has lost the connection from the far end"
	rdiText     = "RDI: the far end is not receiving our cells"
	noCellsText = "no cells from the far end"
)

func TestBreakRaisesRDIAndRepairClearsIt(t *testing.T) {
	simulate(t, func(b *bed) {
		dec, enc := b.listen("", Options{}), b.call(reporter, "", Options{})
		b.until(1002 * ms)
		b.cut(studio)
		b.expect(dec, 1990*ms, "")
		b.expect(dec, 2012*ms, noCellsText)
		b.expect(enc, 2012*ms, rdiText)
		b.until(4002 * ms) // the last RDI went at 3.8 s
		b.SetPath(nil)
		b.expect(dec, 4012*ms, "")
		b.expect(enc, 7290*ms, rdiText)
		b.expect(enc, 7312*ms, "")
		if lost, wrong := dec.last().compare(); lost != 2*3*isdn.OctetRate || wrong != 0 {
			b.Errorf("%d lost, %d wrong", lost, wrong)
		}
	})
}

func TestAISFromTheNetwork(t *testing.T) {
	simulate(t, func(b *bed) {
		dec, g := b.listen("channels=1", Options{}), b.gateway(reporter, studio)
		g.run(time.Second, g.circuit)
		g.SetAlarm(sscs.ConnectionAIS, true)
		g.run(1020*ms, nil)
		if b.expect(dec, b.now(), aisText); !g.Alarm(b.now(), sscs.ConnectionRDI) {
			b.Error("AIS was not answered with RDI")
		}
		g.run(3*time.Second, nil) // the last AIS goes at 2.8 s
		g.SetAlarm(sscs.ConnectionAIS, false)
		b.expect(dec, 6290*ms, aisText)
		b.expect(dec, 6315*ms, noCellsText)

		g.SetAlarm(sscs.ConnectionAIS, true)
		g.run(6500*ms, nil)
		b.expect(dec, b.now(), aisText)
		g.SetAlarm(sscs.ConnectionAIS, false)
		g.run(6515*ms, g.circuit)
		b.expect(dec, b.now(), "")

		g.SetAlarm(sscs.ExternalAIS, true)
		g.run(7*time.Second, g.circuit)
		if b.expect(dec, b.now(), "external AIS: the far end has no signal to send"); !g.Alarm(b.now(), sscs.ExternalRAI) {
			b.Error("external AIS was not answered with RAI")
		}
	})
}

func TestClosingSendsExternalAIS(t *testing.T) {
	simulate(t, func(b *bed) {
		dec, enc := b.listen("", Options{}), b.call(reporter, "marks=off", Options{})
		b.until(time.Second)
		lose := 2 // of the three copies
		b.SetPath(func(d *dgramtest.Datagram) {
			if d.To == studio && len(d.Data) == atm.CellSize && lose > 0 {
				d.Data = nil
				lose--
			}
		})
		enc.stop()
		b.expect(dec, 4400*ms, "external AIS: the far end has no signal to send")
		b.expect(dec, 4600*ms, noCellsText)
		if b.until(11100 * ms); dec.history() != "[2B: aal2: no cells from the far end for 10s]" {
			b.Error(dec.history())
		}
	})
}

func TestLoopback(t *testing.T) {
	simulate(t, func(b *bed) {
		b.SetPath(func(d *dgramtest.Datagram) { d.Delay = 6 * ms })
		dec, enc := b.listen("loopback=on", Options{}), b.call(reporter, "", Options{Bearer: isdn.Multirate})
		b.until(time.Second)
		enc.last().Loopback()
		b.expect(enc, 1006*ms, "loopback sent")
		b.expect(enc, 1020*ms, "loopback passed in 12.0 ms")
		b.expect(enc, 6100*ms, "")
		if s := dec.last().Status(); s.RoundTrip != 12*ms || s.Alarm != "" {
			b.Errorf("monitoring: %+v", s)
		}
		b.cut(studio)
		enc.last().Loopback()
		b.expect(enc, 11090*ms, rdiText+"; loopback sent")
		b.expect(enc, 11110*ms, rdiText+"; loopback failed: no reply in 5 s")
		b.expect(dec, 15100*ms, noCellsText+"; loopback failed: no reply in 5 s")
	})
}

func TestUserData(t *testing.T) {
	simulate(t, func(b *bed) {
		dec, enc := b.listen("", Options{}), b.call(reporter, "", Options{Bearer: isdn.Multirate})
		b.until(50 * ms)
		text := []byte(strings.Repeat("now playing: nothing. ", 400))
		got := make([]byte, 2*maxInData)
		if n := enc.last().SendData(text); n != maxOutData || enc.last().SendData(text) != 0 {
			b.Errorf("took %d octets", n)
		}
		if b.until(time.Second); !bytes.Equal(got[:dec.last().ReceiveData(got)], text[:maxOutData]) {
			b.Error("the data changed")
		}
		for range 20 { // and nobody reads
			enc.last().SendData(text)
			b.until(b.now() + 260*ms)
		}
		b.expect(dec, b.now(), "user data is being dropped: nothing here is reading it")
		if lost, wrong := dec.last().compare(); lost+wrong != 0 || dec.last().ReceiveData(got) > maxInData {
			b.Errorf("%d lost, %d wrong", lost, wrong)
		}
	})
}

func TestWrongSettingsAreNamed(t *testing.T) {
	for options, want := range map[string]string{
		"":          "the far end sends one connection of 6 x 64 kbit/s, but this end is set to 1B; " + rdiText,
		"marks=off": "the far end's packets do not fit 1B: check mode, channels and profile; " + rdiText,
	} {
		simulate(t, func(b *bed) {
			dec := b.listen("channels=1", Options{})
			b.call(reporter, options, Options{Bearer: isdn.Multirate})
			b.expect(dec, 2*time.Second, want)
		})
	}
	simulate(t, func(b *bed) {
		dec, enc := b.listen("vci=33", Options{}), b.call(reporter, "", Options{})
		if b.expect(enc, 1100*ms, noCellsText); dec.history() != "" || strings.Count(b.logged(), "nothing on our VPI, VCI and CID") != 1 {
			b.Error(dec.history(), b.logged())
		}
	})
}

func TestSecondSenderCannotDisturb(t *testing.T) {
	simulate(t, func(b *bed) {
		dec := b.listen("", Options{Allow: []netip.Prefix{netip.MustParsePrefix("127.0.0.0/30")}})
		outsider := b.call(netip.MustParseAddrPort("127.0.0.9:1"), "", Options{})
		b.until(100 * ms)
		b.call(reporter, "", Options{})
		b.until(200 * ms)
		sameHost := b.call(netip.MustParseAddrPort("127.0.0.1:4001"), "", Options{Channels: 3})
		other := b.call(netip.MustParseAddrPort("127.0.0.2:1"), "", Options{})
		b.until(time.Second)
		other.stop() // its end mark must not end the call
		b.until(3 * time.Second)
		if lost, wrong := dec.last().compare(); dec.history() != "[2B: <nil>]" || lost+wrong != 0 || len(outsider.last().octets)+len(sameHost.last().octets) != 0 {
			b.Errorf("%s, %d lost, %d wrong", dec.history(), lost, wrong)
		}
		// Once the first is dead, its host may start again.
		b.SetPath(func(d *dgramtest.Datagram) {
			if d.From == reporter {
				d.Data = nil
			}
		})
		if b.until(5900 * ms); dec.history() != "[2B: <nil>]" {
			b.Error("in a dropout:", dec.history())
		}
		if b.until(6100 * ms); dec.history() != fmt.Sprintf("[2B: %v][3B: <nil>]", errRestarted) {
			b.Error(dec.history())
		}
	})
}

func TestStrangerGetsNoMoreThanItSent(t *testing.T) {
	simulate(t, func(b *bed) {
		dec, g := b.listen("", Options{Open: true}), b.gateway(netip.MustParseAddrPort("192.0.2.1:9"), studio)
		p := mark{layout: layout{multirate, 31}}.bytes()
		g.Transmit(sscs.UUIExtension, p[:])
		if g.run(12*time.Second, nil); len(dec.calls) != 1 || g.octets > atm.CellSize {
			b.Errorf("%s: one cell brought %d octets", dec.history(), g.octets)
		}
		enc := b.call(netip.MustParseAddrPort("192.0.2.2:9"), "", Options{})
		b.until(15 * time.Second)
		if lost, wrong := enc.last().compare(); lost > 2*2*frameOctets || wrong != 0 {
			b.Errorf("a real caller's return feed: %d lost, %d wrong", lost, wrong)
		}
	})
}

// echo is a socket that keeps the last datagram, and allocates nothing.
type echo struct {
	dgram.Socket
	last []byte
}

func (e *echo) Writer(dgram.Route) dgram.Writer {
	return func(p []byte, _ time.Duration) error {
		e.last = append(e.last[:0], p...)
		return nil
	}
}

func TestNoAllocationPerFrame(t *testing.T) {
	for _, options := range []string{"mode=b", "mode=multirate", "mode=voice&profile=2", "marks=off"} {
		simulate(t, func(b *bed) {
			cfg, err := parse("aal2://127.0.0.1:1?"+options, Options{Call: true})
			if err != nil {
				b.Fatal(err)
			}
			s := new(echo)
			l := newLine(cfg, cfg.layout(), s, dgram.Route{Remote: studio})
			tx, delivered := make([]byte, isdn.MaxBlock*6), 0
			second := func() {
				for range 200 {
					block, due, _ := l.Read()
					l.SendData(tx[:9])
					_ = l.Write(tx[:due*l.info.Channels])
					l.receive(s.last)
					delivered += len(block.Octets) + l.ReceiveData(tx[:9])
					l.Status()
				}
			}
			if n := testing.AllocsPerRun(6, second); n != 0 || delivered < 6*isdn.OctetRate {
				b.Errorf("%s: %v allocations a second, %d octets", options, n, delivered)
			}
		})
	}
}

// FuzzListener reads its input as packets, so that it gets past the checks on
// headers, which have fuzz targets of their own. It also sends it raw.
func FuzzListener(f *testing.F) {
	f.Add(uint8(0), []byte("\x19\x04J5\x02\x00\x00\x00\x27"+strings.Repeat("a", 40)+"\x19\x04J5\x82\x00\x01"))
	f.Add(uint8(1), []byte("\x19\x04J5\x61\x00\x00\x01\x00\x28\xC2\x00\x7F\x1F\x03\x18\x80\x00\x00"))
	f.Fuzz(func(t *testing.T, setting uint8, data []byte) {
		simulate(t, func(b *bed) {
			options := []string{"", "profile=g711&change=1:13", "mode=voice&profile=11", "cid=250", "mode=multirate&channels=31"}
			dec, g := b.listen(options[int(setting)%len(options)], Options{}), b.gateway(reporter, studio)
			_, _ = g.socket.WriteToUDPAddrPort(data, studio)
			for data = data[:min(len(data), 1000)]; len(data) > 2; {
				n := min(1+int(data[1]&63)%cps.MaxPayload, len(data)-2)
				g.cid = []uint8{8, 8, 8, 250, 8}[setting%5] + data[1]>>6
				g.Transmit(data[0]&31, data[2:2+n])
				g.run(b.now()+time.Duration(data[0]>>5)*frameTime, nil)
				data = data[2+n:]
			}
			g.run(b.now()+30*ms, nil)
			if r := dec.last(); r.line != nil && (r.info.Channels < 1 || len(r.octets)%r.info.Channels != 0 || len(r.octets) > r.info.Channels*4*isdn.OctetRate+r.info.Channels*r.sent) {
				b.Errorf("%s: %d octets", dec.history(), len(r.octets))
			}
		})
	})
}

func TestListenerRestartAndTheWrapOfMarks(t *testing.T) {
	if testing.Short() {
		t.Skip("simulates three minutes")
	}
	simulate(t, func(b *bed) {
		first, enc := b.listen("", Options{}), b.call(reporter, "", Options{Channels: 1})
		b.until(3 * time.Second)
		b.cut(reporter) // so that it seems to crash
		first.stop()
		b.SetPath(nil)
		dec := b.listen("", Options{})
		b.until(4 * time.Second)
		before := enc.last().Status()
		b.until(174 * time.Second)
		if after := enc.last().Status(); after.PacketsLost != before.PacketsLost || after.Packets-before.Packets < 33990 || after.Buffer > 20*ms {
			b.Errorf("the return feed went from %+v to %+v", before, after)
		}
		if got := dec.last(); dec.history() != "[1B: <nil>]" || got.Status().PacketsLost != 0 || len(got.octets) < 170*isdn.OctetRate {
			b.Errorf("%s, %+v", dec.history(), got.Status())
		}
	})
}

func TestCallerThatLosesItsAddressBindsAfresh(t *testing.T) {
	simulate(t, func(b *bed) {
		listener, caller := b.listen("", Options{}), b.call(reporter, "", Options{})
		b.until(time.Second)
		first := caller.last()
		b.Unbind(reporter) // nothing can be sent from it, or reach it
		b.until(13 * time.Second)
		if !strings.Contains(caller.history(), errCutOff.Error()) || caller.last().line == first.line {
			b.Fatal(caller.history())
		}
		b.expect(caller, 18*time.Second, "")
		if got := listener.last(); got.err != nil || len(got.octets) < isdn.OctetRate {
			b.Errorf("%d octets came: %s", len(got.octets), listener.history())
		}

		// A far end that is merely silent is waited for.
		second := caller.last()
		b.cut(reporter)
		if b.until(time.Minute); caller.last().line != second.line {
			b.Error(caller.history())
		}
	})
}

func TestBufferKeepsWithinItsBounds(t *testing.T) {
	for _, c := range []struct {
		o           Options
		jitter      int
		least, most time.Duration
	}{
		{Options{}, 1, 0, 20 * ms},
		{Options{MinBuffer: 150 * ms}, 1, 145 * ms, 155 * ms},
		{Options{}, 100, 60 * ms, 400 * ms},
		{Options{MaxBuffer: 30 * ms}, 100, 20 * ms, 35 * ms},
	} {
		simulate(t, func(b *bed) {
			dec := b.listen("", c.o)
			b.call(reporter, "", Options{})
			r := rand.New(rand.NewPCG(1, 1))
			b.SetPath(func(d *dgramtest.Datagram) { d.Delay = time.Duration(r.IntN(c.jitter)) * ms })
			b.until(6 * time.Second)
			if depth := dec.last().Status().Buffer; depth < c.least || depth > c.most {
				b.Errorf("%v to %v, with %d ms of jitter: %v", c.o.MinBuffer, c.o.MaxBuffer, c.jitter, depth)
			}
		})
	}
}

func TestDSCPMarksBothDirections(t *testing.T) {
	for _, c := range []struct {
		option int
		query  string
		want   int
	}{{0, "", 46}, {NoDSCP, "", 0}, {34, "", 34}, {34, "dscp=0", 0}, {NoDSCP, "dscp=10", 10}} {
		simulate(t, func(b *bed) {
			marks := map[netip.AddrPort]int{}
			b.SetPath(func(d *dgramtest.Datagram) {
				marks[d.From] = d.DSCP
			})
			b.listen(c.query, Options{DSCP: c.option})
			b.call(reporter, c.query, Options{DSCP: c.option})
			b.until(50 * ms)
			b.SetPath(nil)
			if got := slices.Collect(maps.Values(marks)); !slices.Equal(got, []int{c.want, c.want}) {
				b.Errorf("%+v: %v", c, marks)
			}
		})
	}
}
