package rtpcall

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/j52/j52/internal/coding"
	"github.com/j52/j52/internal/coding/linear"
	"github.com/j52/j52/internal/coding/opus"
	"github.com/j52/j52/internal/network/media"
	"github.com/j52/j52/internal/network/rtpflow"
	"github.com/j52/j52/internal/session"
	"github.com/j52/j52/mpegaudio"
)

const (
	// Dynamic payload types start above those that SIP commonly gives to clear
	// channel and DTMF.
	firstDynamic = 104
	// Only the first resendOffers formats offer retransmission, which keeps an offer
	// within one datagram.
	firstResend, resendOffers = 124, 2

	// The packet times of EBU Tech 3326 3.1.
	linearTime, usualTime = 4 * time.Millisecond, 20 * time.Millisecond
	longestPacket         = 120 * time.Millisecond
)

var usualOrder = []session.Preference{
	{Kind: coding.MPEG}, {Kind: coding.Opus}, {Kind: coding.L24}, {Kind: coding.L20}, {Kind: coding.L16},
	{Kind: coding.G722}, {Kind: coding.ALaw}, {Kind: coding.MuLaw},
}

type chooser struct {
	choice session.Choice
	// channels are those of the source.
	channels int
}

// NewChooser returns the Chooser for a Choice and a source of one or two channels.
// Zero channels count as two.
func NewChooser(c session.Choice, sourceChannels int) media.Chooser {
	return newChooser(c, sourceChannels)
}

func newChooser(c session.Choice, sourceChannels int) chooser {
	return chooser{c, cmp.Or(sourceChannels, 2)}
}

// order lists the codings, best first, with a layer for each of MPEG's.
func (c chooser) order() (order []session.Preference) {
	w := c.choice.Wish
	given := c.choice.Order[:]
	if end := slices.IndexFunc(given, func(p session.Preference) bool { return p.Kind == coding.Off }); end >= 0 {
		given = given[:end]
	}
	if len(given) == 0 {
		given = slices.Clone(usualOrder)
		if w.MuLaw {
			slices.Reverse(given[len(given)-2:])
		}
		if w.Coding.IsSpeech() {
			given = slices.Insert(given, 0, session.Preference{Kind: w.Coding})
		}
	}
	for _, p := range given {
		layers := []int{p.Layer}
		switch {
		case p.Kind != coding.MPEG || p.Layer != 0:
		case w.Layer == 3:
			layers = []int{3, 2}
		default:
			layers = []int{2, 3}
		}
		for _, p.Layer = range layers {
			if !slices.Contains(order, p) {
				order = append(order, p)
			}
		}
	}
	return order
}

// sent returns the channels that this end would rather send.
func (c chooser) sent() int {
	if c.choice.Fitting.ModeSet {
		return c.choice.Fitting.Mode.Channels()
	}
	return c.channels
}

// Offer implements media.Chooser.
func (c chooser) Offer() (offer []media.Format) {
	for _, p := range c.order() {
		f := media.Format{Name: names[p.Kind], ClockRate: speechClock, PacketTime: usualTime}
		switch {
		case p.Kind == coding.MPEG:
			format, _ := c.mpegFormat("", mpegaudio.Layer(p.Layer))
			f.ClockRate, f.Parameters = mpegClock, mpegParameters(format)
			f.PacketTime = mpegPacketTime(format)
		case p.Kind == coding.Opus:
			f.ClockRate, f.Channels, f.Parameters = opus.Rate, 2, c.opusParameters()
		case p.Kind.IsLinear():
			f.ClockRate, f.Channels = cmp.Or(c.choice.Wish.SampleRate, 48000), c.sent()
			f.PacketTime = linearPacketTime(coding.Format{Kind: p.Kind, SampleRate: f.ClockRate, Mode: modeOf(f.Channels)}, 0)
		}
		f.PayloadType = typeFor(f, offer)
		if len(offer) < resendOffers {
			f.Resend = uint8(firstResend + len(offer))
		}
		offer = append(offer, f)
	}
	return offer
}

// typeFor returns a format's static payload type if that is free, or else a dynamic one.
func typeFor(f media.Format, earlier []media.Format) uint8 {
	for t, static := range statics {
		taken := slices.ContainsFunc(earlier, func(e media.Format) bool { return e.PayloadType == t })
		if !taken && static.Name == f.Name && static.ClockRate == f.ClockRate && static.Channels == f.Channels {
			return t
		}
	}
	return uint8(firstDynamic + len(earlier))
}

// opusParameters is the fmtp of RFC 7587 6.1.
func (c chooser) opusParameters() string {
	stereo := 1
	if c.choice.Fitting.ModeSet {
		stereo = c.sent() - 1
	}
	fmtp := fmt.Sprintf("stereo=%d;sprop-stereo=%d;useinbandfec=1", stereo, c.sent()-1)
	if rate := c.choice.Wish.BitRate; rate > 0 {
		fmtp += fmt.Sprintf(";maxaveragebitrate=%d", min(max(rate, opus.MinBitRate), opus.MaxBitRate))
	}
	return fmtp
}

// Choose implements media.Chooser. It answers MPEG with what the far end asked for,
// so that both directions are alike.
func (c chooser) Choose(offered []media.Format) (chosen []media.Format) {
	for _, p := range c.order() {
		for _, f := range offered {
			f = named(f)
			theirs, ok := payloadOf(f)
			taken := slices.ContainsFunc(chosen, func(e media.Format) bool { return e.PayloadType == f.PayloadType })
			if !ok || taken || theirs.format.Kind != p.Kind {
				continue
			}
			switch p.Kind {
			case coding.MPEG:
				format, ok := c.mpegFormat(f.Parameters, mpegaudio.Layer(p.Layer))
				if !ok {
					continue
				}
				f.Parameters = mpegParameters(format)
			case coding.Opus:
				f.Parameters = c.opusParameters()
			default:
				f.Parameters = ""
			}
			chosen = append(chosen, f)
		}
	}
	return chosen
}

// sendAs works out what to code for a format that the far end has asked for.
func (c chooser) sendAs(f media.Format) (payload, error) {
	p, ok := payloadOf(f)
	switch format := &p.format; {
	case !ok:
	case format.Kind == coding.MPEG:
		ok = false
		for _, wish := range append(c.order(), session.Preference{Kind: coding.MPEG, Layer: 2}, session.Preference{Kind: coding.MPEG, Layer: 3}) {
			if !ok && wish.Kind == coding.MPEG {
				*format, ok = c.mpegFormat(f.Parameters, mpegaudio.Layer(wish.Layer))
			}
		}
	case format.Kind == coding.Opus:
		c.fitOpus(format, f)
	case format.Kind.IsLinear():
		format.FrameSamples = int(countIn(linearPacketTime(*format, f.PacketTime), format.SampleRate))
	default:
		words := countIn(min(max(cmp.Or(f.PacketTime, usualTime), time.Millisecond), longestPacket), speechClock)
		format.FrameSamples = int(words) * format.SampleRate / speechClock
	}
	if !ok {
		return payload{}, fmt.Errorf("cannot send %.40q at %d Hz with the parameters %.80q", f.Name, f.ClockRate, f.Parameters)
	}
	return p, nil
}

// PacketTime returns that with which a format is sent, whatever it asks for.
func (c chooser) PacketTime(asked media.Format) time.Duration {
	p, err := c.sendAs(asked)
	switch format := p.format; {
	case err != nil:
		return asked.PacketTime
	case format.Kind == coding.MPEG:
		return mpegPacketTime(format)
	case format.Kind.IsLinear():
		return linearPacketTime(format, asked.PacketTime)
	default:
		return lasts(int64(format.FrameSamples), format.SampleRate)
	}
}

// mpegPacketTime is a frame's, in the whole milliseconds that far ends expect.
func mpegPacketTime(f coding.Format) time.Duration {
	return frameLength(mpegaudio.Header{Layer: f.Layer, SampleRate: f.SampleRate}).Round(time.Millisecond)
}

func (c chooser) fitOpus(format *coding.Format, asked media.Format) {
	// A far end's limit above this is no request for so much.
	const ample = 256000
	channels := 1
	if number(asked.Parameters, "stereo") == 1 {
		channels = c.sent()
	}
	limit := number(asked.Parameters, "maxaveragebitrate")
	rate := cmp.Or(c.choice.Wish.BitRate, min(limit, ample), opus.ChannelBitRate*channels)
	format.Mode = modeOf(channels)
	format.BitRate = max(min(rate, cmp.Or(limit, rate), opus.MaxBitRate), opus.MinBitRate)
	// A shorter packet time, meant perhaps for linear audio, would cost Opus its FEC.
	format.FrameSamples = 960
	if asked.PacketTime == 10*time.Millisecond || format.BitRate <= 128000 && slices.Contains([]time.Duration{2 * usualTime, 3 * usualTime}, asked.PacketTime) {
		format.FrameSamples = int(countIn(asked.PacketTime, opus.Rate))
	}
}

// linearPacketTime returns the time asked for if its packets fit, or else the
// longest that does, up to 4 ms.
func linearPacketTime(f coding.Format, asked time.Duration) time.Duration {
	const shortest = 125 * time.Microsecond
	fits := func(d time.Duration) bool { return linear.Size(f, int(countIn(d, f.SampleRate))) <= rtpflow.MaxPayload }
	if asked >= shortest && asked <= longestPacket && fits(asked) {
		return asked
	}
	d := linearTime
	for !fits(d) {
		d /= 2
	}
	return d
}
