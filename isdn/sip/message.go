package sip

import (
	"bytes"
	"errors"
	"io"
	"maps"
	"mime"
	"mime/multipart"
	"strings"
	"sync"

	sipgo "github.com/emiago/sipgo/sip"
)

// sipgo's parser misreads some of what RFC 3261 25.1 allows: a comma or semicolon
// in quotes, space around ";" and "=", and a parameter's name in capitals. It also
// drops Record-Route's parameters. So these headers are read here.

// maxParams bounds one header's parameters.
const maxParams = 64

var parser = sync.OnceValue(func() *sipgo.Parser {
	parsers := maps.Clone(sipgo.DefaultHeadersParser())
	for _, name := range []string{"via", "v", "from", "f", "to", "t"} {
		parsers[name] = withParams(parsers[name])
	}
	delete(parsers, "record-route") // it stays text
	return sipgo.NewParser(sipgo.WithHeadersParsers(parsers))
})

// parseMessage reads a datagram. Of a multipart body it keeps the session description.
func parseMessage(datagram []byte) (sipgo.Message, error) {
	m, err := parser().ParseSIP(oneViaToALine(datagram))
	if err != nil {
		return nil, err
	}
	for _, h := range m.GetHeaders("Content-Type") {
		kind, params, _ := mime.ParseMediaType(h.Value())
		if strings.HasPrefix(kind, "multipart/") {
			m.SetBody(descriptionIn(m.Body(), params["boundary"]))
			break
		}
	}
	return m, nil
}

// descriptionIn returns a multipart body's SDP, or nil if it has none (RFC 5621).
// One that cannot be read is returned whole, to be refused as an offer.
func descriptionIn(body []byte, boundary string) []byte {
	parts := multipart.NewReader(bytes.NewReader(body), boundary)
	for {
		part, err := parts.NextRawPart()
		if err == io.EOF { // a body that is cut short gives a wrapped one
			return nil
		}
		if err != nil {
			return body
		}
		if kind, _, _ := mime.ParseMediaType(part.Header.Get("Content-Type")); kind == "application/sdp" {
			description, err := io.ReadAll(part)
			if err != nil {
				return body
			}
			return description
		}
	}
}

var unfold = strings.NewReplacer("\r\n ", " ", "\r\n\t", " ")

// oneViaToALine gives each value of a Via header a line of its own (RFC 3261 7.3.1).
func oneViaToALine(datagram []byte) []byte {
	head, body, found := bytes.Cut(datagram, []byte("\r\n\r\n"))
	if !found {
		return datagram
	}
	var out []byte
	for line := range strings.SplitSeq(unfold.Replace(string(head)), "\r\n") {
		name, value, _ := strings.Cut(line, ":")
		if name := strings.ToLower(strings.TrimSpace(name)); name == "via" || name == "v" {
			line = "Via: " + strings.Join(split(value, ','), "\r\nVia: ")
		}
		out = append(append(out, line...), "\r\n"...)
	}
	return append(append(out, "\r\n"...), body...)
}

// withParams leaves to sipgo only what comes before a header's parameters.
func withParams(parse sipgo.HeaderParser) sipgo.HeaderParser {
	return func(name []byte, text string) (sipgo.Header, error) {
		parts := split(text, ';')
		if len(parts) > 1+maxParams {
			return nil, errors.New("too many parameters")
		}
		h, err := parse(name, parts[0])
		if err != nil {
			return nil, errors.New(err.Error()) // one of sipgo's own would ask for the rest of a list
		}
		var params sipgo.HeaderParams
		for _, part := range parts[1:] {
			key, value, _ := strings.Cut(part, "=")
			key, value = strings.ToLower(strings.TrimSpace(key)), strings.TrimSpace(value)
			if strings.ContainsAny(value, " \t") { // sipgo puts these quotes back
				value = strings.TrimSuffix(strings.TrimPrefix(value, `"`), `"`)
			}
			if key != "" {
				params.Add(key, value)
			}
		}
		switch h := h.(type) {
		case *sipgo.ViaHeader:
			h.Params = params
		case *sipgo.FromHeader:
			h.Params = params
		case *sipgo.ToHeader:
			h.Params = params
		}
		return h, nil
	}
}

// split cuts text at each separator that is outside quotes and angle brackets, and
// trims the pieces.
func split(text string, separator byte) (pieces []string) {
	start, quoted, bracketed := 0, false, false
	for i := 0; i < len(text); i++ {
		switch c := text[i]; {
		case quoted && c == '\\':
			i++
		case c == '"' && !bracketed:
			quoted = !quoted
		case quoted:
		case c == '<' || c == '>':
			bracketed = c == '<'
		case c == separator && !bracketed:
			pieces = append(pieces, strings.TrimSpace(text[start:i]))
			start = i + 1
		}
	}
	return append(pieces, strings.TrimSpace(text[start:]))
}
