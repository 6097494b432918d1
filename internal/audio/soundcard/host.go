//go:build portaudio

package soundcard

import (
	"os"
	"os/signal"
	"runtime"
	"syscall"
	"time"

	"github.com/j52/j52/internal/audio/pcm"
	"github.com/j52/j52/internal/audio/soundcard/portaudio"
)

// Available says whether this build can use sound cards.
const Available = true

func init() {
	if os.Getenv(workerVariable) == "" {
		return
	}
	// Signals for the whole process group are the parent's to act on.
	signal.Ignore(os.Interrupt, syscall.SIGTERM, syscall.SIGHUP)
	// Some host APIs must be used from the thread that set them up.
	runtime.LockOSThread()
	hurry()
	exitSoon := func() { time.AfterFunc(leaveLimit, func() { os.Exit(1) }) }
	h := new(portAudio)
	serve(h, os.Stdin, privateOutput(), exitSoon)
	exitSoon()
	h.close()
	os.Exit(0)
}

type portAudio struct {
	listed  []portaudio.Device
	stream  *portaudio.Stream
	endTurn func()
}

func (h *portAudio) devices() (list []Device, err error) {
	h.endTurn = takeTurn()
	h.listed, err = portaudio.Start()
	if err != nil {
		return nil, err
	}
	for i, d := range h.listed {
		list = append(list, Device{
			Number: i, Name: d.Name, API: d.API, Inputs: d.Inputs, Outputs: d.Outputs, Rate: d.Rate,
			DefaultInput: d.DefaultInput, DefaultOutput: d.DefaultOutput,
		})
	}
	return list, nil
}

func (h *portAudio) advice(r request) time.Duration {
	if r.Direction == input {
		return h.listed[r.Number].InputLatency
	}
	return h.listed[r.Number].OutputLatency
}

func (h *portAudio) open(r request, f pcm.Format) (stream, error) {
	s, err := portaudio.Open(portaudio.Config{Device: r.Number, Output: r.Direction == output, Rate: f.Rate, Channels: f.Channels, Buffer: r.Buffer})
	if err != nil {
		return nil, err
	}
	h.stream = s
	h.endTurn()
	return portAudioStream{s}, nil
}

func (h *portAudio) close() {
	if h.stream != nil {
		h.stream.Close()
	}
	if h.listed != nil {
		portaudio.Stop()
	}
}

type portAudioStream struct{ *portaudio.Stream }

func (s portAudioStream) next() (block, error) {
	b, err := s.Next()
	return block{b.Samples, b.Gap, b.Late}, err
}

func (s portAudioStream) latency() time.Duration { return s.Latency() }

func (s portAudioStream) resize(buffer time.Duration) error { return s.Resize(buffer) }
