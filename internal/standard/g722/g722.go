// Package g722 is the sub-band ADPCM coder of ITU-T G.722: one octet for each
// two 16-bit samples at 16 kHz. An octet has the higher band's two bits on
// top of the lower band's six.
package g722

// qmf is the delay line of the quadrature mirror filters, newest pair first.
type qmf struct{ even, odd [12]int32 }

// qmfTaps holds the even taps. The odd ones are the same in reverse.
var qmfTaps = [12]int32{3, -11, 12, 32, -210, 951, 3876, -805, 362, -156, 53, -11}

func (q *qmf) filter(even, odd int32) (sumEven, sumOdd int32) {
	copy(q.even[1:], q.even[:])
	copy(q.odd[1:], q.odd[:])
	q.even[0], q.odd[0] = even, odd
	for i, h := range &qmfTaps {
		sumEven += h * q.even[i]
		sumOdd += h * q.odd[11-i]
	}
	return sumEven, sumOdd
}

// state is what each end keeps.
type state struct {
	qmf       qmf
	low, high band
}

func newState() state { return state{low: band{det: 32}, high: band{det: 8}} }

// An Encoder codes one channel. It is the same in all three modes: in modes 2
// and 3 the line overwrites the lowest one or two bits of each octet.
type Encoder struct{ state }

// NewEncoder returns an Encoder in the reset state.
func NewEncoder() *Encoder { return &Encoder{newState()} }

// q6 holds the lower-band quantiser's decision levels.
var q6 = [29]int32{
	35, 72, 110, 150, 190, 233, 276, 323, 370, 422, 473, 530, 587, 650, 714,
	786, 858, 940, 1023, 1121, 1219, 1339, 1458, 1612, 1765, 1980, 2195, 2557, 2919,
}

// Encode codes two successive samples.
func (e *Encoder) Encode(a, b int16) byte {
	even, odd := e.qmf.filter(int32(b), int32(a))

	// QUANTL. The magnitude of a negative difference is its one's complement.
	el := saturate((even+odd)>>14 - e.low.s)
	var interval byte
	for int(interval) < len(q6) && el^el>>31 >= q6[interval]*e.low.det>>12 {
		interval++
	}
	il := 61 - interval
	if el < 0 {
		il = 33 - interval
		if interval < 2 {
			il = 63 - interval
		}
	}

	// QUANTH
	eh := saturate((even-odd)>>14 - e.high.s)
	var ih byte
	if eh >= 0 {
		ih = 2
	}
	if eh^eh>>31 < 564*e.high.det>>12 {
		ih++
	}

	e.low.adaptLow(il)
	e.high.adaptHigh(ih)
	return ih<<6 | il
}

// A Decoder decodes one channel.
type Decoder struct {
	state
	mode int
}

// NewDecoder returns a Decoder in the reset state. For mode, see SetMode.
func NewDecoder(mode int) *Decoder { return &Decoder{newState(), mode} }

// SetMode chooses mode 1 (64 kbit/s), 2 (56 kbit/s: an octet's lowest bit is
// ignored) or 3 (48 kbit/s: its lowest two are). It may change at any octet.
// Any other value acts as 1.
func (d *Decoder) SetMode(mode int) { d.mode = mode }

// Decode returns the two successive samples for an octet.
func (d *Decoder) Decode(code byte) (a, b int16) {
	il, ih := code&63, code>>6
	q := qm6[il]
	switch d.mode {
	case 2:
		q = qm5[il>>1]
	case 3:
		q = qm4[il>>2]
	}
	rl := max(-16384, min(16383, d.low.s+d.low.dequantise(q)))
	rh := max(-16384, min(16383, d.high.s+d.high.dequantise(qm2[ih])))
	d.low.adaptLow(il)
	d.high.adaptHigh(ih)

	even, odd := d.qmf.filter(rl-rh, rl+rh)
	return int16(saturate(even >> 11)), int16(saturate(odd >> 11))
}
