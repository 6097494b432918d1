package terminal

import (
	"math/bits"

	"github.com/j52/j52/internal/session/fit"
	"github.com/j52/j52/internal/standard/g722"
	"github.com/j52/j52/isdn"
	"github.com/j52/j52/mpegaudio"
)

// Amounts of signal with no framing, in octet times.
const (
	// scouting is when the search for plain MPEG begins. H.221 would have shown by then.
	scouting = second / 4
	// censusTime is one count of code words, and censuses the counts running that
	// make the far end a G.722 codec.
	censusTime, censuses = second / 4, 3
	// listening is when the far end is taken to have no framing whatever it sends,
	// and when a codec that has none is answered in kind.
	listening = 2 * second
)

// framesToKnow is the good frames running that make the far end an MPEG codec.
const framesToKnow = 3

// A listener finds out what a far end is that has shown no framing.
type listener struct {
	// signal counts the octet times since the line was first other than idle.
	signal int
	// Of the present spell of listening: its octet times, the octets that were not
	// idle, and those of them that G.711 would play loud.
	heard, busy, loud int

	census    g722.Census
	likeG722  int
	scouts    [2]scout // of the connected channels, and of the first alone
	codec     plainCodec
	announced bool
}

// A plainCodec is a far end that sends MPEG with no framing.
type plainCodec struct {
	// channels is zero until one has been found.
	channels uint32
	// wish is what to send to it.
	wish Wish
}

// A scout looks for MPEG frames in some of the channels.
type scout struct {
	channels uint32
	queue    bitQueue
	sync     *fit.Synchroniser
	good     int
	last     fit.Frame
}

func (s *scout) frame(f fit.Frame) {
	s.good++
	if f.State >= fit.Broken {
		s.good = 0
	}
	s.last = fit.Frame{Header: f.Header, FEC: f.FEC}
}

// findCodec gives a block to the scouts, until one finds a plain MPEG codec.
func (t *Terminal) findCodec(rx isdn.Block) {
	l, p, all := &t.listener, &t.plain, t.connected()
	for i, channels := range [...]uint32{all, all & 1} {
		if channels == 0 || bits.OnesCount32(channels) > MaxB || i > 0 && (channels == all || t.rx == nil) {
			continue
		}
		s, used := &l.scouts[i], wholeLanes(channels, t.restricted)
		if s.channels != channels {
			*s = scout{channels: channels}
			s.sync = fit.NewSynchroniser(used.rate(), fit.Unsignalled, s.frame)
		}
		s.sync.Write(s.queue.gather(rx, used[:t.cfg.Channels], p.buffer, p.marks))
		if s.good < framesToKnow {
			continue
		}
		h := s.last.Header
		l.codec = plainCodec{channels, Wish{
			Coding: MPEG, Layer: int(max(h.Layer, mpegaudio.LayerII)), SampleRate: h.SampleRate, FEC: int(s.last.FEC), Sense: s.sync.Sense(),
		}}
		l.scouts = [2]scout{}
		return
	}
}

// listenForSense has an end with no framing of its own learn the far end's sense.
func (t *Terminal) listenForSense(rx isdn.Block) {
	l := &t.listener
	if l.codec.channels == 0 && t.send.mode.Coding == MPEG && t.send.mode.BitRate == t.receive.mode.BitRate &&
		t.send.mode.BitRate%channelRate(t.restricted) == 0 && (l.signal > 0 || !isIdle(rx.Octets)) {
		l.signal = 1
		t.findCodec(rx)
	}
}

// listen decides what a far end is that has shown no framing. Unless it proves to
// be a codec, or the wish names a speech coding, it is a telephone only if it
// sounds like one: coded audio played as G.711 is noise at full scale.
func (t *Terminal) listen(rx isdn.Block) {
	l, p := &t.listener, &t.plain
	if t.watch.framed {
		*l, p.far, t.send.stale = listener{}, Off, true
		// A real exchange can now take place.
		t.send.started, t.send.onAir, t.send.settledAt = false, false, 0
		t.tx.Force(t.opening().Multiplex)
		(*lineSink)(t).Switch(t.receive.multiplex)
		return
	}
	l.count(rx, t.cfg.Channels, t.wish.law())
	if l.codec.channels != 0 && l.codec.channels != 1 {
		l.codec.channels |= t.connected()
	}
	if l.codec.channels == 0 && l.signal >= scouting {
		t.findCodec(rx)
	}
	far, news := p.far, "the far end sends no framing"
	switch {
	case l.codec.channels != 0:
		far, news = MPEG, "the far end sends MPEG with no framing"
	case l.likeG722 >= censuses:
		far, news = G722, "the far end sends G.722 with no framing"
	case p.telephone() || l.heard < listening:
	case l.busy <= listening/100:
	case t.wish.Coding > MPEG:
		far = t.wish.Coding
	case l.loud > l.busy/8: // random octets: a quarter
		far = MPEG
	default:
		far = t.wish.law()
	}
	if l.heard >= listening {
		l.heard, l.busy, l.loud = 0, 0, 0
	}
	if far != p.far || l.codec.channels != 0 && !l.announced {
		p.far, t.send.stale, l.announced = far, true, l.codec.channels != 0
		t.tell(false, news)
	}
}

// count takes the first channel's octets into the listener's figures.
func (l *listener) count(rx isdn.Block, width int, law Coding) {
	// The top two segments of either law; zeros are what MPEG is padded with.
	invert := byte(0x55)
	if law == MuLaw {
		invert = 0xFF
	}
	for i := 0; i < len(rx.Octets); i += width {
		b := rx.Octets[i]
		if b != isdn.Idle {
			l.busy++
			if (b^invert)&0x60 == 0x60 || b == 0 {
				l.loud++
			}
		}
		if l.busy+l.signal == 0 || i < len(rx.Lost) && rx.Lost[i] {
			continue
		}
		l.signal = min(l.signal+1, listening)
		if l.busy > 0 {
			l.heard++
		}
		if l.likeG722 < censuses {
			l.addCodeWord(b)
		}
	}
}

func (l *listener) addCodeWord(b byte) {
	l.census.Add(b)
	if l.census.Count() < censusTime {
		return
	}
	l.likeG722++
	if !l.census.IsG722() {
		l.likeG722 = 0
	}
	l.census = g722.Census{}
}

// answersInKind says that the far end is a plain MPEG codec, which has had long
// enough to show that it knows H.221 after all.
func (l *listener) answersInKind() bool { return l.codec.channels != 0 && l.signal >= listening }
