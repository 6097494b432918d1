package udp

import (
	"fmt"
	"net"
	"strconv"
)

func splitAddress(address string) (host string, port uint16, err error) {
	host, digits, err := net.SplitHostPort(address)
	if err != nil {
		return "", 0, fmt.Errorf("%q is not HOST:PORT, such as 192.0.2.1:5252 or [2001:db8::1]:5252", address)
	}
	n, err := strconv.ParseUint(digits, 10, 16)
	if err != nil {
		return "", 0, fmt.Errorf("the port must be a number up to 65535, not %q", digits)
	}
	return host, uint16(n), nil
}
