package feed

import (
	"errors"
	"fmt"
	"io"
	"math"
	"strconv"
	"strings"

	"github.com/j52/j52/internal/audio/pcm"
	"github.com/j52/j52/internal/audio/soundcard"
	"github.com/j52/j52/internal/audio/source"
	"github.com/j52/j52/internal/audio/spool"
	"github.com/j52/j52/internal/audio/webstream"
	"github.com/j52/j52/internal/usage"
)

// Path returns the file that an input names, or "" if it names none.
func Path(input string) string {
	if IsCard(input) || strings.HasPrefix(input, "tone:") || webstream.IsURL(input) {
		return ""
	}
	return input
}

// IsCard reports whether an input is a sound card.
func IsCard(input string) bool { return strings.HasPrefix(input, "device:") }

// openSource sets f.pull, which is short only at the end, and f.format.
func (f *Feed) openSource(c Config) error {
	f.format = c.Format
	if name, ok := strings.CutPrefix(c.Input, "device:"); ok {
		if len(c.File.Channels) == 1 {
			f.format.Channels = 1
		}
		capture, err := soundcard.OpenCapture(soundcard.Config{Device: name, Channels: c.File.Channels, Buffer: c.CardBuffer, Log: c.Log}, f.format, c.Async)
		if err != nil {
			return err
		}
		f.card, f.format, f.description = capture, capture.Format(), "sound card"
		f.pull = endless(capture.Fill)
		return nil
	}
	if text, ok := strings.CutPrefix(c.Input, "tone:"); ok {
		hz, err := strconv.ParseFloat(strings.Replace(text, ",", ".", 1), 64)
		if err != nil || !(hz >= 1 && hz < float64(f.format.Rate)/2) {
			return usage.Errorf("%q is no tone: give hertz from 1 to under %d, as in tone:1000", c.Input, f.format.Rate/2)
		}
		f.pull, f.description = endless(newTone(f.format, hz).fill), fmt.Sprintf("%g Hz tone at -18 dBFS", hz)
		return nil
	}
	switch {
	case c.Generator != nil:
		f.pull, f.description = endless(c.Generator), "synthesised programme"
	case c.Source != nil:
		f.useFile(c.Source)
	case c.Input == "":
		f.pull = endless(func(p []float32) { clear(p) })
	default:
		return f.openFile(c)
	}
	return nil
}

func endless(fill func([]float32)) func([]float32) int {
	return func(p []float32) int {
		fill(p)
		return len(p)
	}
}

func (f *Feed) openFile(c Config) error {
	file, err := source.Open(c.Input, source.Config{File: c.File, Live: c.Live, Patient: c.Wait || c.Fallback != "", Format: c.Format, Log: c.Log})
	if err != nil {
		return err
	}
	f.description, f.length = file.Describe(), file.Frames()
	if !c.Live {
		f.useFile(file)
		return nil
	}
	f.format, f.recorded, f.excuse = file.Format(), !file.Steered(), file.Fault
	if file.Steered() {
		f.starved = 1 // the wait for a stream's first audio is no dropout
	}
	f.spool, f.pull = file.Spool(), f.pullSpool
	return nil
}

func (f *Feed) useFile(file pcm.Source) {
	f.format, f.recorded = file.Format(), true
	if f.config.Live {
		f.spool, f.pull = spool.New(file), f.pullSpool
	} else {
		f.file, f.pull = file, f.pullFile
	}
}

func (f *Feed) pullFile(p []float32) (n int) {
	for n < len(p) {
		got, err := f.file.Read(p[n:])
		n += got
		if err != nil {
			if !errors.Is(err, io.EOF) {
				f.err = err
			}
			break
		}
	}
	return n
}

// pullSpool makes up with silence for a disk or a pipe that is late.
func (f *Feed) pullSpool(p []float32) int {
	n, ended := f.spool.Take(p)
	if ended {
		f.err = f.spool.Err()
		return n
	}
	if n == len(p) {
		f.starved = 0
		return n
	}
	if f.starved == 0 {
		f.dropouts++
	}
	f.starved += (len(p) - n) / f.format.Channels
	return len(p)
}

// lineUp is the level of tones: -18 dBFS, the EBU's alignment level.
const lineUp = 0.12589

type tone struct {
	channels    int
	phase, step float64
}

func newTone(f pcm.Format, hz float64) *tone {
	return &tone{channels: f.Channels, step: hz / float64(f.Rate)}
}

func (t *tone) fill(p []float32) {
	for ; len(p) > 0; p = p[t.channels:] {
		p[0] = float32(lineUp * math.Sin(2*math.Pi*t.phase))
		p[t.channels-1] = p[0]
		t.phase += t.step
		if t.phase >= 1 {
			t.phase--
		}
	}
}
