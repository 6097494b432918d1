package monitor

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/j52/j52/internal/control"
)

// health says whether every programme's sound reaches its outputs, and gives the link's
// condition in one harmless line.
func health(s control.Snapshot) (ok bool, why string) {
	ok = s.State.Live() && !s.Silent
	parts := []string{describe(s.State, cmp.Or(s.Fault, s.Network.Alarm))}
	if s.Silent && s.State.Live() && len(s.Programmes) == 0 {
		parts = append(parts, "the programme is silent")
	}
	if s.Standby.Fault != "" && !s.Backup {
		parts = append(parts, "the standby line is down")
	}
	for _, p := range s.Paths {
		if p.Fault != "" && p.Backup == s.Backup && s.State.Live() {
			parts = append(parts, fmt.Sprintf("path %d is down", p.Number))
		}
	}
	if g := s.Gateway; g != nil && s.State.Live() {
		parts = append(parts, g.Onward.String())
	}
	if s.Backup {
		parts = append(parts, "on the backup line")
	}
	if s.Fallback {
		parts = append(parts, "playing the fallback file")
	}
	for i, p := range s.Programmes {
		if !p.State.Live() {
			ok = false
			parts = append(parts, fmt.Sprintf("programme %d (%s) %s", i+1, p.Name, describe(p.State, p.Fault)))
		} else if p.Silent {
			parts = append(parts, fmt.Sprintf("programme %d (%s) is silent", i+1, p.Name))
		}
	}
	return ok, control.Plain(strings.Join(parts, "; "))
}

func describe(s control.State, fault string) string {
	if fault == "" {
		return s.String()
	}
	return s.String() + ": " + fault
}
