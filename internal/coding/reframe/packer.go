package reframe

import (
	"github.com/j52/j52/internal/coding"
	"github.com/j52/j52/mpegaudio"
	"github.com/j52/j52/mpegaudio/layer2"
	"github.com/j52/j52/mpegaudio/layer3"
)

const (
	// maxHeld bounds the frames that are held back for Layer III's reservoir.
	maxHeld = 8
	// decoderBuffer is the input buffer that a Layer III decoder must have, in octets.
	decoderBuffer = 960
	// longestSide is the most that a header, a CRC and side information take.
	longestSide = 38
	crcSize     = 2
)

// Held returns how many Layer III frames of a size the reservoir can reach across.
func Held(h mpegaudio.Header, size int) int {
	space := max(size-longestSide, 1)
	return min((furthest(h)+space-1)/space, maxHeld)
}

// furthest returns the greatest main_data_begin.
func furthest(h mpegaudio.Header) int {
	if h.Version() != mpegaudio.MPEG1 {
		return maxBegin / 2
	}
	return maxBegin
}

// A Packer puts Units in the frames of a new stream.
type Packer struct {
	// silent is the header of a frame with no Unit.
	silent mpegaudio.Header
	loose  bool
	// frames[:held+1] is a ring. free counts the unused octets at the end of its main data.
	frames             [maxHeld + 1]heldFrame
	held, newest, free int
}

type heldFrame struct {
	octets [mpegaudio.MaxFrameSize]byte
	// Main data lies from offset to end.
	size, offset, end int
}

// Start begins a stream in a format. Each frame leaves held frames late, so that later
// audio can use its spare room, and that many silent ones lead the way. loose says that
// a frame may be smaller than its room: it then leaves just as it came.
func (p *Packer) Start(f coding.Format, rooms coding.Rooms, held int, loose bool) {
	p.silent = mpegaudio.Header{Layer: f.Layer, SampleRate: f.SampleRate, Mode: f.Mode, Protected: true}
	p.loose, p.held, p.newest, p.free = loose, min(held, maxHeld), 0, 0
	for i := range p.frames {
		p.frames[i].offset, p.frames[i].end = 0, 0
	}
	for range p.held {
		p.Pack(nil, rooms.Next())
	}
}

// Pack takes the next Unit, and returns the frame that is due. With a nil Unit, or one
// that does not fit the room or the stream's layer and sampling rate, silence takes the
// room and fits is false. The frame is valid until the next call.
func (p *Packer) Pack(u *Unit, room coding.Room) (frame []byte, fits bool) {
	if u != nil && (u.Header.Layer != p.silent.Layer || u.Header.SampleRate != p.silent.SampleRate) {
		u = nil
	}
	asItCame := u != nil && p.loose && u.Header.BitRate != 0 && u.Header.BitRate <= room.BitRate
	if asItCame {
		room = coding.Room{BitRate: u.Header.BitRate, Padding: u.Header.Padding, Size: u.Header.FrameSize()}
	}
	p.newest = (p.newest + 1) % (p.held + 1)
	f := p.ago(0)
	f.size = room.Size
	clear(f.octets[:f.size])
	if p.silent.Layer == mpegaudio.LayerII {
		fits = p.packLayerII(u, room, asItCame)
	} else {
		fits = p.packLayerIII(u, room, asItCame)
	}
	oldest := p.ago(p.held)
	return oldest.octets[:oldest.size], fits
}

func (p *Packer) ago(n int) *heldFrame { return &p.frames[(p.newest+p.held+1-n)%(p.held+1)] }

func inRoom(h mpegaudio.Header, room coding.Room) mpegaudio.Header {
	h.BitRate, h.Padding = room.BitRate, room.Padding
	return h
}

func (p *Packer) packLayerII(u *Unit, room coding.Room, asItCame bool) bool {
	frame := p.ago(0).octets[:room.Size]
	switch {
	case asItCame:
		copy(frame, u.octets[:u.size])
	case u == nil || !layer2.Refit(frame, u.octets[:u.size], room):
		_ = layer2.Silence(frame, inRoom(p.silent, room)) // a session's room holds an empty frame
		return false
	}
	return true
}

func (p *Packer) packLayerIII(u *Unit, room coding.Room, asItCame bool) bool {
	f, h := p.ago(0), inRoom(p.silent, room)
	f.end = room.Size - room.Spare
	begin, length, fits := 0, 0, false
	if u != nil {
		begin, fits = p.place(u, room, asItCame)
	}
	if fits {
		length = u.length
	} else {
		_ = layer3.Silence(f.octets[:f.size], h) // a session's room holds an empty frame
		f.offset, _, _, _ = layer3.MainData(f.octets[:f.size])
		f.end, begin = max(f.end, f.offset), 0
	}
	// The reservoir cannot reach into a frame that has left, nor across one that is cut.
	reach := 0
	for i := range p.held {
		reach += p.ago(i).end - p.ago(i).offset
	}
	p.free = min(begin+f.end-f.offset-length, reach, furthest(h))
	if f.end < max(h.FrameSize(), f.size) {
		p.free = 0
	}
	return fits
}

// place writes a Layer III Unit to the newest frame and those before it.
func (p *Packer) place(u *Unit, room coding.Room, asItCame bool) (begin int, fits bool) {
	f, h := p.ago(0), inRoom(u.Header, room)
	f.offset = u.offset
	if !asItCame && !h.Protected {
		h.Protected = true
		f.offset += crcSize
	}
	least := u.length - (f.end - f.offset)
	begin = max(u.Begin, least)
	if !asItCame {
		// The earliest start leaves the most room for what follows.
		begin = max(begin, decoderBuffer-room.Size)
	}
	begin = min(begin, p.free)
	if begin < least || f.end < f.offset || layer3.PutSide(f.octets[:f.size], h, u.octets[:u.offset], begin) != nil {
		return 0, false
	}
	data := u.octets[u.offset:][:u.length]
	if begin == u.Begin {
		// What followed the audio goes too, until later audio needs its place.
		data = u.octets[u.offset:u.size]
	}
	age, skip := 0, -begin
	for skip < 0 {
		age++
		skip += p.ago(age).end - p.ago(age).offset
	}
	for ; age >= 0; age, skip = age-1, 0 {
		to := p.ago(age)
		space := to.octets[to.offset+skip : to.end]
		n := copy(space, data)
		clear(space[n:])
		data = data[n:]
	}
	return begin, true
}
