package sip

import (
	"io"
	"strings"

	sipgo "github.com/emiago/sipgo/sip"
	"github.com/icholy/digest"
)

// credentials holds the answers to one request's challenges, by header name.
type credentials map[string]proof

type proof struct {
	value string
	tries int
}

func (c credentials) headers() (headers []sipgo.Header) {
	for name, p := range c {
		headers = append(headers, header(name, p.value))
	}
	return headers
}

// answer takes up a digest challenge (RFC 3261 22), and reports whether the
// request should go again. A wrong password is tried once only, since
// registrars lock accounts.
func (c credentials) answer(cfg *config, req *sipgo.Request, res *sipgo.Response) bool {
	asks, name := "WWW-Authenticate", "Authorization"
	if res.StatusCode == sipgo.StatusProxyAuthRequired {
		asks, name = "Proxy-Authenticate", "Proxy-Authorization"
	} else if res.StatusCode != sipgo.StatusUnauthorized {
		return false
	}
	for _, h := range res.GetHeaders(asks) {
		challenge, err := digest.ParseChallenge(h.Value())
		tries := c[name].tries
		if err != nil || cfg.password == nil || tries > 1 || tries == 1 && !challenge.Stale {
			continue
		}
		for i, qop := range challenge.QOP { // the library keeps the space in "auth-int, auth"
			challenge.QOP[i] = strings.TrimSpace(qop)
		}
		answer, err := digest.Digest(challenge, digest.Options{
			Method: string(req.Method), URI: req.Recipient.String(), Username: cfg.login, Password: cfg.password(),
			GetBody: func() (io.ReadCloser, error) { return io.NopCloser(strings.NewReader(string(req.Body()))), nil },
		})
		if err == nil {
			c[name] = proof{answer.String(), tries + 1}
			return true
		}
	}
	return false
}
