package sscs

import "time"

// An Entry is one row of a profile.
type Entry struct {
	// Index is what rate control asks for, or -1.
	Index int
	// The entry has the UUI code points from First to Last.
	First, Last uint8
	Length      int
	Format      *Format
	// Duration is the sound in a packet, and Interval the time that one step of
	// its sequence number stands for.
	Duration, Interval time.Duration
}

// A Profile says what each pair of UUI and length means (clause 13).
type Profile []Entry

// Modulus returns that of the sequence numbers: the size of the smallest range
// of code points (14.2).
func (p Profile) Modulus() int {
	m := modulus
	for _, e := range p {
		m = min(m, int(e.Last-e.First)+1)
	}
	return m
}

func (p Profile) lookup(uui uint8, length int) *Entry {
	for i := range p {
		if e := &p[i]; e.Length == length && uui >= e.First && uui <= e.Last {
			return e
		}
	}
	return nil
}

// row returns an entry that has all sixteen code points and a 5 ms interval.
func row(index, length int, f *Format, ms time.Duration) Entry {
	return Entry{index, 0, 15, length, f, ms * time.Millisecond, 5 * time.Millisecond}
}

func (e Entry) from(first, last uint8) Entry {
	e.First, e.Last = first, last
	return e
}

var (
	g726r40, g726r32 = opaque("G.726-40"), opaque("G.726-32")
	g726r24, g726r16 = opaque("G.726-24"), opaque("G.726-16")
	g728r16, g728r12 = opaque("G.728-16"), opaque("G.728-12.8")
	g728r9           = opaque("G.728-9.6")
	g729r12, g729r8  = opaque("G.729-12"), opaque("G.729-8")
	g729r6           = opaque("G.729-6.4")

	pcm     = row(0, 40, g711r64, 5)
	silence = row(-1, 1, sid, 5)
	g729SID = row(-1, 2, opaque("G.729 SID"), 10)
)

// Profiles holds the thirteen profiles of Annex P under their numbers, and two
// of ours for the G.711 and G.722 formats that none of those includes.
var Profiles = map[string]Profile{
	"1": {pcm},
	"2": {pcm, silence},
	"3": {pcm, row(1, 25, g726r40, 5), row(2, 20, g726r32, 5), row(3, 15, g726r24, 5), row(4, 10, g726r16, 5), silence},
	"4": {
		pcm, row(1, 20, g728r16, 10), row(2, 16, g728r12, 10), row(3, 12, g728r9, 10),
		row(4, 10, g728r16, 5), row(5, 8, g728r12, 5), row(6, 6, g728r9, 5), silence,
	},
	"5": {pcm, row(1, 10, g728r16, 5), row(2, 8, g728r12, 5), row(3, 6, g728r9, 5), silence},
	"6": {
		pcm, row(1, 25, g726r40, 5), row(2, 20, g729r8, 20), row(3, 16, g729r6, 20),
		row(4, 10, g729r8, 10), row(5, 8, g729r6, 10), g729SID,
	},
	"7": {pcm, row(1, 10, g729r8, 10), g729SID},
	"8": {pcm, row(1, 20, g726r32, 5), row(2, 10, g729r8, 10), g729SID},
	"9": {pcm, row(1, 25, g726r40, 5), row(2, 10, g729r8, 10), row(3, 8, g729r6, 10), g729SID},
	"10": {
		pcm, row(1, 30, g729r12, 20), row(2, 20, g729r8, 20), row(3, 16, g729r6, 20),
		row(4, 15, g729r12, 10), row(5, 10, g729r8, 10), row(6, 8, g729r6, 10), g729SID,
	},
	"11": amr(),
	"12": {row(0, 24, g7231("G.723.1-6.4", 0), 30), row(1, 20, g7231("G.723.1-5.3", 1), 30), row(2, 4, g7231("G.723.1 SID", 2), 30)},
	"13": {pcm.from(0, 7), row(1, 40, g726r32, 10).from(8, 15), row(2, 20, g726r32, 5).from(8, 15), silence},

	"g711": {pcm, row(1, 35, g711r56, 5), row(2, 30, g711r48, 5), silence},
	"g722": {row(0, 40, g722r64, 5), row(1, 35, g722r56, 5), row(2, 30, g722r48, 5), silence},
}

// amr returns Table P.11. Its lengths from 7.95 kbit/s down (7.4 apart) and for
// SID_Update are one more than the figures of Annex Q show; the table rules.
func amr() (p Profile) {
	add := func(index, length int, name string, t time.Duration) {
		p = append(p, Entry{index, 0, 7, length, opaque(name), t, t}, Entry{index, 8, 15, length, opaque(name + " (errored)"), t, t})
	}
	const frame = 20 * time.Millisecond
	lengths := [...]int{31, 26, 21, 19, 18, 16, 14, 13}
	for i, rate := range [...]string{"12.2", "10.2", "7.95", "7.4", "6.7", "5.9", "5.15", "4.75"} {
		add(i, lengths[i], "AMR "+rate, frame)
	}
	p = append(p, Entry{-1, 0, 15, 2, opaque("AMR SID_First"), 0, frame})
	add(-1, 6, "AMR SID_Update", 8*frame)
	return p
}
