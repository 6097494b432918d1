package sip

import (
	"cmp"
	"errors"
	"slices"
	"strings"
	"time"

	"github.com/j52/j52/internal/network/media"
	"github.com/j52/j52/isdn"
)

// A negotiation is one call's offers and answers (RFC 3264). It does no I/O, and
// a description that it refuses changes nothing.
type negotiation struct {
	terms
	writer describer
	ptime  time.Duration // the line's option, or zero
	types  numbering

	ours     description
	far      stream   // valid once agreed is set
	proposed []format // offered in place of ours.formats, until the answer comes
	arriving []format // what the far end may send
	agreed   bool
	// unsettled says that the answer calls for a new offer of just its first format.
	// The far end may send another that the call cannot take (RFC 3264 10.2), or
	// the offer had no room for that format's own packet time or for its retransmission.
	unsettled bool
}

// begin makes the first offer ready. roomy says that the signalling has no limit of
// one datagram.
func (n *negotiation) begin(roomy bool) {
	n.ours = description{formats: n.types.assign(n.terms.offer(), 1), profile: "RTP/AVP", ptime: cmp.Or(n.ptime, defaultPtime*time.Millisecond)}
	if slices.Contains(n.bearers, coded) && len(n.ours.formats) > 0 {
		n.ours.mux, n.ours.nack = true, true
		if !n.ours.formats[0].isClear() {
			n.ours.ptime = n.ptimeFor(n.ours.formats)
		}
	}
	if n.secrecy >= srtpOffered {
		n.ours.profile, n.ours.keys = "RTP/SAVP", []key{newKey(1, suites[0])}
		if roomy {
			n.ours.keys = append(n.ours.keys, newKey(2, suites[1]))
		}
	}
}

// ptimeFor returns the one packet time that a description can state. Where its
// formats differ, that is the usual one, which every coder can do.
func (n *negotiation) ptimeFor(formats []format) time.Duration {
	common := formats[0].PacketTime
	if slices.ContainsFunc(formats, func(f format) bool { return f.PacketTime != common }) {
		common = 0
	}
	return cmp.Or(n.ptime, common, usualPtime*time.Millisecond)
}

// relent turns a first offer of SRTP alone into one that a far end without SRTP
// can take too. It reports whether that changed anything.
func (n *negotiation) relent() bool {
	if n.agreed || n.secrecy != srtpOffered || !isSecure(n.ours.profile) {
		return false
	}
	n.ours.profile = "RTP/AVP"
	return true
}

// offer describes our side, with no hold of our own.
func (n *negotiation) offer() []byte {
	d := n.ours
	if n.proposed != nil {
		d.formats, d.ptime = n.proposed, n.ptimeFor(n.proposed)
	}
	return n.writer.describe(d, n.far, true, true)
}

// propose makes the next offer one of the formats that a chooser prefers to the
// present one, or of that one with its new parameters. It reports whether that would
// change anything.
func (n *negotiation) propose(chooser media.Chooser) bool {
	n.chooser = chooser
	formats, present := n.terms.offer(), n.ours.formats[0]
	at := slices.IndexFunc(formats, func(f format) bool { return f.coder() == present.coder() && f.Parameters == present.Parameters })
	if at >= 0 {
		formats = formats[:at]
	}
	resent := 0
	if n.ours.nack {
		resent = 1
	}
	n.proposed = n.types.assign(formats, resent)
	return n.proposed != nil
}

// keeping lets a call keep its format, even if its chooser has changed and no longer has it.
type keeping struct {
	media.Chooser
	present format
}

func (k keeping) Choose(offered []media.Format) []media.Format {
	chosen := k.Chooser.Choose(offered)
	for _, f := range offered {
		has := slices.ContainsFunc(chosen, func(g media.Format) bool { return g.PayloadType == f.PayloadType })
		if !has && (format{f, coded}).coder() == k.present.coder() {
			kept := k.present.Format
			kept.PayloadType = f.PayloadType
			chosen = append(chosen, kept)
		}
	}
	return chosen
}

// take reads the far end's offer, returning our answer, or its answer. A line's
// bearer is fixed, so after the first time only the same one will do.
func (n *negotiation) take(body []byte, isOffer bool) ([]byte, error) {
	t := n.terms
	if n.agreed && n.far.bearer == coded {
		t.chooser = keeping{t.chooser, n.ours.formats[0]}
	}
	far, err := parseSDP(body, t)
	if err != nil {
		return nil, err
	}
	if addr := far.addr.Addr(); addr.Is4() != n.writer.addr.Addr().Is4() && !addr.IsUnspecified() {
		return nil, errors.New("the media address is in the other IP version")
	}
	keys, err := n.pairKeys(&far, isOffer)
	if err != nil {
		return nil, err
	}
	switch {
	case !isOffer:
	case n.agreed:
		far.format = next(n.far, far.theirs)
	default:
		far.format = far.theirs[ofType(far.theirs, t.best(far.theirs, far.ours).PayloadType)]
	}
	n.settle(far, isOffer)
	n.ours.keys = keys
	if keys != nil {
		n.secrecy = srtpRequired // what has been shown as encrypted stays so
	}
	if !isOffer {
		return nil, nil
	}
	return n.writer.describe(n.ours, n.far, far.receives, far.sends), nil
}

// pairKeys leaves the far end's stream with just the key that it is to use, and
// returns ours. Both are nil for plain RTP.
func (n *negotiation) pairKeys(far *stream, isOffer bool) ([]key, error) {
	for _, theirs := range far.keys {
		for _, ours := range n.ours.keys {
			if ours.suite == theirs.suite && (isOffer && n.agreed || !isOffer && ours.tag == theirs.tag) {
				far.keys, ours.tag = []key{theirs}, theirs.tag
				return []key{ours}, nil
			}
		}
	}
	switch {
	case isOffer && far.keys != nil:
		far.keys = far.keys[:1]
		return []key{newKey(far.keys[0].tag, far.keys[0].suite)}, nil
	case n.secrecy == srtpRequired || isSecure(far.profile):
		return nil, errNoSRTP
	}
	far.keys = nil
	return nil, nil
}

// settle takes on the far end's format, and makes our description the one that goes with it.
func (n *negotiation) settle(far stream, isOffer bool) {
	offered, asked := n.ours.formats, n.ours.ptime
	if n.proposed != nil {
		offered, asked = n.proposed, n.ptimeFor(n.proposed)
	}
	var arriving []format
	if !isOffer { // the far end is to use our payload types, though some use their own
		for _, f := range append([]format{far.format}, far.theirs...) {
			if i := f.counterpart(offered); i >= 0 {
				arriving = append(arriving, offered[i])
			}
		}
	}
	arriving = append(arriving, far.ours[ofType(far.ours, far.PayloadType)])
	ours := arriving[0]
	if far.bearer == coded {
		arriving = append(arriving, far.ours...)
		if n.agreed { // packets in the old format may still be on their way
			arriving = append(arriving, n.ours.formats[0])
		}
	}
	n.arriving = slices.DeleteFunc(arriving, func(f format) bool { return f.bearer != far.bearer })
	n.types.note(far.listed)

	mixed := slices.ContainsFunc(far.theirs, func(f format) bool { return f.bearer != far.bearer })
	n.unsettled = !isOffer && mixed
	far.mux, far.nack = far.mux && far.bearer == coded, far.nack && far.bearer == coded
	switch {
	case far.Resend != 0:
	case !isOffer && far.nack && ours.Resend == 0 && (!n.agreed || n.proposed != nil):
		ours, n.unsettled = n.types.assign([]format{ours}, 1)[0], true
	default:
		ours.Resend = 0
	}

	ptime := cmp.Or(n.ptime, ours.PacketTime, far.ptime)
	if far.isWide() {
		own := n.terms.offer()
		if i := slices.IndexFunc(own, func(f format) bool { return strings.EqualFold(f.Name, ours.Name) }); i >= 0 {
			ptime = cmp.Or(n.ptime, ours.PacketTime, own[i].PacketTime)
		}
		if !isOffer && ptime != asked && ptime != 0 && (!n.agreed || n.proposed != nil) {
			n.unsettled, ours.Parameters = true, far.ours[ofType(far.ours, far.PayloadType)].Parameters
		}
		far.PacketTime = cmp.Or(far.ptime, n.ptime)
	} else {
		theirs := far.ptime
		if theirs < minPtime*time.Millisecond || theirs%time.Millisecond != 0 {
			theirs = 0
		}
		ptime = cmp.Or(theirs, n.ptime, usualPtime*time.Millisecond)
		far.PacketTime = ptime
	}
	n.ours = description{
		formats: []format{ours}, profile: far.profile, ptime: ptime,
		mux: far.mux, nack: far.nack, rtcpPort: far.rtcpStated && far.bearer == coded && !far.mux,
	}
	n.far, n.bearers, n.proposed, n.agreed = far, []isdn.Bearer{far.bearer}, nil, true
}

// receivable lists each payload type that may arrive once, with any that are on offer.
func (n *negotiation) receivable() (formats []format) {
	for _, f := range slices.Concat(n.ours.formats, n.arriving, n.proposed) {
		if ofType(formats, f.PayloadType) < 0 {
			formats = append(formats, f)
		}
	}
	return formats
}
