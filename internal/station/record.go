package station

import (
	"github.com/j52/j52/internal/audio/output"
	"github.com/j52/j52/internal/audio/pcm"
)

// A recorder is the recording that the Record command makes of the first
// programme: of its input at the end that sends, and otherwise of what arrives.
type recorder struct {
	file *output.Bus
	name string
	// busy says that a file is being opened or closed.
	busy bool
	// lastError is that of a recording which the station's own end closed.
	lastError error
}

// A recordingResult has a file that has been opened or, without one, says that one
// has been closed or could not be opened.
type recordingResult struct {
	file    *output.Bus
	name    string
	opening bool
	err     error
}

// reconcileRecording brings the recorder into line with its switch, one step at a time.
func (s *Station) reconcileRecording() {
	r := &s.recorder
	// At the end it stays on until the calls have delivered all that they hold.
	wanted := s.switches.record && (!s.stopping || s.hasCall())
	if r.busy || wanted == (r.file != nil) {
		return
	}
	r.busy = true
	s.workers++
	if wanted {
		go func() {
			file, name, err := s.config.OpenRecording()
			s.recordings <- recordingResult{file: file, name: name, opening: true, err: err}
		}()
		return
	}
	file := r.file
	s.recordTo(nil, "")
	go func() { s.recordings <- recordingResult{err: file.Close()} }()
}

func (s *Station) onRecording(result recordingResult) {
	s.workers--
	s.recorder.busy = false
	switch {
	case result.opening && result.err != nil:
		s.switches.record = false
		s.log.Warn("cannot record", "error", result.err)
	case result.opening:
		s.recordTo(result.file, result.name)
		s.log.Info("recording", "file", result.name)
	case result.err != nil:
		s.log.Warn("the recording is incomplete", "error", result.err)
		if s.stopping {
			s.recorder.lastError = result.err
		}
	default:
		s.log.Info("recording stopped")
	}
}

func (s *Station) recordTo(file *output.Bus, name string) {
	s.recorder.file, s.recorder.name = file, name
	switch first := s.programmes[0]; {
	case !s.settings.Sends:
		first.recording.Store(file)
	case file == nil:
		first.Feed.Monitor(nil)
	default:
		first.Feed.Monitor(func(f pcm.Format, p []float32) { file.Audio(f, p, false) })
	}
}
