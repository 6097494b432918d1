package dahdi

import (
	"errors"
	"fmt"

	"golang.org/x/sys/unix"

	"github.com/j52/j52/isdn/internal/card"
)

func openDevice(path string) (int, error) {
	fd, err := unix.Open(path, unix.O_RDWR|unix.O_NONBLOCK|unix.O_CLOEXEC, 0)
	switch {
	case err == nil:
		return fd, nil
	case errors.Is(err, unix.EACCES) || errors.Is(err, unix.EPERM):
		return 0, fmt.Errorf("%s: %w: add this user to the group that owns it (ls -l /dev/dahdi), and log in again", path, err)
	case errors.Is(err, unix.ENOENT) || errors.Is(err, unix.ENXIO) || errors.Is(err, unix.ENODEV):
		return 0, fmt.Errorf("the DAHDI driver is not loaded (no %s): install dahdi-dkms and dahdi, modprobe the card's driver, and run dahdi_cfg", path)
	}
	return 0, fmt.Errorf("%s: %w", path, err)
}

// A channel is an open time slot.
type channel struct{ *card.FD }

// A setting is a request that takes an int.
type setting struct {
	request uintptr
	value   int32
}

// openChannel opens a channel by its number in the whole system.
func openChannel(number int32, buffers bufferInfo, settings ...setting) (channel, error) {
	fd, err := openDevice("/dev/dahdi/channel")
	if err != nil {
		return channel{}, err
	}
	err = card.Ioctl(fd, ioctlSpecify, &number)
	if errors.Is(err, unix.EBUSY) {
		err = errors.New("in use by another programme or program, such as Asterisk")
	}
	if err == nil {
		err = card.Ioctl(fd, ioctlSetBufInfo, &buffers)
	}
	for _, s := range settings {
		if err == nil {
			err = card.Ioctl(fd, s.request, &s.value)
		}
	}
	if err != nil {
		_ = unix.Close(fd)
		return channel{}, err
	}
	return channel{card.NewFD(fd)}, nil
}

// events has bit n set for the event numbered n.
type events uint32

// drain empties the event queue, which holds up reads and writes until then.
func (c channel) drain(seen *events) error {
	for {
		var event int32
		switch err := card.Ioctl(c.Num(), ioctlGetEvent, &event); {
		case err != nil:
			return err
		case event == eventNone:
			return nil
		case event == eventRemoved:
			return unix.ENODEV
		}
		*seen |= 1 << uint32(event)
	}
}

// transfer reads or writes one buffer, noting any events in the way. It returns
// 0 if the channel has no buffer ready.
func (c channel) transfer(op func(*card.FD, []byte) (int, error), p []byte, seen *events) (int, error) {
	for {
		switch n, err := op(c.FD, p); {
		case err == nil:
			return n, nil
		case errors.Is(err, unix.EAGAIN):
			return 0, nil
		case !errors.Is(err, unix.Errno(errnoEvent)):
			return 0, err
		}
		if err := c.drain(seen); err != nil {
			return 0, err
		}
	}
}

func (c channel) read(p []byte, seen *events) (int, error) {
	return c.transfer((*card.FD).Read, p, seen)
}

func (c channel) write(p []byte, seen *events) (int, error) {
	return c.transfer((*card.FD).Write, p, seen)
}
