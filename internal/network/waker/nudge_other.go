//go:build !linux

package waker

import "time"

// A nudge does nothing on this system.
type nudge struct{}

func newNudge() *nudge { return nil }

func (*nudge) after(time.Duration) {}
func (*nudge) close()              {}
