package q931

import "strings"

// MaxDigits bounds a number.
const MaxDigits = 32

// Octet 3 of a party number (4.5.8, 4.5.10): the type of number and the plan.
const (
	numberTypeMask      = 0x70
	numberInternational = 0x10
	numberNational      = 0x20
	numberSubscriber    = 0x40
	planE164            = 0x01
)

// Values of the screening indicator.
const (
	screeningMask   = 0x03
	screeningPassed = 0x01
	screeningFailed = 0x02
	networkProvided = 0x03
)

// numberElement codes a number. One that starts with + is international. NI-2
// wants ten digits marked as national and seven as local; otherwise the type is
// unknown, and the network reads the digits as if they were keyed.
func numberElement(id uint8, number string, ni2 bool) element {
	digits, international := strings.CutPrefix(number, "+")
	head := byte(planE164)
	switch {
	case international:
		head |= numberInternational
	case ni2 && len(digits) == 10:
		head |= numberNational
	case ni2 && len(digits) == 7:
		head |= numberSubscriber
	case ni2:
		head = 0
	}
	return element{id, append([]byte{last | head}, digits...)}
}

// parseNumber returns the digits, after a + if they are international. A number
// that is too long or holds anything else counts as absent, so the result is
// safe to print.
func parseNumber(body []byte) string {
	head, digits := group(body)
	if len(digits) == 0 || len(digits) > MaxDigits || strings.Trim(string(digits), "0123456789*#") != "" {
		return ""
	}
	if head[0]&numberTypeMask == numberInternational {
		return "+" + string(digits)
	}
	return string(digits)
}

// caller returns the calling number that deserves most trust. A network may
// send two: the one that the caller claims, and the one that it knows.
func (m message) caller() string {
	var claimed string
	for _, e := range m.elements {
		if e.id != ieCalling {
			continue
		}
		var screening byte
		if head, _ := group(e.body); len(head) > 1 {
			screening = head[1] & screeningMask
		}
		switch screening {
		case screeningPassed, networkProvided:
			return parseNumber(e.body)
		case screeningFailed:
		default:
			claimed = parseNumber(e.body)
		}
	}
	return claimed
}
