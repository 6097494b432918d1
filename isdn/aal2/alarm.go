package aal2

import (
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/j52/j52/isdn/internal/sscs"
)

// A condition is something that Status.Alarm can say, the gravest first.
type condition int

const (
	connectionAIS condition = iota
	mismatch
	misfit
	noCells
	connectionRDI
	externalAIS
	externalRAI
	refusedVoice
	refusedCircuit
	parked
	undecodable
	uncodable
	unread
	loopFailed
	loopWaiting
	loopReturned
	conditions
)

// shownFor is how long a passing event stays on the screen.
const shownFor = 5 * time.Second

// alarms is what a line has to say about itself.
type alarms struct {
	until     [conditions]time.Duration // of those that concern the whole line
	standing  [conditions]uint32        // a bit for each connection
	alarmText string

	theirs layout       // for mismatch
	format *sscs.Format // for undecodable
	loop   sscs.Loop
	asked  bool // the user wants to see this loopback test's result
}

// show raises a condition for a while.
func (l *line) show(c condition, d time.Duration) { l.until[c] = l.now + d }

// Loopback starts a test on the first CID. Within five seconds of the last, it
// shows that one's result again (N.3.2).
func (l *line) Loopback() {
	l.lock()
	defer l.mu.Unlock()
	l.conns[0].entity.Loopback(l.now)
	l.asked, l.loop = true, sscs.LoopNone
	l.flush()
}

func (l *line) reviewLoop() {
	loop, _ := l.conns[0].entity.Loop()
	if loop == l.loop {
		return
	}
	l.loop, l.until[loopWaiting], l.until[loopReturned] = loop, 0, 0
	switch {
	case loop == sscs.LoopFailed:
		l.show(loopFailed, 2*shownFor)
	case loop == sscs.LoopReturned:
		l.until[loopFailed] = 0
		if l.asked {
			l.show(loopReturned, shownFor)
		}
	case l.asked:
		l.show(loopWaiting, sscs.LoopbackLimit)
	}
	l.asked = l.asked && loop == sscs.LoopWaiting
}

// review brings the alarm text up to date.
func (l *line) review() {
	l.reviewLoop()
	var standing [conditions]uint32
	for c, until := range l.until {
		if l.now < until {
			standing[c] = l.everyConnection()
		}
	}
	for i, conn := range l.conns {
		for a, c := range [...]condition{
			sscs.ConnectionAIS: connectionAIS, sscs.ConnectionRDI: connectionRDI,
			sscs.ExternalAIS: externalAIS, sscs.ExternalRAI: externalRAI,
		} {
			if conn.entity.Alarm(l.now, sscs.Alarm(a)) {
				standing[c] |= 1 << i
			}
		}
		if conn.starved() {
			standing[noCells] |= 1 << i
		}
		if conn.parked() {
			standing[parked] |= 1 << i
		}
		if l.now < conn.refusedUntil && conn.entity.State == sscs.Voice {
			standing[refusedVoice] |= 1 << i
		} else if l.now < conn.refusedUntil {
			standing[refusedCircuit] |= 1 << i
		}
	}
	// An alarm that names the cause hides those that follow from it (Table N.1).
	standing[misfit] &^= standing[mismatch]
	standing[noCells] &^= standing[connectionAIS] | standing[externalAIS] | standing[mismatch] | standing[misfit]
	if l.farClosed { // in good order
		standing = [conditions]uint32{}
	}
	if standing == l.standing {
		return
	}
	var parts []string
	for c, which := range standing {
		if which != 0 {
			parts = append(parts, l.describe(condition(c))+l.name(which))
		}
	}
	l.standing, l.alarmText = standing, strings.Join(parts, "; ")
}

func (l *line) describe(c condition) string {
	switch c {
	case mismatch:
		return fmt.Sprintf("the far end sends %v, but this end is set to %v", l.theirs, l.layout)
	case misfit:
		return fmt.Sprintf("the far end's packets do not fit %v: check mode, channels and profile", l.layout)
	case undecodable:
		return "the far end sends " + l.format.Name + ", which this end cannot decode"
	case loopReturned:
		_, took := l.conns[0].entity.Loop()
		return fmt.Sprintf("loopback passed in %.1f ms", took.Seconds()*1000)
	}
	return [conditions]string{
		connectionAIS:  "AIS: the network has lost the connection from the far end",
		noCells:        "no cells from the far end",
		connectionRDI:  "RDI: the far end is not receiving our cells",
		externalAIS:    "external AIS: the far end has no signal to send",
		externalRAI:    "external RAI: the equipment beyond the far end gets no signal",
		refusedVoice:   "the far end refuses voice",
		refusedCircuit: "the far end refuses circuit mode",
		parked:         "the far end has moved a channel to the voice state",
		uncodable:      "this end has no coder in the profile, and sends no sound",
		unread:         "user data is being dropped: nothing here is reading it",
		loopFailed:     "loopback failed: no reply in 5 s",
		loopWaiting:    "loopback sent",
	}[c]
}

// name lists the CIDs of some connections, unless that is all of them.
func (l *line) name(which uint32) string {
	if which == l.everyConnection() {
		return ""
	}
	var cids []string
	for i := range l.conns {
		if which>>i&1 != 0 {
			cids = append(cids, strconv.Itoa(int(l.cfg.cid)+i))
		}
	}
	return " (CID " + strings.Join(cids, ", ") + ")"
}
