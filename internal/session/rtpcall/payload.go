package rtpcall

import (
	"cmp"
	"strconv"
	"strings"
	"time"

	"github.com/j52/j52/internal/coding"
	"github.com/j52/j52/internal/coding/linear"
	"github.com/j52/j52/internal/coding/opus"
	"github.com/j52/j52/internal/network/media"
	"github.com/j52/j52/mpegaudio"
)

const (
	mpegClock   = 90000
	speechClock = 8000
	// payloadTypes is how many there are, and comfortNoise the static one of RFC 3389.
	payloadTypes = 128
	comfortNoise = 13
)

// names are the codings' names in an rtpmap.
var names = map[coding.Kind]string{
	coding.MPEG: "MPA", coding.ALaw: "PCMA", coding.MuLaw: "PCMU", coding.G722: "G722",
	coding.L16: "L16", coding.L20: "L20", coding.L24: "L24", coding.Opus: "opus",
}

// statics are the payload types that need no rtpmap (RFC 3551 6).
var statics = map[uint8]media.Format{
	0:  {Name: "PCMU", ClockRate: speechClock},
	8:  {Name: "PCMA", ClockRate: speechClock},
	9:  {Name: "G722", ClockRate: speechClock},
	10: {Name: "L16", ClockRate: 44100, Channels: 2},
	11: {Name: "L16", ClockRate: 44100, Channels: 1},
	14: {Name: "MPA", ClockRate: mpegClock},
}

// named gives a static payload type the rtpmap that it lacks.
func named(f media.Format) media.Format {
	if static, ok := statics[f.PayloadType]; ok && f.Name == "" {
		f.Name, f.ClockRate, f.Channels = static.Name, static.ClockRate, static.Channels
	}
	return f
}

// A payload is what the packets of one payload type hold. Its zero value is no audio.
type payload struct {
	// format is what a decoder needs to be told.
	format coding.Format
	// clock is the rate of the timestamps.
	clock int
}

// payloadOf returns false for a format that this end has no coder for.
func payloadOf(f media.Format) (payload, bool) {
	f = named(f)
	p := payload{clock: f.ClockRate}
	for kind, name := range names {
		if strings.EqualFold(name, f.Name) {
			p.format.Kind = kind
		}
	}
	switch kind := p.format.Kind; {
	case kind == coding.MPEG:
		// Some codecs count samples, against RFC 2250, and say so.
		p.clock = cmp.Or(p.clock, mpegClock)
		return p, p.clock >= speechClock && p.clock <= mpegClock
	case kind == coding.Opus:
		p.clock, p.format.SampleRate = opus.Rate, opus.Rate
		return p, f.ClockRate == opus.Rate && f.Channels <= 2
	case kind.IsLinear():
		p.format.SampleRate, p.format.Mode = f.ClockRate, modeOf(max(f.Channels, 1))
		return p, f.ClockRate >= linear.MinRate && f.ClockRate <= linear.MaxRate && f.Channels <= 2
	case kind.IsSpeech():
		p.clock, p.format.BitRate, p.format.SampleRate = speechClock, 64000, speechClock
		if kind == coding.G722 {
			p.format.SampleRate = 2 * speechClock // its clock is half that (RFC 3551 4.5.2)
		}
		return p, (f.ClockRate == speechClock || f.ClockRate == p.format.SampleRate) && f.Channels <= 1
	}
	return payload{}, false
}

func modeOf(channels int) mpegaudio.Mode {
	if channels == 1 {
		return mpegaudio.SingleChannel
	}
	return mpegaudio.Stereo
}

// samples returns the samples of each channel in a frame of any coding but MPEG.
func (p payload) samples(octets []byte) int {
	switch kind := p.format.Kind; {
	case kind.IsLinear():
		return linear.Samples(p.format, len(octets))
	case kind == coding.Opus:
		return opus.Samples(octets)
	}
	return len(octets) * p.format.SampleRate / speechClock
}

// length returns for how long a packet's audio lasts.
func (p payload) length(octets []byte) time.Duration {
	if p.format.Kind == coding.MPEG {
		return mpegLength(octets)
	}
	return lasts(int64(p.samples(octets)), p.format.SampleRate)
}

// lasts returns the time that a count takes at a rate, for any length of call.
func lasts(count int64, rate int) time.Duration {
	r := int64(rate)
	return time.Duration(count/r)*time.Second + time.Duration(count%r)*time.Second/time.Duration(r)
}

// countIn is the inverse of lasts, to the nearest.
func countIn(d time.Duration, rate int) int64 {
	return int64(d/time.Second)*int64(rate) + int64((d%time.Second*time.Duration(rate)+time.Second/2)/time.Second)
}

// parameter returns a value from an fmtp, in lower case, or "".
func parameter(fmtp, name string) string {
	for pair := range strings.SplitSeq(fmtp, ";") {
		key, value, _ := strings.Cut(pair, "=")
		if strings.EqualFold(strings.TrimSpace(key), name) {
			return strings.ToLower(strings.Trim(value, " \t\""))
		}
	}
	return ""
}

// numbers returns the positive numbers in a parameter that may list several.
func numbers(fmtp, name string) (list []int) {
	for word := range strings.SplitSeq(parameter(fmtp, name), ",") {
		if n, err := strconv.ParseInt(strings.TrimSpace(word), 10, 32); err == nil && n > 0 {
			list = append(list, int(n))
		}
	}
	return list
}

// number returns the first of those, or 0.
func number(fmtp, name string) int { return cmp.Or(numbers(fmtp, name)...) }
