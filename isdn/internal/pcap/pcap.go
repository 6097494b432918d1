// Package pcap records a D-channel in a file that Wireshark opens.
package pcap

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"sync/atomic"
	"time"
)

const (
	// maxSize bounds a file. A full one becomes PATH.1, in place of the last.
	maxSize = 32 << 20
	// backlog bounds the frames that wait for the disk.
	backlog = 1024
	// closeWait bounds the time that Close gives the disk.
	closeWait = time.Second
)

// fileHeader is pcap 2.4, little-endian, for link type 177 (LINUX_LAPD), which
// unlike plain LAPD records who sent each frame.
var fileHeader = []byte{0xD4, 0xC3, 0xB2, 0xA1, 2, 0, 4, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0xFF, 0xFF, 0, 0, 177, 0, 0, 0}

// Fields of the link type's header.
const (
	linkHeaderLen = 16
	packetSent    = 4
	hardwareLAPD  = 8445
	protocolLAPD  = 0x0030
)

// A Trace writes frames to a file without ever making its caller wait.
type Trace struct {
	path    string
	file    io.WriteCloser
	size    int
	records chan []byte
	dropped atomic.Uint64
	done    chan error
}

// Create starts a trace. An earlier trace at path becomes PATH.1; any other
// file there is left alone, and is an error.
func Create(path string) (*Trace, error) {
	t := &Trace{path: path, records: make(chan []byte, backlog), done: make(chan error, 1)}
	if err := t.begin(); err != nil {
		return nil, fmt.Errorf("trace file: %w", err)
	}
	go t.run()
	return t, nil
}

// begin moves an earlier trace aside and starts a new file.
func (t *Trace) begin() error {
	switch info, err := os.Stat(t.path); {
	case errors.Is(err, fs.ErrNotExist):
	case err != nil:
		return err
	case !info.Mode().IsRegular() || info.Size() > 0 && !isTrace(t.path):
		return fmt.Errorf("%s exists and is not a D-channel trace: name another file", t.path)
	default:
		if err := os.Rename(t.path, t.path+".1"); err != nil {
			return err
		}
	}
	// It holds telephone numbers, so only its owner may read it.
	f, err := os.OpenFile(t.path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if err != nil {
		return err
	}
	t.size, err = f.Write(fileHeader)
	if err != nil {
		return errors.Join(err, f.Close())
	}
	t.file = f
	return nil
}

func isTrace(path string) bool {
	f, err := os.Open(path)
	if err != nil {
		return false
	}
	defer f.Close()
	head := make([]byte, len(fileHeader))
	_, err = io.ReadFull(f, head)
	return err == nil && bytes.Equal(head, fileHeader)
}

// Record adds a frame, without its check sequence, that the user side sent or
// received. It drops the frame if the disk is too far behind.
func (t *Trace) Record(at time.Time, sent bool, frame []byte) {
	n := uint32(linkHeaderLen + len(frame))
	b := make([]byte, 0, 16+n)
	for _, field := range []uint32{uint32(at.Unix()), uint32(at.Nanosecond() / 1000), n, n} {
		b = binary.LittleEndian.AppendUint32(b, field)
	}
	var link [linkHeaderLen]byte
	if sent {
		link[1] = packetSent
	}
	binary.BigEndian.PutUint16(link[2:], hardwareLAPD)
	link[5] = 1 // one octet of address follows, and its 0 means the user side
	binary.BigEndian.PutUint16(link[14:], protocolLAPD)
	select {
	case t.records <- append(append(b, link[:]...), frame...):
	default:
		t.dropped.Add(1)
	}
}

func (t *Trace) run() {
	var err error
	for record := range t.records {
		if err == nil {
			err = t.write(record)
		}
	}
	if closeErr := t.file.Close(); err == nil {
		err = closeErr
	}
	t.done <- err
}

func (t *Trace) write(record []byte) error {
	if t.size+len(record) > maxSize {
		if err := t.file.Close(); err != nil {
			return err
		}
		if err := t.begin(); err != nil {
			return err
		}
	}
	t.size += len(record)
	_, err := t.file.Write(record)
	return err
}

// Close ends the trace, and says so if any of it is missing. No Record may follow.
func (t *Trace) Close() error {
	close(t.records)
	var err error
	select {
	case err = <-t.done:
	case <-time.After(closeWait):
		err = errors.New("the disk does not answer")
	}
	if n := t.dropped.Load(); err == nil && n > 0 {
		err = fmt.Errorf("the disk was too slow for %d frames", n)
	}
	if err != nil {
		return fmt.Errorf("trace file %s is incomplete: %w", t.path, err)
	}
	return nil
}
