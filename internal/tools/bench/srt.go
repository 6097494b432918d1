package main

import (
	"encoding/binary"
	"errors"
	"fmt"
	"net"
	"slices"
	"time"
)

const (
	srtProgram = "srt-live-transmit"
	// SRT carries frames of Layer II at 128 kbit/s, one in each datagram.
	srtFrameTime, srtFrameOctets = 24 * time.Millisecond, 384
	// srtGrace is how late a frame may be: the margin that a sound card starts with.
	srtGrace = 20 * time.Millisecond
	// srtConnect is the time that SRT is given to connect.
	srtConnect = time.Second
)

// An srtTrial sends frames through SRT over the path of one of j52's trials.
type srtTrial struct {
	beside  *trial
	latency time.Duration
	// matched says that the latency is the extra delay that j52 had.
	matched bool

	// damaged is the share of frames that were missing or late.
	damaged  float64
	finished bool
	traffic
}

func (b *bench) callSRT(t *srtTrial) error {
	socket, err := listenLoopback()
	if err != nil {
		return err
	}
	defer socket.Close()
	listen, err := freeUDPAddress()
	if err != nil {
		return err
	}
	ms := t.latency.Milliseconds()
	listener := b.command(srtProgram, fmt.Sprintf("-q srt://%s?mode=listener&latency=%d udp://%s", listen, ms, socket.LocalAddr()))
	if err := listener.Start(); err != nil {
		return err
	}
	defer kill(listener)
	time.Sleep(srtConnect / 4) // until it holds its port
	r, err := newRelay(listen.String(), 1)
	if err != nil {
		return err
	}
	defer r.close()
	input, err := freeUDPAddress()
	if err != nil {
		return err
	}
	caller := b.command(srtProgram, fmt.Sprintf("-q udp://%s srt://%s?latency=%d", input, r.addresses[0], ms))
	if err := caller.Start(); err != nil {
		return err
	}
	defer kill(caller)
	time.Sleep(srtConnect)

	first := int(warmUp / srtFrameTime)
	end := first + int(t.beside.length/srtFrameTime)
	start, arrived := time.Now(), make(chan []time.Duration, 1)
	go func() { arrived <- receiveFrames(socket, start, end) }()
	frame := make([]byte, srtFrameOctets)
	for n := range end + int(tail/srtFrameTime) {
		time.Sleep(time.Until(start.Add(time.Duration(n) * srtFrameTime)))
		switch n {
		case first:
			r.begin(t.beside.plan, t.beside.seed)
			r.take()
		case end:
			t.traffic = r.take()
		}
		binary.BigEndian.PutUint32(frame, uint32(n))
		binary.BigEndian.PutUint64(frame[4:], uint64(time.Since(start)))
		if _, err := socket.WriteTo(frame, input); err != nil {
			return err
		}
	}
	socket.Close()
	delays := <-arrived
	t.damaged, err = missingOrLate(delays[:first], delays[first:])
	t.finished = err == nil
	return err
}

// receiveFrames returns the delay of each of the first frames, or 0 if it never came.
func receiveFrames(socket *net.UDPConn, start time.Time, count int) []time.Duration {
	delays, frame := make([]time.Duration, count), make([]byte, 2*srtFrameOctets)
	for {
		size, err := socket.Read(frame)
		if err != nil {
			return delays
		}
		if n := binary.BigEndian.Uint32(frame); size == srtFrameOctets && n < uint32(count) {
			delays[n] = time.Since(start) - time.Duration(binary.BigEndian.Uint64(frame[4:]))
		}
	}
}

// missingOrLate judges frames by the delay of those that had a clean path.
func missingOrLate(clean, delays []time.Duration) (float64, error) {
	clean = slices.DeleteFunc(slices.Clone(clean), func(d time.Duration) bool { return d == 0 })
	if len(clean) == 0 {
		return 0, errors.New(srtProgram + " carried nothing on a clean path")
	}
	limit, bad := percentile(clean, 50)+srtGrace, 0
	for _, d := range delays {
		if d == 0 || d > limit {
			bad++
		}
	}
	return float64(bad) / float64(len(delays)), nil
}

func freeUDPAddress() (net.Addr, error) {
	socket, err := listenLoopback()
	if err != nil {
		return nil, err
	}
	defer socket.Close()
	return socket.LocalAddr(), nil
}
