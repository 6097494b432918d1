// Package control is all that passes between a station and those who watch or
// steer it: one Snapshot and one Command. The screen, the metrics and the health
// check are views of these. Package tui exports the same types.
package control

import "time"

// State is the one word that sums up a link.
type State uint8

// The states.
const (
	// Idle has no call, and may be waiting for one.
	Idle State = iota
	// Calling is dialling, or waiting to redial.
	Calling
	// Ringing has a call that waits to be answered, at this end or the far one.
	Ringing
	// Negotiating has a call on which no audio flows yet.
	Negotiating
	// OnAir carries the programme as asked.
	OnAir
	// Degraded carries the programme, with errors or at a lower rate.
	Degraded
	// Lost was on air, and carries nothing now: the line, the input or the output is down.
	Lost
)

// String gives the state in lower case, such as "on air".
func (s State) String() string {
	if s > Lost {
		return "unknown"
	}
	return [...]string{"idle", "calling", "ringing", "negotiating", "on air", "degraded", "lost"}[s]
}

// Live reports whether the programme is getting through.
func (s State) Live() bool { return s == OnAir || s == Degraded }

// A Snapshot is a link's condition at one moment. Every count is a total since
// the program started, across calls. Any text may come from the far end: the
// screen makes it harmless. Whoever takes a Snapshot owns its slices, and taking
// one changes nothing.
type Snapshot struct {
	State State
	// Fault says in plain words what is wrong and at which end, or is empty.
	Fault string
	// Line names the line in use, Peer the far end and Preset the preset.
	Line, Peer, Preset string
	// Encrypted is set on a private line, Backup while the backup line is in
	// use, and Fallback while the fallback file plays.
	Encrypted, Backup, Fallback bool
	// Dialled says that this end made the call, so that any ringing is at the far end.
	Dialled bool
	// RTP says that the audio goes in RTP packets, so that there are no Channels, no
	// Quality and nothing Corrected.
	RTP bool
	// Calls counts the calls connected.
	Calls uint64
	// CallTime is the age of the call, and Delay the audio's one-way delay.
	// Each is zero when unknown.
	CallTime, Delay time.Duration

	// Stages says where on its way the programme is held up, if anywhere.
	Stages Stages
	// Silent says that the programme has been silent for too long to be a pause.
	Silent bool
	// Standby is whichever of the main and backup lines is not in use.
	Standby Standby

	Send, Receive Direction
	// Channels has a row for each channel of the call.
	Channels []Channel
	Network  Network
	// Paths has a row for each network path of the main line, and then of the backup.
	Paths []Path

	// Muted, Tone and Loopback are the switches that the Commands set.
	Muted, Tone, Loopback bool
	// Gain is in dB.
	Gain float64
	// Recording names the file being recorded, or is empty.
	Recording string

	// Events are the latest events, oldest first.
	Events []Event
	// Programmes has a row for each programme of a circuit that carries
	// several. The screen then shows these in place of the meters and Channels.
	Programmes []Programme
	// Gateway is nil unless this end joins two calls.
	Gateway *Gateway
}

// A Condition is how well a Stage works.
type Condition uint8

// The conditions, from best to worst.
const (
	// Unused is a stage that this end does not have.
	Unused Condition = iota
	// Up passes audio as it should.
	Up
	// Impaired passes audio, with a fault.
	Impaired
	// Stopped passes no audio.
	Stopped
)

// String gives the condition in a word.
func (c Condition) String() string {
	return [...]string{"unused", "up", "impaired", "down"}[min(c, Stopped)]
}

// A Stage is one part of the audio's way through this end.
type Stage struct {
	Condition Condition
	// Fault says in plain words what is wrong, or is empty.
	Fault string
}

// Stages are the three parts that can fail on their own.
type Stages struct{ Input, Line, Output Stage }

// Standby is the condition of the line that would take over.
type Standby struct {
	// Line names it, and is empty without a backup line.
	Line string
	// Ready says that it is connected and carries audio now.
	Ready bool
	// Fault says why it is not ready. It is empty for a line that is not in use
	// until it is needed, or that is still coming up.
	Fault string
}

// A Direction is the audio going one way.
type Direction struct {
	// Mode describes the coding, such as "Layer II joint stereo 48 kHz FEC 2".
	// It is empty while no audio goes this way.
	Mode string
	// Kbps is the line rate given to audio, in kbit/s.
	Kbps float64
	// Narrowed says that Kbps is less than was chosen, because the network is
	// congested. Only the sending direction has it.
	Narrowed bool
	// Levels has an entry for each audio channel, one or two. It is empty if no
	// samples have passed lately.
	Levels []Level
	// Silence is how long each audio channel has been below -50 dBFS, as sent or
	// as played. It is empty until there has been audio.
	Silence []time.Duration
	// Frames counts MPEG frames or, in other codings over RTP, packets of audio,
	// and Concealed those among them that were replaced.
	// Corrected counts octets that Reed-Solomon repaired. Only the
	// receiving direction has the last two.
	Frames, Concealed, Corrected uint64
	// Quality is measured here for Receive, and reported by the far end for Send.
	Quality Quality
}

// A Level measures the last eighth to quarter of a second. Full scale is 1.
type Level struct{ Peak, RMS float64 }

// Quality is a direction's error performance after ITU-T G.821, in seconds.
type Quality struct {
	// Seconds is the time measured, which includes the other three.
	Seconds, Errored, SeverelyErrored, Unavailable uint64
}

// Alignment is how far a receiver has locked to a channel.
type Alignment uint8

// The steps of alignment.
const (
	// Down is a channel that is not connected.
	Down Alignment = iota
	// Searching has no frame alignment.
	Searching
	// Framed has frame alignment, and not yet multiframe alignment.
	Framed
	// Aligned is ready for audio.
	Aligned
	// Unframed is a connected channel that has no framing to find.
	Unframed
	// Unknown is an end that cannot be seen, as on a one-way line.
	Unknown
)

// A Channel is one B or H0 channel, as both ends receive it.
type Channel struct {
	// Name is such as "B1" or "H0".
	Name string
	// Near is this end's receiver, and Far the far end's, by its A bit.
	Near, Far Alignment
	// Skew is how much later this channel arrives than the earliest.
	Skew time.Duration
	// NearErrors counts CRC4 errors found here, and FarErrors those that the
	// far end reports in its E bit.
	NearErrors, FarErrors uint64
}

// Network is the condition of the line under the channels. Fields that do not
// apply to a kind of line are zero.
type Network struct {
	// Alarm is the line's own alarm in plain words, such as AIS, or is empty.
	Alarm string
	// Packets counts those expected. Of them, Recovered were rebuilt from
	// parity or sent again, and Lost were missing.
	Packets, Recovered, Lost uint64
	// Resent and Parity count the packets that this end has sent as repair.
	Resent, Parity uint64
	// Underruns and Overruns count the times that this end was too late to send
	// and to receive.
	Underruns, Overruns       uint64
	Jitter, Buffer, RoundTrip time.Duration
}

// A Path is one of a line's ways through the network.
type Path struct {
	// Number counts from 1 on each line, in the caller's order.
	Number int
	// Backup marks a path of the backup line.
	Backup bool
	// Remote is the far end's address, and Via the way out that the user named.
	// Either may be empty.
	Remote, Via string
	// Up says that packets pass both ways. Otherwise Fault says why not, or is
	// empty if the path is in no call.
	Up    bool
	Fault string
	// LossOut and LossIn are the shares of packets lost in the last few seconds.
	LossOut, LossIn float64
	RoundTrip       time.Duration
	// Sent and Received count octets, with their IP and UDP headers.
	Sent, Received uint64
}

// An Event is a line of the log.
type Event struct {
	Time time.Time
	Text string
	// Warning marks bad news.
	Warning bool
}

// A Programme is one of up to fifteen on a permanent circuit.
type Programme struct {
	// Name is the user's own, and Slots its time slots, such as "1,17".
	Name, Slots string
	State       State
	Fault       string
	// Silent is as in Snapshot.
	Silent bool
	// Audio is the direction that this end is for: sent by an encoder, received
	// by a decoder.
	Audio Direction
}
