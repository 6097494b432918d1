package transport

import (
	"math"
	"time"
)

const (
	// usable is the share of a narrow path that the stream may take. The rest
	// empties its queue, and carries repairs.
	usable = 0.85
	// queueLimit is the queue behind which nothing is sent again.
	queueLimit = 80 * time.Millisecond
	// A queue is building once it is over twice queueAlarm and has twice risen by
	// queueRise, each beyond the path's usual noise.
	queueAlarm, queueRise = 30 * time.Millisecond, 8 * time.Millisecond
	// A path that has held datagrams for heldQueue is expected to, for heldTime.
	heldQueue, heldTime = 100 * time.Millisecond, 30 * time.Second
	// sightings covers about a second of reports.
	sightings = 17
	// The least transit is taken over one or two baseTimes, to follow the clocks' drift.
	baseTime = 30 * time.Second
	// leastLimit is about the least that carries audio. A narrower path shows by its queue.
	leastLimit = 60000
	// A stream of under leastStream has no lower rate to go to.
	leastStream = 75000
	// Loss that narrowing has not cured in cureTime is not taken for congestion for lossyTime.
	cureTime, lossyTime = 2 * time.Second, time.Minute

	// A narrow path is tried at probeGain times its limit for probeTime. That
	// adds at most 100 ms to its queue, and mostly half as much.
	probeGain = 1.25
	probeTime = 400 * time.Millisecond
	// The gap between tries doubles from firstProbeGap, since most dips are short. It
	// stops at usualProbeGap, unless a path that has passed soon narrows again.
	firstProbeGap, usualProbeGap, lastProbeGap = time.Second, 4 * time.Second, 10 * time.Second
	// headroom is what a path must carry over the whole stream, to count as wide.
	headroom = 1.1
)

// A sighting is the far end's word of the latest datagram to arrive by a path.
type sighting struct {
	departure
	// These count from the sighting before.
	datagrams, lost int64
	arrivedAt       uint16 // on the far end's clock
	queue           time.Duration
}

// A flow watches one direction of a path for congestion. Rates are in bit/s.
type flow struct {
	seen  [sightings]sighting // newest first
	count int
	// Transit times are on two clocks, so only their differences mean anything.
	least, lastLeast uint16
	leastAt          time.Duration
	noise            time.Duration // the usual change of the queue between sightings
	heldAt           time.Duration // when it last held datagrams up, and lost none
	seenAt           time.Duration

	// limit is 0 while the path is not known to be narrow. wanted is what the
	// stream took before that.
	limit, wanted float64
	busyUntil     time.Duration
	freedAt       time.Duration
	// shedLoss is the loss that narrowed the path, if that was all that did. lossyAt
	// is when narrowing last failed to cure it.
	shedLoss            float64
	narrowedAt, lossyAt time.Duration
	probe               probe
}

// A probe tries a narrow path at a higher rate.
type probe struct {
	gap, nextAt time.Duration
	// rate is 0 between probes. proved is the highest that this run of them has passed.
	rate, proved    float64
	began           time.Duration
	sent            uint64
	queue           time.Duration
	datagrams, lost int64
	usualLoss       float64
}

func (f *flow) narrow() bool { return f.limit > 0 }

func sendingTime(octets uint64, rate float64) time.Duration {
	return time.Duration(float64(8*octets) / rate * float64(time.Second))
}

func (f *flow) occupy(now time.Duration, octets int) {
	if f.narrow() {
		f.busyUntil = max(f.busyUntil, now) + sendingTime(uint64(octets), max(f.limit, f.probe.rate))
	}
}

// wait is how long a datagram sent now would queue, as far as is known.
func (f *flow) wait(now time.Duration) time.Duration {
	switch {
	case f.narrow():
		return max(f.busyUntil-now, 0)
	case now-f.seenAt > 2*reportTime:
		return 0
	}
	// A queue that stands shows in two sightings, and a stall that has ended in one.
	return max(min(f.seen[0].queue, f.seen[1].queue)-f.detour()-2*f.noise, 0)
}

// detour is a queue that has kept one length through all the sightings. That is
// rather a slower route, which the least transit takes up to a minute to follow.
func (f *flow) detour() time.Duration {
	least, most := f.seen[0].queue, f.seen[0].queue
	for i := range f.seen {
		least, most = min(least, f.seen[i].queue), max(most, f.seen[i].queue)
	}
	if most-least > queueAlarm+4*f.noise {
		return 0
	}
	return least
}

// observe takes a sighting. The path has sent so many octets, and its stream needs a rate.
// A wary flow waits for more proof.
func (f *flow) observe(now time.Duration, s sighting, sent uint64, need float64, wary bool) {
	s.queue = f.queueOf(now, s.arrivedAt-uint16(s.at/clockUnit))
	change := (s.queue - f.seen[0].queue).Abs()
	copy(f.seen[1:], f.seen[:])
	f.seen[0], f.seenAt = s, now
	f.count++
	if s.queue > heldQueue && s.lost == 0 {
		f.heldAt = now
	}

	// Nothing is judged until the noise is known.
	if rate, full := f.queueing(need, wary); full && f.count > sightings/2 {
		f.narrowTo(now, rate, need)
	} else {
		f.noise += (min(change, 4*f.noise+queueRise) - f.noise) / time.Duration(min(f.count, 32))
		f.judgeLoss(now, need)
	}
	if f.narrow() {
		f.busyUntil = s.at + s.queue + sendingTime(sent-s.sent, max(f.limit, f.probe.rate))
		f.steerProbe(now, sent)
	}
}

func (f *flow) queueOf(now time.Duration, transit uint16) time.Duration {
	switch {
	case f.count == 0:
		f.least, f.lastLeast, f.leastAt = transit, transit, now
	case now-f.leastAt >= baseTime:
		f.least, f.lastLeast, f.leastAt = transit, f.least, now
	case int16(transit-f.least) < 0:
		f.least = transit
	}
	return time.Duration(max(int16(transit-f.least), int16(transit-f.lastLeast), 0)) * clockUnit
}

// delivered returns the rate at which the path delivered over its last n sightings.
func (f *flow) delivered(n int) float64 {
	var octets float64
	for i, s := range f.seen[:n] {
		octets += float64(s.sent-f.seen[i+1].sent) * float64(s.datagrams-s.lost) / float64(s.datagrams)
	}
	span := f.seen[0].at + f.seen[0].queue - f.seen[n].at - f.seen[n].queue
	return 8 * octets / max(span, clockUnit).Seconds()
}

// queueing reports whether the path is delivering all that it can, and too little.
func (f *flow) queueing(need float64, wary bool) (rate float64, full bool) {
	enough := need * headroom
	if f.narrow() {
		enough = f.limit * 0.95
	}
	// A stall raises the queue in one step. Congestion goes on raising it.
	rise := queueRise + 2*f.noise
	first, alarm := 2, 2*queueAlarm+4*f.noise
	if wary {
		first, alarm = 2*first, 3*alarm
	}
	for n := first; n < min(f.count, sightings); n *= 2 {
		newest, middle, oldest := f.seen[0].queue, f.seen[n/2].queue, f.seen[n].queue
		if newest > alarm && newest-middle > rise && middle-oldest > rise && f.unbroken(n) && f.steady(n) {
			rate = f.delivered(n)
			return rate, rate < enough
		}
	}
	return 0, false
}

// loss returns the share lost over all the sightings, and in how many there was any.
func (f *flow) loss() (share float64, lossy int) {
	var all, lost int64
	for _, s := range f.seen[:sightings-1] {
		all, lost = all+s.datagrams, lost+s.lost
		if s.lost > 0 {
			lossy++
		}
	}
	return float64(lost) / float64(max(all, 1)), lossy
}

// judgeLoss finds congestion behind a short queue, or none, where it shows as steady
// loss that resending does not make up. If sending less does not lessen that, it
// had another cause.
func (f *flow) judgeLoss(now time.Duration, need float64) {
	if f.count < sightings || now-f.lossyAt < lossyTime || f.narrow() && now-f.narrowedAt < cureTime {
		return
	}
	share, lossy := f.loss()
	if f.narrow() && f.shedLoss > 0 && share > f.shedLoss/2 {
		f.limit, f.lossyAt, f.probe = 0, now, probe{}
		return
	}
	f.shedLoss = 0
	rate := f.delivered(sightings - 1)
	if need > leastStream && lossy >= sightings*3/4 && f.steady(sightings-1) && rate < need*usable && (!f.narrow() || rate < f.limit) {
		f.narrowTo(now, rate, need)
		f.shedLoss, f.probe.nextAt = share, now+cureTime
	}
}

// unbroken reports whether the queue has at no point emptied much, as it does after a stall.
func (f *flow) unbroken(n int) bool {
	for i, s := range f.seen[:n] {
		if before := f.seen[i+1].queue; s.queue < before-before/4-queueRise {
			return false
		}
	}
	return true
}

// steady reports whether the last n sightings span no outage.
func (f *flow) steady(n int) bool {
	for i, s := range f.seen[:n] {
		if s.lost > 0 && s.at-f.seen[i+1].at > AlarmTime {
			return false
		}
	}
	return true
}

func (f *flow) narrowTo(now time.Duration, rate, need float64) {
	if !f.narrow() {
		f.wanted = 0
		f.probe.gap = min(max(2*f.probe.gap, firstProbeGap), lastProbeGap)
		if now-f.freedAt > lastProbeGap {
			f.probe.gap = firstProbeGap
		}
	}
	f.limit, f.wanted = max(rate, leastLimit), max(f.wanted, need)
	f.narrowedAt, f.shedLoss = now, 0
	f.probe = probe{gap: f.probe.gap, nextAt: now + f.probe.gap}
}

// padding is how many octets more the path should have sent by now.
func (f *flow) padding(now time.Duration, sent uint64) int {
	p := &f.probe
	if p.rate == 0 || now-p.began > probeTime {
		return 0
	}
	return int(p.rate/8*(now-p.began).Seconds()) - int(sent-p.sent)
}

// steerProbe starts and judges probes. The limit changes only when a run of them
// ends, so that the coding steps once.
func (f *flow) steerProbe(now time.Duration, sent uint64) {
	p, s := &f.probe, f.seen[0]
	begin := func(rate float64) {
		// A burst after a stall can seem to prove any rate, and none is needed beyond this.
		rate = min(rate, f.wanted*headroom)
		*p = probe{gap: p.gap, proved: p.proved, rate: rate, began: now, sent: sent, queue: s.queue, usualLoss: p.usualLoss}
	}
	if p.rate == 0 {
		loss, lossy := f.loss()
		queue := s.queue
		if lossy <= sightings/4 { // a queue that is full keeps its length too, but overflows
			queue -= f.detour()
		}
		if now >= p.nextAt && queue < queueAlarm+4*f.noise {
			p.usualLoss = loss
			// What it has just carried with no queue needs no proof.
			begin(max(f.limit, f.delivered(sightings/2)) * probeGain)
		}
		return
	}
	p.datagrams, p.lost = p.datagrams+s.datagrams, p.lost+s.lost
	queued := min(s.queue, f.seen[1].queue+2*queueRise) > p.queue+3*queueRise+min(2*f.noise, 3*queueRise)
	switch {
	case queued || float64(p.lost) > math.Ceil(2*p.usualLoss*float64(p.datagrams)):
		f.limit = max(f.limit, p.proved)
		gap := max(p.gap, min(2*p.gap, usualProbeGap))
		*p = probe{gap: gap, nextAt: now + gap}
	case s.at < p.began+probeTime-bundleTime:
	case p.rate >= f.wanted*headroom:
		f.limit, f.freedAt = 0, now
		*p = probe{gap: p.gap}
	default:
		p.proved = p.rate
		begin(p.rate * probeGain)
	}
}
