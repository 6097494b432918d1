package sip

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/j52/j52/internal/network/media"
	"github.com/j52/j52/isdn"
)

// coded stands among the bearers for whatever a media.Chooser takes. Such a call
// carries packets, not octets, and is used as a media.Channel.
const coded isdn.Bearer = 0xFF

const (
	firstDynamic = 96
	payloadTypes = 128
)

// codecs gives each bearer's RTP name and the payload type that we offer. All
// have one octet for each tick of an 8 kHz clock, G.722 too (RFC 3551 4.5.2).
var codecs = map[isdn.Bearer]struct {
	name        string
	payloadType uint8
}{
	isdn.Unrestricted: {"CLEARMODE", 97},
	isdn.SpeechG722:   {"G722", 9},
	isdn.SpeechALaw:   {"PCMA", 8},
	isdn.SpeechMuLaw:  {"PCMU", 0},
}

// clearChannel holds Cisco's names for CLEARMODE.
var clearChannel = []string{"X-CCD", "CCD", "G.nX64"}

var clearmodeOnly = []isdn.Bearer{isdn.Unrestricted}

// A format is a payload format, and the bearer that it would give a call.
type format struct {
	media.Format
	bearer isdn.Bearer
}

// octetFormat returns f by its proper name, if it is CLEARMODE or speech.
func octetFormat(f media.Format) (format, bool) {
	named := func(name string, b isdn.Bearer) (format, bool) {
		return format{media.Format{PayloadType: f.PayloadType, Name: name, ClockRate: isdn.OctetRate}, b}, f.ClockRate == isdn.OctetRate && f.Channels <= 1
	}
	for bearer, c := range codecs {
		if strings.EqualFold(f.Name, c.name) {
			return named(c.name, bearer)
		}
	}
	for _, alias := range clearChannel {
		if strings.EqualFold(f.Name, alias) {
			return named(alias, isdn.Unrestricted)
		}
	}
	return format{}, false
}

func (f format) isClear() bool { return f.bearer == isdn.Unrestricted }

func (f format) isSpeech() bool {
	plain, ok := octetFormat(f.Format)
	return ok && !plain.isClear()
}

// isWide says that f is one of the IP codings: neither CLEARMODE nor speech.
func (f format) isWide() bool { return !f.isClear() && !f.isSpeech() }

// coder is the same for formats that differ only in payload type and parameters.
func (f format) coder() string {
	if f.isClear() {
		return codecs[f.bearer].name
	}
	return fmt.Sprintf("%s/%d/%d", strings.ToUpper(f.Name), f.ClockRate, max(f.Channels, 1))
}

// counterpart returns the index of the format in a list that f stands for, or -1.
func (f format) counterpart(list []format) int {
	for _, alike := range []func(format) bool{
		func(g format) bool { return g.PayloadType == f.PayloadType },
		func(g format) bool { return g.Parameters == f.Parameters },
		func(format) bool { return true },
	} {
		if i := slices.IndexFunc(list, func(g format) bool { return alike(g) && g.coder() == f.coder() }); i >= 0 {
			return i
		}
	}
	return -1
}

func ofType(list []format, payloadType uint8) int {
	return slices.IndexFunc(list, func(f format) bool { return f.PayloadType == payloadType })
}

// terms are what one call may agree to.
type terms struct {
	// bearers are best first. Once one has been agreed, it is the only one.
	bearers []isdn.Bearer
	chooser media.Chooser // for the bearer coded
	noVoice bool          // of the chooser's formats, speech is left out
	secrecy secrecy
}

func (t terms) admit(list []media.Format) (formats []format) {
	for _, f := range list {
		if f := (format{f, coded}); !t.noVoice || !f.isSpeech() {
			formats = append(formats, f)
		}
	}
	return formats
}

// offer lists our formats, best first. CLEARMODE always comes before speech.
func (t terms) offer() (formats []format) {
	for _, b := range t.bearers {
		if b == coded {
			formats = append(formats, t.admit(t.chooser.Offer())...)
			continue
		}
		at := len(formats)
		if speech := slices.IndexFunc(formats, format.isSpeech); speech >= 0 && b == isdn.Unrestricted {
			at = speech
		}
		formats = slices.Insert(formats, at, format{media.Format{PayloadType: codecs[b].payloadType, Name: codecs[b].name, ClockRate: isdn.OctetRate}, b})
	}
	return formats
}

// take returns the far end's formats that we have too: theirs as it described
// them and in its order, and ours as we would and in our order.
func (t terms) take(listed []media.Format) (theirs, ours []format) {
	var chosen []format
	if slices.Contains(t.bearers, coded) {
		chosen = t.admit(t.chooser.Choose(slices.Clone(listed)))
	}
	for _, f := range listed {
		plain, ok := octetFormat(f)
		if ok && slices.Contains(t.bearers, plain.bearer) {
			theirs, ours = append(theirs, plain), append(ours, plain)
		} else if i := ofType(chosen, f.PayloadType); i >= 0 {
			chosen[i].Resend = f.Resend
			theirs = append(theirs, format{f, coded})
		}
	}
	ours = append(ours, chosen...)
	slices.SortStableFunc(ours, func(a, b format) int { return slices.Index(t.bearers, a.bearer) - slices.Index(t.bearers, b.bearer) })
	return theirs, ours
}

// best picks from a call's first offer. Our order counts, except that either end
// can put the IP codings before CLEARMODE. Neither can put speech there.
func (t terms) best(theirs, ours []format) format {
	clearAt := slices.IndexFunc(theirs, format.isClear)
	if clearAt < 0 {
		return ours[0]
	}
	for _, f := range ours {
		if f.isWide() && (t.bearers[0] == coded || ofType(theirs, f.PayloadType) < clearAt) {
			return f
		}
	}
	return theirs[clearAt]
}

// next picks from a later offer. A far end may list all that it has just to hold
// or refresh a call, so the coding stays unless it has gone from the list, or
// another of the IP codings has come to its head.
func next(before stream, theirs []format) format {
	head, kept := theirs[0], before.counterpart(theirs)
	promoted := head.isWide() && (head.coder() != before.theirs[0].coder() || head.Parameters != before.theirs[0].Parameters)
	if kept < 0 || promoted {
		return head
	}
	return theirs[kept]
}

// A numbering holds what each payload type has meant in a call, since a dynamic
// one must never come to mean anything else (RFC 3264 8.3.2).
type numbering [payloadTypes]string

func resendOf(f format) string { return fmt.Sprint("rtx of ", f.PayloadType) }

func (n *numbering) note(listed []media.Format) {
	for _, f := range listed {
		f := format{f, coded}
		n[f.PayloadType] = f.coder()
		if f.Resend != 0 {
			n[f.Resend] = resendOf(f)
		}
	}
}

// assign gives formats that we are to offer their payload types, and the first
// resent of them a type for retransmissions. Any that find no number are left out.
func (n *numbering) assign(formats []format, resent int) (numbered []format) {
	var taken [payloadTypes]bool
	claim := func(wish uint8, meaning string) (uint8, bool) {
		fits := func(pt uint8) bool { return pt < payloadTypes && !taken[pt] && cmp.Or(n[pt], meaning) == meaning }
		for pt := uint8(payloadTypes - 1); !fits(wish); pt-- {
			if pt < firstDynamic {
				return 0, false
			}
			wish = pt
		}
		taken[wish], n[wish] = true, meaning
		return wish, true
	}
	for _, f := range formats {
		pt, ok := claim(f.PayloadType, f.coder())
		if ok {
			f.PayloadType = pt
			numbered = append(numbered, f)
		}
	}
	for i := range numbered {
		f := &numbered[i]
		wish := cmp.Or(f.Resend, payloadTypes-1)
		f.Resend = 0
		if i < resent && f.bearer == coded {
			f.Resend, _ = claim(wish, resendOf(*f))
		}
	}
	return numbered
}
