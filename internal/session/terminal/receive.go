package terminal

import (
	"fmt"
	"hash/crc32"
	"strings"

	"github.com/j52/j52/h221"
	"github.com/j52/j52/h221/h242"
	"github.com/j52/j52/isdn"
)

// newsAfter is how long, in octet times, a code that we do not act on must stay
// away before it is an event again.
const newsAfter = 10 * second

// A receiver is the state of the receiving side.
type receiver struct {
	time      int64
	multiplex h221.Multiplex // of the audio being delivered
	mode      Mode           // as the Sink was told
	talkback  Mode           // as the Talkback was told
	// settled says that the far end is past its start-up, so that G.711 is
	// its programme; settleBy is when that is assumed.
	settled  bool
	settleBy int64
	delay    int  // as SetDelay has it
	played   bool // audio has been delivered
	restrict bool // the far end has commanded restricted working

	listener h242.Listener
	// lastHeard holds, by a hash of the code or message, when it last came.
	lastHeard [1024]struct {
		key  uint32
		time int64
	}
	data asyncIn
}

// SetDelay says for how many octet times this end holds back what it receives. The
// far end hears that much later that it has been received, and so starts later.
func (t *Terminal) SetDelay(octetTimes int) { t.receive.delay = octetTimes }

func (t *Terminal) receiveBlock(rx isdn.Block) {
	r := &t.receive
	if t.looped() == DigitalLoop {
		t.loop.write(rx.Octets)
	} else {
		t.loop.count = 0
	}
	if t.rx == nil || t.plain.far != Off {
		t.receivePlain(rx)
	}
	before := r.time
	r.time += int64(len(rx.Octets) / t.cfg.Channels)
	if t.rx == nil {
		t.listenForSense(rx)
		return
	}
	t.rx.Receive(rx.Octets, rx.Lost, rx.Down)
	if before/h221.SubMultiframe != r.time/h221.SubMultiframe {
		t.observe()
	}
	if t.session == nil {
		return
	}
	if t.plain.far != Off || !t.watch.framed {
		t.listen(rx)
	} else if t.listener.signal > 0 {
		t.listener = listener{}
	}
	if !r.settled && r.settleBy == 0 && t.session.Settled() {
		r.settleBy = r.time + second + int64(r.delay)
		if t.session.Far().Channels(h221.CapISO1B) > 0 {
			r.settleBy += dialling + h221.MaxSkew
		}
	}
	if !r.settled && r.settleBy != 0 && r.time >= r.settleBy {
		r.settled = true
		(*lineSink)(t).Switch(r.multiplex)
	}
}

func (t *Terminal) switchSink(m Mode) {
	if m == t.receive.mode {
		return
	}
	t.receive.mode = m
	if t.cfg.Sink != nil {
		t.cfg.Sink.Switch(m)
	}
	t.tellMode(false, "receiving", m)
}

// lineSink is a Terminal as its H.221 receiver sees it.
type lineSink Terminal

// muted says that the audio of a framed line has nowhere to go.
func (t *lineSink) muted() bool { return t.cfg.Sink == nil || t.plain.far != Off }

func (t *lineSink) Switch(m h221.Multiplex) {
	r := &t.receive
	if m.Data != r.multiplex.Data {
		r.data = asyncIn{}
	}
	r.multiplex = m
	t.switchTalkback(m)
	mode := setting{Multiplex: m}.mode()
	g711 := (mode.Coding == ALaw || mode.Coding == MuLaw) && m.Framed()
	// For a moment after the far end turns restricted, its G.711 looks unframed.
	if !g711 && m.Audio != 0 && m.Audio != h221.ALawFramed && m.Audio != h221.MuLawFramed {
		r.settled = true
	}
	mode.StartUp = !r.settled && mode.Coding != Off
	if t.plain.far == Off {
		(*Terminal)(t).switchSink(mode)
	}
}

func (t *lineSink) switchTalkback(m h221.Multiplex) {
	var mode Mode
	if m.SpeechRate() > 0 {
		mode = setting{Multiplex: h221.Multiplex{Audio: m.Speech, Restricted: m.Restricted}}.mode()
	}
	if mode == t.receive.talkback {
		return
	}
	t.receive.talkback = mode
	if t.cfg.Talkback != nil {
		t.cfg.Talkback.Switch(mode)
	}
	(*Terminal)(t).tellMode(false, "talkback beside the programme:", mode)
}

// talks says that there is speech beside the audio, and somewhere for it to go.
func (t *lineSink) talks() bool { return t.cfg.Talkback != nil && t.receive.talkback.Coding != Off }

func (t *lineSink) WriteSpeech(p []byte, lost []bool) {
	if t.talks() {
		t.cfg.Talkback.Write(p, lost)
	}
}

func (t *lineSink) WriteAudio(p []byte, lost []bool) {
	t.receive.played = true
	if !t.muted() {
		t.cfg.Sink.Write(p, lost)
	}
}

func (t *lineSink) Gap(n int) {
	if !t.muted() {
		t.cfg.Sink.Gap(n)
	}
	if t.talks() {
		t.cfg.Talkback.Gap(n)
	}
}

func (t *lineSink) WriteData(p []byte, lost []bool) {
	if t.cfg.DataOut != nil {
		t.receive.data.write(p, lost, t.cfg.DataOut)
	}
}

func (t *lineSink) Heard(s h221.Signal) {
	r := &t.receive
	// What a digital loop brings back is our own, not the far end's.
	if t.session != nil && !t.loop.echoing(t.send.time) {
		t.session.Heard(s)
	}
	switch {
	case s.Doubtful:
	case s.Code == h221.Restrict:
		r.restrict = true
	case s.Code == h221.ISOOff && !r.settled:
		r.settled = true
		t.Switch(r.multiplex)
	}
	before := r.listener.Far()
	r.listener.Heard(s)
	if t.cfg.Events == nil {
		return
	}
	if far := r.listener.Far(); far != before {
		t.cfg.Events(Event{Time: s.Time, BAS: true, Text: "capabilities: " + far.String()})
	}
	other := s.Code != 0 && !s.Doubtful && !s.Code.InMultiplex() && !s.Code.IsCapability() && s.Code != h221.CapMark
	if s.Changed || other && r.isNews(s) {
		t.cfg.Events(Event{Time: s.Time, BAS: true, Text: describe(s)})
	}
}

func (r *receiver) isNews(s h221.Signal) bool {
	key := crc32.ChecksumIEEE(s.Message) + uint32(s.Code&0xFF|s.Code>>8&3<<8) + uint32(s.Code)<<16
	last := &r.lastHeard[key%uint32(len(r.lastHeard))]
	news := last.key != key || s.Time-last.time > newsAfter
	last.key, last.time = key, s.Time
	return news
}

// describe names a signal, with its number in the standard's notation.
func describe(s h221.Signal) string {
	text := s.Code.String()
	if number := s.Code.Number(); !strings.HasSuffix(text, number) {
		text += " " + number
	}
	if len(s.Message) > 0 {
		text += fmt.Sprintf(": % X", s.Message)
	}
	return text
}
