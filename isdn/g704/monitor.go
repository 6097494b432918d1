package g704

import (
	"math/bits"

	"github.com/j52/j52/isdn"
)

// Counts are a Reader's totals.
type Counts struct {
	// Blocks counts those checked by CRC, each 1 ms of an E1 or 3 ms of a T1.
	// Errored counts those that failed, and FarErrored those that the far end of
	// an E1 reported.
	Blocks, Errored, FarErrored uint64
	// Losses counts the losses of alignment, slips among them.
	Losses uint64
}

// The alarms, the gravest first.
const (
	alarmAIS    = "AIS (all ones): the circuit is broken on its way to this end"
	alarmSignal = "no signal (all zeros) at this end"
	alarmFrame  = "no G.704 frame alignment at this end"
	alarmRemote = "remote alarm: the far end is not receiving this end"
	alarmSlip   = "frame alignment was lost and regained at this end"
	alarmErrors = "CRC errors on the way to this end"
)

// alarmFrames keeps a passing fault in Status for a second of the line.
const alarmFrames = isdn.OctetRate

// A monitor watches the frames of an aligned circuit for errors and alarms.
type monitor struct {
	Counts
	check checker
	bad   bool // a check bit of this block was wrong
	// signals holds the latest A bits of an E1, or data link bits of a T1.
	signals uint32
	// Each counts down the frames for which its alarm stands.
	remote, slip, errors int
}

// lose notes a loss of alignment, after which no check is under way.
func (m *monitor) lose() {
	m.Losses++
	*m = monitor{Counts: m.Counts, slip: alarmFrames}
}

func (m *monitor) frame(p place, head byte, payload []byte) {
	m.remote, m.slip, m.errors = max(m.remote-1, 0), max(m.slip-1, 0), max(m.errors-1, 0)
	f := p.format
	switch f.words[p.phase].role {
	case checkBit:
		m.bad = m.check.next() != head&firstBit || m.bad
	case farError:
		m.FarErrored += uint64(^head >> 7)
	case dataLink:
		m.signals = m.signals<<1 | uint32(head>>7)
		if m.signals == linkAlarm {
			m.remote = alarmFrames
		}
	}
	if f.kind == E1 && p.phase%2 == 1 {
		// Four in a row are no bit error.
		m.signals = m.signals<<1 | uint32(head&remoteAlarmBit)/remoteAlarmBit
		if m.signals&0xF == 0xF {
			m.remote = alarmFrames
		}
	}
	if known := m.check.known; f.crc != nil && m.check.add(f, p.phase, head, payload) {
		if known {
			m.Blocks++
			if m.bad {
				m.Errored++
				m.errors = alarmFrames
			}
		}
		m.bad = false
	}
}

func (m *monitor) alarm() string {
	switch {
	case m.remote > 0:
		return alarmRemote
	case m.slip > 0:
		return alarmSlip
	case m.errors > 0:
		return alarmErrors
	}
	return ""
}

// unalignedAlarm names what is on the line in place of frames, allowing for one
// bit in 200 to be in error.
func unalignedAlarm(p []byte) string {
	ones := 0
	for _, b := range p {
		ones += bits.OnesCount8(b)
	}
	switch few := 8 * len(p) / 200; {
	case 8*len(p)-ones <= few:
		return alarmAIS
	case ones <= few:
		return alarmSignal
	}
	return alarmFrame
}
