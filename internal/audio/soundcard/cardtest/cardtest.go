// Package cardtest gives tests virtual sound cards whose output comes back on
// their input: a private PulseAudio or JACK server.
package cardtest

import (
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/j52/j52/internal/audio/soundcard"
	"github.com/j52/j52/internal/test/testenv"
)

// Device is the virtual card's name, for soundcard.Config.
const Device = "pulse"

// A Server is a PulseAudio process with two loops of 48 kHz stereo, "loop" and
// "other". It listens only on a socket of its own.
type Server struct {
	tb  testing.TB
	dir string
	cmd *exec.Cmd
}

// Start starts a Server for the length of a test. It sets the environment, so
// that this process and its children play to and capture from "loop".
func Start(tb testing.TB) *Server {
	tb.Helper()
	s := isolate(tb)
	s.Plug()
	return s
}

// isolate sets the environment so that no sound server but the test's own is found.
func isolate(tb testing.TB) *Server {
	tb.Helper()
	if !soundcard.Available {
		tb.Skip("needs the build tag portaudio")
	}
	// A test's own folder can be too long a path for a socket.
	dir, err := os.MkdirTemp("", "j52pulse")
	if err != nil {
		tb.Fatal(err)
	}
	s := &Server{tb: tb, dir: dir}
	tb.Cleanup(func() {
		s.Unplug()
		os.RemoveAll(dir)
	})
	if err := os.WriteFile(filepath.Join(dir, "client.conf"), []byte("autospawn = no\n"), 0o600); err != nil {
		tb.Fatal(err)
	}
	for _, variable := range s.Env("loop", "loop") {
		name, value, _ := strings.Cut(variable, "=")
		tb.Setenv(name, value)
	}
	return s
}

// Env returns the environment for a process that plays to one loop and
// captures from one, each "loop" or "other".
func (s *Server) Env(play, capture string) []string {
	return []string{
		"PULSE_SERVER=unix:" + s.socket(), "PULSE_SINK=" + play, "PULSE_SOURCE=" + capture + ".monitor",
		"PULSE_CLIENTCONFIG=" + filepath.Join(s.dir, "client.conf"), "PULSE_COOKIE=" + filepath.Join(s.dir, "cookie"),
		"PULSE_RUNTIME_PATH=" + s.dir, "PULSE_STATE_PATH=" + s.dir, "JACK_DEFAULT_SERVER=" + filepath.Base(s.dir),
	}
}

func (s *Server) socket() string { return filepath.Join(s.dir, "native") }

// Plug brings the card back after Unplug.
func (s *Server) Plug() {
	s.tb.Helper()
	const sink = "--load=module-null-sink rate=48000 channels=2 format=s16le norewinds=1 sink_name="
	cmd := exec.Command(testenv.Tool(s.tb, "pulseaudio"), "-n", "--daemonize=no", "--exit-idle-time=-1", "--use-pid-file=no", "--disable-shm",
		sink+"loop", sink+"other", "--load=module-native-protocol-unix auth-anonymous=1 socket="+s.socket())
	cmd.Env = append(os.Environ(), "HOME="+s.dir, "XDG_CONFIG_HOME="+s.dir, "DBUS_SESSION_BUS_ADDRESS=unix:path="+filepath.Join(s.dir, "no-bus"))
	if err := cmd.Start(); err != nil {
		s.tb.Fatal(err)
	}
	s.cmd = cmd
	for deadline := time.Now().Add(time.Minute); ; time.Sleep(10 * time.Millisecond) {
		conn, err := net.Dial("unix", s.socket())
		if err == nil {
			conn.Close()
			return
		}
		if time.Now().After(deadline) {
			s.tb.Fatalf("pulseaudio did not start: %v", err)
		}
	}
}

// Unplug kills the server.
func (s *Server) Unplug() {
	if s.cmd != nil {
		_ = s.cmd.Process.Kill()
		_ = s.cmd.Wait() // it says only that the server was killed
		s.cmd = nil
		os.Remove(s.socket())
	}
}

// Signal signals the server. SIGSTOP hangs the card, and SIGCONT frees it.
func (s *Server) Signal(sig os.Signal) {
	s.tb.Helper()
	if err := s.cmd.Process.Signal(sig); err != nil {
		s.tb.Fatal(err)
	}
}
