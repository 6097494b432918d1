//go:build portaudio

package portaudio

/*
#cgo darwin CFLAGS: -I/opt/homebrew/include -I/usr/local/include -I/opt/local/include
#cgo freebsd openbsd CFLAGS: -I/usr/local/include
#cgo linux LDFLAGS: -ldl
#include "shim.h"
*/
import "C"

import (
	"errors"
	"fmt"
	"time"
)

// A Device is what the library says of one.
type Device struct {
	Name, API                   string
	Inputs, Outputs, Rate       int
	DefaultInput, DefaultOutput bool
	// InputLatency and OutputLatency are the least that the library expects to work.
	InputLatency, OutputLatency time.Duration
}

func failed(code C.PaError) error { return errors.New(C.GoString(C.pa_error_text(code))) }

func duration(seconds C.double) time.Duration { return time.Duration(seconds * C.double(time.Second)) }

// Start loads and starts the library, and lists the devices in the order of their
// numbers. It may be called once. Some host APIs must be used from one thread
// only, so the caller locks its goroutine to one.
func Start() ([]Device, error) {
	if text := C.pa_load(); text != nil {
		return nil, fmt.Errorf("PortAudio cannot be loaded (apt install libportaudio2, or brew install portaudio): %s", C.GoString(text))
	}
	if code := C.pa_initialize(); code != C.paNoError {
		return nil, failed(code)
	}
	// Listing has loaded every ALSA plugin, and with them as much as all of FFmpeg.
	C.alsa_unload_plugins()

	// On Windows the library's own choice is MME, which adds about 90 ms.
	preferred := C.pa_api_of_type(C.paWASAPI)
	if preferred < 0 {
		preferred = C.pa_default_api()
	}
	defaults := C.pa_api(preferred)
	var devices []Device
	for number := range C.pa_device_count() {
		d := C.pa_device(number)
		devices = append(devices, Device{
			Name: C.GoString(d.name), API: C.GoString(C.pa_api(d.hostApi).name),
			Inputs: int(d.maxInputChannels), Outputs: int(d.maxOutputChannels), Rate: int(d.defaultSampleRate),
			DefaultInput:  defaults != nil && number == defaults.defaultInputDevice,
			DefaultOutput: defaults != nil && number == defaults.defaultOutputDevice,
			InputLatency:  duration(d.defaultLowInputLatency), OutputLatency: duration(d.defaultLowOutputLatency),
		})
	}
	return devices, nil
}

// Stop undoes a Start that succeeded, once its Stream is closed. It can hang.
func Stop() { C.pa_terminate() }
