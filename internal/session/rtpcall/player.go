package rtpcall

import (
	"bytes"
	"math"
	"time"

	"github.com/j52/j52/internal/coding"
	"github.com/j52/j52/internal/network/playout"
	"github.com/j52/j52/internal/network/rtpflow"
	"github.com/j52/j52/mpegaudio"
)

const (
	never = time.Duration(math.MaxInt64)
	// reorderTime is the least wait for a packet that a later one has overtaken.
	reorderTime = 2 * time.Millisecond
	// A frame that is staleAfter overdue belongs to a break that has been heard already.
	staleAfter = playout.DefaultPatience / 2
	// noiseLimit is how long comfort noise stands for a far end that is well but silent.
	noiseLimit = 10 * time.Second
	// leastGap is more than a careless sender's timestamps wander by.
	leastGap = 500 * time.Microsecond
	// longestStep bounds the audio given in one step, after a stall or a jump.
	longestStep = 2 * time.Second
)

// silentWords are 20 ms of silence in each law of G.711.
var silentWords = map[coding.Kind][]byte{coding.ALaw: bytes.Repeat([]byte{0xD5}, 160), coding.MuLaw: bytes.Repeat([]byte{0xFF}, 160)}

type held = rtpflow.Held[note]

// A player gives the Sink a receiver's packets in their turn, and a frame for any
// time that has none.
//
// When nothing at all has come, a stream that has had no gaps is waited for, since
// it is most likely only held up and will then be whole. One that has is concealed on time.
type player struct {
	*receiver
	sink coding.Sink
	// current is what the Sink is set for, and is zero before the first frame.
	current payload
	// header is the last MPEG frame's, and unit the last frame's duration.
	header mpegaudio.Header
	unit   time.Duration
	// filled says that the last frame was no packet's.
	filled bool
	// off says that the far end has stopped on purpose, and quiet that it has sent comfort noise.
	off, quiet bool
	// repair is how long a retransmission takes, or 0 if there are none.
	repair time.Duration
	// time is the next frame's, as in coding.Frame.
	time  int64
	whole [mpegaudio.MaxFrameSize]byte

	bitRate         int
	lost, underruns uint64
	// lostAt is when a packet was last given up.
	lostAt time.Duration
}

// setOff says whether the far end has agreed to send nothing.
func (p *player) setOff(off bool) {
	if off == p.off {
		return
	}
	p.off = off
	switch {
	case p.current == payload{}:
	case off:
		p.sink.Switch(coding.Format{})
	default:
		p.sink.Switch(p.current.format)
		p.quiet = true
	}
}

// playDue plays what is due, and returns when more will be. With ended, no more
// packets will come.
func (p *player) playDue(now time.Duration, ended bool) (next time.Duration) {
	hold := time.Duration(0)
	if p.lost+p.recovered > 0 && now < p.lostAt+brokenMemory {
		// A loss shows only when the next packet comes.
		hold = p.newest.length + p.repair
	}
	p.clock.SetHold(hold)
	p.clock.Steer(now)
	for from := p.played; p.played-from < longestStep; {
		h, last := p.head()
		if h == nil && (ended || p.current == payload{}) {
			return never
		}
		turn := p.turn(now, h, last)
		early := time.Duration(0)
		if p.inHand(h, last) {
			early = joinTime
		}
		if now+early < turn {
			return turn
		}
		p.step(now, h, last)
	}
	return now
}

// wanted returns the time before which no packet that is yet to come can be due.
func (p *player) wanted() time.Duration {
	if p.current == (payload{}) {
		return 0
	}
	return p.clock.Turn(p.played)
}

// flush plays what is held, up to more than any true stream leaves.
func (p *player) flush(now time.Duration) {
	limit := p.played + 2*playout.MaxDepth
	for h, last := p.head(); h != nil && p.played < limit; h, last = p.head() {
		p.step(now, h, last)
	}
	p.queue.Drop(p.queue.End() - 1)
}

// head returns the first packet that starts a frame which is yet to be played, if
// there is one. last is the number of the packet that ends the frame, or -1 if some
// of its fragments are missing.
func (p *player) head() (h *held, last int64) {
	for first := p.queue.First(); first != nil && first.Number == p.queue.Next(); first = p.queue.First() {
		if p.playable(first) {
			break
		}
		p.quiet = p.quiet || first.Note.noise
		if first.Note.length > 0 {
			p.lost++
			p.clock.Grow()
		}
		p.queue.Drop(first.Number)
	}
	for n := p.queue.Next(); n < p.queue.End(); n++ {
		if h := p.queue.Get(n); h != nil && p.playable(h) {
			return h, p.lastFragment(h)
		}
	}
	return nil, -1
}

func (p *player) playable(h *held) bool {
	n := &h.Note
	return n.length > 0 && (!p.filled || n.place+n.length-min(n.length, p.unit)/2 > p.played)
}

// lastFragment is as in head.
func (p *player) lastFragment(h *held) int64 {
	if h.Note.payload.format.Kind != coding.MPEG {
		return h.Number
	}
	audio := h.Payload[mpegHead+h.Note.used:]
	_, size, _ := firstFrame(audio)
	last := h.Number
	for have := len(audio); have < size; last++ {
		more := p.queue.Get(last + 1)
		if more == nil || len(more.Payload) <= mpegHead || fragmentOffset(more.Payload) != have {
			return -1
		}
		have += len(more.Payload) - mpegHead
	}
	return last
}

// gap returns the time to be filled before a packet.
func (p *player) gap(h *held) time.Duration {
	gap, least := h.Note.place-p.played, leastGap
	if p.current.format.Kind == coding.MPEG {
		least = p.unit / 2
	}
	if gap < least || p.current == (payload{}) {
		return 0
	}
	return gap
}

// inHand reports whether head's frame is whole, with no time to fill before it.
func (p *player) inHand(h *held, last int64) bool { return h != nil && last >= 0 && p.gap(h) == 0 }

// turn returns when to take the next step.
func (p *player) turn(now time.Duration, h *held, last int64) time.Duration {
	turn := p.clock.Turn(p.played)
	switch {
	case p.inHand(h, last):
		return p.clock.Turn(h.Note.place)
	case h == nil, last < 0 && p.newest.number == h.Number:
		if p.off || p.quiet || p.filled || now < p.brokenUntil {
			return turn
		}
		return turn + playout.DefaultPatience
	case p.filled || h.Number == p.queue.Next() && last >= 0:
		return turn
	}
	return max(turn, min(h.Note.arrived+max(reorderTime, p.repair), turn+p.clock.Max()))
}

// step gives the Sink one frame, or gives up one that is in pieces.
func (p *player) step(now time.Duration, h *held, last int64) {
	switch {
	case h == nil:
		if !p.filled && !p.off && !p.quiet {
			p.underruns++
		}
		p.fill(now, p.unit, nil)
	case p.gap(h) > 0:
		if !p.quiet {
			p.brokenUntil = now + brokenMemory
		}
		var following []byte
		if p.gap(h) < p.unit+leastGap && h.Note.payload == p.current {
			following = h.Payload
		}
		// With no packet missing, the far end has left a silence out.
		p.quiet = p.quiet || h.Number == p.queue.Next() && p.current.format.Kind.IsSpeech()
		p.fill(now, min(p.gap(h), p.unit), following)
	case last < 0:
		p.drop(now, h.Number)
	default:
		p.drop(now, h.Number-1)
		p.play(now, h, last)
	}
}

// drop gives up packets, up to and including a number.
func (p *player) drop(now time.Duration, number int64) {
	missing := p.queue.Drop(number)
	if missing > 0 && p.current != (payload{}) {
		p.lost += uint64(missing)
		p.lostAt = now
		p.clock.SetHold(p.newest.length + p.repair)
		p.clock.Grow()
	}
}

func (p *player) play(now time.Duration, h *held, last int64) {
	n := &h.Note
	frame := coding.Frame{Kind: n.payload.format.Kind, Octets: h.Payload}
	length := n.length
	var samples int
	if frame.Kind == coding.MPEG {
		frame.Header, frame.Octets = p.gather(h, last)
		length, samples = frameLength(frame.Header), frame.Header.Samples()
	} else {
		samples = n.payload.samples(h.Payload)
	}
	// The rest of a packet may still be good after its first frames' time was filled.
	if !p.filled || n.place+length/2 > p.played || length == n.length {
		p.switchTo(n.payload)
		p.header, p.unit, p.played = frame.Header, length, n.place+length
		p.filled, p.quiet = false, false
		p.measure(frame, length)
		p.give(frame, samples)
	}
	n.place, n.length = n.place+length, n.length-length
	if n.length <= 0 {
		p.drop(now, last)
	}
}

// gather takes the next MPEG frame from its packet or packets.
func (p *player) gather(h *held, last int64) (mpegaudio.Header, []byte) {
	audio := h.Payload[mpegHead+h.Note.used:]
	header, size, _ := firstFrame(audio)
	h.Note.used += size
	if last == h.Number {
		return header, audio[:size]
	}
	n := copy(p.whole[:], audio)
	for number := h.Number + 1; number <= last; number++ {
		n += copy(p.whole[n:], p.queue.Get(number).Payload[mpegHead:])
	}
	return header, p.whole[:min(size, n)]
}

func (p *player) switchTo(to payload) {
	if to == p.current {
		return
	}
	if to.format.Kind != p.current.format.Kind {
		p.time = 0
	}
	p.current, p.bitRate = to, bitRate(to.format)
	p.sink.Switch(to.format)
}

// measure follows the bit rate of a coding whose format does not give it.
func (p *player) measure(frame coding.Frame, length time.Duration) {
	rate := int(time.Duration(8*len(frame.Octets)) * time.Second / length)
	switch {
	case frame.Header.BitRate != 0:
		p.bitRate = frame.Header.BitRate
	case p.bitRate == 0:
		p.bitRate = rate
	case p.current.format.BitRate == 0 && !frame.Kind.IsLinear():
		p.bitRate += (rate - p.bitRate) / 64
	}
}

// fill gives the Sink a frame for some time with no packet. In MPEG that is one frame's.
func (p *player) fill(now, length time.Duration, following []byte) {
	format := p.current.format
	frame := coding.Frame{Kind: format.Kind, Condition: coding.Missing, Erased: true, Header: p.header, Following: following}
	frame.Stale = now-p.clock.Turn(p.played) > staleAfter
	quiet := p.quiet && now-p.heard < noiseLimit
	if p.off || quiet {
		frame.Condition = coding.Idle
	}
	samples := p.header.Samples()
	if format.Kind == coding.MPEG {
		length = p.unit
	} else {
		// G.722's samples come in pairs.
		ticks := max(countIn(min(length, longestPacket), p.current.clock), 1)
		frame.Samples = int(ticks) * format.SampleRate / p.current.clock
		samples = frame.Samples
		if words := silentWords[format.Kind]; quiet && !p.off && words != nil {
			samples = min(samples, len(words))
			frame = coding.Frame{Kind: format.Kind, Octets: words[:samples], Run: true}
		}
		length = lasts(int64(samples), format.SampleRate)
	}
	p.played += length
	p.filled = true
	p.give(frame, samples)
}

func (p *player) give(frame coding.Frame, samples int) {
	frame.Time = p.time
	p.time += int64(samples)
	p.sink.Play(frame)
}
