package terminal

import "github.com/j52/j52/h221"

// DetectOctets is the most that Detect looks at: two seconds of H12, or eleven
// of six B-channels. A clean line shows its framing in 1,440 octet times from
// the start of its earliest channel, or 1,600 if it is H0 or wider.
const DetectOctets = 1 << 19

// Detect finds the framing and the width of a line file from its first octets,
// which may begin anywhere, even in the middle of an octet time. ok is false if
// they show none: more data may, up to DetectOctets.
func Detect(data []byte) (f Framing, channels int, ok bool) {
	data = data[:min(len(data), DetectOctets)]
	widths := [...]int{1, 2, 3, 4, 5, 6, hChannels[H11].slots, hChannels[H12].slots}
	var receivers [len(widths)]*h221.Receiver
	// All widths take the data a piece at a time, so that the right one ends
	// the search early. The wide ones, which are costly to set up, join once
	// the narrow ones have had their chance.
	const piece = 1440 * MaxB
	for end := min(piece, len(data)); ; end = min(end+piece, len(data)) {
		for i, width := range widths {
			if end < width*h221.Multiframe*7/8 {
				break
			}
			if receivers[i] == nil {
				receivers[i], _ = h221.NewReceiver(width, discard{}) // the width is valid
			}
			r := receivers[i]
			r.Receive(data[int(r.Time())*width:end], nil, 0)
			if f, ok := framingShown(r, width); ok {
				return f, width, true
			}
		}
		if end == len(data) {
			return 0, 0, false
		}
	}
}

func framingShown(r *h221.Receiver, width int) (Framing, bool) {
	aligned, additional := false, false
	for i := range width {
		c := r.Channel(i)
		aligned, additional = aligned || c.Aligned, additional || c.Aligned && c.Number > 1
	}
	if m := r.Multiplex(); aligned && width >= MaxB && !additional {
		return framingOf(m), m.Rate != 0
	}
	return H221, aligned
}

// discard is a sink for a receiver that is only asked about alignment.
type discard struct{}

func (discard) Switch(h221.Multiplex)     {}
func (discard) WriteAudio([]byte, []bool) {}
func (discard) WriteData([]byte, []bool)  {}
func (discard) Gap(int)                   {}
func (discard) Heard(h221.Signal)         {}
