package sip

import (
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"
	"sync/atomic"
	"time"
)

// maxPEM bounds a file of certificates or a key.
const maxPEM = 4 << 20

// certificates is whom a line trusts, and what it shows of itself.
type certificates struct {
	roots             *x509.CertPool // nil for the system's
	certPath, keyPath string
	own               atomic.Pointer[tls.Certificate]
}

func readPEM(path string) ([]byte, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	return io.ReadAll(io.LimitReader(f, maxPEM))
}

func (c *certificates) readRoots(path string) error {
	text, err := readPEM(path)
	if err != nil {
		return fmt.Errorf("a file that can be read: %w", err)
	}
	c.roots = x509.NewCertPool()
	if !c.roots.AppendCertsFromPEM(text) {
		return errors.New("a file of certificates in PEM form")
	}
	return nil
}

// load reads our certificate and its key. If it cannot, those read before stay.
func (c *certificates) load() error {
	cert, err := readPEM(c.certPath)
	if err != nil {
		return fmt.Errorf("tls-cert must be a file that can be read: %w", err)
	}
	key, err := readPEM(c.keyPath)
	if err != nil {
		return fmt.Errorf("tls-key must be a file that can be read: %w", err)
	}
	pair, err := tls.X509KeyPair(cert, key)
	if err != nil {
		return fmt.Errorf("tls-cert and tls-key must be a certificate and its key, in PEM form: %w", err)
	}
	c.own.Store(&pair)
	return nil
}

// current reads the files again, so that a renewal needs no restart.
func (c *certificates) current() *tls.Certificate {
	if c.certPath == "" {
		return new(tls.Certificate)
	}
	_ = c.load()
	return c.own.Load()
}

func (c *certificates) client(name string) *tls.Config {
	return &tls.Config{
		MinVersion: tls.VersionTLS12, ServerName: name, RootCAs: c.roots,
		GetClientCertificate: func(*tls.CertificateRequestInfo) (*tls.Certificate, error) { return c.current(), nil },
	}
}

func (c *certificates) server() *tls.Config {
	return &tls.Config{
		MinVersion: tls.VersionTLS12, SessionTicketsDisabled: true,
		GetCertificate: func(*tls.ClientHelloInfo) (*tls.Certificate, error) { return c.current(), nil },
	}
}

// certifiedName writes a URI's host as a certificate does.
func certifiedName(host string) string { return strings.TrimSuffix(strings.Trim(host, "[]"), ".") }

// handshakeFailure says what is wrong in a user's terms. The far end wrote its
// certificate, so what is quoted from it is made plain.
func handshakeFailure(to hop, err error) error {
	var name x509.HostnameError
	var invalid x509.CertificateInvalidError
	switch {
	case errors.As(err, &name):
		names := name.Certificate.DNSNames
		for _, ip := range name.Certificate.IPAddresses {
			names = append(names, ip.String())
		}
		if len(names) == 0 {
			return fmt.Errorf("the certificate of %v has no subject alternative name; it needs %s as one", to, plain(to.name))
		}
		return fmt.Errorf("the certificate of %v is for %s, not %s", to, plain(strings.Join(names, ", ")), plain(to.name))
	case errors.As(err, new(x509.UnknownAuthorityError)), errors.As(err, new(x509.SystemRootsError)):
		return fmt.Errorf("the certificate of %v is from an authority that is not trusted: give that authority's certificate with tls-ca=FILE", to)
	case errors.As(err, &invalid) && invalid.Reason == x509.Expired:
		return fmt.Errorf("the certificate of %v is valid from %s to %s, and this machine's date is %s", to,
			invalid.Cert.NotBefore.Format(time.DateOnly), invalid.Cert.NotAfter.Format(time.DateOnly), time.Now().UTC().Format(time.DateOnly))
	case errors.As(err, new(tls.RecordHeaderError)):
		return fmt.Errorf("%v does not speak TLS; the usual port for that is %d", to, overTLS.defaultPort())
	}
	return fmt.Errorf("no TLS with %v: %s", to, plain(err.Error()))
}
