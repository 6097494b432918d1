//go:build portaudio

package soundcard

import (
	"errors"
	"os"
	"os/signal"
	"runtime"
	"syscall"
	"time"

	"github.com/gordonklaus/portaudio"

	"github.com/j52/j52/internal/audio/pcm"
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
	serve(&portAudio{}, os.Stdin, privateOutput(), func() { os.Exit(0) })
	os.Exit(1)
}

// portAudio is never stopped or terminated, which could hang: its process just ends.
type portAudio struct{ infos []*portaudio.DeviceInfo }

func (h *portAudio) devices() (list []Device, err error) {
	if err = portaudio.Initialize(); err != nil {
		return nil, err
	}
	if h.infos, err = portaudio.Devices(); err != nil {
		return nil, err
	}
	// These fail when there is no default, and then none is marked.
	in, _ := portaudio.DefaultInputDevice()
	out, _ := portaudio.DefaultOutputDevice()
	for i, d := range h.infos {
		list = append(list, Device{
			Number: i, Name: d.Name, API: d.HostApi.Name,
			Inputs: d.MaxInputChannels, Outputs: d.MaxOutputChannels, Rate: int(d.DefaultSampleRate),
			DefaultInput: d == in, DefaultOutput: d == out,
		})
	}
	return list, nil
}

// open makes a blocking stream: unlike a callback, it is told why a card stopped.
func (h *portAudio) open(r request, f pcm.Format, block []float32) (stream, error) {
	p := portaudio.StreamParameters{SampleRate: float64(f.Rate), FramesPerBuffer: len(block) / f.Channels, Flags: portaudio.DitherOff}
	d := h.infos[r.Number]
	if r.Direction == input {
		p.Input = portaudio.StreamDeviceParameters{Device: d, Channels: f.Channels, Latency: max(r.Latency, d.DefaultLowInputLatency)}
	} else {
		p.Output = portaudio.StreamDeviceParameters{Device: d, Channels: f.Channels, Latency: max(r.Latency, d.DefaultLowOutputLatency)}
	}
	s, err := portaudio.OpenStream(p, block)
	if err != nil {
		return nil, err
	}
	if err := s.Start(); err != nil {
		s.Close()
		return nil, err
	}
	if r.Direction == input {
		// A block is read as soon as it is there, however large the card's buffer.
		return portAudioStream{s.Read, time.Second / blockRate}, nil
	}
	return portAudioStream{s.Write, s.Info().OutputLatency}, nil
}

type portAudioStream struct {
	move  func() error
	delay time.Duration
}

func (s portAudioStream) latency() time.Duration { return s.delay }

func (s portAudioStream) transfer() (xrun bool, err error) {
	err = s.move()
	if errors.Is(err, portaudio.InputOverflowed) || errors.Is(err, portaudio.OutputUnderflowed) {
		return true, nil
	}
	return false, err
}
