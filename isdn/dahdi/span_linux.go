package dahdi

import (
	"cmp"
	"errors"
	"fmt"
	"strings"
	"time"

	"golang.org/x/sys/unix"

	"github.com/j52/j52/isdn"
	"github.com/j52/j52/isdn/internal/card"
	"github.com/j52/j52/isdn/internal/q931"
)

const (
	controlDevice = "/dev/dahdi/ctl"
	// fcsLen octets follow each frame on a D-channel, in both directions. The
	// driver fills them in and checks them.
	fcsLen = 2
	// frameBuffer is roomy, so that Q.921 and not the driver judges a long frame.
	frameBuffer = 512
)

// layout is what dahdi_cfg made of a span's time slots.
type layout struct {
	channels      [isdn.MaxChannels]int32 // each slot's number in the whole system
	clear, bonded q931.Slots
	dSlot         int // or 0
}

// readLayouts asks about every channel number, since they may have gaps.
func readLayouts(ctl int) map[int]layout {
	layouts := map[int]layout{}
	for number := int32(1); number <= maxChannels; number++ {
		p := params{channo: number | returnMaster}
		if card.Ioctl(ctl, ioctlGetParams, &p) != nil || p.chanpos < 1 || p.chanpos >= isdn.MaxChannels {
			continue
		}
		l := layouts[int(p.spanno)]
		l.channels[p.chanpos] = number
		switch p.sigtype {
		case sigClear:
			l.clear |= 1 << p.chanpos
		case sigHDLCFCS, sigHardHDLC:
			l.dSlot = int(p.chanpos)
		}
		// "clear=1-6" makes one wide channel of slot 1, the master, and the rest.
		if master := p.channo >> 16; master != number {
			l.bonded |= 1<<p.chanpos | 1<<max(p.chanpos+master-number, 1)
		}
		l.clear &^= l.bonded
		layouts[int(p.spanno)] = l
	}
	return layouts
}

type span struct {
	layout
	number int32
	ctl    int
	d      channel // unless it is leased
	in     [frameBuffer]byte
}

func openSpan(number int, signalling bool) (card.Span, error) {
	ctl, err := openDevice(controlDevice)
	if err != nil {
		return nil, err
	}
	l, found := readLayouts(ctl)[number]
	s := &span{layout: l, number: int32(number), ctl: ctl}
	switch {
	case !found:
		err = errors.New("no such span: `devices` lists them; if it lists none, modprobe the card's driver and run dahdi_span_assignments auto")
	case l.clear == 0:
		err = errors.New("it has no B-channels: list them with bchan= (not clear=) in /etc/dahdi/system.conf, and run dahdi_cfg")
	case signalling && l.dSlot == 0:
		err = errors.New("it has no D-channel: add dchan= or hardhdlc= to /etc/dahdi/system.conf and run dahdi_cfg, or use slots= on a leased line")
	case signalling:
		buffers := bufferInfo{txbufpolicy: policyImmediate, numbufs: maxBuffers, bufsize: frameBuffer}
		if s.d, err = openChannel(l.channels[l.dSlot], buffers); err != nil {
			err = fmt.Errorf("the D-channel: %w", err)
		}
	}
	if err != nil {
		_ = unix.Close(ctl)
		return nil, err
	}
	return s, nil
}

// Primary looks for a fourth channel: a basic access has two B and a D.
func (s *span) Primary() bool { return s.channels[4] != 0 }

func (s *span) Slots() q931.Slots { return s.clear }

func (s *span) Wait(d time.Duration) { s.d.Wait(d) }

// ReadFrame passes over events: alarms are polled, and Q.921 makes up for
// damaged frames.
func (s *span) ReadFrame() ([]byte, error) {
	for {
		n, err := s.d.read(s.in[:], new(events))
		if n == 0 {
			return nil, err
		}
		if n > fcsLen {
			return s.in[:n-fcsLen], nil
		}
	}
}

func (s *span) WriteFrame(frame []byte) error {
	padded := make([]byte, len(frame)+fcsLen)
	copy(padded, frame)
	_, err := s.d.write(padded, new(events))
	return err
}

func (s *span) Alarm() string {
	info := spanInfo{spanno: s.number}
	if err := card.Ioctl(s.ctl, ioctlSpanStat, &info); err != nil {
		return "the span has gone"
	}
	return alarmWords(info.alarms)
}

func alarmWords(alarms int32) string {
	switch {
	case alarms&alarmBlue != 0:
		return "blue alarm (AIS): a fault further along the line"
	case alarms&alarmRed != 0:
		return "red alarm: no signal or no framing; check the cable, and the span= line in system.conf"
	case alarms&alarmYellow != 0:
		return "yellow alarm: the far end does not receive our signal"
	case alarms&alarmLoopback != 0:
		return "the span is looped back for a test"
	case alarms&alarmRecover != 0:
		return "recovering from an alarm"
	case alarms&alarmNotOpen != 0:
		return "the span is held in alarm until a channel is opened"
	}
	return ""
}

func (s *span) Close() error {
	err := unix.Close(s.ctl)
	if s.d.FD != nil {
		err = errors.Join(err, s.d.Close())
	}
	return err
}

func list() ([]string, error) {
	ctl, err := openDevice(controlDevice)
	if err != nil {
		return nil, err
	}
	defer unix.Close(ctl)
	var lines []string
	layouts := readLayouts(ctl)
	for number := 1; number <= maxSpans; number++ {
		l, found := layouts[number]
		info := spanInfo{spanno: int32(number)}
		if !found || card.Ioctl(ctl, ioctlSpanStat, &info) != nil {
			continue
		}
		facts := []string{"B-channels " + card.Ranges(l.clear), "no D-channel"}
		if l.dSlot != 0 {
			facts[1] = fmt.Sprintf("D-channel %d", l.dSlot)
		}
		if l.bonded != 0 {
			facts = append(facts, "slots "+card.Ranges(l.bonded)+" need bchan= in place of clear=")
		}
		facts = append(facts, cmp.Or(alarmWords(info.alarms), "no alarm"))
		lines = append(lines, fmt.Sprintf("dahdi:%d  %q; %s", number, unix.ByteSliceToString(info.desc[:]), strings.Join(facts, "; ")))
	}
	return lines, nil
}
