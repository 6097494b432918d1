package lines

import (
	"net"
	"net/netip"
	"strconv"
	"strings"
)

// defaultPort is that of a udp:// line that names none.
const defaultPort = "5252"

// Spell returns the usual spelling of a line: its kind in lower case, udp:// before
// a bare HOST:PORT, and the default port after a bare udp://HOST.
func Spell(spec string) string {
	name, rest, found := strings.Cut(spec, ":")
	name = strings.ToLower(name)
	_, known := kinds[name]
	switch {
	case !known && isHostPort(spec):
		return "udp://" + spec
	case !known || !found:
		return spec
	case name == "udp":
		host, options := splitUDP(rest)
		_, err := netip.ParseAddr(strings.Trim(host, "[]"))
		// All digits would be a port with no host.
		if err == nil || !strings.Contains(host, ":") && strings.Trim(host, "0123456789") != "" {
			return "udp://" + net.JoinHostPort(strings.Trim(host, "[]"), defaultPort) + options
		}
	}
	return name + ":" + rest
}

// isHostPort leaves out what may be a misspelt card, such as dhadi:1.
func isHostPort(spec string) bool {
	address, _, _ := strings.Cut(spec, "?")
	host, port, err := net.SplitHostPort(address)
	n, bad := strconv.ParseUint(port, 10, 16)
	return err == nil && bad == nil && !strings.ContainsAny(host, "/@") && (n >= 1024 || host == "" || strings.ContainsAny(host, ".:"))
}
