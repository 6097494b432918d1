package layer2

import (
	"github.com/j52/j52/mpegaudio"
	"github.com/j52/j52/mpegaudio/internal/polyphase"
)

const (
	bands = polyphase.Bands
	// A frame has three parts with a scale factor each, and a part has four
	// granules of three time slots.
	parts     = 3
	partSlots = 12
	slots     = parts * partSlots
	granules  = slots / 3

	headerBits      = 8 * mpegaudio.HeaderSize
	crcBits         = 16
	scfsiBits       = 2
	scaleFactorBits = 6
)

// A class is a row of Table B.4, from 1. Class 0 sends no samples.
type class uint8

const classes = 18

// quantisers is Table B.4: each class's steps, and the bits that a granule takes.
var quantisers = [classes]struct{ steps, bits int32 }{
	{1, 0}, {3, 5}, {5, 7}, {7, 9}, {9, 10}, {15, 12}, {31, 15}, {63, 18}, {127, 21}, {255, 24},
	{511, 27}, {1023, 30}, {2047, 33}, {4095, 36}, {8191, 39}, {16383, 42}, {32767, 45}, {65535, 48},
}

// grouped reports whether a granule's three samples share one code word.
func (c class) grouped() bool { return c == 1 || c == 2 || c == 4 }

// A row gives the class of each allocation code in one sub-band.
type row struct {
	nbal    uint
	classes [16]class
	// saving is the share of noise that each bit saves, from one code to the next.
	saving [16]float32
}

// A table is one of Tables B.2a to B.2d, or the one table that ISO/IEC 13818-3
// has for the lower sampling rates. Its length is sblimit.
type table []row

var tableA, tableB, tableC, tableD, tableLow = func() (a, b, c, d, low table) {
	add := func(t table, upTo int, nbal uint, classes ...class) table {
		r := row{nbal: nbal}
		copy(r.classes[:], classes)
		for code, next := range classes[1:] {
			c := classes[code]
			r.saving[code] = (noiseShare[c] - noiseShare[next]) / float32(next.frameBits()-c.frameBits())
		}
		for len(t) < upTo {
			t = append(t, r)
		}
		return t
	}
	b = add(b, 3, 4, 0, 1, 3, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16, 17)
	b = add(b, 11, 4, 0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 17)
	b = add(b, 23, 3, 0, 1, 2, 3, 4, 5, 6, 17)
	b = add(b, 30, 2, 0, 1, 2, 17)
	d = add(d, 2, 4, 0, 1, 2, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16)
	d = add(d, 12, 3, 0, 1, 2, 4, 5, 6, 7, 8)
	low = add(low, 4, 4, 0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15)
	low = add(low, 11, 3, 0, 1, 2, 4, 5, 6, 7, 8)
	low = add(low, 30, 2, 0, 1, 2, 4)
	return b[:27], b, d[:8], d, low
}()

// allocationBits returns the size of the allocation field, given the first
// sub-band that the channels share.
func (t table) allocationBits(channels, bound int) (n int) {
	for sb := range t {
		n += int(t[sb].nbal)
		if sb < bound {
			n += (channels - 1) * int(t[sb].nbal)
		}
	}
	return n
}

// tableFor chooses by the sampling rate and the header's bit rate per channel.
// Free format goes with the highest rates.
func tableFor(h mpegaudio.Header) table {
	rate := h.BitRate / h.Mode.Channels()
	low := rate != 0 && rate <= 48000
	switch {
	case h.Version() != mpegaudio.MPEG1:
		return tableLow
	case low && h.SampleRate == 32000:
		return tableD
	case low:
		return tableC
	case h.SampleRate == 48000 || rate != 0 && rate <= 80000:
		return tableA
	}
	return tableB
}

// The values of scfsi, named for the parts that share a scale factor.
const (
	shareNone = iota
	shareFirstTwo
	shareAll
	shareLastTwo
)

// sentCount gives the number of scale factors that each scfsi sends.
var sentCount = [4]int{3, 2, 1, 2}
