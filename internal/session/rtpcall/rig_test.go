package rtpcall

import (
	"bytes"
	"io"
	"log/slog"
	"math"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/j52/j52/internal/audio/pcm"
	"github.com/j52/j52/internal/coding"
	"github.com/j52/j52/internal/coding/coder"
	"github.com/j52/j52/internal/network/media"
	"github.com/j52/j52/internal/session"
	"github.com/j52/j52/internal/session/lines"
)

// A wire is one end's Channel in memory.
type wire struct {
	far       *wire
	agreement atomic.Pointer[media.Agreement]
	take      func(media.Packet)
	cleared   atomic.Bool
	// delay is that of all packets, and linger holds up the end of the call.
	delay, linger time.Duration
	// path, if set, gives each RTP packet a further delay, or loses it with a negative one.
	path    func(n int, packet []byte) time.Duration
	sent    int
	changes int
}

func (w *wire) Peer() string                   { return "far" }
func (w *wire) Encrypted() bool                { return false }
func (w *wire) Agreement() *media.Agreement    { return w.agreement.Load() }
func (w *wire) Listen(take func(media.Packet)) { w.take = take }
func (w *wire) Alarm() string                  { return "" }
func (w *wire) SendRTCP(packet []byte)         { w.deliver(packet, true, 0) }

func (w *wire) SendRTP(packet []byte) {
	var more time.Duration
	if w.path != nil {
		more = w.path(w.sent, packet)
	}
	w.sent++
	if more >= 0 {
		w.deliver(packet, false, more)
	}
}

func (w *wire) deliver(packet []byte, rtcp bool, more time.Duration) {
	if far := w.far; far != nil {
		p := media.Packet{Octets: bytes.Clone(packet), RTCP: rtcp}
		time.AfterFunc(w.delay+more, func() { far.take(p) })
	}
}

func (w *wire) Change(c media.Chooser) {
	w.changes++
	w.agree(c.Offer()[0])
}

func (w *wire) agree(f media.Format) {
	a := &media.Agreement{Send: f, Receive: []media.Format{f}, Sends: true, Receives: true}
	w.agreement.Store(a)
	w.far.agreement.Store(a)
}

func (w *wire) Err() error {
	if w.cleared.Load() {
		return io.EOF
	}
	return nil
}

func (w *wire) Close() error {
	time.AfterFunc(w.delay+w.linger, func() { w.far.cleared.Store(true) })
	return nil
}

// A tape is a recording, as a coder.Input.
type tape struct{ rest []float32 }

func (*tape) Format() pcm.Format { return pcm.Format{Rate: 48000, Channels: 2} }

func (t *tape) Fill(p []float32) int {
	n := copy(p, t.rest)
	t.rest = t.rest[n:]
	return n
}

// tone is stereo in 16 bits, at a frequency that repeats in no packet.
func tone(length time.Duration) []float32 {
	p := make([]float32, 2*countIn(length, 48000))
	for i := range p {
		p[i] = float32(math.Round(8000*math.Sin(2*math.Pi*997*float64(i/2)/48000))) / 32768
	}
	return p
}

// An end is a call with the real coders, run as the station runs it.
type end struct {
	wire   *wire
	call   session.Call
	orders session.Orders
	status session.Status
	// each, if set, is called before each Review.
	each func(now time.Duration)
	// heard lasts for seconds, and its last block came at lastHeard.
	heard     []float32
	format    pcm.Format
	seconds   float64
	lastHeard time.Duration
	err       error
}

func newEnd(t testing.TB, w *wire, config lines.Config, programme []float32) *end {
	e := &end{wire: w, call: New(w, config), status: session.Status{Streams: make([]session.StreamStatus, 1)}}
	e.orders.Streams = []session.StreamOrders{{Choice: config.Choice, Send: programme != nil}}
	stream := session.Stream{
		Source: coder.NewSender(coder.SenderConfig{Input: &tape{programme}}), HasInput: programme != nil, Log: slog.New(slog.DiscardHandler),
		Sink: coder.NewReceiver(coder.ReceiverConfig{Live: true, Audio: func(f pcm.Format, p []float32, _ bool) {
			e.heard, e.format, e.lastHeard = append(e.heard, p...), f, e.call.Elapsed()
			e.seconds += float64(len(p)/f.Channels) / float64(f.Rate)
		}}),
	}
	if err := e.call.Start([]session.Stream{stream}, e.orders); err != nil {
		t.Fatal(err)
	}
	return e
}

func (e *end) run() {
	for reviewed := time.Duration(0); e.err == nil; {
		if now := e.call.Elapsed(); now-reviewed >= 50*time.Millisecond {
			reviewed = now
			if e.each != nil {
				e.each(now)
			}
			_ = e.call.Review(e.orders, &e.status)
		}
		e.err = e.call.Step()
	}
	e.err = e.call.End(e.err, &e.status)
	_ = e.call.Close()
}

func (e *end) concealed() uint64 { return e.status.Streams[0].Counts.FramesConcealed }

// loudness is the RMS of what was heard between two times.
func (e *end) loudness(from, to float64) float64 {
	rate := float64(e.format.Rate * e.format.Channels)
	part, sum := e.heard[int(from*rate):int(to*rate)], 0.0
	for _, x := range part {
		sum += float64(x * x)
	}
	return math.Sqrt(sum / float64(len(part)))
}

const toneLoudness = 8000.0 / 32768 / math.Sqrt2

func choiceOf(kind coding.Kind) (c session.Choice) {
	c.Order[0].Kind = kind
	return c
}

// offerOf returns a coding's usual format, without retransmission.
func offerOf(kind coding.Kind) media.Format {
	f := NewChooser(choiceOf(kind), 2).Offer()[0]
	f.Resend = 0
	return f
}

// newPair returns a sender and a receiver, 10 ms apart.
func newPair(t testing.TB, f media.Format, programme []float32, receiving lines.Config) (a, b *end) {
	wa, wb := &wire{delay: 10 * time.Millisecond}, &wire{delay: 10 * time.Millisecond}
	wa.far, wb.far = wb, wa
	wa.agree(f)
	wb.agreement.Store(&media.Agreement{Receive: []media.Format{f}, Receives: true})
	return newEnd(t, wa, lines.Config{Sends: true}, programme), newEnd(t, wb, receiving, nil)
}

func runAll(ends ...*end) {
	var all sync.WaitGroup
	for _, e := range ends {
		all.Go(e.run)
	}
	all.Wait()
	time.Sleep(5 * time.Second) // for what is still on the wire
}
