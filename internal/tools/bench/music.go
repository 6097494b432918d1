package main

import (
	"cmp"
	"fmt"
	"os"
	"path/filepath"

	"github.com/j52/j52/internal/audio/audiofile"
	"github.com/j52/j52/internal/audio/resample"
	"github.com/j52/j52/internal/audio/source"
	"github.com/j52/j52/internal/audio/synth"
)

// perSecond is the values in a second of the programme.
const perSecond = 2 * 48000

// loadMusic joins the stereo recordings end to end.
func (b *bench) loadMusic() error {
	paths, _ := filepath.Glob(filepath.Join(b.audio, "*.flac"))
	clips := 0
	for _, path := range paths {
		f, err := source.Open(path, source.Config{})
		if err != nil {
			return err
		}
		if f.Format().Channels == 2 {
			clips++
			src, buf := resample.Source(f, synth.Format), make([]float32, 8192)
			for err == nil {
				var n int
				n, err = src.Read(buf)
				b.music = append(b.music, buf[:n]...)
			}
		}
		f.Close()
	}
	if clips == 0 {
		b.music = make([]float32, 60*perSecond)
		synth.New(0).Fill(b.music)
		fmt.Println("Programme: synthesised, since there are no recordings in", b.audio)
		return nil
	}
	fmt.Printf("Programme: %d stereo recordings, %d s, at 48 kHz\n", clips, len(b.music)/perSecond)
	return nil
}

// writeMusic writes a WAV file of the programme, repeated to a length.
func (b *bench) writeMusic(name string, seconds int) error {
	f, err := os.Create(b.path(name))
	if err != nil {
		return err
	}
	w := audiofile.NewWriter(f, audiofile.WriterOptions{})
	for left := seconds * perSecond; left > 0 && err == nil; left -= len(b.music) {
		err = w.Write(synth.Format, b.music[:min(left, len(b.music))])
	}
	return cmp.Or(err, w.Close(), f.Close())
}
