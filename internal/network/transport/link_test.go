package transport

import (
	"bytes"
	"encoding/binary"
	"testing"
	"time"

	"github.com/j52/j52/internal/network/dgram"
)

// A link that runs for months passes the wrap of every number on the wire. Its
// behaviour on bad networks is tested with the line that it carries.
func TestNumbersPassTheirWrap(t *testing.T) {
	const cellTime, firstCell, firstDatagram = 10 * time.Millisecond, 5<<24 - 300, 1<<32 - 200
	now := 4000 * time.Hour
	var ends [2]*Link
	var queues [2][][]byte
	got, sent := map[int64]bool{}, 0
	for i := range ends {
		ends[i] = New(now, Config{
			Answerer: i == 1, CellSize: 8, CellTime: cellTime, Group: 1,
			Send: func(_ int, _ dgram.Route, b []byte) {
				sent++
				if sent%7 != 0 {
					queues[1-i] = append(queues[1-i], bytes.Clone(b))
				}
			},
			Deliver: func(_ time.Duration, number int64, cell []byte, _ bool) {
				if int64(binary.BigEndian.Uint64(cell)) != number || got[number] {
					t.Fatalf("cell %d is % X", number, cell)
				}
				got[number] = true
			},
		})
		p := &ends[i].paths[0]
		p.datagrams, p.window.next, p.farHighest = firstDatagram, firstDatagram, firstDatagram-1
	}
	out, in := &ends[0].out, &ends[1].in
	out.next, out.confirmed, in.have, in.high = firstCell, firstCell, firstCell, firstCell
	for _, end := range ends {
		end.Open(now, 0, dgram.Route{})
		end.Play(Player{Reach: time.Second}, 0)
	}
	for n := range int64(2100) {
		now += cellTime
		if n < 2000 {
			ends[0].Put(now, binary.BigEndian.AppendUint64(nil, uint64(firstCell+n)), false)
		}
		for i, end := range ends {
			for _, b := range queues[i] {
				end.Receive(now, dgram.Route{}, b)
			}
			queues[i] = nil
			end.Flush(now)
		}
	}
	s := ends[0].Status(now)
	if p := s.Path[0]; len(got) != 2000 || ends[0].Unconfirmed() != 0 || !p.Up || p.LossOut < 0.05 || p.LossOut > 0.25 || s.Room != 0 {
		t.Errorf("%d cells came; %+v", len(got), s)
	}
}

const tick = 10 * time.Millisecond

// lone returns an open Link, and the datagrams that it has sent.
func lone(cfg Config) (*Link, *[][]byte) {
	sent := new([][]byte)
	cfg.CellSize, cfg.CellTime, cfg.Group = 16, tick, 3
	cfg.Send = func(_ int, _ dgram.Route, b []byte) { *sent = append(*sent, bytes.Clone(b)) }
	l := New(0, cfg)
	l.Open(0, 0, dgram.Route{})
	return l, sent
}

func TestEchoIsNotTakenForTheFarEnd(t *testing.T) {
	for _, answerer := range []bool{false, true} {
		l, sent := lone(Config{Answerer: answerer, Deliver: func(time.Duration, int64, []byte, bool) {}})
		l.Put(0, []byte{1}, false)
		l.Flush(0)
		if l.Receive(tick, dgram.Route{}, (*sent)[0]) {
			t.Errorf("the answerer %v: its own datagram was taken", answerer)
		}
	}
}

func TestWhatWasNeverSentCannotBeConfirmed(t *testing.T) {
	l, _ := lone(Config{})
	l.Put(0, []byte{1}, false)
	report := append(appendNumber(nil, 500), make([]byte, playerSize-numberSize)...)
	b := appendChunk(header{lane: marker | fromAnswerer}.append(nil), reportChunk, report)
	if !l.Receive(tick, dgram.Route{}, b) || l.Unconfirmed() != 1 {
		t.Errorf("%d cells are unconfirmed", l.Unconfirmed())
	}
}

func TestParityRebuildsCellsOfUnequalLength(t *testing.T) {
	cell := func(n int64) []byte { return bytes.Repeat([]byte{byte(n) | 1}, 1+int(n*5%16)) }
	const cells = 600
	delivered := 0
	near, sent := lone(Config{Parity: 1})
	far, _ := lone(Config{Answerer: true, Parity: 1, Deliver: func(_ time.Duration, n int64, got []byte, _ bool) {
		delivered++
		if !bytes.Equal(got, cell(n)) {
			t.Fatalf("cell %d is % X", n, got)
		}
	}})
	for n := range int64(cells) {
		now := time.Duration(n) * tick
		near.Put(now, cell(n), false)
		near.Flush(now)
		for _, b := range *sent {
			if n%3 != 0 {
				far.Receive(now, dgram.Route{}, b)
			}
		}
		*sent = nil
	}
	if delivered != cells {
		t.Errorf("%d cells came", delivered)
	}
}

func TestDriftIsNotTakenForAQueue(t *testing.T) {
	var f flow
	for now := time.Duration(0); now < time.Hour; now += reportTime {
		queue := f.queueOf(now, uint16(now/5000/clockUnit)) // 200 ppm
		f.count++
		if queue > queueAlarm/2 {
			t.Fatalf("a queue of %v after %v", queue, now)
		}
	}
}
