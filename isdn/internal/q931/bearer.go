package q931

import "github.com/j52/j52/isdn"

// Fields of the bearer capability (4.5.5), without their extension bits.
const (
	capSpeech       = 0x00
	capUnrestricted = 0x08
	capRestricted   = 0x09
	capAudio        = 0x10 // 3.1 kHz
	capWithTones    = 0x11 // unrestricted, once called 7 kHz audio

	rate64        = 0x10
	rate384       = 0x13
	rateMultirate = 0x18

	layer1V110  = 0x21
	layer1MuLaw = 0x22
	layer1ALaw  = 0x23
	userRate56  = 0x0F
)

// h0Width is the number of time slots in an H0 channel.
const h0Width = 6

func bearerElement(b isdn.Bearer, width int) element {
	body := []byte{last | capUnrestricted, last | rate64}
	switch {
	case b == isdn.Restricted:
		body = append(body, layer1V110, last|userRate56)
	case b == isdn.SpeechALaw:
		body = []byte{last | capSpeech, last | rate64, last | layer1ALaw}
	case b == isdn.SpeechMuLaw:
		body = []byte{last | capSpeech, last | rate64, last | layer1MuLaw}
	case width == h0Width:
		body[1] = last | rate384
	case width > 1:
		body = []byte{last | capUnrestricted, last | rateMultirate, last | byte(width)}
	}
	return element{ieBearer, body}
}

// parseBearer returns the bearer and its width in time slots, or the cause
// with which to refuse it. Speech that names no law has the network's.
func parseBearer(body []byte, speech isdn.Bearer) (isdn.Bearer, int, Cause) {
	capability, body := group(body)
	rate, body := group(body)
	if len(rate) == 0 {
		return 0, 0, invalidContents
	}
	var layer1 []byte
	if len(body) > 0 && body[0]&0x60 == 0x20 {
		layer1, _ = group(body)
	}
	is := func(protocol byte) bool { return len(layer1) > 0 && layer1[0]&^last == protocol }

	switch c, r := capability[0]&^last, rate[0]&^last; {
	case c == capUnrestricted && r == rate384:
		return isdn.Multirate, h0Width, 0
	case c == capUnrestricted && r == rateMultirate:
		if len(body) == 0 || body[0]&^last < 2 || body[0]&^last >= isdn.MaxChannels {
			return 0, 0, invalidContents
		}
		return isdn.Multirate, int(body[0] &^ last), 0
	case r != rate64:
	case c == capSpeech || c == capAudio:
		if is(layer1ALaw) {
			speech = isdn.SpeechALaw
		} else if is(layer1MuLaw) {
			speech = isdn.SpeechMuLaw
		}
		return speech, 1, 0
	case c == capUnrestricted && is(layer1V110):
		// Any other rate is a data terminal's call.
		if len(layer1) > 1 && layer1[1]&0x1F == userRate56 {
			return isdn.Restricted, 1, 0
		}
	case c == capRestricted:
		return isdn.Restricted, 1, 0
	case c == capUnrestricted || c == capWithTones:
		return isdn.Unrestricted, 1, 0
	}
	return 0, 0, Incompatible
}
