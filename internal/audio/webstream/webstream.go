// Package webstream fetches audio over HTTP, from web servers, Icecast and SHOUTcast.
package webstream

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/url"
	"os"
	"strconv"
	"strings"
	"time"
)

const (
	// answerTimeout bounds each step of connecting, and stallTimeout a silence after that.
	answerTimeout = 5 * time.Second
	stallTimeout  = 10 * time.Second
	maxHeaders    = 64 << 10
)

var errStalled = fmt.Errorf("the server has sent nothing for %v", stallTimeout)

// IsURL reports whether a name is for this package.
func IsURL(name string) bool {
	scheme, _, ok := strings.Cut(name, "://")
	return ok && (strings.EqualFold(scheme, "http") || strings.EqualFold(scheme, "https"))
}

// Parse reads a URL. Its error does not repeat it, since it may hold a password.
func Parse(name string) (*url.URL, error) {
	u, err := url.Parse(name)
	if err != nil || u.Hostname() == "" {
		return nil, errors.New("this is no web address: it should look like http://HOST:PORT/PATH")
	}
	return u, nil
}

// Public returns a URL without the parts that may be secret.
func Public(name string) string {
	u, err := Parse(name)
	if err != nil {
		return "the web address"
	}
	return (&url.URL{Scheme: u.Scheme, Host: u.Host, Path: u.Path}).String()
}

// A Response is a body, with any ICY metadata taken out.
type Response struct {
	io.Reader
	// URL is where redirections led.
	URL *url.URL
	// Station is the name that the server gives, or "".
	Station string
	// Endless says that this is a stream, and no file.
	Endless bool
	// Playlist says that the server calls it one.
	Playlist bool

	body   io.Closer
	cancel context.CancelCauseFunc
}

var client = &http.Client{Transport: &http.Transport{
	Proxy: http.ProxyFromEnvironment,
	DialContext: func(ctx context.Context, network, address string) (net.Conn, error) {
		c, err := (&net.Dialer{Timeout: answerTimeout}).DialContext(ctx, network, address)
		if err != nil {
			return nil, err
		}
		return &icyConn{Conn: c}, nil
	},
	TLSHandshakeTimeout: answerTimeout, ResponseHeaderTimeout: answerTimeout,
	MaxResponseHeaderBytes: maxHeaders, DisableKeepAlives: true, DisableCompression: true,
}}

// Get asks for a URL. Reading the Response calls title whenever the stream's title changes.
func Get(ctx context.Context, name string, title func(string)) (*Response, error) {
	u, err := Parse(name)
	if err != nil {
		return nil, err
	}
	ctx, cancel := context.WithCancelCause(ctx)
	request := &http.Request{URL: u, Header: http.Header{"Icy-Metadata": {"1"}, "User-Agent": {"j52"}, "Accept": {"*/*"}}}
	answer, err := client.Do(request.WithContext(ctx)) //nolint:bodyclose // Response.Close does
	if err != nil {
		cancel(nil)
		return nil, cause(err)
	}
	h := answer.Header
	kind := strings.ToLower(h.Get("Content-Type"))
	r := &Response{
		Reader: &watched{ctx, cancel, answer.Body}, URL: answer.Request.URL, Station: plain(h.Get("Icy-Name")),
		Endless:  answer.ContentLength < 0 || h.Get("Icy-Name")+h.Get("Icy-Metaint")+h.Get("Icy-Br") != "",
		Playlist: strings.Contains(kind, "mpegurl") || strings.Contains(kind, "scpls"),
		body:     answer.Body, cancel: cancel,
	}
	if answer.StatusCode != http.StatusOK {
		r.Close()
		return nil, fmt.Errorf("the server answers %d %s", answer.StatusCode, http.StatusText(answer.StatusCode))
	}
	buffered := bufio.NewReader(r.Reader)
	r.Reader = buffered
	if strings.HasPrefix(kind, "text/html") {
		if first, _ := buffered.Peek(1); strings.ContainsAny(string(first), "< \r\n") {
			r.Close()
			return nil, errors.New("this is a web page: give the address of the stream itself")
		}
	}
	if interval, err := strconv.Atoi(h.Get("Icy-Metaint")); err == nil && interval > 0 {
		r.Reader = &icyReader{r: buffered, interval: interval, left: interval, onTitle: title}
	}
	return r, nil
}

// Close ends the connection.
func (r *Response) Close() error {
	r.cancel(nil)
	return r.body.Close()
}

// cause strips an error of the URL, and of port numbers that differ each time.
func cause(err error) error {
	if e, ok := errors.AsType[*url.Error](err); ok {
		err = e.Err
	}
	if e, ok := errors.AsType[*os.SyscallError](err); ok {
		return e.Err
	}
	if errors.Is(err, io.ErrUnexpectedEOF) || errors.Is(err, io.EOF) {
		return errors.New("the server closed the connection early")
	}
	return errors.New(plain(err.Error()))
}

// watched is a body that fails when it stalls.
type watched struct {
	ctx    context.Context
	cancel context.CancelCauseFunc
	body   io.Reader
}

func (w *watched) Read(p []byte) (int, error) {
	timer := time.AfterFunc(stallTimeout, func() { w.cancel(errStalled) })
	defer timer.Stop()
	n, err := w.body.Read(p)
	switch {
	case err == nil || errors.Is(err, io.EOF):
		return n, err
	case w.ctx.Err() != nil:
		return n, context.Cause(w.ctx)
	}
	return n, cause(err)
}
