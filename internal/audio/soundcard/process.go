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

// maxStuck bounds the workers that have been killed and have not ended. Each
// holds a process and a thread, and a card is tried again for ever.
const maxStuck = 64

// pipes are the parent's hold on a worker.
type pipes struct {
	to   io.Writer
	from io.Reader
	// kill tells the worker to end. It does not wait.
	kill func()
	// reap ends any call on a killed worker's pipes, and waits for it to end.
	// One that is stuck in a kernel driver may never do so.
	reap func()
}

// spawn starts a worker, with its standard error going nowhere.
func spawn() (pipes, error) {
	path := "/proc/self/exe" // still this program after an upgrade
	if _, err := os.Stat(path); err != nil || runtime.GOOS != "linux" {
		if path, err = os.Executable(); err != nil {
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
	p.kill()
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

// start starts a worker and reads its list. It is killed when cancel closes.
func (s *soundSystem) start(cancel <-chan struct{}) (*process, error) {
	if s.stuck.Load() >= maxStuck {
		return nil, errStuck
	}
	pp, err := s.spawn()
	if err != nil {
		return nil, fmt.Errorf("starting the sound driver: %w", err)
	}
	p, killed := &process{pipes: pp, receiver: receiver{r: bufio.NewReader(pp.from)}}, make(chan struct{})
	p.kill = sync.OnceFunc(func() {
		pp.kill()
		close(killed)
	})
	p.watchdog = time.AfterFunc(startLimit, func() {
		p.hung.Store(true)
		p.kill()
	})
	go func() {
		select {
		case <-cancel:
			p.kill()
		case <-killed:
		}
		s.stuck.Add(1)
		defer s.stuck.Add(-1)
		pp.reap()
	}()
	if p.devices, err = readJSON[[]Device](&p.receiver, kindDevices); err != nil {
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
