package sip

import (
	"fmt"
	"strings"
	"unicode"

	sipgo "github.com/emiago/sipgo/sip"

	"github.com/j52/j52/isdn"
)

// plain makes the far end's text fit for one line of a screen or log.
func plain(s string) string {
	const most = 100
	r := []rune(strings.Map(func(r rune) rune {
		if !unicode.IsPrint(r) {
			return '?'
		}
		return r
	}, s))
	return string(r[:min(len(r), most)])
}

// reasonOf returns what a message's Reason (RFC 3326) and Warning headers add.
func reasonOf(m sipgo.Message) (s string) {
	for _, name := range []string{"Reason", "Warning"} {
		if h := m.GetHeaders(name); len(h) > 0 {
			s += " (" + plain(h[0].Value()) + ")"
		}
	}
	return s
}

// refusal turns a final response other than 2xx into an error.
func (c *config) refusal(res *sipgo.Response) error {
	text := fmt.Sprintf("%d %s%s", res.StatusCode, plain(res.Reason), reasonOf(res))
	switch res.StatusCode {
	case sipgo.StatusRequestTimeout:
		return fmt.Errorf("%w: %s", errNoResponse, text)
	case sipgo.StatusUnauthorized, sipgo.StatusProxyAuthRequired:
		if c.password == nil {
			text += ": it wants a password; give user= and password-file="
		} else {
			text += ": the password for " + c.login + " was not accepted"
		}
	case sipgo.StatusServiceUnavailable:
		return unavailable{fmt.Errorf("%w: %s", isdn.ErrRefused, text)}
	case sipgo.StatusNotAcceptableHere:
		text += ": it has none of the coders offered"
	}
	return fmt.Errorf("%w: %s", isdn.ErrRefused, text)
}
