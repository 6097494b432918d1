package misdn

import (
	"bytes"
	"encoding/binary"
	"errors"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"golang.org/x/sys/unix"

	"github.com/j52/j52/isdn/internal/card"
)

// These tests play the parts of a real card's driver that l1oip, and so make
// test-cards, does not have: late confirmations, activation and E1 alarms.

// A driver is the kernel's end of a socket.
type driver struct {
	*socket
	t *testing.T
}

func pair(t *testing.T) (*socket, driver) {
	fds, err := unix.Socketpair(unix.AF_UNIX, unix.SOCK_SEQPACKET|unix.SOCK_NONBLOCK|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		t.Fatal(err)
	}
	ours, theirs := &socket{FD: card.NewFD(fds[0])}, &socket{FD: card.NewFD(fds[1])}
	t.Cleanup(func() { _, _ = ours.Close(), theirs.Close() })
	return ours, driver{theirs, t}
}

func (d driver) say(prim uint32, data []byte) {
	if err := d.send(prim, data); err != nil {
		d.t.Fatal(err)
	}
}

// expect checks the next message. Primitive 0 means none.
func (d driver) expect(prim uint32, data []byte) {
	d.t.Helper()
	if h, got, err := d.receive(); h.prim != prim || !bytes.Equal(got, data) {
		d.t.Fatalf("got %#x % x (error %v), want %#x % x", h.prim, got, err, prim, data)
	}
}

func octets(o byte, n int) []byte { return bytes.Repeat([]byte{o}, n) }

func TestOneUnconfirmedBlockAtATime(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s, d := pair(t)
		st := &stream{socket: s}
		write := func(p []byte, want int) {
			t.Helper()
			if n, err := st.Write(p); n != want || err != nil {
				t.Fatalf("wrote %d, want %d; error %v", n, want, err)
			}
		}
		read := func(room int, want []byte, wantErr error) {
			t.Helper()
			p := make([]byte, room)
			if n, err := st.Read(p); !bytes.Equal(p[:n], want) || !errors.Is(err, wantErr) {
				t.Fatalf("read % x; error %v", p[:n], err)
			}
		}
		d.say(phDataInd, octets(9, 128)) // from before the start
		if err := st.Start(400, true); err != nil {
			t.Fatal(err)
		}
		d.expect(phDataReq, octets(0xFF, 300))
		write(octets(0x80, 128), 0)
		d.expect(0, nil)

		d.say(phDataCnf, nil)
		d.say(phDataInd, octets(0x03, 128))
		read(100, octets(0xC0, 100), nil)
		read(100, octets(0xC0, 28), nil)
		d.expect(phDataReq, octets(0xFF, 100))

		time.Sleep(confirmWait + 1) // that confirmation was lost
		write(octets(0x80, 400), 300)
		d.expect(phDataReq, octets(0x01, 300))

		// The card has had 700 octets, and has sent 128.
		d.say(phDataInd, octets(0, 572))
		read(1000, octets(0, 572), nil)
		d.say(phDataInd, octets(0, 1))
		read(1000, octets(0, 1), card.ErrUnderrun)

		time.Sleep(maxAbsence + 1)
		read(1000, nil, card.ErrOverrun)
		d.Close()
		read(1000, nil, unix.ENODEV)
	})
}

func TestActivationAndAlarms(t *testing.T) {
	s, d := pair(t)
	port := &span{socket: s, signalling: true}
	alarm := func(want string) {
		t.Helper()
		if frame, err := port.ReadFrame(); frame != nil || err != nil {
			t.Fatalf("read % x; error %v", frame, err)
		}
		if got := port.Alarm(); !strings.HasPrefix(got, want) || want == "" && got != "" {
			t.Fatalf("alarm %q, want %q", got, want)
		}
	}
	sabme := []byte{0, 1, 0x7F}
	if err := port.WriteFrame(sabme); err != nil {
		t.Fatal(err)
	}
	d.expect(phActivateReq, nil)
	d.expect(0, nil)
	alarm("the line is not active")
	d.say(phActivateInd, nil)
	d.say(phDataReq, sabme) // the kernel's copy of a request
	alarm("")
	d.expect(phDataReq, sabme)

	// This is hfcmulti's order: "off" as an alarm begins, and "on" as it ends.
	for off, words := range map[uint32]string{signalLOSOff: "red", signalAISOff: "blue", signalRDIOff: "yellow"} {
		d.say(phDeactivateInd, nil)
		alarm("the line is not active")
		d.say(mphInformationInd, binary.NativeEndian.AppendUint32(nil, off))
		alarm(words)
		d.say(phActivateInd, nil)
		alarm("")
		d.say(mphInformationInd, binary.NativeEndian.AppendUint32(nil, off+1))
		alarm("")
	}
	port.info.dprotocols = 1 << protocolE1
	d.say(phDeactivateInd, nil)
	alarm("the line is not active: check the cable, and that hfcmulti's port=")
}

func TestPlayoutFillsGapsAndSurvivesTheWrap(t *testing.T) {
	var p playout
	start := time.Unix(0, 0)
	p.start(start)
	first := ^uint32(0) - 100
	p.put(first, octets(1, 80))
	p.put(first+160, octets(3, 80))
	got := make([]byte, 2000)
	got = got[:p.take(got, start.Add(109*time.Millisecond))]
	want := bytes.Join([][]byte{octets(0xFF, playoutDelay), octets(1, 80), octets(0xFF, 80), octets(3, 80), octets(0xFF, 80)}, nil)
	if !bytes.Equal(got, want) {
		t.Errorf("got % x", got)
	}
	// The far end starts again from another position.
	p.put(1<<20, octets(4, 80))
	if n := p.take(got, start.Add(170*time.Millisecond)); n != 560 || !bytes.Equal(got[playoutDelay:n], octets(4, 80)) {
		t.Errorf("got % x", got[:n])
	}
}
