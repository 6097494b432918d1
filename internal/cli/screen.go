package cli

import (
	"sync"
	"time"

	"github.com/j52/j52/internal/control/journal"
	"github.com/j52/j52/internal/station"
	"github.com/j52/j52/tui"
)

// A sampler shares a station's snapshots between the screen and the monitors.
// Levels are those since the last snapshot, so while the screen is drawing, the
// monitors get its latest and take none of its peaks.
type sampler struct {
	mu      sync.Mutex
	station *station.Station
	latest  tui.Snapshot
	// taken is when the screen last asked.
	taken time.Time
}

func (m *sampler) use(s *station.Station) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.station = s
}

// take is for the screen.
func (m *sampler) take() tui.Snapshot {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.latest, m.taken = m.station.Snapshot(), time.Now()
	return m.latest
}

// peek is for the monitors.
func (m *sampler) peek() tui.Snapshot {
	m.mu.Lock()
	defer m.mu.Unlock()
	if time.Since(m.taken) > time.Second && m.station != nil {
		m.latest = m.station.Snapshot()
	}
	return m.latest
}

func (c *command) screenOptions(st *station.Station, meters *sampler, log *journal.Journal, demo bool) tui.Options {
	o := tui.Options{Title: c.name, Answers: !c.caller, Demo: demo}
	o.Snapshot = func() tui.Snapshot {
		s := meters.take()
		s.Events = log.Events()
		return s
	}
	o.Send = func(cmd tui.Command) {
		if cmd.Action == tui.Dial {
			contact := c.lookUp(cmd.Name)
			if cmd.Name == "" {
				contact = c.lookUp(cmd.Text)
			}
			if cmd.Text = contact.Line; contact.Preset != "" && c.Preset == "" {
				st.Command(tui.Command{Action: tui.UsePreset, Name: contact.Preset})
			}
		}
		st.Command(cmd)
	}
	for _, contact := range c.file.PhoneBook {
		o.PhoneBook = append(o.PhoneBook, tui.Entry{Name: contact.Name, Detail: contact.Line})
	}
	for _, p := range c.file.All() {
		o.Presets = append(o.Presets, tui.Entry{Name: p.Name, Detail: p.Description})
	}
	return o
}
