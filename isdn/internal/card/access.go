package card

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"path/filepath"
	"strings"
	"time"

	"github.com/j52/j52/isdn/internal/pcap"
	"github.com/j52/j52/isdn/internal/q921"
	"github.com/j52/j52/isdn/internal/q931"
)

// reopenInterval is the time between attempts to open a span that has gone.
const reopenInterval = 2 * time.Second

// An access is one span with its signalling: the D-channel and the two
// protocols on it.
type access struct {
	cfg    *config
	number int
	name   string
	trace  *pcap.Trace // or nil

	span     Span  // nil while gone is set
	gone     error // why the span had to be closed
	layout   q931.Config
	born     time.Time
	link     *q921.Link
	endpoint *q931.Endpoint

	silent  bool // the exchange has stopped answering
	alarm   string
	checked time.Time // when alarm was brought up to date, or the span last tried
}

func openAccess(cfg *config, number int) (*access, error) {
	a := &access{cfg: cfg, number: number, name: cfg.name(number)}
	if err := a.open(); err != nil {
		return nil, fmt.Errorf("%s: %w", a.name, err)
	}
	if path := cfg.trace; path != "" {
		if ext := filepath.Ext(path); len(cfg.spans) > 1 {
			path = fmt.Sprintf("%s-%d%s", strings.TrimSuffix(path, ext), number, ext)
		}
		var err error
		a.trace, err = pcap.Create(path)
		if err != nil {
			return nil, errors.Join(err, a.close())
		}
	}
	return a, nil
}

func (a *access) open() error {
	span, err := a.cfg.driver.Open(a.number, true)
	if err != nil {
		return err
	}
	layout := q931.Config{NI2: a.cfg.ni2, Primary: span.Primary(), Slots: span.Slots()}
	layout.Multipoint = a.cfg.mode == "ptmp" || a.cfg.mode == "" && !layout.Primary
	if layout.Primary && layout.Multipoint {
		return errors.Join(errors.New("a primary rate interface is point-to-point: leave out mode=ptmp"), span.Close())
	}
	a.span, a.gone, a.layout, a.born = span, nil, layout, time.Now()
	a.link = q921.New(q921.Config{Primary: layout.Primary, Multipoint: layout.Multipoint, Seed: rand.Uint64()})
	a.endpoint = q931.New(layout, uint16(rand.Uint32()))
	a.link.Establish()
	return nil
}

func (a *access) close() error {
	var errs []error
	if a.span != nil {
		errs = append(errs, a.span.Close())
	}
	if a.trace != nil {
		errs = append(errs, a.trace.Close())
	}
	return errors.Join(errs...)
}

// advance runs the timers and looks at the alarms.
func (a *access) advance(now time.Time) {
	if a.gone != nil && now.Sub(a.checked) >= reopenInterval {
		a.checked, a.gone = now, a.open()
	}
	if a.gone != nil {
		return
	}
	a.link.Advance(max(now.Sub(a.born), 0))
	a.endpoint.Advance(max(now.Sub(a.born), 0))
	a.pump()
	if a.gone == nil && now.Sub(a.checked) >= alarmInterval {
		a.checked = now
		a.checkAlarm()
	}
}

func (a *access) checkAlarm() {
	alarm := a.span.Alarm()
	switch {
	case a.layout.Multipoint && a.endpoint.Idle() && !a.silent:
		alarm = "" // networks switch an idle bus off
	case alarm == "" && a.silent && a.layout.Primary:
		alarm = "the exchange does not answer on the D-channel"
	case alarm == "" && a.silent && a.layout.Multipoint:
		alarm = "the exchange does not answer on the D-channel; a point-to-point line needs mode=ptp"
	case alarm == "" && a.silent:
		alarm = "the exchange does not answer on the D-channel; a point-to-multipoint line needs mode=ptmp"
	}
	a.setAlarm(alarm)
}

func (a *access) setAlarm(alarm string) {
	switch alarm = labelled(a.name, alarm); alarm {
	case a.alarm:
		return
	case "":
		a.cfg.log.Info("alarm cleared", "span", a.name)
	default:
		a.cfg.log.Warn(alarm)
	}
	a.alarm = alarm
}

// receive handles one frame, and reports whether there was one.
func (a *access) receive() bool {
	if a.gone != nil {
		return false
	}
	frame, err := a.span.ReadFrame()
	if err != nil {
		a.lose(err)
	}
	if frame == nil {
		return false
	}
	a.record(false, frame)
	a.link.Receive(frame)
	a.pump()
	return true
}

// pump passes on what each protocol has for the other, and for the line.
func (a *access) pump() {
	for a.gone == nil {
		for _, message := range a.endpoint.Take() {
			a.link.Send(message)
		}
		frames, events := a.link.Take()
		for _, frame := range frames {
			a.record(true, frame)
			if err := a.span.WriteFrame(frame); err != nil {
				a.lose(err)
				return
			}
		}
		if len(events) == 0 {
			return
		}
		for _, e := range events {
			a.handle(e)
		}
	}
}

func (a *access) handle(e q921.Event) {
	switch e.Kind {
	case q921.Established:
		a.silent = false
		a.endpoint.LinkUp()
	case q921.Released, q921.Failed:
		a.silent = e.Kind == q921.Failed
		a.checkAlarm()
		if a.endpoint.LinkDown() {
			a.link.Establish()
		}
	default:
		a.endpoint.Receive(e.Message, e.Kind == q921.Broadcast)
	}
}

// lose closes a span whose driver has failed. Its calls end with it.
func (a *access) lose(err error) {
	_ = a.span.Close()
	a.span, a.gone, a.checked = nil, err, time.Now()
	a.endpoint.Abort()
	a.setAlarm("the card has gone: " + err.Error())
}

func (a *access) record(sent bool, frame []byte) {
	if a.trace != nil {
		a.trace.Record(time.Now(), sent, frame)
	}
}
