package protocol

import (
	"bytes"
	"errors"
	"io"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/j52/j52/internal/network/dgram"
	"github.com/j52/j52/internal/network/netem"
	"github.com/j52/j52/internal/network/transport"
	"github.com/j52/j52/isdn"
)

func withAndWithoutKey(t *testing.T, test func(t *testing.T, tr *trial)) {
	t.Parallel()
	for name, keyed := range map[string]bool{"clear": false, "keyed": true} {
		t.Run(name, func(t *testing.T) {
			tr := begin(t, scene{paths: one(netem.Faults{}), keyed: keyed})
			tr.run(2 * time.Second)
			test(t, tr)
		})
	}
}

func TestCellsComeBackAsTheyWere(t *testing.T) {
	dice := rand.New(rand.NewPCG(1, 2))
	for range 500 {
		s := shapeOf(1 + dice.IntN(isdn.MaxChannels))
		octets := make([]byte, s.size())
		for c := range s.channels {
			idle, framed := byte(dice.Uint32()|dice.Uint32()), dice.IntN(s.times)
			for i := range s.times {
				octets[i*s.channels+c] = byte(dice.Uint32()) | idle
				if i > framed {
					octets[i*s.channels+c] |= 1
				}
			}
		}
		cell, out := s.pack(make([]byte, 2*s.size()), octets), make([]byte, s.size())
		if !s.unpack(out, cell) || len(cell) > len(octets) {
			t.Fatalf("%d octets gave % X", len(octets), cell)
		}
		for i, o := range octets {
			if out[i%s.channels*s.times+i/s.channels] != o {
				t.Fatalf("octet %d of %+v is wrong", i, s)
			}
		}
	}
}

func TestCellIsAsDocumented(t *testing.T) {
	octets := bytes.Repeat([]byte{0xFF}, 160)
	octets[0], octets[2*79], octets[2*9+1] = 0x7F, 0x7F, 0xFE
	want := []byte{0x80, 0, 0x7F, 0xFF, 0xFF, 0xFF, 0xFF, 0xFF, 0xFF, 0xFF, 0xFF, 0xFE, 0, 2, 0xFF, 0xBF}
	if got := shapeOf(2).pack(make([]byte, 320), octets); !bytes.Equal(got, want) {
		t.Errorf("% X", got)
	}
}

func TestClearingInVersion2DeliversEverything(t *testing.T) {
	t.Parallel()
	for seed := range uint64(30) {
		tr := begin(t, scene{paths: one(netem.Faults{Loss: 0.15}), seed: seed, terms: Terms{Channels: 1 + int(seed), Span: 3, Adaptive: true}})
		tr.enc.Whole()
		tr.run(300 * ms)
		// The last cell is not full.
		var last []byte
		tr.enc.bitsAt = append(tr.enc.bitsAt, 255)
		for range seed {
			for c := range tr.enc.shape.channels {
				last = append(last, tr.enc.octet(tr.enc.sent, c))
			}
			tr.enc.sent++
		}
		if err := tr.enc.Write(tr.now, last); err != nil {
			t.Fatal(err)
		}
		tr.enc.hangUp = true
		tr.until("clearing", 2*time.Second, func() bool { return tr.enc.ended && tr.dec.ended })
		if tr.enc.err != nil || !errors.Is(tr.dec.err, io.EOF) || tr.dec.got != tr.enc.sent || tr.dec.lost > 0 {
			t.Errorf("seed %d: %d of %d came, %d lost: %v, %v", seed, tr.dec.got, tr.enc.sent, tr.dec.lost, tr.enc.err, tr.dec.err)
		}
	}
}

func TestBothEndsClearAtOnce(t *testing.T) {
	withAndWithoutKey(t, func(t *testing.T, tr *trial) {
		tr.enc.hangUp, tr.dec.hangUp = true, true
		tr.until("clearing", 100*ms, func() bool { return tr.enc.ended && tr.dec.ended })
		if err := errors.Join(tr.enc.err, tr.dec.err); err != nil {
			t.Error(err)
		}
	})
}

func TestClearingIntoSilenceIsUnconfirmed(t *testing.T) {
	withAndWithoutKey(t, func(t *testing.T, tr *trial) {
		tr.enc.Whole()
		tr.spy = func(*hop) bool { return true }
		tr.run(50 * ms)
		tr.enc.hangUp = true
		tr.until("clearing", 2*time.Second, func() bool { return tr.enc.ended })
		if !errors.Is(tr.enc.err, ErrUnconfirmed) {
			t.Error(tr.enc.err)
		}
	})
}

func TestLosingTheWayBackCostsTheProgrammeNothing(t *testing.T) {
	withAndWithoutKey(t, func(t *testing.T, tr *trial) {
		tr.spy = func(h *hop) bool { return h.to == tr.enc }
		tr.run(2 * time.Second)
		wire := tr.enc.wire
		tr.run(20 * time.Second)
		if kbit := (tr.enc.wire - wire) * 8 / 20000; tr.dec.damaged > 0 || !tr.enc.Status().Deaf || tr.dec.Status().Alarm == "" || kbit > 185 {
			t.Errorf("%v at %d kbit/s; %+v; %+v", tr.outcome(), kbit, tr.enc.Status(), tr.dec.Status())
		}
		tr.spy = nil
		tr.until("the way back", time.Second, func() bool { return tr.enc.Status().Alarm == "" && tr.dec.Status().Alarm == "" })
	})
}

func TestPathChangesAddressWithNoLoss(t *testing.T) {
	withAndWithoutKey(t, func(t *testing.T, tr *trial) {
		tr.enc.addresses[0] = stranger
		tr.run(2 * time.Second)
		if tr.dec.Link().Route(0).Remote != stranger || tr.dec.lost > 0 || tr.dec.damaged > 0 || tr.enc.lost > 0 {
			t.Errorf("%v; %+v", tr.outcome(), tr.dec.Paths(tr.now))
		}
	})
}

// The stranger sees every datagram in both directions, and is quicker than the caller.
func TestCopiesFromElsewhereDivertNothing(t *testing.T) {
	withAndWithoutKey(t, func(t *testing.T, tr *trial) {
		var drawn, sent int
		tr.spy = func(h *hop) bool {
			switch {
			case h.address == stranger:
				drawn += len(h.data)
				// It passes the challenge on, and will outrun the response.
				tr.inject(hop{at: tr.now + ms, to: tr.enc, data: h.data})
			case h.to == tr.dec:
				sent += len(h.data)
				tr.inject(hop{at: tr.now + ms, to: tr.dec, address: stranger, data: h.data})
				for path := range byte(transport.MaxPaths) {
					other := bytes.Clone(h.data)
					other[0] ^= path
					if path > 0 && tr.keyed { // without a key, anyone who sees a call can alter it
						tr.inject(hop{at: tr.now + ms, to: tr.dec, address: stranger, data: other})
					}
				}
			}
			return false
		}
		tr.run(3 * time.Second)
		s := tr.dec.Paths(tr.now)
		if s.Paths != 1 || s.Path[0].Remote != tr.enc.addresses[0] || tr.enc.damaged > 0 || tr.dec.damaged > 0 || drawn > sent {
			t.Errorf("%v; %+v; %d octets drew %d", tr.outcome(), s, sent, drawn)
		}
	})
}

func TestReplayDivertsNoSilentCall(t *testing.T) {
	withAndWithoutKey(t, func(t *testing.T, tr *trial) {
		// The recording holds a whole change of address, and datagrams that never arrived.
		var recording [][]byte
		tr.spy = func(h *hop) bool {
			if h.to == tr.dec {
				recording = append(recording, h.data)
			}
			return false
		}
		first := tr.enc.addresses[0]
		for _, address := range []dgram.Route{{Remote: nextDoor}, {Remote: first}} {
			tr.enc.addresses[0] = address.Remote
			tr.until("the move", time.Second, func() bool { return tr.dec.Link().Route(0) == address })
		}
		record := tr.spy
		tr.spy = func(h *hop) bool { return !record(h) }
		tr.run(time.Second)

		for _, from := range []dgram.Route{{Remote: stranger}, {Remote: nextDoor}} {
			for _, b := range recording {
				drawn := 0
				tr.spy = func(h *hop) bool {
					drawn += len(h.data)
					return true
				}
				tr.dec.Receive(tr.now, from, b)
				if route := tr.dec.Link().Route(0); route.Remote != first || drawn > len(b) {
					t.Fatalf("% X drew %d octets, and the path is at %v", b, drawn, route)
				}
			}
		}
	})
}

func TestStrangerWhoKnowsTheCallsNumberGetsNothing(t *testing.T) {
	t.Parallel()
	tr := begin(t, scene{paths: one(netem.Faults{})})
	tr.run(time.Second)
	// It answers the challenges, but with another secret.
	call := Call{ID: NewID(0x12345678), Terms: Terms{Channels: 2, Span: 3}, Version: 2}
	forger := NewSession2(tr.now, call, false, Depth{}, token{}, func(_ int, _ dgram.Route, b []byte) {
		tr.inject(hop{at: tr.now, to: tr.dec, address: stranger, data: bytes.Clone(b)})
	})
	forger.Link().Open(tr.now, 1, dgram.Route{Remote: studio})
	challenges := 0
	tr.spy = func(h *hop) bool {
		if h.address == stranger {
			challenges++
			forger.Receive(tr.now, dgram.Route{}, h.data)
		}
		return h.address == stranger
	}
	tr.models = append(tr.models, [2]*netem.Model{netem.NewModel(netem.Faults{}, 0), netem.NewModel(netem.Faults{}, 0)})
	for range 50 {
		_, _ = forger.Clear(tr.now)
		tr.run(20 * ms)
	}
	if s := tr.dec.Paths(tr.now); challenges == 0 || s.Paths != 1 || tr.dec.ended || tr.dec.damaged > 0 {
		t.Errorf("%d challenges; %v; %+v", challenges, tr.dec.err, s)
	}
}

func TestVersion2AllocatesNothing(t *testing.T) {
	psk := make([]byte, 32)
	offer := transport.NewOffer(psk, nil)
	answer, far, _ := transport.Answer(psk, nil, offer.Message())
	near, _ := offer.Accept(answer)
	var now time.Duration
	var ends [2]*Session2
	sent := 0
	var queues [2]struct {
		datagrams [16][]byte
		n         int
	}
	for i := range 32 {
		queues[i%2].datagrams[i/2] = make([]byte, transport.MaxDatagram)
	}
	for i, keys := range []*transport.Keys{near, far} {
		call := Call{Terms: Terms{Channels: 2, Span: 3, Adaptive: true}, Keys: keys}
		ends[i] = NewSession2(0, call, i == 1, Depth{}, token{}, func(_ int, _ dgram.Route, b []byte) {
			sent++
			if sent%51 != 0 {
				q := &queues[1-i]
				q.datagrams[q.n], q.n = append(q.datagrams[q.n][:0], b...), q.n+1
			}
		})
		ends[i].Link().Open(0, 0, dgram.Route{})
	}
	tx := make([]byte, 2*isdn.MaxBlock)
	second := func() {
		for range 100 {
			now += PacketTime
			for i, end := range ends {
				for _, b := range queues[i].datagrams[:queues[i].n] {
					end.Receive(now, dgram.Route{}, b)
				}
				queues[i].n = 0
				_, due, _ := end.Tick(now)
				_ = end.Write(now, tx[:2*due])
				_ = end.Paths(now)
			}
		}
	}
	if n := testing.AllocsPerRun(3, second); n > 0 || ends[1].Status().PacketsRecovered == 0 {
		t.Errorf("%v allocations a second; %+v", n, ends[1].Status())
	}
}

// FuzzVersion2 feeds a script of chunks, each after an octet of length and one of
// time, to an end that takes them for its far end's.
func FuzzVersion2(f *testing.F) {
	seeds := begin(f, scene{paths: one(netem.Faults{Loss: 0.2, Delay: 60 * ms}), terms: Terms{Channels: 1, Span: 2, Adaptive: true}})
	var all []byte
	seeds.spy = func(h *hop) bool {
		if h.to == seeds.dec && len(h.data) < 256 {
			step := append([]byte{byte(len(h.data) - 8), 2, h.data[0]}, h.data[9:]...)
			all = append(all, step...)
			f.Add(step)
		}
		return false
	}
	seeds.run(300 * ms)
	seeds.enc.hangUp = true
	seeds.run(30 * ms)
	f.Add(all)

	f.Fuzz(func(t *testing.T, script []byte) {
		var now time.Duration
		call := Call{Terms: Terms{Channels: 1, Span: 2, Adaptive: true}}
		end := NewSession2(0, call, true, Depth{}, token{}, func(_ int, _ dgram.Route, b []byte) {
			if len(b) > transport.MaxDatagram {
				t.Fatalf("a datagram of %d octets", len(b))
			}
		})
		end.Link().Open(0, 0, dgram.Route{})
		tx := make([]byte, isdn.MaxBlock)
		for number := 0; len(script) >= 3; number++ {
			b := script[2:min(3+max(int(script[0])-1, 0), len(script))]
			now += 4 * ms * time.Duration(script[1])
			script = script[2+len(b):]
			end.Receive(now, dgram.Route{}, append([]byte{b[0], 0, 0, 0, 0, 0, 0, byte(number >> 8), byte(number)}, b[1:]...))
			block, due, _ := end.Tick(now)
			if n := len(block.Octets); n > isdn.MaxBlock || len(block.Lost) != 0 && len(block.Lost) != n {
				t.Fatalf("%d octets, %d marks", n, len(block.Lost))
			}
			_ = end.Write(now, tx[:due])
			_ = end.Paths(now)
		}
	})
}

// A machine that is suspended loses time, and its stream is then behind for good.
func TestStreamResumesAfterTheSendersClockHasStopped(t *testing.T) {
	var now, stopped time.Duration
	var queues [2][][]byte
	var ends [2]*Session2
	for i := range ends {
		ends[i] = NewSession2(0, Call{Terms: Terms{Channels: 1, Span: 1}}, i == 1, Depth{}, token{}, func(_ int, _ dgram.Route, b []byte) {
			queues[1-i] = append(queues[1-i], bytes.Clone(b))
		})
		ends[i].Link().Open(0, 0, dgram.Route{})
	}
	whole := 0
	for ; now < 9*time.Second; now += PacketTime {
		asleep := now >= 3*time.Second && now < 7*time.Second
		if asleep {
			stopped += PacketTime
			queues[0] = nil
		}
		for i, clock := range []time.Duration{now - stopped, now} {
			if i == 0 && asleep {
				continue
			}
			for _, b := range queues[i] {
				ends[i].Receive(clock, dgram.Route{}, b)
			}
			queues[i] = nil
			block, due, _ := ends[i].Tick(clock)
			_ = ends[i].Write(clock, make([]byte, due))
			if i == 1 && now >= 8*time.Second && len(block.Lost) == 0 {
				whole += len(block.Octets)
			}
		}
	}
	if whole < 7900 {
		t.Errorf("%d octets came in the last second", whole)
	}
}

func TestRestingPathCarriesAgainIfTheWayBackFails(t *testing.T) {
	t.Parallel()
	tr := begin(t, scene{paths: one(netem.Faults{})})
	tr.run(2 * time.Second)
	tr.spy = func(h *hop) bool { return h.to == tr.dec }
	tr.run(2 * time.Second)
	tr.spy = func(h *hop) bool { return h.to == tr.enc }
	tr.run(2 * time.Second)
	got, lost := tr.dec.got, tr.dec.lost
	tr.run(time.Second)
	if tr.dec.got < got+7900 || tr.dec.lost > lost {
		t.Errorf("%d came in a second, and %d of them were lost", tr.dec.got-got, tr.dec.lost-lost)
	}
}
