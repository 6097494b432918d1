package control

import "time"

// A Gateway is the part of a Snapshot that only a gateway has. The rest describes
// the first leg, which is the call that arrives, and sums up both.
type Gateway struct {
	// Second is the leg that is dialled.
	Second Snapshot
	// Onward goes from the first leg to the second, and Return back.
	Onward, Return Crossing
}

// A Crossing is one direction's way from leg to leg.
type Crossing struct {
	// Passing says that MPEG frames go on with their audio untouched. Otherwise Recoding
	// says in plain words why they do not, or is empty while no audio goes this way.
	Passing  bool
	Recoding string
	// Delay is how long audio waits between the legs.
	Delay time.Duration
	// These count frames while Passing. Replaced ones came damaged, or not at all.
	// Added and Dropped ones make up for the two clocks, or for a stall.
	Passed, Replaced, Added, Dropped uint64
}

// String says how the audio crosses.
func (c Crossing) String() string {
	switch {
	case c.Passing:
		return "passing frames on"
	case c.Recoding != "":
		return "recoding: " + c.Recoding
	}
	return "no audio"
}
