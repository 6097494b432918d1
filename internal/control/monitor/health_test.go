package monitor

import (
	"fmt"
	"testing"

	"github.com/j52/j52/internal/control"
)

func TestHealthNeedsSoundAtTheOutputs(t *testing.T) {
	live := control.Programme{Name: "news", State: control.OnAir}
	silent := control.Programme{Name: "sport", State: control.OnAir, Silent: true}
	for want, s := range map[string]control.Snapshot{
		"false on air; the programme is silent":       {State: control.OnAir, Silent: true},
		"false on air; programme 2 (sport) is silent": {State: control.OnAir, Silent: true, Programmes: []control.Programme{live, silent}},
		"true on air; the standby line is down":       {State: control.OnAir, Standby: control.Standby{Line: "udp://b", Fault: "no answer"}},
	} {
		if ok, why := health(s); fmt.Sprint(ok, " ", why) != want {
			t.Errorf("%v %s, want %s", ok, why, want)
		}
	}
}
