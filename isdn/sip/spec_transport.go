package sip

import (
	"cmp"
	"errors"

	sipgo "github.com/emiago/sipgo/sip"

	"github.com/j52/j52/internal/network/lineopt"
)

// setTransport takes the URI's parameter, or the option.
func (c *config) setTransport(v string) error {
	var t transport
	if err := lineopt.Choice(&t, map[string]transport{"udp": overUDP, "tcp": overTCP, "tls": overTLS})(v); err != nil {
		return err
	}
	if c.sips && t == overTCP { // RFC 3261 26.2.2
		t = overTLS
	}
	if c.transport != "" && c.transport != t {
		return errors.New("the same as the ;transport= before it")
	}
	c.transport = t
	return nil
}

func path(p *string) lineopt.Setter {
	return func(v string) error {
		if v == "" {
			return errors.New("a file's path")
		}
		*p = v
		return nil
	}
}

// settleTransport checks the options for TCP and TLS against each other.
func (c *config) settleTransport(call bool) error {
	if c.sips {
		c.transport = cmp.Or(c.transport, overTLS)
	}
	certs, bound := &c.certificates, !call && c.at.host != ""
	if bound && !c.anyPort {
		c.at.port = cmp.Or(c.at.port, c.transport.defaultPort())
	}
	c.listens = bound && (c.transport == overTCP || certs.certPath != "")
	switch {
	case c.sips && c.transport != overTLS:
		return errors.New("sips: means TLS, which does not run over UDP")
	case c.transport != overTLS && (certs.roots != nil || certs.certPath != "" || certs.keyPath != ""):
		return errors.New("tls-ca, tls-cert and tls-key need sips: or transport=tls")
	case (certs.certPath == "") != (certs.keyPath == ""):
		return errors.New("give both tls-cert and tls-key; they may be the same file")
	case c.transport == overTLS && bound && !c.listens && c.registrar.host == "":
		return errors.New("to take calls over TLS, give tls-cert=FILE and tls-key=FILE, or name a registrar")
	case certs.certPath != "":
		return certs.load()
	}
	return nil
}

// uri writes a user at a place in the line's own scheme.
func (c *config) uri(p place, user string) sipgo.Uri {
	u := p.uri(user)
	if c.sips {
		u.Scheme = "sips"
	}
	return u
}
