package cardtest

import (
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"testing"

	"github.com/j52/j52/internal/audio/pcm/pcmtest"
	"github.com/j52/j52/internal/test/testenv"
)

// JACKDevice is the name of a JACK server's card, for soundcard.Config.
const JACKDevice = "system"

// A JACK is a jackd process on its dummy driver, at 48 kHz. Its card's inputs
// are the monitors of its outputs.
type JACK struct {
	tb               testing.TB
	channels, period int
	cmd              *exec.Cmd
}

// StartJACK starts a server, with a period in frames, for the length of a test. It
// sets the environment, so that this process and its children use it.
func StartJACK(tb testing.TB, channels, period int) *JACK {
	tb.Helper()
	isolate(tb)
	j := &JACK{tb: tb, channels: channels, period: period}
	tb.Cleanup(j.Unplug)
	j.Plug()
	return j
}

// Plug brings the card back after Unplug.
func (j *JACK) Plug() {
	j.tb.Helper()
	// In synchronous mode the server waits for a client that is late.
	cmd := exec.Command(testenv.Tool(j.tb, "jackd"), "--name", os.Getenv("JACK_DEFAULT_SERVER"), "--no-realtime", "--sync", "-d", "dummy",
		"--rate", "48000", "--period", strconv.Itoa(j.period), "--capture", "0", "--playback", strconv.Itoa(j.channels), "--monitor")
	if err := cmd.Start(); err != nil {
		j.tb.Fatal(err)
	}
	j.cmd = cmd
	if out, err := exec.Command(testenv.Tool(j.tb, "jack_wait"), "--wait", "--timeout", "60").CombinedOutput(); err != nil {
		j.tb.Fatalf("jackd did not start: %v\n%s", err, out)
	}
}

// Unplug ends the server. One that was killed would keep its place among the
// eight that a machine can have.
func (j *JACK) Unplug() {
	if j.cmd != nil {
		_ = j.cmd.Process.Signal(os.Interrupt)
		_ = j.cmd.Wait() // it may say that it was interrupted
		j.cmd = nil
	}
	// The server leaves a semaphore for each client that it still had.
	left, _ := filepath.Glob("/dev/shm/jack_sem.*_" + os.Getenv("JACK_DEFAULT_SERVER") + "_*")
	for _, path := range left {
		os.Remove(path)
	}
}

// Record has jack_rec take a second of all the card's outputs. The function
// that it returns gives them, interleaved, or nil until then.
func (j *JACK) Record() (recorded func() []float32) {
	j.tb.Helper()
	path := filepath.Join(j.tb.TempDir(), "outputs.wav")
	cmd := exec.CommandContext(j.tb.Context(), testenv.Tool(j.tb, "jack_rec"), "-f", path, "-d", "1", "-b", "16", "-B", "65536")
	for c := range j.channels {
		cmd.Args = append(cmd.Args, "system:monitor_"+strconv.Itoa(c+1))
	}
	done := make(chan error, 1)
	go func() { done <- cmd.Run() }()
	return func() (audio []float32) {
		if len(done) == 0 {
			return nil
		}
		if err := <-done; err != nil {
			j.tb.Fatalf("jack_rec: %v", err)
		}
		for _, x := range pcmtest.Int16s(pcmtest.Run(j.tb, nil, "sox", path, "-t", "s16", "-L", "-")) {
			audio = append(audio, float32(x)/32768)
		}
		return audio
	}
}
