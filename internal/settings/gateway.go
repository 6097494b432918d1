package settings

import (
	"cmp"
	"maps"
	"slices"

	"github.com/j52/j52/internal/coding"
	"github.com/j52/j52/internal/session"
	"github.com/j52/j52/internal/session/lines"
	"github.com/j52/j52/internal/session/terminal"
	"github.com/j52/j52/internal/usage"
	"github.com/j52/j52/mpegaudio"
	"github.com/j52/j52/presets"
)

// resolveGateway works out the two legs of a gateway, each as an end of its own.
func (r Request) resolveGateway() (*Setup, error) {
	if err := r.checkGateway(); err != nil {
		return nil, err
	}
	first, second := r.legs()
	if err := shareKey(&first, &second); err != nil {
		return nil, err
	}
	link, err := first.Resolve()
	if err != nil {
		return nil, err
	}
	link.Second, err = second.Resolve()
	if err != nil {
		return nil, usage.Errorf("--gateway: %w", err)
	}
	return link, nil
}

func (r *Request) checkGateway() error {
	o := &r.Options
	in, out := r.LookUp(o.Line).Line, r.LookUp(o.Gateway).Line
	switch {
	case r.Dials:
		return usage.Errorf("a gateway answers calls, so it is j52dec's: j52dec -l LINE --gateway LINE")
	case in == "":
		return usage.Errorf("--gateway names the line to dial: give -l too, for the line to answer")
	case lines.Path(in) != "" || lines.Path(out) != "":
		return usage.Errorf("a gateway joins live lines, and a file is none")
	case in == out && !(lines.Config{Spec: in}).Traits().Card:
		return usage.Errorf("--gateway names the line that -l answers, so the gateway would call itself")
	case o.Input != "":
		return usage.Errorf("a gateway's return feed comes from its second leg, so it takes no --input")
	case o.Backup != "":
		return usage.Errorf("a gateway has no backup line: for a second way to the far end, use --path")
	case len(r.File.Programmes) > 0:
		return usage.Errorf("a gateway carries one programme: name its time slots with --timeslots, not in [[programmes]]")
	}
	return nil
}

// legs shares a gateway's options out. What concerns the programme goes to the second
// leg, which sends it, and what concerns this end's own outputs and data to the first.
func (r Request) legs() (first, second Request) {
	o := r.Options
	all := r.Coding.Over(r.File.Settings)
	r.Options.Gateway, r.File.Settings, r.Generator = "", presets.Settings{}, func(p []float32) { clear(p) }
	first, second = r, r
	first.Given, second.Given = maps.Clone(r.Given), maps.Clone(r.Given)
	for _, flag := range []string{"path", "parity", "parity-span", "layout", "octets"} {
		delete(first.Given, flag)
	}
	for _, flag := range []string{"allow", "open", "manual-answer", "continuous", "input-wait", "card-buffer"} {
		delete(second.Given, flag)
	}

	f := &first.Options
	f.Gain, f.Duration, f.Path, f.Parity, f.ParitySpan, f.Fallback, f.FallbackAfter = 0, duration{}, nil, nil, duration{}, "", duration{}
	first.Coding, first.Preset, first.File.Preset = presets.Settings{}, "", ""

	second.Dials, second.Sends, second.Sink, second.Coding = true, true, nil, all
	second.Options = Options{
		Line: o.Gateway, Gain: o.Gain, Law: o.Law, Loop: o.Loop, Path: o.Path, KeyFile: o.KeyFile, DSCP: o.DSCP,
		MinBitrate: o.MinBitrate, Parity: o.Parity, ParitySpan: o.ParitySpan, MinBuffer: o.MinBuffer, MaxBuffer: o.MaxBuffer,
		Fallback: o.Fallback, FallbackAfter: o.FallbackAfter, SilenceAfter: o.SilenceAfter,
	}
	// What only J.52 has goes to the first leg if the second is the one for RTP.
	if mayBeRTP(r.LookUp(o.Gateway).Line) && !mayBeRTP(r.LookUp(o.Line).Line) {
		s := &second.Coding
		first.Coding = presets.Settings{BChannels: s.BChannels, Framing: s.Framing, FEC: s.FEC, Fit: s.Fit, Layout: s.Layout, Octets: s.Octets}
		s.BChannels, s.Framing, s.FEC, s.Fit, s.Layout, s.Octets = nil, "", nil, "", "", ""
		return first, second
	}
	s := &second.Options
	s.Restricted, s.Unframed, s.Compat6B, s.Timeslots, s.Circuit, s.Multiplex = o.Restricted, o.Unframed, o.Compat6B, o.Timeslots, o.Circuit, o.Multiplex
	f.Restricted, f.Unframed, f.Compat6B, f.Timeslots, f.Circuit, f.Multiplex = false, false, false, "", "", ""
	return first, second
}

func mayBeRTP(spec string) bool {
	_, rtp := carries(lines.Config{Spec: spec})
	return rtp
}

// shareKey leaves --key-file on whichever legs can use it. If neither can, it stays to be refused.
func shareKey(first, second *Request) error {
	encrypts := func(r *Request) bool { return lines.Config{Spec: r.LookUp(r.Options.Line).Line}.Traits().Encrypts }
	own := first.Options.GatewayKeyFile
	first.Options.GatewayKeyFile = ""
	switch {
	case own == "none", own == "" && !encrypts(second):
		second.Options.KeyFile, second.Key = "", nil
	case own != "" && !encrypts(second):
		return usage.Errorf("only udp:// lines can be encrypted, so the second leg has no use for --gateway-key-file")
	case own != "":
		second.Options.KeyFile, second.Key = own, nil
	case !encrypts(first):
		first.Options.KeyFile, first.Key = "", nil
	}
	return nil
}

// Matching returns how a gateway's leg should send so that the frames that the other
// leg brings can pass. What the user has fixed stays. packets says that its call is
// known to be over RTP.
func (l *Setup) Matching(b session.Brought, packets bool) session.Choice {
	p := &l.Programmes[0]
	fixed, err := l.coding(p.Choice.Preset, presets.Settings{})
	if err != nil || b.Kind != coding.MPEG || b.Layer == mpegaudio.LayerI {
		return p.Choice.Choice
	}
	s := fixed.Over(presets.Settings{Layer: new(int(b.Layer)), SampleRate: new(b.SampleRate), Mode: b.Mode.String()})
	rates := b.Layer.BitRatesAt(b.SampleRate, b.Mode)
	if packets || l.OnRTP() {
		choice := p.Choice.Choice
		if !order(choice.Order).has(isMPEG) {
			return choice
		}
		choice.Wish.Layer, choice.Wish.SampleRate = *s.Layer, *s.SampleRate
		choice.Fitting.Mode, choice.Fitting.ModeSet = modes[s.Mode], true
		if fixed.Bitrate == nil && *s.Layer == int(b.Layer) && *s.SampleRate == b.SampleRate && len(rates) > 0 {
			i, _ := slices.BinarySearch(rates, b.BitRate)
			choice.Wish.BitRate = rates[min(i, len(rates)-1)]
		}
		return choice
	}
	return l.narrowest(s, b, rates)
}

// narrowest returns the J.52 mode of fewest channels, and then of lowest rate, that has
// room for what is brought. If none has, it returns the one with the most.
func (l *Setup) narrowest(s presets.Settings, b session.Brought, rates []int) session.Choice {
	p := &l.Programmes[0]
	need := b.BitRate
	if b.Unprotected {
		const crcBits = 16
		need += crcBits * b.SampleRate / mpegaudio.Header{Layer: b.Layer, SampleRate: b.SampleRate}.Samples()
	}
	var kbits []*float64
	for _, rate := range rates {
		// The whole of one channel would drop the framing.
		if rate != 64000 && rate != 56000 {
			kbits = append(kbits, new(float64(rate)/1000))
		}
	}
	kbits = append(kbits, nil)
	best, most := p.Choice.Choice, 0
	for n := 1; n <= terminal.MaxB; n++ {
		for _, kbit := range kbits {
			try := s.Over(presets.Settings{BChannels: &n, Bitrate: kbit})
			if try.Framing != "" && try.Framing != "h221" {
				// Nothing tells the far end of another width.
				try.BChannels = cmp.Or(s.BChannels, new(cmp.Or(p.Choice.Shape.Channels, p.Choice.Wish.Channels, 2)))
			}
			if try.Framing == "none" || try.Framing == "g704" {
				try.Bitrate = s.Bitrate
			}
			ch, err := l.choose(p.Choice.Preset, try, len(p.Slots))
			if err != nil || ch.Mode.Coding != terminal.MPEG {
				continue
			}
			plan, err := ch.Fitting.Plan(ch.Mode, 2)
			if err != nil || plan.AudioRate() <= most {
				continue
			}
			best, most = ch.Choice, plan.AudioRate()
			if most >= need {
				return best
			}
		}
	}
	return best
}
