package level

import (
	"fmt"
	"slices"

	"github.com/j52/j52/internal/audio/pcm"
)

// aloneFor is how long, in seconds, other channels must sound alone to earn a warning.
const aloneFor = 5

// A ChannelWatch notices that the programme is on channels that were not picked.
// Its zero value is ready.
type ChannelWatch struct {
	alone         float64 // seconds for which only others have sounded
	heard, warned bool
	pick          pcm.Pick
	others        []int
}

// Add takes audio with all its channels, and the picked ones alone.
func (w *ChannelWatch) Add(f pcm.Format, all []float32, pick pcm.Pick, picked []float32) {
	if w.warned {
		return
	}
	if !Silent(picked) {
		w.heard, w.alone, w.others = true, 0, w.others[:0]
		return
	}
	if Silent(all) {
		return
	}
	w.pick = pick
	w.alone += float64(len(all)/f.Channels) / float64(f.Rate)
	for c := range f.Channels {
		if !slices.Contains(w.others, c+1) && sounds(all[c:], f.Channels) {
			w.others = append(w.others, c+1)
		}
	}
}

// Warning returns what to say, once, or "". At the end of a source whose picked
// channels never sounded, any time is long enough.
func (w *ChannelWatch) Warning(ended bool) string {
	if w.warned || w.alone < aloneFor && (!ended || w.heard || w.alone == 0) {
		return ""
	}
	w.warned = true
	slices.Sort(w.others)
	return fmt.Sprintf("there is only silence on %s, but sound on %s: choose with --input-channels", ChannelList(w.pick), ChannelList(w.others))
}

// ChannelList names one or more channels in words.
func ChannelList(channels []int) string {
	if len(channels) == 1 {
		return fmt.Sprintf("channel %d", channels[0])
	}
	s := fmt.Sprintf("channels %d", channels[0])
	for _, c := range channels[1 : len(channels)-1] {
		s += fmt.Sprintf(", %d", c)
	}
	return fmt.Sprintf("%s and %d", s, channels[len(channels)-1])
}
