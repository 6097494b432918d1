package rtpflow

import (
	"testing"
	"time"
)

func outboxAfter(packets int) *Outbox {
	o := NewOutbox(func([]byte) {})
	for range packets {
		o.Send(Label{Type: 96, Resend: 97}, nil, []byte{1})
	}
	return o
}

func TestOnlyAKeptPacketIsSentAgain(t *testing.T) {
	for back, want := range map[uint16]uint64{0: 0, 1: 1, history: 1, history + 1: 0} {
		o := outboxAfter(2 * history)
		o.sendAgain(0, o.sequence-back)
		if o.Resent != want {
			t.Errorf("a request for the packet %d back brought %d", back, o.Resent)
		}
	}
}

func TestRequestsCannotMultiplyTheStream(t *testing.T) {
	for sent, want := range map[int]uint64{10: 10, history: maxCredit} {
		o := outboxAfter(sent)
		for i := range 1000 {
			o.sendAgain(time.Duration(i)*time.Second, o.sequence-1)
		}
		if o.Resent != want {
			t.Errorf("after %d packets, %d were sent again, want %d", sent, o.Resent, want)
		}
	}
}
