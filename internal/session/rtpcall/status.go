package rtpcall

import (
	"cmp"
	"fmt"
	"net/netip"
	"time"

	"github.com/j52/j52/internal/coding"
	"github.com/j52/j52/internal/network/transport"
	"github.com/j52/j52/internal/session"
)

const (
	// damageTime is how long a concealed frame shows as damage.
	damageTime = 5 * time.Second
	// A far end is missed after leastSilence, or three of its longest pauses between
	// reports. Until it has sent a few, those are taken to be usualReports.
	leastSilence, usualReports = 2 * time.Second, 5 * time.Second
	// strangerTime with no audio makes an unknown payload type worth a mention.
	strangerTime = 500 * time.Millisecond
	// ringPatience is the time of several reports.
	ringPatience = 5 * time.Second
)

// watch is what a call keeps in order to describe itself.
type watch struct {
	sent, received, inboxOverruns uint64
	// expected says that the far end has been heard, and has not said goodbye.
	expected            bool
	heardAt, reportedAt time.Duration
	reports             int
	longestPause        time.Duration
	// answered says that RTP has come, which no late report can take back.
	answered bool

	concealed    uint64
	damagedUntil time.Duration
	// sending and receiving are as last logged.
	sending, receiving string
	// fault was made from cause, or else from the payload type stranger.
	fault    string
	cause    error
	stranger int
}

func (w *watch) hear(at time.Duration, size int, report bool) {
	w.received += uint64(size + overhead)
	w.expected, w.heardAt = true, at
	if !report {
		w.answered = true
		return
	}
	if pause := at - w.reportedAt; w.reports > 0 && pause < w.patience() {
		w.longestPause = max(w.longestPause, pause)
	}
	w.reportedAt = at
	w.reports++
}

func (w *watch) forget() { w.expected, w.reports, w.longestPause = false, 0, 0 }

func (w *watch) patience() time.Duration {
	if w.reports < 4 {
		return 3 * max(usualReports, w.longestPause)
	}
	return max(leastSilence, 3*w.longestPause)
}

// ringing reports whether the far end has yet to answer.
func (c *call) ringing() bool { return c.reporter.FarRinging && !c.answered }

// deaf reports whether a far end that used to be heard is no longer. One that has
// never been heard may have no way back.
func (c *call) deaf(now time.Duration) bool {
	expected := c.expected && (c.reports > 0 || c.agreed.Receives && !c.player.quiet)
	return expected && now-c.heardAt > c.patience()
}

// trouble says what is wrong with the stream itself.
func (c *call) trouble(now time.Duration) string {
	p := &c.player
	switch {
	case c.sender.err != nil:
		if c.sender.err != c.cause { //nolint:errorlint // only a new error needs new words
			c.fault, c.cause = "this end: "+c.sender.err.Error(), c.sender.err
		}
		return c.fault
	case p.stranger >= 0 && now-p.newest.arrived > strangerTime && !p.quiet && now-c.heardAt < leastSilence:
		if c.cause != nil || c.stranger != p.stranger || c.fault == "" {
			c.fault, c.cause, c.stranger = fmt.Sprintf("the far end is sending RTP payload type %d, which was not agreed", p.stranger), nil, p.stranger
		}
		return c.fault
	case c.config.Sends && !c.agreed.Sends:
		return "the far end has put the call on hold"
	case c.config.Sends && c.deaf(now):
		return "nothing is coming back from the far end"
	}
	return ""
}

func (c *call) describe(status *session.Status) {
	now, p, s := c.Elapsed(), &c.player, c.sender
	timing := p.clock.Stats()
	status.Alarm, status.Deaf, status.Framing = c.channel.Alarm(), c.deaf(now), session.RTP
	status.Ringing = c.ringing()
	if status.Ringing {
		status.Alarm = "" // the line misses RTP that is not yet due
	}
	status.Jitter, status.Buffer, status.RoundTrip = timing.Jitter, timing.Depth, c.reporter.RoundTrip
	status.Position, status.Fraction = now, -1
	status.Counts = session.Counts{
		Packets: p.packets, PacketsRecovered: p.recovered, PacketsLost: p.lost,
		Underruns: p.underruns + s.underruns, Overruns: p.overruns + c.inboxOverruns,
	}
	if s.pacer != nil {
		status.Counts.Underruns += s.pacer.Underruns()
	}
	path := transport.PathStatus{
		Up: status.Alarm == "" && !status.Deaf, Fault: status.Alarm, Sent: c.sent, Received: c.received,
		LossIn: c.reporter.LossIn, LossOut: c.reporter.LossOut, RoundTrip: c.reporter.RoundTrip,
	}
	if far, ok := c.channel.(interface{ Remote() netip.AddrPort }); ok {
		path.Remote = far.Remote()
	}
	status.Transport = transport.Status{Paths: 1, Resent: c.out.Resent}
	status.Transport.Path[0] = path
	status.Streams[0] = c.describeStream(now, status.Alarm)
}

// cutOff reports whether an alarm puts in doubt that what is sent arrives. A Channel
// that has milder alarms too says which kind it is.
func (c *call) cutOff(alarm string) bool {
	line, tells := c.channel.(interface{ Deaf() bool })
	return alarm != "" && (!tells || line.Deaf())
}

func (c *call) describeStream(now time.Duration, alarm string) session.StreamStatus {
	p, s, received := &c.player, c.sender, c.stream.Sink.Status()
	if received.Concealed > c.concealed {
		c.concealed, c.damagedUntil = received.Concealed, now+damageTime
	}
	fault := c.trouble(now)
	r := session.StreamStatus{
		Send: s.way, Receive: session.Way{Text: received.Text, Off: p.off && c.info.Sends, BitRate: (p.bitRate + 500) / 1000 * 1000},
		Started: c.wanted && s.frames > 0 && !c.ringing(), Taken: (s.running() || c.doneAt != 0) && !c.cutOff(alarm), Done: c.doneAt != 0,
		Fault: fault, Clean: cmp.Or(alarm, fault) == "", Damaged: now < c.damagedUntil,
		Frameless: received.Samples > 0 && p.current.format.Kind != coding.MPEG,
		Counts: session.Counts{
			FramesSent: s.frames, FramesReceived: received.Frames, FramesConcealed: received.Concealed, DataLost: received.DataLost,
		},
	}
	r.Send.Off = !c.agreed.Sends && c.info.Sends
	if r.Started && r.Send.Text != c.sending {
		c.sending = r.Send.Text
		c.stream.Log.Info("sending", "mode", c.sending)
	}
	if r.Receive.Text != c.receiving && r.Receive.Text != "" {
		c.receiving = r.Receive.Text
		c.stream.Log.Info("receiving", "mode", c.receiving)
	}
	return r
}
