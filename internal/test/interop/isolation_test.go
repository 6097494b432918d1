//go:build interop && linux

package interop

import (
	"net"
	"testing"
)

func TestOnlyLoopbackIsUp(t *testing.T) {
	isolated(t, func(d *desk) {
		all, err := net.Interfaces()
		if err != nil {
			d.Fatal(err)
		}
		for _, i := range all {
			if up := i.Flags&net.FlagUp != 0; up != (i.Name == "lo") {
				d.Errorf("%s is %v", i.Name, i.Flags)
			}
		}
	})
}
