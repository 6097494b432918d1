package main

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// A meter is an outside command that grades one WAV file against another.
type meter []string

var gradeLine = regexp.MustCompile(`(?m)^(?:.*Objective Difference Grade:)? *(-?[0-9.]+)\s*$`)

func (b *bench) addMeter(command string) error {
	m := strings.Fields(command)
	if len(m) == 0 {
		return errors.New("the command is empty")
	}
	b.meters = append(b.meters, m)
	return nil
}

func (b *bench) grade(m meter, ref, test sound) (float64, error) {
	var wavs [2][]byte
	for i, s := range []sound{ref, test} {
		if s.rate != meterRate {
			resampled, err := b.convert(s.wav(), meterRate)
			if err != nil {
				return 0, err
			}
			s = resampled
		}
		wavs[i] = s.wav()
	}
	report, err := b.cache.get(func() ([]byte, error) {
		paths := []string{filepath.Join(b.work, "ref.wav"), filepath.Join(b.work, "test.wav")}
		if err := errors.Join(os.WriteFile(paths[0], wavs[0], 0o600), os.WriteFile(paths[1], wavs[1], 0o600)); err != nil {
			return nil, err
		}
		report, err := pipe(nil, slices.Concat(m, paths)...)
		if err == nil && !gradeLine.Match(report) {
			err = fmt.Errorf("%s printed no grade: %q", m[0], report)
		}
		return report, err
	}, []byte(strings.Join(m, " ")), wavs[0], wavs[1])
	if err != nil {
		return 0, err
	}
	return strconv.ParseFloat(string(gradeLine.FindSubmatch(report)[1]), 64)
}
