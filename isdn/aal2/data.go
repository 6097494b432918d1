package aal2

const (
	// maxOutData and maxInData bound the user data that waits in each direction.
	maxOutData = 4096
	maxInData  = 1 << 16
	// dataUnit is the user data in one frame: with its trailer, two full packets.
	// That is 131 kbit/s at most.
	dataUnit = 82
)

// dataPath is a stream of user data in frame mode (clause 16), on the first CID.
type dataPath struct {
	outData, inData []byte
}

// SendData queues as much of p as there is room for, and says how much.
func (l *line) SendData(p []byte) int {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.closed {
		return 0
	}
	p = p[:min(len(p), maxOutData-len(l.outData))]
	l.outData = append(l.outData, p...)
	return len(p)
}

// ReceiveData copies out user data that has come, and says how much. A unit
// that was damaged or lost is left out whole.
func (l *line) ReceiveData(p []byte) int {
	l.mu.Lock()
	defer l.mu.Unlock()
	n := copy(p, l.inData)
	l.inData = append(l.inData[:0], l.inData[n:]...)
	return n
}

func (l *line) sendData() {
	n := min(len(l.outData), dataUnit)
	if l.conns[0].entity.SendFrame(l.outData[:n]) {
		l.outData = append(l.outData[:0], l.outData[n:]...)
	}
}

// Frame takes a whole, checked data unit.
func (c *connection) Frame(p []byte) {
	switch l := c.line; {
	case c.index != 0:
	case len(l.inData)+len(p) > maxInData:
		l.show(unread, shownFor)
	default:
		l.inData = append(l.inData, p...)
	}
}
