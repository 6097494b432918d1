package lines

import (
	"errors"
	"net"
	"net/netip"
	"strconv"
	"strings"
	"unicode"

	"github.com/j52/j52/internal/network/lineopt"
	"github.com/j52/j52/internal/network/transport"
	"github.com/j52/j52/internal/usage"
	"github.com/j52/j52/isdn/udp"
)

// ways is what the names of a udp:// line and of its paths say.
type ways struct {
	first   udp.Path
	further []udp.Path
	version int
}

func udpWays(s Config) (w ways, err error) {
	w.first, err = parseWay(s.Spec, map[string]lineopt.Setter{"version": lineopt.Choice(&w.version, map[string]int{"1": 1, "2": 2})})
	switch {
	case err != nil:
		return w, err
	case w.first.Via != "" && !s.Dials:
		return w, usage.Errorf("via= is for the end that calls: a listener replies from the address that was called, so name that address as the line's host")
	case len(s.Paths) >= transport.MaxPaths:
		return w, usage.Errorf("a line takes up to %d further paths, not %d", transport.MaxPaths-1, len(s.Paths))
	case len(s.Paths) > 0 && w.version == 1:
		return w, usage.Errorf("version 1 of the protocol has one path: leave out --path, or version=1")
	}
	for _, spec := range s.Paths {
		if !strings.HasPrefix(spec, "udp:") {
			return w, usage.Errorf("a path is another way to the same listener, written as udp://HOST:PORT or udp://HOST:PORT?via=INTERFACE")
		}
		path, err := parseWay(spec, map[string]lineopt.Setter{})
		if err != nil {
			return w, err
		}
		w.further = append(w.further, path)
	}
	return w, nil
}

// parseWay reads udp://HOST:PORT?via=NAME, and any further options.
func parseWay(spec string, options map[string]lineopt.Setter) (p udp.Path, err error) {
	address, query := splitUDP(strings.TrimPrefix(spec, "udp:"))
	_, port, err := net.SplitHostPort(address)
	if _, bad := strconv.ParseUint(port, 10, 16); err != nil || bad != nil {
		return p, usage.Errorf("%q needs a host and a port, as in udp://127.0.0.1:5252 or udp://[::1]:5252", strings.TrimSuffix(spec, query))
	}
	p.Address, options["via"] = address, setVia(&p.Via)
	// The zone of an IPv6 address follows a "%".
	if _, err := lineopt.ParseLiteral(strings.TrimPrefix(query, "?"), options); err != nil {
		return p, usage.Errorf("udp://%s: %w", address, err)
	}
	return p, nil
}

// splitUDP parts what follows "udp:" into the address and the options, with their "?".
func splitUDP(rest string) (address, options string) {
	address, _, _ = strings.Cut(rest, "?")
	return strings.TrimSuffix(strings.TrimPrefix(address, "//"), "/"), rest[len(address):]
}

// setVia checks only the form, since the interface may come later.
func setVia(via *string) lineopt.Setter {
	const longest = 255
	return func(value string) error {
		value = strings.Trim(value, "[] ")
		a, err := netip.ParseAddr(value)
		isName := err != nil && strings.Trim(value, "0123456789.:") != "" && !strings.ContainsAny(value, ",/?=]") &&
			!strings.ContainsFunc(value, unicode.IsControl)
		isAddress := err == nil && !a.IsUnspecified() && !a.IsMulticast()
		if len(value) > longest || !isName && !isAddress {
			return errors.New("one interface, such as wwan0, or one address of this machine, with no port")
		}
		*via = value
		return nil
	}
}
