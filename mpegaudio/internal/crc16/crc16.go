// Package crc16 is the error check of an MPEG audio frame (ISO/IEC 11172-3
// 2.4.3.1): x^16+x^15+x^2+1, starting from all ones.
package crc16

const (
	polynomial = 0x8005
	// start is the octet at which the protected bits resume, after the CRC word.
	start = 6
)

var table = func() (t [256]uint16) {
	for i := range t {
		t[i] = uint16(i) << 8
		for range 8 {
			t[i] = t[i]<<1 ^ polynomial*(t[i]>>15)
		}
	}
	return t
}()

// shift takes in the top n bits of b, for n from 0 to 8.
func shift(crc uint16, b byte, n int) uint16 {
	return crc<<n ^ table[(byte(crc>>8)^b)>>(8-n)]
}

// sum covers the header's last 16 bits and the n bits after the CRC word.
func sum(frame []byte, n int) uint16 {
	crc := shift(shift(0xFFFF, frame[2], 8), frame[3], 8)
	body := frame[start:]
	whole := min(n/8, len(body))
	for _, b := range body[:whole] {
		crc = shift(crc, b, 8)
	}
	for i := whole; 8*i < n; i++ {
		var b byte
		if i < len(body) {
			b = body[i]
		}
		crc = shift(crc, b, min(n-8*i, 8))
	}
	return crc
}

// Put fills in the CRC word of a frame of at least six octets, in which the n
// bits after that word are protected.
func Put(frame []byte, n int) {
	crc := sum(frame, n)
	frame[4], frame[5] = byte(crc>>8), byte(crc)
}

// Valid reports whether the frame's CRC word is right for its header and the n
// bits after that word. Bits past the end of the frame count as zeros.
func Valid(frame []byte, n int) bool {
	return len(frame) >= start && sum(frame, n) == uint16(frame[4])<<8|uint16(frame[5])
}
