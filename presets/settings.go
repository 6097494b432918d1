package presets

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
)

// Settings say how audio is sent. Each field is a flag of the commands and a key
// of a config file, under the name in its toml tag; nil or empty leaves it open.
// Coding may list several, best first, with commas between.
type Settings struct {
	BChannels  *int     `toml:"b-channels" short:"B" placeholder:"N" help:"B-channels to use, 1 to 6. The encoder's default is 2; the decoder finds it out."`
	Bitrate    *float64 `toml:"bitrate" placeholder:"K" help:"kbit/s of the line given to audio, such as 112 or 124.8. Default: all that the channels carry. Over RTP, the rate of MPEG or Opus."`
	Layer      *int     `toml:"layer" placeholder:"2|3" help:"MPEG layer: 2 (default) has less delay, 3 sounds better at low rates."`
	Mode       string   `toml:"mode" placeholder:"mono|stereo|joint|dual" help:"Channel mode. Default: what suits the source and the rate."`
	SampleRate *int     `toml:"sample-rate" placeholder:"HZ" help:"Sampling rate on the line: 48000 (default), 44100 or 32000, or MPEG-2's 24000, 22050 or 16000. Sources are resampled. Opus is always at 48000."`
	FEC        *int     `toml:"fec" placeholder:"0|1|2|3" help:"J.52 error protection: 0 (default) CRC only, 1 side information, 2 light, 3 strong."`
	Fit        string   `toml:"fit" placeholder:"ancillary|switching|free" help:"How frames fit the line. Default: ancillary for Layer II, switching for Layer III."`
	Framing    string   `toml:"framing" placeholder:"h221|h0|h11|h12|none|g704" help:"Structure of the line: none is N x 64 kbit/s unframed, and g704 takes --timeslots. Default: h221."`
	Coding     string   `toml:"coding" placeholder:"mpeg|opus|l24|l20|l16|g722|alaw|mulaw" help:"The coding, or several in order of preference, such as opus,mpeg,g722. Opus and linear audio need a sip: or rtp:// line. Default: mpeg, and on sip: the rest after it."`
	Clock      string   `toml:"clock" placeholder:"sync|async" help:"sync (default) resamples a sound card to the line's clock; async lets frames follow the card."`
	Reservoir  *int     `toml:"reservoir" placeholder:"FRAMES" help:"Layer III bit reservoir, in frames of added delay, up to 4; 0 turns it off. Default: 1."`
	Layout     string   `toml:"layout" placeholder:"K=V,..." help:"Lay frames and parity out as another maker does, such as words=8,order=restart; j52dec probe finds it. ours fixes j52's own. Default: the far end's."`
	Octets     string   `toml:"octets" placeholder:"SENSE" help:"With --framing none: send MPEG inverted, lsb-first or inverted-lsb-first, for a codec without J.52. Default: as the far end does."`
}

// Over returns s with whatever it leaves open taken from base.
func (s Settings) Over(base Settings) Settings {
	return Settings{
		BChannels: cmp.Or(s.BChannels, base.BChannels), Bitrate: cmp.Or(s.Bitrate, base.Bitrate),
		Layer: cmp.Or(s.Layer, base.Layer), Mode: cmp.Or(s.Mode, base.Mode),
		SampleRate: cmp.Or(s.SampleRate, base.SampleRate), FEC: cmp.Or(s.FEC, base.FEC),
		Fit: cmp.Or(s.Fit, base.Fit), Framing: cmp.Or(s.Framing, base.Framing),
		Coding: cmp.Or(s.Coding, base.Coding), Clock: cmp.Or(s.Clock, base.Clock),
		Reservoir: cmp.Or(s.Reservoir, base.Reservoir), Layout: cmp.Or(s.Layout, base.Layout), Octets: cmp.Or(s.Octets, base.Octets),
	}
}

// Check tests each setting but Layout on its own. Whether they suit each other, and the
// line, is known only once all of them are in.
func (s Settings) Check() error {
	if k := s.Bitrate; k != nil && !(*k >= 32 && *k <= 384) {
		return fmt.Errorf("bitrate %v is not possible: give kbit/s from 32 to 384, such as 124.8", *k)
	}
	return cmp.Or(
		among("b-channels", s.BChannels, 1, 2, 3, 4, 5, 6),
		among("layer", s.Layer, 2, 3),
		among("mode", given(s.Mode), "mono", "stereo", "joint", "dual"),
		among("sample-rate", s.SampleRate, 16000, 22050, 24000, 32000, 44100, 48000),
		among("fec", s.FEC, 0, 1, 2, 3),
		among("fit", given(s.Fit), "ancillary", "switching", "free"),
		among("framing", given(s.Framing), "h221", "h0", "h11", "h12", "none", "g704"),
		checkOrder(s.Coding),
		among("clock", given(s.Clock), "sync", "async"),
		among("reservoir", s.Reservoir, 0, 1, 2, 3, 4),
		among("octets", given(s.Octets), "straight", "inverted", "lsb-first", "inverted-lsb-first"),
	)
}

// checkOrder tests a list of codings with commas between.
func checkOrder(list string) error {
	if list == "" {
		return nil
	}
	var seen []string
	for name := range strings.SplitSeq(list, ",") {
		name = strings.TrimSpace(name)
		if err := among("coding", &name, "mpeg", "opus", "l24", "l20", "l16", "g722", "alaw", "mulaw"); err != nil {
			return err
		}
		if slices.Contains(seen, name) {
			return fmt.Errorf("coding %q names %s twice", list, name)
		}
		seen = append(seen, name)
	}
	return nil
}

func given(s string) *string {
	if s == "" {
		return nil
	}
	return &s
}

func among[T int | string](key string, value *T, allowed ...T) error {
	if value == nil || slices.Contains(allowed, *value) {
		return nil
	}
	names := make([]string, len(allowed))
	for i, a := range allowed {
		names[i] = fmt.Sprint(a)
	}
	last := len(names) - 1
	return fmt.Errorf("%s %#v is not possible: use %s or %s", key, *value, strings.Join(names[:last], ", "), names[last])
}
