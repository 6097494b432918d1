package rsfec

// Mode is a protection mode of J.52 A.4.
type Mode uint8

// The modes, with their typical redundancy.
const (
	Mode0 Mode = iota // the ISO CRC alone
	Mode1             // 1 %: header, allocation and scale factors, Layer II only
	Mode2             // 2.5 %: the whole frame
	Mode3             // 10 %: the whole frame
)

// Stream is what a mode's layout depends on.
type Stream struct {
	// LineRate is the bit/s that frames and parity have between them.
	LineRate int
	// SampleRate is in Hz.
	SampleRate int
	// Channels (1 or 2) and HeaderRate (bit/s; 0 for free format) select the
	// Layer II allocation table, on which only mode 1 depends.
	Channels, HeaderRate int
}

// Layout returns the code words of a mode.
//
// J.52 fixes them in Tables A.5 to A.10, which our copy lacks. These rules are
// ours: they give Figure A.7's values and the stated redundancies, but may
// differ from other makers' equipment. Nothing else in j52 knows them.
func (m Mode) Layout(s Stream) Layout {
	if s.LineRate <= 0 || s.SampleRate <= 0 {
		return Layout{}
	}
	// D, the mean line octets per frame, is num/den.
	num, den := int64(s.LineRate)*144, int64(s.SampleRate)
	words := func(length int64) Layout {
		nearest := (2*num + length*den) / (2 * length * den)
		fewest := (num + 224*den - 1) / (224 * den)
		return Layout{Words: int(max(nearest, fewest))}
	}
	switch m {
	case Mode1:
		allocationBits, subbands := s.allocationTable()
		l := Layout{Words: 1, Start: 2}
		if s.Channels == 2 && subbands > 12 {
			l.Words = 2
		}
		// A sub-band has at most 2 bits of selection and 18 of scale factors.
		sideInfo := (32 + s.Channels*(allocationBits+20*subbands) + 7) / 8
		l.Length = min(sideInfo, int(num/den)-l.ParitySize()-l.Start)
		return l
	case Mode2:
		return words(164)
	case Mode3:
		return words(44)
	}
	return Layout{}
}

// allocationTable returns the size of ISO 11172-3 Table B.2a, b, c or d, or of
// the one table of ISO 13818-3's lower sampling rates.
func (s Stream) allocationTable() (bits, subbands int) {
	perChannel := s.HeaderRate / max(s.Channels, 1)
	low := perChannel > 0 && perChannel <= 48000
	switch {
	case s.SampleRate < 32000:
		return 75, 30
	case low && s.SampleRate == 32000:
		return 38, 12
	case low:
		return 26, 8
	case s.SampleRate == 48000 || perChannel > 0 && perChannel <= 80000:
		return 88, 27
	}
	return 94, 30
}
