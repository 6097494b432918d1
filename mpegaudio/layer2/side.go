package layer2

import (
	"encoding/binary"

	"github.com/j52/j52/mpegaudio"
	"github.com/j52/j52/mpegaudio/internal/bits"
	"github.com/j52/j52/mpegaudio/internal/crc16"
)

// maxProtectedSize bounds the header, CRC, allocation and scfsi, in octets.
const maxProtectedSize = (headerBits + crcBits + 2*(94+30*scfsiBits) + 7) / 8

// side is all that comes before a frame's samples (2.4.1.6).
type side struct {
	header   mpegaudio.Header
	table    table
	channels int
	// From sub-band bound up, the channels share their allocation and samples.
	bound       int
	class       [2][bands]class
	scfsi       [2][bands]uint8
	scaleFactor [2][bands][parts]uint8
}

// start empties s for a frame with this header.
func (s *side) start(h mpegaudio.Header) {
	*s = side{header: h, table: tableFor(h), channels: h.Mode.Channels()}
	s.bound = len(s.table)
	if h.Mode == mpegaudio.JointStereo {
		s.bound = min(s.bound, 4*int(h.ModeExtension+1))
	}
}

// coded returns the number of channels that have samples of their own in sb.
func (s *side) coded(sb int) int {
	if sb >= s.bound {
		return 1
	}
	return s.channels
}

// readProtected reads and checks a frame as far as the CRC covers it. It returns
// the bit at which the scale factors start, and the bit after the last sample.
func (s *side) readProtected(frame []byte) (start, end int, err error) {
	h, err := mpegaudio.ParseHeader(frame)
	if err != nil || h.Layer != mpegaudio.LayerII {
		return 0, 0, mpegaudio.ErrHeader
	}
	s.start(h)
	// A bits.Reader is too large to clear for every candidate of a search.
	var head prefix
	copy(head[:maxProtectedSize], frame)
	pos := uint(headerBits)
	if h.Protected {
		pos += crcBits
	}
	pos, sampleBits := s.readAllocation(&head, pos)
	pos, sent := s.readScfsi(&head, pos)
	start, end = int(pos), granules*sampleBits+scaleFactorBits*sent
	if h.Protected && !crc16.Valid(frame, start-headerBits-crcBits) {
		return 0, 0, mpegaudio.ErrCRC
	}
	if start+end > 8*frameSize(h, frame) {
		return 0, 0, mpegaudio.ErrFrame
	}
	return start, start + end, nil
}

// A prefix holds the part of a frame that the CRC covers, and then zeros.
type prefix [64 + 8]byte

// window returns at least 56 bits from a position on, left-aligned.
func (p *prefix) window(pos uint) uint64 {
	return binary.BigEndian.Uint64(p[pos>>3&63:]) << (pos & 7)
}

// readAllocation returns the position after the allocation, and the bits of a granule.
func (s *side) readAllocation(head *prefix, pos uint) (uint, int) {
	var total int32
	t, own := s.table, s.bound*(s.channels-1)
	for sb := range min(len(t), bands) {
		row, w := &t[sb], head.window(pos)
		c := row.classes[w>>60>>((4-row.nbal)&3)]
		s.class[0][sb] = c
		total += quantisers[c].bits
		pos += row.nbal
		if sb < own {
			c = row.classes[w<<(row.nbal&7)>>60>>((4-row.nbal)&3)]
			total += quantisers[c].bits
			pos += row.nbal
		}
		s.class[1][sb] = c
	}
	if s.channels == 1 {
		s.class[1] = [bands]class{}
	}
	return pos, int(total)
}

// readScfsi returns the position after the scfsi, and the number of scale factors.
func (s *side) readScfsi(head *prefix, pos uint) (uint, int) {
	sent := 0
	for sb := range min(len(s.table), bands) {
		w := head.window(pos)
		if s.class[0][sb] != 0 {
			s.scfsi[0][sb] = uint8(w >> (64 - scfsiBits))
			sent += sentCount[w>>(64-scfsiBits)]
			w, pos = w<<scfsiBits, pos+scfsiBits
		}
		if s.class[1][sb] != 0 {
			s.scfsi[1][sb] = uint8(w >> (64 - scfsiBits))
			sent += sentCount[w>>(64-scfsiBits)]
			pos += scfsiBits
		}
	}
	return pos, sent
}

// frameSize returns the length that the header implies, or else that of frame.
func frameSize(h mpegaudio.Header, frame []byte) int {
	if size := h.FrameSize(); size > 0 {
		return size
	}
	return min(len(frame), mpegaudio.MaxFrameSize)
}

// fieldOfPart gives, for each scfsi, the bit at which each part's scale factor
// starts among those that the sub-band sends.
var fieldOfPart = [4][parts]uint{{0, 6, 12}, {0, 0, 6}, {0, 0, 0}, {0, 6, 6}}

func (s *side) readScaleFactors(r *bits.Reader) {
	for sb := range s.table {
		for ch := range s.channels {
			if s.class[ch][sb] == 0 {
				continue
			}
			w, scfsi := r.Window(), s.scfsi[ch][sb]&3
			f, at := &s.scaleFactor[ch][sb], &fieldOfPart[scfsi]
			f[0], f[1], f[2] = uint8(w>>58), uint8(w<<(at[1]&63)>>58), uint8(w<<(at[2]&63)>>58)
			r.Skip(at[2] + scaleFactorBits)
		}
	}
}

// write sends everything after the header's place, and returns the number of
// bits that the CRC protects.
func (s *side) write(w *bits.Writer) (protected int) {
	w.Reset()
	w.Write(0, headerBits+crcBits)
	for sb := range s.table {
		row := &s.table[sb]
		for ch := range s.coded(sb) {
			code := 0
			for row.classes[code] != s.class[ch][sb] {
				code++
			}
			w.Write(uint64(code), row.nbal)
		}
	}
	for sb := range s.table {
		for ch := range s.channels {
			if s.class[ch][sb] != 0 {
				w.Write(uint64(s.scfsi[ch][sb]), scfsiBits)
			}
		}
	}
	protected = w.Pos() - headerBits - crcBits
	for sb := range s.table {
		for ch := range s.channels {
			if s.class[ch][sb] == 0 {
				continue
			}
			f, at := &s.scaleFactor[ch][sb], &fieldOfPart[s.scfsi[ch][sb]&3]
			w.Write(uint64(f[0])<<at[2]|uint64(f[1])<<(at[2]-at[1])|uint64(f[2]), at[2]+scaleFactorBits)
		}
	}
	return protected
}

// Check reports whether frame starts with a Layer II header, passes its CRC if
// it has one, and holds all the audio that it allocates. The error is
// mpegaudio.ErrHeader, ErrCRC or ErrFrame.
func Check(frame []byte) error {
	var s side
	_, end, err := s.readProtected(frame)
	if err == nil && end > 8*len(frame) {
		return mpegaudio.ErrFrame
	}
	return err
}
