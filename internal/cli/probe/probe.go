// Package probe says what was on a line, as text or JSON.
package probe

import (
	"cmp"
	"fmt"
	"io"
	"slices"
	"strings"
	"time"

	"github.com/j52/j52/internal/session/fit"
	"github.com/j52/j52/internal/session/j52call"
	"github.com/j52/j52/internal/session/terminal"
	"github.com/j52/j52/isdn"
	"github.com/j52/j52/mpegaudio"
)

// maxTimeline bounds the events kept. Any more are counted.
const maxTimeline = 2000

// Findings are what a probe saw. Their JSON names are promised to users.
type Findings struct {
	Seconds    float64   `json:"seconds"`
	Framing    string    `json:"framing"`
	Restricted bool      `json:"restricted"`
	Channels   []Channel `json:"channels"`
	// Audio describes the last audio mode, which took Kbps of the line.
	Audio string  `json:"audio"`
	Kbps  float64 `json:"kbps"`
	MPEG  *MPEG   `json:"mpeg"`
	// Differences are the ways in which the line is not as this end would send it.
	Differences     []string `json:"differences"`
	LSD             int      `json:"lsd_bps"`
	Capabilities    string   `json:"capabilities"`
	Alarm           bool     `json:"terminal_alarm"`
	Fault           string   `json:"fault"`
	Frames          uint64   `json:"frames"`
	FramesConcealed uint64   `json:"frames_concealed"`
	OctetsCorrected uint64   `json:"octets_corrected"`
	CRC4Blocks      uint64   `json:"crc4_blocks"`
	CRC4Errors      uint64   `json:"crc4_errors"`
	BASCorrected    uint64   `json:"bas_corrected"`
	Timeline        []Event  `json:"timeline"`
	TimelineOmitted uint64   `json:"timeline_omitted"`
}

// A Channel is one framed channel, in the line's order.
type Channel struct {
	Number          int    `json:"number"`
	Alignment       string `json:"alignment"`
	SkewOctets      int    `json:"skew_octets"`
	BitOffset       int    `json:"bit_offset"`
	CRC4Errors      uint64 `json:"crc4_errors"`
	AlignmentLosses uint64 `json:"alignment_losses"`
}

// MPEG is the format of the last good frame.
type MPEG struct {
	Layer      int    `json:"layer"`
	SampleRate int    `json:"sample_rate"`
	Mode       string `json:"mode"`
	// HeaderKbps is 0 for free format.
	HeaderKbps int    `json:"header_kbps"`
	CRC        bool   `json:"crc"`
	Fit        string `json:"fit"`
	FEC        int    `json:"fec"`
	// Layout and Octets are the values of those flags that send the same.
	Layout string `json:"layout"`
	Octets string `json:"octets"`
}

// An Event is a BAS code, or something else that happened.
type Event struct {
	Seconds float64 `json:"seconds"`
	BAS     bool    `json:"bas"`
	Text    string  `json:"text"`
}

// Trace adds what was received to the timeline.
func (f *Findings) Trace(e terminal.Event) {
	switch {
	case e.Sent:
	case len(f.Timeline) == maxTimeline:
		f.TimelineOmitted++
	default:
		f.Timeline = append(f.Timeline, Event{float64(e.Time) / isdn.OctetRate, e.BAS, e.Text})
	}
}

// Conclude fills in the rest from how the call ended.
func (f *Findings) Conclude(last j52call.Outcome) {
	t, r := &last.Terminal, &last.Received
	*f = Findings{
		Seconds: last.Length.Round(time.Millisecond).Seconds(), Framing: t.Framing.String(), Restricted: t.Restricted,
		Audio: last.Audio, Kbps: float64(t.Receive.BitRate) / 1000, LSD: t.ReceiveLSD,
		Capabilities: t.FarCaps.String(), Alarm: t.FarAlarm, Fault: t.Fault,
		Frames: r.Frames, FramesConcealed: r.Concealed, OctetsCorrected: last.Corrected,
		CRC4Blocks: t.CRC4Blocks, CRC4Errors: t.CRC4Errors, BASCorrected: t.BASCorrected,
		Differences: differences(last), Channels: []Channel{}, Timeline: append([]Event{}, f.Timeline...), TimelineOmitted: f.TimelineOmitted,
	}
	if h := r.Header; h.Layer != 0 {
		f.MPEG = &MPEG{
			int(h.Layer), h.SampleRate, h.Mode.String(), h.BitRate / 1000, h.Protected, last.Method.String(), int(last.FEC),
			last.Dialect.String(), last.Sense.String(),
		}
	}
	slices.SortStableFunc(f.Timeline, func(a, b Event) int { return cmp.Compare(a.Seconds, b.Seconds) })
	for i, end := range t.Channel[:t.Channels] {
		// The channels of a capture stop one by one, so its very end says little.
		ch := end
		if last.Settled[i].InSync {
			ch = last.Settled[i]
		}
		alignment := "none"
		switch {
		case ch.InSync:
			alignment = "synchronised"
		case ch.Multiframe:
			alignment = "multiframe"
		case ch.Frame:
			alignment = "frame"
		}
		f.Channels = append(f.Channels, Channel{ch.Number, alignment, ch.Skew, ch.BitOffset, end.CRC4Errors, end.Losses})
	}
}

// differences names what another maker's codec does otherwise.
func differences(last j52call.Outcome) []string {
	t, h := &last.Terminal, last.Received.Header
	all := []string{}
	add := func(holds bool, format string, a ...any) {
		if holds {
			all = append(all, fmt.Sprintf(format, a...))
		}
	}
	add(t.Phase == terminal.Plain && t.Framing != terminal.None, "the far end sends no framing")
	add(t.RepeatedSpeech != 0, "the speech command %s, %s, is repeated beside Au-ISO", t.RepeatedSpeech.Number(), t.RepeatedSpeech)
	add(t.Talkback.Coding != terminal.Off, "talkback at %s kbit/s beside the programme", fit.Kbit(t.Talkback.BitRate))
	add(h.Layer != 0 && h.Version() != mpegaudio.MPEG1, "%v sampling rate, %d Hz", h.Version(), h.SampleRate)
	add(h.Layer != 0 && !h.Protected, "frames have no CRC")
	add(h.Emphasis != 0, "the audio has emphasis, which is undone")
	return append(append(all, last.Sense.Describe()...), last.Dialect.Describe()...)
}

// WriteText writes the findings for people.
func (f *Findings) WriteText(w io.Writer) error {
	var b strings.Builder
	row := func(name string, show bool, value string) {
		if show {
			fmt.Fprintf(&b, "%-13s %s\n", name, value)
		}
	}
	row("Line", true, fmt.Sprintf("%.2f s, framing %s", f.Seconds, f.Framing))
	row("", f.Restricted, "restricted to 56 kbit/s a channel")
	for i, c := range f.Channels {
		row(fmt.Sprint("Channel ", i+1), true, fmt.Sprintf("number %d, alignment %s, skew %d octets (%.1f ms), %d CRC4 errors, %d losses",
			c.Number, c.Alignment, c.SkewOctets, float64(c.SkewOctets)/8, c.CRC4Errors, c.AlignmentLosses))
		row("", c.BitOffset != 0, fmt.Sprintf("octets are %d bits off the line's", c.BitOffset))
	}
	row("Audio", f.Audio == "", "none")
	row("Audio", f.Audio != "", fmt.Sprintf("%s at %s kbit/s", f.Audio, fit.Kbit(int(f.Kbps*1000))))
	if m := f.MPEG; m != nil {
		row("MPEG", true, fmt.Sprintf("header %d kbit/s, CRC %v, fit %s, protection mode %d", m.HeaderKbps, m.CRC, m.Fit, m.FEC))
		row("Frames", true, fmt.Sprintf("%d, of which %d concealed; %d octets corrected", f.Frames, f.FramesConcealed, f.OctetsCorrected))
	}
	for _, d := range f.Differences {
		row("Differs", true, d)
	}
	if m := f.MPEG; m != nil {
		row("To match", m.Layout != fit.Dialect{}.String(), "--layout "+m.Layout)
		row("To match", m.Octets != fit.Straight.String(), "--framing none --octets "+m.Octets)
	}
	row("Data", f.LSD > 0, fmt.Sprintf("LSD at %d bit/s", f.LSD))
	row("Errors", f.CRC4Blocks > 0, fmt.Sprintf("%d of %d CRC4 blocks; %d BAS words corrected", f.CRC4Errors, f.CRC4Blocks, f.BASCorrected))
	row("Capabilities", f.Capabilities != "", f.Capabilities)
	row("Alarm", f.Alarm, "the far end has set TEA")
	row("At the end", f.Fault != "", f.Fault)
	if len(f.Timeline) > 0 {
		b.WriteString("\nTimeline\n")
	}
	for _, e := range f.Timeline {
		kind := ""
		if e.BAS {
			kind = "BAS"
		}
		fmt.Fprintf(&b, "%9.3f s  %-3s  %s\n", e.Seconds, kind, e.Text)
	}
	row("", f.TimelineOmitted > 0, fmt.Sprintf("and %d more", f.TimelineOmitted))
	_, err := io.WriteString(w, b.String())
	return err
}
