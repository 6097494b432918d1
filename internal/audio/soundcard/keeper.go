package soundcard

import (
	"cmp"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/j52/j52/internal/audio/pcm"
	"github.com/j52/j52/internal/audio/resample"
)

const (
	// hangLimit is how long a running card may go without a report.
	hangLimit = time.Second
	// retryAfter is the pause between attempts to reopen a card.
	retryAfter = 500 * time.Millisecond
)

// A keeper keeps one card open: it is what Capture and Playback share.
type keeper struct {
	system *soundSystem
	log    *slog.Logger
	dir    direction
	wanted Config
	format pcm.Format // the best one to open the card in

	// attach is called with each worker whose card runs, and returns what to
	// call when that worker has gone. heard is given what a worker captures.
	attach func(*process) (detach func())
	heard  func(pcm.Format, []float32)

	first  []Device // the list that device was chosen from
	device Device
	buffer time.Duration

	fault    atomic.Pointer[string]
	delay    atomic.Int64
	dropouts atomic.Uint64
	closing  chan struct{}
	stop     func()
}

// open opens the card, and from then on reopens it whenever it fails.
func (k *keeper) open(s *soundSystem, c Config, dir direction, f pcm.Format) error {
	if c.Buffer != 0 && (c.Buffer < MinBuffer || c.Buffer > MaxBuffer) {
		return fmt.Errorf("a sound card's buffer must be from %v to %v, not %v", MinBuffer, MaxBuffer, c.Buffer)
	}
	k.system, k.wanted, k.dir, k.format, k.buffer, k.log = s, c, dir, f, cmp.Or(c.Buffer, firstBuffer), c.Log
	if k.log == nil {
		k.log = slog.New(slog.DiscardHandler)
	}
	k.closing = make(chan struct{})
	k.stop = sync.OnceFunc(func() { close(k.closing) })
	p, err := k.connect()
	if err != nil {
		if k.first != nil {
			return errors.New(k.describe(err))
		}
		return err
	}
	go k.keep(p, k.attach(p))
	return nil
}

func (k *keeper) describe(err error) string {
	return fmt.Sprintf("sound %s %q: %v", k.dir, k.device.Name, err)
}

// connect starts a worker, and returns once its card is running.
func (k *keeper) connect() (*process, error) {
	p, err := k.system.start(k.closing)
	if err != nil {
		return nil, err
	}
	r, err := k.request(p.devices)
	if err != nil {
		p.stop()
		return nil, err
	}
	p.watchdog.Reset(startLimit)
	err = writeJSON(p.to, kindOpen, r)
	for got := kind(0); err == nil && got != kindStatus; {
		got, err = p.next()
	}
	if err != nil {
		p.stop()
		return nil, p.explain(err)
	}
	k.buffer = p.status().buffer
	k.delay.Store(int64(p.status().delay))
	k.system.numbered.CompareAndSwap(nil, &p.devices)
	return p, nil
}

// request finds the card among those that are there now.
func (k *keeper) request(devices []Device) (r request, err error) {
	if k.first == nil {
		first := devices
		if numbered := k.system.numbered.Load(); numbered != nil && isNumber(k.wanted.Device) {
			first = *numbered
		}
		k.device, err = choose(first, k.wanted.Device, k.dir)
		if err != nil {
			return r, err
		}
		k.first = first
	}
	// Even the default card is held to: a laptop's own microphone must not go
	// on air in place of one that was pulled out.
	d, err := findAgain(devices, k.first, k.device, k.dir)
	if err != nil {
		return r, err
	}
	r = request{Number: d.Number, Direction: k.dir, Buffer: k.buffer, Asked: k.wanted.Buffer != 0}
	r.Pick, err = pcm.Pick(k.wanted.Channels).Among(d.channels(k.dir))
	if err != nil {
		return r, err
	}
	if len(k.wanted.Channels) == 0 {
		r.Pick = r.Pick[:min(len(r.Pick), k.format.Channels)]
	}
	// A stream opened as mono would be mixed from, or copied to, both channels.
	r.Channels = max(slices.Max(r.Pick), min(2, d.channels(k.dir)))
	if k.dir == input && d.hasRealChannels() {
		r.Watch = d.Inputs
	}
	for _, rate := range []int{k.format.Rate, 48000, d.Rate} {
		if !slices.Contains(r.Rates, rate) && rate >= resample.MinRate && rate <= resample.MaxRate {
			r.Rates = append(r.Rates, rate)
		}
	}
	return r, nil
}

func (k *keeper) keep(p *process, detach func()) {
	for {
		err := k.follow(p)
		p.stop()
		detach()
		p = k.reconnect(err)
		if p == nil {
			return
		}
		detach = k.attach(p)
		k.fault.Store(nil)
		k.log.Info("sound card is back", "direction", k.dir, "card", k.device.Name)
	}
}

// reconnect tries until the card runs again, or until the keeper is closed.
func (k *keeper) reconnect(err error) *process {
	for pause := retryAfter / 10; ; pause = retryAfter {
		select {
		case <-k.closing:
			return nil
		default:
		}
		if k.Fault() == "" {
			k.dropouts.Add(1)
		}
		if text := k.describe(err); text != k.Fault() {
			k.fault.Store(&text)
			k.log.Warn("sound card fault; reopening", "direction", k.dir, "card", k.device.Name, "cause", err.Error())
		}
		select {
		case <-k.closing:
			return nil
		case <-time.After(pause):
		}
		var p *process
		p, err = k.connect()
		if err == nil {
			return p
		}
	}
}

// follow takes a worker's messages, and returns why they ended.
func (k *keeper) follow(p *process) error {
	for {
		p.watchdog.Reset(hangLimit)
		got, err := p.next()
		if err != nil {
			return p.explain(err)
		}
		if got == kindAudio {
			k.heard(p.audio())
		}
		if got == kindWarning {
			k.log.Warn(string(p.body), "card", k.device.Name)
		}
		if got != kindStatus {
			continue
		}
		s := p.status()
		k.delay.Store(int64(s.delay))
		k.dropouts.Add(uint64(s.dropouts))
		if s.buffer > k.buffer {
			k.buffer = s.buffer
			k.log.Warn("sound card was not served in time; its buffer grows", "direction", k.dir, "card", k.device.Name, "buffer", k.buffer)
		}
	}
}

// Fault says in plain words what is wrong with the card, or is "" when all is well.
func (k *keeper) Fault() string {
	if text := k.fault.Load(); text != nil {
		return *text
	}
	return ""
}
