package session

import (
	"time"

	"github.com/j52/j52/internal/control"
	"github.com/j52/j52/internal/network/transport"
)

// MaxChannels bounds the channels that a Status describes.
const MaxChannels = 6

// RTP is the Status.Framing of a call over RTP.
const RTP = "rtp"

// Status is a call's condition. Counts run from its start.
type Status struct {
	// Alarm is the line's own, in plain words. It applies to every stream.
	Alarm string
	// These are as in isdn.Status.
	Deaf                      bool
	Jitter, Buffer, RoundTrip time.Duration
	// Transport tells of the network paths, on a line that has them.
	Transport transport.Status
	// Counts are those of the line beneath the streams.
	Counts Counts
	// Whole says that the call waits out an outage, and loses nothing unless it fails.
	Whole bool
	// Ringing says that the far end has taken the call and not yet answered it.
	Ringing bool
	// Framing names the line's structure as the command line does.
	Framing string
	// Channel[:Channels] are those of the first stream, with no counts: see Counts.
	Channels int
	Channel  [MaxChannels]control.Channel
	// Skew is how long the earliest channel waits for the latest.
	Skew time.Duration
	// Position is how much audio has been read from a file, and Fraction its share
	// of the whole, or negative if that is unknown.
	Position time.Duration
	Fraction float64
	Streams  []StreamStatus
}

// StreamStatus is the condition of one Stream.
type StreamStatus struct {
	Send, Receive Way
	// Started says that the programme has begun to go out, Taken that the far end
	// is receiving it now, and Done that all of it has gone.
	Started, Taken, Done bool
	// Fault says in plain words what is wrong, and where, or is empty.
	Fault string
	// Clean says that the line has no fault. The far end's equipment may have one.
	Clean bool
	// Damaged says that the line has lately cost frames.
	Damaged bool
	// Narrowed says that less is being sent than was chosen, because of congestion.
	Narrowed bool
	// FarAlarm is the far end's equipment alarm.
	FarAlarm bool
	// Looped says that the far end has asked to hear its own audio.
	Looped bool
	// Frameless says that what is received has no MPEG frames.
	Frameless bool
	// Slots are the time slots that it is received on.
	Slots  string
	Counts Counts
}

// A Way is the audio going in one direction.
type Way struct {
	// Text describes the last audio, and Off says that it has been turned off.
	Text string
	Off  bool
	// BitRate is the part of the line given to it, which takes Channels.
	BitRate, Channels int
	// Delay, unless nil, gives the coding's own delay from input to output. Any
	// goroutine may call it. The first call may be slow.
	Delay func() time.Duration
}

// Counts are the totals of a stream or of a line.
type Counts struct {
	FramesSent, FramesReceived, FramesConcealed uint64
	// OctetsCorrected were repaired by parity, and DataLost is as in coding.Received.
	OctetsCorrected, DataLost uint64
	// CRC4Blocks were checked. CRC4Errors failed here, and FarErrors at the far end.
	CRC4Blocks, CRC4Errors, FarErrors uint64
	BASCorrected                      uint64
	// In is measured here, and Out reported by the far end.
	In, Out control.Quality
	// ChannelErrors and ChannelFarErrors share CRC4Errors and FarErrors out.
	ChannelErrors, ChannelFarErrors [MaxChannels]uint64
	// These are as in isdn.Status.
	Packets, PacketsRecovered, PacketsLost, Underruns, Overruns uint64
}

// Add adds another call's or stream's totals.
func (c *Counts) Add(more Counts) {
	others := more.all()
	for i, n := range c.all() {
		*n += *others[i]
	}
}

// Since returns what has been counted since an earlier reading.
func (c Counts) Since(earlier Counts) Counts {
	others := earlier.all()
	for i, n := range c.all() {
		*n -= min(*n, *others[i])
	}
	return c
}

func (c *Counts) all() []*uint64 {
	all := []*uint64{
		&c.FramesSent, &c.FramesReceived, &c.FramesConcealed, &c.OctetsCorrected, &c.DataLost,
		&c.CRC4Blocks, &c.CRC4Errors, &c.FarErrors, &c.BASCorrected,
		&c.In.Seconds, &c.In.Errored, &c.In.SeverelyErrored, &c.In.Unavailable,
		&c.Out.Seconds, &c.Out.Errored, &c.Out.SeverelyErrored, &c.Out.Unavailable,
		&c.Packets, &c.PacketsRecovered, &c.PacketsLost, &c.Underruns, &c.Overruns,
	}
	for i := range MaxChannels {
		all = append(all, &c.ChannelErrors[i], &c.ChannelFarErrors[i])
	}
	return all
}
