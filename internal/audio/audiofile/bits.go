package audiofile

// A bitString is read or written with the most significant bit first.
type bitString struct {
	octets []byte
	at     int
}

// read gives zeros past the end.
func (s *bitString) read(width int) (v int) {
	for range width {
		if v <<= 1; s.at < 8*len(s.octets) {
			v |= int(s.octets[s.at/8] >> (7 - s.at%8) & 1)
		}
		s.at++
	}
	return v
}

// write replaces bits, and adds octets past the end.
func (s *bitString) write(v, width int) {
	for i := width - 1; i >= 0; i-- {
		if s.at == 8*len(s.octets) {
			s.octets = append(s.octets, 0)
		}
		shift := 7 - s.at%8
		s.octets[s.at/8] = s.octets[s.at/8]&^(1<<shift) | byte(v>>i&1)<<shift
		s.at++
	}
}
