package sscs

// The UUI code points of Table 12-1. Those below modulus are type 1 packets.
const (
	modulus      = 16
	uuiType3     = 24
	uuiFrameLast = 26
	uuiFrameMore = 27
	uuiOAM       = 31
	// UUIExtension marks a packet private to one maker. An Entity ignores it.
	UUIExtension = 25
)

// seal ends a type 3 packet with its message type and CRC-10 (Figure 10-2).
func seal(content []byte, t MessageType) []byte {
	p := append(content, byte(t)<<2, 0)
	crc := remainder10(p)
	p[len(p)-2] |= byte(crc >> 8)
	p[len(p)-1] = byte(crc)
	return p
}

// unseal checks a type 3 packet and returns its content.
func unseal(p []byte) (content []byte, t MessageType, ok bool) {
	if len(p) < 3 || remainder10(p) != 0 {
		return nil, 0, false
	}
	return p[:len(p)-2], MessageType(p[len(p)-2] >> 2), true
}

// remainder10 divides p by x^10+x^9+x^5+x^4+x+1.
func remainder10(p []byte) uint16 {
	var r uint16
	for _, b := range p {
		for bit := 7; bit >= 0; bit-- {
			r = r<<1 | uint16(b>>bit&1)
			r ^= 0x633 & -(r >> 10)
		}
	}
	return r
}
