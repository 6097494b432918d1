package h221

// A demux plays out the filed sub-multiframes in the sender's order, one octet
// time for each that the line brings, as soon as the slowest channel in use has it.
type demux struct {
	time    int64 // octet times accounted for
	wait    int   // of gap before the next sub-multiframe is tried
	smf     int   // the one being played, or to be tried
	row     int   // within it
	seated  bool  // smf has been chosen
	open    bool  // it is being played
	flowing bool  // the one before it was played
	plan    plan
	from    [MaxChannels]timing
	slots   int // to gather from from[0], or 0 for B-channels

	audio, data stream
	rows, masks [maxPayload]byte
	payload     [maxPayload + 8]byte
	marks       [maxPayload + 8]byte
	lost        [maxPayload]bool
}

// A stream is the bits left over of a signal, and of the marks of those lost.
type stream struct{ bits, marks carry }

// deliver accounts for every octet time received.
func (r *Receiver) deliver() {
	d := &r.demux
	for d.time < r.line.now {
		n := int(r.line.now - d.time)
		switch {
		case d.wait > 0:
			n = min(n, d.wait)
			d.wait -= n
			r.sink.Gap(n)
		case d.open:
			n = min(n, SubMultiframe-d.row)
			r.play(n)
		case r.load(d.time):
			continue
		default:
			r.reseat()
			continue
		}
		d.time += int64(n)
	}
}

// Flush delivers the audio still held back at the end of a line. There is some
// only if a slow channel has gone out of use.
func (r *Receiver) Flush() {
	d := &r.demux
	for d.wait == 0 && (d.open || r.load(r.line.now-1)) {
		n := SubMultiframe - d.row
		for _, t := range d.sources() {
			n = min(n, int(r.line.now-r.ready(t, d.slots))-d.row)
		}
		if n <= 0 {
			return
		}
		r.play(n)
	}
}

func (d *demux) sources() []timing {
	if d.slots > 0 {
		return d.from[:1]
	}
	return d.from[:d.plan.width]
}

// ready returns the octet time in which a sub-multiframe's first row is whole.
// Time slots run on into the next if the line began in the middle of one.
func (r *Receiver) ready(t timing, slots int) int64 {
	if t.channel+slots > r.line.width {
		return t.start + 1
	}
	return t.start
}

// needs returns the framed channels that a mode takes, and the time slots.
func needs(m Multiplex, width int) (channels, slots int) {
	if m.Slots() > 0 {
		return 1, width
	}
	return width, 0
}

// load opens the next sub-multiframe if all of it has begun by the given time.
func (r *Receiver) load(time int64) bool {
	d := &r.demux
	fresh := func(t timing) bool { return time-t.start < MaxSkew }
	if t := r.filed[1][d.smf]; !d.seated || !fresh(t) || t.start > time {
		return false
	}
	m := r.modes[d.smf]
	if m.Audio == 0 && r.waited == patience {
		m = r.force // it arrived before the commands that it has waited for
	}
	if m != d.plan.Multiplex {
		if m.Data != d.plan.Data {
			d.data = stream{}
		}
		width := d.plan.width
		d.plan.set(m)
		r.sink.Switch(m)
		if d.flowing && d.plan.width > width && r.await(time) {
			return true
		}
	}
	channels, slots := needs(d.plan.Multiplex, d.plan.width)
	if slots > r.line.width {
		return false
	}
	for i := range channels {
		t := r.filed[i+1][d.smf]
		if !fresh(t) || r.ready(t, slots) > time {
			return false
		}
		d.from[i] = t
	}
	d.slots, d.open, d.flowing = slots, true, true
	return true
}

// await starts the wait for channels that a change of mode has just brought
// into use, if they are slower. No audio is skipped.
func (r *Receiver) await(time int64) bool {
	d := &r.demux
	channels, _ := needs(d.plan.Multiplex, d.plan.width)
	for n := 2; n <= channels; n++ {
		if l := r.usable(n); l != nil {
			d.wait = max(d.wait, int(l.arrival(d.smf, r.filed[1][d.smf].start)-time))
		}
	}
	return d.wait > 0
}

// reseat starts a gap, and picks the sub-multiframe to try after it: the next
// to begin on the slowest channel in use. That sheds any delay no longer needed.
func (r *Receiver) reseat() {
	d := &r.demux
	d.flowing, d.audio, d.data = false, stream{}, stream{}
	initial := r.usable(1)
	if d.seated = initial != nil; !d.seated {
		d.wait = int(r.line.now - d.time)
		return
	}
	channels, slots := needs(r.force, r.force.AudioChannels())
	lag := r.ready(initial.at, slots) - initial.at.start
	for n := 2; n <= channels; n++ {
		if l := r.usable(n); l != nil {
			lag = max(lag, r.lag(l))
		}
	}
	ahead := initial.at.start + lag - d.time - 1
	wait := (ahead%SubMultiframe + SubMultiframe) % SubMultiframe
	d.smf = (initial.smf - int((ahead-wait)/SubMultiframe)) & (smfPerCycle - 1)
	d.wait = int(wait) + 1
}

// play delivers the next n octet times of the open sub-multiframe.
func (r *Receiver) play(n int) {
	d, pl := &r.demux, &r.demux.plan
	rows, masks := d.rows[:n*pl.width], d.masks[:0]
	r.collect(rows, r.line.octets, n)
	for _, t := range d.sources() {
		if r.line.lostAt >= t.start+int64(d.row) {
			masks = d.masks[:len(rows)]
			r.collect(masks, r.line.lost, n)
			break
		}
	}
	if !pl.data.empty() {
		if p, lost := d.extract(&pl.data, &d.data, rows, masks); len(p) > 0 {
			r.sink.WriteData(p, lost)
		}
	}
	if pl.beside != 0 && r.speechSink != nil {
		r.playSpeech(rows, masks, n)
	}
	switch {
	case pl.speech != 0:
		for i := range rows {
			rows[i] &= pl.speech
		}
		r.sink.WriteAudio(rows, d.flags(masks, pl.speech))
	case pl.audio.empty():
		r.sink.Gap(n)
	default:
		if p, lost := d.extract(&pl.audio, &d.audio, rows, masks); len(p) > 0 {
			r.sink.WriteAudio(p, lost)
		}
	}
	if d.row += n; d.row == SubMultiframe {
		d.row, d.smf, d.open = 0, (d.smf+1)%smfPerCycle, false
	}
}

// playSpeech delivers the speech beside MPEG audio in n rows.
func (r *Receiver) playSpeech(rows, masks []byte, n int) {
	d, pl := &r.demux, &r.demux.plan
	words, marks := d.payload[:n], d.marks[:min(n, len(masks))]
	copyColumn(words, 1, rows, pl.width, n)
	copyColumn(marks, 1, masks, pl.width, len(marks))
	for i := range words {
		words[i] &= pl.beside
	}
	r.speechSink.WriteSpeech(words, d.flags(marks, pl.beside))
}

// collect fills rows with n octet times of the open sub-multiframe.
func (r *Receiver) collect(rows, from []byte, n int) {
	d := &r.demux
	sources := d.sources()
	// Channels in order and in step lie in the history as time slots do.
	together := len(sources) > 1 && sources[0].shift == 0 && !sources[0].restricted
	for i, t := range sources {
		t.channel -= i
		together = together && t == sources[0]
	}
	if together {
		r.line.gather(rows, d.plan.width, from, sources[0], len(sources), d.row, n)
		return
	}
	for i, t := range sources {
		t.restricted = d.plan.Restricted
		r.line.gather(rows[i:], d.plan.width, from, t, d.slots, d.row, n)
	}
}

// extract packs a signal, and beside it the masks of lost bits, if any.
func (d *demux) extract(l *layout, s *stream, rows, masks []byte) (p []byte, lost []bool) {
	s.marks.n = s.bits.n
	pending := s.marks.acc&(1<<s.marks.n-1) != 0
	p = l.pack(&s.bits, d.payload[:0], rows, d.plan.width, d.row)
	if len(masks) == 0 {
		if !pending {
			s.marks.acc = 0
			return p, nil
		}
		masks = d.masks[:len(rows)]
		clear(masks)
	}
	return p, d.flags(l.pack(&s.marks, d.marks[:0], masks, d.plan.width, d.row), 0xFF)
}

// flags says which masks have any of the given bits, or is empty if none has.
func (d *demux) flags(masks []byte, bits byte) []bool {
	var seen byte
	for i, m := range masks {
		d.lost[i], seen = m&bits != 0, seen|m&bits
	}
	if seen == 0 {
		return nil
	}
	return d.lost[:len(masks)]
}
