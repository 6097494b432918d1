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
