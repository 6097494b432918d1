package q921

import "time"

const (
	t202 = 2 * time.Second // for an answer to a TEI request
	n202 = 3               // requests

	managementEntity  = 0x0F
	firstAutomaticTEI = 64
)

// TEI management messages (Table 8/Q.921).
const (
	identityRequest       = 1
	identityAssigned      = 2
	identityCheckRequest  = 4
	identityCheckResponse = 5
	identityRemove        = 6
	identityVerify        = 7
)

// requestTEI asks for a TEI, or gives up after N202 requests. A denial needs no
// handling of its own: the terminal waits out T202 either way (5.3.2.1).
func (l *Link) requestTEI() {
	l.state = awaitingTEI
	if l.retries == n202 {
		l.down(Failed)
		return
	}
	l.retries++
	l.ri, l.deadline = uint16(l.random.Uint32()), l.now+t202
	l.sendManagement(identityRequest, l.ri, groupTEI)
}

// verifyTEI asks the network to check that no other terminal has our TEI (5.3.5).
func (l *Link) verifyTEI() {
	if l.cfg.Multipoint {
		l.sendManagement(identityVerify, 0, l.tei)
	}
}

// manage handles a TEI management message from the network (5.3).
func (l *Link) manage(m []byte) {
	if len(m) < 5 || m[0] != managementEntity {
		return
	}
	ri, message, ai := uint16(m[1])<<8|uint16(m[2]), m[3], m[4]>>1
	if l.state < released {
		if l.state == awaitingTEI && message == identityAssigned && ri == l.ri && ai >= firstAutomaticTEI && ai != groupTEI {
			l.tei = ai
			l.reset()
		}
		return
	}
	if ai != l.tei && ai != groupTEI {
		return
	}
	switch {
	case message == identityCheckRequest:
		l.sendManagement(identityCheckResponse, uint16(l.random.Uint32()), l.tei)
	case message == identityAssigned && ai == l.tei && ri != l.ri:
		l.verifyTEI()
	case message == identityRemove && l.cfg.Multipoint:
		// Ask for another at once, so that the next call does not wait for it.
		l.down(Released)
		l.retries = 0
		l.requestTEI()
	}
}

func (l *Link) sendManagement(message uint8, ri uint16, ai uint8) {
	info := []byte{managementEntity, byte(ri >> 8), byte(ri), message, ai<<1 | 1}
	l.frames = append(l.frames, frame{sapi: sapiManagement, tei: groupTEI, kind: kindUI, info: info}.marshal())
}
