package station

import (
	"github.com/j52/j52/internal/session"
	"github.com/j52/j52/internal/session/terminal"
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
	PacketsResent    uint64 `json:"packets_resent"`
	ParityPackets    uint64 `json:"parity_packets_sent"`
	LineUnderruns    uint64 `json:"line_underruns"`
	LineOverruns     uint64 `json:"line_overruns"`

	Paths      []PathTotals `json:"paths,omitempty"`
	Programmes []Totals     `json:"programmes,omitempty"`
	// Gateway is set by a gateway, whose first leg the rest describes.
	Gateway *GatewayTotals `json:"gateway,omitempty"`
}

// GatewayTotals are those of a gateway's second leg, and of each direction between the legs.
type GatewayTotals struct {
	Second Report         `json:"second_leg"`
	Onward CrossingTotals `json:"onward"`
	Return CrossingTotals `json:"return"`
}

// CrossingTotals count frames, as control.Crossing does.
type CrossingTotals struct {
	Passed   uint64 `json:"frames_passed"`
	Replaced uint64 `json:"frames_replaced"`
	Added    uint64 `json:"frames_added"`
	Dropped  uint64 `json:"frames_dropped"`
}

// PathTotals are those of one network path. All but the octets are as its last
// call ended, the losses over the last few seconds.
type PathTotals struct {
	Path             int     `json:"path"`
	Backup           bool    `json:"backup,omitempty"`
	Peer             string  `json:"peer,omitempty"`
	Via              string  `json:"via,omitempty"`
	OctetsSent       uint64  `json:"octets_sent"`
	OctetsReceived   uint64  `json:"octets_received"`
	Up               bool    `json:"up"`
	Fault            string  `json:"fault,omitempty"`
	LossOut          float64 `json:"loss_out"`
	LossIn           float64 `json:"loss_in"`
	RoundTripSeconds float64 `json:"round_trip_seconds"`
}

// Totals are those of one programme, or of all.
type Totals struct {
	Name string `json:"name,omitempty"`
	// Frames is FramesSent at the sending end and FramesReceived at the other.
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

// Report returns the totals so far.
func (s *Station) Report() (r Report) {
	s.read(func() { r = s.report() })
	return r
}

func (s *Station) report() Report {
	each, all := s.totals()
	r := Report{
		Totals: s.totalsOf("", all), Calls: s.calls, Framing: terminal.H221.String(),
		CRC4Blocks: all.CRC4Blocks, CRC4Errors: all.CRC4Errors, FarCRC4Errors: all.FarErrors, BASCorrected: all.BASCorrected,
		G821In: G821(all.In), G821Out: G821(all.Out),
		Packets: all.Packets, PacketsRecovered: all.PacketsRecovered, PacketsLost: all.PacketsLost,
		LineUnderruns: all.Underruns, LineOverruns: all.Overruns,
	}
	for _, l := range s.links {
		t := l.traffic()
		r.PacketsResent, r.ParityPackets = r.PacketsResent+t.resent, r.ParityPackets+t.parity
		for _, p := range t.rows(l.backup) {
			r.Paths = append(r.Paths, PathTotals{
				Path: p.Number, Backup: p.Backup, Peer: p.Remote, Via: p.Via, OctetsSent: p.Sent, OctetsReceived: p.Received,
				Up: p.Up, Fault: p.Fault, LossOut: p.LossOut, LossIn: p.LossIn, RoundTripSeconds: p.RoundTrip.Seconds(),
			})
		}
	}
	if s.settings.Circuit != nil {
		r.Framing = "g704"
	}
	if s.settings.OnRTP() {
		r.Framing = session.RTP
	}
	if s.last != nil {
		way := s.last.status.Streams[0].Receive
		if s.settings.Sends {
			way = s.last.status.Streams[0].Send
		}
		r.Mode, r.Kbps, r.Channels, r.Framing = way.Text, float64(way.BitRate)/1000, way.Channels, s.last.status.Framing
	}
	for i, p := range s.programmes {
		t := s.totalsOf(p.Name, each[i])
		t.AudioDropouts = p.Feed.Status().Dropouts + p.Bus.Status().Dropouts
		r.AudioDropouts += t.AudioDropouts
		if len(s.programmes) > 1 {
			r.Programmes = append(r.Programmes, t)
		} else {
			r.Source = p.Feed.Describe()
		}
	}
	return r
}

func (s *Station) totalsOf(name string, c session.Counts) Totals {
	t := Totals{
		Name: name, Frames: c.FramesReceived, FramesSent: c.FramesSent, FramesReceived: c.FramesReceived,
		FramesConcealed: c.FramesConcealed, OctetsCorrected: c.OctetsCorrected, PADOctetsLost: c.DataLost,
	}
	if s.settings.Sends {
		t.Frames = t.FramesSent
	}
	return t
}
