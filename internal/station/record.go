package station

import (
	"errors"
	"io/fs"
	"os"
	"time"

	"github.com/j52/j52/internal/audio/output"
)

// record starts or stops a recording of the first programme, in the working
// directory, under a name made of the time.
func (s *Station) record(on bool) {
	s.recorder.Lock()
	defer s.recorder.Unlock()
	t, log, name := s.strands[0], s.config.Log, ""
	if on == (t.recorder.Load() != nil) {
		return
	}
	if on {
		name = "j52-" + time.Now().Format("20060102-150405") + ".wav"
		_, err := os.Lstat(name)
		if !errors.Is(err, fs.ErrNotExist) {
			log.Warn("cannot record: the name is taken; try again in a second", "file", name)
			return
		}
		r, err := output.Open(output.Config{Outputs: []string{name}, Live: true, Log: log})
		if err != nil {
			log.Warn("cannot record", "error", err)
			return
		}
		t.recorder.Store(r)
		log.Info("recording", "file", name)
	} else if err := t.recorder.Swap(nil).Close(); err != nil {
		log.Warn("the recording is incomplete", "error", err)
	} else {
		log.Info("recording stopped")
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.switches.recording = name
}
