package layer2

import (
	"github.com/j52/j52/mpegaudio"
	"github.com/j52/j52/mpegaudio/internal/crc16"
)

// Refit puts a frame's audio, bit for bit, in a slot of another size or bit rate.
// It writes slot.Size octets to dst, with a CRC and as much of the frame's own
// ancillary data as there is room for. It reports false if the frame is not sound,
// if its audio is too long, or if the slot's bit rate has another allocation table.
// It does not allocate.
func Refit(dst, frame []byte, slot mpegaudio.Slot) bool {
	var s side
	start, end, err := s.readProtected(frame)
	if err != nil {
		return false
	}
	lead := headerBits
	if s.header.Protected {
		lead += crcBits
	}
	h := s.header
	h.BitRate, h.Padding, h.Protected = slot.BitRate, slot.Padding, true
	table, room := tableFor(h), slot.Size-slot.Spare
	sameTable := len(table) == len(s.table) && table[0] == s.table[0]
	if !sameTable || headerBits+crcBits+end-lead > 8*room || len(dst) < slot.Size || h.Put(dst) != nil {
		return false
	}
	body := dst[(headerBits+crcBits)/8 : slot.Size]
	clear(body)
	copy(body[:len(body)-slot.Spare], frame[lead/8:])
	crc16.Put(dst[:slot.Size], start-lead)
	return true
}
