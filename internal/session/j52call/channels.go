package j52call

import (
	"time"

	"github.com/j52/j52/internal/control"
	"github.com/j52/j52/internal/session"
	"github.com/j52/j52/internal/session/terminal"
	"github.com/j52/j52/isdn"
)

var (
	bChannelNames = [terminal.MaxB]string{"B1", "B2", "B3", "B4", "B5", "B6"}
	hChannelNames = map[terminal.Framing]string{terminal.H0: "H0", terminal.H11: "H11", terminal.H12: "H12"}
)

// describeChannels fills in how both ends receive each channel of the first stream.
func (c *call) describeChannels(status *session.Status) {
	t := &c.streams[0].status
	status.Skew = 0
	if c.line.Framing == terminal.None {
		status.Channels = min(c.info.Channels, terminal.MaxB)
		for i := range status.Channels {
			status.Channel[i] = control.Channel{Name: bChannelNames[i], Near: control.Unframed, Far: control.Unframed}
		}
		return
	}
	// An answering line is six wide, however few channels the caller dials.
	used := t.Channels
	for used > 1 && !c.settings.Dials && !t.Channel[used-1].Connected && t.Channel[used-1].CRC4Blocks == 0 {
		used--
	}
	status.Channels = used
	for i, ch := range t.Channel[:used] {
		row := control.Channel{Name: bChannelNames[i], Skew: time.Duration(ch.Skew) * isdn.OctetTime}
		if name, ok := hChannelNames[t.Framing]; ok {
			row.Name = name
		}
		row.Near, row.Far = c.alignments(ch, t.Phase)
		status.Channel[i], status.Skew = row, max(status.Skew, row.Skew)
	}
}

func (c *call) alignments(ch terminal.ChannelStatus, phase terminal.Phase) (near, far control.Alignment) {
	near, far = control.Searching, control.Searching
	switch {
	case !c.info.Receives:
		near = control.Unknown
	case !ch.Connected:
		near, far = control.Down, control.Down
	case ch.InSync:
		near = control.Aligned
	case ch.Frame:
		near = control.Framed
	case phase == terminal.Plain:
		near, far = control.Unframed, control.Unframed
	}
	if ch.FarAligned {
		far = control.Aligned
	}
	if !c.info.Sends || !c.info.Receives {
		far = control.Unknown
	}
	return near, far
}
