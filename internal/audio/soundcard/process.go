package soundcard

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"runtime"
	"sync"
	"sync/atomic"
	"time"
)

// workerVariable, in the environment, makes this program a worker.
const workerVariable = "J52_CARD_WORKER"

// startLimit is how long a worker may take to list the cards, and to start one.
const startLimit = 10 * time.Second

// leaveLimit is how long a worker has to let go of the sound system before it is
// killed. A JACK client that just dies gives every other a gap.
const leaveLimit = 500 * time.Millisecond

// maxStuck bounds the workers that have been dismissed and have not ended. Each
// holds a process and a thread, and a card is tried again for ever.
const maxStuck = 64

// pipes are the parent's hold on a worker.
type pipes struct {
	to   io.Writer
	from io.Reader
	// kill ends the worker by force. It does not wait.
	kill func()
	// reap closes the pipes, which asks the worker to end, and waits for that.
	// One that is stuck in a kernel driver may never do so.
	reap func()
}

// spawn starts a worker, with its standard error going nowhere.
func spawn() (pipes, error) {
	path := "/proc/self/exe" // still this program after an upgrade
	if _, err := os.Stat(path); err != nil || runtime.GOOS != "linux" {
		path, err = os.Executable()
		if err != nil {
			return pipes{}, err
		}
	}
	cmd := exec.Command(path)
	cmd.Args = []string{"j52-card"}
	cmd.Env = append(os.Environ(), workerVariable+"=1", "JACK_NO_START_SERVER=1")
	to, err := cmd.StdinPipe()
	if err != nil {
		return pipes{}, err
	}
	from, err := cmd.StdoutPipe()
	if err != nil {
		return pipes{}, err
	}
	if err := cmd.Start(); err != nil {
		return pipes{}, err
	}
	kill := func() { _ = cmd.Process.Kill() } // it may have ended already
	return pipes{to, from, kill, func() {
		to.Close()
		from.Close()
		_ = cmd.Wait()
	}}, nil
}

// A process is a worker under a watchdog.
type process struct {
	pipes
	receiver
	devices  []Device
	watchdog *time.Timer
	hung     atomic.Bool
	// dismiss ends the worker, and any call on its pipes. It does not wait.
	dismiss func()
}

var (
	errHung    = errors.New("it has stopped responding")
	errCrashed = errors.New("its driver has crashed")
	errStuck   = errors.New("a sound driver is stuck in the kernel: plug the card in again, or restart the computer")
)

// explain gives the cause of an error on the pipes.
func (p *process) explain(err error) error {
	var said failure
	switch {
	case errors.As(err, &said), errors.Is(err, errGarbled):
		return err
	case p.hung.Load():
		return errHung
	}
	return errCrashed
}

func (p *process) stop() {
	p.watchdog.Stop()
	p.dismiss()
}

// A soundSystem starts workers.
type soundSystem struct {
	spawn func() (pipes, error)
	// numbered is the list from before any card was opened. ALSA leaves out a
	// card that is in use, which would shift the numbers that the user gave.
	numbered atomic.Pointer[[]Device]
	stuck    atomic.Int32
}

var system = &soundSystem{spawn: spawn}

// start starts a worker and reads its list. It is dismissed when cancel closes.
func (s *soundSystem) start(cancel <-chan struct{}) (*process, error) {
	if s.stuck.Load() >= maxStuck {
		return nil, errStuck
	}
	pp, err := s.spawn()
	if err != nil {
		return nil, fmt.Errorf("starting the sound driver: %w", err)
	}
	p := &process{pipes: pp, receiver: receiver{r: bufio.NewReader(pp.from)}}
	dismissed := make(chan struct{})
	p.dismiss = sync.OnceFunc(func() { close(dismissed) })
	p.watchdog = time.AfterFunc(startLimit, func() {
		p.hung.Store(true)
		p.dismiss()
	})
	var listed atomic.Bool
	go func() {
		select {
		case <-cancel:
		case <-dismissed:
		}
		s.stuck.Add(1)
		defer s.stuck.Add(-1)
		limit := leaveLimit
		if p.hung.Load() || !listed.Load() {
			limit = 0 // it is not reading its pipe
		}
		defer time.AfterFunc(limit, pp.kill).Stop()
		pp.reap()
	}()
	p.devices, err = readJSON[[]Device](&p.receiver, kindDevices)
	listed.Store(err == nil)
	if err != nil {
		p.stop()
		return nil, fmt.Errorf("the sound system will not start: %w", p.explain(err))
	}
	return p, nil
}

func (s *soundSystem) list() ([]Device, error) {
	p, err := s.start(nil)
	if err != nil {
		return nil, err
	}
	p.stop()
	return p.devices, nil
}
