package circuit

// The bodies of the two start-MBE messages are a type, then an octet for each
// audio codec (Tables A.5 and A.6/H.221 in J.52 Appendix I). The text leaves the
// types to be assigned, so these two numbers are ours.
const (
	auMAP = 0x08
	auCOM = 0x09
)

// An octet of Au_MAP says what a decoder can do. Our copy has the figure's labels
// apart from its bits, and we read them in order from b7, the most significant.
const (
	canN64 = 1 << iota // n x 64 kbit/s
	canLayer1
	canLayer2
	canLayer3
	can32kHz
	can44kHz
	can48kHz

	ourDecoder = canN64 | canLayer1 | canLayer2 | canLayer3 | can32kHz | can44kHz | can48kHz
)

// needs gives the bits of Au_MAP that a programme calls for.
func (p Claim) needs() byte {
	return map[int]byte{2: canLayer2, 3: canLayer3}[p.Layer] | map[int]byte{32000: can32kHz, 44100: can44kHz, 48000: can48kHz}[p.SampleRate]
}

// An octet of Au_COM has the number of time slots in its top three bits, and the
// first of them in the other five. A count of 0, for none, is ours.
func command(slots []int) byte { return byte(len(slots)<<5 | slots[0]) }

// parseCommand reads the octets of Au_COM. It fails unless the programmes can
// share the circuit.
func parseCommand(octets []byte, e1 bool) (slots [][]int, ok bool) {
	if len(octets) > MaxProgrammes {
		return nil, false
	}
	var used []Claim
	slots = make([][]int, len(octets))
	for i, b := range octets {
		for s := int(b & 0x1F); len(slots[i]) < int(b>>5); s = after(s, e1) {
			slots[i] = append(slots[i], s)
		}
		if slots[i] != nil {
			used = append(used, Claim{Slots: slots[i]})
		}
	}
	return slots, Check(used, e1, true) == nil
}
