package datapipe

import (
	"fmt"
	"sync"

	"go.bug.st/serial"
)

// A serial port can be opened only once, so its two directions share it.
var ports = struct {
	sync.Mutex
	open map[string]*sharedPort
}{open: map[string]*sharedPort{}}

type sharedPort struct {
	serial.Port
	device string
	users  int
}

// openSerial opens a port as 8 data bits, no parity and one stop bit.
func openSerial(device string, baud int) (*sharedPort, error) {
	ports.Lock()
	defer ports.Unlock()
	p := ports.open[device]
	if p == nil {
		port, err := serial.Open(device, &serial.Mode{BaudRate: baud})
		if err != nil {
			return nil, fmt.Errorf("serial port %s: %w", device, err)
		}
		p = &sharedPort{Port: port, device: device}
		ports.open[device] = p
	}
	p.users++
	return p, nil
}

func (p *sharedPort) Read(b []byte) (int, error) {
	n, err := p.Port.Read(b)
	return n, p.failed(err)
}

func (p *sharedPort) Write(b []byte) (int, error) {
	n, err := p.Port.Write(b)
	return n, p.failed(err)
}

// failed makes sure that a port that has gone wrong is opened anew.
func (p *sharedPort) failed(err error) error {
	if err != nil {
		ports.Lock()
		defer ports.Unlock()
		p.retire()
	}
	return err
}

func (p *sharedPort) retire() {
	if ports.open[p.device] == p {
		delete(ports.open, p.device)
		p.Port.Close()
	}
}

func (p *sharedPort) Close() error {
	ports.Lock()
	defer ports.Unlock()
	p.users--
	if p.users == 0 {
		p.retire()
	}
	return nil
}
