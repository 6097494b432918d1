package sip

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/netip"
	"time"

	"github.com/j52/j52/internal/network/media"
)

// watchEvery is how often the silence of a call that nobody Reads is judged.
const watchEvery = 50 * time.Millisecond

// Media returns the line's one call if it has settled on a format of
// Options.Codings, and otherwise nil. It then takes the place of Read and Write.
// Call it once.
func (l *line) Media() media.Channel {
	if l.info.Bearer != coded {
		return nil
	}
	p := packets{l, l.channels[0].call}
	go p.watch()
	return p
}

// packets is a line as a media.Channel.
type packets struct {
	line *line
	call *call
}

func (p packets) watch() {
	ticks := time.NewTicker(watchEvery)
	defer ticks.Stop()
	for {
		select {
		case <-p.call.ctx.Done():
			return
		case <-ticks.C: // ticks are lost while this process stalls, so that is not counted
			p.call.media.age(watchEvery)
			p.line.judgeSilence(p.call)
		}
	}
}

func (p packets) Peer() string                   { return p.line.info.Peer }
func (p packets) Encrypted() bool                { return p.line.info.Encrypted }
func (p packets) Agreement() *media.Agreement    { return p.call.media.agreement.Load() }
func (p packets) Listen(take func(media.Packet)) { p.call.media.listen(take) }
func (p packets) SendRTP(packet []byte)          { p.call.media.sendPacket(packet, false) }
func (p packets) SendRTCP(packet []byte)         { p.call.media.sendPacket(packet, true) }
func (p packets) Change(chooser media.Chooser)   { p.call.ask(chooser) }
func (p packets) Alarm() string                  { return p.line.Status().Alarm }
func (p packets) Close() error                   { return p.line.Close() }

// Deaf is as in isdn.Status.
func (p packets) Deaf() bool { return p.line.Status().Deaf }

// Remote is where the RTP goes.
func (p packets) Remote() netip.AddrPort { return p.call.media.remote() }

func (p packets) Err() error {
	if !p.call.media.isFinished() {
		return nil
	}
	cause := context.Cause(p.call.ctx)
	if errors.Is(cause, errCleared) {
		return io.EOF
	}
	return fmt.Errorf("sip: %w", cause)
}
