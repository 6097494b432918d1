// Package simnet is a network of real-time lines in memory, for whole stations on
// the simulated clock of testing/synctest. A test can cut, stall and refuse them.
package simnet

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"sync"
	"time"

	"github.com/j52/j52/internal/session/lines"
	"github.com/j52/j52/isdn"
)

const (
	// tick is the time between Reads, and block the octet times in it.
	tick  = 20 * time.Millisecond
	block = int(tick / isdn.OctetTime)
	// capacity bounds the octet times on their way. Any more are dropped.
	capacity = isdn.OctetRate / 2
)

// Faults are what is wrong with a Route.
type Faults struct {
	// Out and Back lose everything from the end that dials, and towards it.
	Out, Back bool
	// Patient makes a loss begin with a second in which nothing is delivered, as on
	// a packet line.
	Patient bool
	// NoAnswer and Refuse fail new calls.
	NoAnswer, Refuse bool
	// Stall blocks the dialling end's Read.
	Stall bool
	// WriteError is returned by the dialling end's Write, and CloseError by its Close.
	WriteError, CloseError error
	// Delay is added to each direction of new calls.
	Delay time.Duration
	// Fast is the parts per million by which the route's clock gains.
	Fast float64
	// SetUp is added to the time that a new call takes to connect or fail.
	SetUp time.Duration
}

// A Network has a Route for each line name. Its zero value is ready.
type Network struct {
	mu     sync.Mutex
	routes map[string]*Route
}

// A Route joins the ends that name the same line.
type Route struct {
	incoming chan isdn.Line

	mu       sync.Mutex
	faults   Faults
	attempts []time.Time
	ends     []*end
}

// Route returns the route of a name.
func (n *Network) Route(spec string) *Route {
	n.mu.Lock()
	defer n.mu.Unlock()
	if n.routes == nil {
		n.routes = map[string]*Route{}
	}
	if n.routes[spec] == nil {
		n.routes[spec] = &Route{incoming: make(chan isdn.Line)}
	}
	return n.routes[spec]
}

// Open is for rack.Options.Network.
func (n *Network) Open(s lines.Config) (isdn.Port, error) { return port{n.Route(s.Spec), s}, nil }

// Set replaces the route's faults.
func (r *Route) Set(f Faults) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.faults = f
}

// Drop fails every call that is up.
func (r *Route) Drop() {
	r.mu.Lock()
	defer r.mu.Unlock()
	for _, e := range r.ends {
		e.dropped = true
	}
}

// Attempts returns the times at which the route was dialled.
func (r *Route) Attempts() []time.Time {
	r.mu.Lock()
	defer r.mu.Unlock()
	return slices.Clone(r.attempts)
}

// Calls counts those that either end has open.
func (r *Route) Calls() int {
	r.mu.Lock()
	defer r.mu.Unlock()
	return (len(r.ends) + 1) / 2
}

type port struct {
	route    *Route
	settings lines.Config
}

func (port) Close() error { return nil }

func (p port) Connect(ctx context.Context) (isdn.Line, error) {
	r := p.route
	if !p.settings.Dials {
		select {
		case line := <-r.incoming:
			return line, nil
		case <-ctx.Done():
			return nil, ctx.Err()
		}
	}
	began := time.Now()
	r.mu.Lock()
	setUp := r.faults.SetUp
	r.mu.Unlock()
	select {
	case <-time.After(tick + setUp):
	case <-ctx.Done():
		return nil, ctx.Err()
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	r.attempts = append(r.attempts, began)
	if r.faults.NoAnswer || r.faults.Out || r.faults.Back {
		return nil, errors.New("no answer")
	}
	near, far := r.newEnd(p.settings, true), r.newEnd(p.settings, false)
	near.far, far.far = far, near
	if !r.faults.Refuse {
		select {
		case r.incoming <- far:
			r.ends = append(r.ends, near, far)
			return near, nil
		default:
		}
	}
	return nil, fmt.Errorf("%w: busy", isdn.ErrRefused)
}

// An end is guarded by its route's lock.
type end struct {
	route           *Route
	far             *end
	info            isdn.Info
	dialled         bool
	queue, rx       []byte
	lost            []bool
	closed, dropped bool
	status          isdn.Status
	// missed is for how long nothing has arrived.
	missed time.Duration
}

func (r *Route) newEnd(s lines.Config, dialled bool) *end {
	channels := s.Channels
	if s.Circuit != nil {
		channels = len(s.Circuit.Slots)
	}
	// Two ticks lead the way, so that it does not matter which end reads first.
	lead := 2*block + int(r.faults.Delay/isdn.OctetTime)
	return &end{
		route: r, dialled: dialled, status: isdn.Status{RoundTrip: 2 * r.faults.Delay},
		info:  isdn.Info{Channels: channels, Bearer: s.Bearer, Sends: true, Receives: true, RealTime: true, Peer: "simulated"},
		queue: bytes.Repeat([]byte{isdn.Idle}, lead*channels), rx: make([]byte, block*channels),
		lost: slices.Repeat([]bool{true}, block*channels),
	}
}

func (e *end) Info() isdn.Info { return e.info }
func (e *end) Want(int)        {}

func (e *end) Read() (isdn.Block, int, error) {
	r := e.route
	r.mu.Lock()
	period := time.Duration(float64(tick) / (1 + r.faults.Fast/1e6))
	r.mu.Unlock()
	for stalled := true; stalled; {
		time.Sleep(period)
		r.mu.Lock()
		stalled = e.dialled && r.faults.Stall
		r.mu.Unlock()
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	switch {
	case e.dropped:
		return isdn.Block{}, 0, errors.New("the network dropped the call")
	case e.far.closed && len(e.queue) == 0:
		return isdn.Block{}, 0, io.EOF
	}
	n := copy(e.rx, e.queue)
	e.queue = e.queue[:copy(e.queue, e.queue[n:])]
	e.status.Packets++
	e.status.Alarm, e.status.Deaf = "", false
	if cut := e.dialled && r.faults.Back || !e.dialled && r.faults.Out; n > 0 && !cut {
		e.missed = 0
		return isdn.Block{Octets: e.rx[:n]}, block, nil
	}
	e.missed += tick
	e.status.PacketsLost++
	e.status.Alarm, e.status.Deaf = "nothing is arriving", true
	if r.faults.Patient && e.missed <= time.Second {
		return isdn.Block{}, block, nil
	}
	for i := range e.rx {
		e.rx[i] = isdn.Idle
	}
	return isdn.Block{Octets: e.rx, Lost: e.lost}, block, nil
}

func (e *end) Write(tx []byte) error {
	e.route.mu.Lock()
	defer e.route.mu.Unlock()
	if len(e.far.queue) < capacity*e.info.Channels {
		e.far.queue = append(e.far.queue, tx...)
	}
	if e.dialled {
		return e.route.faults.WriteError
	}
	return nil
}

func (e *end) Status() isdn.Status {
	e.route.mu.Lock()
	defer e.route.mu.Unlock()
	return e.status
}

func (e *end) Close() error {
	r := e.route
	r.mu.Lock()
	defer r.mu.Unlock()
	e.closed = true
	r.ends = slices.DeleteFunc(r.ends, func(other *end) bool { return other == e })
	if e.dialled {
		return r.faults.CloseError
	}
	return nil
}
