package terminal

// H.221 makes low-speed data a plain bit stream. Bytes ride in it as they do on
// a serial port: a 0, eight bits from the least significant, and a 1, with ones
// while there is nothing to send. So LSD at 9600 bit/s keeps up with a 9600 baud
// port, and a receiver may join anywhere.

import "math/bits"

const characterBits = 10

// asyncOut turns bytes into that stream.
type asyncOut struct {
	acc, n uint
	taken  [128]byte
}

// read fills p, taking from in only the bytes that begin in it.
func (a *asyncOut) read(p []byte, in func([]byte) int) {
	var waiting []byte
	dry := in == nil
	for i := range p {
		if a.n < 8 && len(waiting) == 0 && !dry {
			room := a.taken[:min((8*(len(p)-i)-int(a.n)+characterBits-1)/characterBits, len(a.taken))]
			waiting = room[:in(room)]
			dry = len(waiting) < len(room)
		}
		switch {
		case a.n >= 8:
		case len(waiting) > 0:
			a.acc, a.n = a.acc<<characterBits|uint(bits.Reverse8(waiting[0]))<<1|1, a.n+characterBits
			waiting = waiting[1:]
		default:
			a.acc, a.n = a.acc<<(8-a.n)|0xFF>>a.n, 8
		}
		a.n -= 8
		p[i] = byte(a.acc >> a.n)
	}
}

// asyncIn turns the stream back into bytes. It drops one whose stop bit is
// wrong, or that lost a bit.
type asyncIn struct {
	acc    uint
	n      int  // bits of the character so far
	astray bool // a stop bit was wrong, and no 1 has come since
	lost   bool
	found  [128]byte
}

func (a *asyncIn) write(p []byte, lost []bool, out func([]byte)) {
	found := a.found[:0]
	for i, b := range p {
		missing := len(lost) > 0 && lost[i]
		for range 8 {
			bit := uint(b >> 7)
			b <<= 1
			if a.n == 0 && (bit == 1 || a.astray) {
				a.astray = bit == 0
				continue
			}
			a.acc, a.n, a.lost = a.acc<<1|bit, a.n+1, a.lost || missing
			if a.n < characterBits {
				continue
			}
			if bit == 1 && !a.lost {
				found = append(found, bits.Reverse8(byte(a.acc>>1)))
			}
			a.n, a.astray, a.lost = 0, bit == 0, false
		}
		if len(found) == len(a.found) || i == len(p)-1 && len(found) > 0 {
			out(found)
			found = found[:0]
		}
	}
}
