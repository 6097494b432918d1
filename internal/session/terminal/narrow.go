package terminal

import "github.com/j52/j52/h221"

// longestWait bounds the sub-multiframes for which a fall in rate waits for its
// Source. The longest frames last nearly four.
const longestWait = 12

// A Squeezer is a Source that loses no audio at a fall in rate, given notice.
type Squeezer interface {
	// CanFall reports whether it would be a good moment to Switch to a lower bit
	// rate once so many more octets have been read.
	CanFall(bitRate, octets int) bool
	// WillFall says that this is going to happen.
	WillFall(bitRate, octets int)
}

// A Limit holds framed MPEG audio below the rate that was wished for. The zero
// value does not.
type Limit struct {
	// Room is the bit/s that audio and low-speed data may have between them.
	Room int
	// Lowest is the audio's least bit rate, however little Room there is.
	Lowest int
}

// SetLimit has the audio follow a Limit from the next chance to send a command.
func (t *Terminal) SetLimit(l Limit) {
	if l != t.send.limit {
		t.send.limit, t.send.stale = l, true
	}
}

// narrow returns a setting with only its audio rate changed: to the highest within
// the limit or, failing that, to the lowest that is allowed.
func (r room) narrow(full setting, l Limit, fits func(Mode) bool) setting {
	if l.Room == 0 || !full.IsISO() || !full.Framed() {
		return full
	}
	best, s, most := full, full, l.Room-full.DataRate()
	for _, s.Audio = range audioCodes[MPEG] {
		rate, have := s.AudioRate(), best.AudioRate()
		works := s.Framed() && r.sendable(s) && s.DataRate() == full.DataRate() && s.AudioChannels() <= full.AudioChannels()
		better := have > most && rate < have || have < rate && rate <= most
		if works && better && rate >= l.Lowest && rate < full.AudioRate() && passes(s, fits) {
			best = s
		}
	}
	return best
}

// fall returns the Source and its notice, if a command lowers the rate of MPEG
// audio and the Source can make use of that.
func (t *Terminal) fall(code h221.Code, next setting) (source Squeezer, octets int) {
	now := t.send.current
	if code == 0 || t.tx.Pending() > 0 || !now.IsISO() || !next.IsISO() || next.AudioRate() >= now.AudioRate() {
		return nil, 0
	}
	source, _ = t.cfg.Source.(Squeezer)
	return source, code.Words() * h221.SubMultiframe * now.AudioRate() / (8 * second)
}
