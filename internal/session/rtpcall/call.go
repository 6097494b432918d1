// Package rtpcall is the RTP session of EBU Tech 3326: frames in the standard payload
// formats, with a jitter buffer, reports and retransmission. Whatever set the call up
// gives it a media.Channel.
package rtpcall

import (
	"errors"
	"slices"
	"time"

	"github.com/j52/j52/internal/control"
	"github.com/j52/j52/internal/network/media"
	"github.com/j52/j52/internal/network/rtpflow"
	"github.com/j52/j52/internal/network/waker"
	"github.com/j52/j52/internal/session"
	"github.com/j52/j52/internal/session/lines"
)

const (
	// longestWait bounds a Step, so that orders and the Channel's news are soon followed.
	longestWait = 25 * time.Millisecond
	// A packet does not wake a call that will wake within shortWait anyway, and in time to play it.
	shortWait = 5 * time.Millisecond
	// A frame is played up to joinTime early or late, to share a Step with one that is sent.
	// Sending is never moved, since the far end would take that for jitter.
	joinTime = time.Millisecond
	// tailTime follows the end of a programme, for the far end to play it before the
	// call is cleared.
	tailTime = 125 * time.Millisecond
	// leastSlip is the least jump in timing that the outputs are told of.
	leastSlip = 2 * time.Millisecond
	// A round trip is taken to be guessedTrip until it has been measured.
	guessedTrip = 40 * time.Millisecond
	// overhead is a datagram's IPv4 and UDP headers.
	overhead = 28
)

type call struct {
	channel media.Channel
	config  lines.Config
	info    session.Info
	began   time.Time
	timer   *waker.Timer
	inbox   inbox

	stream  session.Stream
	chooser chooser
	agreed  *media.Agreement
	// held says that this end has not answered yet, and wanted that there is audio to send.
	held, wanted bool

	out      *rtpflow.Outbox
	reporter *rtpflow.Reporter
	sender   *sender
	player   player
	missing  []int64
	asked    []uint16

	// playAt and sendAt are when the next frames are due, and next when anything else is.
	playAt, sendAt, next time.Duration
	// doneAt is when the last of the programme left, or 0.
	doneAt time.Duration
	// left says that BYE has been sent.
	left bool
	watch
}

// New returns the call that runs on a Channel. Of the Config it heeds Sends, Choice,
// SourceChannels, MinBuffer and MaxBuffer. The Choice should be the one that the
// Channel's Chooser was made from.
func New(channel media.Channel, config lines.Config) session.Call {
	c := &call{channel: channel, config: config, began: time.Now(), timer: waker.New()}
	// A call that starts on hold may send later.
	agreed := channel.Agreement()
	c.info = session.Info{
		Shape: config.Choice.Shape, Peer: channel.Peer(), Encrypted: channel.Encrypted(), RealTime: true,
		Sends: agreed.Sends || agreed.Send != media.Format{},
	}
	c.chooser = newChooser(config.Choice, config.SourceChannels)
	c.out = rtpflow.NewOutbox(func(packet []byte) {
		c.sent += uint64(len(packet) + overhead)
		channel.SendRTP(packet)
	})
	c.reporter = rtpflow.NewReporter(c.out, c.began, func(packet []byte) {
		c.sent += uint64(len(packet) + overhead)
		channel.SendRTCP(packet)
	})
	c.player.receiver = newReceiver(config.MinBuffer, config.MaxBuffer)
	c.inbox.now, c.inbox.wake = c.Elapsed, make(chan struct{}, 1)
	channel.Listen(c.inbox.put)
	return c
}

func (c *call) Info() session.Info { return c.info }

func (c *call) Elapsed() time.Duration { return time.Since(c.began) }

func (c *call) Start(streams []session.Stream, o session.Orders) error {
	if len(streams) != 1 {
		return session.Fatal{Err: errors.New("a call over RTP carries one programme, and not a circuit's several")}
	}
	c.stream = streams[0]
	c.sender, c.player.sink = newSender(c.stream.Source, c.out), c.stream.Sink
	if c.stream.HasInput && c.config.SourceChannels == 0 {
		c.chooser.channels = c.stream.Source.Channels()
	}
	if c.stream.LSD.In != nil || c.stream.FrameMode.In != nil {
		c.stream.Log.Warn("a call over RTP has no data channel: only --pad-in travels, in MPEG frames")
	}
	c.follow(o)
	c.agree()
	return nil
}

// follow takes the station's orders.
func (c *call) follow(o session.Orders) {
	orders := &o.Streams[0]
	c.held, c.wanted, c.sender.steer = o.Hold, orders.Send, orders.Steer
	if orders.Choice == c.chooser.choice {
		return
	}
	before := c.chooser.Offer()
	c.chooser.choice = orders.Choice
	if !slices.Equal(before, c.chooser.Offer()) {
		c.channel.Change(c.chooser)
	}
	c.agreed = nil // what the far end left open is chosen anew
}

// agree follows a new Agreement.
func (c *call) agree() {
	a := c.channel.Agreement()
	if a == c.agreed {
		return
	}
	c.agreed = a
	c.player.accept(a.Receive)
	c.player.setOff(!a.Receives)
	if !a.Sends {
		return
	}
	p, err := c.chooser.sendAs(a.Send)
	if err != nil {
		c.sender.err = err
		return
	}
	if p.format.Kind == c.sender.payload.format.Kind {
		p.format.Loss = c.sender.payload.format.Loss
	}
	c.sender.use(a.Send, p)
}

func (c *call) Step() error {
	c.wait()
	// Whatever came before the end is in the inbox by now.
	ended := c.channel.Err()
	c.agree()
	c.read()
	now := c.Elapsed()
	c.sendAt, c.next = never, now+longestWait
	c.play(now, ended != nil)
	if ended != nil {
		if h, _ := c.player.head(); h == nil {
			return ended
		}
		return nil
	}
	if c.ringing() && now-c.heardAt > ringPatience {
		return errors.New("the far end fell silent while it was ringing")
	}
	c.send(now)
	if c.doneAt != 0 {
		return c.finish(now)
	}
	if now >= c.reporter.Next() {
		c.reporter.Report(now, c.standing(now))
		c.sender.followLoss(c.reporter.LossOut)
	}
	return nil
}

// finish follows the last packet of a programme. A far end that is losing packets
// gets BYE early, which tells it that there is nothing more to conceal. Any other
// gets it last, since some stop at once, whatever they have yet to read.
func (c *call) finish(now time.Duration) error {
	settled := c.doneAt
	if c.sender.label.Resend != 0 {
		settled += 2 * c.reporter.RoundTrip
	}
	switch {
	case now < settled:
		c.next = min(c.next, settled)
	case now >= settled+tailTime:
		return session.ErrDone
	case c.reporter.LossOut > 0:
		c.leave(now)
	}
	return nil
}

func (c *call) leave(now time.Duration) {
	if !c.left {
		c.left = true
		c.reporter.Leave(now, c.standing(now))
	}
}

func (c *call) wait() {
	now := c.Elapsed()
	until := min(c.next, c.sendAt)
	if c.playAt <= now || c.playAt < c.sendAt-joinTime {
		until = min(until, c.playAt)
	}
	arrival := c.inbox.wake
	if until-now <= shortWait && until <= c.player.wanted()+joinTime {
		arrival = nil
	}
	c.timer.Wait(until-now, arrival)
}

// read takes in what has arrived.
func (c *call) read() {
	var b batch
	b, c.inboxOverruns = c.inbox.take()
	for _, a := range b.arrivals {
		datagram := b.octets[:a.size]
		b.octets = b.octets[a.size:]
		report := a.rtcp || rtpflow.IsRTCP(datagram)
		c.hear(a.at, a.size, report)
		switch {
		case report:
			if c.reporter.Read(a.at, datagram) {
				c.forget()
				c.player.brokenUntil = 0
			}
		case !c.held:
			c.player.take(a.at, datagram)
		}
	}
}

func (c *call) play(now time.Duration, ended bool) {
	p := &c.player
	p.repair = 0
	if p.resends && !ended {
		c.request(now)
	}
	c.playAt = p.playDue(now, ended)
	if slip := p.clock.Slip(); slip.Abs() >= leastSlip && c.stream.Slip != nil {
		c.stream.Slip(slip)
	}
}

// request asks for the packets that are missing.
func (c *call) request(now time.Duration) {
	p := &c.player
	trip := guessedTrip
	if c.reporter.RoundTrip > 0 {
		trip = c.reporter.RoundTrip
	}
	between := trip*5/4 + 10*time.Millisecond
	p.repair = 2 * between
	c.missing, c.asked = p.queue.Ask(c.missing[:0], now, between), c.asked[:0]
	for _, number := range c.missing {
		if sequence := number - p.shift; sequence > p.in.First {
			c.asked = append(c.asked, uint16(sequence))
		}
	}
	if len(c.asked) > 0 {
		p.lostAt, c.next = now, min(c.next, now+between)
		c.reporter.Request(now, c.standing(now), c.asked)
	}
}

// send sends silence too, which keeps a NAT open and a far end from giving up.
func (c *call) send(now time.Duration) {
	s := c.sender
	// A return feed that ends does not end the call.
	ends := c.config.Sends && c.stream.HasInput
	s.run(now, c.agreed.Sends && !c.held && c.doneAt == 0)
	s.early = c.ringing()
	s.sendDue(now, ends)
	switch {
	case !s.running():
	case ends && s.source.Done():
		c.doneAt = max(s.at, 1)
	default:
		c.sendAt = s.pacer.Next()
	}
}

func (c *call) standing(now time.Duration) rtpflow.Standing {
	p := &c.player
	in := p.in
	in.Jitter = uint32(countIn(p.clock.Stats().Jitter, p.newest.clock))
	return rtpflow.Standing{Timestamp: c.sender.timestamp(now), In: in, Ringing: c.held}
}

func (c *call) Review(o session.Orders, status *session.Status) error {
	c.follow(o)
	c.agree()
	c.describe(status)
	return nil
}

func (c *call) End(reason error, status *session.Status) error {
	now := c.Elapsed()
	c.player.flush(now)
	c.leave(now)
	c.describe(status)
	return reason
}

func (c *call) Close() error {
	c.timer.Close()
	return c.channel.Close()
}

// Damage does nothing: only lines that carry octets can be test lines.
func (c *call) Damage(control.Command) {}
