package station

import (
	"cmp"
	"time"

	"github.com/j52/j52/internal/programme"
	"github.com/j52/j52/internal/session/terminal"
	"github.com/j52/j52/isdn"
	"github.com/j52/j52/tui"
)

// Report is the totals of a run, as --report writes them. Its JSON names are
// promised to users.
type Report struct {
	Totals
	Calls uint64 `json:"calls"`
	// The next five describe the last call, in the direction that this end is for.
	Mode     string  `json:"mode"`
	Kbps     float64 `json:"kbps"`
	Channels int     `json:"channels"`
	Framing  string  `json:"framing"`
	Source   string  `json:"source,omitempty"`

	CRC4Blocks    uint64 `json:"crc4_blocks"`
	CRC4Errors    uint64 `json:"crc4_errors"`
	FarCRC4Errors uint64 `json:"far_crc4_errors"`
	BASCorrected  uint64 `json:"bas_corrected"`
	G821In        G821   `json:"g821_in"`
	G821Out       G821   `json:"g821_out"`

	Packets          uint64 `json:"packets"`
	PacketsRecovered uint64 `json:"packets_recovered"`
	PacketsLost      uint64 `json:"packets_lost"`
	LineUnderruns    uint64 `json:"line_underruns"`
	LineOverruns     uint64 `json:"line_overruns"`

	Programmes []Totals `json:"programmes,omitempty"`
}

// Totals are those of one programme, or of all.
type Totals struct {
	Name string `json:"name,omitempty"`
	// Frames is FramesSent at the calling end and FramesReceived at the other.
	Frames          uint64 `json:"frames"`
	FramesSent      uint64 `json:"frames_sent"`
	FramesReceived  uint64 `json:"frames_received"`
	FramesConcealed uint64 `json:"frames_concealed"`
	OctetsCorrected uint64 `json:"octets_corrected"`
	PADOctetsLost   uint64 `json:"pad_octets_lost"`
	AudioDropouts   uint64 `json:"audio_dropouts"`
}

// G821 is a direction's error performance.
type G821 struct {
	Seconds         uint64 `json:"seconds"`
	Errored         uint64 `json:"errored_seconds"`
	SeverelyErrored uint64 `json:"severely_errored_seconds"`
	Unavailable     uint64 `json:"unavailable_seconds"`
}

func (c *counts) quality(from counter) tui.Quality {
	return tui.Quality{Seconds: c[from], Errored: c[from+1], SeverelyErrored: c[from+2], Unavailable: c[from+3]}
}

// LastCall is the condition in which the last call ended.
type LastCall struct {
	Terminal terminal.Status
	// Settled is the channels as they last were with all of them in step.
	Settled [terminal.MaxB]terminal.ChannelStatus
	Send    programme.SendStatus
	Receive programme.ReceiveStatus
	// Length is by the line's clock.
	Length time.Duration
}

func (c *call) summary() LastCall {
	v := &c.view.legs[0]
	last := LastCall{v.terminal, v.settled, v.send, v.receive, time.Duration(c.clock) * isdn.OctetTime}
	if h := v.receive.Header; c.line.Plain {
		last.Terminal.Framing, last.Terminal.Receive.BitRate = terminal.None, cmp.Or(h.BitRate, 8*v.receive.FrameSize*h.SampleRate/h.Samples())
		last.Length = time.Duration(float64(v.receive.Samples) / float64(max(h.SampleRate, 1)) * float64(time.Second))
	}
	return last
}

// LastCall describes the first programme of the call that ended last.
func (s *Station) LastCall() LastCall {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.last
}

// Report returns the totals so far.
func (s *Station) Report() Report {
	dropouts, allDropouts := make([]uint64, len(s.strands)), uint64(0)
	for i, t := range s.strands {
		dropouts[i] = t.feed.Status().Dropouts + t.bus.Status().Dropouts
		allDropouts += dropouts[i]
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	each, all, line := s.totals()
	t := &s.last.Terminal
	r := Report{
		Totals: s.totalsOf("", all, allDropouts), Calls: s.calls,
		Mode: s.last.Receive.Text, Kbps: float64(t.Receive.BitRate) / 1000, Channels: t.ReceiveChannels, Framing: t.Framing.String(),
		CRC4Blocks: all[crc4Blocks] + line.crcBlocks, CRC4Errors: all[crc4Errors] + line.crcErrors,
		FarCRC4Errors: all[farErrors], BASCorrected: all[basCorrected],
		G821In: G821(all.quality(inSeconds)), G821Out: G821(all.quality(outSeconds)),
		Packets: line.Packets, PacketsRecovered: line.PacketsRecovered, PacketsLost: line.PacketsLost,
		LineUnderruns: line.Underruns, LineOverruns: line.Overruns,
	}
	if s.caller() {
		r.Mode, r.Kbps, r.Channels = s.last.Send.Text, float64(t.Send.BitRate)/1000, t.SendChannels
	}
	if s.config.Lines.Circuit != nil {
		r.Framing = "g704"
	}
	if len(s.strands) == 1 {
		r.Source = s.strands[0].feed.Describe()
		return r
	}
	for i, t := range s.strands {
		r.Programmes = append(r.Programmes, s.totalsOf(t.Name, each[i], dropouts[i]))
	}
	return r
}

func (s *Station) totalsOf(name string, c counts, dropouts uint64) Totals {
	t := Totals{
		Name: name, Frames: c[framesReceived], FramesSent: c[framesSent], FramesReceived: c[framesReceived],
		FramesConcealed: c[framesConcealed], OctetsCorrected: c[octetsCorrected], PADOctetsLost: c[dataLost], AudioDropouts: dropouts,
	}
	if s.caller() {
		t.Frames = t.FramesSent
	}
	return t
}
