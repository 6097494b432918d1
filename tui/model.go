package tui

import (
	"slices"
	"time"

	tea "github.com/charmbracelet/bubbletea"
)

const (
	refresh = 100 * time.Millisecond
	// noticeTime is how long the answer to a key stays up.
	noticeTime = 3 * time.Second
	// maxEvents and maxRows bound the events, and the channels, paths or programmes,
	// taken from a Snapshot.
	maxEvents, maxRows = 200, 32
)

// tick asks for a new Snapshot. It is the model's only clock.
type tick time.Time

// model is the Bubble Tea model.
type model struct {
	Options
	look          look
	width, height int
	now           time.Time

	// snap is the latest Snapshot, with harmless text. The screen counts from
	// zero, the Snapshot at which the user last cleared the counts.
	snap, zero                 Snapshot
	send, receive              meter
	programmes                 [maxRows]meter
	corrected, concealed, lost history

	// dialog, if not nil, has the keys.
	dialog   dialog
	notice   string
	noticeAt time.Time
	// sent holds the commands that a Snapshot may not show yet.
	sent map[Action]sentCommand
	// The demo's damage: an index of bitErrorRatios, and what has been pulled.
	bitErrors  int
	pulled     [demoChannels]bool
	pathPulled bool
	quitting   bool
}

func newModel(o Options, l look) *model {
	// A serial console reports no size.
	return &model{Options: o, look: l, width: 80, height: 24, sent: map[Action]sentCommand{}}
}

func (m *model) Init() tea.Cmd {
	m.observe(time.Now())
	return nextTick()
}

func nextTick() tea.Cmd {
	return tea.Tick(refresh, func(t time.Time) tea.Msg { return tick(t) })
}

func (m *model) Update(msg tea.Msg) (tea.Model, tea.Cmd) {
	switch msg := msg.(type) {
	case tick:
		m.observe(time.Time(msg))
		return m, nextTick()
	case tea.WindowSizeMsg:
		if msg.Width > 0 && msg.Height > 0 {
			m.width, m.height = msg.Width, msg.Height
		}
	case tea.KeyMsg:
		if msg.Type == tea.KeyCtrlL {
			return m, tea.ClearScreen
		}
		if m.keys(msg); m.quitting {
			return m, tea.Quit
		}
	}
	return m, nil
}

// observe takes a Snapshot, and moves the meters and graphs on to now.
func (m *model) observe(now time.Time) {
	dt := refresh
	if !m.now.IsZero() {
		dt = max(now.Sub(m.now), 0)
	}
	s := harmless(m.Snapshot())
	if s.Calls != m.snap.Calls { // A new call is on an undamaged line.
		m.bitErrors, m.pulled, m.pathPulled = 0, [demoChannels]bool{}, false
	}
	m.now, m.snap = now, s
	m.send.update(s.Send, dt)
	m.receive.update(s.Receive, dt)
	for i, p := range s.Programmes {
		m.programmes[i].update(p.Audio, dt)
	}
	m.corrected.update(s.Receive.Corrected, dt)
	m.concealed.update(s.Receive.Concealed, dt)
	m.lost.update(s.Network.Lost, dt)
}

// harmless bounds s and passes all its text through Plain, so that no drawing
// code has to.
func harmless(s Snapshot) Snapshot {
	s.Events = slices.Clone(s.Events[max(len(s.Events)-maxEvents, 0):])
	s.Channels = slices.Clone(s.Channels[:min(len(s.Channels), maxRows)])
	s.Paths = slices.Clone(s.Paths[:min(len(s.Paths), maxRows)])
	s.Programmes = slices.Clone(s.Programmes[:min(len(s.Programmes), maxRows)])
	texts := []*string{&s.Fault, &s.Line, &s.Peer, &s.Preset, &s.Recording, &s.Send.Mode, &s.Receive.Mode, &s.Network.Alarm}
	for i := range s.Events {
		texts = append(texts, &s.Events[i].Text)
	}
	for i := range s.Channels {
		texts = append(texts, &s.Channels[i].Name)
	}
	for i := range s.Paths {
		p := &s.Paths[i]
		texts = append(texts, &p.Remote, &p.Via, &p.Fault)
	}
	for i := range s.Programmes {
		p := &s.Programmes[i]
		texts = append(texts, &p.Name, &p.Slots, &p.Fault, &p.Audio.Mode)
	}
	for _, t := range texts {
		*t = Plain(*t)
	}
	return s
}

// onAir reports whether listeners would notice the link stopping.
func (m *model) onAir() bool {
	// A call that shows as lost may still be getting through, if only the way back has failed.
	doubtful := m.snap.State == Lost && m.snap.CallTime > 0
	return m.snap.State.Live() || doubtful || m.snap.Fallback ||
		slices.ContainsFunc(m.snap.Programmes, func(p Programme) bool { return p.State.Live() })
}
