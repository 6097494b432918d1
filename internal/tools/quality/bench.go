package main

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
)

// A bench takes sounds through both coders of a trial, and measures what comes out.
type bench struct {
	meters      []meter
	generations int
	crowd, side bool
	cache       store
	work        string
}

func (b *bench) measureClips(t trial, folder string, wanted *regexp.Regexp) (table, error) {
	results := table{trial: t}
	for _, m := range b.meters {
		results.columns = append(results.columns, column{filepath.Base(m[0]), 3, 1})
	}
	results.columns = append(results.columns, column{"drops, %", 1, -1}, column{"jumps, %", 1, -1}, column{"treble lost, dB", 2, -1})
	files, err := os.ReadDir(folder)
	if err != nil {
		return results, err
	}
	for _, f := range files {
		ext := filepath.Ext(f.Name())
		name := strings.TrimSuffix(f.Name(), ext)
		if ext != ".flac" && ext != ".wav" || !wanted.MatchString(name) {
			continue
		}
		file, err := os.ReadFile(filepath.Join(folder, f.Name()))
		if err != nil {
			return results, err
		}
		ref, err := b.convert(file, t.rate)
		if err != nil {
			return results, fmt.Errorf("%s: %w", name, err)
		}
		if t.mode != "mono" && ref.channels != 2 {
			continue
		}
		if b.crowd {
			ref = ref.overCrowd()
		}
		if t.mode == "mono" {
			ref = ref.withChannels(1)
		}
		r, err := b.compare(t, name, ref, func(test sound) ([]float64, error) { return b.measure(ref, test) })
		if err != nil {
			return results, err
		}
		results.rows = append(results.rows, r)
	}
	if len(results.rows) == 0 {
		return results, fmt.Errorf("no clip in %s suits", folder)
	}
	return results, nil
}

// convert brings a recording to 16 bits at a sampling rate.
func (b *bench) convert(file []byte, rate int) (sound, error) {
	au, err := b.cache.get(func() ([]byte, error) {
		return pipe(file, "ffmpeg", "-v", "error", "-i", "-", "-ar", strconv.Itoa(rate), "-c:a", "pcm_s16be", "-f", "au", "-")
	}, file, []byte(strconv.Itoa(rate)))
	if err != nil {
		return sound{}, err
	}
	return parseAU(au)
}

// compare measures ref as it comes through each coder.
func (b *bench) compare(t trial, name string, ref sound, measure func(test sound) ([]float64, error)) (row, error) {
	peer := func(in sound) ([]byte, error) {
		command, input := t.peer(in)
		return b.cache.get(func() ([]byte, error) { return pipe(input, command...) }, []byte(strings.Join(command, " ")), input)
	}
	var figures [2][]float64
	for i, code := range []func(sound) ([]byte, error){t.ours, peer} {
		test, err := b.through(code, ref.withChannels(modes[t.mode].Channels()))
		if err == nil {
			figures[i], err = measure(test.withChannels(ref.channels))
		}
		if err != nil {
			return row{}, fmt.Errorf("%s: %w", name, err)
		}
	}
	return row{name, figures[0], figures[1]}, nil
}

// through codes and decodes s once for each generation, and aligns the result with it.
func (b *bench) through(code func(sound) ([]byte, error), s sound) (sound, error) {
	for generation := range b.generations {
		// One coder's frames do not line up with another's.
		lead := make([]int16, 333*generation%1152*s.channels)
		stream, err := code(sound{s.rate, s.channels, append(lead, s.samples...)})
		if err != nil {
			return sound{}, err
		}
		raw, err := decode(stream, s.rate)
		if err != nil {
			return sound{}, err
		}
		s = parseRaw(raw, s.rate, s.channels).alignedTo(s)
	}
	return s, nil
}

// measure returns the figures for the columns of measureClips.
func (b *bench) measure(ref, test sound) (figures []float64, err error) {
	drops, jumps := unsteadiness(cellsOf(ref.side()), cellsOf(test.side()))
	lost := trebleLost(cellsOf(ref.withChannels(1)), cellsOf(test.withChannels(1)))
	if b.side {
		ref, test = ref.side(), test.side()
	}
	for _, m := range b.meters {
		grade, err := b.grade(m, ref, test)
		if err != nil {
			return nil, err
		}
		figures = append(figures, grade)
	}
	return append(figures, drops, jumps, lost), nil
}
