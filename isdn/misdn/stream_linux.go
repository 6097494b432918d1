package misdn

import (
	"errors"
	"math/bits"
	"regexp"
	"strings"
	"time"

	"golang.org/x/sys/unix"

	"github.com/j52/j52/isdn"
	"github.com/j52/j52/isdn/internal/card"
)

const (
	// maxBlock is the most that every driver takes in one write.
	maxBlock = 300
	// evenBlock is the size of every write to hfcmulti. Since the fix for a use
	// after free in hfcmulti_tx, which Linux 6.1 has, it sends a block that had to
	// wait with the length of the one before.
	evenBlock = 80
	// maxAbsence is how long the socket may go unread before it is assumed to
	// have overflowed, which the kernel does not report.
	maxAbsence = 500 * time.Millisecond
	// confirmWait is how long a confirmation may be missing before it is
	// assumed lost, as it is when a driver purges its queue.
	confirmWait = 100 * time.Millisecond
)

// A stream is one transparent B-channel. The cards send and receive the least
// significant bit first, so every octet is reversed.
type stream struct {
	*socket
	playout *playout // only for l1oip
	even    bool     // it writes nothing but evenBlock

	unread []byte    // the part of the last message that Read had no room for
	readAt time.Time // of the last Read
	// A driver holds one block in flight and one pending, and confirms a block
	// when it takes off. sentAt is that of the unconfirmed one, or zero.
	sentAt time.Time
	idle   int // octets of lead still to send
	// ahead is the octets given to the card less those received from it. Both
	// directions run on one clock, so below zero the transmitter has run dry.
	ahead int
	block [maxBlock]byte
}

// hfcmultiPort matches the names that hfcmulti gives its ports.
var hfcmultiPort = regexp.MustCompile(`^(hfc-(e1|\d+s)|xhfc)\.`)

// newStream suits a stream to the driver, which the port's name gives away.
func newStream(b *socket, port string) *stream {
	st := &stream{socket: b, even: hfcmultiPort.MatchString(port)}
	if strings.HasPrefix(port, "l1oip") {
		st.playout = new(playout)
	}
	return st
}

func (st *stream) Start(lead int, flush bool) error {
	for flush {
		got, err := st.next()
		if err != nil {
			return err
		}
		st.unread = nil
		if !got {
			break
		}
	}
	st.idle, st.ahead, st.readAt = lead, 0, time.Now()
	if st.even {
		st.idle += evenBlock // for the octets that wait to make up a block
	}
	if st.playout != nil {
		st.idle = 0 // there is no transmitter to keep fed
		if flush {
			st.playout.start(st.readAt)
		}
	}
	_, err := st.Write(nil)
	return err
}

func (st *stream) Wait(d time.Duration) {
	if st.playout != nil {
		time.Sleep(min(d, st.playout.wait(time.Now())))
		return
	}
	st.socket.Wait(d)
}

// next handles one message, and reports whether there was one.
func (st *stream) next() (bool, error) {
	h, data, err := st.receive()
	switch {
	case h.prim == phDataCnf:
		st.sentAt = time.Time{}
	case h.prim == phDataInd && st.playout != nil:
		st.playout.put(h.id, data)
	case h.prim == phDataInd:
		st.unread, st.ahead = data, st.ahead-len(data)
	}
	return h.prim != 0, err
}

func (st *stream) Read(p []byte) (n int, err error) {
	now, before := time.Now(), st.readAt
	st.readAt = now
	if now.Sub(before) > maxAbsence {
		return 0, card.ErrOverrun
	}
	for more := true; more && n < len(p); {
		if len(st.unread) == 0 {
			more, err = st.next()
			if err != nil {
				return 0, err
			}
		}
		taken := copy(p[n:], st.unread)
		st.unread, n = st.unread[taken:], n+taken
	}
	if st.playout != nil {
		n = st.playout.take(p, now)
	}
	for i, o := range p[:n] {
		p[i] = bits.Reverse8(o)
	}
	if st.ahead < 0 {
		return n, card.ErrUnderrun
	}
	_, err = st.Write(nil)
	return n, err
}

func (st *stream) Write(p []byte) (int, error) {
	least, most := 1, maxBlock
	if st.even {
		least, most = evenBlock, evenBlock
	}
	taken := 0
	for st.idle+len(p)-taken >= least && time.Since(st.sentAt) > confirmWait {
		idle := min(st.idle, most)
		block := st.block[:min(idle+len(p)-taken, most)]
		for i := range block {
			block[i] = isdn.Idle
			if i >= idle {
				block[i] = bits.Reverse8(p[taken+i-idle])
			}
		}
		if err := st.send(phDataReq, block); errors.Is(err, unix.EBUSY) {
			st.sentAt = time.Now() // still pending after all, and the kernel logs each try
			break
		} else if err != nil {
			return taken, err
		}
		st.idle, taken = st.idle-idle, taken+len(block)-idle
		if st.playout == nil { // l1oip sends at once
			st.sentAt, st.ahead = time.Now(), st.ahead+len(block)
		}
	}
	return taken, nil
}
