package misdn

import (
	"encoding/binary"
	"errors"
	"fmt"
	"time"

	"golang.org/x/sys/unix"

	"github.com/j52/j52/isdn/internal/card"
	"github.com/j52/j52/isdn/internal/q931"
)

// activationInterval spaces out requests to activate layer 1.
const activationInterval = time.Second

// describe asks about one port. An unbound data socket answers that without the
// CAP_NET_RAW that a base socket needs.
func describe(port int) (devInfo, error) {
	fd, err := newSocket(protocolS0)
	if err != nil {
		return devInfo{}, err
	}
	defer unix.Close(fd)
	info := devInfo{id: uint32(port)}
	err = card.Ioctl(fd, ioctlGetDevInfo, &info)
	return info, err
}

func (d devInfo) slots() q931.Slots { return q931.Slots(binary.LittleEndian.Uint32(d.channelmap[:])) }

func (d devInfo) label() string { return unix.ByteSliceToString(d.name[:]) }

// protocol returns that of the D-channel, or 0 if the port cannot be a terminal.
func (d devInfo) protocol() (protocol int, kind string) {
	switch {
	case d.dprotocols&(1<<protocolE1) != 0:
		return protocolE1, "E1"
	case d.dprotocols&(1<<protocolS0) != 0:
		return protocolS0, "BRI"
	}
	return 0, "not a terminal (TE) port"
}

// A span is a port, held by its raw D-channel socket. Leased slots need that
// too: opening it is what starts the card.
type span struct {
	*socket
	info       devInfo
	signalling bool

	active        bool // layer 1
	requested     time.Time
	held          []byte // the frame that waits for activation
	los, ais, rdi bool
}

func openSpan(port int, signalling bool) (card.Span, error) {
	info, err := describe(port)
	if errors.Is(err, unix.ENODEV) {
		return nil, errors.New("no such port: `devices` lists them; if it lists none, modprobe the card's driver")
	}
	if err != nil {
		return nil, err
	}
	protocol, kind := info.protocol()
	if protocol == 0 {
		return nil, errors.New(kind)
	}
	d, err := bind(protocol, port, 0)
	if err != nil {
		return nil, fmt.Errorf("the D-channel: %w", err)
	}
	s := &span{socket: d, info: info, signalling: signalling}
	if err := s.activate(); err != nil {
		return nil, errors.Join(err, s.Close())
	}
	return s, nil
}

func (s *span) Primary() bool {
	protocol, _ := s.info.protocol()
	return protocol == protocolE1
}

func (s *span) Slots() q931.Slots { return s.info.slots() }

func (s *span) activate() error {
	if s.active || time.Since(s.requested) < activationInterval {
		return nil
	}
	s.requested = time.Now()
	return s.send(phActivateReq, nil)
}

// ReadFrame passes over everything else, our own requests among it: the kernel
// copies those back to a raw socket.
func (s *span) ReadFrame() ([]byte, error) {
	for {
		h, data, err := s.receive()
		switch h.prim {
		case 0:
			return nil, err
		case phDataInd:
			return data, nil
		case phActivateInd, phActivateCnf:
			s.active = true
			if frame := s.held; frame != nil {
				s.held = nil
				err = s.WriteFrame(frame)
			}
		case phDeactivateInd:
			s.active, s.held = false, nil
		case mphInformationInd:
			s.signal(data)
		}
		if err != nil {
			return nil, err
		}
	}
}

// signal notes an E1 alarm. Only hfcmulti sends these, and it has them the wrong
// way round: it says "off" when the chip's alarm bit rises, and "on" when it falls.
func (s *span) signal(data []byte) {
	if len(data) != 4 {
		return // hfcsusb reports its whole state under the same primitive
	}
	switch signal := binary.NativeEndian.Uint32(data); signal {
	case signalLOSOn, signalLOSOff:
		s.los = signal == signalLOSOff
	case signalAISOn, signalAISOff:
		s.ais = signal == signalAISOff
	case signalRDIOn, signalRDIOff:
		s.rdi = signal == signalRDIOff
	}
}

func (s *span) WriteFrame(frame []byte) error {
	if !s.active {
		s.held = frame
		return s.activate()
	}
	return s.send(phDataReq, frame)
}

func (s *span) Alarm() string {
	// On a leased line nobody else reads the socket, or keeps layer 1 up.
	for !s.signalling {
		frame, err := s.ReadFrame()
		if err != nil || s.activate() != nil {
			return "the card has gone"
		}
		if frame == nil {
			break
		}
	}
	// Every alarm takes layer 1 down, so the signals only say why.
	switch {
	case s.active:
		return ""
	case s.los:
		return "red alarm: no signal; check the cable"
	case s.ais:
		return "blue alarm (AIS): a fault further along the line"
	case s.rdi:
		return "yellow alarm: the far end does not receive our signal"
	case s.Primary():
		return "the line is not active: check the cable, and that hfcmulti's port= agrees with the line on CRC-4"
	}
	return "the line is not active: check the cable and the network termination"
}

func (s *span) Stream(slots []int) (card.Stream, error) {
	b, err := bind(protocolRaw, int(s.info.id), slots[0])
	if err != nil {
		return nil, fmt.Errorf("time slot %d: %w", slots[0], err)
	}
	if err := b.send(phActivateReq, nil); err != nil {
		return nil, errors.Join(fmt.Errorf("time slot %d: %w", slots[0], err), b.Close())
	}
	return newStream(b, s.info.label()), nil
}

func list() ([]string, error) {
	var lines []string
	for port := range lastPort + 1 { // numbers have gaps where a card was taken out
		info, err := describe(port)
		if errors.Is(err, unix.ENODEV) {
			continue
		}
		if err != nil {
			return nil, err
		}
		_, kind := info.protocol()
		lines = append(lines, fmt.Sprintf("misdn:%d  %q; %s; B-channels %s", port, info.label(), kind, card.Ranges(info.slots())))
	}
	return lines, nil
}
