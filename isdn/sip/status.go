package sip

import (
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/j52/j52/isdn"
)

// noMedia is the time with no RTP that raises an alarm on a data call.
const noMedia = time.Second

func (l *line) Status() isdn.Status {
	l.mu.Lock()
	defer l.mu.Unlock()
	s := isdn.Status{Packets: l.past.packets, PacketsLost: l.past.lost, Underruns: l.pacer.Underruns(), Overruns: l.overruns}
	var alarms []string
	calls, silent := 0, 0
	if l.fellBack() {
		alarms = append(alarms, "voice call only: the far end has no CLEARMODE")
	}
	for i := range l.channels {
		ch, trouble := &l.channels[i], ""
		if ch.call != nil {
			r := ch.call.media.reception()
			s.Packets, s.PacketsLost = s.Packets+r.packets, s.PacketsLost+r.lost
			s.Jitter, s.Buffer = max(s.Jitter, r.jitter), max(s.Buffer, r.buffer)
			calls++
			if r.held {
				trouble = "the far end has the call on hold, or one-way"
			} else if r.quiet >= noMedia && r.foreign != "" {
				trouble = "the far end sends " + r.foreign + ", which was not agreed"
			} else if r.quiet >= noMedia && !r.finished && (!r.speech || !r.heard || ch.call.deaf.Load()) {
				silent++
				trouble = "no RTP from the far end"
			}
		} else if l.dial != nil && ch.trouble != nil {
			trouble = ch.trouble.Error() + ", redialling"
		} else if ch.trouble != nil && !errors.Is(ch.trouble, errCleared) {
			trouble = ch.trouble.Error()
		}
		if trouble != "" {
			alarms = append(alarms, fmt.Sprintf("channel %d: %s", i+1, trouble))
		}
	}
	if err := l.agent.registration.trouble(); err != nil {
		alarms = append(alarms, err.Error())
	}
	s.Deaf = calls > 0 && silent == calls
	s.Alarm = strings.Join(alarms, "; ")
	return s
}
