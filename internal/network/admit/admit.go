// Package admit decides who may call a line that listens on a network, so that
// no stranger gets on air by default.
package admit

import (
	"errors"
	"fmt"
	"net/netip"
	"slices"
)

// ErrExposed is wrapped by Policy.CheckListen.
var ErrExposed = errors.New("anyone who can reach it could go on air")

// A Policy says how a listener is protected.
type Policy struct {
	// Keyed says that callers must prove that they hold a key.
	Keyed bool
	// Allow, unless empty, lists the only networks that may call. It binds
	// loopback callers too, and holds whatever Keyed and Open say.
	Allow []netip.Prefix
	// Open says that the user means to let anyone call.
	Open bool
}

// CheckListen refuses to listen beyond loopback with no protection. The zero
// Addr stands for every interface. The caller should add to the error which
// remedies its kind of line has.
func (p Policy) CheckListen(local netip.Addr) error {
	for _, prefix := range p.Allow {
		if !prefix.IsValid() {
			return errors.New("the allow-list holds an invalid network")
		}
	}
	if p.protected() || local.Unmap().IsLoopback() {
		return nil
	}
	where := "every interface"
	if local.IsValid() && !local.Unmap().IsUnspecified() {
		where = local.String()
	}
	return fmt.Errorf("will not listen on %s: %w", where, ErrExposed)
}

// Admits reports whether a caller at this address may go on, to prove its key if
// one is needed.
func (p Policy) Admits(remote netip.Addr) bool {
	remote = remote.Unmap().WithZone("")
	if len(p.Allow) == 0 {
		return p.protected() || remote.IsLoopback()
	}
	return slices.ContainsFunc(p.Allow, func(prefix netip.Prefix) bool {
		if a := prefix.Addr(); a.Is4In6() && prefix.Bits() >= 96 {
			prefix = netip.PrefixFrom(a.Unmap(), prefix.Bits()-96)
		}
		return prefix.Contains(remote)
	})
}

func (p Policy) protected() bool { return p.Keyed || p.Open || len(p.Allow) > 0 }
